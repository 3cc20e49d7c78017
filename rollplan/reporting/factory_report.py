"""The parts of a report on machines, duties and footprints."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from rollplan.model.arrays import ratio
from rollplan.reporting.page import Section, Table
from rollplan.reporting.results import Results
from rollplan.reporting.wording import (
    amount,
    asset_name,
    count,
    exact,
    listing,
    money,
    percent,
    periods,
)

MOST_ROWS = 60
Part = Callable[[Results, pd.DataFrame], tuple[str, list[Table]]]  # sentences, and tables


def factory_sections(results: Results) -> list[Section]:
    parts: dict[str, tuple[str, Part]] = {
        "resources": ("Machines and overtime", _resources),
        "duties": ("Duties", _duties),
        "footprints": ("Footprints", _footprints),
    }
    return [
        _section(results, name, *part) for name, part in parts.items() if name in results.tables
    ]


def _section(results: Results, name: str, title: str, part: Part) -> Section:
    table = results.tables[name]
    if not results.is_hedged:
        note, tables = part(results, table)
        return Section(title, note, tables=tables)
    notes, tables = [], []
    for future in results.futures["future"]:
        note, own = part(results, table[table["future"] == future])
        notes.append(f"In “{future}”: {note}")
        tables += [replace(each, title=f"{each.title}, in “{future}”", folded=True) for each in own]
    return Section(title, " ".join(notes[:4]), tables=tables)


def _by_period(
    results: Results, title: str, heading: str, cells: "pd.Series[str]", order: Iterable[str]
) -> Table:
    """From cells by a row's name and its period."""
    wide = cells.unstack(fill_value="-").loc[list(order)[:MOST_ROWS]]
    title += f" (the first {MOST_ROWS})" * (len(wide) < len(cells.index.unique(0)))
    headers = [heading, *map(results.calendar.label, wide.columns.astype(int))]
    return Table(headers, [[str(name), *row] for name, row in wide.iterrows()], title)


def _resources(results: Results, table: pd.DataFrame) -> tuple[str, list[Table]]:
    if table.empty:
        return "No plant is in service.", []
    table = table.assign(name=list(map(asset_name, table["plant"], table["resource"])))
    sums = table.groupby(["name", "period"])[["used", "capacity", "overtime"]].sum()
    full = (
        table.groupby("name")["is_full"]
        .agg(["sum", "size"])
        .sort_values("sum", ascending=False, kind="stable")
    )
    step = "subperiod" if table["subperiod"].max() > 1 else "period"
    binding = [
        f"{name} in {n} of {count(size, step)}"
        for name, n, size in full.query("sum > 0").itertuples()
    ]
    note = (
        f"Used to its limit, overtime included: {listing(binding, 4)}."
        if binding
        else "No plant or resource is used to its limit."
    )
    load = pd.Series(
        ratio(sums["used"].to_numpy(), sums["capacity"].to_numpy(), float("nan")), sums.index
    )
    tables = [
        _by_period(
            results, "Load, as a share of regular time", "Resource", load.map(percent), full.index
        )
    ]
    if (worked := sums["overtime"].groupby("name").sum()).any():
        cost = money(table["overtime_cost"].sum(), results.currency)
        note += f" Overtime comes to {amount(worked.sum())}, at a cost of {cost}."
        order = worked[worked > 0].sort_values(ascending=False).index
        tables.append(
            _by_period(results, "Overtime", "Resource", sums["overtime"].map(exact)[order], order)
        )
    return note, tables


def _duties(results: Results, table: pd.DataFrame) -> tuple[str, list[Table]]:
    if table.empty:
        return "No duty is paid.", []
    lane = table["product"] + ", " + table["origin"] + " to " + table["destination"]
    paid = table.groupby([lane, "period"])["duty"].sum()
    largest = paid.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
    when = periods(table["period"], results.calendar)
    note = f"Duty comes to {money(largest.sum(), results.currency)}, in {when}."
    note += f" The most is on {largest.index[0]}: {amount(largest.iloc[0])}." * (len(largest) > 1)
    return note, [_by_period(results, "Duty paid", "Lane", paid.map(exact), largest.index)]


def _footprints(results: Results, table: pd.DataFrame) -> tuple[str, list[Table]]:
    told: list[str] = []
    cells: dict[tuple[str, int], str] = {}
    for name in table["footprint"].unique():
        own = table[table["footprint"] == name]
        cost = f", at a cost of {money(own['cost'].sum(), results.currency)}" * bool(
            own["cost"].any()
        )
        told.append(f"The total of {name} is {amount(own['total'].sum())}{cost}.")
        is_over, is_near = (
            own["total"] > own["at_most"] * (1 + side) + side for side in (1e-6, -1e-6)
        )
        for verb, marked in (("exceeds", is_over), ("reaches", is_near & ~is_over)):
            if marked.any():
                told.append(
                    f"It {verb} its cap in {periods(own['period'][marked], results.calendar)}."
                )
        if own["at_most"].notna().any() and not is_near.any():
            told.append("It stays below its cap.")
        for label, column in ((name, "total"), (f"{name}, cap", "at_most")):
            if own[column].notna().any():
                cells |= {
                    (label, k): exact(x) for k, x in zip(own["period"], own[column], strict=True)
                }
    order = dict.fromkeys(str(label) for label, _ in cells)
    return " ".join(told), [
        _by_period(results, "Totals and caps", "Footprint", pd.Series(cells), order)
    ]
