"""Checked books, and the way to get them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import ledger_of
from rollplan.books.checks import checked
from rollplan.books.closing import Frames, Unexplained, past_of
from rollplan.books.ledger_sheet import as_entries
from rollplan.books.lines import WHOLE, chart_of, ledger_lines
from rollplan.books.remarks import remarks_on
from rollplan.books.schema import BOOKS
from rollplan.books.trade import lanes_of
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.scenario import Scenario
from rollplan.scenario.reading.files import TABLE_SUFFIXES, read_named_files, read_source
from rollplan.scenario.reading.inheritance import decimal_mark
from rollplan.scenario.reading.mapping import source_from_mapping
from rollplan.scenario.reading.own_files import Part
from rollplan.scenario.reading.source import Source
from rollplan.scenario.reading.table_files import TableFiles
from rollplan.scenario.settings import TABLES
from rollplan.sheets.parsing import parse_sheets, require_cells
from rollplan.sheets.problems import (
    Place,
    Problems,
    ScenarioError,
    by_weight,
    quoted,
    refusal,
    suggestion,
)
from rollplan.sheets.table import Table, Tables, stacked
from rollplan.sheets.timeline import Timeline
from rollplan.sheets.values import Context

BooksSource = str | PathLike[str] | Mapping[str, Any]
_DIRECTIONS = (TABLES, "decimal_mark", "encoding", "currency", "name", "format")


@dataclass(frozen=True, eq=False, repr=False)
class Books:
    """A firm's closed periods, checked against a scenario."""

    warnings: tuple[str, ...]  # about the files
    remarks: tuple[str, ...]  # what was assumed, and which rules the past broke
    _source: BooksSource
    _scenario: Scenario
    _frames: Frames
    _past: Past
    _unexplained: list[Unexplained]
    _interpretations: tuple[str, ...]

    def __repr__(self) -> str:
        last = self._scenario.network.calendar.name(self.closed_through)
        return f"<Books of {self._scenario.name!r}, closed through {last}>"

    @property
    def closed_through(self) -> int:
        """The last closed period, counted from 1."""
        return self._past.state.period

    @property
    def ledger(self) -> pd.DataFrame:
        """The closed periods, with every line that follows filled in."""
        return ledger_of(self._scenario.network, self._past.state).table()

    @property
    def unexplained(self) -> pd.DataFrame:
        """Each booked total or balance that differs from what its lines give."""
        table = pd.DataFrame(self._unexplained, columns=list(Unexplained._fields))
        return table.astype(dict(zip(table, (int, object, float, float, float), strict=True)))

    @property
    def fingerprint(self) -> str:
        """A hash of all that a run takes from them."""
        past, state = self._past, self._past.state
        arrays = (state.ordered_in, state.ready_in, state.price, state.unpaid, state.stock)
        figures = [np.asarray(each, float).tolist() for each in (*arrays, past.hired, *past.sales)]
        content = repr((self.ledger.to_numpy(float).tolist(), state.closings, figures))
        return hashlib.sha256(content.encode()).hexdigest()


