"""A folder, workbook or YAML file to a `Source` of raw cells."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rollplan.scenario.reading.mapping import source_from_mapping
from rollplan.scenario.reading.own_files import Part, parts_of
from rollplan.scenario.reading.source import NOT_READ, Source, assign_tables
from rollplan.scenario.reading.table_files import TableFiles, entries_of
from rollplan.scenario.reading.workbook import read_workbook_settings
from rollplan.scenario.settings import TABLES
from rollplan.sheets import limits
from rollplan.sheets.cells import OTHER_FORMATS, WORKBOOK_SUFFIXES, Entry, refuse_other_formats
from rollplan.sheets.columns import match_word
from rollplan.sheets.encoding import decode
from rollplan.sheets.problems import Place, Problems, nearest, quoted, refusal
from rollplan.sheets.schema import Catalogue
from rollplan.sheets.yaml_text import parse_yaml

YAML_SUFFIXES = (".yaml", ".yml")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_ABOUT = re.compile(r"read\W?me|notes|license|books(\W.*)?", re.IGNORECASE)  # beside the tables
_WHAT_IS = {"scenario": "a scenario is", "books": "books are"}


def read_source(
    path: Path,
    catalogue: Catalogue,
    problems: Problems,
    overrides: Mapping[str, Entry],
    prefix: str = "",
) -> Source:
    """`prefix` comes before file names in messages, to tell a base's files from its child's."""
    suffix = path.suffix.lower()
    if not path.exists():
        close = nearest(path.name, [other.name for other in entries_of(path.parent)])
        hint = f"; did you mean {quoted(path.with_name(close))}?" if close else ""
        raise refusal(str(path), f"there is no such folder or file{hint}")
    if path.is_dir():
        return _read_folder(path, catalogue, problems, overrides, prefix)
    if suffix in WORKBOOK_SUFFIXES:
        return _read_workbook(path, catalogue, problems, overrides, prefix)
    refuse_other_formats(path, str(path))
    if suffix not in YAML_SUFFIXES:
        advice = "give the folder that holds it" if suffix in TABLE_SUFFIXES else "save it as one"
        raise refusal(
            str(path), f"{_WHAT_IS[catalogue.name]} a folder, a .xlsx or a .yaml file; {advice}"
        )
    if path.stem.lower() == catalogue.name and catalogue.needs_settings:
        return _read_folder(path.parent, catalogue, problems, overrides, prefix, path)
    source = _read_yaml(path, catalogue, prefix + path.name, problems, overrides)
    read_named_files(source, path.parent, problems, overrides, prefix)
    return source


def read_named_files(
    source: Source,
    folder: Path,
    problems: Problems,
    overrides: Mapping[str, Entry],
    prefix: str = "",
) -> None:
    """Add the tables that the setting `tables` names."""
    files = TableFiles(folder, prefix, _stated_encoding(overrides, source.settings), problems)
    files.read_into(source, _named(source, overrides, problems))
    files.unread_sheets()


def _named(
    source: Source, overrides: Mapping[str, Entry], problems: Problems
) -> dict[str, list[Part] | None]:
    named = parts_of(source.settings.get(TABLES), source.catalogue, problems)
    named |= parts_of(overrides.get(TABLES), source.catalogue, problems)
    for table in named.keys() & source.sheets.keys():
        problems.error(Place(source.label), f"the {table} table is also named in tables; keep one")
    return named


def _placed(
    named: Mapping[str, list[Part] | None], usual: Mapping[str, Part], problems: Problems
) -> dict[str, list[Part] | None]:
    """The parts that `tables` names, and the file or sheet that has a table's own name."""
    placed: dict[str, list[Part] | None] = {table: [part] for table, part in usual.items()}
    for table, parts in named.items():
        own = usual.get(table)
        if own and parts and all(part.file or part.sheet for part in parts):
            problems.warn(own.place, f"not read, since tables names another source of {table}")
        placed[table] = parts and [
            replace(part, file=own.file, sheet=part.sheet or own.sheet)
            if own and not part.file
            else part
            for part in parts
        ]
    return placed


def _read_workbook(
    path: Path,
    catalogue: Catalogue,
    problems: Problems,
    overrides: Mapping[str, Entry],
    prefix: str,
) -> Source:
    files = TableFiles(path.parent, prefix, None, problems)
    book = files.book(path, prefix + path.name)
    source, titles = read_workbook_settings(book, catalogue, path.stem, problems)
    files.encoding = _stated_encoding(overrides, source.settings)
    named = _named(source, overrides, problems)
    for parts in filter(None, named.values()):
        for at, part in enumerate(parts):
            if part.file and not part.sheet and match_word(part.file, titles):
                parts[at] = replace(part, file=path.name, sheet=part.file)
            elif part.sheet and not part.file:
                parts[at] = replace(part, file=path.name)
    used = [p.sheet for parts in named.values() for p in parts or () if p.file == path.name]
    labels = {book.sheet_label(t): t for t in titles if not match_word(t, filter(None, used))}
    usual = {
        table: Part(catalogue.schemas[table], Place(label), path.name, labels[label])
        for table, label in assign_tables(labels, source, problems, named).items()
    }
    files.read_into(source, _placed(named, usual, problems))
    files.unread_sheets(path)
    return source


