"""Living through named futures, and the policy that hedges against them."""

import numpy as np
import pytest

import rollplan
from rollplan.errors import InputError, NoPlanError
from rollplan.model.conditions import Conditions
from rollplan.planning.hedging import plan_hedged
from rollplan.simulation.firm.sampling import sampled
from rollplan.simulation.world.futures import futures_of
from rollplan.simulation.world.truth import World
from tests.futures import boom_or_flat, doubling, hit_or_fad, listed, random_futures
from tests.planning.cases import EXACT
from tests.random_scenarios import seeds
from tests.simulation.cases import exactly, logged, near, shop, with_clay


class Watching:
    """Notes the futures that are left at each epoch."""

    def decide(self, epoch):
        BELIEFS.append(epoch.futures)
        return epoch.plan()


BELIEFS = []


def beliefs(scenario, **options):
    BELIEFS.clear()
    exactly(scenario, policy=Watching, **options)
    return BELIEFS


def test_a_run_lives_through_the_future_asked_for_and_names_it():
    boom, flat = (exactly(boom_or_flat(), future=name) for name in ("boom", "flat"))
    assert (boom.summary["future"], flat.summary["future"]) == ("boom", "flat")
    assert (boom.realised_npv, flat.realised_npv) == (near(370), near(270))
    assert boom.planned_npv == flat.planned_npv == near(270)


def test_the_seed_draws_a_future_by_its_probability_whatever_the_order_of_rows():
    scenario, turned = boom_or_flat(), boom_or_flat(futures=listed(flat=0.3, boom=0.7))
    drawn = [World(scenario, seed, 0).future for seed in range(400)]
    assert drawn.count("boom") == pytest.approx(280, abs=30)
    assert drawn[:40] == [World(turned, seed, 0).future for seed in range(40)]


@pytest.mark.parametrize(
    ("scenario", "hint"), [(boom_or_flat, "did you mean 'boom'"), (shop, "has no table of futures")]
)
def test_an_unknown_future_is_refused(scenario, hint):
    with pytest.raises(InputError, match=hint):
        exactly(scenario(), future="bom")


def test_known_does_not_betray_the_true_future():
    run = exactly(boom_or_flat(events=[doubling("boom", known="yes")]), future="boom")
    assert run.planned_npv == near(270)


def test_futures_are_told_apart_only_by_what_has_been_seen():
    prior, alike = {"hit": 0.2, "fad": 0.1, "flat": 0.7}, {"hit": 2 / 3, "fad": 1 / 3}
    expected = [prior, prior, alike, {"fad": 1}]
    assert beliefs(hit_or_fad(), future="fad") == [pytest.approx(each) for each in expected]


def test_under_noise_belief_follows_bayes_rule():
    scenario = boom_or_flat(0.5, uncertainty={"demand_noise": 0.5})
    seen = World(scenario, 3, 0, "flat").network.market.demand[1].sum()
    variance = np.log(1.25)
    boom, flat = (
        np.exp(-((np.log(seen / mean) + variance / 2) ** 2) / 2 / variance) for mean in (20, 10)
    )
    assert beliefs(scenario, future="flat", seed=3)[2]["boom"] == pytest.approx(
        boom / (boom + flat)
    )


def test_a_delay_is_learnt_only_from_a_project():
    delay = {"future": "late", "event": "delay", "target": "Works", "period": 1, "factor": 1}
    tables = {"futures": listed(late=0.5, prompt=0.5), "events": [delay]}
    assert beliefs(shop(**tables), future="late")[1] == {"late": 1}
    assert len(beliefs(shop(works={"existing": "yes"}, **tables), future="late")[2]) == 2


