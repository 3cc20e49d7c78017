"""The command, its database, and a server that is killed."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import psutil
import pytest

from rollplan import cli
from rollplan.web.addresses import Address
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


@pytest.mark.skipif(os.name == "nt", reason="no such limit or signal")
def test_it_outgrows_a_low_limit_of_files_and_leaves_a_whole_database_at_sigterm(tmp_path):
    import resource

    def like_a_mac():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 1024))

    with served(tmp_path / "data", preexec_fn=like_a_mac) as (process, link):
        host = Host(link)
        with ExitStack() as held:
            for _ in range(300):
                held.enter_context(socket.create_connection(("127.0.0.1", host.base_url.port)))
            Host(link).start_class()
        running = shutil.copy(tmp_path / "data" / DATABASE, tmp_path / "running.sqlite")
        process.terminate()
        assert process.wait() == 0
    assert [file.name for file in (tmp_path / "data").glob("*.sqlite*")] == [DATABASE]
    for file in (running, tmp_path / "data" / DATABASE):
        with closing(sqlite3.connect(file)) as database:
            assert database.execute("SELECT count(*) FROM classes").fetchone() == (1,)


def test_every_ipv6_address_includes_the_ipv4_ones_of_its_links(monkeypatch):
    """Through a fake, since a test listens on loopback only."""
    asked = {}
    monkeypatch.setattr(
        socket, "create_server", lambda _, **how: asked.update(how) or socket.socket()
    )
    listen("::", 0).close()
    assert asked["dualstack_ipv6"]
    assert Address("::", 80).own == "http://127.0.0.1:80"


def test_a_public_url_has_no_path(refusal):
    assert "give it with no path" in refusal("--public-url", "https://example.org/class")
