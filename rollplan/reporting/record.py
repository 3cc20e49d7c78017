"""Stored results as a `Record`, whichever command and release wrote them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from rollplan.books.record import Record
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.reporting.results import Results
from rollplan.reporting.wording import count, exact
from rollplan.sheets.timeline import label_key

_TABLES = ("ledger", "design", "projects", "flows", "sales_detail", "stock", "output")


def plan_of_record(results: Results, network: Network, through: int) -> Record:
    """Of a run, its first plan. Of a hedged plan, the expected ledger and the likeliest design."""
    tables, summary, notes = likeliest_tables(results), results.summary, []
    npv, bound, after_tax = (summary.get(name) for name in ("npv", "bound", "after_tax_npv"))
    if results.kind == "simulate":
        npv, bound = summary["planned_npv"], summary["planned_bound"]
        after_tax = summary.get("planned_after_tax_npv")
        first = results.epochs["epoch"].min()
        design = tables["design"][tables["design"]["period"] < first]
        tables = {name: _of_epoch(results, name, first) for name in _TABLES[:4]}
        tables["design"] = pd.concat([design, tables["design"]])
        notes.append("The plan of record is the first plan of a simulation.")
    elif results.is_hedged:
        tables["ledger"] = expected_ledger(results)
        notes.append(
            "The plan of record is hedged: its money is the mean of all futures, and its projects "
            "are those of the likeliest."
        )
    record = _record(results, tables, float(npv or 0.0), bound)
    value = after_tax if results.terms.is_after_tax else npv
    record = replace(record, after_tax_npv=after_tax, value=float(value or 0.0))
    notes += _compared(results, record, network, through)
    demand = record.sales["demand"].fillna(record.sales.get("inferred_demand", np.nan))
    return replace(record, sales=record.sales.assign(demand=demand), notes=tuple(notes))


def outcome_of(results: Results, through: int) -> Record:
    """What a plan meant, or a run did, with projects due when they were due after `through`."""
    tables = likeliest_tables(results)
    if results.kind == "simulate" and through + 1 in set(results.epochs["epoch"]):
        tables["projects"] = _of_epoch(results, "projects", through + 1)
    record = _record(results, tables, 0.0, None)
    was_seen = record.sales["period"].map(record.is_booked) | (results.kind == "simulate")
    sales = record.sales.assign(demand=record.sales["demand"].where(was_seen))
    is_derived = "stock" not in tables and "warehouse" in set(_places(results)["role"])
    note = "These results have no stock table, so the stock leaves out any initial_stock."
    return replace(record, sales=sales, notes=(note,) * is_derived)


def check_has_a_plan(results: Results) -> None:
    if results.kind not in ("plan", "simulate", "review"):
        raise InputError(f"These are the results of {results.kind}, which hold no single plan.")


def expected_ledger(results: Results) -> pd.DataFrame:
    if not results.is_hedged:
        return results.ledger
    chance = results.ledger["future"].map(results.futures.set_index("future")["probability"])
    figures = results.ledger.select_dtypes(float).mul(chance, axis=0)
    return figures.groupby(results.ledger["period"]).sum().reset_index()


def likeliest_tables(results: Results, names: Iterable[str] = _TABLES) -> dict[str, pd.DataFrame]:
    check_has_a_plan(results)
    tables = {name: results.tables[name] for name in names if name in results.tables}
    if not results.is_hedged:
        return tables
    likeliest = results.futures["future"].iloc[int(results.futures["probability"].argmax())]
    return {name: table[table["future"] == likeliest] for name, table in tables.items()}


def _of_epoch(results: Results, name: str, epoch: int) -> pd.DataFrame:
    table = results.tables[f"epoch_{name.rstrip('s')}s"]
    return table[table["epoch"] == epoch].drop(columns="epoch")


def _places(results: Results) -> pd.DataFrame:
    return results.tables.get("places", pd.DataFrame(columns=["role", "name"]))


def _record(
    results: Results, tables: dict[str, pd.DataFrame], npv: float, bound: float | None
) -> Record:
    """Where sales and stock were not stored, they follow from the flows."""
    ledger, design, projects, flows = (
        tables[name].reset_index(drop=True) for name in ("ledger", "design", "projects", "flows")
    )
    places = _places(results)
    sites = {*design["facility"], *results.closings["facility"]}
    existing = sites - set(projects["facility"][projects["option"] == ""])
    existing -= set(results.projects["facility"][results.projects["option"] == ""])
    if "existing" in places:
        existing = set(places["name"][places["existing"]])
    is_sale = ~flows["destination"].isin(sites) | (flows["origin"] == flows["destination"])
    if "links" in results.tables:  # a site may have the name of a customer
        links = results.links[results.links["destination_role"] == "customer"]
        pairs = (pd.MultiIndex.from_frame(t[["origin", "destination"]]) for t in (flows, links))
        is_sale |= next(pairs).isin(next(pairs))
    sent = flows[is_sale].rename(columns={"destination": "customer"})
    sold = sent.groupby(["period", "subperiod", "customer", "product"])["quantity"].sum()
    sales = tables.get("sales_detail", sold.reset_index().assign(price=np.nan, demand=np.nan))
    stock = tables["stock"] if "stock" in tables else _stock(flows, is_sale, sites, len(ledger))
    if "subperiod" in stock:
        stock = stock[stock["subperiod"] == results.summary["subperiods"]]
    names, output = tuple(sorted(existing)), tables.get("output")
    return Record(npv, bound, ledger, design, projects, flows, sales, stock, names, output)


def _stock(
    flows: pd.DataFrame, is_sale: "pd.Series[bool]", sites: set[str], periods: int
) -> pd.DataFrame:
    """What came in less what went out, of the products that a site both received and shipped."""
    received, shipped = (
        part.groupby([end, "product", "period"])["quantity"].sum().rename_axis([None] * 3)
        for part, end in ((flows[~is_sale], "destination"), (flows, "origin"))
    )
    change = received.sub(shipped, fill_value=0.0).rename_axis(["facility", "product", "period"])
    by_period = change.unstack(fill_value=0).reindex(columns=range(1, periods + 1), fill_value=0.0)
    held = by_period.cumsum(axis=1).melt(value_name="quantity", ignore_index=False).reset_index()
    is_held = held["facility"].isin(sites) & held["product"].isin(flows["product"][is_sale])
    return held[is_held & (held["quantity"] > 1e-7 * flows["quantity"].max())]


def _compared(results: Results, record: Record, network: Network, through: int) -> list[str]:
    """Refuse a plan of another calendar or currency, and remark on one that differs less."""
    periods, calendar = len(record.ledger), network.calendar
    for theirs, ours in zip(results.calendar.periods, calendar.periods, strict=False):
        if label_key(theirs) != label_key(ours):
            raise InputError(f"The plan of record has {theirs} where the scenario has {ours}.")
    if results.currency and network.currency and results.currency != network.currency:
        raise InputError(
            f"The plan of record is in {results.currency}, and the scenario in {network.currency}."
        )
    if periods < through:
        raise InputError(f"The plan of record ends before {calendar.name(through)}.")
    if len(record.flows) and not record.flows["origin"].isin(network.node_names).any():
        raise InputError(f"The plan of record, of {results.name}, is for another network.")
    notes = []
    if periods != network.periods:
        notes.append(
            f"The plan of record spans {count(periods, 'period')} and the scenario "
            f"{network.periods}, so their figures for the whole horizon do not compare."
        )
    if record.is_booked.sum() >= through:
        notes.append(f"The plan of record had booked {calendar.name(through)} already.")
    finance, ledger = network.finance, record.ledger
    start = (1 + finance.interest_rate) ** -np.arange(periods + 1.0)
    capex = ledger["capex"].shift(-finance.charges_capex_early, fill_value=0.0)
    tied = np.append(
        finance.opening_receivables - finance.opening_payables, ledger["working_capital"]
    )
    earned = (ledger["operating_profit"] - np.diff(tied)) / (
        1 + finance.interest_rate
    ) ** finance.profit_lag
    npv = start[:-1] @ (earned - capex).to_numpy()
    npv += start[-1] * (ledger["residual_value"].sum() + tied[-1])
    if not np.isclose(npv, record.npv, 1e-6, 0.005):
        notes.append(
            "The plan of record counted its NPV by another discount rate, budget_rule, timing or "
            f"rule for residual value. Counted as the new plan is, it comes to {exact(float(npv))}."
        )
    return notes
