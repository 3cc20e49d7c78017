"""When would we choose otherwise: the nearest factor at which a project enters or leaves."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import pandas as pd

from rollplan.accounts.appraisal import Difference
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import InputError
from rollplan.planning.variants import Variants
from rollplan.questions.inquiry import Answer, Found, Inquiry, change_columns, under
from rollplan.questions.projects import Project, Rule, named_project
from rollplan.questions.tornado import replanned, scaled
from rollplan.scenario import Scenario
from rollplan.simulation.world.outlook import outlook_of

# Factors tried on each side, until the choice changes.
STEPS = [(0.95, 1.05), (0.9, 1.1), (0.8, 1.2), (0.65, 1.35), (0.5, 1.5), (0.25, 1.75), (0.01, 2.0)]
STEPS_UP = [(3.0,), (5.0,), (10.0,)]
EXACT, ROUGH = 1e-5, 5e-4  # how closely a factor is found, with and without proofs of optimality


class Point(NamedTuple):
    """The best plans with the project and without it."""

    is_chosen: bool
    having: Found | NoPlan
    lacking: Found | NoPlan

    @property
    def worth(self) -> Difference | None:
        if isinstance(self.having, str) or isinstance(self.lacking, str):
            return None
        return Difference.between(self.lacking.estimate, self.having.estimate)

    @property
    def is_sure(self) -> bool:
        worth = self.worth
        return worth.verdict != "too close to tell" if worth else "not found" not in self[1:]


class _NoPoint(Exception):
    """There is no plan at a factor, or Ctrl-C has ended the search."""


def nearest_factor(scenario: Scenario, name: str, column: str, inquiry: Inquiry) -> Answer:
    project = named_project(scenario.network, name)
    scaled(scenario, column, 1.0)  # refuses an unknown one
    plan = inquiry.plan(scenario)
    search = _Search(scenario, plan, project, column, inquiry)
    factor = search.nearest()
    points, start = search.points, search.points.get(1.0)
    return inquiry.answer(
        "sensitivity",
        plan,
        {"break_even": _table(points)},
        break_even=factor,
        break_even_range=None if factor is None else _proven_range(points, factor),
        project=project.name(plan.network),
        is_closing=project.is_closing,
        input=column,
        chosen=start.is_chosen if start else project in Found.of(plan).projects,
    )


class _Search:
    def __init__(
        self, scenario: Scenario, plan: Plan, project: Project, column: str, inquiry: Inquiry
    ) -> None:
        self.points: dict[float, Point] = {}
        self._inquiry, self._job = inquiry, partial(_point, scenario, plan, project, column)
        self._tolerance = EXACT if plan.status == "optimal" else ROUGH
        self._all_or_nothing = 2 * abs(plan.value) + 1  # stands for a worth with no rival plan

    def nearest(self) -> float | None:
        last = {False: 1.0, True: 1.0}  # on each side that is still open
        self._try([1.0])
        for step in [*STEPS, *STEPS_UP] if self.points else ():
            self._try(factors := [factor for factor in step if (factor > 1) in last])
            found = []
            for factor in factors:
                before = last.pop(factor > 1)
                if factor in self.points:
                    last[factor > 1] = factor
                    if self.points[factor].is_chosen != self.points[1.0].is_chosen:
                        found.append(self._between(before, factor))
            if self._inquiry.is_stopped:
                return None
            if found:
                return min(found, key=lambda factor: abs(factor - 1))
        return None

    def _try(self, factors: Iterable[float]) -> None:
        jobs = {f: partial(self._job, f) for f in factors if f not in self.points}
        found = self._inquiry.run(jobs).items()
        self.points |= {factor: own for factor, own in found if isinstance(own, Point)}

    def _between(self, one: float, other: float) -> float:
        from scipy.optimize import brentq  # which other commands need not wait for

        with suppress(_NoPoint):
            return round(float(brentq(self._worth, one, other, xtol=self._tolerance)), 6)
        return other

    def _worth(self, factor: float) -> float:
        """Above 0 where the project is chosen."""
        self._try([factor])
        if (point := self.points.get(factor)) is None:
            raise _NoPoint
        size = abs(point.worth.amount) if point.worth else self._all_or_nothing
        return math.copysign(max(size, 1e-12 * self._all_or_nothing), point.is_chosen - 0.5)


def _point(
    scenario: Scenario, plan: Plan, project: Project, column: str, factor: float, variants: Variants
) -> Point | NoPlan:
    try:
        network = outlook_of(scaled(scenario, column, factor))
    except InputError:  # such as a tax rate above 100%
        return "impossible"
    if isinstance(free := plan if factor == 1 else replanned(network, plan, variants), str):
        return free
    best = Found.of(free)
    is_chosen = project in best.projects
    other = under([Rule(project, not is_chosen)], free)(variants)
    point = Point(is_chosen, *((best, other) if is_chosen else (other, best)))
    worth = point.worth  # the second search may have found the better plan
    return point._replace(is_chosen=worth.amount > 0) if worth and worth.amount else point


def _proven_range(points: dict[float, Point], factor: float) -> list[float | None]:
    """The nearest factors on either side at which the choice is proven to be the one or other."""
    is_chosen_below = points[1.0].is_chosen == (factor > 1)
    sure = {f: point.is_chosen == is_chosen_below for f, point in points.items() if point.is_sure}
    below = [f for f, is_below in sure.items() if is_below and f <= factor + EXACT]
    above = [f for f, is_below in sure.items() if not is_below and f >= factor - EXACT]
    return [max(below, default=None), min(above, default=None)]


def _table(points: dict[float, Point]) -> pd.DataFrame:
    rows = [
        {
            "factor": factor,
            "chosen": point.is_chosen,
            **{
                f"npv_{side}": math.nan if isinstance(own, str) else own.estimate.value
                for side, own in (("with", point.having), ("without", point.lacking))
            },
            **change_columns("worth", point.worth),
        }
        for factor, point in sorted(points.items())
    ]
    columns = ["factor", "chosen", "npv_with", "npv_without", *change_columns("worth", None)]
    return pd.DataFrame(rows, columns=columns).astype(float).astype({"chosen": bool})
