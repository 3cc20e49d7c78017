"""A scenario on its way to being checked: read, laid over its base, overridden and scaled."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path

from rollplan.scenario import size_limits
from rollplan.scenario.horizon import (
    LABELS,
    check_same_calendar,
    fit_labels,
    spread_by_period,
    timeline_of,
)
from rollplan.scenario.reading.confinement import named_path
from rollplan.scenario.reading.files import read_source
from rollplan.scenario.reading.mapping import source_from_mapping
from rollplan.scenario.reading.orientation import oriented
from rollplan.scenario.reading.source import Source, check_format
from rollplan.scenario.scaling import apply_scales
from rollplan.scenario.schema import SCENARIO, SCHEMAS, schema_with
from rollplan.scenario.settings import KEYS, SETTINGS, add_entry, read_entries
from rollplan.scenario.time_basis import in_scenario_basis
from rollplan.sheets import limits
from rollplan.sheets.cells import Entry, is_blank
from rollplan.sheets.columns import match_word
from rollplan.sheets.numbers import MARK_NAMES, NumberStyle, looks_numeric, marks_shown
from rollplan.sheets.parsing import parse_sheets
from rollplan.sheets.problems import Place, Problems, quoted, refusal, suggestion
from rollplan.sheets.table import Table, Tables, stacked
from rollplan.sheets.timeline import label_key
from rollplan.sheets.values import Context

_FIRST = ("extends", *LABELS)


@dataclass(eq=False)
class Unchecked:
    label: str
    table_label: str
    settings: dict[str, Entry]
    tables: dict[str, Table]
    context: Context


def entries_from(
    values: Mapping[str, object] | None, label: str, problems: Problems
) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for key, value in (values or {}).items():
        add_entry(entries, str(key), value, Place(label), problems)
    return entries


def read_unchecked(
    path: Path,
    problems: Problems,
    overrides: Mapping[str, Entry],
    children: tuple[Path, ...] = (),
    prefix: str = "",
) -> Unchecked:
    source = read_source(path, SCENARIO, problems, overrides, prefix)
    folder = path if path.is_dir() else path.parent
    return unchecked_from(source, folder, problems, overrides, (*children, path.resolve()))


def unchecked_from(
    source: Source,
    folder: Path,
    problems: Problems,
    overrides: Mapping[str, Entry],
    chain: tuple[Path, ...] = (),
) -> Unchecked:
    check_format(source)
    context = Context(problems)
    stated = {key: entry for key, entry in source.settings.items() if not is_blank(entry.value)}
    mark = decimal_mark({**stated, **overrides})

    def read(is_wanted: Callable[[str], bool]) -> tuple[dict[str, Entry], dict[str, Entry]]:
        # Labels outlast a count that overrides theirs, so the horizon is read even then.
        own = {k: e for k, e in stated.items() if is_wanted(k) and _is_kept(k, e, overrides)}
        wanted = {key: entry for key, entry in overrides.items() if is_wanted(key)}
        return (
            read_entries(own, _settings_style(source, mark), context),
            read_entries(wanted, NumberStyle(point_is_usual=True), context),
        )

    # The calendar comes first, since a unit such as `a month` is read by it.
    own, given = read(lambda key: key in _FIRST)
    base = _read_base(own | given, folder, problems, chain)
    settings = {k: e for k, e in base.settings.items() if k in SETTINGS} if base else {}
    settings |= {"name": Entry(source.name, Place(source.label))} | own | given
    fit_labels(settings, problems)
    context.timeline = timeline_of(settings)
    if base:
        check_same_calendar(base.context.timeline, context.timeline, settings, problems)
        context.claims.after(base.context.claims)
    own, given = read(lambda key: key not in _FIRST)
    scales = [(k, e) for found in (own, given) for k, e in found.items() if k not in KEYS]
    settings |= own | given
    replaced = _replaced_tables(settings, problems)
    inherited = {n: t for n, t in base.tables.items() if n not in replaced} if base else {}
    if base and _is_per_period(base.settings) != _is_per_period(settings) and inherited:
        problems.warn(settings["quantities_per"].place, "this applies to the base's figures too")
    tables = _own_tables(source, inherited, context, mark, _is_per_period(settings))
    tables |= {name: _overlaid(table, tables.get(name)) for name, table in inherited.items()}
    _warn_of_a_new_start(stated, settings, tables, context)
    spread_by_period(settings, context.timeline, problems)
    currency = settings["currency"].value if "currency" in settings else None
    context.claims.check(str(currency or ""), problems)
    apply_scales(scales, settings, tables, problems)
    return Unchecked(source.label, source.table_label, settings, tables, context)


def change_tables(
    unchecked: Unchecked, whole: Mapping[str, object], rows: Mapping[str, object]
) -> None:
    """As a scenario that extends this one would, with the `whole` tables under `replace`."""
    problems, per_period = unchecked.context.problems, _is_per_period(unchecked.settings)
    for changes, is_whole in ((whole, True), (rows, False)):
        if not isinstance(changes, Mapping):
            raise refusal("variant", "give each table under its name, as in {'demand': table}")
        given = {}
        for title, table in changes.items():
            if not (name := SCENARIO.match(title)):
                problems.error(
                    Place("variant"),
                    f"unknown table {quoted(title)}{suggestion(str(title), SCHEMAS)}",
                )
                continue
            if is_whole:
                unchecked.tables.pop(name, None)
            if table is not None:
                given[name] = [table] if isinstance(table, Mapping) and not is_whole else table
        source = source_from_mapping(given, SCENARIO, "variant", "", problems)
        own = _own_tables(source, unchecked.tables, unchecked.context, None, per_period)
        for name, read in own.items():
            base = unchecked.tables.get(name)
            unchecked.tables[name] = _overlaid(base, read) if base else read
    currency = unchecked.settings["currency"].value if "currency" in unchecked.settings else None
    unchecked.context.claims.check(str(currency or ""), problems)


def _warn_of_a_new_start(
    stated: Mapping[str, Entry], settings: Mapping[str, Entry], tables: Tables, context: Context
) -> None:
    """What counts from the first period moves with it, when an override names another."""
    own = {key: entry for key, entry in stated.items() if key == "periods"}
    before = timeline_of(read_entries(own, NumberStyle(), Context(Problems()))).period_labels[:1]
    now = context.timeline.period_labels[:1]
    if not (before and now) or label_key(before[0]) == label_key(now[0]):
        return
    value = {key: entry.value for key, entry in settings.items()}
    moved = {
        "growth": "demand" in tables and any(tables["demand"]["growth"]),
        "cost_inflation": value.get("cost_inflation"),
        "the list investment": isinstance(value.get("investment"), tuple) and value["investment"],
    }
    what = ", ".join([*(name for name, has in moved.items() if has), "any period given by number"])
    context.problems.warn(
        settings["periods"].place,
        f"the first period is now {now[0]}, not {before[0]}, and these count from it: {what}",
    )


def _is_kept(key: str, entry: Entry, overrides: Mapping[str, Entry]) -> bool:
    is_count = looks_numeric(entry.value)
    return key not in overrides or (
        key in LABELS and not is_count and looks_numeric(overrides[key].value)
    )


def _is_per_period(settings: Mapping[str, Entry]) -> bool:
    return "quantities_per" in settings and settings["quantities_per"].value == "period"


def _own_tables(
    source: Source, inherited: Tables, context: Context, mark: str | None, per_period: bool
) -> dict[str, Table]:
    def parsed(names: Iterable[str], footprints: tuple[str, ...], within: Context) -> list[Table]:
        sheets = ((name, sheet) for name in names for sheet in source.sheets[name] or (None,))
        return parse_sheets([(schema_with(n, footprints), s) for n, s in sheets], within, mark)

    # Footprints name columns of the other tables, so their names are looked at first.
    counted = parsed(
        {"footprints"} & set(source.sheets), (), Context(Problems(), copy(context.timeline))
    )
    counted += [inherited["footprints"]] if "footprints" in inherited else []
    named = (name for table in counted for name in table["footprint"] if isinstance(name, str))
    parts: dict[str, list[Table]] = {}
    for table in parsed(source.sheets, tuple(dict.fromkeys(named)), context):
        parts.setdefault(table.schema.name, []).append(table)
    others = {name: stacked(found) for name, found in parts.items()}
    if any(t.times_a_period or t.schema.matrix for found in parts.values() for t in found):
        others |= {name: _overlaid(table, others.get(name)) for name, table in inherited.items()}
    subperiods, problems = context.timeline.subperiods or 1, context.problems
    for name, found in parts.items():
        for table in found if name == "demand" and subperiods > 1 and not per_period else ():
            _warn_of_columns_by_period(table, subperiods, problems)
        found[:] = [in_scenario_basis(t, others, subperiods, per_period, problems) for t in found]
        if name == "lanes":
            found[:] = [oriented(table, others, problems) for table in found]
        limits.check_table_size(found[0].label, sum(map(len, found)), 0)
    return {name: stacked(found) for name, found in parts.items()}


def _warn_of_columns_by_period(demand: Table, subperiods: int, problems: Problems) -> None:
    rows = zip(demand.places, demand["subperiod"], strict=True)
    if not demand.times_a_period and any(place.column and not when for place, when in rows):
        problems.warn(
            Place(demand.label),
            f"a value under a period is the demand of each of its {subperiods} subperiods, not "
            "the period's total; for totals, set quantities_per: period",
        )


def decimal_mark(entries: Mapping[str, Entry]) -> str | None:
    value = entries["decimal_mark"].value if "decimal_mark" in entries else None
    return next((mark for mark, name in MARK_NAMES.items() if match_word(value, [name])), None)


def _settings_style(source: Source, mark: str | None) -> NumberStyle:
    numeric = [e.value for key, e in source.settings.items() if key in KEYS and KEYS[key].is_number]
    lists = (list(v.values()) if isinstance(v, dict) else v for v in numeric)
    shown = marks_shown([c for v in lists for c in (v if isinstance(v, list) else [v])])
    return NumberStyle(
        shown.copy().pop() if len(shown) == 1 else mark,
        point_is_usual=source.point_is_usual and "," not in (*shown, mark),
    )


def _read_base(
    settings: Mapping[str, Entry], folder: Path, problems: Problems, chain: tuple[Path, ...]
) -> Unchecked | None:
    entry = settings.get("extends")
    if not entry or not entry.value:
        return None
    written = str(entry.value).replace("\\", "/")
    path = named_path(folder, written, entry.place)
    if not path.exists():
        raise refusal(entry.place, f"there is no scenario at {quoted(written)}, seen from {folder}")
    if path.resolve() in chain:
        circle = " extends ".join(link.name for link in (*chain, path.resolve()))
        raise refusal(entry.place, f"scenarios extend each other in a circle: {circle}")
    if len(chain) > size_limits.EXTENDS_DEPTH:
        raise refusal(entry.place, f"more bases than the limit of {size_limits.EXTENDS_DEPTH}")
    prefix = f"{path.resolve().name}/" if path.is_dir() else written.removesuffix(path.name)
    return read_unchecked(path, problems, {}, chain, prefix)


def _replaced_tables(settings: Mapping[str, Entry], problems: Problems) -> set[str | None]:
    entry = settings.get("replace")
    titles = entry.value if entry and isinstance(entry.value, tuple) else ()
    for title in titles:
        if entry and not SCENARIO.match(title):
            problems.error(
                entry.place, f"unknown table {quoted(title)}{suggestion(str(title), SCHEMAS)}"
            )
    return {SCENARIO.match(title) for title in titles}


def _overlaid(base: Table, changes: Table | None) -> Table:
    """A row with a base row's key changes the cells that it fills; any other row is added."""
    if changes is None:
        return base
    names = list({**base.cells, **changes.cells})
    cells: dict[str, list[object]] = {name: list(base[name]) for name in names}
    given = {name: changes[name] for name in names}
    places = list(base.places)
    rows = {key: row for row, key in enumerate(base.zipped(*base.schema.key))}
    for row, key in enumerate(changes.zipped(*base.schema.key)):
        target = rows.pop(key, len(places))  # popped, so that a repeated row shows as a duplicate
        if target == len(places):
            places.append(changes.places[row])
            for values in cells.values():
                values.append(None)
        places[target] = changes.places[row]
        for name, column in given.items():
            if column[row] is not None:
                cells[name][target] = column[row]
    merged = {name: tuple(column) for name, column in cells.items()}
    complete = base.complete and changes.complete
    schema = schema_with(
        base.schema.name, tuple(dict.fromkeys(base.schema.further + changes.schema.further))
    )
    return Table(schema, changes.label, merged, tuple(places), complete)
