"""The command as a real process."""

import json
import os
import subprocess
import sys

import pytest
import yaml

import rollplan
from tests.reporting.workshop import workshop_data


def python(code, *arguments, folder=None):
    return subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,  # only so that a hang fails
        env=os.environ | {"ROLLPLAN_DEBUG": ""},
    )


def plan_with(before, folder):
    """Run `rollplan plan --json` with extra code inside the planning call."""
    (folder / "workshop.yaml").write_text(yaml.safe_dump(workshop_data()))
    code = (
        "import os, signal, threading\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job ignores it
        "from rollplan import api, cli\n"
        "real = api.plan\n"
        "def plan(scenario, **settings):\n"
        f"    {before}\n"
        "    return real(scenario, **settings)\n"
        "api.plan = plan\n"
        "cli.main()"
    )
    return python(code, "plan", "workshop.yaml", "--json", "--out", "out", folder=folder)


def test_start_up_imports_no_heavy_library():
    loaded = python("import sys, rollplan.cli; print(*sys.modules)").stdout.split()
    assert "rollplan.cli" in loaded
    assert not {"numpy", "pandas", "ortools", "plotly", "pydantic"} & set(loaded)


def test_every_exported_name_exists():
    assert all(getattr(rollplan, name).__name__ == name for name in rollplan.__all__)


def test_a_noisy_solver_that_never_ends_spoils_neither_json_nor_the_exit(tmp_path):
    noisy = "os.write(1, b'native'); print('python')"
    ended = plan_with(f"{noisy}; threading.Thread(target=threading.Event().wait).start()", tmp_path)
    assert ended.returncode == 0
    assert json.loads(ended.stdout)["npv"] == pytest.approx(354)


def test_ctrl_c_in_the_search_writes_the_best_plan(tmp_path):
    once = "presses = [signal.SIGINT]"
    press = "lambda step: step.npv and presses and signal.raise_signal(presses.pop())"
    ended = plan_with(f"{once}; settings['on_progress'] = {press}", tmp_path)
    assert ended.returncode == 130
    assert rollplan.load_results(tmp_path / "out").summary["stop_reason"] == "interrupted"


def test_ctrl_c_before_any_plan_leaves_nothing(tmp_path):
    ended = plan_with("signal.raise_signal(signal.SIGINT)", tmp_path)
    assert (ended.returncode, ended.stdout) == (130, "")
    assert "Traceback" not in ended.stderr
    assert not (tmp_path / "out").exists()


def test_an_unexpected_fault_is_one_message(tmp_path):
    ended = plan_with("1 / 0", tmp_path)
    assert ended.returncode == 1
    assert "ZeroDivisionError" in ended.stderr
    assert "Traceback" not in ended.stderr
