"""What a reader of the books should know, though none of it is an error."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import design_violations
from rollplan.accounts.fixed_assets import written_off
from rollplan.accounts.ledger import ledger_of
from rollplan.books.closing import HALF_A_CENT, Frames
from rollplan.books.projects import assets_of
from rollplan.books.schema import COSTS, IGNORE
from rollplan.books.trade import revenues
from rollplan.model.design import list_prices
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.state import State

FAR_APART = 200  # figures in thousands, taken for whole ones
FAR_OFF = 0.05  # of a price


def remarks_on(network: Network, past: Past, books: Frames) -> list[str]:
    broken = "; ".join(_broken_rules(network, past))
    accepted = [f"The past broke the model's rules, and is taken as it was: {broken}."]
    doubts = (*_doubtful_lines(network, past, books), *_doubtful_prices(network, past, books))
    return [*doubts, *_assumed(network, past, books), *accepted * bool(broken)]


def _doubtful_lines(network: Network, past: Past, books: Frames) -> Iterator[str]:
    market, has_costs = (
        network.market,
        network.assets.operating_cost.any() or network.lanes.cost.any(),
    )
    for k, closed in enumerate(past.state.closed):
        row, when = books["ledger"].iloc[k], network.calendar.name(k + 1)
        revenue, forecast = closed.earned.revenue, (market.demand[k] * market.price[k]).sum()
        if revenue and forecast and not 1 / FAR_APART < revenue / forecast < FAR_APART:
            yield (
                f"The revenue of {when} is {revenue:,.2f}, where all the forecast demand would "
                f"bring {forecast:,.0f}. Are both in one unit?"
            )
        lines = closed.earned.before_interest - closed.closing_cost + closed.other
        is_off = (
            abs(lines - closed.settled.interest - closed.settled.operating_profit) > 1e-3 * revenue
        )
        if revenue and has_costs and row[[*COSTS, "operating_profit"]].isna().all():
            yield f"The ledger of {when} has no costs, so all its revenue counts as profit."
        elif is_off and row[list(COSTS)].notna().any():
            yield (
                f"The operating profit of {when} is not that of its lines. Here it should be after "
                f"interest and before depreciation; if yours is not, give it the line {IGNORE}."
            )


def _doubtful_prices(network: Network, past: Past, books: Frames) -> Iterator[str]:
    """A deposit must not pass for the whole price."""
    projects, state, assets = books["projects"], past.state, network.assets
    usual = np.where(
        assets.owned, State.initial(network).price, list_prices(network, state.ordered_in)
    )
    owes = dict(zip(assets_of(network, projects), projects["still_to_pay"].notna(), strict=True))
    is_off = state.bought & (np.abs(state.price - usual) > FAR_OFF * usual)
    for asset in np.flatnonzero(is_off).tolist():
        paid_before = (usual - assets.still_to_pay)[asset] * assets.under_way[asset]
        yield (
            f"{network.asset_name(asset)} is booked at {state.price[asset]:,.2f} in all"
            + f", with the {paid_before:,.2f} paid before the horizon" * bool(paid_before)
            + f", against the scenario's {usual[asset]:,.2f}"
            + ("." if owes.get(asset) else ", and with nothing still to pay.")
        )


def _assumed(network: Network, past: Past, books: Frames) -> Iterator[str]:
    ledger, name, state = books["ledger"], network.calendar.name, past.state
    sales, debt = books["sales"], ledger_of(network, state).debt
    unpriced = set(sales["period"][revenues(sales).isna() & (sales["quantity"] != 0)])
    lost = written_off(network, state)
    for k, (period, row) in enumerate(ledger.iterrows()):
        when = name(k + 1)
        if not row.fillna(0).any() and period not in set(sales["period"]):
            yield f"{when} has no figure but 0, and is closed with nothing earned or spent."
        if period in unpriced and np.isnan(row["revenue"]) and network.has_prices:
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
            others = tuple(closing for closing in state.closings if closing[0] != site)
            left = lost[k] - written_off(network, replace(state, closings=others))[k]
            if network.finance.depreciates and row["depreciation"] < lost[k] - left / 2 < lost[k]:
                yield (
                    f"{network.asset_name(site)} closed in {when}, but the booked depreciation "
                    f"seems to leave out its write-off of {left:,.2f}. Add the loss on disposal "
                    "there, or that value stays on the balance sheet."
                )
    scheduled = network.finance.loans.opening + np.sum(
        (network.finance.loans.drawn - network.finance.loans.instalment)[: state.period]
    )
    if abs((owed := state.closed[-1].settled.closing_loans) - scheduled) > 0.5 + 1e-6 * owed:
        yield (
            f"Term loans of {owed:,.2f} are owed at the end of {name(state.period)}, where the "
            f"loans table leaves {scheduled:,.2f}. Later interest and instalments follow the table."
        )
    if (
        network.lanes.in_transit.any()
        and not state.closed[-1].held.in_transit
        and books["flows"].empty
    ):
        yield "The books have no flows and no in_transit, so no goods are taken to be on the road."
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
    if books["stock"].empty and (value := state.closed[-1].held.stock_value):
        yield (
            f"The books value stock at {value:,.2f} but have no stock table, so the plan starts "
            "with none, and its first period writes that value off."
        )
    elif books["stock"].empty and network.sites.initial_stock.any():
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
