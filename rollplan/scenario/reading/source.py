"""A scenario or books as they stand in their files, and which file or sheet holds which table."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from rollplan.scenario.settings import FORMAT
from rollplan.sheets.cells import Entry, Sheet, is_blank
from rollplan.sheets.columns import squeezed
from rollplan.sheets.problems import Place, Problems, nearest, quoted, refusal
from rollplan.sheets.schema import Catalogue

NOT_READ = "not read, since no table has this name; the setting tables can give it to one"


@dataclass(eq=False)
class Source:
    catalogue: Catalogue
    label: str
    name: str  # for a scenario that states none
    settings: dict[str, Entry] = field(default_factory=dict)  # by dotted key
    sheets: dict[str, list[Sheet] | None] = field(default_factory=dict)  # None where reading failed
    table_label: str = "{}"  # how messages name a table that is absent
    point_is_usual: bool = True  # of the settings


def assign_tables(
    titles: Mapping[str, str], source: Source, problems: Problems, named: Collection[str]
) -> dict[str, str]:
    """The label of the file or sheet that holds each table, given each label's title."""
    assigned: dict[str, str] = {}
    for label, title in titles.items():
        if (name := source.catalogue.match(title)) in assigned or name in source.sheets:
            other = assigned.get(str(name), source.label)
            problems.error(Place(label), f"the {name} table is also given in {other}; keep one")
        elif name:
            assigned[name] = label
    for label, title in titles.items():
        if source.catalogue.match(title):
            continue
        absent = [
            n for n in source.catalogue.schemas if n not in {*assigned, *source.sheets, *named}
        ]
        starts = [name for name in absent if squeezed(title).startswith(squeezed(name))]
        close = nearest(title, absent, 0.8) or (starts[0] if starts else None)
        if close and not nearest(title, assigned, 0.85):
            source.sheets[close] = None
            problems.error(Place(label), f"unknown table; did you mean {quoted(close)}?")
        else:
            problems.warn(Place(label), NOT_READ)
    return assigned


def check_format(source: Source) -> None:
    """A later format may mean anything, so nothing else is reported about it."""
    entry = source.settings.get("format")
    if entry and not is_blank(entry.value) and re.fullmatch(r"[2-9]|[1-9]\d+", str(entry.value)):
        raise refusal(
            entry.place,
            f"format {entry.value} is newer than format {FORMAT}, which this release reads; "
            "upgrade rollplan",
        )
