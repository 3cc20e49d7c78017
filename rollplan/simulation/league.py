"""Players beside the built-in policies, in one world and under one set of limits."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from rollplan.planning import Limits
from rollplan.scenario import Scenario
from rollplan.simulation.firm.epoch import Policy
from rollplan.simulation.firm.planner import DEFAULT_METHOD, Planner
from rollplan.simulation.firm.policies import make_policy
from rollplan.simulation.hindsight import best_known, score_of
from rollplan.simulation.run import Run
from rollplan.simulation.runner import DEFAULT_GAP, DEFAULT_TIME_LIMIT, run_policy
from rollplan.simulation.setup import Setup

RIVALS = ("none", "myopic", "rolling", "hedged", "hindsight")


def game_planner() -> Planner:
    return Planner(DEFAULT_METHOD, Limits(time_limit=DEFAULT_TIME_LIMIT, gap=DEFAULT_GAP))


def replay(scenario: Scenario, policy: Policy, seed: int) -> Run:
    """A policy's run under the very settings of a game."""
    return run_policy(scenario, policy, Setup(seed), game_planner())


def rival_runs(scenario: Scenario, seed: int, policies: Iterable[str] = RIVALS) -> list[Run]:
    shared, setup = game_planner(), Setup(seed)  # `none` and `rolling` start from the same plan
    return [
        run_policy(scenario, make_policy(name), setup, shared)
        for name in policies
        if name != "hedged" or scenario.futures  # without them it is slow, and much like rolling
    ]


def league_table(players: list[Run], rivals: list[Run]) -> pd.DataFrame:
    """Best first: by the demand that had to be served and was not, then by NPV.

    Regret is what a run earned less than hindsight.
    """
    own = next(run for run in rivals if run.policy == "hindsight")
    best = replace(best_known(own, players + rivals, score_of), policy=own.policy)
    rivals = [best if run is own else run for run in rivals]
    rows = [
        {
            "policy": run.policy,
            "is_player": run in players,
            "realised_npv": run.realised_npv,
            "regret": best.realised.value - run.realised.value,
            "capex": run.realised.books.capex.sum(),
            "fill_rate": run.fill_rate,
            "closing_debt": run.realised.books.closing_debt,
            "unserved": run.unserved,
            "after_tax_npv": run.after_tax_npv,
        }
        for run in players + rivals
    ]
    table = pd.DataFrame(rows).assign(owed=lambda t: (t["unserved"] - t["unserved"].min()).round(6))
    table = table.sort_values(["owed", "regret"], kind="stable").drop(columns="owed")
    return table.reset_index(drop=True)
