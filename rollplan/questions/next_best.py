"""What else is nearly as good: the best plans with other sets of projects.

A set counts only if it lacks a project of each better one. So the plans that are left are split
by the project that they lack, and only a part that could hold the next best is searched.
"""

import math
from collections.abc import Iterator

import pandas as pd

from rollplan.accounts.appraisal import Difference, Estimate
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.planning.tracker import Clock
from rollplan.questions.first_plan import first_plan
from rollplan.questions.inquiry import Answer, Found, Inquiry, change_columns, under
from rollplan.questions.projects import Project, Rule, names_of, possible_projects
from rollplan.scenario import Scenario

Part = frozenset[Rule]
Projects = frozenset[Project]


def next_best(scenario: Scenario, count: int, inquiry: Inquiry) -> Answer:
    """Beside the plan's own time limit, the search takes at most one for each alternative."""
    if not isinstance(count, int) or count < 1:
        raise InputError(f"The number of alternatives must be 1 or more, not {count!r}.")
    plan = first_plan(scenario, inquiry.method, inquiry.limits)
    ranking = _Ranking(inquiry.about(plan), inquiry, count * inquiry.time_limit)
    while len(ranking.listed) <= count and ranking.add_the_next():
        pass
    network, (best, *_), rows = plan.network, ranking.listed, []
    for rank, found in enumerate(ranking.listed, 1):
        change = Difference.between(best.estimate, found.estimate, is_restricted=True)
        rows.append(
            {
                "rank": rank,
                "npv": found.estimate.value,
                **change_columns("npv_change", change if rank > 1 else Difference(0, 0, 0, "same")),
                "verdict": change.verdict if rank > 1 else "",
                "capex": found.capex,
                "projects": names_of(network, found.projects),
                "adds": names_of(network, found.projects - best.projects),
                "drops": names_of(network, best.projects - found.projects),
            }
        )
    table = pd.DataFrame(rows).astype(dict.fromkeys(change_columns("npv_change", None), float))
    is_all = len(rows) <= count and ranking.bound() == -math.inf
    return inquiry.answer("plan", plan, {"alternatives": table}, asked=count, no_more=is_all)


class _Ranking:
    def __init__(self, plan: Plan, inquiry: Inquiry, seconds: float) -> None:
        self.plan, self.inquiry, self.listed = plan, inquiry, [Found.of(plan)]
        self._clock, self._seconds = Clock(inquiry.limits), seconds
        self._searched: dict[Part, Found | NoPlan] = {frozenset(): self.listed[0]}
        self._parts: list[Part] = [frozenset()]  # which hold every plan that still counts

    def add_the_next(self) -> bool:
        while True:
            plans = [own for own in self._searched.values() if isinstance(own, Found)]
            counting = [own for own in plans if self._beaten_by(own.projects) is None]
            best = max(counting, key=lambda own: own.estimate.value, default=None)
            least = best.estimate.value if best else -math.inf
            hopeful = [part for part in self._parts if self._most(part)[0] > least]
            left = self._seconds - self._clock.seconds
            if self.inquiry.is_stopped:
                return False
            if not hopeful or left <= 0:
                break
            if to_search := [part for part in hopeful if part not in self._searched]:
                jobs = {part: under(part, self.plan) for part in to_search}
                self._searched |= self.inquiry.run(jobs, within=left / 2)
            else:
                self._split(max(hopeful, key=self._most))
        if best:
            bound = max(self.bound(), least)
            self.listed.append(best._replace(estimate=Estimate(least, bound)))
        return best is not None

    def bound(self) -> float:
        return max((self._most(part)[1] for part in self._parts), default=-math.inf)

    def _beaten_by(self, projects: Projects) -> Projects | None:
        """The listed set that rules this one out. The empty set rules out only itself."""
        better = (found.projects for found in self.listed)
        return next((own for own in better if own <= projects and (own or not projects)), None)

    def _most(self, part: Part) -> tuple[float, float]:
        """What its best plan is likely to be worth, and could be: no more than any wider part's."""
        value = bound = math.inf
        for wider in (own for rules, own in self._searched.items() if rules <= part):
            if isinstance(wider, Found):
                found, most = wider.estimate
                value, bound = min(value, found), min(bound, math.inf if most is None else most)
            else:
                value, bound = -math.inf, -math.inf if wider == "impossible" else bound
        return value, bound

    def _split(self, part: Part) -> None:
        """One whose best plan does not count."""
        found = self._searched[part]
        assert isinstance(found, Found)
        better = self._beaten_by(found.projects)
        rules = (
            [Rule(p, False) for p in sorted(better)] if better else _any_project(self.plan.network)
        )
        parts = [own for own in self._parts if own != part] + [part | {rule} for rule in rules]
        self._parts = list(dict.fromkeys(parts))


def _any_project(network: Network) -> Iterator[Rule]:
    """A plan with a project meets one of these. What may be given up again can be in any period."""
    for project in possible_projects(network):
        may_go = (network.is_hired | network.is_closable)[project.asset] and not project.is_closing
        for period in range(network.periods) if may_go else [-1]:
            yield Rule(project, True, period)
