"""Sites and flows, period by period: on a map, or as a schematic without coordinates."""

import math

import numpy as np
import pandas as pd

from rollplan.reporting.charts import style
from rollplan.reporting.charts.outlines import outlines
from rollplan.reporting.charts.style import Spec, trace
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, percent

ROLES = ("supplier", "plant", "warehouse", "customer")
MOST_LINKS = 1500  # drawn in one period
MOST_LABELS = 14
LINE_WIDTHS = (0.8, 2.0, 4.0)
MARKS = {
    "supplier": ("triangle-up", style.MUTED, 12),
    "plant": ("square", style.ACCENT, 15),
    "warehouse": ("diamond", style.REALISED, 11),
}
LINK_COLOURS = {
    "supplier": "rgba(123,135,148,0.35)",
    "plant": "rgba(224,138,30,0.55)",
    "warehouse": "rgba(31,111,178,0.45)",
}


def is_geographic(places: pd.DataFrame) -> bool:
    """Every site and most customers have coordinates."""
    located = places[["lat", "lon"]].notna().all(axis=1)
    is_site, is_customer = places["role"].isin(ROLES[1:3]), places["role"].eq("customer")
    return bool(located[is_site].all() and located[is_customer].mean() >= 0.5)


def network_map(results: Results, opens_at: int | None = None) -> Spec:
    geographic = is_geographic(results.places)
    places = _on_map(results.places) if geographic else _in_columns(results.places, results.links)
    backdrop, xaxis, yaxis = _land(places) if geographic else _columns(places)
    links = _links(results.links, places)
    periods = results.sales["period"].unique().tolist()  # books hold no flows to draw
    first = periods.index(opens_at) if opens_at in periods else len(periods) - 1
    layers = [
        [*_flows(links[links["period"] == period]), *_places(results, places, period)]
        for period in periods
    ]
    shown_in = [period for period, layer in zip(periods, layers, strict=True) for _ in layer]
    data = [part for layer in layers for part in layer]
    for part, period in zip(data, shown_in, strict=True):
        part["visible"] = period == periods[first]
    changing = list(range(len(backdrop), len(backdrop) + len(data)))
    slider = {
        "active": first,
        "currentvalue": {"prefix": "Period ", "font": {"size": 14}},
        "pad": {"t": 6, "l": 8, "r": 8},
        "bgcolor": style.REALISED,
        "activebgcolor": style.ACCENT,
        "steps": [
            {
                "label": style.text(results.calendar.label(period), 16),
                "method": "restyle",
                "args": [{"visible": [shown == period for shown in shown_in]}, changing],
            }
            for period in periods
        ],
    }
    return style.chart(
        [*backdrop, *data],
        xaxis,
        yaxis,
        height=600,
        sliders=[slider] if len(periods) > 1 else [],
        hovermode="closest",
        dragmode=False,
        plot_bgcolor="#e8f1f8" if geographic else "white",
    )


def _on_map(places: pd.DataFrame) -> pd.DataFrame:
    places = places.dropna(subset=["lat", "lon"])
    east = places["lon"] % 360  # keeps a network across the Pacific in one piece
    narrower = np.ptp(east.to_numpy()) < np.ptp(places["lon"].to_numpy()) - 1
    return places.assign(x=east if narrower else places["lon"], y=places["lat"])


