"""The host's studies: scenarios that were read, and their runs, one at a time."""

import hashlib
import secrets
import shutil
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rollplan.web import limits
from rollplan.web.jobs import runs
from rollplan.web.jobs.runs import Digest, Reading, Request
from rollplan.web.jobs.uploads import Given
from rollplan.web.store import Store, packed, unpacked
from rollplan.web.workers import Answer, Worker, explained


@dataclass(frozen=True)
class Study:
    id: str
    reading: Reading
    created: float


@dataclass(frozen=True)
class Run:
    id: int
    study: str
    name: str  # of its scenario
    currency: str
    request: Request
    status: str  # running, done, failed or cancelled
    trouble: str | None
    digest: Digest | None
    folder: Path

    @property
    def state(self) -> str:
        is_waiting = self.status == "running" and not (self.folder / runs.PROGRESS).exists()
        return "queued" if is_waiting else self.status

    @property
    def progress(self) -> tuple[float, str]:
        """The share that is done, and what is being done."""
        try:
            share, doing = (self.folder / runs.PROGRESS).read_text(encoding="utf-8").split(" ", 1)
            return float(share), doing
        except (OSError, ValueError):
            return 0.0, "Waiting to start"


class StudyDesk:
    def __init__(self, store: Store, reader: Worker) -> None:
        self._store, self._reader = store, reader
        self._worker = Worker(stays=False, niceness=10)

    def resume(self) -> None:
        for run in reversed(self.runs()):
            if run.status == "running":
                self._conduct(run)

    def close(self) -> None:
        self._worker.close()

    def read(self, work: Callable[[], Answer]) -> Answer:
        """Do something short in a worker, and wait for it."""
        return self._reader.call(work, limits.READING_SECONDS)

    def create(self, given: Given) -> str:
        study = secrets.token_hex(6)
        try:
            work = partial(runs.read_back, given, self._home(study))
            reading = self.read(work)
        except Exception:
            shutil.rmtree(self._home(study), ignore_errors=True)
            raise
        query = "INSERT INTO studies VALUES (?, ?, ?, ?)"
        self._store.change(query, study, reading.name, packed(reading), time.time())
        return study

    def studies(self) -> list[Study]:
        rows = self._store.rows("SELECT id, reading, created FROM studies ORDER BY created DESC")
        return [Study(key, unpacked(Reading, reading), created) for key, reading, created in rows]

    def delete(self, study: Study) -> None:
        for run in self.runs():
            if run.study == study.id:
                self._worker.cancel(run.id)
        self._store.change("DELETE FROM studies WHERE id = ?", study.id)
        shutil.rmtree(self._home(study.id), ignore_errors=True)

    def start(self, study: Study, request: Request, form: str, books: Given | None = None) -> int:
        """`form` names one filling of the form, which starts one run however often it is sent."""
        if books:  # under a name of its content, so that the same books are kept once
            digest = hashlib.sha256(books.name.encode() + (books.content or b"")).hexdigest()
            request = replace(request, books=books.name, upload=f"books-{digest[:16]}")
        home, is_kept = (
            self._home(study.id),
            any(r.study == study.id and r.request.upload == request.upload for r in self.runs()),
        )
        try:
            if not (books and is_kept):
                request = self.read(partial(runs.checked, home, request, books))
        except Exception:
            if books:
                shutil.rmtree(home / request.upload, ignore_errors=True)
            raise
        form = f"{study.id} {form} {packed(request)}"
        is_new = self._store.change(
            "INSERT INTO runs (study, form, request, status) SELECT ?, ?, ?, 'running' "
            "WHERE NOT EXISTS (SELECT 1 FROM runs WHERE form = ?)",
            *(study.id, form, packed(request), form),
        )
        number: int = self._store.rows("SELECT id FROM runs WHERE form = ?", form)[0][0]
        if is_new:
            self._conduct(next(run for run in self.runs() if run.id == number))
        return number

    def runs(self) -> list[Run]:
        """The latest first."""
        return [
            Run(
                *(number, study, name, currency, unpacked(Request, request), status, trouble),
                unpacked(Digest, digest) if digest else None,
                self._home(study) / f"run-{number}",
            )
            for number, study, name, currency, request, status, trouble, digest in self._store.rows(
                "SELECT runs.id, study, name, json_extract(reading, '$.currency'), request, "
                "status, trouble, digest FROM runs JOIN studies ON study = studies.id "
                "ORDER BY runs.id DESC"
            )
        ]

    def cancel(self, run: Run) -> None:
        if self._close_run(run, "cancelled", None, None):
            self._worker.cancel(run.id)
            shutil.rmtree(run.folder, ignore_errors=True)

    def _home(self, study: str) -> Path:
        return self._store.folder / "studies" / study

    def _conduct(self, run: Run) -> None:
        def store(answer: Future[Digest]) -> None:
            if error := answer.exception():
                self._close_run(run, "failed", explained(error), None)
            else:
                self._close_run(run, "done", None, packed(answer.result()))

        (run.folder / runs.PROGRESS).unlink(missing_ok=True)  # from before a restart
        work = partial(runs.conduct, self._home(run.study), run.folder, run.request)
        self._worker.submit(run.id, work).add_done_callback(store)

    def _close_run(self, run: Run, status: str, trouble: str | None, digest: str | None) -> bool:
        return self._store.change(
            "UPDATE runs SET status = ?, trouble = ?, digest = ? "
            "WHERE id = ? AND status = 'running'",
            *(status, trouble, digest, run.id),
        )