def load_books(source: BooksSource, scenario: Scenario) -> Books:
    """Read a folder, a .xlsx workbook, a .yaml file, or a mapping of tables by their names.

    Raises an `InputError` that lists every error with its file, row, column and cause.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"Books are read against a scenario, not a {type(scenario).__name__}.")
    problems, network = Problems(), scenario.network
    ledger, tables = _parsed(_opened(source, problems), network, problems)
    tables = checked(tables, scenario, None if ledger is None else len(ledger), problems)
    problems.raise_errors()
    assert ledger is not None
    frames = {name: table.frame() for name, table in tables.items()} | {"ledger": ledger}
    past, unexplained = past_of(network, frames)
    _check_stock(tables["stock"], network, past, problems)
    _check_sales(tables["sales"], network, ledger, problems)
    _check_flows(tables["flows"], frames["flows"], network, problems)
    problems.raise_errors()
    warnings, notes = by_weight(problems.warnings), tuple(dict.fromkeys(problems.notes))
    remarks = tuple(remarks_on(network, past, frames))
    return Books(warnings, remarks, source, scenario, frames, past, unexplained, notes)


def books_for(scenario: Scenario, books: Books | BooksSource) -> Books:
    """Books that were loaded stay as they are in a variant, since no change reaches the past."""
    if not isinstance(books, Books):
        return load_books(books, scenario)
    is_variant = _names(books._scenario.network) == _names(scenario.network)
    return books if is_variant else load_books(books._source, scenario)


def _names(network: Network) -> tuple[object, ...]:
    assets = tuple(map(network.asset_name, range(network.asset_count)))
    time = network.calendar, network.periods, network.subperiods
    return time, assets, network.market.customers, network.goods.products


def _opened(source: BooksSource, problems: Problems) -> Source:
    if isinstance(source, Mapping):
        opened = source_from_mapping(source, BOOKS, "books", "books", problems)
        read_named_files(opened, Path(), problems, {})
    elif not isinstance(source, str | PathLike):
        raise InputError(f"Books are a path or a mapping of tables, not a {type(source).__name__}.")
    elif (path := Path(source).expanduser()).suffix.lower() in TABLE_SUFFIXES and path.is_file():
        opened = Source(BOOKS, path.name, path.stem)
        only = Part(BOOKS.schemas["ledger"], Place(path.name), path.name)
        TableFiles(path.parent, "", None, problems).read_into(opened, {"ledger": [only]})
    else:
        try:
            opened = read_source(path, BOOKS, problems, {})
        except OSError as error:
            raise refusal(str(path), f"cannot be read: {error.strerror}") from None
    for key, entry in opened.settings.items():
        if key not in _DIRECTIONS:
            problems.error(entry.place, "this is a scenario's setting, and books hold only tables")
    return opened


def _parsed(
    source: Source, network: Network, problems: Problems
) -> tuple[pd.DataFrame | None, Tables]:
    """The ledger's lines, unless it is too faulty to say which periods are closed, and the rest."""
    calendar, mark = network.calendar, decimal_mark(source.settings)
    timeline = Timeline(
        network.periods,
        network.subperiods,
        calendar.periods,
        calendar.subperiods,
        is_for_facts=True,
    )
    context, sheets = Context(problems, timeline), dict(source.sheets)

    def tables_of(*names: str) -> dict[str, Table]:
        given = [(BOOKS.schemas[n], s) for n in names if n in sheets for s in sheets[n] or (None,)]
        parts, tables = parse_sheets(given, context, mark), {}
        for name in names:
            own = [part for part in parts if part.schema.name == name]
            absent = Table(BOOKS.schemas[name], source.table_label.format(name), {})
            tables[name] = require_cells(stacked(own) if own else absent, problems)
        return tables

    chart = chart_of(tables_of("accounts")["accounts"], problems)
    try:
        found = sheets.get("ledger") or ()
        if found:
            sheets["ledger"] = [as_entries(sheet, chart, timeline, problems) for sheet in found]
    except ScenarioError as error:
        sheets["ledger"] = None
        problems.absorb(error)
    tables = tables_of("ledger", "sales", "projects", "stock", "flows")
    if currency := source.settings.get("currency"):
        context.claims.currencies.setdefault(str(currency.value), currency.place)
    context.claims.check(network.currency, problems)
    entries = tables.pop("ledger")
    if entries.complete and not len(entries):
        empty = f"names no closed period; the scenario begins with {network.calendar.name(1)}"
        cause = empty if "ledger" in sheets else "is missing"
        problems.error(Place(entries.label), f"this required table {cause}")
    lines = ledger_lines(entries, chart, network, timeline, problems)
    return lines if len(lines) and None not in entries["period"] else None, tables


def _check_stock(stock: Table, network: Network, past: Past, problems: Problems) -> None:
    last = network.calendar.name(past.state.period)
    for row, (name, product, quantity) in enumerate(
        stock.zipped("facility", "product", "quantity")
    ):
        site = network.sites.names.index(name)
        if quantity and product not in np.array(network.goods.products)[network.sites.stores[site]]:
            cause = f"in the scenario {quoted(name)} cannot hold {quoted(product)}"
            problems.error(
                stock.place(row, "facility"),
                f"{cause}; give it a row in storage, or leave this one out",
            )
        elif quantity and not past.active[-1, site]:
            cause = f"{quoted(name)} holds stock, but by the projects was not in service in {last}"
            problems.error(stock.place(row, "facility"), cause)


def _check_sales(sales: Table, network: Network, ledger: pd.DataFrame, problems: Problems) -> None:
    """With no revenue in the ledger, sales that stop short would pass for a whole period."""
    through, calendar = len(ledger), network.calendar
    times = sales.zipped("period", "subperiod")
    rows = {when or network.subperiods: row for row, (k, when) in enumerate(times) if k == through}
    is_due = rows and network.market.demand[through - 1, max(rows) :].any()
    if is_due and ledger.loc[through, ["revenue", "operating_profit"]].isna().all():
        problems.error(
            sales.place(rows[max(rows)], "subperiod"),
            f"the sales of {calendar.name(through)} end with {calendar.subperiod_name(max(rows))}, "
            f"and {WHOLE}; if nothing was sold later, give the revenue in the ledger",
        )


def _check_flows(table: Table, flows: pd.DataFrame, network: Network, problems: Problems) -> None:
    lane = lanes_of(network, flows)
    for row in np.flatnonzero(lane == -2).tolist():
        problems.error(table.place(row, "product"), "this lane carries several things; name one")
    lacking = flows[lane == -1].drop_duplicates(["origin", "destination", "product"])
    names = {*network.node_names, *network.goods.items}
    for row, *ends, item in lacking[["origin", "destination", "product"]].itertuples():
        strange = [name for name in (*ends, item) if isinstance(name, str) and name not in names]
        hint = suggestion(strange[0], names) if strange else ""
        what = f" for {quoted(item)}" if isinstance(item, str) else ""
        cause = f"the scenario has no lane from {' to '.join(map(quoted, ends))}{what}"
        problems.warn(table.place(row), f"{cause}, so its flows are left out{hint}")
