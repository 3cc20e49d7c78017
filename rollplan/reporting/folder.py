"""A results folder: written whole or not at all, and never over anything unasked."""

import itertools
import json
import os
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import Timeout

from rollplan.accounts.ledger import LATER_COLUMNS
from rollplan.errors import InputError, writing_to
from rollplan.reporting.document import report_html
from rollplan.reporting.results import FORMAT, Results, results_of
from rollplan.sheets.writing import read_csv, write_csv, write_workbook
from rollplan.studies.assembly import load_study
from rollplan.system.scratch import PREFIX, locked, move_all, recover, scratch_folder

SUMMARY, MANIFEST, REPORT, WORKBOOK = "summary.json", "manifest.json", "report.html", "results.xlsx"
STUDY_FILES = ("study.json", "runs.jsonl")  # the journal that a study resumes from
DEFAULT_PLACE = Path("results")


def fresh_folder(label: str) -> Path:
    """An unused place for results: results/LABEL, then LABEL-2 and so on."""
    stem = re.sub(r"[^\w]+", "-", label).strip("-").lower()[:80] or "run"
    return _unused(DEFAULT_PLACE, stem)


def _unused(home: Path, stem: str) -> Path:
    names = (stem if number == 1 else f"{stem}-{number}" for number in itertools.count(1))
    return next(home / name for name in names if not os.path.lexists(home / name))


def check_destination(folder: Path, *, overwrite: bool) -> None:
    """Refuse a place that results cannot or must not go to. Call this before the long work."""
    _check_place(folder, overwrite=overwrite)
    with in_use(folder, create=False):
        pass
    for name in _our_files(folder):
        try:
            (folder / name).rename(folder / name)  # Windows refuses this for a file that is open
        except PermissionError:
            raise InputError(
                f"{_in_use(folder / name)} Close it, or choose another folder."
            ) from None


def _check_place(folder: Path, *, overwrite: bool) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"Results cannot go in {folder}: {nearest} is a file, not a folder.")
    try:
        with scratch_folder(nearest):
            pass
    except OSError as error:
        raise InputError(f"Results cannot go in {folder}: {error.strerror}.") from None
    if nearest != folder:
        return
    if holds_results(folder):
        if not overwrite:
            raise InputError(
                f"{folder} already holds results. Choose another folder, or replace them with "
                "--overwrite (in Python, overwrite=True)."
            )
        return
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() == ".csv" or file.name in (SUMMARY, MANIFEST, REPORT, WORKBOOK):
            raise _not_ours(file)


def holds_results(folder: Path) -> bool:
    return bool(_manifest(folder)) or (folder / STUDY_FILES[0]).exists()


@contextmanager
def in_use(folder: Path, *, create: bool = True) -> Iterator[None]:
    """Keep every other run out of the folder. One that was made for nothing is removed again."""
    with ExitStack() as held:
        if create and not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            held.callback(_remove_if_empty, folder)
        try:
            if folder.is_dir():
                held.enter_context(locked(folder / f"{PREFIX}in-use"))
        except Timeout:
            raise InputError(
                f"{folder} is in use by another run. Wait for it to end, or choose another folder."
            ) from None
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def write_results(results: Results, folder: Path, *, overwrite: bool, workbook: bool) -> None:
    _check_place(folder, overwrite=overwrite)
    with in_use(folder, create=False):
        store(results, folder, overwrite=overwrite, workbook=workbook, keep_journal=False)


def replace_with(other: Path, folder: Path) -> None:
    """Move the results of a folder within this one up, in place of its own."""
    with scratch_folder(folder) as scratch:
        _swap(other, folder, scratch, ())


def store(
    results: Results, folder: Path, *, overwrite: bool, workbook: bool, keep_journal: bool = True
) -> None:
    """`keep_journal` says that a journal in the folder is that of the study being written."""
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    beside = folder if folder.exists() else folder.parent
    with writing_to(folder), scratch_folder(beside) as scratch:
        staged = scratch / "new"
        _write_files(results, staged, workbook=workbook)
        if folder.exists():
            _check_place(folder, overwrite=overwrite)  # another run may have come first
            keep = STUDY_FILES if results.is_study and keep_journal else ()
            try:
                _swap(staged, folder, scratch, keep)
            except PermissionError as error:
                kept = staged.rename(_unused(folder, "new"))
                problem = _in_use(folder / Path(error.filename or "").name)
                raise InputError(f"{problem} The new results are in {kept} instead.") from None
        else:
            staged.rename(folder)


