"""Exported models, solved by readers that share no code with the writer."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder
from scipy.optimize._highspy._core import HighsModelStatus, _Highs

from rollplan import load_example
from rollplan.cli import run
from rollplan.errors import NoPlanError
from rollplan.planning import Limits, plan_horizon
from rollplan.scenario import from_data, save
from rollplan.solver.builder import Builder
from rollplan.solver.export import WRITERS, NamedProgram
from tests.oracle import optimum, random_factory, random_firm, random_network
from tests.planning.test_networks import CASES
from tests.random_scenarios import random_scenario
from tests.simulation.cases import shop


def exported(scenario, folder, suffix):
    save(scenario, folder / "case.yaml", overwrite=True)
    assert run(["export", str(folder / "case.yaml"), str(folder / f"model{suffix}")]) == 0
    return folder / f"model{suffix}"


def by_highs(file):
    highs = _Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(file))
    highs.run()
    if highs.getModelStatus() == HighsModelStatus.kInfeasible:
        return None
    assert highs.getModelStatus() == HighsModelStatus.kOptimal
    return npv_from(highs.getObjectiveValue(), file)


def npv_from(optimum, file):
    return -optimum if file.suffix == ".mps" else optimum


def answer_of(program, *arguments, file):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    answer = file.with_name("answer.txt")
    subprocess.run([program, *arguments, answer], check=True, capture_output=True)
    return answer.read_text().splitlines()


def by_cbc(file):
    verdict = answer_of("cbc", file, "solve", "solution", file=file)[0]
    if "infeasible" in verdict.lower():
        return None
    assert verdict.startswith("Optimal")
    return npv_from(float(verdict.split()[-1]), file)


def by_glpk(file):
    form = "--freemps" if file.suffix == ".mps" else "--lp"
    lines = answer_of("glpsol", form, file, "--write", file=file)
    *_, status, optimum = next(line for line in lines if line.startswith("s ")).split()
    assert status in "ofnu"  # optimal, an LP's optimum, or no solution
    return npv_from(float(optimum), file) if status in "of" else None


READERS = [by_highs, by_cbc, by_glpk]


def planned_npv(scenario):
    try:
        return plan_horizon(scenario.network, method="mip", limits=Limits(gap=0)).npv
    except NoPlanError:
        return None


def assert_every_reader_finds(npv, scenario, folder):
    for suffix in WRITERS:
        file = exported(scenario, folder, suffix)
        for read in READERS:
            assert read(file) == pytest.approx(npv, rel=1e-7, abs=1e-3), (suffix, read.__name__)


@pytest.mark.parametrize("rule", ["cash", "paper", "none"])
@pytest.mark.parametrize("seed", range(3))
def test_the_export_has_the_planners_optimum(tmp_path, rule, seed):
    scenario = from_data(random_scenario(seed, budget_rule=rule))
    assert_every_reader_finds(planned_npv(scenario), scenario, tmp_path)


@pytest.mark.parametrize("name", CASES)
def test_each_rule_of_a_network_is_exported(tmp_path, name):
    data, npv = CASES[name]
    assert_every_reader_finds(npv, from_data(data), tmp_path)


@pytest.mark.parametrize("seed", range(5))
def test_the_rules_together_are_exported(tmp_path, seed):
    scenario = from_data(random_network(seed))
    assert_every_reader_finds(planned_npv(scenario), scenario, tmp_path)


def test_the_depot_review_is_exported(tmp_path):
    scenario = load_example("depot-review")
    assert_every_reader_finds(planned_npv(scenario), scenario, tmp_path)


def test_a_second_reader_finds_the_hand_value_to_the_last_digits(tmp_path):
    # 50 units earn 8 and pay 0.00005 for storage. Six digits would lose the 0.123456789.
    scenario = shop(works={"opening_cost": 49.123456789}, name="café <b>\nshop")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(exported(scenario, tmp_path, ".mps")))
    assert solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    assert -solver.objective_value == pytest.approx(400 - 0.0025 - 60 - 49.123456789, abs=1e-8)
    assert "made_2.1.1.1" in {variable.name for variable in model.get_variables()}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(("floor", "optimum"), [(0, 7 + 3 + 2 + 5), (1, None)])
def test_every_kind_of_bound_and_row(tmp_path, suffix, read, floor, optimum):
    builder = Builder(1.0, offset=7.0)
    # x0 is free within the range −3 to 4, x1 is at most −2, and x2 is whole, unbounded and ≤ 5.5.
    x = builder.variables("x", [1, 1], lower=-np.inf, upper=[np.inf, -2])
    whole = builder.variables("x", True, integer=True)
    builder.variables("unused", True, upper=1)
    builder.add(builder.rows("range", True, lower=-3, upper=4), x[0])
    builder.add(builder.rows("at_least", True, lower=-2), x[1])
    builder.add(builder.rows("at_most", True, upper=5.5), whole)
    builder.add(builder.rows("free", True), whole)
    builder.rows("empty", True, lower=floor)
    builder.gain(x, -1)
    builder.gain(whole, 1)
    file = tmp_path / f"model{suffix}"
    file.write_text("".join(WRITERS[suffix](NamedProgram.of(builder, "", "value"))))
    assert read(file) == pytest.approx(optimum)


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    file = exported(shop(), tmp_path, ".lp")
    file.write_text("mine")
    command = ["export", str(tmp_path / "case.yaml"), str(file)]
    assert run(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert file.read_text() == "mine"
    assert run([*command, "--overwrite"]) == 0
    assert by_highs(file) == pytest.approx(290, abs=0.01)
    assert run([*command[:2], str(tmp_path / "model.txt")]) == 2
    assert ".mps or .lp" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.yaml", "model.lp"]


@pytest.mark.parametrize("draw", [random_firm, random_factory])
@pytest.mark.parametrize("seed", range(4))
def test_a_real_firms_money_and_factories_are_exported_too(seed, draw, tmp_path):
    data = draw(seed)
    found, best = by_cbc(exported(from_data(data), tmp_path, ".mps")), optimum(data)
    assert found == (None if best is None else pytest.approx(best, abs=1e-3))
