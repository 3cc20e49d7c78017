"""A hedged plan: its tree of decisions, and what each future brings."""

import textwrap

import pandas as pd

from rollplan.reporting.charts import style
from rollplan.reporting.charts.style import Spec, line, trace
from rollplan.reporting.results import Results
from rollplan.reporting.wording import amount, chance

MOST_LABELLED = 16  # futures; in a larger tree a decision shows under the pointer only
LABEL_LINES, ROW_OF_LABELS = 4, 130  # and the characters that fit side by side


def decisions(results: Results) -> Spec:
    tree, outcomes, terms = results.tree.set_index("node"), results.futures, results.terms
    leaves = sorted(
        outcomes.to_dict("records"), key=lambda leaf: _ancestry(tree, leaf["last_node"])
    )
    rows: dict[int, list[int]] = {node: [] for node in tree.index}
    for row, leaf in enumerate(leaves):
        for node in _ancestry(tree, leaf["last_node"]):
            rows[node].append(row)
    y = {node: (min(among) + max(among)) / 2 for node, among in rows.items()}
    last = int(tree["period"].max())
    nodes = tree.assign(y=list(y.values()))
    ends = [
        (n["period"], n["y"], y[n["parent"]], n["probability"])
        for n in nodes.iloc[1:].to_dict("records")
    ]
    ends += [
        (last + 1, n, y[leaf["last_node"]], leaf["probability"]) for n, leaf in enumerate(leaves)
    ]
    data = [
        trace(
            "scatter", "", [x - 1, x - 0.5, x - 0.5, x], [start, start, end, end], hoverinfo="skip"
        )
        | line(style.PALE, width=1.5 + 7 * weight)
        for x, end, start, weight in ends
    ]
    is_labelled = len(leaves) <= MOST_LABELLED and last <= 12
    width, acts = min(ROW_OF_LABELS // last, 28), nodes["decision"].ne("") | nodes["parent"].eq(0)
    labels = [
        _wrapped(node["decision"] or "wait" * (not node["parent"]), width, LABEL_LINES)
        for node in nodes.to_dict("records")
    ]
    notes = [
        f"{_wrapped(node['futures'], 50, 3)}, {chance(node['probability'])}<br>"
        f"<b>{_wrapped(node['decision'] or 'no change', 50, 12)}</b><br>"
        f"Capex {amount(node['capex'])}"
        for node in nodes.to_dict("records")
    ]
    colours = [style.ACCENT, *(style.REALISED if act else style.PALE for act in acts.iloc[1:])]
    marker = {"size": [14 if act else 8 for act in acts], "color": colours, "opacity": 1}
    look: Spec = {
        "mode": "markers+text" if is_labelled else "markers",
        "marker": marker,
        "text": labels,
    }
    look |= {"textposition": "top center", "textfont": {"size": 11}, "cliponaxis": False}
    data.append(
        trace("scatter", "", nodes["period"], nodes["y"], hovertext=notes, hoverinfo="text") | look
    )
    names = [
        f"<b>{style.text(leaf['future'], 24)}</b>{'<br>' if is_labelled else ' '}"
        f"{chance(leaf['probability'])}, {terms.value} {amount(terms.shown(leaf['npv']))}"
        for leaf in leaves
    ]
    lines = max(label.count("<br>") + 1 for label in labels)
    return style.chart(
        data,
        style.period_axis(last, results.calendar, range=[0.4, last + 0.8]),
        style.rows_axis(names) | {"side": "right", "range": [len(names) - 0.6, -0.9]},
        height=90 + len(names) * (36 + 15 * lines if is_labelled else 20),
        showlegend=False,
    )


def _ancestry(tree: pd.DataFrame, node: int) -> list[int]:
    """From the root to the node."""
    way = [node]
    while parent := int(tree["parent"][way[-1]]):
        way.append(parent)
    return way[::-1]


def _wrapped(words: str, width: int, lines: int) -> str:
    return "<br>".join(
        map(style.text, textwrap.wrap(words, width, max_lines=lines, placeholder=" …"))
    )


def outcomes(results: Results) -> Spec:
    table, terms = results.futures, results.terms
    data = [
        trace("bar", name, terms.shown(table[column]), range(len(table)), orientation="h")
        | {"marker": {"color": colour}, "hoverinfo": "x+name"}
        for name, column, colour in (
            ("On one forecast", "rolling_npv", style.PLANNED),
            ("Hedged", "npv", style.REALISED),
            ("With foresight", "hindsight_npv", style.ACCENT),
        )
        if table[column].notna().any()
    ]
    return style.chart(
        data,
        style.money_axis(terms.heading, results.currency),
        style.rows_axis([style.text(name, 24) for name in table["future"]]),
        height=max(340, 100 + 34 * len(table)),
        showlegend=True,
    )


def profits(results: Results) -> Spec:
    terms, data = results.terms, []
    for n, (future, books) in enumerate(results.ledger.groupby("future", sort=False)):
        look = line(style.SERIES[n % len(style.SERIES)], width=2, markers=True)
        profit = terms.shown(books["operating_profit"])
        data.append(trace("scatter", style.text(future, 24), books["period"], profit, **look))
    return style.chart(
        data,
        style.period_axis(int(results.ledger["period"].max()), results.calendar),
        style.money_axis(f"Operating {terms.result}", results.currency, rangemode="tozero"),
        showlegend=len(data) <= len(style.SERIES),
    )
