"""The installed package does its main job away from the checkout, with only what it declares."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.web.visitors import Host, served, words

CHECKOUT = Path(__file__).resolve().parents[1]
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The folder of programs in a new virtual environment."""
    home = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", ".", cwd=home)
    return home / ("Scripts" if os.name == "nt" else "bin")


def wheel(folder):
    run(sys.executable, *PIP, "wheel", "--no-deps", CHECKOUT, cwd=folder)
    return next(folder.glob("rollplan-*.whl"))


def git_url(folder):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_installed_package_simulates_the_starter(source, programs, tmp_path):
    python, rollplan = programs / "python", programs / "rollplan"
    run(python, *PIP, "uninstall", "--yes", "rollplan", cwd=tmp_path)
    run(python, *PIP, "install", "--no-compile", source(tmp_path), cwd=tmp_path)
    location = run(python, "-c", "import rollplan; print(rollplan.__file__)", cwd=tmp_path)
    assert Path(location.strip()).resolve().is_relative_to(programs.parent.resolve())

    run(rollplan, "init", "case", "--example", "starter", cwd=tmp_path)
    summary = json.loads(run(rollplan, "simulate", "case", "--out", "run", "--json", cwd=tmp_path))
    assert summary["realised_npv"] > 0
    assert summary["realised_npv"] != summary["planned_npv"]
    assert "Plotly" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")

    # The whole-model method starts a second process, which has to find the package too.
    options = ("--method", "mip", "--gap", "0.5", "--out", "plan", "--json")
    plan = json.loads(run(rollplan, "plan", "case", *options, cwd=tmp_path))
    assert 0 < plan["npv"] <= plan["bound"]


def test_the_installed_wheel_serves_a_class_once_it_has_the_extra(programs, tmp_path):
    python, rollplan, file = programs / "python", programs / "rollplan", wheel(tmp_path)
    run(python, *PIP, "uninstall", "--yes", "rollplan", cwd=tmp_path)
    run(python, *PIP, "install", "--no-compile", file, cwd=tmp_path)
    with pytest.raises(AssertionError, match="needs the extra called web"):
        run(rollplan, "serve", "--port", "0", cwd=tmp_path)

    run(python, *PIP, "install", "--no-compile", f"{file}[web]", cwd=tmp_path)
    with served("data", command=[rollplan], cwd=tmp_path, env=ENVIRONMENT) as (_, link):
        host = Host(link)
        code = host.submit("/host/classes", example="starter").url.path.rpartition("/")[2]
        assert "Leipzig plant is ordered" in words(host.student(code, "Ada").play(1, 0, 3))
        assert host.get("/static/site.js").status_code == 200
