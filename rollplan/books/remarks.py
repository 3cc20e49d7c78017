"""What a reader of the books should know, though none of it is an error."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import design_violations
from rollplan.accounts.ledger import ledger_of
from rollplan.books.closing import HALF_A_CENT, Frames
from rollplan.books.trade import revenues
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.state import State


def remarks_on(network: Network, past: Past, books: Frames) -> list[str]:
    broken = "; ".join(_broken_rules(network, past))
    accepted = [f"The past broke the model's rules, and is taken as it was: {broken}."]
    return [*_assumed(network, past, books), *accepted * bool(broken)]


def _assumed(network: Network, past: Past, books: Frames) -> Iterator[str]:
    ledger, name, state = books["ledger"], network.calendar.name, past.state
    sales, debt = books["sales"], ledger_of(network, state).debt
    unpriced = set(sales["period"][revenues(sales).isna() & (sales["quantity"] != 0)])
    for k, (period, row) in enumerate(ledger.iterrows()):
        when = name(k + 1)
        if row.isna().all() and period not in set(sales["period"]):
            yield f"{when} has no figure, so it is closed with nothing earned or spent."
        if period in unpriced and np.isnan(row["revenue"]):
            yield f"Some sales of {when} have no price or revenue, and count at the forecast's."
        if debt[k] > HALF_A_CENT and row[["borrowed", "repaid", "closing_debt"]].isna().all():
            yield (
                f"The books give no debt for {when}. By the scenario's rules the firm owed "
                f"{debt[k]:,.2f}; book closing_debt if that is wrong."
            )
        for site in (site for site, closed in state.closings if closed == k):
            cost = network.sites.closing_cost[k, site]
            if np.isnan(row["closing_cost"]) and np.isfinite(cost) and cost:
                yield f"{network.asset_name(site)} closed in {when}, with no closing_cost booked."
    if debt[-1] > network.finance.credit_limit + HALF_A_CENT and state.period < network.periods:
        yield (
            f"The debt of {debt[-1]:,.2f} is above the credit_limit, so the excess is repaid at "
            f"the start of {name(state.period + 1)}."
        )
    for site in np.flatnonzero(excess := past.overfill(network)).tolist():
        yield (
            f"{network.asset_name(site)} holds {excess[site]:,.10g} more than its capacity, "
            "so it is taken to have that much more room."
        )
    if books["stock"].empty and network.sites.initial_stock.any():
        yield "The books have no stock table, so the warehouses are taken to be empty now."


def _broken_rules(network: Network, past: Past) -> Iterator[str]:
    for k, excess in enumerate(ledger_of(network, past.state).overspent):
        if excess > HALF_A_CENT + network.assets.still_to_pay.sum() * (k == 0):
            yield f"capex in {network.calendar.name(k + 1)} was {excess:,.2f} over the budget"
    then = network.shortened(past.state.period)
    # How long a project took is no rule, and nor is the date of one that was under way.
    no_wait = np.zeros_like(then.assets.lead_change)
    then = replace(then, assets=replace(then.assets, lead_time=no_wait[0], lead_change=no_wait))
    start = State.initial(then)
    start = replace(start, ready_in=np.where(start.owned, past.state.ready_in, start.ready_in))
    first = {(v.place, v.rule): v for v in reversed(design_violations(then, start, past.active))}
    yield from (violation.told(network.calendar) for violation in reversed(first.values()))
