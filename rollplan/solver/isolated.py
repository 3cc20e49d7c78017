"""A mixed-integer solve in a process of its own, which can be watched and stopped at any time.

HiGHS can overrun its time limit by minutes and cannot be interrupted, so a long solve is killed
instead. It writes each improving solution to a file, and nothing that it found is lost.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rollplan.solver.integer import Effort, solve_integer
from rollplan.solver.program import Program, Solution
from rollplan.system.child_process import attach_to

POLL_SECONDS = 0.02
# A row of HiGHS' search table: nodes, queue, leaves, share explored, then the bound.
_SEARCH_ROW = re.compile(r"^\s*[A-Za-z]?(?:\s+\d+[km]?){3}\s+[\d.]+%\s+(-?[\d.]+(?:e[+-]?\d+)?)\s")
_SOLUTION = re.compile(r"Objective (\S+)\r?\n# Columns -?(\d+)\r?\n")


class SolverDied(Exception):
    """The solver's process ended with no verdict. All that it had found has been yielded."""


def _start(folder: Path) -> subprocess.Popen[bytes]:
    """Unlike a pool, a new Python can be started from anywhere, a daemonic worker included."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(folder), str(os.getpid())],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # Out of Ctrl-C's reach from the start.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def solve_isolated(
    program: Program, effort: Effort, keep_waiting: Callable[[], bool]
) -> Iterator[Solution]:
    """Yield solutions and bounds as they come; the solver's own verdict, if reached, is last."""
    with tempfile.TemporaryDirectory(prefix="rollplan-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        deadline = time.time() + effort.seconds
        (folder / "task").write_bytes(pickle.dumps((program, effort, deadline)))
        child = _start(folder)
        with child:
            try:
                watcher = _Watcher(folder, program)
                while child.poll() is None and keep_waiting():
                    yield from watcher.news()
                    time.sleep(POLL_SECONDS)
                has_ended = child.poll() is not None
            finally:
                child.kill()
        if (folder / "verdict").exists():
            yield pickle.loads((folder / "verdict").read_bytes())
        else:
            yield from watcher.news()
            if has_ended:
                raise SolverDied


class _Watcher:
    def __init__(self, folder: Path, program: Program) -> None:
        self.folder, self.program = folder, program
        self.read = dict.fromkeys(("solutions", "log"), 0)
        self.trusts_log = True

    def news(self) -> Iterator[Solution]:
        log = self._unread("log")
        self.read["log"] += (whole_lines := log.rfind("\n") + 1)
        for line in log[:whole_lines].splitlines():
            # Given part of a hint, HiGHS first solves a narrower MIP, whose bounds are not ours.
            self.trusts_log &= "by solving MIP" not in line
            if self.trusts_log and (row := _SEARCH_ROW.match(line)):
                bound = float(row[1]) * self.program.objective_unit
                yield Solution("stopped", bound=bound + 1e-6 * abs(bound))  # the log rounds it

        text, newest = self._unread("solutions"), None
        for header in _SOLUTION.finditer(text):
            *lines, rest = text[header.end() :].split("\n", int(header[2]))
            if len(lines) == int(header[2]):
                newest = float(header[1]), lines, len(text) - len(rest)
        if newest:
            objective, lines, end = newest
            self.read["solutions"] += end
            values = np.zeros(self.program.size)
            for line in lines:
                *_, value, column = line.split()
                values[int(column)] = float(value)
            yield Solution(
                "stopped", values * self.program.unit, objective * self.program.objective_unit
            )

    def _unread(self, name: str) -> str:
        """One character a byte, Windows' line ends included, so that lengths are offsets."""
        if not (self.folder / name).exists():
            return ""
        with (self.folder / name).open("rb") as file:
            file.seek(self.read[name])
            return file.read().decode("latin-1")


def _serve(folder: Path) -> None:
    program, effort, deadline = pickle.loads((folder / "task").read_bytes())
    options = dict(effort.options)
    if effort.backend == "highs":
        os.chdir(folder)  # on Windows, HiGHS cannot open a path that has an accent
        options |= {
            "mip_improving_solution_file": "solutions",
            "mip_improving_solution_save": True,
            "mip_improving_solution_report_sparse": True,
            "mip_min_logging_interval": 1.0,
        }
    with (folder / "log").open("w", buffering=1, encoding="utf-8") as log:
        verdict = solve_integer(
            program,
            replace(effort, seconds=deadline - time.time(), options=options),
            lambda lines: log.writelines(f"{line}\n" for line in lines),
        )
    (folder / "partial").write_bytes(pickle.dumps(verdict))
    (folder / "partial").rename(folder / "verdict")
    os._exit(0)


if __name__ == "__main__":
    attach_to(int(sys.argv[2]))
    _serve(Path(sys.argv[1]))
