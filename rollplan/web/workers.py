"""Worker processes, each with a queue of its own, so that the server itself never solves."""

import logging
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from rollplan.errors import InputError, RollplanError
from rollplan.system.child_process import attach_to
from rollplan.system.pools import process_pool

IDLE_SECONDS = 60  # after which a worker that need not stay gives its memory back

Answer = TypeVar("Answer")
log = logging.getLogger("rollplan.web")


@dataclass(eq=False)
class _Job:
    key: object
    work: Callable[[], Any]
    can_wait: bool
    answer: Future = field(default_factory=Future)


class Worker:
    """One process that takes jobs in turn. It starts when first needed, and again if it dies."""

    def __init__(self, *, stays: bool = True, niceness: int = 5) -> None:
        self._stays, self._niceness = stays, niceness
        self._queue: list[_Job] = []
        self._running: _Job | None = None
        self._process: Any = None
        self._closed, self._changed = False, threading.Condition()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def submit(
        self, key: object, work: Callable[[], Answer], *, can_wait: bool = False
    ) -> Future[Answer]:
        """Queue the work. One that can wait lets all others go first."""
        with self._changed:
            self._queue.append(job := _Job(key, work, can_wait))
            self._changed.notify()
            return job.answer

    def call(self, work: Callable[[], Answer], seconds: float) -> Answer:
        answer = self.submit(key := object(), work)
        try:
            return answer.result(seconds)
        except TimeoutError:
            self.cancel(key)
            raise InputError(f"Reading took longer than the limit of {seconds:g} s.") from None

    def has(self, key: object) -> bool:
        with self._changed:
            return any(job and job.key == key for job in (self._running, *self._queue))

    def withdraw(self, key: object) -> None:
        """Drop the job unless it has begun."""
        with self._changed:
            self._queue = [job for job in self._queue if job.key != key]

    def cancel(self, key: object) -> None:
        """Drop the job. If it has begun, its process ends."""
        with self._changed:
            self.withdraw(key)
            if self._running and self._running.key == key:
                self._running = None
                self._end_process()

    def close(self) -> None:
        with self._changed:
            self._closed, self._running = True, None
            self._end_process()
            self._changed.notify()
        self._thread.join()

    def _serve(self) -> None:
        while job := self._next():
            self._carry_out(job)
            with self._changed:
                self._running = None

    def _next(self) -> _Job | None:
        with self._changed:
            while not self._changed.wait_for(lambda: self._queue or self._closed, IDLE_SECONDS):
                if not self._stays:
                    self._end_process()
            if not self._closed:
                self._running = min(self._queue, key=lambda job: job.can_wait)
                self._queue.remove(self._running)
            return self._running

    def _carry_out(self, job: _Job, *, again: bool = False) -> None:
        try:
            with self._changed:
                if self._running is not job:
                    return
                self._process = self._process or process_pool(1, _settle, self._niceness)
                sent = self._process.submit(job.work)
            answer = sent.result()
        except Exception as error:
            with self._changed:
                if self._running is not job:  # cancelled, or the server is stopping
                    return
                if died := isinstance(error, BrokenExecutor):
                    self._end_process()
            if died and not again:
                self._carry_out(job, again=True)
            else:
                job.answer.set_exception(error)
        else:
            job.answer.set_result(answer)

    def _end_process(self) -> None:
        if self._process:
            self._process.shutdown(kill_workers=True)
            self._process = None


def _settle(server: int, niceness: int) -> None:
    attach_to(server)
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(niceness)  # pages come first


def explained(error: BaseException) -> str:
    """For a page. A fault's own text may hold anything, so it goes to the host's terminal only."""
    if isinstance(error, RollplanError):
        return str(error)
    log.error("A worker failed", exc_info=error)
    if isinstance(error, BrokenExecutor | MemoryError):
        return "The worker process stopped, perhaps for lack of memory."
    return "rollplan met an unexpected fault. The terminal that runs the server has the details."
