"""Where a study's runs are carried out: here, on local processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from itertools import islice

import cloudpickle
import loky

from rollplan.errors import InputError
from rollplan.studies.tasks import Outcome, Task, failure, perform

CONNECT_SECONDS = 10
# Tasks handed out at a time for each worker: enough to keep it busy, so that memory stays flat.
BACKLOG = 2

Deliver = Callable[[Outcome], None]


def check_place(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    if workers is not None and scheduler:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")


def execute(
    tasks: Iterator[Task], count: int, deliver: Deliver, workers: int | None, scheduler: str | None
) -> None:
    """Carry out `count` tasks, and deliver each outcome as soon as it is there."""
    workers = min(workers or loky.cpu_count(), count)
    if scheduler and count:
        _on_cluster(tasks, deliver, scheduler)
    elif workers > 1:
        _on_processes(tasks, deliver, workers)
    else:
        for task in tasks:
            deliver(perform(task))


def _on_processes(tasks: Iterator[Task], deliver: Deliver, workers: int) -> None:
    while suspects := _on_pool(tasks, deliver, workers):
        # A worker died and took the pool with it. Alone, only the guilty run dies again.
        for task, _ in suspects:
            for _, error in _on_pool(iter([task]), deliver, 1):
                reason = " ".join(str(error).split())
                deliver(failure(task, RuntimeError(f"Its worker process died. {reason}")))


def _on_pool(tasks: Iterator[Task], deliver: Deliver, workers: int) -> list[tuple[Task, Exception]]:
    # Unlike the standard pool, loky needs no `__main__` guard and can send a notebook's classes.
    pool = loky.ProcessPoolExecutor(workers, initializer=_attach_to, initargs=(os.getpid(),))
    try:
        return _feed(pool, tasks, deliver, lambda: workers)
    finally:
        pool.shutdown(kill_workers=True)


def _attach_to(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    import psutil

    def watch(process: psutil.Process) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()


def _on_cluster(tasks: Iterator[Task], deliver: Deliver, address: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask: install rollplan with its extra [dask]."
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask scheduler at {address} has no workers.") from None
        executor = client.get_executor(pure=False)
        _feed(executor, tasks, deliver, lambda: sum(client.nthreads().values()) or 1)


def _feed(
    executor: Executor, tasks: Iterator[Task], deliver: Deliver, width: Callable[[], int]
) -> list[tuple[Task, Exception]]:
    """Run until the tasks are done or the executor breaks. Returns the tasks lost in that."""
    running: dict[Future[Outcome], Task] = {}
    lost: list[tuple[Task, Exception]] = []
    while True:
        for task in islice(tasks, 0 if lost else max(0, BACKLOG * width() - len(running))):
            try:
                running[executor.submit(_perform_packed, cloudpickle.dumps(task))] = task
            except BrokenExecutor as error:
                lost.append((task, error))
        if not running:
            return lost
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                outcome = future.result()
            except BrokenExecutor as error:
                lost.append((task, error))
                continue
            except Exception as error:
                outcome = failure(task, error)
            deliver(outcome)


def _perform_packed(packed: bytes) -> Outcome:
    """Unpacked here, so that a policy which a worker cannot import fails only its own runs."""
    return perform(cloudpickle.loads(packed))
