"""Check a plan against every rule of the model, from its design and flows alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rollplan.accounts.operating_rules import TOLERANCE, operating_rules
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, totals
from rollplan.model.calendar import Calendar
from rollplan.model.design import committed_to
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State

MOST_REPORTED = 20  # of one rule in one period
OVERDRAWN = "cash falls below 0"


@dataclass(frozen=True)
class Violation:
    rule: str
    place: str
    period: int  # counted from 1, as users do
    subperiod: int | None = None
    amount: float | None = None

    def __str__(self) -> str:
        return self.told(Calendar())

    def told(self, calendar: Calendar) -> str:
        when = calendar.name(self.period)
        when += f", {calendar.subperiod_name(self.subperiod)}" if self.subperiod else ""
        size = "" if self.amount is None else f" by {_figure(self.amount)}"
        return f"{self.place}, {when}: {self.rule}{size}"


def audit(plan: Plan) -> list[Violation]:
    """Every broken rule, from the plan's first period on."""
    design = design_violations(plan.network, plan.state, plan.active)
    return [*design, *_in_operations(plan), *budget_violations(plan)]


def passes_audit(plan: Plan) -> bool:
    """Operations come first, since that is where a plan made for another forecast fails."""
    return not (
        next(_in_operations(plan), None)
        or design_violations(plan.network, plan.state, plan.active)
        or budget_violations(plan)
    )


def _in_operations(plan: Plan) -> Iterator[Violation]:
    for k in range(plan.state.period, plan.network.periods):
        yield from _in_period(
            plan.network, k, plan.active[k], plan.shipments[k], plan.opening_stock(k)
        )


def budget_violations(plan: Plan) -> list[Violation]:
    books, network = plan.books, plan.network
    found = [
        Violation("capex exceeds the budget", "The ledger", k + 1, amount=float(excess))
        for k, excess in enumerate(books.overspent)
        if excess and k >= plan.state.period
    ]
    if network.finance.solvent_from is not None:
        found += [
            Violation(OVERDRAWN, "The ledger", k + 1, amount=float(short))
            for k, short in enumerate(books.overdraft * network.finance.stays_solvent)
            if short and k >= plan.state.period
        ]
    if books.closing_debt and network.finance.must_repay:
        rule = "debt exceeds the cash left to repay it"
        found.append(Violation(rule, "The ledger", network.periods, amount=books.closing_debt))
    return found


def design_violations(network: Network, state: State, active: Bools) -> list[Violation]:
    """Broken rules about what is in service when, in a [period, asset] design."""
    assets, sites, new = network.assets, network.sites, ~state.owned
    dates = committed_to(network, state, active)
    ordered_in, ready_in, closed_in = dates.ordered_in, dates.ready_in, dates.closed_in(network)
    found = []
    for k in range(state.period, network.periods):
        ready, arrives = ready_in <= k, network.is_option & (ready_in == k)
        options = totals(1.0 * (active[k] & network.is_option), assets.site, network.site_count)
        arrivals = totals(1.0 * arrives, assets.site, network.site_count)
        too_big = network.installed(active[k]) > sites.max_capacity * (1 + TOLERANCE)
        chosen = new & (ready_in == k)  # projects already paid for are past choosing
        rules = {
            "is in service before it is built": active[k] & ~ready
            | chosen & (ordered_in < state.period),
            "is closed, but stays once built": ready
            & ~active[k]
            & ~network.is_hired
            & (closed_in > k),
            "closes, but may not close then": (closed_in == k)
            & ~network.is_option
            & np.isinf(sites.closing_cost[k])[assets.site],
            "is in service, but its site has closed for good": active[k] & (closed_in <= k),
            "is required but not in service": assets.required[k] & ~active[k],
            "is forbidden but in service": assets.forbidden[k] & active[k],
            "needs its site in service in the period before": (
                chosen & arrives & (ready_in[assets.site] >= k)
            ),
            "is ordered before its site": chosen & (ordered_in < ordered_in[assets.site]),
            "is an option on a public warehouse": chosen & arrives & network.is_hired,
            "is one of several options added at once": (
                chosen & arrives & (arrivals > 1)[assets.site]
            ),
            "takes its site past max_options": (
                new & active[k] & network.is_option & (options > sites.max_options)[assets.site]
            ),
            "takes its site past max_capacity": new & active[k] & too_big[assets.site],
        }
        found += [
            Violation(rule, network.asset_name(int(asset)), k + 1)
            for rule, broken in rules.items()
            if broken.any()
            for asset in np.flatnonzero(broken)
        ]
        found += count_violations(network, k, active[k])
    return found


def count_violations(network: Network, period: int, active: Bools) -> list[Violation]:
    limits, found = network.site_limits, []
    count, least, most = limits.counts(active), limits.at_least[period], limits.at_most[period]
    for g in np.flatnonzero((count < least) | (count > most)):
        allowed = f"at least {least[g]:g}" if count[g] < least[g] else f"at most {most[g]:g}"
        place = f"The limit on {limits.groups[g]} sites"
        found.append(Violation(f"{count[g]:g} in service, against {allowed}", place, period + 1))
    return found


def operating_violations(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> list[Violation]:
    """Broken rules in one period's [subperiod, lane] shipments."""
    return list(_in_period(network, period, active, shipments, opening_stock))


def _in_period(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Iterator[Violation]:
    for rule, name, low, high, unit in operating_rules(
        network, period, active, shipments, opening_stock
    ):
        # Written so that a NaN counts as broken.
        holds = low - high <= TOLERANCE * (np.abs(low) + unit)
        if holds.all():
            continue
        excess = np.broadcast_to(low - high, holds.shape)
        for at in np.argwhere(~holds)[:MOST_REPORTED]:
            amount = float(excess[tuple(at)])
            yield Violation(rule, name(*at[1:]), period + 1, int(at[0]) + 1, amount)


def _figure(amount: float) -> str:
    return f"{amount:,.2f}" if abs(amount) >= 0.1 else f"{amount:.3g}"
