"""Where runs and searches are carried out: here, on local processes, or on a Dask cluster."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from itertools import islice
from typing import Any

import cloudpickle
import loky

from rollplan.errors import InputError
from rollplan.studies.cluster import Cluster, ClusterError
from rollplan.studies.tasks import Work, perform_packed
from rollplan.system.child_process import attach_to
from rollplan.system.pools import process_pool

# Tasks handed out at a time for each worker: enough to keep it busy, so that memory stays flat.
BACKLOG = 2
# A wait without end would miss the loss of a cluster, and on Windows Ctrl-C too.
WAIT_SECONDS = 0.5

Deliver = Callable[[Any], None]
Lost = list[tuple[Work, Exception]]


def check_place(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    if workers is not None and scheduler:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")


def execute(
    tasks: Iterator[Work], count: int, deliver: Deliver, workers: int | None, scheduler: str | None
) -> None:
    """Carry out `count` tasks, and deliver each outcome as soon as it is there."""
    processes = min(workers or loky.cpu_count(), count)
    if scheduler and count:
        _despite_deaths(lambda alone: Cluster(scheduler), tasks, deliver)
    elif processes > 1 and not multiprocessing.current_process().daemon:  # which may start none
        _despite_deaths(lambda alone: _Pool(1 if alone else processes), tasks, deliver)
    else:
        for task in tasks:
            deliver(task.perform())


class _Pool:
    losses = (BrokenExecutor,)

    def __init__(self, processes: int) -> None:
        self._processes = processes
        self._executor = process_pool(processes, attach_to)

    def width(self) -> int:
        return self._processes

    def submit(self, packed: bytes) -> Future[Any]:
        return self._executor.submit(perform_packed, packed)

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _despite_deaths(
    start: Callable[[bool], _Pool | Cluster], tasks: Iterator[Work], deliver: Deliver
) -> None:
    def attempt(some: Iterator[Work], *, alone: bool) -> Lost:
        with closing(start(alone)) as workers:
            return _feed(workers, some, deliver)

    while suspects := attempt(tasks, alone=False):
        # A worker died and took other runs with it. Alone, only the guilty run dies again.
        for task, _ in suspects:
            for _, error in attempt(iter([task]), alone=True):
                reason = " ".join(str(error).split())
                deliver(task.failed(RuntimeError(f"Its worker process died. {reason}")))


def _feed(workers: _Pool | Cluster, tasks: Iterator[Work], deliver: Deliver) -> Lost:
    """Run until the tasks are done or some are lost with their worker. Returns those."""
    running: dict[Future[Any], Work] = {}
    lost: Lost = []
    while True:
        room = BACKLOG * workers.width() - len(running)
        for task in islice(tasks, 0 if lost else max(0, room)):
            try:
                running[workers.submit(cloudpickle.dumps(task))] = task
            except workers.losses as error:
                lost.append((task, error))
        if not running:
            return lost
        for future in wait(running, WAIT_SECONDS, FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                answer = future.result()
            except workers.losses as error:
                lost.append((task, error))
                continue
            except Exception as error:
                answer = task.failed(error)
            if isinstance(answer, str):
                raise ClusterError(answer)
            deliver(answer)
