"""What must hold when any network is lived through, in a calm world and in a stormy one."""

import random

import numpy as np
import pytest

import rollplan
from rollplan.reporting.results import results_of
from rollplan.simulation import POLICIES, Decision
from tests import oracle

EXACT = {"gap": 0, "time_limit": 20}


class Reckless:
    """Orders, releases and closes at random, whether or not it can."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def decide(self, epoch):
        assets = self.rng.permutation(epoch.forecast.asset_count)
        hired = np.flatnonzero(epoch.hired)
        return Decision(
            build=assets[self.rng.random(len(assets)) < 0.7],
            release=hired[self.rng.random(len(hired)) < 0.5],
            close=assets[self.rng.random(len(assets)) < 0.3],
        )


def random_event(rng, network, period, known):
    place = rng.choice(network.sites.names + network.supply.suppliers)
    kind = rng.choice(
        [
            {"event": "demand", "factor": rng.choice([0, 0.3, 2])},
            {"event": "demand", "target": rng.choice(network.market.customers), "factor": 3},
            {"event": "price", "factor": rng.choice([0.2, 1.5])},
            {"event": "material_price", "factor": 3},
            {"event": "outage", "target": place, "factor": rng.choice([0, 0.5])},
            {"event": "delay", "target": rng.choice([None, *network.sites.names]), "factor": 1},
        ]
    )
    return kind | {"period": period, "duration": rng.choice([None, 1, 2]), "known": known}


def stormy(data, seed):
    """The scenario with every kind of uncertainty, and scripted events."""
    rng, network = random.Random(seed), rollplan.from_data(data).network
    uncertainty = {
        "demand_noise": rng.choice([0, 0.4]),
        "demand_shock": rng.choice([0, 0.6]),
        "price_shock": rng.choice([0, 0.3]),
        "material_price_shock": 0.2,
        "delay_chance": rng.choice([0, 0.5]),
    }
    uncertainty |= {
        f"{kind}_outage_rate": rng.choice([0, 0.3]) for kind in ("supplier", "plant", "warehouse")
    }
    periods = [rng.randint(1, network.periods) for _ in range(2)]
    events = [random_event(rng, network, period, rng.random() < 0.3) for period in periods]
    for row in data.get("duties", [])[:1]:
        events.append({"event": "duty", "target": row["origin"], "period": periods[0], "factor": 2})
    return data | {"uncertainty": uncertainty, "events": events}


def check_calm(data, seed):
    """Whoever follows the best plan realises it, and keeps every rule."""
    optimum = oracle.optimum(data)
    if optimum is None:
        return
    scenario, method = rollplan.from_data(data), ("lagrangian", "mip")[seed % 2]
    for policy in ("rolling", "static", "hindsight"):
        run = rollplan.simulate(scenario, policy=policy, method=method, **EXACT)
        figures = run.plans[0].value, run.realised.value
        assert figures == pytest.approx((optimum, optimum), rel=1e-6, abs=1e-9), policy
        assert run.incidents.empty, (policy, run.incidents["first"].tolist())
        assert list(run.causes.values()) == pytest.approx([0] * 4, abs=1e-6 * abs(optimum) + 1e-9)
        tables = [table.to_dict("records") for table in (run.design, run.flows, run.output)]
        assert oracle.broken_rules(data, *tables) == [], policy


def policies_for(seed):
    """`hedged` takes as long as all the others, so it meets one storm in five."""
    return [policy for policy in POLICIES if policy != "hedged" or seed % 5 == 1]


def check_stormy(data, seed):
    """Every policy reaches the end of a world that can be planned for, within the bound."""
    if oracle.optimum(data) is None:
        return
    scenario, runs = rollplan.from_data(stormy(data, seed)), {}
    options = EXACT | {"seed": seed, "method": ("lagrangian", "mip")[seed % 2]}
    for policy in (*policies_for(seed), Reckless(seed)):
        try:
            runs[policy] = rollplan.simulate(scenario, policy=policy, **options)
        except Exception as error:
            error.add_note(f"under the policy {policy}")
            raise
    bound = runs["hindsight"].hindsight_bound
    for policy, run in runs.items():
        assert "replan_failed" not in set(run.events["event"]), policy
        realised, way = run.realised.value, [run.plans[0].value, *run.causes.values()]
        assert realised <= bound + 1e-6 * abs(bound) + 1e-9, (policy, bound, run)
        assert sum(way) == pytest.approx(realised, abs=1e-12 * max(map(abs, way))), policy
    assert runs["static"].causes["decisions"] == 0
    steps = rollplan.bridge(results_of(runs["rolling"])).npv
    parts = steps.drop("realised_npv")
    assert parts.sum() == pytest.approx(steps["realised_npv"], abs=1e-9 * parts.abs().max())