def test_hedged_decides_alike_while_futures_look_alike():
    runs = {
        name: exactly(hit_or_fad(), policy="hedged", future=name) for name in ("hit", "fad", "flat")
    }
    assert [run.realised_npv for run in runs.values()] == [near(370), near(210), near(270)]
    assert logged(runs["hit"], "committed") == logged(runs["fad"], "committed")
    assert [run.planned_npv for run in runs.values()] == [near(284)] * 3
    # All that departs from the expectation is which future came.
    assert runs["fad"].causes == {
        "surprises": near(-74),
        "delays": 0,
        "budget": 0,
        "decisions": near(0),
    }


def test_operations_use_what_the_first_subperiod_tells():
    # Dear clay foretells that the pit closes in the second subperiod, so mugs are made early.
    sign = {
        "future": "strike",
        "event": "material_price",
        "period": 1,
        "factor": 1.5,
        "duration": 1,
    }
    strike = {"future": "strike", "event": "outage", "target": "Pit", "period": 1, "subperiod": 2}
    scenario = with_clay(
        demand=(10,),
        subperiods=2,
        works={"capacity": 20},
        futures=listed(strike=0.1, calm=0.9),
        events=[sign, strike],
    )
    hedged, rolling = (exactly(scenario, policy=p, future="strike") for p in ("hedged", "rolling"))
    assert (hedged.realised_npv, rolling.realised_npv) == (near(140 - 50), near(70 - 50))


def test_a_future_thought_impossible_is_lived_through():
    assert exactly(boom_or_flat(0), policy="hedged", future="boom").realised_npv == near(370)


def test_where_only_foresight_meets_the_rules_hedged_plans_for_the_mean():
    # The boom must be served, and Line could not run at its minimum without it.
    works = {"min_utilisation": 1}
    scenario = boom_or_flat(must_serve="yes", works=works, store={"capacity": 10})
    with pytest.raises(NoPlanError, match="without knowing which is true"):
        rollplan.plan(scenario, hedge=True)
    assert logged(exactly(scenario, policy="hedged", future="flat"), "planner_trouble")[0][0] == 1


def test_with_nothing_uncertain_hedged_is_rolling():
    surprised = shop(actual={1: 6}, events=[doubling(None, 3)])
    hedged, rolling = (exactly(surprised, policy=policy) for policy in ("hedged", "rolling"))
    assert hedged.log == rolling.log


def test_a_sample_has_the_mean_and_the_spread_of_the_process():
    scenario = shop(uncertainty={"demand_shock": 0.1, "demand_persistence": 0.5})
    tree = sampled(futures_of(scenario), scenario.settings.uncertainty, 0)
    demand = np.array([Conditions.of(n).demand.ravel() for n in tree.networks]) / [10, 20, 20]
    assert demand.mean(axis=0) == pytest.approx(1)
    # Two shocks so far: √(0.1² + 0.05²), and half of that a period later.
    assert demand.std(axis=0) == pytest.approx([0.1, 0.1118, 0.0559], rel=0.02)
    assert [len(tree.deciding(k)) for k in range(3)] == [1, 3, 6]


def test_the_sample_owes_nothing_to_the_worlds_seed():
    scenario = shop(uncertainty={"demand_shock": 0.3, "price_shock": 0.1})
    one, other = (exactly(scenario, policy="hedged", seed=seed) for seed in (1, 2))
    assert one.planned_npv == other.planned_npv
    assert one.realised_npv != other.realised_npv


@pytest.mark.parametrize("seed", seeds(2))
def test_hedged_realises_what_the_tree_promises(seed):
    data = random_futures(200 + seed) | {"risk_aversion": 0}
    scenario = rollplan.from_data(data)
    try:
        plan = plan_hedged(futures_of(scenario), limits=EXACT)
    except NoPlanError:
        plan = None
    try:
        runs = [
            rollplan.simulate(scenario, policy="hedged", future=f, gap=0) for f in scenario.futures
        ]
    except NoPlanError:
        assert plan is None
        return
    if plan:
        mean = plan.futures.probability @ [run.realised_npv for run in runs]
        assert mean == pytest.approx(plan.npv, abs=1e-3 + 1e-5 * abs(plan.npv))
