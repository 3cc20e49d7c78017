"""NPV distributions, shortfalls and paired differences."""

import pandas as pd

from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, trace
from rollplan.reporting.results import Results
from rollplan.reporting.study_narrative import (
    interval,
    is_certain,
    is_weighed,
    parameter_label,
    swept,
    yardstick,
)
from rollplan.reporting.terms import as_shown
from rollplan.reporting.wording import amount
from rollplan.simulation.firm.policies import POLICIES

MOST_ROWS = 60
MOST_POINTS = 200  # in one row; beyond it only outliers are drawn
SHAPES = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")


def distributions(results: Results) -> Spec:
    statistics = as_shown(results.statistics.head(MOST_ROWS), results.terms)
    done = as_shown(results.runs[results.runs["status"] == "ok"], results.terms)
    start, data = yardstick(results), []
    for row, (scenario, policy) in enumerate(statistics[["scenario", "policy"]].to_numpy()):
        npv = done[done["scenario"].eq(scenario) & done["policy"].eq(policy)]["realised_npv"]
        colour = mark(results, policy)["color"]
        look: Spec = {"boxpoints": "all" if len(npv) <= MOST_POINTS else "outliers", "pointpos": 0}
        look |= {"marker": {"color": colour, "size": 4, "opacity": 0.6}, "jitter": 0.7}
        look |= {"line": {"width": 1.5}, "width": 0.6, "showlegend": False, "hoverinfo": "x"}
        if is_weighed(results, scenario):  # a box would take the futures to be equally likely
            futures = map(style.text, done["future"][npv.index])
            sizes = style.numbers(6 + 18 * done["probability"][npv.index] ** 0.5)
            look = {"mode": "markers", "marker": {"color": colour, "size": sizes, "opacity": 0.6}}
            look |= {"hovertext": list(futures), "hoverinfo": "x+text", "showlegend": False}
            data.append(trace("scatter", "", npv, [row] * len(npv), **look))
        else:
            data.append(trace("box", "", npv, [row] * len(npv), orientation="h", **look))
    for name, column, symbol in (
        ("Mean realised", "mean_npv", "diamond"),
        (start.capitalize(), f"{start}_npv", "circle-open"),
    ):
        marker = {"symbol": symbol, "size": 10, "color": style.INK}
        look = {"mode": "markers", "marker": marker, "hoverinfo": "x+name"}
        data.append(trace("scatter", name, statistics[column], range(len(statistics)), **look))
    names = [style.text(policy, 22) for policy in statistics["policy"]]
    return style.chart(
        data,
        style.money_axis(f"Realised {results.terms.measure}", results.currency),
        _rows(results, statistics, names),
        height=110 + (56 if len(names) < 8 else 42) * len(names),
        **first_of(MOST_ROWS, len(results.statistics), "rows"),
    )


def differences(results: Results) -> Spec:
    pairs = as_shown(results.differences, results.terms).head(MOST_ROWS).reset_index(drop=True)
    tied = (pairs["win_rate"] == 0) & (pairs["loss_rate"] == 0)
    certain = pairs["scenario"].map(lambda scenario: is_certain(results, scenario))
    clear = ((pairs["ci_low"] > 0) | (pairs["ci_high"] < 0) | certain) & ~tied
    data = []
    for name, group, colour in (
        ("Clear difference", pairs[clear], style.REALISED),
        ("Could be chance", pairs[~clear & ~tied], style.PLANNED),
        ("No difference", pairs[tied], style.INK),
    ):
        mean = group["mean_difference"]
        notes = [
            f"{amount(row['mean_difference'], signed=True)}<br>{interval(row)}"
            for row in group.to_dict("records")
        ]
        look = {"mode": "markers", "marker": {"color": colour, "size": 10}, "cliponaxis": False}
        look |= {
            "hovertext": notes,
            "hoverinfo": "text",
            "error_x": _whiskers(group["ci_high"] - mean, colour),
        }
        data.append(trace("scatter", name, mean, group.index, **look))
    names = [
        f"{style.text(policy, 14)} − {style.text(against, 14)}"
        for policy, against in pairs[["policy", "against"]].to_numpy()
    ]
    return style.chart(
        [points for points in data if points["x"]],
        style.money_axis(
            f"Difference in {results.terms.measure}", results.currency, rangemode="tozero"
        ),
        _rows(results, pairs, names),
        height=110 + 36 * len(pairs),
        showlegend=not is_weighed(results),
        **first_of(MOST_ROWS, len(results.differences), "rows"),
    )


def shortfalls(results: Results) -> Spec:
    table, terms = results.statistics.head(MOST_ROWS), results.terms
    data = [
        trace(
            "scatter",
            style.text(policy),
            rows["mean_shortfall"],
            rows.index,
            mode="markers",
            marker=mark(results, policy) | {"size": 10},
            error_x=whiskers(rows["shortfall_high"] - rows["mean_shortfall"], results, policy),
            hoverinfo="x",
            cliponaxis=False,
        )
        for policy, rows in table.groupby("policy", sort=False)
    ]
    title = f"Mean {terms.shortfall.lower()} against the baseline"
    title += " (95% intervals)" * bool((table["shortfall_high"] > table["mean_shortfall"]).any())
    return style.chart(
        data,
        style.money_axis(title, results.currency, rangemode="tozero"),
        _rows(results, table, [style.text(policy, 22) for policy in table["policy"]]),
        height=110 + 36 * len(table),
        showlegend=False,
        **first_of(MOST_ROWS, len(results.statistics), "rows"),
    )


def first_of(most: int, count: int, what: str) -> Spec:
    """A title for a chart that leaves some out, so that a saved one says so too."""
    title = {"text": f"The first {most} of {count:,} {what}", "font": {"size": 12}, "x": 1}
    return {"title": title | {"xanchor": "right", "automargin": True}} if count > most else {}


def mark(results: Results, policy: object) -> Spec:
    """A policy's colour in every chart, and a shape for print."""
    policies = results.statistics["policy"].unique()
    own = [name for name in policies if name not in POLICIES]  # a built-in one keeps its colour
    number = [*POLICIES, *own].index(str(policy))
    return {
        "color": style.SERIES[number % len(style.SERIES)],
        "symbol": SHAPES[number % len(SHAPES)],
    }


def whiskers(half: pd.Series, results: Results, policy: object) -> Spec:
    return _whiskers(half, mark(results, policy)["color"])


def _whiskers(half: pd.Series, colour: str) -> Spec:
    lengths = style.numbers(half.fillna(0))
    return {
        "array": lengths,
        "color": colour,
        "thickness": 1.5,
        "width": 3,
        "visible": any(lengths),
    }


def _rows(results: Results, table: pd.DataFrame, names: list[str]) -> Spec:
    """An axis that names each row's scenario, or its point of the sweep, and its policy."""
    if results.statistics["scenario"].nunique() == 1:
        return style.rows_axis(names)
    parameters = results.summary["parameters"]
    labels = [
        style.text(" / ".join(swept(name, row[name]) for name in parameters))
        or style.text(row["scenario"], 26)
        for row in table.to_dict("records")
    ]
    if results.statistics["policy"].nunique() > 1:
        labels = [f"{case}<br><b>{name}</b>" for case, name in zip(labels, names, strict=True)]
    return style.rows_axis(labels, style.text(" / ".join(map(parameter_label, parameters))))
