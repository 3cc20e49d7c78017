"""What all charts share. A chart is a plain Plotly specification, so a report imports no Plotly."""

import html
import math
from collections.abc import Iterable
from typing import Any

from rollplan.model.calendar import Calendar

Spec = dict[str, Any]

INK, MUTED, GRID = "#1f2933", "#7b8794", "#e6e9ed"
PLANNED, REALISED, PALE = "#9aa5b1", "#1f6fb2", "#a9cbe8"
GAIN, LOSS, ACCENT = "#2a8f6b", "#c8452f", "#e08a1e"
SERIES = (REALISED, ACCENT, GAIN, "#8a5fbf", LOSS, "#5f6b7a", "#c2599b", "#8c7a1f")
CASH = (GAIN, ACCENT, REALISED, "#8c6d4f", PALE, "#8e7cc3", PLANNED, LOSS)
COSTS = (
    "#b9a3dc",
    "#f0c07f",
    PALE,
    "#c9a37c",
    "#9fb86b",
    "#8fcdb6",
    "#e5a094",
    "#b8c1cb",
    "#d9c97c",
    "#e3aacb",
)
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"


def text(value: object, width: int | None = None) -> str:
    """A user's text, escaped: Plotly reads tags and entities, and MathJax reads dollars."""
    words = str(value)
    if width and len(words) > width:
        words = f"{words[: width // 2]}…{words[-(width - 1 - width // 2) :]}"
    return html.escape(words, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def numbers(values: Iterable[float]) -> list[float | None]:
    """JSON has no NaN; Plotly leaves a gap at null."""
    return [float(value) if math.isfinite(value) else None for value in values]


def trace(kind: str, name: str, x: Iterable[float], y: Iterable[float], **style: Any) -> Spec:
    return {"type": kind, "name": name, "x": numbers(x), "y": numbers(y), **style}


def line(colour: str, *, width: float = 2.5, markers: bool = False, **shape: Any) -> Spec:
    mode = "lines+markers" if markers else "lines"
    return {"mode": mode, "line": {"color": colour, "width": width, **shape}}


def axis(title: str = "", **settings: Any) -> Spec:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 12, "color": MUTED}},
        "gridcolor": GRID,
        "zerolinecolor": PLANNED,
        "automargin": True,
        "ticklabelstandoff": 5,
        "fixedrange": True,  # so that a finger on a chart scrolls the page
        "hoverformat": ",.6~r",
        **settings,
    }


def money_axis(what: str, currency: str, **settings: Any) -> Spec:
    return axis(f"{what}, {text(currency)}" if currency else what, **settings)


def period_axis(periods: int, calendar: Calendar, **settings: Any) -> Spec:
    step = math.ceil(periods / 12)
    ticks: Spec = {"tick0": 0, "dtick": step, "range": [0.5, periods + 0.5]}
    if calendar.periods:
        shown = range(1, periods + 1, step)
        labels = [text(calendar.label(period), 16) for period in shown]
        aliases = {str(n): text(label) for n, label in enumerate(calendar.periods, 1)}
        ticks |= {"tickvals": list(shown), "ticktext": labels, "labelalias": aliases}
    return axis("Period", **{"showgrid": False, "zeroline": False, **ticks, **settings})


def rows_axis(labels: list[str], title: str = "") -> Spec:
    """Row 0 on top. Positions are numbers, so that a name such as 007 is never read as one."""
    return axis(
        title,
        tickvals=list(range(len(labels))),
        ticktext=labels,
        range=[len(labels) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )


def chart(data: list[Spec], xaxis: Spec, yaxis: Spec, *, height: int = 340, **layout: Any) -> Spec:
    return {
        "data": data,
        "layout": {
            "template": {"layout": {"colorway": list(SERIES)}},
            "height": height,
            "font": {"family": FONT, "size": 12, "color": INK},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "margin": {"l": 8, "r": 8, "t": 12, "b": 8},
            "legend": {"orientation": "h", "x": 0, "y": 1.02}
            | {"yanchor": "bottom", "traceorder": "normal"},
            "hoverlabel": {"namelength": -1},
            "xaxis": xaxis,
            "yaxis": yaxis,
            **layout,
        },
    }
