"""The setting `tables`: the user's own files and sheets for a table, and their headers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from rollplan.sheets.cells import Entry, Sheet, is_blank
from rollplan.sheets.columns import as_text, match_word, squeezed
from rollplan.sheets.headers import header_position, heading_of, known_column, unit_in_header
from rollplan.sheets.problems import Place, Problems, ScenarioError, quoted, refusal, suggestion
from rollplan.sheets.schema import Catalogue, Schema
from rollplan.sheets.units import split_brackets

_KEYS = ("file", "sheet", "columns", "fill")
_PLURALS = (("files", "file"), ("sheets", "sheet"))
_LEFT_OUT = ("note", "notes", "ignore")


@dataclass(frozen=True)
class Part:
    """One file or sheet of a table."""

    table: Schema
    place: Place
    file: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # their header, and ours
    fill: Mapping[str, object] = field(default_factory=dict)  # for our columns, where it has none

    @property
    def schema(self) -> Schema:
        """The table's, but knowing their headers, so that their header row is found."""
        schema = self.table
        theirs = ((title, known_column(ours, schema)) for title, ours in self.columns.items())
        return replace(schema, synonyms=(*((t, n) for t, n in theirs if n), *schema.synonyms))


def parts_of(
    entry: Entry | None, catalogue: Catalogue, problems: Problems
) -> dict[str, list[Part] | None]:
    """By table; None where its entry was refused."""
    if not entry or is_blank(entry.value):
        return {}
    if not isinstance(entry.value, Mapping):
        problems.error(entry.place, "give each table its files, as in tables: {demand: sales.csv}")
        return {}
    found: dict[str, list[Part] | None] = {}
    for title, given in entry.value.items():
        row = getattr(entry.value, "lines", {}).get(title, entry.place.row)
        place = entry.place._replace(row=row, setting=f"tables.{title}")
        if not (table := catalogue.match(title)):
            problems.error(place, f"unknown table{suggestion(str(title), catalogue.schemas)}")
        elif table in found:
            problems.error(place, f"the {table} table is given twice")
        else:
            try:
                schema = catalogue.schemas[table]
                found[table] = [p for item in _listed(given) for p in _parts(schema, item, place)]
            except ScenarioError as error:
                found[table] = None
                problems.absorb(error)
    return found


def _listed(value: object) -> list[object]:
    return list(value) or [None] if isinstance(value, list | tuple) else [value]


def _parts(table: Schema, given: object, place: Place) -> Iterator[Part]:
    stated = {}
    for key, value in given.items() if isinstance(given, Mapping) else [("file", given)]:
        if not (name := match_word(key, _KEYS, _PLURALS)):
            raise refusal(
                place, f"unknown key {quoted(key)}{suggestion(str(key), _KEYS, of_keywords=True)}"
            )
        stated[name] = value
    columns = _columns(stated.get("columns") or {}, table, place)
    fill = _fill(stated.get("fill") or {}, table, place)
    for file in _listed(stated.get("file")):
        for sheet in _listed(stated.get("sheet")):
            if any(isinstance(name, Mapping | list) for name in (file, sheet)):
                raise refusal(place, "a file or a sheet is given by its name")
            if is_blank(file) and is_blank(sheet) and not columns and not fill:
                raise refusal(place, "name a file, a sheet or columns")
            names = (None if is_blank(name) else as_text(name) for name in (file, sheet))
            yield Part(table, place, next(names), next(names), columns, fill)


def _columns(given: object, schema: Schema, place: Place) -> dict[str, str]:
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise refusal(place, "columns pairs your headers with ours, as in {STORE: customer}")
    for theirs, ours in given.items():
        if not known_column(ours, schema) and not match_word(ours, _LEFT_OUT):
            hint = suggestion(ours, schema.columns, of_keywords=True)
            if name := known_column(theirs, schema):
                hint = f"; your header comes first, as in {{{ours}: {name}}}"
            raise refusal(place, f"{schema.name} has no column {quoted(ours)}{hint}")
    return {as_text(theirs): ours for theirs, ours in given.items()}


def _fill(given: object, schema: Schema, place: Place) -> dict[str, object]:
    if not isinstance(given, Mapping):
        raise refusal(place, "fill gives a column its value, as in {kind: plant}")
    for title in given:
        if not known_column(title, schema):
            hint = suggestion(str(title), schema.columns, of_keywords=True)
            raise refusal(place, f"{schema.name} has no column {quoted(title)}{hint}")
    return dict(given)


def with_our_headers(sheet: Sheet, part: Part, problems: Problems) -> Sheet:
    """A unit in their header stays with it, unless ours states one."""
    sheet = replace(sheet, fill=part.fill)
    if not part.columns or not sheet.rows:
        return sheet
    schema, at = part.table, header_position(sheet, part.schema)
    header = list(sheet.rows[at])
    titles = ["" if is_blank(cell) else as_text(cell) for cell in header]
    taken = {known_column(ours, schema) for ours in part.columns.values()} - {None}
    for position, title in enumerate(titles):
        if known_column(title, schema) in taken:
            header[position] = f"note {title}"
    for theirs, ours in part.columns.items():
        matches = [p for p, t in enumerate(titles) if squeezed(t) == squeezed(theirs)] or [
            p for p, t in enumerate(titles) if squeezed(split_brackets(t)[0]) == squeezed(theirs)
        ]
        if len(matches) != 1:
            cause = "several columns are" if matches else "no column is"
            raise refusal(
                Place(sheet.label, sheet.numbers[at]),
                f"{cause} headed {quoted(theirs)}, which the setting tables names"
                + suggestion(theirs, filter(None, titles)) * (not matches),
            )
        title, heading = titles[matches[0]], heading_of(ours, schema)
        if not heading:
            header[matches[0]] = f"note {title}"
        elif schema.columns[heading.name].time:  # Quarter says more than subperiod does
            header[matches[0]] = title if known_column(title, schema) == heading.name else ours
        else:
            header[matches[0]] = f"{heading.name} ({heading.unit or unit_in_header(title)})"
        problems.note(Place(sheet.label, None, title), f"read as {ours}")
    rows = [*sheet.rows[:at], header, *sheet.rows[at + 1 :]]
    return replace(sheet, rows=rows, is_mapped=True)
