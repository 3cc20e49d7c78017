"""A checked scenario, and the ways to get one."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from rollplan.model.network import Network
from rollplan.scenario.arrays.network import Actuals, make_actuals, make_network
from rollplan.scenario.checks.advice import advise
from rollplan.scenario.checks.decisions import check_decisions, decisions_for_design
from rollplan.scenario.checks.factory import check_dutiable_values, check_factory
from rollplan.scenario.checks.futures import probabilities
from rollplan.scenario.checks.money import check_money
from rollplan.scenario.checks.routes import check_routes
from rollplan.scenario.checks.rows import check_tables
from rollplan.scenario.checks.site_limits import check_site_limits
from rollplan.scenario.horizon import check_same_calendar, fit_labels, spread_by_period, timeline_of
from rollplan.scenario.lent_tables import lend, settle
from rollplan.scenario.reading.files import read_named_files
from rollplan.scenario.reading.implied import with_implied
from rollplan.scenario.reading.inheritance import (
    Unchecked,
    change_tables,
    entries_from,
    read_unchecked,
    unchecked_from,
)
from rollplan.scenario.reading.mapping import source_from_mapping
from rollplan.scenario.reading.source import NOT_READ
from rollplan.scenario.rows import Event
from rollplan.scenario.scaling import apply_scales
from rollplan.scenario.schema import DESIGN, SCENARIO, SCHEMAS
from rollplan.scenario.settings import (
    KEYS,
    SETTINGS,
    TABLES,
    Settings,
    make_settings,
    read_entries,
    stated,
)
from rollplan.scenario.time_basis import per_subperiod
from rollplan.sheets.cells import Entry
from rollplan.sheets.numbers import NumberStyle
from rollplan.sheets.parsing import require_cells
from rollplan.sheets.problems import Place, Problems, by_weight, refusal
from rollplan.sheets.single_table import TableLike, parse_table
from rollplan.sheets.table import Table, Tables
from rollplan.sheets.values import Context

# A table that is otherwise required may be absent beside this one.
_STANDS_IN = {"lanes": "lane_rates", "facilities": "supply"}


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Settings and tables that passed every check. A change makes a new scenario."""

    settings: Settings
    network: Network  # the forecast: all that a planner may know
    actuals: Actuals
    events: tuple[Event, ...]
    _tables: Tables  # as typed
    _complete: Tables  # with those that follow from them
    _reading_warnings: tuple[str, ...] = ()
    _interpretations: tuple[str, ...] = ()  # how the files were understood

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def futures(self) -> dict[str, float]:
        """The probability of each named future."""
        return probabilities(self._tables["futures"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A copy of each table that has rows. `variant` makes a scenario with an edited one."""
        return lend(
            self, {name: table.frame() for name, table in self._tables.items() if len(table)}
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading, and what may make a plan empty or odd."""
        advice = advise(self.network, self.actuals, self._complete)
        return by_weight((*self._reading_warnings, *advice))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content, whatever form it came in. Notes do not count."""
        content: dict[str, Any] = {"settings": stated(self.settings)}
        for name, table in self._tables.items():
            for title, column in table.schema.columns.items():
                if any(cell != column.default for cell in table.filled(title)):
                    content[f"{name}.{title}"] = table.filled(title)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def variant(
        self,
        *,
        settings: Mapping[str, object] | None = None,
        scale: Mapping[str, float] | None = None,
        tables: Mapping[str, object] | None = None,
        rows: Mapping[str, object] | None = None,
    ) -> "Scenario":
        """A checked copy with other settings or tables, or with columns or settings multiplied.

        For example `variant(settings={"tax_rate": 0.3}, scale={"demand.quantity": 1.2})`.
        `tables` replaces whole tables, and None removes one. Each of `rows` changes the cells that
        it fills in the row with its key, or is added: `rows={"facilities": [{"facility": "Brno
        plant", "opening_cost": 1.5e6}]}`.
        """
        unchecked = self._unchecked(problems := Problems())
        raw = entries_from(settings, "variant", problems)
        raw |= entries_from({"scale": scale or {}}, "variant", problems)
        changes = read_entries(raw, NumberStyle(point_is_usual=True), unchecked.context)
        unchecked.settings |= {key: entry for key, entry in changes.items() if key in SETTINGS}
        fit_labels(unchecked.settings, problems)
        timeline = timeline_of(unchecked.settings)
        check_same_calendar(unchecked.context.timeline, timeline, unchecked.settings, problems)
        spread_by_period(unchecked.settings, timeline, problems)
        for key in raw.keys() & {*KEYS, TABLES} - SETTINGS.keys():
            problems.error(raw[key].place, "it applies only while files are read")
        change_tables(unchecked, {} if tables is None else tables, {} if rows is None else rows)
        scales = [(key, entry) for key, entry in changes.items() if key not in KEYS]
        apply_scales(scales, unchecked.settings, unchecked.tables, problems)
        return _finish(unchecked, problems, self._reading_warnings)

    def with_design(self, design: TableLike) -> "Scenario":
        """A copy whose decisions force exactly this design: a plan's `design` or its design.csv."""
        unchecked = self._unchecked(problems := Problems())
        table = parse_table(design, DESIGN, unchecked.context)
        unchecked.tables["decisions"] = decisions_for_design(
            table, self._complete, self.network, problems
        )
        problems.raise_errors()
        return _finish(unchecked, problems, self._reading_warnings)

    def _unchecked(self, problems: Problems) -> Unchecked:
        settings = {
            key: Entry(
                tuple(value) if isinstance(value, list) else value, Place(self.name, setting=key)
            )
            for key, value in stated(self.settings).items()
        }
        return Unchecked(
            self.name, "{}", settings, dict(self._tables), Context(problems, timeline_of(settings))
        )

    def __repr__(self) -> str:
        network = self.network
        return (
            f"<Scenario {self.name!r}: {network.periods} periods of {network.subperiods}, "
            f"{network.site_count} sites, {len(network.market.customers)} customers, "
            f"{len(network.goods.products)} products>"
        )


def load(path: str | PathLike[str], overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read a folder, a .xlsx workbook or a .yaml file. `overrides` replaces settings by dotted key.

    Raises an `InputError` that lists every error with its file, row, column and cause.
    """
    problems = Problems()
    entries = entries_from(overrides, "overrides", problems)
    try:
        unchecked = read_unchecked(Path(path).expanduser(), problems, entries)
    except OSError as error:
        raise refusal(str(path), f"cannot be read: {error.strerror}") from None
    return _finish(unchecked, problems)


def from_data(data: Mapping[str, Any]) -> Scenario:
    """Make a scenario from settings and tables, each table a list of rows or a DataFrame."""
    if not isinstance(data, Mapping):
        raise refusal("data", "a mapping of settings and tables is expected")
    problems = Problems()
    source = source_from_mapping(data, SCENARIO, "data", "scenario", problems)
    read_named_files(source, Path(), problems, {})
    return _finish(unchecked_from(source, Path(), problems, {}), problems)


def _finish(unchecked: Unchecked, problems: Problems, earlier: tuple[str, ...] = ()) -> Scenario:
    settle()
    settings = make_settings(unchecked.settings, unchecked.label, problems)
    typed = {}
    for name, schema in SCHEMAS.items():
        label = unchecked.table_label.format(name)
        table = unchecked.tables.get(name, Table(schema, label, {}))
        other = unchecked.tables.get(_STANDS_IN.get(name, ""))
        optional = schema.optional or (other is not None and (len(other) or not other.complete))
        if not optional and table.complete and not len(table):
            cause = "has no rows" if name in unchecked.tables else "is missing"
            unread = "".join(f"; {each}" for each in problems.warnings if each.endswith(NOT_READ))
            problems.error(Place(table.label), f"this required table {cause}{unread}")
            table = Table(schema, label, {}, complete=False)
        typed[name] = require_cells(table, problems)
    tables = with_implied(typed, problems)
    if settings:
        check_money(settings, unchecked.settings, tables, problems)
    check_tables(tables, settings, problems)
    check_factory(tables, problems)
    problems.raise_errors()
    assert settings is not None
    tables = per_subperiod(tables, settings)
    network = make_network(settings, tables, unchecked.label)
    for check in (check_decisions, check_site_limits, check_routes, check_dutiable_values):
        check(tables, network, problems)
    problems.raise_errors()
    events = tuple(
        Event(**{name: cell for name, cell in row.items() if name in Event.model_fields})
        for row in tables["events"].records()
    )
    actuals = make_actuals(tables["actuals"], network)
    warnings, notes = (*earlier, *problems.warnings), tuple(dict.fromkeys(problems.notes))
    return Scenario(settings, network, actuals, events, typed, tables, warnings, notes)
