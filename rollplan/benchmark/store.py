"""Run the planning methods side by side, and keep every measurement in a folder."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from pathlib import Path

from rollplan.benchmark.measurement import Measurement
from rollplan.errors import InputError
from rollplan.model.state import State
from rollplan.planning import METHODS, SOLVERS, Limits
from rollplan.planning.formulation.whole import whole_model
from rollplan.scenario import load
from rollplan.scenario.saving import staged
from rollplan.solver.builder import ABSENT

FORMAT = 1
SUFFIX = ".run.json"


def schedule(
    paths: Sequence[Path], methods: Sequence[str], limits: Limits, solver: str | None = None
) -> list[tuple[Path, Measurement]]:
    """The runs to make. Every scenario is read first, so that a bad one wastes no time."""
    if not methods or set(methods) - set(METHODS):
        raise InputError(f"--methods {','.join(methods)}: choose from {', '.join(METHODS)}.")
    if solver is not None and solver not in SOLVERS:
        raise InputError(f"--solver {solver}: choose from {', '.join(SOLVERS)}.")
    if solver is not None and "mip" not in methods:
        raise InputError("--solver is for the method 'mip', which is not among --methods.")
    runs = {}
    for path in paths:
        scenario = load(path)
        builder = whole_model(scenario.network, State.initial(scenario.network)).builder
        size = sum(int((block.index != ABSENT).sum()) for block in builder.variable_blocks)
        for method in methods:
            backend = (solver or SOLVERS[0]) if method == "mip" else None
            what = (scenario.name, scenario.fingerprint, size, method, backend)
            asked = Measurement(*what, limits.time_limit, limits.gap)
            runs[_file_name(asked)] = path, asked
    return list(runs.values())


def is_stored(folder: Path, asked: Measurement) -> bool:
    return (folder / _file_name(asked)).exists()


def store(folder: Path, measured: Measurement) -> None:
    with staged(folder / _file_name(measured), overwrite=True) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **asdict(measured)}), encoding="utf-8")


def stored(folder: Path) -> Iterator[Measurement]:
    known = {field.name for field in fields(Measurement)}
    for file in sorted(folder.glob(f"*{SUFFIX}")):
        try:
            row = json.loads(file.read_bytes())
            is_newer = row["format"] > FORMAT
            measured = None if is_newer else Measurement(**{k: row[k] for k in known & set(row)})
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{file} is damaged: it is not a benchmark's run.") from None
        if measured is None:
            raise InputError(f"{file} has format {row['format']}, and needs a newer rollplan.")
        yield measured


def _file_name(run: Measurement) -> str:
    question = repr((run.scenario, run.fingerprint, run.solver, run.time_limit + 0.0, run.gap))
    name = "".join(c if c.isascii() and c.isalnum() else "-" for c in run.scenario)[:40]
    return f"{name}-{run.method}-{hashlib.sha256(question.encode()).hexdigest()[:10]}{SUFFIX}"
