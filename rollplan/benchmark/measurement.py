"""One method on one scenario, in a fresh process whose memory is watched."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import psutil

from rollplan.errors import NoPlanError, RollplanError
from rollplan.planning import Limits, plan_horizon
from rollplan.scenario import load
from rollplan.system.child_process import attach_to

SAMPLE_SECONDS = 0.1
FOUND, EMPTY, NO_PLAN, REFUSED, FAILED = "plan", "does nothing", "no plan", "refused", "failed"


@dataclass(frozen=True)
class Measurement:
    """What was asked, and then what came of it."""

    scenario: str
    fingerprint: str
    variables: int  # of the whole model
    method: str
    solver: str | None
    time_limit: float
    gap: float
    outcome: str = FAILED
    message: str = ""
    seconds: float | None = None
    stop_reason: str | None = None
    npv: float | None = None
    bound: float | None = None
    peak_bytes: int | None = None
    history: list[list[float | None]] = field(default_factory=list)  # seconds, NPV, bound

    @property
    def label(self) -> str:
        return f"{self.method} ({self.solver})" if self.solver else self.method


def measure(path: Path, asked: Measurement) -> Measurement:
    # Windows cannot remove the log until every process that was killed has let go of it.
    with tempfile.TemporaryDirectory(prefix="rollplan-", ignore_cleanup_errors=True) as name:
        answer, errors = Path(name) / "answer.json", Path(name) / "errors"
        arguments = [str(os.getpid()), str(path), json.dumps(asdict(asked)), str(answer)]
        with (
            errors.open("wb") as log,
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *arguments],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            ) as child,
        ):
            try:
                peak = peak_memory(child)
            finally:
                child.kill()
        if child.returncode == 0:
            return replace(Measurement(**json.loads(answer.read_bytes())), peak_bytes=peak)
        said = errors.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]
        message = f"The process ended with status {child.returncode}. {said}".strip()
        return replace(asked, outcome=FAILED, message=message, peak_bytes=peak)


def peak_memory(child: "subprocess.Popen[bytes]") -> int:
    """Wait for a process. Returns the most resident memory that it and its own held at once."""
    root, peak = psutil.Process(child.pid), 0
    while child.poll() is None:
        with suppress(psutil.Error):  # a process may end while it is being read
            family = [root, *root.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        with suppress(subprocess.TimeoutExpired):
            child.wait(SAMPLE_SECONDS)
    return peak


def run_here(path: Path, asked: Measurement) -> Measurement:
    network, limits = load(path).network, Limits(asked.time_limit, asked.gap)
    try:
        plan = plan_horizon(network, method=asked.method, limits=limits, solver=asked.solver)
    except RollplanError as error:
        outcome = NO_PLAN if isinstance(error, NoPlanError) else REFUSED
        return replace(asked, outcome=outcome, message=str(error))
    return replace(
        asked,
        outcome=FOUND if plan.shipments.sales.any() or plan.books.capex.any() else EMPTY,
        seconds=plan.search.seconds,
        stop_reason=plan.search.stop_reason,
        npv=plan.npv,
        bound=plan.bound,
        history=[[step.seconds, step.npv, step.bound] for step in plan.search.history],
    )


def _serve(parent: str, path: str, asked: str, answer: str) -> None:
    attach_to(int(parent))
    measured = run_here(Path(path), Measurement(**json.loads(asked)))
    Path(answer).write_text(json.dumps(asdict(measured)), encoding="utf-8")
    os._exit(0)  # a solver that overran its limit is not waited for


if __name__ == "__main__":
    _serve(*sys.argv[1:])
