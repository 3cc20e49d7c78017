"""The dual ascent against the simplex method, on every kind of network that it prices."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rollplan import from_data, generate
from rollplan.examples.recipe import Economics, size_of
from rollplan.planning.benders.subproblems import subproblem
from rollplan.solver.linear import solve_linear
from tests.planning.cases import BY_ASCENT, relaxation_of
from tests.random_scenarios import seeds


def any_lanes(tables, rng):
    kinds = tables["facilities"].set_index("facility")["kind"]
    plants, hubs = kinds.index[kinds == "plant"], kinds.index[kinds != "plant"]
    direct = [(a, b, rng.uniform(5, 40)) for a in plants for b in tables["customers"]["customer"]]
    transfers = [(a, b, rng.uniform(0, 3)) for a in hubs for b in hubs.drop(a)]
    more = pd.DataFrame(direct + transfers, columns=["origin", "destination", "cost"])
    return {"lanes": pd.concat([tables["lanes"], more])}


KINDS = {
    "three legs": lambda tables, rng: {},
    "any lanes": any_lanes,
    "no volume": lambda tables, rng: {"products": tables["products"].assign(volume=0.0)},
    "no time": lambda tables, rng: {
        "production": tables["production"].assign(time=0.0),
        "facilities": tables["facilities"].assign(min_utilisation=None),
    },
    "narrow lanes": lambda tables, rng: {
        "lanes": tables["lanes"].assign(capacity=rng.uniform(50, 2000, len(tables["lanes"]))),
        "facilities": tables["facilities"].assign(min_utilisation=None),
    },
    "must serve": lambda tables, rng: {"must_serve": True},
    "penal shortage": lambda tables, rng: {"demand": tables["demand"].assign(shortage_cost=5e3)},
}


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_lies_just_above_its_design_s_lp(kind, seed, monkeypatch):
    rng, plain = np.random.default_rng(seed), generate(size_of("P3", periods=1), seed)
    data = {**plain.settings.model_dump(), **plain.tables, **KINDS[kind](plain.tables, rng)}
    network = from_data(data).network
    relaxation = relaxation_of(network, BY_ASCENT)
    problem = relaxation.problems[0]
    design = (~network.is_option & (rng.random(network.asset_count) < 0.8))[None]
    relaxation.price(design[None], closely=True)
    monkeypatch.setattr(subproblem, "perturbed", lambda ceilings, design: design)
    earned = solve_linear(problem.for_design(1.0 * design, relaxation.penalties[0])).objective
    revenue = (network.market.price * network.market.demand).sum()
    assert -1e-9 <= (relaxation.estimates(design[None])[0] - earned) / revenue <= 3e-3


def test_plants_that_must_make_more_than_can_be_sold_do_not_spoil_later_prices(monkeypatch):
    plain = generate(size_of("P3", periods=1), 0, Economics(min_utilisation=0.6))
    slump = plain.tables["demand"].assign(quantity=0.5 * plain.tables["demand"]["quantity"])
    network = from_data({**plain.settings.model_dump(), **plain.tables, "demand": slump}).network
    relaxation = relaxation_of(network, BY_ASCENT)
    every_site = ~network.is_option[None]
    one_plant = every_site.copy()
    one_plant[0, np.flatnonzero(network.sites.is_plant)[1:]] = False
    for design in (every_site, one_plant):
        relaxation.price(design[None], closely=True)
    monkeypatch.setattr(subproblem, "perturbed", lambda ceilings, design: design)
    earned = solve_linear(relaxation.problems[0].for_design(1.0 * one_plant, 1e3)).objective
    assert relaxation.estimates(every_site[None])[0] < 0
    assert relaxation.estimates(one_plant[None])[0] == pytest.approx(earned, rel=2e-3)


def test_loops_are_compiled_where_nothing_can_be_cached():
    # A function that has no source file has no folder for its cache either.
    code = "from rollplan.planning.benders.compiled import *; print(compiled(lambda x: 2 * x)(21))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "42"


@pytest.mark.parametrize("kind", ["must serve", "penal shortage", None])
def test_a_replan_s_ascent_starts_where_the_last_epoch_s_ended(kind):
    plain = generate(size_of("P3", periods=3), 0, Economics(min_utilisation=0))
    changes = KINDS[kind](plain.tables, None) if kind else {}
    network = from_data({**plain.settings.model_dump(), **plain.tables, **changes}).network
    design = np.tile(~network.is_option, (1, 3, 1))
    cold, warm = (relaxation_of(network, BY_ASCENT) for _ in range(2))
    cold.price(design)
    warm.resume([replace(cold.warm_start(), duals=[])])
    warm.price(design)
    assert warm.pricer.work < 0.7 * cold.pricer.work
    revenue = (network.market.price * network.market.demand).sum()
    assert warm.estimates(design).sum() == pytest.approx(
        cold.estimates(design).sum(), abs=2e-3 * revenue
    )
