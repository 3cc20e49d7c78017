"""A Dask cluster as a study's workers. Dask itself would wait for ever for one that is gone."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress

from rollplan.errors import InputError
from rollplan.studies.source_code import RUNNING_CODE
from rollplan.studies.tasks import Outcome

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 60.0  # for a first worker, a restarted one, or a busy scheduler's answer
RETRY_SECONDS = 0.2


class ClusterError(InputError):
    """The cluster can do no more of the study."""


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError(
                "A scheduler needs Dask: install rollplan with its extra [dask]."
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # what a wrong address raises depends on what listens there
            raise ClusterError(f"No Dask scheduler answers at {address}: {error}") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        # Dask moves a lost worker's runs to another, and gives up on one after several deaths.
        self.losses: tuple[type[Exception], ...] = (KilledWorker, CancelledError)

    def width(self) -> int:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (threads := self._threads()):
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The Dask scheduler at {self._address} has had no workers for "
                    f"{PATIENCE_SECONDS:g} s. Start one with: dask worker {self._address}"
                )
            time.sleep(RETRY_SECONDS)
        return threads

    def submit(self, packed: bytes) -> Future[Outcome | str]:
        try:
            return self._executor.submit(_perform_with_code(RUNNING_CODE), packed)
        except Exception:
            raise self._gone() from None

    def close(self) -> None:
        from distributed.utils import silence_logging_cmgr

        # Where the scheduler is gone, Dask would log a traceback before our own message.
        with suppress(OSError), silence_logging_cmgr(logging.CRITICAL):
            self._client.close()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._gone()
        try:
            return sum(self._client.nthreads(callback_timeout=PATIENCE_SECONDS).values())
        except Exception:  # a client that is closing fails in many ways
            raise self._gone() from None

    def _gone(self) -> ClusterError:
        return ClusterError(f"The Dask scheduler at {self._address} no longer answers.")


def _perform_with_code(wanted: str) -> Callable[[bytes], Outcome | str]:
    """The function returned gives an outcome, or the reason why its worker is unfit.

    Every run checks, since workers can join at any time. An inner function is sent as code and not
    by name, so it works with any rollplan or none, on the scheduler too.
    """

    def perform_run(packed: bytes) -> Outcome | str:
        from distributed import get_worker

        try:
            from rollplan.studies import source_code, tasks
        except ImportError as error:
            found = f"has no rollplan, an older one or a broken one ({error})"
        else:
            if wanted == source_code.RUNNING_CODE:
                return tasks.perform_packed(packed)
            found = f"runs another rollplan (code {source_code.RUNNING_CODE}, not {wanted})"
        return (
            f"The Dask worker {get_worker().address} {found}. "
            "Install the same rollplan as here on every worker, and restart them."
        )

    return perform_run
