"""NPV distributions, paired differences and sweep curves."""

import pandas as pd

from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results
from rollplan.reporting.study_narrative import SCALED, interval, is_weighed, parameter_label, swept
from rollplan.reporting.terms import as_shown
from rollplan.reporting.wording import amount

MOST_ROWS = 60
MOST_POINTS = 200  # in one row; beyond it only outliers are drawn
MOST_WHISKERED = 3  # the intervals of more curves would hide each other
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def distributions(results: Results) -> Spec:
    statistics = as_shown(results.statistics.head(MOST_ROWS), results.terms)
    done = as_shown(results.runs[results.runs["status"] == "ok"], results.terms)
    policies, data = list(statistics["policy"].unique()), []
    for row, (scenario, policy) in enumerate(statistics[["scenario", "policy"]].to_numpy()):
        npv = done[done["scenario"].eq(scenario) & done["policy"].eq(policy)]["realised_npv"]
        colour = style.SERIES[policies.index(policy) % len(style.SERIES)]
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
        ("Planned", "planned_npv", "circle-open"),
    ):
        mark = {"symbol": symbol, "size": 10, "color": style.INK}
        look = {"mode": "markers", "marker": mark, "hoverinfo": "x+name"}
        data.append(trace("scatter", name, statistics[column], range(len(statistics)), **look))
    names = [style.text(policy, 22) for policy in statistics["policy"]]
    return style.chart(
        data,
        style.money_axis(f"Realised {results.terms.measure}", results.currency),
        _rows(results, statistics, names),
        height=110 + (56 if len(names) < 8 else 42) * len(names),
    )


def differences(results: Results) -> Spec:
    pairs = as_shown(results.differences, results.terms).head(MOST_ROWS).reset_index(drop=True)
    clear = (pairs["ci_low"] > 0) | (pairs["ci_high"] < 0)
    data = []
    for name, group, colour in (
        ("Clear difference", pairs[clear], style.REALISED),
        ("Could be chance", pairs[~clear], style.PLANNED),
    ):
        mean = group["mean_difference"]
        notes = [
            f"{amount(row['mean_difference'], signed=True)}<br>{interval(row)}"
            for row in group.to_dict("records")
        ]
        look = {"mode": "markers", "marker": {"color": colour, "size": 10}, "cliponaxis": False}
        look |= {"hovertext": notes, "hoverinfo": "text", "error_x": _whiskers(group, mean, colour)}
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
    )


def sweep_curve(results: Results, parameter: str) -> Spec:
    """Mean NPV against one parameter: a curve for each policy and value of the others."""
    table = as_shown(results.statistics, results.terms)
    others = [name for name in results.summary["parameters"] if name != parameter]
    x = pd.to_numeric(table[parameter].astype(str), errors="coerce")
    xaxis = style.axis(style.text(parameter_label(parameter)), zeroline=False, showgrid=False)
    xaxis["tickprefix"] = "×" if parameter.startswith(SCALED) else ""
    if x.isna().any():
        codes, values = pd.factorize(table[parameter].astype(str))
        x = pd.Series(codes, index=table.index)
        xaxis |= {"tickvals": list(range(len(values))), "ticktext": [*map(style.text, values)]}
    cases = pd.Series(
        [
            ", ".join(f"{parameter_label(name)} {swept(name, row[name])}" for name in others)
            for row in table.to_dict("records")
        ]
    )
    policies, variants, data = list(table["policy"].unique()), list(cases.unique()), []
    for _, curve in table.assign(_x=x, _case=cases).groupby(["policy", "_case"], sort=False):
        policy, case = curve["policy"].iloc[0], curve["_case"].iloc[0]
        tint, dash = variants.index(case), policies.index(policy)
        if not others:
            tint, dash = dash, 0
        colour, curve = style.SERIES[tint % len(style.SERIES)], curve.sort_values("_x")
        look = line(colour, markers=True, dash=DASHES[dash % len(DASHES)])
        if len(policies) * len(variants) <= MOST_WHISKERED:
            look["error_y"] = _whiskers(curve, curve["mean_npv"], colour)
        name = ", ".join(filter(None, [policy if len(policies) > 1 or not case else "", case]))
        data.append(trace("scatter", style.text(name), curve["_x"], curve["mean_npv"], **look))
    yaxis = style.money_axis(f"Mean realised {results.terms.measure}", results.currency)
    return style.chart(data, xaxis, yaxis, height=380 + 10 * min(len(data), 16), showlegend=True)


def _whiskers(table: pd.DataFrame, mean: pd.Series, colour: str) -> Spec:
    half = style.numbers((table["ci_high"] - mean).fillna(0))
    return {"array": half, "color": colour, "thickness": 1.5, "width": 4, "visible": any(half)}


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
