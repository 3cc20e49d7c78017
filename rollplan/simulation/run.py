"""The result of one simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rollplan.accounts.appraisal import Gain
from rollplan.accounts.plan import Appraised, NoPlan, Plan
from rollplan.errors import NoPlanError
from rollplan.model.past import Past
from rollplan.planning.carrying_on import gain_over, gain_summary
from rollplan.simulation.causes import Baseline, Causes
from rollplan.simulation.log import INCIDENTS, Entry, event_table


@dataclass(frozen=True, eq=False, repr=False)
class Run(Appraised):
    """What was planned at each epoch, and what was realised."""

    policy: str
    seed: int
    replication: int
    # What was carried out, from period 1. Its network holds the true demand, prices and outages.
    realised: Plan
    # The plan in force in each period. Each spans the whole horizon, and was made at the epoch
    # `plan.state.period`: a policy that does not replan repeats its plan here.
    plans: tuple[Plan, ...]
    log: tuple[Entry, ...]
    forecast: str = "adaptive"
    seconds: float = 0.0
    # No policy can realise more in this world. Only `hindsight` knows it.
    hindsight_bound: float | None = None
    future: str | None = None  # the named future that came true
    # Lives through the world again, so it is called only once the causes are asked for.
    trace_causes: Callable[[], Causes] | None = None
    # The closed periods of the books that it started from. They count in every NPV, and have
    # the first plan in `plans`.
    past: Past | None = None
    # False where the first plan saw only a part of the forecast, held only the first decisions,
    # or was made on the truth. The run is then told against the baseline.
    has_whole_plan: bool = True
    _baseline: Baseline | None = None
    # The same world, lived through with nothing ordered or closed.
    _carry_on: Callable[[], Plan | NoPlan] | None = None
    _scenario: object = None  # if a user asked for the run

    def __repr__(self) -> str:
        return (
            f"Run({self.realised.network.name!r}, policy={self.policy!r}, "
            f"planned_npv={self.planned_npv:,.2f}, realised_npv={self.realised_npv:,.2f})"
        )

    @property
    def planned_npv(self) -> float:
        return self.plans[0].npv

    @property
    def realised_npv(self) -> float:
        return self.realised.npv

    @cached_property
    def baseline(self) -> Plan | None:
        """The best plan for the first forecast, which is the same whatever the policy."""
        try:
            return self._baseline.plan() if self._baseline else None
        except NoPlanError:
            return None

    @property
    def baseline_npv(self) -> float | None:
        return self.baseline.value if self.baseline else None

    @property
    def shortfall(self) -> float | None:
        """The baseline's NPV less the realised; after tax where the scenario maximises that."""
        return self.baseline.value - self.realised.value if self.baseline else None

    @cached_property
    def _against_baseline(self) -> "Run":
        """The same run, as if the baseline had been its first plan."""
        plan = self.baseline
        if plan is None or self._baseline is None or plan is self.plans[0]:
            return self
        plans = tuple(plan if each is self.plans[0] else each for each in self.plans)
        return replace(self, plans=plans, trace_causes=partial(self._baseline.causes, plan))

    @cached_property
    def _gain(self) -> Gain | NoPlan:
        return gain_over(self._carry_on() if self._carry_on else "not found", self.realised)

    @property
    def after_tax_npv(self) -> float:
        return self.realised.after_tax_npv

    @property
    def causes(self) -> dict[str, float] | None:
        """What surprises, delays, the budget and later decisions each added to the planned NPV."""
        return self.traced_causes.effects if self.traced_causes else None

    @cached_property
    def traced_causes(self) -> Causes | None:
        try:
            return self.trace_causes() if self.trace_causes else None
        except NoPlanError:  # the first plan cannot be carried out in this world
            return None

    @property
    def ledger(self) -> pd.DataFrame:
        return self.realised.books.table()

    @property
    def statements(self) -> dict[str, pd.DataFrame]:
        return self.realised.statements

    @property
    def design(self) -> pd.DataFrame:
        return self.realised.design

    @property
    def flows(self) -> pd.DataFrame:
        return self.realised.flows

    @property
    def output(self) -> pd.DataFrame:
        return self.realised.output

    @property
    def margins(self) -> pd.DataFrame:
        return self.realised.margins

    @property
    def projects(self) -> pd.DataFrame:
        return self.realised.projects

    @property
    def closings(self) -> pd.DataFrame:
        return self.realised.closings

    @property
    def events(self) -> pd.DataFrame:
        return event_table(self.log)

    @property
    def incidents(self) -> pd.DataFrame:
        """A row for each kind of trouble met: how often, in which periods, and the first case."""
        rows = []
        for kind, label in INCIDENTS.items():
            if met := [entry for entry in self.log if entry.event == kind]:
                periods = ", ".join(map(str, sorted({entry.period for entry in met})))
                rows.append((kind, label, len(met), periods, met[0].detail))
        return pd.DataFrame(rows, columns=["event", "label", "count", "periods", "first"])

    @property
    def blocked_periods(self) -> int:
        """The number of periods in which the budget blocked a planned expansion."""
        return len({entry.period for entry in self.log if entry.event in ("blocked", "postponed")})

    @property
    def hit_time_limit(self) -> bool:
        """Whether a solve stopped on the clock, so that a rerun may give other figures."""
        return any(entry.event in ("time_limit", "replan_failed") for entry in self.log)

    @property
    def fill_rate(self) -> float:
        """Units sold as a share of units demanded."""
        return float(_served(np.nansum(self._sold), np.nansum(self._demand)))

    @property
    def unserved(self) -> float:
        """Units that had to be served and were not. Their cost is missing from the NPV."""
        lived = slice(self.realised.state.period, None)
        return float(self.realised.shipments[lived].unserved(self.realised.network, lived).sum())

    @property
    def by_period(self) -> pd.DataFrame:
        """A row a period. `planned_profit` is the first plan's, `replanned_profit` the latest's."""
        network, books = self.realised.network, self.realised.books
        ordered_in, _ = self.realised.commitments
        periods = range(network.periods)
        return pd.DataFrame(
            {
                "period": np.arange(1, network.periods + 1),
                "built": [
                    ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(ordered_in == k))
                    for k in periods
                ],
                "budget": books.budget,
                "capex": books.capex,
                "planned_profit": self.plans[0].books.operating_profit,
                "replanned_profit": [self.plans[k].books.operating_profit[k] for k in periods],
                "realised_profit": books.operating_profit,
                "demand": self._demand,
                "sold": self._sold,
                "demand_served": _served(self._sold, self._demand),
            }
        )

    @property
    def epochs(self) -> pd.DataFrame:
        """A row for each plan made, with how its search ended."""
        columns = ["period", "npv", "bound", "gap", "status", "stop_reason", "seconds"]
        rows = [
            (k + 1, p.npv, p.bound, p.gap, p.status, p.search.stop_reason, p.search.seconds)
            for k, p in enumerate(self.plans)
            if p.state.period == k
        ]
        table = pd.DataFrame(rows, columns=columns).astype({"bound": float, "gap": float})
        if self.realised.network.finance.maximises_after_tax:
            table["after_tax_npv"] = [self.plans[k - 1].after_tax_npv for k in table["period"]]
        return table

    @property
    def summary(self) -> dict[str, object]:
        """The content of summary.json."""
        return {
            "scenario": self.realised.network.name,
            "policy": self.policy,
            "seed": self.seed,
            "replication": self.replication,
            "future": self.future,
            "forecast": self.forecast,
            "method": self.plans[0].search.method,
            "planned_npv": self.planned_npv,
            "realised_npv": self.realised_npv,
            "causes": self.causes,
            "planned_after_tax_npv": self.plans[0].after_tax_npv,
            "planned_bound": self.plans[0].bound,
            "hindsight_bound": self.hindsight_bound,
            "fill_rate": self.fill_rate,
            "unserved": self.unserved,
            "blocked_periods": self.blocked_periods,
            **self.realised.books.figures(),
            "incidents": {row.event: row.count for row in self.incidents.itertuples()},
            "seconds": self.seconds,
            "baseline_npv": self.baseline_npv,
            "shortfall": self.shortfall,
            **gain_summary(self._gain),
            **({"closed_through": self.past.state.period} if self.past else {}),
        }

    @cached_property
    def _demand(self) -> np.ndarray:
        return self._lived(self.realised.network.market.demand.sum(axis=(1, 2, 3)))

    @cached_property
    def _sold(self) -> np.ndarray:
        return self._lived(self.realised.shipments.sales.sum(axis=(1, 2)))

    def _lived(self, by_period: np.ndarray) -> np.ndarray:
        return np.where(np.arange(len(by_period)) < self.realised.state.period, np.nan, by_period)


def _served(sold: np.ndarray, demand: np.ndarray) -> np.ndarray:
    return np.where(demand == 0, 1.0, sold / np.where(demand == 0, 1.0, demand)).clip(max=1.0)
