"""A folder, workbook or YAML file to a `Source` of raw cells."""

import re
from collections.abc import Mapping
from pathlib import Path

from rollplan.scenario.reading.mapping import source_from_mapping
from rollplan.scenario.reading.source import Source, assign_tables
from rollplan.scenario.schema import SCHEMAS, match_table
from rollplan.sheets import limits
from rollplan.sheets.cells import WORKBOOK_SUFFIXES, Entry
from rollplan.sheets.delimited import read_delimited
from rollplan.sheets.encoding import decode, guess_code_page, unicode_encoding
from rollplan.sheets.problems import Place, Problems, ScenarioError, nearest, quoted, refusal
from rollplan.sheets.yaml_text import parse_yaml

YAML_SUFFIXES = (".yaml", ".yml")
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
        from rollplan.scenario.reading.workbook import read_workbook_source  # openpyxl is slow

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
    labels = {prefix + p.name: p for p in files if p.suffix != ".txt" or match_table(p.stem)}
    for path in entries:
        if path.suffix.lower() in (*WORKBOOK_SUFFIXES, ".xls") and match_table(path.stem):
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
