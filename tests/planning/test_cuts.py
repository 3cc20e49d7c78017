"""The bound rests on one fact: any multipliers give a cut that holds for every design."""

import numpy as np
import pandas as pd
import pytest

from rollplan import generate
from rollplan.planning.benders.master.problem import MasterLP
from rollplan.planning.benders.subproblems import subproblem
from rollplan.planning.benders.subproblems.cuts import Cut, CutPool
from rollplan.planning.tuning import Tuning
from rollplan.scenario import from_data
from rollplan.solver.linear import solve_linear
from tests import oracle
from tests.planning.cases import BY_ASCENT, relaxation_of, workshop, yearly
from tests.random_scenarios import seeds


@pytest.mark.parametrize("seed", seeds(25))
def test_cuts_from_any_multipliers_and_stock_prices_leave_the_optimum_in(seed):
    data, rng = oracle.random_network(seed), np.random.default_rng(seed)
    network, optimum = from_data(data).network, oracle.optimum(data)
    relaxation, smoothed = relaxation_of(network), relaxation_of(network, BY_ASCENT)
    relaxation.set_stock_prices(rng.uniform(0, 12, relaxation.stock_prices.shape))
    smoothed.set_stock_prices(relaxation.stock_prices)
    for _ in range(6):
        design = rng.random((1, network.periods, network.asset_count)).round(1)
        for each in (relaxation, smoothed):
            for k, pricing in each.pricings(design, False)[0].items():
                for noise in (0, 0.05, 1, 30):
                    moved = {name: rng.normal(x, noise) for name, x in pricing.duals.items()}
                    moved["shift"] = rng.uniform(0, 10, network.sites.availability[k].shape)
                    moved["size"] = rng.uniform(0, 3, network.asset_count)
                    relaxation.pools[k].add(relaxation.problems[k].cuts([moved])[0])

    # The best whole design under these cuts, which is tighter than their LP.
    tree = MasterLP(relaxation, design).branch_and_bound()
    tree.search(-np.inf, 10_000)
    assert optimum is None or tree.bound >= optimum - 1e-4


def period_of(scenario):
    network = scenario.network
    return relaxation_of(network).problems[0]


def test_lifting_lets_half_a_plant_serve_half_of_its_neighbour():
    problem = period_of(
        from_data(
            {
                "periods": 1,
                "facilities": [{"facility": p, "kind": "plant", "capacity": 100} for p in "AB"],
                "demand": [
                    {"customer": c, "product": "chair", "price": 10, "quantity": 60} for c in "xy"
                ],
                "lanes": [
                    {"origin": plant, "destination": customer, "cost": cost}
                    for plant, customer, cost in ("Ax0", "Ay4", "Bx4", "By0")
                ],
            }
        )
    )
    rents = {block.family: np.zeros(block.index.shape) for block in problem.builder.row_blocks}
    rents |= {"max_utilisation": np.full((1, 2), 10.0), "balance": np.full((1, 2, 1), 10.0)}
    plain, lifted = problem.cuts([rents, problem.lifted(rents, np.array([0.5, 0.5]))])
    assert plain.slope == pytest.approx([1000, 1000])
    # A whole plant sells 60 next door at 10, and only 40 further away at 10 − 4.
    assert (lifted.constant, *lifted.slope) == pytest.approx([0, 840, 840], rel=1e-4)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_lifted_cut_is_below_no_whole_design_s_lp(seed, monkeypatch):
    monkeypatch.setattr(subproblem, "perturbed", lambda ceilings, design: design)
    rng, scenario = np.random.default_rng(seed), generate("P2", seed)
    sites = scenario.tables["facilities"].set_index("facility")["kind"]
    more = [
        {"origin": origin, "destination": end, "cost": rng.uniform(0, cost)}
        for origin, kind in sites.items()
        for ends, cost in [
            (scenario.tables["customers"]["customer"], 40)
            if kind == "plant"
            else (sites.index[sites != "plant"].drop(origin), 3)
        ]
        for end in ends
    ]
    lanes = pd.concat([scenario.tables["lanes"], pd.DataFrame(more)])
    problem = period_of(
        from_data({**scenario.settings.model_dump(), **scenario.tables, "lanes": lanes})
    )
    network = problem.network
    problem.set_stock_prices(*rng.uniform(0, 60, (2, *network.sites.initial_stock.shape)))

    def designs(count):
        chosen = rng.random((count, network.asset_count))
        return [np.minimum(one, one[network.assets.site]) for one in chosen]

    def everywhere(design):
        return np.tile(design, (network.periods, 1))

    cuts = []
    for point in designs(6):
        point = point / 3
        solved = solve_linear(problem.for_design(everywhere(point), 1e3))
        found = problem.pricing(solved.values, solved.duals, 1e3).duals
        plain, lifted = problem.cuts([found, problem.lifted(found, point)])
        assert lifted.slope @ point <= plain.slope @ point
        cuts.append(lifted)
    for design in designs(25):
        whole = 1.0 * (design > 0.6)
        earned = solve_linear(problem.for_design(everywhere(whole), 1e3)).objective
        assert min(cut.constant + cut.slope @ whole for cut in cuts) >= earned - 1e-3


