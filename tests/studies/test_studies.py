"""Comparisons and sweeps, their storage, and their commands."""

import json

import pandas as pd
import pytest

from rollplan import cli
from rollplan.errors import InputError
from rollplan.scenario import save
from rollplan.simulation import Decision, simulate
from rollplan.studies import compare, load_study, sweep, tasks
from rollplan.studies.identity import policy_fingerprint
from tests.simulation.cases import near, shop

NOISY = shop(uncertainty={"demand_noise": 0.3})
QUICK = {"workers": 1, "method": "mip", "gap": 0}


@pytest.fixture
def performed(monkeypatch):
    """The policy and replication of every run carried out."""
    calls, real = [], tasks.run_policy

    def counted(scenario, policy, setup, planner):
        calls.append((getattr(policy, "name", ""), setup.replication))
        return real(scenario, policy, setup, planner)

    monkeypatch.setattr(tasks, "run_policy", counted)
    return calls


def test_a_comparison_worked_by_hand():
    # Demand stays at 10. Rolling buys Line in vain: 240 − 110. The others: 240 − 50.
    study = compare(shop(actual={2: 10, 3: 10}), policies=["rolling", "none"], **QUICK)
    assert study.runs["realised_npv"].tolist() == near([130, 190])
    assert study.statistics["regret"].tolist() == near([60, 0])
    assert study.differences["mean_difference"].tolist() == near([-60])


def test_each_run_is_the_one_that_simulate_gives():
    study = compare(NOISY, policies="static", replications=3, seed=9, regret=True, **QUICK)
    alone = [
        simulate(NOISY, policy="static", seed=9, replication=n, method="mip", gap=0).realised_npv
        for n in range(3)
    ]
    assert study.runs["realised_npv"].tolist() == alone
    assert len(set(alone)) == 3
    assert (study.runs["regret_bound"] > -1e-6).all()


@pytest.mark.parametrize(
    ("policies", "regret", "solves"),
    [
        (["rolling", "static", "hindsight"], True, 2),
        (["rolling", "static"], None, 2),
        (["rolling", "static"], False, 0),
        (["static"], None, 0),
    ],
)
def test_hindsight_is_solved_once_a_world(performed, policies, regret, solves):
    compare(NOISY, policies=policies, replications=2, regret=regret, **QUICK)
    assert [name for name, _ in performed].count("hindsight") == solves


class Fragile:
    def decide(self, epoch):
        if epoch.period == 2 and epoch.budget < 79:
            raise ZeroDivisionError("too poor")
        return epoch.plan()


def test_a_failed_run_is_reported_everywhere():
    study = compare(NOISY, policies=[Fragile, "static"], replications=6, regret=False, **QUICK)
    assert 0 < study.failed < 6
    assert len(study.runs) == 12
    assert study.failures["error"].str.match("ZeroDivisionError: too poor .in decide").all()
    assert study.statistics["failed"].tolist() == [study.failed, 0]
    assert study.differences["failed"].tolist() == [study.failed]
    assert f"{study.failed} of 12 runs failed" in study.warnings[0]


def test_an_interrupted_study_resumes_without_repeating_a_run(tmp_path, performed):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    options = {"policies": "static", "replications": 4, "regret": True, **QUICK}
    with pytest.raises(KeyboardInterrupt):
        compare(NOISY, out=tmp_path, on_progress=stop, **options)
    with (tmp_path / "runs.jsonl").open("a") as journal:
        journal.write('{"scenario": "shop", "pol')
    assert load_study(tmp_path).failed == 2
    resumed = compare(NOISY, out=tmp_path, **options)
    assert len(performed) == len(set(performed)) == 8
    assert resumed.runs.equals(compare(NOISY, **options).runs)
    assert resumed.runs.equals(load_study(tmp_path).runs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed was 0"),
        ({"gap": 0.1}, "gap was 0"),
        ({"policies": "none"}, "the policies were static"),
        ({"scenarios": NOISY.variant(scale={"demand.quantity": 1.01})}, "shop has changed"),
    ],
)
def test_changed_inputs_are_refused_and_nothing_is_lost(tmp_path, change, message):
    options = {
        "scenarios": NOISY,
        "policies": "static",
        "replications": 1,
        "out": tmp_path,
        **QUICK,
    }
    first = compare(**options)
    with pytest.raises(InputError, match=message):
        compare(**options | change)
    assert load_study(tmp_path).runs.equals(first.runs)
    second = compare(**options | change, overwrite=True)
    assert load_study(tmp_path).runs.equals(second.runs)


