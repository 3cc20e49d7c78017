"""A study on disk: study.json says what was asked, and runs.jsonl gains a line for each run."""

import json
import os
from pathlib import Path
from typing import Any

from rollplan.errors import InputError
from rollplan.studies.tasks import Key, Outcome, key_of

FORMAT = 1
DESIGN_FILE, RUNS_FILE = "study.json", "runs.jsonl"
# What a finished study adds to its folder. Left behind, they would pass for the new study's.
RESULT_FILES = (
    "summary.json",
    "manifest.json",
    "runs.csv",
    "statistics.csv",
    "differences.csv",
    "results.xlsx",
    "report.html",
)

Design = dict[str, Any]  # all that decides a study's results, as plain JSON values


class OtherStudyError(InputError):
    """The folder holds a study with other inputs."""


class Journal:
    """The outcomes so far. With a folder, each is on disk before the next is taken."""

    def __init__(self, design: Design, folder: Path | None, *, overwrite: bool = False) -> None:
        self._folder, self.design = folder, design
        self.outcomes: dict[Key, Outcome] = {}
        if folder is None:
            return
        if (folder / DESIGN_FILE).exists() and not overwrite:
            stored = read_design(folder)
            _check_unchanged_or_grown(folder, stored, design)
            self.design = design | {"learns_trends": stored.get("learns_trends", False)}
            if any(stored[key] != design[key] for key in ("scenarios", "policies", "settings")):
                _describe(folder, self.design)
            # A failed run is tried again: its cause may have been the machine.
            self.outcomes = {k: o for k, o in read_outcomes(folder).items() if o["status"] == "ok"}
            _end_last_line(folder / RUNS_FILE)
        else:
            _begin(folder, design, overwrite)

    def add(self, outcome: Outcome) -> None:
        if self._folder:
            _write(self._folder / RUNS_FILE, json.dumps(outcome) + "\n", "a")
        self.outcomes[key_of(outcome)] = outcome


def read_design(folder: Path) -> Design:
    path = folder / DESIGN_FILE
    try:
        design = json.loads(path.read_text(encoding="utf-8"))
        version = int(design["format"])
    except FileNotFoundError:
        raise InputError(f"{folder} holds no study: {DESIGN_FILE} is missing.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged: it is not a study's description.") from None
    if version > FORMAT:
        raise InputError(f"{path} has format {version}, and needs a newer rollplan.")
    return design


def read_outcomes(folder: Path) -> dict[Key, Outcome]:
    """The last outcome of each run. A line that a kill cut short is a run not yet done."""
    outcomes = {}
    if (folder / RUNS_FILE).exists():
        with (folder / RUNS_FILE).open("rb") as lines:
            for line in lines:
                try:
                    outcome = json.loads(line)
                    outcomes[key_of(outcome)] = outcome
                except (ValueError, KeyError, TypeError):
                    continue
    return outcomes


def _begin(folder: Path, design: Design, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; a study needs a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / DESIGN_FILE).exists():
        for name in (RUNS_FILE, *RESULT_FILES):
            (folder / name).unlink(missing_ok=True)
    for name in (RUNS_FILE,) if overwrite else (RUNS_FILE, *RESULT_FILES):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds {name}, but no study to resume. Choose another folder."
            )
    _describe(folder, design)


def _describe(folder: Path, design: Design) -> None:
    draft = folder / f".{DESIGN_FILE}"
    _write(draft, json.dumps({"format": FORMAT, **design}, indent=2) + "\n", "w")
    draft.replace(folder / DESIGN_FILE)


def _check_unchanged_or_grown(folder: Path, stored: Design, design: Design) -> None:
    """More scenarios, policies or replications, or regret, leave each finished run as it is."""
    changes = []
    for group in ("scenarios", "policies"):
        before, now = ({x["name"]: x for x in each[group]} for each in (stored, design))
        if not before.keys() <= now.keys():
            changes.append(f"the {group} were {', '.join(before)}")
        other = [name for name in now if now[name] != before.get(name, now[name])]
        if other:
            changes.append(
                f"{other[0]} has changed" + f", as have {len(other) - 1} more" * (len(other) > 1)
            )
    before, now = ({"version": each["version"], **each["settings"]} for each in (stored, design))
    changes += [
        f"{key} was {before.get(key, False)}"
        for key in now | before
        if now.get(key) != before.get(key)
        and not (key in ("replications", "regret") and now[key] > before[key])
    ]
    if changes:
        raise OtherStudyError(
            f"{folder} holds a study with other inputs, so it cannot be resumed: "
            f"{'; '.join(changes)}. Choose another folder, or replace it with --overwrite."
        )


def _end_last_line(path: Path) -> None:
    if path.exists() and path.read_bytes()[-1:] not in (b"", b"\n"):
        _write(path, "\n", "a")


def _write(path: Path, text: str, mode: str) -> None:
    with path.open(mode, encoding="utf-8", newline="\n") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
