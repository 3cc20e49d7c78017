"""What a replan gives up, in order, when the world has left it no plan within the rules."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, finite
from rollplan.model.design import free_design, passive_design, standing_design, widest_design
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.model.state import NEVER, State
from rollplan.planning.flows.shortfall import (
    Shortfall,
    allow_shortfall,
    design_shortfall,
    least_shortfall,
)
from rollplan.planning.formulation.whole import whole_model
from rollplan.planning.mip import solve_cleanly
from rollplan.planning.tracker import Clock
from rollplan.solver.builder import ABSENT
from rollplan.solver.integer import Effort

LARGE_MODEL = 20_000  # flows to customers, above which shortfalls are found a period at a time
ELASTIC_NODES = 2000  # for the MIP that finds the least shortfall of any design


class Easing(NamedTuple):
    network: Network
    notes: list[str]  # what it concedes
    is_hopeful: bool = False  # it may have no plan, and proving so could take all the time
    plan: Plan | None = None  # one that is known to hold in it
    # Whether it is worth a search at all. Asking takes a while, and any plan makes it needless.
    is_promising: Callable[[], bool] = lambda: True


def easings(
    network: Network, state: State, clock: Clock, *, service_only: bool
) -> Iterator[Easing]:
    """Ever looser networks. With `service_only`, no rule gives way but that demand be served."""
    for looser, notes in [(network, [])] if service_only else _looser_designs(network, state):
        for easing in _shortfalls(looser, state, clock, service_only):
            yield easing._replace(notes=[*notes, *easing.notes])


def _looser_designs(network: Network, state: State) -> Iterator[tuple[Network, list[str]]]:
    network, notes = _keep_stocked_warehouses(network, state)
    yield network, notes
    yield from _overdrawn(network, state, notes)
    last = None
    for last in _with_decisions_eased(network, state, notes):
        yield last
    if last:
        yield from _overdrawn(last[0], state, last[1])


def _overdrawn(
    network: Network, state: State, notes: list[str]
) -> Iterator[tuple[Network, list[str]]]:
    """Cash may be negative for ever more of the first periods."""
    finance, left = network.finance, network.periods - state.period
    if finance.solvent_from is None:
        return
    for wait in sorted({*range(1, min(left, 5)), *(2**n for n in range(left.bit_length())), left}):
        if (until := state.period + wait) > finance.solvent_from:
            last = network.calendar.name(until)
            note = f"The firm cannot stay solvent, so its cash may be below 0 until {last} ends"
            yield replace(network, finance=replace(finance, solvent_from=until)), [*notes, note]


def _with_decisions_eased(
    network: Network, state: State, notes: list[str]
) -> Iterator[tuple[Network, list[str]]]:
    assets, ahead = network.assets, np.arange(network.periods)[:, None] >= state.period
    due = assets.required & ahead
    for wait in range(1, network.periods - state.period + 1) if due.any() else ():
        # What is already in service stays required; the rest gets more time.
        waiting = (state.ready_in > state.period) | (state.closed_in(network) != NEVER)
        excused = due & (np.cumsum(due, axis=0) <= wait) & waiting
        names = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(excused.any(axis=0)))
        network = replace(network, assets=replace(assets, required=assets.required & ~excused))
        postponed = f"Required but out of reach, so allowed to come {wait} period(s) late: {names}"
        if excused.any():
            yield network, [*notes, postponed]
    if (network.assets.required != assets.required).any():
        notes = [*notes, "Some required decisions can no longer be met"]
    if network.site_limits.groups:
        limits, standing = (
            network.site_limits,
            network.site_limits.counts(passive_design(network, state)),
        )
        within = replace(
            limits,
            at_least=np.minimum(limits.at_least, standing),
            at_most=np.maximum(
                limits.at_most,
                standing + limits.counts(_stocked(network, state) & network.is_hired),
            ),
        )
        network, notes = (
            replace(network, site_limits=within),
            [*notes, "A limit on the number of sites cannot be met"],
        )
        yield network, notes
    if (kept := _keep_stocked_warehouses(network, state, for_good=True))[1]:
        network, notes = kept[0], [*notes, *kept[1]]
        yield network, notes
    if network.finance.credit_limit > 0:
        frozen = network.assets.forbidden | (~state.owned & (assets.cost > 0))
        finance = replace(network.finance, must_repay=False)
        network = replace(
            network, finance=finance, assets=replace(network.assets, forbidden=frozen)
        )
        yield (
            network,
            [*notes, "The debt cannot be repaid within the horizon, so nothing is bought"],
        )


def _stocked(network: Network, state: State) -> Bools:
    """[asset]: the warehouses that hold stock, with their options."""
    stocked = holds_stock(network, state.stock)[network.assets.site].any(axis=1)
    return stocked & (state.owned | ~network.is_option)  # one that is not owned has to be now


def _keep_stocked_warehouses(
    network: Network, state: State, for_good: bool = False
) -> tuple[Network, list[str]]:
    """What stands and cannot close, or holds stock now, cannot be forbidden any more."""
    assets, period = network.assets, np.arange(network.periods)[:, None]
    stocked = _stocked(network, state) & ((period >= state.ready_in) | ~state.owned)
    stocked &= for_good | (assets.forbidden & stocked)[state.period, assets.site] & (
        (period == state.period) | network.is_hired
    )
    clash = (passive_design(network, state) | stocked) & assets.forbidden & (period >= state.period)
    if not clash.any():
        return network, []
    names = ", ".join(network.asset_name(int(a)) for a in np.flatnonzero(clash.any(axis=0)))
    eased = replace(network, assets=replace(assets, forbidden=assets.forbidden & ~clash))
    return eased, [f"Forbidden, but already built or holding stock, so kept in service: {names}"]


def _shortfalls(
    network: Network, state: State, clock: Clock, service_only: bool
) -> Iterator[Easing]:
    """The network with ever more excused."""
    sites, steps = network.sites, (network.periods - state.period) * network.subperiods
    owes = network.has_obligations
    floors = (sites.is_plant & (sites.min_utilisation > 0))[network.assets.site] & ~np.bool_(
        service_only
    )
    floors &= state.owned | network.assets.required.any(axis=0)
    if not owes and not floors.any():
        yield Easing(network, [])
        return
    is_large = steps * len(network.lanes.sales.lane) > LARGE_MODEL

    def of_design(design: Bools, within: Network) -> Shortfall | None:
        found = design_shortfall(within, state, design, clock, by_periods=is_large)
        return found.of_service() if found and service_only else found

    def excusing(shortfall: Shortfall, is_hopeful: bool, plan: Plan | None = None) -> Easing:
        eased = shortfall.excused_in(network, state.period) if shortfall.any() else network
        notes = list(_in_words(shortfall, network, state))
        return Easing(eased, notes, is_hopeful, plan and replace(plan, network=eased))

    of_free_design = cache(lambda: of_design(free_design(network, state), network))

    def is_within_reach() -> bool:
        return (found := of_free_design()) is not None and not found.any()

    if owes:
        yield Easing(network, [], is_hopeful=True)
    else:
        yield Easing(network, [], is_promising=is_within_reach)
        is_free = not network.assets.required.any() and not network.site_limits.groups
        if is_free and is_within_reach():
            return
    if not is_large:
        if least := _least_short_plan(network, state, clock, service_only):
            yield excusing(least[0], False, least[1])
        return
    sure = of_free_design()
    hope = of_design(widest_design(network, state), _with_only_standing_floors(network, state))
    if sure is None or hope is None:
        return
    # The first periods are the ones that money and lead times are least able to mend.
    periods = network.periods - state.period
    for mended_from in [0, *(2**n for n in range(periods.bit_length()) if 2**n < periods)]:
        early = np.arange(steps) < mended_from * network.subperiods
        pairs = zip(sure, hope, strict=True)
        mixed = Shortfall(*(np.where(early, first.T, later.T).T for first, later in pairs))
        if mixed.total < 0.999 * sure.total and (mixed.any() or not owes):
            yield excusing(mixed, True)
    yield excusing(sure, False)


def _with_only_standing_floors(network: Network, state: State) -> Network:
    """Minimum utilisation binds only the capacity that no plan can do without."""
    avoidable = ~(standing_design(network, state) & ~network.is_closable | network.assets.required)
    excused = (
        network.installed(avoidable, finite(network.assets.capacity))
        * network.sites.min_utilisation
    )
    sites = replace(network.sites, excused_time=network.sites.excused_time + excused[:, None])
    return replace(network, sites=sites)


def _least_short_plan(
    network: Network, state: State, clock: Clock, service_only: bool
) -> tuple[Shortfall, Plan] | None:
    """The least shortfall of any design that the budget and the rules allow."""
    model = whole_model(network, state)
    slack = allow_shortfall(model.second)
    program = model.builder.build()
    if service_only:
        kept = np.concatenate([block[block != ABSENT] for block in slack.beyond_service])
        program = program.fixing(kept, 0.0)
    effort = Effort(clock.seconds_left / 2, 1e-6, ELASTIC_NODES)
    values = least_shortfall(program, slack, lambda part: solve_cleanly(model, part, effort))
    clock.check()
    return None if values is None else (slack.at(values), model.plan(values))


def _in_words(shortfall: Shortfall, network: Network, state: State) -> Iterator[str]:
    def when(missed: Floats) -> str:
        periods = state.period + 1 + np.unique(np.nonzero(missed)[0] // network.subperiods)
        return ", ".join(map(network.calendar.name, periods.tolist()))

    if (unserved := shortfall.unserved + shortfall.contract.sum(axis=1)).any():
        yield (
            f"Not all demand that must be served can be, so the plan serves as much as it can: "
            f"{unserved.sum():,.6g} units are short, in {when(unserved)}"
        )
    stock = np.hstack([shortfall.min_stock, shortfall.max_stock, shortfall.cover])
    for rule, missed in (("A footprint's cap", shortfall.footprint), ("A rule on stock", stock)):
        if missed.any():
            yield f"{rule} cannot be met in {when(missed)}, and is planned as closely as can be"
    if shortfall.idle.any():
        names = ", ".join(
            network.sites.names[site] for site in np.flatnonzero(shortfall.idle.any(axis=0))
        )
        yield f"Minimum utilisation cannot be met and is planned as closely as can be: {names}"