def test_a_pool_finds_its_tightest_cuts_also_among_those_long_unused():
    rng, network = np.random.default_rng(0), workshop().network
    pool, cuts = CutPool(network, Tuning()), []

    def tightest(at, **options):
        return pool.tightest(at, 5, **options)[0].tolist()

    def least(at):
        return sorted(range(len(cuts)), key=lambda n: cuts[n].terms @ np.append(1, at))[:5]

    for _ in range(8):
        for _ in range(200):
            cuts.append(Cut(rng.normal(), *rng.normal(size=(2, 2)), rng.normal(size=(2, 1))))
            pool.add(cuts[-1])
        at = rng.normal(size=6)
        assert tightest(at, of_all=True) == least(at)
    at = rng.normal(size=6)
    assert least(at) in [tightest(at) for _ in range(Tuning.full_search)]
    assert tightest(at, of_all=True)[0] == least(at)[0]


def test_cuts_cross_to_a_replica_only_at_the_stock_prices_that_they_hold_for():
    network = workshop(yearly(60, 120)).network
    ours = relaxation_of(network)
    theirs, design = ours.replica(), np.ones((1, 2, 2), dtype=bool)
    theirs.price(design)
    outdated = theirs.exchange()
    ours.set_stock_prices(ours.stock_prices + 7)
    ours.receive(outdated)
    assert len(outdated.cuts) > len(ours.pools[0]) == 0

    ours.price(design)
    theirs.receive(ours.exchange())
    assert theirs.stock_prices[0, 1].tolist() == [[7], [7]]
    assert theirs.estimates(design) == pytest.approx(ours.estimates(design))


def test_the_master_cannot_spend_what_cover_ties_up():
    # 80 chairs earn 15 each. The 8 that must stay cost 13 to get there, and 4 to hold.
    scenario = workshop(yearly(80, 80), works={"existing": "yes"}, store={"cover_days": 36.5})
    relaxation, design = relaxation_of(scenario.network, BY_ASCENT), np.ones((1, 2, 2))
    relaxation.learn_stock_prices(design)
    relaxation.price(design, closely=True)
    no_stock = 0 * relaxation.stock_of(design)
    assert relaxation.estimates(design, no_stock)[0] > 1064 + 80
    relaxation.price_for_cash(design)
    assert 1064 - 1e-3 <= relaxation.estimates(design, no_stock)[0] < 1064 + 10


def test_the_master_cannot_spend_interest_on_stock():
    # 11 chairs are carried at a price of 13. That is worth 130 a year earlier, and 143 in cash.
    scenario = workshop(yearly(80, 80), works={"existing": "yes"}, interest_rate=0.1)
    relaxation, design = relaxation_of(scenario.network, BY_ASCENT), np.ones((1, 2, 2))
    relaxation.set_stock_prices(relaxation.stock_prices + 13)
    relaxation.price(design, closely=True)
    stock = 0 * relaxation.stock_of(design) + 11
    assert relaxation.estimates(design, stock)[0] > 80 * 15 - 3
    relaxation.price_for_cash(design)
    assert relaxation.estimates(design, stock)[0] == pytest.approx(80 * 15 + 130 - 143, abs=3)
