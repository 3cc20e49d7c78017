"""Plans for a tree of futures: by hand, and against the oracle."""

from dataclasses import replace

import numpy as np
import pytest

import rollplan
from rollplan.accounts.audit import audit
from rollplan.accounts.hedged_plan import designs_lack_foresight, lacks_foresight
from rollplan.errors import InputError, NoPlanError
from rollplan.model.state import State
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.benders.master.branch_and_cut import solve_root
from rollplan.planning.benders.primal.local_search import LocalSearch
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.hedging import plan_hedged
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Tracker
from rollplan.simulation.world.futures import futures_of
from tests.futures import boom_or_flat, doubling, hit_or_fad, listed, random_futures
from tests.oracle import with_money, with_operations
from tests.oracle.tree import best_policy
from tests.planning.cases import BY_ASCENT, EXACT, WAYS
from tests.random_scenarios import seeds
from tests.simulation.cases import near, shop


def hedged(scenario, **options):
    return rollplan.plan(scenario, hedge=True, gap=0, **options)


def line_bought(plan):
    return dict(plan.projects.query("option == 'Line'")[["future", "committed"]].to_numpy())


@pytest.mark.parametrize(
    ("boom", "npv", "bought"),
    [(0.7, 270 + 126 - 18, {"boom": 2, "flat": 2}), (0.3, 270 + 30, {"boom": 3})],
)
def test_it_builds_blindly_only_where_that_beats_waiting(boom, npv, bought):
    plan = hedged(boom_or_flat(boom))
    assert (plan.npv, plan.bound, plan.status) == (near(npv), near(npv), "optimal")
    assert line_bought(plan) == bought


def test_futures_that_look_alike_get_the_same_decisions():
    plan = hedged(hit_or_fad())
    assert plan.npv == near(284)
    assert line_bought(plan) == {"hit": 3, "fad": 3}
    assert list(plan.outcomes) == [near(370), near(210), near(270)]


def test_plans_made_for_each_future_alone_are_found_to_have_foresight():
    futures = futures_of(hit_or_fad())
    assert not lacks_foresight(futures, tuple(map(plan_horizon, futures.networks)))
    branches = hedged(hit_or_fad()).branches
    assert lacks_foresight(futures, branches)
    branches[0].shipments.units[1] *= 0.9  # the hit now sells less than the fad, before they part
    assert not lacks_foresight(futures, branches)


def test_stock_is_made_before_the_future_is_known():
    # Demand is 0, then 20 or 10. Ten mugs made early cost 20, and fetch 100 in the boom; in the
    # other future they replace period 2's output. So 0.5 × 160 + 0.5 × 80 − 50 = 70.
    scenario = shop(
        (0, 10), line={"cost": 999}, futures=listed(boom=0.5, flat=0.5), events=[doubling("boom")]
    )
    plan = hedged(scenario)
    assert plan.npv == near(70)
    assert [branch.stock[0].sum() for branch in plan.branches] == [near(10), near(10)]


def test_risk_aversion_waits_where_the_mean_would_build():
    # Building blindly is worth (378 + 210) / 2 = 294, and waiting (340 + 270) / 2 = 305.
    plan = hedged(boom_or_flat(risk_aversion=0.5))
    assert (plan.value, plan.value_bound, plan.npv) == (near(305), near(305), near(340))
    assert plan.bound >= 378 - 0.02  # which a firm that minds no risk would reach


def test_the_most_risk_averse_firm_still_makes_the_best_of_a_good_future():
    assert line_bought(hedged(boom_or_flat(risk_aversion=1))) == {"boom": 3}


def test_each_future_has_its_own_budget():
    # Works is down for two periods in one future, which then cannot pay for Line until period 4.
    outage = {"future": "poor", "event": "outage", "target": "Works", "period": 1, "duration": 2}
    scenario = shop((10, 10, 20, 20), futures=listed(rich=0.5, poor=0.5), events=[outage])
    plan = hedged(scenario)
    assert line_bought(plan)["rich"] < line_bought(plan)["poor"] == 4
    assert list(plan.outcomes) == [near(480 - 110), near(240 - 110)]
    assert all(audit(branch) == [] for branch in plan.branches)


