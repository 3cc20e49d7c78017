"""A bound on what any policy can realise in a given world."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.fixed_assets import residual_values
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.factory import StockRules
from rollplan.model.network import Network
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.world.delays import Delays
from rollplan.simulation.world.truth import World


def with_concessions(truth: Network, usual: Network) -> Network:
    """Where a plan may fall short of minimum utilisation, be overdrawn, end in debt, and change
    a source in an outage. The truth itself, if it has no such rule."""
    sites, market = truth.sites, truth.market
    outage = (sites.availability < 1).any(axis=2) | (
        truth.supply.capacity < usual.supply.capacity
    ).any(axis=2)
    if not (
        (market.single_source.any() and outage.any())
        or (sites.min_utilisation[sites.is_plant] > 0).any()
        or truth.finance.credit_limit > 0
        or truth.finance.solvent_from is not None
    ):
        return truth
    return replace(
        truth,
        finance=replace(truth.finance, must_repay=False, solvent_from=None),
        sites=replace(sites, min_utilisation=np.zeros(truth.site_count)),
        market=replace(
            market, excused_sourcing=market.excused_sourcing | np.expand_dims(outage, -1)
        ),
    )


def upper_bound(world: World, usual: Network, first_plan: Plan, planner: Planner) -> float | None:
    """A bound on the NPV that any policy can realise in a world that has been unfolded.

    A run may do what a plan may not: fall short of minimum utilisation or of demand that must be
    served, miss a required decision, a rule on stock, a cap or a limit on sites,
    keep a forbidden warehouse for its stock,
    change a source in an outage, end in debt, and pay for a project long before it is ready. So the
    bound is that of a network on which a plan may do all of these.
    """
    truth, state = world.network, first_plan.state
    assets, finance = truth.assets, truth.finance
    lead_time, irregular = _lead_times(truth, world.delays.foreseen())
    irregular &= ~state.owned
    can_leave, conceded = truth.is_hired | truth.is_closable, with_concessions(truth, usual)
    eased = (
        conceded is not truth
        or truth.has_obligations
        or truth.site_limits.groups
        or assets.required.any()
        or assets.forbidden[:, can_leave].any()
        or irregular.any()
        or first_plan.search.concessions
    )
    if not eased and first_plan.bound is not None:
        return first_plan.bound

    too_soon = irregular & (np.arange(truth.periods)[:, None] < lead_time)
    forbidden, nothing = assets.forbidden.copy(), 0 * truth.stock_rules.least
    forbidden[1:, can_leave] = False
    forbidden[:, state.bought] = False
    relaxed = replace(
        conceded,
        market=replace(
            conceded.market,
            must_serve=np.zeros_like(truth.market.must_serve),
            contracted=0 * truth.market.contracted,
        ),
        stock_rules=StockRules(nothing, nothing + np.inf, nothing, nothing),
        footprints=replace(truth.footprints, at_most=truth.footprints.at_most + np.inf),
        site_limits=truth.site_limits.lifted(),
        assets=replace(
            assets,
            cost=np.where(irregular, 0.0, assets.cost),
            operating_cost=assets.operating_cost + irregular * _rent(truth, lead_time),
            lead_time=np.where(irregular, 0, lead_time),
            required=np.zeros_like(assets.required),
            forbidden=forbidden | too_soon,
        ),
    )
    bound = planner.plan(relaxed, state, first_plan, concede="nothing", general=True).bound
    if bound is None or finance.budget_rule != "paper":
        return bound
    # Under `paper` period 1's capex is never charged, so a residual value can be pure gain.
    return bound + float(
        finance.final_discount * truth.capex.max(axis=0)[irregular & (assets.lifetime > 0)].sum()
    )


def _lead_times(network: Network, delays: Delays) -> tuple[Ints, Bools]:
    """The shortest lead times, and the assets that can be paid for earlier than those imply."""
    assets = network.assets
    by_period = np.array([delays.expected(period)[0] for period in range(network.periods)])
    late = (by_period > assets.lead_time).any(axis=0)
    late_at_site = np.bincount(assets.site, late, network.site_count)[assets.site]
    irregular = (by_period != by_period[0]).any(axis=0)
    # An option may have to wait for other work at its site.
    irregular |= network.is_option & ((late_at_site > late) | irregular[assets.site])
    # A public warehouse that was ordered need not be hired once it is ready.
    irregular |= network.is_hired & (by_period.max(axis=0) > 0)
    if network.finance.budget_rule == "paper":
        irregular |= (late_at_site > 0) & (assets.lifetime > 0).any()  # paid for but never ready
    return by_period.min(axis=0), irregular


def _rent(network: Network, lead_time: Ints) -> Floats:
    """A charge for each period in service that never costs more, in cash or NPV, than buying."""
    assets, finance, discount = network.assets, network.finance, network.finance.discount
    if finance.budget_rule == "paper" or finance.depreciates:  # then buying saves tax too
        return np.zeros(network.asset_count)
    rent = assets.cost / network.periods
    for ready in range(network.periods):
        paid = assets.cost * finance.start_discount[(ready - lead_time).clip(min=0)]
        left = network.finance.final_discount * residual_values(
            network, assets.cost, 0 * lead_time + ready
        )
        rent = np.minimum(rent, (paid - left) / discount[ready:].sum())
    index = network.finance.cost_index  # which multiplies a rent later than a price
    return np.where(network.is_hired, 0.0, rent.clip(min=0) * index.min() / index.max())