def test_a_policys_fingerprint_follows_its_code_and_settings():
    def fingerprint(body="[]", limit=1, size=2):
        space = {"Decision": Decision, "LIMIT": limit, "__name__": "notebook"}
        exec(
            "class Mine:\n"
            "    def __init__(self, size): self.size = size\n"
            f"    def decide(self, epoch): return Decision(build={body} * LIMIT)\n",
            space,
        )
        return policy_fingerprint(space["Mine"](size))

    assert fingerprint() == fingerprint()
    changed = {
        fingerprint(),
        fingerprint(body="['Works']"),
        fingerprint(limit=2),
        fingerprint(size=3),
    }
    assert len(changed) == 4


def test_a_certain_world_is_run_once_and_gets_a_warning(performed):
    study = compare(shop(), policies="none", replications=3, regret=True, **QUICK)
    assert study.runs["realised_npv"].tolist() == near([190] * 3)
    assert performed == [("none", 0), ("hindsight", 0)]
    assert "Nothing is random" in study.warnings[0]


def test_scaling_demand_scales_the_actuals_too():
    # Halved, demand is 5, 10 and 4. With only the forecast halved, the last is still 8.
    scenario = shop(actual={3: 8})
    both, one = (sweep(scenario, scale={k: [0.5]}, **QUICK) for k in ("demand", "demand.quantity"))
    assert both.runs["realised_npv"].tolist() == near([19 * 8 - 50])
    assert one.runs["realised_npv"].tolist() == near([23 * 8 - 50])
    assert (len(both.warnings), len(one.warnings)) == (0, 1)


def test_a_sweep_is_a_tidy_table():
    # With 49 nothing can be built. At half the demand Line is not needed: 25 × 8 − 50.
    study = sweep(
        shop(), settings={"seed_money": [49, 50]}, scale={"demand.quantity": [0.5, 1]}, **QUICK
    )
    table = study.statistics
    assert list(table.columns[:4]) == ["scenario", "seed_money", "scale.demand.quantity", "policy"]
    assert table["seed_money"].tolist() == [49, 49, 50, 50]
    assert table["mean_npv"].tolist() == near([0, 0, 150, 290])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a setting"),
        ({"settings": {"tax_rate": 0.3}}, "list of values"),
        ({"settings": {"tax_rat": [0.3]}}, "tax_rate"),
        ({"settings": {"tax_rate": [0.3, 25]}}, "tax_rate"),
        ({"settings": {"tax_rate": [0.3, 0.3]}}, "twice"),
        ({"scale": {"demand.quantity": [1]}, "replications": 0}, "1 or more"),
        ({"scale": {"demand.quantity": [1]}, "workers": 0}, "1 or more"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(shop(), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(NOISY, "shop")
    return tmp_path


def test_the_compare_command(here, capsys):
    command = ["compare", "shop", "--policies", "rolling,static", "--replications", "2"]
    command += ["--workers", "1", "--out", "out"]
    assert cli.run(command) == 0
    assert "rolling - static" in capsys.readouterr().out
    runs = pd.read_csv("out/runs.csv")
    assert list(runs.columns[:5]) == [
        "scenario",
        "policy",
        "replication",
        "planned_npv",
        "realised_npv",
    ]
    assert len(runs) == 4
    assert cli.run([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(
        (here / "out/summary.json").read_text()
    )
    assert cli.run([*command, "--seed", "1"]) == 2
    assert pd.read_csv("out/runs.csv").equals(runs)


def test_the_sweep_command(here):
    vary = ["--vary", "investment=[50,0],[0,50]", "--vary", "dividend_share=0,50%"]
    quiet = ["--set", "uncertainty.demand_noise=0", "--no-regret", "--workers", "1"]
    assert cli.run(["sweep", "shop", *vary, *quiet, "--out", "out"]) == 0
    table = pd.read_csv("out/statistics.csv")
    assert table["dividend_share"].tolist() == [0, 0.5, 0, 0.5]
    # Half paid out delays Line to period 3. Money a period late delays Works, and Line with it.
    assert table["mean_npv"].tolist() == near([290, 210, 130, 110])


def test_the_command_fails_when_runs_fail(here, capsys):
    save(shop(investment=[0], decisions=[{"facility": "Works", "decision": "require"}]), "broke")
    assert cli.run(["compare", "broke", "--workers", "1", "--out", "out"]) == 3
    assert "NoPlanError" in capsys.readouterr().err
    assert set(pd.read_csv("out/runs.csv")["status"]) == {"failed"}
