"""What was built and when, and how capacity kept up with demand."""

from functools import partial

import numpy as np
import pandas as pd

from rollplan.model.calendar import Calendar
from rollplan.reporting import wording
from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results

MOST_TIMELINE_ROWS = 40
ASSET = ["facility", "option"]


def timeline(results: Results) -> Spec:
    """A row an asset: when it is in service, and when the first plan had it so."""
    assets = timeline_assets(results).head(MOST_TIMELINE_ROWS)
    assets = assets.sort_values("committed", kind="stable").reset_index(drop=True)
    rows = assets[ASSET].assign(row=assets.index)
    earlier = results._earlier("design")
    shift, width = (0.0, 0.6) if earlier is None else (0.12, 0.44)
    building = pd.DataFrame(
        [
            (project["facility"], project["option"], period)
            for project in results.projects.to_dict("records")
            for period in range(project["committed"] or 1, project["in_service"])
        ],
        columns=[*ASSET, "period"],
    )
    bars_of = partial(_bars, calendar=results.calendar, rows=rows)
    data = [
        bars_of("In service", results.design, style.REALISED, shift, width),
        bars_of("Being built", building, style.ACCENT, shift, width),
    ]
    if earlier is not None:
        name = f"In the {results._first_plan if results.kind == 'simulate' else 'plan of record'}"
        data.insert(0, bars_of(name, earlier, style.PLANNED, -0.25, 0.2))
    closed = results.closings.merge(rows[rows["option"] == ""], on="facility")
    mark = {"symbol": "x-thin", "size": 12, "line": {"color": style.LOSS, "width": 3}}
    look = {"mode": "markers", "marker": mark, "hoverinfo": "name", "cliponaxis": False}
    data.append(trace("scatter", "Closed", closed["period"] - 0.5, closed["row"] + shift, **look))
    periods = len(results.ledger)
    labels = [
        style.text(site, 22) + (f"<br>+ {style.text(option, 20)}" if option else "")
        for site, option in assets[ASSET].to_numpy()
    ]
    return style.chart(
        [bars for bars in data if bars["x"]],
        style.period_axis(
            periods, results.calendar, minor={"tick0": 0.5, "dtick": 1, "gridcolor": style.GRID}
        ),
        style.rows_axis(labels) | {"ticklabelstandoff": 12},
        height=100 + 34 * max(len(labels), 2),
        barmode="overlay",
        showlegend=True,
    )


def timeline_assets(results: Results) -> pd.DataFrame:
    """Every asset that was bought, first planned or closed; the closed and the dearest first."""
    tables = [
        table for table in (results.projects, results._earlier("projects")) if table is not None
    ]
    tables.append(results.closings[["facility"]].assign(option="", committed=0, capex=np.inf))
    assets = pd.concat(tables).drop_duplicates(ASSET)
    return assets.sort_values("capex", ascending=False, kind="stable")


def capacity(results: Results) -> Spec:
    """Demand, sales and what the network could deliver, by subperiod."""
    table = results.capacity
    subperiods = int(table["subperiod"].max())
    edges = table["period"].min() - 0.5 + np.arange(len(table) + 1) / subperiods

    def steps(name: str, column: str, look: Spec) -> Spec:
        look["line"]["shape"] = "hv"
        return trace("scatter", name, edges, [*table[column], table[column].iloc[-1]], **look)

    filled = {"fill": "tozeroy", "fillcolor": style.PALE}
    data = [
        steps(
            results.terms.either("Sold", "Delivered"), "sold", line(style.PALE, width=0) | filled
        ),
        steps("Demand", "demand", line(style.INK, width=2)),
    ]
    demand = table["demand"].max()
    if "forecast" in table and not np.allclose(table["forecast"], table["demand"]):
        data.append(steps("First forecast", "forecast", line(style.MUTED, width=1.5, dash="dot")))
        demand = max(demand, table["forecast"].max())
    top = demand
    for name, column, colour in (
        ("Plant capacity", "plant_capacity", style.ACCENT),
        ("Warehouse throughput", "warehouse_throughput", style.GAIN),
    ):
        # A capacity far above demand is no constraint, and would flatten everything else.
        if table[column].min() <= 2 * demand:
            data.append(steps(name, column, line(colour)))
            top = max(top, min(table[column].max(), 2 * demand))
    return style.chart(
        data,
        style.period_axis(len(results.ledger), results.calendar, hoverformat=".0f"),
        style.axis("Units a subperiod", range=[0, 1.05 * float(top) or 1]),
    )


def _bars(
    name: str,
    design: pd.DataFrame,
    colour: str,
    shift: float,
    width: float,
    *,
    rows: pd.DataFrame,
    calendar: Calendar,
) -> Spec:
    """One bar for each unbroken stretch of periods in which an asset is listed in `design`."""
    cells = design.merge(rows, on=ASSET).sort_values(["row", "period"])
    stretch = (cells["row"].diff().ne(0) | cells["period"].diff().ne(1)).cumsum()
    spans = cells.groupby(stretch).agg(
        row=("row", "first"), first=("period", "min"), last=("period", "max")
    )
    return trace(
        "bar",
        name,
        spans["last"] - spans["first"] + 1,
        spans["row"] + shift,
        base=style.numbers(spans["first"] - 0.5),
        orientation="h",
        width=width,
        marker={"color": colour},
        hovertext=[
            style.text(f"{name}: {wording.periods(range(a, b + 1), calendar)}")
            for a, b in spans[["first", "last"]].to_numpy()
        ],
        hoverinfo="text",
    )
