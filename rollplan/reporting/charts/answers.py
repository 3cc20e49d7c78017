"""The pictures that answer a board's questions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rollplan.reporting import margin_report, question_report
from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.gain_report import TOO_CLOSE
from rollplan.reporting.results import Results
from rollplan.reporting.sensitivity_report import by_swing, step
from rollplan.reporting.wording import amount

LABEL_WIDTH = 30


def _bars(name: str, values: "pd.Series[float]", colour: object, **look: object) -> Spec:
    """A row for each position in the index."""
    marker = {"color": colour}
    return trace("bar", name, values, values.index, orientation="h", marker=marker, **look)


def _rows(
    data: list[Spec], labels: Sequence[str], xaxis: Spec, row_height: int = 26, **layout: object
) -> Spec:
    rows = style.rows_axis([style.text(label, LABEL_WIDTH) for label in labels])
    return style.chart(data, xaxis, rows, height=100 + row_height * len(labels), **layout)


def _whiskers(results: Results, table: pd.DataFrame, name: str) -> Spec:
    """The range that the bounds allow."""
    above, below = table[f"{name}_high"] - table[name], table[name] - table[f"{name}_low"]
    above, below = (below, above) if results.terms.is_cost else (above, below)
    ends = {"array": style.numbers(above), "arrayminus": style.numbers(below)}
    is_shown = bool((above + below > 1e-3 * table[name].abs().max()).any())
    look = {"color": style.INK, "thickness": 1, "width": 3, "visible": is_shown}
    return {"type": "data", "symmetric": False, **ends, **look}


def _change_axis(results: Results) -> Spec:
    what = results.terms.either(results.terms.measure, "present cost")
    return style.money_axis(f"Change in {what}", results.currency)


def added(results: Results) -> Spec:
    period, flows = results.added["period"], results.added["cash_flow"]
    bars = trace("bar", "In the period", period, flows, marker={"color": style.PALE})
    so_far = trace("scatter", "So far", period, flows.cumsum(), **line(style.INK, markers=True))
    return style.chart(
        [bars, so_far],
        style.period_axis(len(period), results.calendar),
        style.money_axis("Added cash flow", results.currency, rangemode="tozero"),
        bargap=0.45 if len(period) > 1 else 0.75,
    )


def margins(results: Results) -> Spec:
    table, half = margin_report.by_customer(results), margin_report.MOST_BARS // 2
    if len(table) > 2 * half:
        table = pd.concat([table.head(half), table.tail(half)])
    names, table = list(map(str, table.index)), table.reset_index()
    if results.terms.is_cost:
        data = [
            _bars(name, table[column] / table["sold"], colour)
            for name, column, colour in (
                ("Variable", "variable_cost", style.REALISED),
                ("Share of fixed", "fixed_cost", style.PALE),
            )
        ]
        xaxis = style.money_axis("Cost of a unit", results.currency)
        return _rows(data, names, xaxis, 22, barmode="relative")
    colours = [style.GAIN if margin >= 0 else style.LOSS for margin in table["margin"]]
    xaxis = style.money_axis("Margin over the horizon", results.currency)
    return _rows([_bars("Margin", table["margin"], colours)], names, xaxis, 22, showlegend=False)


def explain(results: Results) -> Spec:
    table, shown = results.explain, results.terms.shown
    table = table.sort_values("npv_change", na_position="first", kind="stable")
    table = table.head(question_report.MOST_BARS)
    table = table.sort_values("chosen", ascending=False, kind="stable", ignore_index=True)
    data = [
        _bars(
            name, shown(rows["npv_change"]), colour, error_x=_whiskers(results, rows, "npv_change")
        )
        for name, rows, colour in (
            ("Without a chosen project", table[table["chosen"]], style.REALISED),
            ("With another one", table[~table["chosen"]], style.ACCENT),
        )
        if len(rows)
    ]
    if results.summary["budget_rule"] != "none":
        mark = {"symbol": "diamond", "size": 9, "color": "white", "line": {"width": 1.5}}
        unlimited = shown(table["npv_change_unlimited"])
        name = "With no budget limit"
        data.append(trace("scatter", name, unlimited, table.index, mode="markers", marker=mark))
    side = "left" if results.terms.is_cost else "right"
    notes = [
        _note(0, row, f"  {reason}  ", side)
        for row, reason in enumerate(table["reason"])
        if np.isnan(table["npv_change"][row])
    ]
    names = list(map(question_report.project_name, table.to_dict("records")))
    layout = {"barmode": "overlay", "annotations": notes, "showlegend": True}
    return _rows(data, names, _change_axis(results), **layout)  # type: ignore[arg-type]


def _note(x: float, y: float, text: str, anchor: str) -> Spec:
    font = {"size": 11, "color": style.MUTED}
    return {"x": x, "y": y, "text": text, "xanchor": anchor, "showarrow": False, "font": font}


def alternatives(results: Results) -> Spec:
    table = results.alternatives.iloc[1:].reset_index(drop=True)
    colours = [style.PLANNED if each == TOO_CLOSE else style.REALISED for each in table["verdict"]]
    changes, whiskers = (
        results.terms.shown(table["npv_change"]),
        _whiskers(results, table, "npv_change"),
    )
    names = [f"{row['rank']}. {question_report.swaps(row)}" for row in table.to_dict("records")]
    data = [_bars("Against the plan", changes, colours, error_x=whiskers)]
    return _rows(data, names, _change_axis(results), 30, showlegend=False)


def tornado(results: Results) -> Spec:
    table, shown = by_swing(results), results.terms.shown
    names = list(dict.fromkeys(table["input"]))
    table = table.set_axis(table["input"].map(names.index) + 0.38 * ((table["factor"] > 1) - 0.5))
    data = [
        _bars(
            f"Input {step(rows['factor'].iloc[0])}",
            shown(rows["npv_change"]),
            colour,
            width=0.38,
            error_x=_whiskers(results, rows, "npv_change"),
        )
        for rows, colour in (
            (table.query("factor < 1"), style.ACCENT),
            (table.query("factor > 1"), style.REALISED),
        )
        if len(rows)
    ]
    kept = shown(table["npv_kept"] - results.summary["npv"])
    mark = {"symbol": "diamond", "size": 8, "color": "white", "line": {"width": 1.5}}
    data.append(trace("scatter", "Projects kept", kept, table.index, mode="markers", marker=mark))
    lacking = table[table["npv_change"].isna()]
    notes = [
        _note(0, row, f"  {verdict}", "left")
        for row, verdict in zip(lacking.index, lacking["verdict"], strict=True)
    ]
    return _rows(data, names, _change_axis(results), 40, barmode="overlay", annotations=notes)


def break_even(results: Results) -> Spec:
    table, summary, terms = results.break_even, results.summary, results.terms
    look = line(style.REALISED, markers=True) | {"error_y": _whiskers(results, table, "worth")}
    data = [trace("scatter", "Difference", table["factor"], terms.shown(table["worth"]), **look)]
    shapes, notes = [], []
    if (factor := summary["break_even"]) is not None:
        dotted = {"color": style.MUTED, "dash": "dot", "width": 1}
        whole = {"yref": "paper", "y0": 0, "y1": 1}
        shapes = [{"type": "line", "x0": factor, "x1": factor, "line": dotted, **whole}]
        notes = [_note(factor, 1, f" {amount(factor)}", "left") | {"yref": "paper"}]
    return style.chart(
        data,
        style.axis(f"Factor for {style.text(summary['input'])}"),
        style.money_axis(f"{terms.heading} with it, less without", results.currency),
        showlegend=False,
        shapes=shapes,
        annotations=notes,
    )
