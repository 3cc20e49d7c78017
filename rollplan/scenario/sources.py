"""A folder, workbook or YAML file to a `Source` of raw cells."""

import re
from collections.abc import Mapping
from pathlib import Path

from rollplan.scenario import limits
from rollplan.scenario.fields import match_word, squeezed
from rollplan.scenario.files.delimited import read_delimited
from rollplan.scenario.files.inline import source_from_mapping
from rollplan.scenario.files.text import decode, guess_code_page, unicode_encoding
from rollplan.scenario.files.yaml_text import parse_yaml
from rollplan.scenario.problems import Place, Problems, ScenarioError, nearest, quoted, refusal
from rollplan.scenario.schema import SCHEMAS
from rollplan.scenario.settings import FORMAT
from rollplan.scenario.sheet import Entry, Source, is_blank

YAML_SUFFIXES = (".yaml", ".yml")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def read_source(
    path: Path, problems: Problems, overrides: Mapping[str, Entry], prefix: str = ""
) -> Source:
    """`prefix` comes before file names in messages, to tell a base's files from its child's."""
    suffix = path.suffix.lower()
    if not path.exists():
        close = nearest(path.name, [other.name for other in _entries(path.parent)])
        hint = f"; did you mean {quoted(path.with_name(close))}?" if close else ""
        raise refusal(str(path), f"there is no such folder or file{hint}")
    if path.is_dir():
        return _read_folder(path, problems, overrides, prefix)
    if suffix in WORKBOOK_SUFFIXES:
        from rollplan.scenario.files.workbook import read_workbook_source

        return read_workbook_source(path, prefix + path.name, problems)
    if suffix not in YAML_SUFFIXES:
        advice = "give the folder that holds it" if suffix in TABLE_SUFFIXES else "save it as one"
        raise refusal(str(path), f"a scenario is a folder, a .xlsx or a .yaml file; {advice}")
    if path.stem.lower() == "scenario":
        return _read_folder(path.parent, problems, overrides, prefix, path)
    return _read_yaml(path, prefix + path.name, problems, overrides)


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, but for hidden files and Excel's lock files."""
    try:
        return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
    except OSError:
        return []


def _stated_encoding(*settings: Mapping[str, Entry]) -> str | None:
    entry = next((found["encoding"] for found in settings if "encoding" in found), None)
    return str(entry.value) if entry and entry.value else None


def _read_yaml(
    path: Path, label: str, problems: Problems, overrides: Mapping[str, Entry]
) -> Source:
    data = limits.read_bytes(path, label)
    own = re.search(rb"^encoding: *([\w-]+)", data, re.MULTILINE)
    stated = _stated_encoding(overrides) or (own[1].decode() if own else None)
    content = parse_yaml(decode(data, label, problems, stated), label)
    if not isinstance(content, Mapping):
        raise refusal(label, "it should hold settings, one a line, such as periods: 5")
    return source_from_mapping(content, label, path.stem, problems)


def _read_folder(
    folder: Path,
    problems: Problems,
    overrides: Mapping[str, Entry],
    prefix: str,
    settings_file: Path | None = None,
) -> Source:
    entries = _entries(folder)
    found = [p for p in entries if p.name.lower() in ("scenario.yaml", "scenario.yml")]
    if not settings_file and len(found) != 1:
        whole = [p for p in entries if p.suffix.lower() in (*WORKBOOK_SUFFIXES, *YAML_SUFFIXES)]
        if len(whole) == 1 and not any(p.suffix.lower() == ".csv" for p in entries):
            return read_source(whole[0], problems, overrides, prefix)
        raise refusal(str(folder), "a scenario folder needs exactly one scenario.yaml")
    settings_file = settings_file or found[0]
    source = _read_yaml(settings_file, prefix + settings_file.name, problems, overrides)
    source.name, source.table_label = folder.resolve().name, prefix + "{}.csv"
    files = [p for p in entries if p.suffix.lower() in TABLE_SUFFIXES]
    labels = {
        prefix + p.name: p for p in files if p.suffix != ".txt" or match_word(p.stem, SCHEMAS)
    }
    for path in entries:
        if path.suffix.lower() in (*WORKBOOK_SUFFIXES, ".xls") and match_word(path.stem, SCHEMAS):
            problems.warn(Place(prefix + path.name), "not read: a folder's tables are CSV files")
    contents = {}
    for name, label in assign_tables(
        {k: p.stem for k, p in labels.items()}, source, problems
    ).items():
        source.sheets[name] = None
        try:
            contents[name] = label, limits.read_bytes(labels[label], label)
        except ScenarioError as error:
            problems.absorb(error)
    # One guess for all the files keeps their names alike.
    legacy = b"\n".join(data for _, data in contents.values() if not unicode_encoding(data))
    guess = guess_code_page(legacy) if legacy else None
    for name, (label, data) in contents.items():
        try:
            text = decode(
                data, label, problems, _stated_encoding(overrides, source.settings), guess
            )
            if not text.strip():
                problems.warn(Place(label), "the file is empty")
            source.sheets[name] = read_delimited(text, label, SCHEMAS[name])
        except ScenarioError as error:
            problems.absorb(error)
    return source


def assign_tables(titles: Mapping[str, str], source: Source, problems: Problems) -> dict[str, str]:
    """The label of the file or sheet that holds each table, given each label's title."""
    assigned: dict[str, str] = {}
    for label, title in titles.items():
        if (name := match_word(title, SCHEMAS)) in assigned or name in source.sheets:
            other = assigned.get(str(name), source.label)
            problems.error(Place(label), f"the {name} table is also given in {other}; keep one")
        elif name:
            assigned[name] = label
    for label, title in titles.items():
        if match_word(title, SCHEMAS):
            continue
        absent = [name for name in SCHEMAS if name not in assigned and name not in source.sheets]
        starts = [name for name in absent if squeezed(title).startswith(squeezed(name))]
        close = nearest(title, absent, 0.8) or (starts[0] if starts else None)
        if close and not nearest(title, assigned, 0.85):
            source.sheets[close] = None
            problems.error(Place(label), f"unknown table; did you mean {quoted(close)}?")
        else:
            problems.warn(Place(label), "not read, since no table has this name")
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
