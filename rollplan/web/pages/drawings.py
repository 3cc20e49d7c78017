"""The figures of the two small charts, in the coordinates of their SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rollplan.reporting.game.briefing import Briefing
from rollplan.reporting.game.outcome import Outcome
from rollplan.reporting.game.standings import Standing

WIDTH, HEIGHT, LEFT, TOP, BOTTOM = 480, 250, 60, 10, 226


@dataclass(frozen=True)
class Axes:
    labels: Sequence[str]
    ticks: list[float]

    @property
    def step(self) -> float:
        return (WIDTH - LEFT) / len(self.labels)

    @property
    def shown_labels(self) -> list[tuple[float, str]]:
        every = math.ceil(8 * (max(map(len, self.labels)) + 1) / self.step)
        return [(self.x(k), label) for k, label in enumerate(self.labels, 1)][::every]

    def x(self, period: float) -> float:
        return round(LEFT + (period - 0.5) * self.step, 1)

    def y(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        return round(BOTTOM - (BOTTOM - TOP) * (min(value, high) - low) / (high - low), 1)


def _axes(labels: Sequence[str], values: Sequence[float]) -> Axes:
    low, high = min(0.0, *values), max(0.0, *values)
    high = high if high - low > 1e-9 else 1.0
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * each for each in (1, 2, 5, 10, 20) if power * each >= (high - low) / 5)
    return Axes(
        labels, [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    )


def demand_chart(brief: Briefing, outcomes: Sequence[Outcome]) -> dict[str, object]:
    """Demand, past and forecast, under a line for each kind of capacity that has a limit."""
    coming = [row for row in brief.forecast if row.period > len(outcomes)]
    demands = [outcome.actual.demand for outcome in outcomes] + [row.demand for row in coming]
    lines = {
        "plant": [row.can_make for row in coming] if brief.has_plants else [],
        "warehouse": [row.can_pass for row in coming] if brief.has_warehouses else [],
    }
    return {
        "axes": _axes(brief.labels, [1.15 * demand for demand in demands]),
        "past": outcomes,
        "coming": coming,
        "can_sell": brief.can_sell if coming else None,
        "lines": {kind: units for kind, units in lines.items() if units and None not in units},
    }


def race_chart(brief: Briefing, standings: Sequence[Standing]) -> dict[str, object]:
    """Each one's NPV, or cost, as it stood after each period."""
    shown = brief.terms.shown
    paths = [(entry, [shown(score.value) for score in entry.scores]) for entry in standings]
    return {
        "axes": _axes(brief.labels, [0.0, *(value for _, path in paths for value in path)]),
        "paths": sorted(paths, key=lambda path: not path[0].is_player),
    }
