"""A sweep as small multiples: a curve for each policy, and a panel for each case of the rest."""

from math import ceil

import pandas as pd

from rollplan.reporting.charts import style
from rollplan.reporting.charts.studies import first_of, mark, whiskers
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results
from rollplan.reporting.study_narrative import SCALED, parameter_label, swept
from rollplan.reporting.terms import as_shown

MOST_PANELS, MOST_ACROSS = 24, 4
PANEL, TITLE_LINE, BETWEEN = 170, 15, 20  # heights in pixels


def curves(results: Results, parameter: str, *, of_shortfall: bool = False) -> Spec:
    """Mean NPV or shortfall against one parameter, with intervals. All panels share their axes."""
    table, terms = as_shown(results.statistics, results.terms), results.terms
    mean, high, what = "mean_npv", "ci_high", f"Mean realised {terms.measure}"
    if of_shortfall:
        mean, high, what = "mean_shortfall", "shortfall_high", f"Mean {terms.shortfall.lower()}"
    others = [name for name in results.summary["parameters"] if name != parameter]
    x, xaxis = _positions(table[parameter], parameter)
    titles = [
        "<br>".join(style.text(f"{parameter_label(n)} {swept(n, row[n])}", 34) for n in others)
        for row in table.to_dict("records")
    ]
    panels = list(table.assign(_x=x, _title=titles).groupby("_title", sort=False))[:MOST_PANELS]
    half = (table[high] - table[mean]).fillna(0)
    least, most = (table[mean] - half).min(), (table[mean] + half).max()
    room = 0.06 * (most - least) or 0.1 * abs(most) or 1.0
    across = table[others[-1]].astype(str).nunique() if others else 1
    across = across if across <= MOST_ACROSS else 3
    down, above = ceil(len(panels) / across), TITLE_LINE * len(others) + BETWEEN * bool(others)
    height = down * (PANEL + above) if others else 300

    data, layout, captions = [], dict[str, Spec](), []
    for number, (title, rows) in enumerate(panels):
        (row, column), own = divmod(number, across), str(number + 1) * bool(number)
        left, top = column / across, 1 - row / down - above / height
        is_lowest, span = number + across >= len(panels), [left, left + 1 / across - 0.02]
        layout[f"xaxis{own}"] = xaxis | {"domain": span, "anchor": f"y{own}"}
        layout[f"xaxis{own}"] |= {} if is_lowest else {"showticklabels": False, "title": None}
        name = style.money_axis(what, results.currency) if row == (down - 1) // 2 else style.axis()
        layout[f"yaxis{own}"] = (style.axis(showticklabels=False) if column else name) | {
            "domain": [max(1 - (row + 1) / down, 0), top],
            "anchor": f"x{own}",
            "range": style.numbers([least - room, most + room]),
        }
        if number:
            layout[f"xaxis{own}"]["matches"], layout[f"yaxis{own}"]["matches"] = "x", "y"
        place = {"xref": "paper", "yref": "paper", "x": sum(span) / 2, "y": top}
        captions.append(
            {"text": title, "showarrow": False, "xanchor": "center", "yanchor": "bottom"} | place
        )
        for policy, curve in rows.groupby("policy", sort=False):
            marker, curve = mark(results, policy), curve.sort_values("_x")
            look = line(marker["color"], width=2, markers=True) | {"marker": marker}
            look |= {"error_y": whiskers(curve[high] - curve[mean], results, policy)}
            look |= {"xaxis": f"x{own}", "yaxis": f"y{own}", "showlegend": not number}
            look |= dict.fromkeys(("legendgroup", "offsetgroup"), style.text(policy))
            data.append(trace("scatter", style.text(policy), curve["_x"], curve[mean], **look))
    # Side by side, so that one policy's interval does not hide another's.
    apart: Spec = {
        "scattermode": "group",
        "scattergap": 0.8,
        "annotations": captions * bool(others),
    }
    apart |= first_of(MOST_PANELS, len(set(titles)), "panels")
    chart = style.chart(data, height=height + 90, showlegend=True, **apart, **layout)
    chart["layout"]["legend"]["title"] = {"text": "With 95% intervals:" * bool(half.any())}
    return chart


def _positions(values: pd.Series, parameter: str) -> tuple[pd.Series, Spec]:
    axis = style.axis(style.text(parameter_label(parameter)), zeroline=False, showgrid=False)
    axis["tickprefix"] = "×" if parameter.startswith(SCALED) else ""
    x = pd.to_numeric(values.astype(str), errors="coerce")
    if not x.isna().any():
        return x, axis | ({"tickvals": sorted(set(x))} if x.nunique() <= 5 else {})
    codes, names = pd.factorize(values.astype(str))
    axis |= {"tickvals": list(range(len(names))), "ticktext": [*map(style.text, names)]}
    return pd.Series(codes, index=values.index), axis