def _stated_encoding(*settings: Mapping[str, Entry]) -> str | None:
    entry = next((found["encoding"] for found in settings if "encoding" in found), None)
    return str(entry.value) if entry and entry.value else None


def _read_yaml(
    path: Path, catalogue: Catalogue, label: str, problems: Problems, overrides: Mapping[str, Entry]
) -> Source:
    data = limits.read_bytes(path, label)
    own = re.search(rb"^encoding: *([\w-]+)", data, re.MULTILINE)
    stated = _stated_encoding(overrides) or (own[1].decode() if own else None)
    content = parse_yaml(decode(data, label, problems, stated), label)
    if not isinstance(content, Mapping):
        example = "settings, one a line, such as periods: 5"
        raise refusal(label, f"it should hold {example if catalogue.needs_settings else 'tables'}")
    return source_from_mapping(content, catalogue, label, path.stem, problems)


def settings_files(catalogue: Catalogue) -> list[str]:
    return [catalogue.name + suffix for suffix in YAML_SUFFIXES]


def _read_folder(
    folder: Path,
    catalogue: Catalogue,
    problems: Problems,
    overrides: Mapping[str, Entry],
    prefix: str,
    settings_file: Path | None = None,
) -> Source:
    entries = entries_of(folder)
    found = [p for p in entries if p.name.lower() in settings_files(catalogue)]
    if not settings_file and len(found) != 1:
        whole = [p for p in entries if p.suffix.lower() in (*WORKBOOK_SUFFIXES, *YAML_SUFFIXES)]
        has_tables = any(p.suffix.lower() == ".csv" or catalogue.match(p.stem) for p in entries)
        if len(whole) == 1 and not has_tables:
            return read_source(whole[0], catalogue, problems, overrides, prefix)
        if (
            not found
            and len(others := [p for p in entries if p.suffix.lower() in OTHER_FORMATS])
            == len(entries)
            == 1
        ):
            refuse_other_formats(others[0], str(others[0]))
        if found or catalogue.needs_settings:
            name = catalogue.name
            raise refusal(str(folder), f"a {name} folder needs exactly one {name}.yaml")
    source = Source(catalogue, str(folder), "")
    if settings_file := settings_file or next(iter(found), None):
        label = prefix + settings_file.name
        source = _read_yaml(settings_file, catalogue, label, problems, overrides)
    source.name, source.table_label = folder.resolve().name, prefix + "{}.csv"
    files = TableFiles(folder, prefix, _stated_encoding(overrides, source.settings), problems)
    named = _named(source, overrides, problems)
    used = {files.path(part) for parts in named.values() for part in parts or () if part.file}
    unused = [p for p in entries if p.is_file() and p != settings_file and p not in used]
    labels = {prefix + p.name: p for p in _table_files(unused, catalogue, prefix, problems)}
    titles = {label: path.stem for label, path in labels.items()}
    usual = {
        table: Part(catalogue.schemas[table], Place(label), labels[label].name)
        for table, label in assign_tables(titles, source, problems, named).items()
    }
    files.read_into(source, _placed(named, usual, problems))
    files.unread_sheets()
    return source


def _table_files(
    paths: list[Path], catalogue: Catalogue, prefix: str, problems: Problems
) -> list[Path]:
    """Those that may hold a table. Text comes before a workbook, and that before other formats."""
    kinds = (TABLE_SUFFIXES, WORKBOOK_SUFFIXES, OTHER_FORMATS)
    ranks = {p: n for p in paths for n, kind in enumerate(kinds) if p.suffix.lower() in kind}
    kept = []
    for path in paths:
        table, place = catalogue.match(path.stem), Place(prefix + path.name)
        rivals = [p for p in ranks if table and catalogue.match(p.stem) == table]
        first = min(rivals, key=lambda rival: ranks[rival], default=path)
        if path in ranks and ranks[first] < ranks[path]:
            problems.warn(place, f"not read, since {first.name} holds this table")
        elif table and path not in ranks:
            problems.warn(place, "not read: a table is a CSV file or a .xlsx workbook")
        elif table or path.suffix.lower() in (".csv", ".tsv"):
            kept.append(path)
        elif path in ranks and not _ABOUT.fullmatch(path.stem):
            problems.warn(place, NOT_READ)
    return kept
