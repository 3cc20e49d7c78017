"""Where the money is made: customers ranked by margin, or by what they cost to serve."""

import pandas as pd

from rollplan.reporting.page import Section, Table
from rollplan.reporting.results import Results
from rollplan.reporting.views import MOST_ROWS
from rollplan.reporting.wording import amount, exact, listing, money, percent

FIGURES = ["sold", "revenue", "variable_cost", "fixed_cost", "margin"]
MOST_BARS = 24
OTHER_ROWS = {"stock": "Left in stock", "unallocated": "Reaches no sale"}


def _summed(results: Results) -> pd.DataFrame:
    """By kind and customer, over the horizon and any futures."""
    table, figures = results.margins, results.margins[FIGURES]
    if results.is_hedged:
        chances = results.futures.set_index("future")["probability"]
        figures = figures.mul(table["future"].map(chances), axis=0)
    return figures.groupby([table["kind"], table["customer"]]).sum()


def by_customer(results: Results) -> pd.DataFrame:
    """The best first. `each` is the cost of a unit."""
    if "margins" not in results.tables or not results.margins["kind"].eq("sale").any():
        return pd.DataFrame()
    table = pd.DataFrame(_summed(results).loc["sale"]).query("sold > 0")
    table = table.assign(each=(table["variable_cost"] + table["fixed_cost"]) / table["sold"])
    is_cost = results.terms.is_cost
    return table.sort_values("each" if is_cost else "margin", ascending=is_cost, kind="stable")


def margin_sections(results: Results) -> list[Section]:
    if (customers := by_customer(results)).empty:
        return []
    summed, terms = _summed(results), results.terms
    by_kind = summed.groupby(level="kind").sum()
    others = dict(by_kind.drop("sale").rename(OTHER_ROWS).iterrows())
    note = [_cost_sentence(results, customers) if terms.is_cost else _sentence(results, customers)]
    note.append(
        "Costs follow the goods, and a site's fixed cost is shared by its use, so dropping a "
        "customer would not save all that it bears. The sums are undiscounted, and before capex."
    )
    if len(customers) > MOST_BARS:
        note.append(f"The chart has the first and last {MOST_BARS // 2} of {len(customers):,}.")
    columns = {"Units": "sold", "Revenue": "revenue", "Variable cost": "variable_cost"}
    columns |= {"Fixed cost": "fixed_cost", terms.either("Margin", "Cost"): "margin"}
    if terms.is_cost:
        del columns["Revenue"]
    whole = f"Operating {terms.result}", summed.sum()
    rows = [
        [
            str(name),
            *(
                exact(terms.shown(x) if c == "margin" else x)
                for c, x in row[[*columns.values()]].items()
            ),
        ]
        for name, row in (*customers.head(MOST_ROWS).iterrows(), *others.items(), whole)
    ]
    table = Table(["Customer", *columns], rows, "By customer", totals={len(rows) - 1}, folded=True)
    title = terms.either("Where the money is made", "What each customer costs to serve")
    return [Section(title, " ".join(note), {"margins": ""}, [table])]


def _sentence(results: Results, customers: pd.DataFrame) -> str:
    margins, currency = customers["margin"], results.currency
    losing = [str(name) for name in margins.index[margins < -0.005]][::-1]
    if len(customers) == 1:
        return f"{margins.index[0]} leaves a margin of {money(margins.iloc[0], currency)}."
    if margins.iloc[0] <= 0:
        return "No customer covers its costs."
    share = f", {percent(margins.iloc[0] / margins.sum())} of all" * (not losing)
    told = (
        f"{margins.index[0]} leaves the largest margin: {money(margins.iloc[0], currency)}{share}."
    )
    if not losing:
        return f"{told} Every customer that is served covers its costs."
    verb = "does not cover its" if len(losing) == 1 else "do not cover their"
    return f"{told} {listing(losing, 4)} {verb} costs, by {amount(-margins[margins < 0].sum())}."


def _cost_sentence(results: Results, customers: pd.DataFrame) -> str:
    each = customers["each"]
    dearest = money(each.iloc[-1], results.currency)
    if amount(each.iloc[0]) == amount(each.iloc[-1]):
        return f"A unit costs {dearest} to deliver."
    return (
        f"A unit costs least to deliver to {each.index[0]} ({amount(each.iloc[0])}), and most to "
        f"{each.index[-1]} ({dearest})."
    )
