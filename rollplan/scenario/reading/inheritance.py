"""A scenario on its way to being checked: read, laid over its base, overridden and scaled."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rollplan.scenario import size_limits
from rollplan.scenario.reading.files import read_source
from rollplan.scenario.reading.source import Source, check_format
from rollplan.scenario.scaling import apply_scales
from rollplan.scenario.schema import SCHEMAS, match_table
from rollplan.scenario.settings import KEYS, SETTINGS, add_entry, read_entries
from rollplan.sheets.cells import Entry, is_blank
from rollplan.sheets.columns import match_word
from rollplan.sheets.numbers import MARK_NAMES, NumberStyle, marks_shown
from rollplan.sheets.parsing import parse_sheets
from rollplan.sheets.problems import Place, Problems, quoted, refusal, suggestion
from rollplan.sheets.table import Table


@dataclass(eq=False)
class Unchecked:
    label: str
    table_label: str
    settings: dict[str, Entry]
    tables: dict[str, Table]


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
    source = read_source(path, problems, overrides, prefix)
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
    given = read_entries(overrides, NumberStyle(point_is_usual=True), problems)
    stated = {key: entry for key, entry in source.settings.items() if not is_blank(entry.value)}
    own = {key: entry for key, entry in stated.items() if key not in given}
    mark = _decimal_mark({**own, **given})
    settings = read_entries(own, _settings_style(source, mark), problems)
    settings.setdefault("name", Entry(source.name, Place(source.label)))
    scales = [(k, e) for found in (settings, given) for k, e in found.items() if k not in KEYS]
    settings |= given
    base = _read_base(settings, folder, problems, chain)
    inherited = {k: e for k, e in base.settings.items() if k in SETTINGS} if base else {}
    unchecked = Unchecked(source.label, source.table_label, inherited | settings, {})
    periods = unchecked.settings["periods"].value if "periods" in unchecked.settings else None
    unchecked.tables = parse_sheets(
        {SCHEMAS[name]: sheet for name, sheet in source.sheets.items()},
        problems,
        periods=periods if isinstance(periods, int) else None,
        decimal_mark=mark,
    )
    if base:
        replaced = _replaced_tables(settings, problems)
        for name, table in base.tables.items():
            if name not in replaced:
                unchecked.tables[name] = _overlaid(table, unchecked.tables.get(name))
    apply_scales(scales, unchecked.settings, unchecked.tables, problems)
    return unchecked


def _decimal_mark(entries: Mapping[str, Entry]) -> str | None:
    value = entries["decimal_mark"].value if "decimal_mark" in entries else None
    return next((mark for mark, name in MARK_NAMES.items() if match_word(value, [name])), None)


def _settings_style(source: Source, mark: str | None) -> NumberStyle:
    numeric = [e.value for key, e in source.settings.items() if key in KEYS and KEYS[key].is_number]
    shown = marks_shown(
        c for value in numeric for c in (value if isinstance(value, list) else [value])
    )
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
    path = folder / written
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
        if entry and not match_table(title):
            problems.error(
                entry.place, f"unknown table {quoted(title)}{suggestion(str(title), SCHEMAS)}"
            )
    return {match_table(title) for title in titles}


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
    return Table(base.schema, changes.label, merged, tuple(places), complete)
