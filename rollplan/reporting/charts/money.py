"""Profit, the variance bridge and the budget."""

import pandas as pd

from rollplan.reporting.accounts_report import CASH_USES, cash_uses
from rollplan.reporting.bridge import LABELS, OPERATING, Bridge, part_labels
from rollplan.reporting.cause_narrative import cause_labels
from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results
from rollplan.reporting.review_narrative import miss
from rollplan.reporting.wording import amount, exact


def profit(results: Results) -> Spec:
    """Operating profit, or its costs, by period; for a simulation, with every epoch's plan."""
    ledger, simulated, terms = results.ledger, results.kind == "simulate", results.terms
    name = "Realised" if simulated else "Planned"
    colour = {"color": style.PALE if simulated else style.REALISED}
    data = [trace("bar", name, ledger["period"], ledger["operating_profit"], marker=colour)]
    if terms.is_cost:
        data = [
            trace("bar", LABELS[cost], ledger["period"], ledger[cost], marker={"color": tint})
            for cost, tint in zip(OPERATING[2:], style.COSTS, strict=True)
            if ledger[cost].any()
        ]
    if simulated:
        plans = list(results.epoch_ledgers.groupby("epoch"))
        if results.is_against_baseline:  # the policy's own plans do not reach the horizon's end
            plans = [(plans[0][0], results.baseline_ledger.assign(epoch=plans[0][0]))]
        for position, (epoch, plan) in enumerate(plans):
            ahead = plan[plan["period"] >= epoch]
            if position == 0:
                name, look = results._first_plan.capitalize(), line(style.INK, markers=True)
            else:
                name, look = (
                    "Revised plans",
                    line(style.ACCENT, width=1.5, markers=True, dash="dot"),
                )
                look["marker"] = {"size": [9] + [0] * (len(ahead) - 1), "opacity": 1}
                look |= {"legendgroup": "revised", "showlegend": position == 1}
            made = style.text(results.calendar.name(int(plan["epoch"].iloc[0])))
            look["hovertemplate"] = f"%{{y:,.0f}}<extra>Plan of {made}</extra>"
            data.append(
                trace(
                    "scatter", name, ahead["period"], terms.shown(ahead["operating_profit"]), **look
                )
            )
    return style.chart(
        data,
        style.period_axis(len(ledger), results.calendar),
        style.money_axis(f"Operating {terms.result}", results.currency, rangemode="tozero"),
        bargap=0.45 if len(ledger) > 1 else 0.75,
        barmode="relative",
        showlegend=simulated or terms.is_cost,
    )


def booked_profit(results: Results) -> Spec:
    """A review's operating profit, or cost, by period, beside the plan of record's."""
    ledger, record, terms = results.ledger, results.record_ledger, results.terms
    data = [
        trace("bar", name, rows["period"], terms.shown(rows["operating_profit"]), marker=colour)
        for name, rows, colour in (
            ("Booked", ledger[ledger["booked"]], {"color": style.REALISED}),
            ("New plan", ledger[~ledger["booked"]], {"color": style.PALE}),
        )
        if len(rows)
    ]
    planned, look = terms.shown(record["operating_profit"]), line(style.INK, markers=True)
    return style.chart(
        [*data, trace("scatter", "Plan of record", record["period"], planned, **look)],
        style.period_axis(len(ledger), results.calendar),
        style.money_axis(f"Operating {terms.result}", results.currency, rangemode="tozero"),
        bargap=0.45,
        barmode="relative",
    )


def by_cause(results: Results) -> Spec:
    effects = results.causes.set_index("cause")["effect"].rename(cause_labels(results))
    summary = results.summary
    return waterfall(summary["planned_npv"], effects, summary["realised_npv"], results)


def by_account(bridge: Bridge, results: Results, *, at_margin: bool = False) -> Spec:
    parts = bridge.causes(at_margin=at_margin).rename(part_labels(results.terms))
    return waterfall(bridge.npv["planned_npv"], parts, bridge.npv["realised_npv"], results)


def by_booked_account(results: Results, *, at_margin: bool = False) -> Spec:
    (_, planned, parts, booked), terms = miss(results, at_margin=at_margin), results.terms
    names = "Planned", "Booked", f"Operating {terms.result}"
    return waterfall(planned, parts.rename(part_labels(terms)), booked, results, *names)


