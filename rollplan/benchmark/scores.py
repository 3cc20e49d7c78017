"""Measurements as the paper's Table II: a row for each class, time limit and method."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from rollplan.accounts.plan import relative_gap
from rollplan.benchmark.measurement import FOUND, Measurement
from rollplan.planning import METHODS

NEAR_BEST = 0.01
SEEDED = re.compile(r"(P\d+|generated)-\d+")  # as `rollplan generate` names a scenario


@dataclass(frozen=True)
class Score:
    """A run, judged against the other runs on its scenario."""

    run: Measurement
    certified_gap: float | None  # (45): below the run's own bound
    gap_to_mip: float | None  # (46): below mip's plan at the same limits
    seconds_to_near_best: float | None


@dataclass(frozen=True)
class Row:
    group: str
    time_limit: float
    method: str
    scores: list[Score]

    @property
    def variables(self) -> float:
        return sum(score.run.variables for score in self.scores) / len(self.scores)

    @property
    def outcome(self) -> str:
        """Empty where every run found a plan that does something."""
        odd = Counter(score.run.outcome for score in self.scores if score.run.outcome != FOUND)
        share = "" if len(self.scores) == 1 else f" ({{}} of {len(self.scores)})"
        return ", ".join(outcome + share.format(count) for outcome, count in odd.items())


def table_rows(runs: Iterable[Measurement]) -> list[Row]:
    """Smallest class first."""
    by_scenario = defaultdict(list)
    for run in runs:
        by_scenario[run.fingerprint].append(run)
    groups, sizes = defaultdict(list), dict[str, int]()
    for rivals in by_scenario.values():
        for run in rivals:
            group = _class_of(run)
            sizes.setdefault(group, run.variables)
            key = group, run.time_limit, run.gap, METHODS.index(run.method), run.label
            groups[key].append(score(run, rivals))
    order = sorted(groups, key=lambda key: (sizes[key[0]], key))
    return [Row(key[0], key[1], key[-1], groups[key]) for key in order]


def score(run: Measurement, rivals: list[Measurement]) -> Score:
    if run.npv is None:
        return Score(run, None, None, None)
    best = max(rival.npv for rival in [run, *rivals] if rival.npv is not None)
    enough = best - NEAR_BEST * abs(best)
    reached = (at for at, npv, _ in run.history if npv is not None and npv >= enough)
    by_mip = [
        rival.npv
        for rival in rivals
        if (rival.method, rival.time_limit, rival.gap) == ("mip", run.time_limit, run.gap)
        and rival.outcome == FOUND
        and rival.npv
    ]
    behind = (max(by_mip) - run.npv) / abs(max(by_mip)) if by_mip else None
    return Score(run, relative_gap(run.npv, run.bound), behind, next(reached, None))


def _class_of(run: Measurement) -> str:
    seeded = SEEDED.fullmatch(run.scenario)
    if seeded is None:
        return run.scenario
    # Networks of the user's own dimensions all share one name, so their size tells them apart.
    return f"generated ({run.variables:,})" if seeded[1] == "generated" else seeded[1]