def read_results(folder: Path) -> Results:
    recover(folder)
    if (folder / STUDY_FILES[0]).exists():
        # The journal is up to date even where the study was stopped before writing its tables.

        return results_of(load_study(folder))
    manifest = _manifest(folder)
    if manifest is None:
        problem = f"it has no {MANIFEST} of rollplan's" if folder.is_dir() else "no such folder"
        raise InputError(f"{folder} holds no results: {problem}.")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{folder} has results of format {manifest['format']}, and this rollplan reads up to "
            f"format {FORMAT}. Upgrade rollplan."
        )
    file = folder / SUMMARY
    try:
        summary, tables = json.loads(file.read_text(encoding="utf-8")), {}
        for name, types in manifest["tables"].items():
            file = folder / Path(f"{name}.csv").name
            tables[name] = _read_table(file, types)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{file} cannot be read back as it was written: {cause}") from None
    return Results(summary, _with_later_additions(tables))


def _with_later_additions(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Earlier releases knew no money but cash. The first knew three legs and no closings."""
    for name in {"ledger", "epoch_ledgers"} & set(tables):
        tables[name] = tables[name].assign(
            **{n: 0.0 for n in LATER_COLUMNS if n not in tables[name]}
        )
    if "ledger" not in tables or "closings" in tables:
        return tables
    for name in {"ledger", "epoch_ledgers", "bridge", "bridge_npv"} & set(tables):
        tables[name]["closing_cost"] = 0.0
    onward = {"supplier": "plant", "plant": "warehouse", "warehouse": "customer"}
    tables["links"]["destination_role"] = tables["links"]["origin_role"].map(onward)
    closings = pd.DataFrame({"facility": [], "period": [], "closing_cost": []})
    return tables | {"closings": closings.astype({"facility": str, "period": int})}


def write_report(results: Results, file: Path) -> None:

    page = report_html(results)
    file.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(file.parent) as scratch:
        (scratch / REPORT).write_text(page, encoding="utf-8")
        try:
            (scratch / REPORT).replace(file)
        except PermissionError:
            raise InputError(_in_use(file)) from None


def write_results_workbook(results: Results, file: Path) -> None:
    figures = [(k, v) for k, v in results.summary.items() if not isinstance(v, list | dict)]
    summary = pd.DataFrame(figures, columns=["figure", "value"], dtype=object)
    write_workbook({"summary": summary, **results.tables}, file)


def _write_files(results: Results, folder: Path, *, workbook: bool) -> None:
    folder.mkdir()
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_report(results, folder / REPORT)
    if workbook:
        write_results_workbook(results, folder / WORKBOOK)
    types = {
        name: {str(column): _type_of(table[column]) for column in table}
        for name, table in results.tables.items()
    }
    manifest = {"written_by": "rollplan", "format": FORMAT, "tables": types}
    for name, content in ((MANIFEST, manifest), (SUMMARY, results.summary)):
        (folder / name).write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _swap(staged: Path, folder: Path, aside: Path, keep: Collection[str]) -> None:
    """Replace our files only. The summary goes first and comes last; a failure undoes all."""
    old = [name for name in _our_files(folder) if name not in keep]
    new = sorted(
        (file.name for file in staged.iterdir() if file.is_file()), key=lambda name: name == SUMMARY
    )
    for name in set(new) - set(old):
        if os.path.lexists(folder / name):
            raise _not_ours(folder / name)
    moves = [(folder / name, aside / name) for name in old]
    move_all(moves + [(staged / name, folder / name) for name in new], aside)


def _our_files(folder: Path) -> Collection[str]:
    names = []
    if manifest := _manifest(folder):
        names += [SUMMARY, MANIFEST, *(Path(f"{name}.csv").name for name in manifest["tables"])]
    if (folder / STUDY_FILES[0]).exists():
        names += STUDY_FILES
    names += [REPORT, WORKBOOK] if names else []
    return [name for name in names if (folder / name).is_file()]


def _manifest(folder: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    is_ours = isinstance(manifest, dict) and manifest.get("written_by") == "rollplan"
    return manifest if is_ours else None


def _not_ours(file: Path) -> InputError:
    return InputError(
        f"{file.parent} holds {file.name}, which is no part of earlier results and is never "
        "replaced. Choose a new or empty folder."
    )


def _in_use(file: Path) -> str:
    return f"{file} cannot be replaced: it is open in another program, or protected."


def _type_of(column: pd.Series) -> str:
    return {"b": "bool", "i": "int64", "f": "float64"}.get(column.dtype.kind, "text")


def _read_table(file: Path, types: dict[str, str]) -> pd.DataFrame:
    table = read_csv(file, [column for column, kind in types.items() if kind == "text"])
    if missing := [column for column in types if column not in table]:
        raise ValueError(f"column {missing[0]} is missing")
    return table.astype({column: kind for column, kind in types.items() if kind != "text"})
