"""Multiplies a column or a setting, as a sweep does."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import ValidationError

from rollplan.model.arrays import share_of
from rollplan.scenario.schema import SCHEMAS
from rollplan.scenario.settings import SCALE, SETTINGS
from rollplan.sheets.cells import Entry
from rollplan.sheets.columns import match_word, squeezed
from rollplan.sheets.problems import Problems, quoted, suggestion
from rollplan.sheets.table import REFUSED, Table


def apply_scales(
    scales: Sequence[tuple[str, Entry]],
    settings: dict[str, Entry],
    tables: dict[str, Table],
    problems: Problems,
) -> None:
    """Each key is `scale.` and a target. The settings and tables are replaced in their dicts."""
    for key, entry in scales:
        _scale(settings, tables, key[len(SCALE) :], entry, problems)
    by_target = {squeezed(key[len(SCALE) :]): entry for key, entry in scales}
    demand = by_target.get("demandquantity")
    has_contracts = "demand" in tables and any(tables["demand"]["min_quantity"])
    if demand and has_contracts and "demandminquantity" not in by_target:
        _scale(settings, tables, "demand.min_quantity", demand, problems)
    if (
        demand
        and demand.value != 1
        and tables.get("actuals")
        and "actualsquantity" not in by_target
    ):
        problems.warn(
            demand.place, "the actuals stay as they are unless actuals.quantity is scaled"
        )


def _scale(
    settings: dict[str, Entry],
    tables: dict[str, Table],
    target: str,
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
    key = match_word(target, scalable)
    if key is None:
        problems.error(
            entry.place,
            f"{quoted(target)} cannot be scaled{suggestion(target, scalable, of_keywords=True)}",
        )
        return
    column, table = scalable[key], tables.get(key.partition(".")[0])
    values: list[object] = []
    if key in SETTINGS:
        old = settings[key].value if key in settings else column.default
        values = list(old) if isinstance(old, tuple) else [old]
    elif table:
        values = list(table.filled(column.name) if column.default else table[column.name])
    if not any(isinstance(value, float) for value in values):
        problems.error(entry.place, f"{key} has no values to scale")
        return
    scaled = [
        float(share_of(value, factor)) if isinstance(value, float) else None for value in values
    ]
    try:
        checked = column.validator.validate_python([scaled] if column.is_list else scaled)
    except ValidationError as error:
        cause = column.explain(error.errors()[0]).partition(";")[0]
        problems.error(entry.place, f"once {key} is scaled by {factor:g}, {cause}")
        return
    if key in SETTINGS:
        settings[key] = Entry(checked[0], entry.place)
    elif table:
        kept = tuple(
            old if old is REFUSED else new for old, new in zip(values, checked, strict=True)
        )
        tables[table.schema.name] = replace(table, cells={**table.cells, column.name: kept})
