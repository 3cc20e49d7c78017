"""From a policy's decision to what the firm commits to, and a plan to operate by."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.accounts.ledger import affordable
from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.design import standing_design
from rollplan.model.state import State
from rollplan.simulation.firm.epoch import Decision, Epoch, find_assets
from rollplan.simulation.firm.order_rules import obstacle, with_order
from rollplan.simulation.log import Kind, figure

Note = tuple[Kind, str, float | None, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule(Decision):
    """A decision that also tells the planner what is meant to follow."""

    ahead: Bools  # [period, asset]


@dataclass(frozen=True, eq=False)
class Commitment:
    state: State  # with this epoch's orders
    hired: Bools
    notes: list[Note]  # every way in which it departs from the decision


def review(epoch: Epoch, decision: Decision) -> Commitment:
    """Accept each order that the rules and the realised budget allow, most wanted first."""
    network, state, period = epoch.forecast, epoch.state, epoch.state.period
    build, release = find_assets(network, decision.build), find_assets(network, decision.release)
    hired, notes, capex = epoch.hired.copy(), list[Note](), 0.0
    stocked = state.stock[network.assets.site].any(axis=1) & ~network.is_option
    needed = stocked | (network.assets.required[period] & network.is_hired)

    for asset in release:
        name = network.asset_name(asset)
        if not network.is_hired[asset]:
            raise InputError(f"{name} cannot be released: only a public warehouse can.")
        if stocked[asset]:
            units = float(state.stock[asset].sum())
            detail = f"{name} stays hired because it still holds {figure(units)} units."
            notes.append(("stock_stranded", name, units, detail))
        elif needed[asset]:
            notes.append(("refused", name, None, f"{name} stays hired: the scenario requires it."))
        hired[asset] = False
    hired &= ~network.assets.forbidden[period]

    unbought = needed & (network.is_hired | ~state.owned)
    for asset in dict.fromkeys([*np.flatnonzero(unbought).tolist(), *_sites_first(epoch, build)]):
        name = network.asset_name(asset)
        cost = 0.0 if state.owned[asset] else float(network.assets.cost[asset])
        if reason := obstacle(network, state, asset):
            notes.append(("refused", name, cost, f"{name} cannot be ordered: {reason}."))
        elif not affordable(network, epoch.state, capex + cost):
            left = f"{figure(epoch.budget - capex)}{' left' if capex else ''}"
            detail = f"{name} costs {figure(cost)}, and the budget has only {left}."
            notes.append(("postponed", name, cost, detail))
        else:
            capex += cost
            hired[asset] = network.is_hired[asset]
            if not state.owned[asset]:
                state = with_order(network, state, asset)
    return Commitment(state, hired, notes)


def _sites_first(epoch: Epoch, build: list[int]) -> list[int]:
    """Move a site ahead of its own options, which cannot be ordered before it."""
    site = epoch.forecast.assets.site.tolist()
    return [each for asset in build for each in (site[asset], asset) if each in build]


def due_orders(epoch: Epoch, plan: Plan) -> list[int]:
    """What the plan has bought by now and the firm has not, oldest first."""
    network, period = epoch.forecast, epoch.state.period
    ordered_in, _ = plan.commitments
    ready = (period + network.assets.lead_time).clip(max=network.periods - 1)
    still_wanted = ~network.is_hired | plan.active[ready, np.arange(network.asset_count)]
    due = np.flatnonzero((ordered_in <= period) & ~epoch.state.owned & still_wanted)
    return due[np.argsort(ordered_in[due], kind="stable")].tolist()


def keep_to(epoch: Epoch, plan: Plan) -> Decision:
    """The decision that follows a plan, catching up on whatever was postponed."""
    network, state = epoch.forecast, epoch.state
    wanted, ready = plan.active[state.period], state.ready_in <= state.period
    hires = np.flatnonzero(wanted & network.is_hired & state.owned & ~epoch.hired).tolist()
    decision = Decision(build=[*hires, *due_orders(epoch, plan)], plan=plan)
    # Hired space is given up only once the private space that replaces it is there.
    private = ~network.sites.is_plant[network.assets.site] & ~network.is_hired
    if (wanted & private & (review(epoch, decision).state.ready_in > state.period)).any():
        return decision
    return replace(decision, release=np.flatnonzero(epoch.hired & ready & ~wanted).tolist())


def plan_around(epoch: Epoch, decision: Decision) -> Plan:
    """The best plan that builds what was decided, and beyond that only what the scenario forces."""
    network, period, assets = epoch.forecast, epoch.state.period, epoch.forecast.assets
    committed = review(epoch, decision)
    periods = np.arange(network.periods)[:, None]
    design = standing_design(network, committed.state)
    design |= committed.hired & (periods >= committed.state.ready_in)
    if isinstance(decision, Schedule):
        earliest = np.where(
            committed.state.owned, committed.state.ready_in, period + 1 + assets.lead_time
        )
        ahead = decision.ahead & (periods >= earliest)
        design[period + 1 :] = (ahead | design & ~network.is_hired)[period + 1 :]
    design &= ~assets.forbidden & (periods >= period)

    forced = (assets.required & ~design)[period:].any(axis=0) & ~committed.state.owned
    forced[assets.site[forced]] |= ~committed.state.owned[assets.site[forced]]
    standing = standing_design(network, epoch.state)
    fixed = replace(
        assets,
        required=assets.required | design & ~standing & ~forced,
        forbidden=assets.forbidden | ~(design | standing | forced | assets.required),
    )
    return epoch._planner.plan(
        replace(network, assets=fixed), epoch.state, epoch.last_plan, concede=True, general=True
    )
