"""The command, its database, and a server that is killed."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from rollplan import cli
from rollplan.web.server import listen
from rollplan.web.store import DATABASE, FORMAT, Store
from tests.web.visitors import LINE, WORKS, Host, eventually, served, stalled_workers, words


def test_after_a_kill_everyone_carries_on_and_no_decision_is_lost_or_repeated(tmp_path):
    with served(tmp_path) as (process, link):
        assert link.startswith("http://127.0.0.1:")
        host = Host(link)
        code, study = host.start_class(), host.start_study()
        ada = host.student(code, "Ada")
        ada.play(1, WORKS)
        with stalled_workers(process.pid) as workers:
            assert "Your decision is saved" in ada.decide(2, LINE).text
            process.kill()
            process.wait()
        eventually(lambda: not any(map(is_alive, workers)))
    with served(tmp_path, host.base_url.port, stderr=subprocess.PIPE) as (process, same_link):
        assert same_link == link
        assert "Works (Line) is ordered for 60" in words(ada.desk())
        ada.decide(2, LINE)  # the browser sends it again
        assert "NPV before tax 290" in words(ada.play(3))
        assert "1 of 1 have finished" in words(host.get(f"/host/classes/{code}"))
        assert host.get(study).status_code == 200


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def refusal(tmp_path, capsys):
    def serve(*options):
        assert cli.run(["serve", "--data", str(tmp_path), "--port", "0", *options]) == 2
        return " ".join(capsys.readouterr().err.split())

    return serve


def test_a_database_of_another_format_is_left_alone(tmp_path, refusal):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (FORMAT,)
        database.execute("PRAGMA user_version = 99")
    before = (tmp_path / DATABASE).read_bytes()
    assert "has format 99, and this rollplan reads format 1" in refusal()
    assert (tmp_path / DATABASE).read_bytes() == before
    (tmp_path / DATABASE).write_text("my notes, which are no database")
    assert "cannot be opened" in refusal()


def test_a_folder_or_a_port_in_use_is_refused(tmp_path, refusal):
    with closing(Store(tmp_path)):
        assert "Another rollplan serve is using" in refusal()
    with listen("127.0.0.1", 0) as taken:
        assert "is in use" in refusal("--port", str(taken.getsockname()[1]))


def test_without_the_extra_the_command_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    assert "pip install '.[web]'" in refusal()