def test_a_delay_in_one_future_gives_no_foresight_and_no_false_bound():
    delay = {"future": "late", "event": "delay", "target": "Works", "period": 1, "factor": 1}
    plan = hedged(shop((10, 10, 10), futures=listed(late=0.5, prompt=0.5), events=[delay]))
    assert plan.npv == near(160 - 50)
    assert plan.bound >= (110 + 190) / 2 - 0.02  # what ordering at once realises
    assert "delay" in plan.search.notes[0]


def test_what_a_future_cannot_serve_is_conceded_in_that_future():
    plan = hedged(boom_or_flat(must_serve="yes", events=[doubling("boom", factor=5)]))
    assert all(note.startswith("In the future boom") for note in plan.search.concessions)
    assert plan.search.concessions


def test_with_nothing_uncertain_it_is_the_ordinary_plan():
    assert type(plan := hedged(shop())) is rollplan.Plan
    assert plan.npv == near(290)


def test_a_tree_past_the_limit_is_refused():
    names = [f"f{n}" for n in range(60)]
    events = [doubling(name, 1, factor=1 + n / 100) for n, name in enumerate(names)]
    with pytest.raises(InputError, match="480 nodes; the limit for hedging is 400"):
        hedged(shop((10,) * 8, futures=listed(**dict.fromkeys(names)), events=events))


def test_no_other_method_hedges():
    with pytest.raises(InputError, match="Only the default method"):
        hedged(boom_or_flat(), method="mip")


@pytest.mark.parametrize("seed", seeds(6))
def test_the_local_search_proposes_no_design_with_foresight(seed):
    futures = futures_of(rollplan.from_data(random_futures(seed)))
    state = State.initial(futures.networks[0])
    relaxation = Relaxation(ScenarioTree(futures, 0), state, tracker := Tracker(EXACT))
    local = LocalSearch(relaxation, relaxed := solve_root(relaxation, tracker, None))
    appraised = local.appraiser.appraise
    local.appraiser.focus(base := relaxed > 0.5)
    ranked = appraised(local.appraiser.schedules(base), np.random.default_rng(seed))
    for subtree in local.subtrees:
        ranked = local._evolve(ranked, subtree, base, 0.0)
        assert all(designs_lack_foresight(futures, state, design) for design in ranked.active)


def check_against_the_oracle(data, limits, *, is_exact):
    best, futures = best_policy(data), futures_of(rollplan.from_data(data))
    if best is None:
        with pytest.raises(NoPlanError):
            plan_hedged(futures, limits=limits)
        return
    plan, slack = plan_hedged(futures, limits=limits), 1e-3 + 2e-6 * abs(best)
    assert all(audit(branch) == [] for branch in plan.branches)
    assert plan.value - slack <= best
    assert best <= plan.value_bound + slack
    if is_exact:
        assert (plan.value, plan.value_bound) == pytest.approx((best, best), abs=slack)


@pytest.mark.parametrize("way", ["simplex", "ascent"])
@pytest.mark.parametrize("seed", [*seeds(8), 44])
def test_tiny_trees_agree_with_the_oracle(seed, way):
    check_against_the_oracle(random_futures(seed), **WAYS[way], is_exact=True)


@pytest.mark.parametrize("way", ["simplex", "ascent"])
@pytest.mark.parametrize("seed", seeds(4))
def test_tiny_trees_with_a_real_firms_money_agree_with_the_oracle(seed, way):
    check_against_the_oracle(with_money(random_futures(seed), seed), **WAYS[way], is_exact=True)


@pytest.mark.parametrize("way", ["simplex", "ascent"])
@pytest.mark.parametrize("seed", seeds(3))
def test_tiny_trees_of_factories_agree_with_the_oracle(seed, way):
    data = with_operations(random_futures(seed), seed)
    check_against_the_oracle(data, **WAYS[way], is_exact=True)


@pytest.mark.parametrize("seed", seeds(3))
def test_flows_found_in_windows_give_lawful_plans_and_true_bounds(seed):
    limits = Limits(20, 0.05, 1, replace(BY_ASCENT, all_lanes_size=0, window_size=0))
    check_against_the_oracle(random_futures(100 + seed), limits, is_exact=False)


@pytest.mark.parametrize("seed", [*seeds(1), 13, 21])
def test_numbers_of_any_size_give_no_false_bound(seed):
    check_against_the_oracle(
        random_futures(seed, extreme=True), Limits(20, 1e-4, 1), is_exact=False
    )
