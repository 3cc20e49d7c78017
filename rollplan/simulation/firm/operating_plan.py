"""The plan by which to operate, for a policy that gives decisions and no plan."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools
from rollplan.model.design import standing_design
from rollplan.model.state import NEVER
from rollplan.simulation.firm.commitment import Commitment, Schedule, review
from rollplan.simulation.firm.epoch import Decision, Epoch
from rollplan.simulation.firm.order_rules import in_service


def plan_around(epoch: Epoch, decision: Decision) -> Plan:
    """The best plan that does what was decided, and beyond that only what the scenario forces."""
    network, period, assets = epoch.forecast, epoch.state.period, epoch.forecast.assets
    committed, periods = review(epoch, decision), np.arange(network.periods)[:, None]
    design = _intended(epoch, committed, decision)
    forced = (assets.required & ~design)[period:].any(axis=0) & ~committed.state.owned
    forced[assets.site[forced]] |= ~committed.state.owned[assets.site[forced]]

    # Where the design breaks a limit on sites, the planner adds or sheds just enough of them.
    limits, count = network.site_limits, network.site_limits.counts(design)
    allowed = count.clip(limits.at_least, limits.at_most)
    lacking, spare = (
        np.logical_or.accumulate(wrong & (periods >= period)) @ limits.members[:, assets.site]
        for wrong in (count < allowed, count > allowed)
    )
    addable = lacking & ~network.is_option & (network.is_hired | ~committed.state.owned)
    sheddable = spare & (network.is_hired | network.is_closable)
    least = np.where(count > allowed, allowed, limits.at_least)
    most = np.where(count < allowed, allowed, limits.at_most)

    stays = standing_design(network, epoch.state) & ~network.is_closable
    fixed = replace(
        assets,
        required=assets.required | design & ~stays & ~forced & ~sheddable,
        forbidden=assets.forbidden | ~(design | stays | forced | addable | assets.required),
    )
    pinned = replace(
        network, assets=fixed, site_limits=replace(limits, at_least=least, at_most=most)
    )
    return epoch._planner.plan(
        pinned, epoch.state, epoch.last_plan, concede="anything", general=True
    )


def _intended(epoch: Epoch, committed: Commitment, decision: Decision) -> Bools:
    """[period, asset]: what the decision has in service from now on."""
    network, period, state = epoch.forecast, epoch.state.period, committed.state
    design, periods = (
        in_service(network, state, committed.hired),
        np.arange(network.periods)[:, None],
    )
    if isinstance(decision, Schedule):
        next_due = network.due_in[period + 1 :].min(axis=0, initial=network.periods)
        earliest = np.where(state.owned, state.ready_in, next_due)
        ahead = decision.ahead & (periods >= earliest) & (state.closed_in(network) == NEVER)
        closed = decision.closed & (periods > earliest[network.assets.site]) & network.is_closable
        design[period + 1 :] = ((ahead | design & ~network.is_hired) & ~closed)[period + 1 :]
    barred = network.assets.forbidden & (periods >= period)
    design &= ~np.where(network.is_closable, np.logical_or.accumulate(barred & design), barred) & (
        periods >= period
    )
    return design & (design[:, network.assets.site] | ~network.is_closable)
