"""How far a plan may be from the best possible."""

import numpy as np

from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results


def convergence(results: Results) -> Spec:
    """The best NPV and the bound while the planner searched."""
    terms = results.terms
    history = results.history.assign(
        npv=terms.shown(results.history["npv"]), bound=terms.shown(results.history["bound"])
    )
    data = [
        trace("scatter", name, history["seconds"], history[column], **look)
        for name, column, look in (
            (terms.bound, "bound", line(style.ACCENT, markers=True, shape="hv")),
            ("Best plan", "npv", line(style.REALISED, markers=True, shape="hv")),
        )
        if history[column].notna().any()
    ]
    yaxis = style.money_axis(terms.heading, results.currency)
    sought = "risk_adjusted_" if results.is_hedged else ""
    npv, bound = (terms.shown(results.summary[sought + name]) for name in ("npv", "bound"))
    if bound is not None:
        # The first bounds are far off, and would hide the end of the search.
        reach = max(4 * abs(bound - npv), 0.25 * abs(npv))
        values = history[["npv", "bound"]].to_numpy(float)
        low, high = max(np.nanmin(values), npv - reach), min(np.nanmax(values), npv + reach)
        if high > low:
            yaxis["range"] = style.numbers([low - (high - low) / 20, high + (high - low) / 20])
    return style.chart(data, style.axis("Seconds", rangemode="tozero"), yaxis, showlegend=True)


def epochs(results: Results) -> Spec:
    """The NPV that each epoch's plan expected, with its bound."""
    table, terms = results.epochs, results.terms
    realised = [terms.shown(results.summary["realised_npv"])] * 2
    periods = len(results.ledger)
    data = [
        trace(
            "scatter",
            "Plan",
            table["epoch"],
            terms.shown(table["npv"]),
            **line(style.INK, markers=True),
        ),
        trace("scatter", "Realised", [0.5, periods + 0.5], realised, **line(style.REALISED)),
    ]
    if table["bound"].notna().any():
        mark = {"symbol": "line-ew", "size": 18, "line": {"color": style.ACCENT, "width": 2.5}}
        look = {"mode": "markers", "marker": mark}
        data.insert(
            1, trace("scatter", terms.bound, table["epoch"], terms.shown(table["bound"]), **look)
        )
    return style.chart(
        data,
        style.period_axis(periods, results.calendar),
        style.money_axis(terms.heading, results.currency),
        height=280,
    )
