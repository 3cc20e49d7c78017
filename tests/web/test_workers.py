"""The worker processes."""

import os
import time
from contextlib import closing
from functools import partial

import pytest

from rollplan.errors import InputError
from rollplan.web.workers import Worker, explained


def test_a_worker_is_another_process_and_outlives_a_death_and_a_time_limit():
    with closing(Worker()) as worker:
        first = worker.call(os.getpid, 100)
        assert first != os.getpid()
        error = worker.submit("fatal", partial(os._exit, 1)).exception()
        assert "worker process stopped" in explained(error)
        with pytest.raises(InputError, match=r"longer than the limit of 0\.5 s"):
            worker.call(partial(time.sleep, 1000), 0.5)
        assert worker.call(os.getpid, 100) not in (first, os.getpid())


def test_what_can_wait_goes_last():
    with closing(Worker()) as worker:
        worker.submit("busy", partial(time.sleep, 1000))
        report = worker.submit("report", time.perf_counter_ns, can_wait=True)
        turn = worker.submit("turn", time.perf_counter_ns)
        worker.cancel("busy")
        assert turn.result() < report.result()


def test_a_faults_own_text_is_not_shown():
    assert "7" not in explained(ValueError("seed 7"))
