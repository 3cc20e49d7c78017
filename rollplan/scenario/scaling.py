"""Multiplies a setting, a column or some of its rows, as a sweep or a tornado does."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pydantic import ValidationError

from rollplan.model.arrays import share_of
from rollplan.scenario.schema import SCHEMAS
from rollplan.scenario.settings import OTHER_NAMES, SCALE, SETTINGS
from rollplan.sheets.cells import Entry
from rollplan.sheets.columns import match_word, squeezed
from rollplan.sheets.problems import Problems, quoted, suggestion
from rollplan.sheets.table import REFUSED, Table

DEMAND = "demand"  # the forecast and the actuals together
_TARGET = re.compile(r"(.*?)\s*(?:\[(.*)\])?\s*", re.DOTALL)  # such as supply.price[Tomato]


def apply_scales(
    scales: Sequence[tuple[str, Entry]],
    settings: dict[str, Entry],
    tables: dict[str, Table],
    problems: Problems,
) -> None:
    """Each key is `scale.` and a target. The settings and tables are replaced in their dicts."""
    targets = [(*_split(key[len(SCALE) :]), entry) for key, entry in scales]
    named = {squeezed(target) for target, _, _ in targets}
    for target, names, entry in targets:
        is_both = squeezed(target) == DEMAND
        _scale(settings, tables, "demand.quantity" if is_both else target, names, entry, problems)
        if not is_both and squeezed(target) != "demandquantity":
            continue
        following = ["demand.min_quantity"] * ("demandminquantity" not in named)
        for column in following + ["actuals.quantity"] * is_both:
            table, _, name = column.partition(".")
            cells = tables[table][name] if table in tables else ()
            if any(cells) and any(map(_both, cells, _rows_naming(tables[table], names))):
                _scale(settings, tables, column, names, entry, problems)
        has_actuals = tables.get("actuals") and "actualsquantity" not in named
        if has_actuals and entry.value != 1 and not is_both:
            problems.warn(
                entry.place, "the actuals stay as they are unless actuals.quantity is scaled"
            )


def _both(cell: object, is_named: bool) -> bool:
    return bool(cell) and is_named


def _split(target: str) -> tuple[str, str | None]:
    match = _TARGET.fullmatch(target)
    return (match[1], match[2] and match[2].strip()) if match else (target, None)


def _name_columns(table: Table) -> list[str]:
    return [name for name, column in table.schema.columns.items() if column.kind is str]


def _rows_naming(table: Table, names: str | None) -> list[bool]:
    """Those that hold the name, or else each of several between commas."""
    if names is None:
        return [True] * len(table)
    rows = [set(cells) for cells in zip(*map(table.__getitem__, _name_columns(table)), strict=True)]
    is_one = any(names in row for row in rows)
    wanted = {names} if is_one else {name.strip() for name in names.split(",")}
    return [wanted <= row for row in rows]


def _no_such_row(table: Table, names: str) -> str:
    cells = (cell for column in _name_columns(table) for cell in table[column])
    known = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
    unknown = [name for part in names.split(",") if (name := part.strip()) not in known]
    hint = suggestion(unknown[0], known) if unknown else ""
    return f"no row of {table.schema.name} names {quoted(names)}{hint}"


def _scale(
    settings: dict[str, Entry],
    tables: dict[str, Table],
    target: str,
    names: str | None,
    entry: Entry,
    problems: Problems,
) -> None:
    """Multiply a column (`demand.quantity`) or a setting (`investment`) by the entry's factor."""
    if not isinstance(factor := entry.value, float):
        return
    columns = {
        f"{name}.{column.name}": column
        for name, schema in (SCHEMAS | {name: t.schema for name, t in tables.items()}).items()
        for column in schema.columns.values()
    }
    scalable = {k: column for k, column in (columns | SETTINGS).items() if column.kind is float}
    key = match_word(target, [*scalable, *dict(OTHER_NAMES)])
    key = dict(OTHER_NAMES).get(key or "", key)
    if key is None or key not in scalable:
        alike = [k for k in scalable if squeezed(target) in map(squeezed, k.split("."))]
        hint = suggestion(target, [*scalable, DEMAND], of_keywords=True)
        hint = f"; choose from {', '.join(alike)}" if alike else hint
        return problems.error(entry.place, f"{quoted(target)} cannot be scaled{hint}")
    column, table = scalable[key], tables.get(key.partition(".")[0])
    values: list[object] = []
    is_named: list[bool] = []
    if key in SETTINGS:
        if names is not None:
            return problems.error(entry.place, f"{key} is a setting, and has no rows to choose")
        old = settings[key].value if key in settings else column.default
        values = list(old) if isinstance(old, tuple) else [old]
        is_named = [True] * len(values)
    elif table:
        values = list(table.filled(column.name) if column.default else table[column.name])
        if not any(is_named := _rows_naming(table, names)) and names is not None:
            return problems.error(entry.place, _no_such_row(table, names))
    cells = list(zip(values, is_named, strict=True))
    if not any(isinstance(value, float) and is_own for value, is_own in cells):
        rows = "" if names is None else f" in the rows of {quoted(names)}"
        return problems.error(entry.place, f"{key} has no values to scale{rows}")
    scaled = [
        float(share_of(value, factor if is_own else 1.0)) if isinstance(value, float) else None
        for value, is_own in cells
    ]
    try:
        checked = column.validator.validate_python([scaled] if column.is_list else scaled)
    except ValidationError as error:
        cause = column.explain(error.errors()[0]).partition(";")[0]
        return problems.error(entry.place, f"once {key} is scaled by {factor:g}, {cause}")
    if key in SETTINGS:
        settings[key] = Entry(checked[0], entry.place)
    elif table:
        kept = tuple(
            old if old is REFUSED else new for old, new in zip(values, checked, strict=True)
        )
        tables[table.schema.name] = replace(table, cells={**table.cells, column.name: kept})