def waterfall(
    planned: float, steps: "pd.Series[float]", realised: float, results: Results, *names: str
) -> Spec:
    """From planned to realised NPV, one labelled step a row.

    `names` are those of its two ends and its axis, where it is not of NPV.
    """
    terms = results.terms
    planned, causes, realised = map(terms.shown, (planned, steps, realised))
    rise, fall = (style.GAIN, style.LOSS)[:: int(terms.shown(1))]
    values = [planned, *causes, realised]
    first, last, axis = names or (
        f"{'Baseline' if results.is_against_baseline else 'Planned'} {terms.value}",
        f"Realised {terms.value}",
        terms.heading,
    )
    labels = [f"<b>{first}</b>", *causes.index, f"<b>{last}</b>"]
    levels = [planned, *(planned + causes.cumsum())]
    low, high = min(levels), max(levels)
    is_cut = 0 < 4 * (high - low) < low  # from zero, steps this small would not show
    start, end = (2 * low - high if is_cut else min(low, 0.0)), max(high, 0.0)
    room = 0.3 * (end - start) or 1.0  # for the figures beside the bars
    title = axis + (" (axis cut)" if is_cut else "")
    bars = trace(
        "waterfall",
        "",
        values,
        range(len(values)),
        orientation="h",
        measure=["absolute", *["relative"] * len(causes), "total"],
        text=[amount(planned), *(amount(x, signed=True) for x in causes), amount(realised)],
        hovertext=[exact(value) for value in values],
        hoverinfo="text",
        textposition="outside",
        cliponaxis=False,
        increasing={"marker": {"color": rise}},
        decreasing={"marker": {"color": fall}},
        totals={"marker": {"color": style.REALISED}},
        connector={"line": {"color": style.PLANNED, "width": 1}},
    )
    span = [min(start, low - room), end + room]
    return style.chart(
        [bars],
        style.money_axis(title, results.currency, range=span),
        style.rows_axis(labels),
        height=80 + 30 * len(values),
        showlegend=False,
    )


def budget(results: Results) -> Spec:
    """What could be spent on expansion in each period, beside what was."""
    ledger, growth = results.ledger, results.growth
    period = ledger["period"]
    if results.kind == "review":  # as its sentences tell it: for new orders, with all credit
        ledger = ledger.assign(budget=growth["spendable"].mask(ledger["booked"]))
    data = [trace("bar", "Capex", period, ledger["capex"], marker={"color": style.REALISED})]
    if ledger["budget"].notna().any():
        data.insert(
            0, trace("bar", "Budget", period, ledger["budget"], marker={"color": style.PALE})
        )
    if ledger["closing_debt"].any():
        look = line(style.LOSS, markers=True)
        data.append(trace("scatter", "Closing debt", period, ledger["closing_debt"], **look))
    held = growth[growth["held_back"]]
    if len(held) and {"causes", "budget_cost"} & set(results.summary):  # it was once a guess
        tops = ledger[["budget", "capex"]].max(axis=1)[held.index]
        mark = {"symbol": "triangle-down", "size": 13, "color": style.ACCENT}
        look = {"mode": "markers", "marker": mark, "hoverinfo": "name", "cliponaxis": False}
        lift = 0.06 * float(ledger[["budget", "capex"]].max().max())
        data.append(
            trace("scatter", "Budget held growth back", held["period"], tops + lift, **look)
        )
    return style.chart(
        data,
        style.period_axis(len(ledger), results.calendar),
        style.money_axis("Money", results.currency),
        bargap=0.35,
        showlegend=True,
    )


def cash(results: Results) -> Spec:
    """What brought cash in each period, above the axis; what took it, below; and what was left."""
    ledger, tints = results.ledger, dict(zip(CASH_USES, style.CASH, strict=True))
    data = [
        trace("bar", str(name), ledger["period"], amounts, marker={"color": tints[str(name)]})
        for name, amounts in cash_uses(results).iterrows()
    ]
    left = line(style.INK, markers=True)
    return style.chart(
        [*data, trace("scatter", "Closing cash", ledger["period"], ledger["closing_cash"], **left)],
        style.period_axis(len(ledger), results.calendar),
        style.money_axis("Cash in and out", results.currency),
        bargap=0.45 if len(ledger) > 1 else 0.75,
        barmode="relative",
        showlegend=True,
    )