def _in_columns(places: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    column = places.groupby("role")["name"]
    height = 1 - (column.cumcount() + 0.5) / column.transform("size")
    roles = [role for role in ROLES if role in set(places["role"])]
    transfers = links[
        links["origin_role"].eq("warehouse") & links["destination_role"].eq("warehouse")
    ]
    is_hub = places["role"].eq("warehouse") & places["name"].isin(transfers["origin"])
    return places.assign(x=places["role"].map(roles.index) - 0.35 * is_hub, y=height)


def _land(places: pd.DataFrame) -> tuple[list[Spec], Spec, Spec]:
    points = places[["x", "y"]].to_numpy(float)
    low, high = points.min(axis=0), points.max(axis=0)
    size = max(float((high - low).max()), 0.1)
    # A wide screen shows more than the network's own box.
    reach = np.array([2.0, 1.0]) * size
    rings = outlines(low - reach, high + reach).round(3)
    land = trace("scatter", "Land", rings[:, 0], rings[:, 1], **style.line("#cdd3da", width=0.8))
    land |= {"fill": "toself", "fillcolor": "#fbfbf9", "hoverinfo": "skip", "showlegend": False}
    low, high = low - 0.08 * size, high + 0.08 * size
    stretch = 1 / max(math.cos(math.radians((low[1] + high[1]) / 2)), 0.2)
    xaxis = {"visible": False, "range": style.numbers([low[0], high[0]])}
    yaxis = {"visible": False, "range": style.numbers([low[1], high[1]])}
    return [land], xaxis, yaxis | {"scaleanchor": "x", "scaleratio": stretch}


def _columns(places: pd.DataFrame) -> tuple[list[Spec], Spec, Spec]:
    xaxis = {"visible": False, "range": [-0.4, float(places["x"].max()) + 0.4]}
    return [], xaxis, {"visible": False, "range": [-0.03, 1.03]}


def _links(links: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Links with the positions of both ends, and a line width that compares across periods."""
    ends = places[["role", "name", "x", "y"]]
    links = links.merge(ends, left_on=["origin_role", "origin"], right_on=["role", "name"])
    links = links.merge(
        ends,
        left_on=["destination_role", "destination"],
        right_on=["role", "name"],
        suffixes=("0", "1"),
    )
    share = links["quantity"] / links.groupby("origin_role")["quantity"].transform("max")
    return links.assign(width=np.take(LINE_WIDTHS, np.digitize(share, [0.15, 0.5])))


def _flows(links: pd.DataFrame) -> list[Spec]:
    largest = links.sort_values("quantity", ascending=False, kind="stable").head(MOST_LINKS)
    traces = []
    for _, group in largest.groupby(["origin_role", "width"]):
        role, width = group["origin_role"].iloc[0], float(group["width"].iloc[0])
        ends = group.assign(gap=np.nan)
        x, y = (ends[[f"{c}0", f"{c}1", "gap"]].to_numpy(float).round(4).ravel() for c in "xy")
        look = style.line(LINK_COLOURS[role], width=width)
        traces.append(trace("scatter", "", x, y, hoverinfo="skip", showlegend=False, **look))
    return traces


def _places(results: Results, places: pd.DataFrame, period: int) -> list[Spec]:
    sites = results.design[results.design["period"] == period]["facility"]
    sent = results.links[results.links["period"] == period].groupby(["origin_role", "origin"])
    keys = pd.MultiIndex.from_frame(places[["role", "name"]])
    places = places.assign(sent=sent["quantity"].sum().reindex(keys, fill_value=0).to_numpy())
    is_site = places["role"].isin(ROLES[1:3])
    closed = is_site & ~places["name"].isin(sites)
    hollow = {"symbol": "square-open", "color": style.PLANNED, "size": 7}
    traces = [
        _points("Site not open", places[closed], hollow, [": not open"] * int(closed.sum())),
        *_customers(
            results.sales,
            places[places["role"] == "customer"],
            period,
            not is_geographic(results.places),
        ),
    ]
    drawn = places[places["role"].isin(MARKS) & ~closed]
    for role, (symbol, colour, size) in MARKS.items():
        group = places[places["role"].eq(role) & ~closed]
        mark = {"symbol": symbol, "color": colour, "size": size}
        notes = [f": {role}, ships {amount(units)} units" for units in group["sent"]]
        points = _points(role.capitalize(), group, mark, notes)
        labelled = len(group) if role == "supplier" else (is_site & ~closed).sum()
        if labelled <= (MOST_LABELS // 3 if role == "supplier" else MOST_LABELS):
            points["text"] = [style.text(name, 20) for name in group["name"]]
            points |= {"mode": "markers+text", "textposition": _sides(group, drawn)}
            points["textfont"] = {"size": 11, "shadow": "auto"}
        traces.append(points)
    return [points for points in traces if points["x"]]


def _sides(labelled: pd.DataFrame, drawn: pd.DataFrame) -> list[str]:
    """Put each label on the side away from its nearest neighbour."""
    sides = []
    for index, place in zip(labelled.index, labelled.to_dict("records"), strict=True):
        offsets = drawn.drop(index)[["x", "y"]].to_numpy(float) - [place["x"], place["y"]]
        # Labels are wide, so a neighbour to the side is nearer than it looks.
        rise = offsets[np.abs(offsets * [0.3, 1]).sum(axis=1).argmin(), 1] if len(offsets) else 0
        on_top = rise < 0 if rise else place["role"] == "plant"
        sides.append("top center" if on_top else "bottom center")
    return sides


def _customers(
    sales: pd.DataFrame, customers: pd.DataFrame, period: int, is_schematic: bool
) -> list[Spec]:
    """Area shows demand; colour shows whether it was served."""
    now = customers.merge(sales[sales["period"] == period], left_on="name", right_on="customer")
    now = now[now["demand"] > 0].assign(served=lambda table: table["sold"] / table["demand"])
    widest = 26 if len(customers) <= 40 else 16
    traces = []
    for name, group, colour in (
        ("Customer served", now[now["served"] >= 0.95], "rgba(42,143,107,0.55)"),
        ("Under 95% served", now[now["served"] < 0.95], "rgba(200,69,47,0.55)"),
    ):
        size = 4 + (widest - 4) * np.sqrt(group["demand"] / sales["demand"].max())
        notes = [
            f": {percent(served)} of {amount(demand)} units served"
            for served, demand in zip(group["served"], group["demand"], strict=True)
        ]
        points = _points(name, group, {"color": colour, "size": style.numbers(size)}, notes)
        if is_schematic and len(customers) <= 2 * MOST_LABELS:
            points["text"] = [style.text(customer, 14) for customer in group["name"]]
            points |= {
                "mode": "markers+text",
                "textposition": "middle right",
                "textfont": {"size": 11},
            }
        traces.append(points)
    return traces


def _points(name: str, places: pd.DataFrame, mark: Spec, notes: list[str]) -> Spec:
    hover = [style.text(place) + note for place, note in zip(places["name"], notes, strict=True)]
    return trace(
        "scatter",
        name,
        places["x"],
        places["y"],
        mode="markers",
        marker={"line": {"color": "white", "width": 1}, "opacity": 1, **mark},
        hovertext=hover,
        hoverinfo="text",
    )
