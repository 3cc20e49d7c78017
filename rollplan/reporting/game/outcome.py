"""What happened in one period, against what was expected. Nothing of a later period is read."""

from dataclasses import dataclass, field, replace

import numpy as np

from rollplan.accounts.ledger import ledger_of
from rollplan.accounts.plan import Plan
from rollplan.accounts.statements import goes_beyond_cash, statements_of
from rollplan.model.calendar import Calendar
from rollplan.model.lanes import Role
from rollplan.reporting.game.expectation import Trading, informed_forecast, trading_with
from rollplan.simulation import Epoch, Run
from rollplan.simulation.log import INCIDENTS, Entry

MOST_FLOWS = 150
_WITHIN_PERIOD = ("outage", "shock", "restored", "under_utilised", "unserved", "source_changed")
_DECIDED = ("committed", "hired", "released", "closed")
_NEWS = {*INCIDENTS, "shock", "restored"} - {"blocked"}


@dataclass(frozen=True)
class Score:
    """The standing at a period's end, counted from period 1, and that period's own changes."""

    npv: float
    after_tax_npv: float
    capex: float
    demand: float
    sold: float
    unserved: float
    ordered: list[str]
    given_up: list[str]
    is_after_tax: bool = False

    @property
    def value(self) -> float:
        """The NPV that the game is played for."""
        return self.after_tax_npv if self.is_after_tax else self.npv

    @property
    def other(self) -> float:
        return self.npv if self.is_after_tax else self.after_tax_npv

    @property
    def served(self) -> float:
        return min(1.0, self.sold / self.demand) if self.demand else 1.0


@dataclass(frozen=True)
class Outcome:
    period: int
    expected: Trading  # by the plan made at the epoch
    actual: Trading
    subperiods: list[tuple[str, float, float, float]]  # name, expected demand, demand and sales
    decided: list[str]
    news: list[str]
    ledger: dict[str, float]
    in_service: list[int]  # assets
    flows: list[tuple[int, int, float]]  # origin node, destination node and units
    score: Score
    # Each statement's lines for this period, where the scenario's money is more than cash.
    statements: dict[str, dict[str, float]] = field(default_factory=dict)


def outcome_of(run: Run, period: int, epoch: Epoch | None = None) -> Outcome:
    """`period` counts from 1. With its epoch, what was expected is what a player was shown."""
    k, realised = period - 1, run.realised
    network, plan = realised.network, run.plans[k]
    books = ledger_of(network, replace(realised.final, closed=realised.final.closed[:period]))
    demand, sales = network.market.demand[:period], realised.shipments[:period].sales
    log = [entry for entry in run.log if entry.period == period]
    before = realised.active[k - 1] if k else network.assets.existing
    ordered = (realised.state.ordered_in == k) | (
        network.is_hired & realised.active[k] & ~before & (realised.state.ready_in < k)
    )
    given_up = before & ~realised.active[k] & ~network.is_option
    expected, shown = _trading(plan, k, plan.books.operating_profit[k]), plan.network
    if epoch and (informed := informed_forecast(epoch)) is not epoch.forecast:
        trading = trading_with(epoch, shown := informed, realised.active[k])
        rest = expected.profit - plan.books.earnings[k].before_interest
        expected = replace(trading, profit=float(trading.profit + rest)) if trading else expected
    return Outcome(
        period=period,
        expected=expected,
        actual=_trading(realised, k, books.operating_profit[k]),
        subperiods=[
            (
                _subperiod(network.calendar, s + 1),
                float(shown.market.demand[k, s].sum()),
                float(demand[k, s].sum()),
                float(sales[k, s].sum()),
            )
            for s in range(network.subperiods)
        ],
        decided=[entry.detail for entry in log if entry.event in _DECIDED],
        news=[_told(run, entry) for entry in log if entry.event in _NEWS],
        ledger={str(name): value for name, value in books.table().iloc[k].dropna().items()},
        in_service=np.flatnonzero(realised.active[k]).tolist(),
        flows=_flows(realised, k),
        score=Score(
            npv=books.npv,
            after_tax_npv=books.after_tax_npv,
            capex=float(books.capex.sum()),
            demand=float(demand.sum()),
            sold=float(sales.sum()),
            unserved=float(realised.shipments[:period].unserved(network, slice(period)).sum()),
            ordered=[network.asset_name(asset) for asset in np.flatnonzero(ordered).tolist()],
            given_up=[network.asset_name(asset) for asset in np.flatnonzero(given_up).tolist()],
            is_after_tax=network.finance.maximises_after_tax,
        ),
        statements={
            name: {line: float(amounts[-1]) for line, amounts in lines.items()}
            for name, lines in statements_of(network, books)._asdict().items()
            if goes_beyond_cash(network)
        },
    )


def world_news(run: Run, period: int) -> list[str]:
    """What every player met in that period, whatever was decided."""
    met = (e for e in run.log if e.period == period and e.event in ("shock", "outage", "restored"))
    return [_told(run, entry) for entry in met]


def _trading(plan: Plan, k: int, profit: float) -> Trading:
    demand, sold = plan.network.market.demand[k].sum(), plan.shipments[k].sales.sum()
    return Trading(float(demand), float(sold), float(plan.books.earnings[k].revenue), float(profit))


def _told(run: Run, entry: Entry) -> str:
    network = run.realised.network
    if entry.event not in _WITHIN_PERIOD or network.subperiods == 1:
        return entry.detail
    return f"{_subperiod(network.calendar, entry.subperiod)}: {entry.detail}"


def _subperiod(calendar: Calendar, number: int) -> str:
    name = calendar.subperiod_name(number)
    return name if calendar.subperiods else name.capitalize()


def _flows(realised: Plan, k: int) -> list[tuple[int, int, float]]:
    lanes, between = realised.network.lanes, dict[tuple[int, int], float]()
    units = realised.shipments.units[k].sum(axis=0) * (lanes.role[lanes.origin] != Role.OUTSIDE)
    for lane in np.flatnonzero(units > 1e-9 * units.max(initial=0)):
        ends = int(lanes.origin[lane]), int(lanes.destination[lane])
        between[ends] = between.get(ends, 0.0) + float(units[lane])
    return sorted(((*ends, total) for ends, total in between.items()), key=lambda f: -f[2])[
        :MOST_FLOWS
    ]
