"""What every setting and column means: the notes of a workbook, and the glossary page."""

from collections.abc import Iterator, Mapping

from rollplan.scenario.measures import time_basis_of, unit_of
from rollplan.scenario.schema import SCHEMAS
from rollplan.scenario.settings import SETTINGS, TYPED
from rollplan.sheets.columns import Column

_INTRODUCTION = """\
# Glossary

Every setting and column, as in the notes of `rollplan init my-case.xlsx`. Bold names are
required. "As quantities_per" is a subperiod, or [a period](scenario-format.md#totals-for-a-period).
"""


def _default(column: Column) -> str:
    value = column.default
    if value in (None, ()) or column.name in ("name", "factor"):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe(column: Column) -> str:
    """What it means, what it is measured in, and what holds if it is empty."""
    unit = ", ".join(filter(None, (unit_of(column), time_basis_of(column))))
    default = f"If empty: {_default(column)}" if _default(column) else "Optional"
    parts = (
        column.description,
        unit and f"Unit: {unit}",
        "Required" if column.required else default,
    )
    return ". ".join(filter(None, parts)) + "."


def _table(title: str, columns: Mapping[str, Column]) -> Iterator[str]:
    yield f"| {title} | Meaning | Unit | Time basis | If empty |"
    yield "|---|---|---|---|---|"
    for name, column in columns.items():
        shown = f"**`{name}`**" if column.required else f"`{name}`"
        cells = (
            shown,
            column.description,
            unit_of(column),
            time_basis_of(column),
            _default(column),
        )
        yield f"| {' | '.join(cells)} |"


def glossary() -> str:
    settings = {key: column for key, column in SETTINGS.items() if key in TYPED}
    lines = [_INTRODUCTION, "## Settings", "", *_table("Setting", settings)]
    for name, schema in SCHEMAS.items():
        about = f"{schema.row.__doc__} {'Optional.' if schema.optional else 'Required.'}"
        lines += ["", f"## {name}", "", about, "", *_table("Column", schema.columns)]
    return "\n".join(lines)
