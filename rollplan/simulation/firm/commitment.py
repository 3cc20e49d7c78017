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
from rollplan.simulation.firm.order_rules import closing_obstacle, in_service, obstacle, with_order
from rollplan.simulation.log import Kind, figure

Note = tuple[Kind, str, float | None, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule(Decision):
    """A decision that also tells the planner what is meant to follow."""

    ahead: Bools  # [period, asset]
    closed: Bools  # [period, asset]: from when it is meant to be closed


@dataclass(frozen=True, eq=False, kw_only=True)
class Foreseen(Schedule):
    """Hindsight's decision. Its plan is put on record, but operations never see it."""

    on_truth: Plan


@dataclass(frozen=True, eq=False)
class Commitment:
    state: State  # with this epoch's orders
    hired: Bools
    notes: list[Note]  # every way in which it departs from the decision


def review(epoch: Epoch, decision: Decision) -> Commitment:
    """Give up what may go, then accept the orders that rules and budget allow, in their order."""
    close = find_assets(epoch.forecast, decision.close)
    release = find_assets(epoch.forecast, decision.release)
    kept: list[Note] = []
    while True:
        commitment = _carried_out(
            epoch, find_assets(epoch.forecast, decision.build), close, release
        )
        if not (missed := _missed_most(epoch, commitment, [*close, *release])):
            return replace(commitment, notes=kept + commitment.notes)
        site, note = missed
        close, release = ([asset for asset in each if asset != site] for each in (close, release))
        kept.append(note)


def _carried_out(
    epoch: Epoch, build: list[int], close: list[int], release: list[int]
) -> Commitment:
    network, period = epoch.forecast, epoch.state.period
    state, notes = _with_closings(epoch, close)
    hired, capex = epoch.hired.copy(), 0.0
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
    hired = hired & ~network.assets.forbidden[period] | epoch.hired & stocked
    unbought = needed & (network.is_hired | ~state.owned) & ~hired
    for asset in dict.fromkeys([*np.flatnonzero(unbought).tolist(), *_sites_first(epoch, build)]):
        name = network.asset_name(asset)
        cost = 0.0 if state.owned[asset] else float(network.capex[period, asset])
        if hired[asset]:
            continue
        if reason := obstacle(network, state, asset, hired):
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


def _with_closings(epoch: Epoch, close: list[int]) -> tuple[State, list[Note]]:
    """Close what was decided, and what the scenario forbids."""
    network, state, notes = epoch.forecast, epoch.state, list[Note]()
    standing = standing_design(network, state)[state.period] & ~network.is_option
    forced = np.flatnonzero(standing & network.assets.forbidden[state.period]).tolist()
    for site in dict.fromkeys([*forced, *close]):
        name = network.asset_name(site)
        if not (reason := closing_obstacle(network, state, site)):
            state = replace(state, closings=(*state.closings, (site, state.period)))
        elif site in close:
            is_stranded = reason.startswith("it still holds")
            notes.append(
                (
                    "stock_stranded" if is_stranded else "refused",
                    name,
                    None,
                    f"{name} cannot close: {reason}.",
                )
            )
    return state, notes


def _missed_most(
    epoch: Epoch, commitment: Commitment, given_up: list[int]
) -> tuple[int, Note] | None:
    """The last site given up whose group it leaves below its least number."""
    network, period, limits = epoch.forecast, epoch.state.period, epoch.forecast.site_limits
    before, after = (in_service(network, c.state, c.hired)[period] for c in (epoch, commitment))
    short = limits.counts(after) < limits.at_least[period]
    for site in reversed(given_up):
        if before[site] and not after[site] and not network.is_option[site]:
            for group in np.flatnonzero(short & limits.members[:, site])[:1]:
                name, least = network.asset_name(site), limits.at_least[period, group]
                rule = f"at least {least:g} {limits.groups[group]} site(s) must be in service"
                return site, ("refused", name, None, f"{name} stays: {rule}.")
    return None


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
    still_wanted &= plan.dates.closed_in(network) > ready
    due = np.flatnonzero((ordered_in <= period) & ~epoch.state.owned & still_wanted)
    return due[np.argsort(ordered_in[due], kind="stable")].tolist()


def due_closings(epoch: Epoch, plan: Plan) -> list[int]:
    """What the plan has closed by now and the firm still has."""
    standing = standing_design(epoch.forecast, epoch.state)[epoch.state.period]
    return [
        site
        for site, period in plan.dates.closings
        if period <= epoch.state.period and standing[site]
    ]


def keep_to(epoch: Epoch, plan: Plan) -> Decision:
    """The decision that follows a plan, catching up on whatever was postponed."""
    network, state = epoch.forecast, epoch.state
    wanted, ready = plan.active[state.period], state.ready_in <= state.period
    hires = np.flatnonzero(wanted & network.is_hired & state.owned & ~epoch.hired).tolist()
    decision = Decision(
        build=[*hires, *due_orders(epoch, plan)],
        release=np.flatnonzero(epoch.hired & ready & ~wanted).tolist(),
        close=due_closings(epoch, plan),
        plan=plan,
    )
    # A plant or warehouse is given up only once those that replace it are there.
    is_plant = network.sites.is_plant[network.assets.site]
    missing = wanted & ~network.is_hired & (review(epoch, decision).state.ready_in > state.period)
    waits = np.isin(is_plant, is_plant[missing])
    release, close = (
        [a for a in find_assets(network, each) if not waits[a]]
        for each in (decision.release, decision.close)
    )
    return replace(decision, release=release, close=close)
