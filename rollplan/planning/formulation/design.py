"""Which sites and options are in service when. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.fixed_assets import kept_values, residual_values
from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.design import is_never_emptied, list_prices
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.state import NEVER, State
from rollplan.planning.formulation.branch import Branch
from rollplan.solver.builder import ABSENT, values_of


@dataclass
class Design:
    """Yes/no variables by [period, asset], absent before the state's period.

    `ready` says that an asset has been built. `active` is the same variable, but for public
    warehouses, which may stand unused, and where a site may close: there, what is ready and not
    active has closed. An asset is paid for when it is ordered, its lead time before it is ready.
    """

    builder: Branch
    network: Network
    state: State

    def __post_init__(self) -> None:
        network, state, assets = self.network, self.state, self.network.assets
        period = np.arange(network.periods)[:, None]
        self.ahead = np.broadcast_to(period >= state.period, assets.required.shape)
        self.periods_ahead = period[:, 0] >= state.period
        self.new = self.ahead & ~state.owned
        built = period >= state.ready_in
        possible = built | (self.new & (period >= network.due_in[state.period :].min(axis=0)))
        hired, add = network.is_hired, self.builder.variables
        is_delayed = assets.lead_change.any(axis=0)
        self.tracked = ~hired | (~state.owned & ((assets.cost > 0) | is_delayed))
        where, ordered = self.ahead & self.tracked, np.maximum.accumulate(network.order_for).clip(0)
        self.ready = add("ready", where, ordered, lower=built, upper=possible, integer=True)
        hiring = add("hired", self.ahead & hired, period, upper=possible, integer=True)
        closed, self.closable = state.closed_in(network) != NEVER, network.is_closable
        kept = add(
            "kept", self.ahead & self.closable, period, upper=possible & ~closed, integer=True
        )
        self.active = np.select([hired, self.closable], [hiring, kept], self.ready)
        was_ready = state.ready_in < state.period
        before = add("was_ready", self.tracked, 0, lower=was_ready, upper=was_ready)
        self.ready_before = np.vstack([np.full(network.asset_count, ABSENT), self.ready[:-1]])
        self.ready_before[state.period] = before
        # What closes at this very epoch is booked with the period.
        was_active = was_ready & (state.closed_in(network) >= state.period)
        self.active_before = np.vstack([np.full(network.asset_count, ABSENT), self.active[:-1]])
        self.active_before[state.period] = add(
            "was_kept", self.closable, 0, lower=was_active, upper=was_active
        )
        # In a larger unit, all that capex can be might vanish in a solver's tolerance.
        unit = min(scales_of(network).money, assets.cost.max(initial=0) or np.inf)
        self.capex = add("capex", self.periods_ahead, period[:, 0], unit=unit)

    def add_arrivals(self, rows: Ints, weight: Floats | float = 1.0) -> None:
        """Add to [period, asset] rows: weight × whether a new asset becomes ready just then."""
        self.builder.add(rows, self.ready, weight * self.new)
        self.builder.add(rows, self.ready_before, -weight * self.new)

    def add_closings(self, rows: Ints, weight: Floats | float = 1.0) -> None:
        """Add to [period, asset] rows: weight × whether the asset closes just then."""
        signs = (self.ready, 1), (self.active, -1), (self.ready_before, -1), (self.active_before, 1)
        for variables, sign in signs:
            self.builder.add(rows, variables, sign * weight * (self.ahead & self.closable))

    def chosen(self, values: Floats) -> Bools:
        return values_of(self.active, values) > 0.5

    def assignment(self, active: Bools) -> tuple[Ints, Floats]:
        """The variables that a [period, asset] design fixes, and their values."""
        built = np.arange(self.network.periods)[:, None] >= self.state.ready_in
        ready = np.logical_or.accumulate(active & self.ahead) | built
        extra = (self.ready != self.active) & (self.ready != ABSENT)
        variables = np.concatenate([self.active[self.ahead], self.ready[extra]])
        return variables, np.concatenate([active[self.ahead], ready[extra]]).astype(float)


def add_design(builder: Branch, network: Network, state: State) -> Design:
    design = Design(builder, network, state)
    built_assets_stay(design)
    hiring_follows_the_first_payment(design)
    options_follow_their_site(design)
    one_option_a_period(design)
    sites_close_for_good(design)
    options_close_with_their_site(design)
    growth_limits(design)
    site_counts(design)
    user_decisions(design)
    stock_needs_its_warehouse(design)
    stocked_space_stays_hired(design)
    capex_at_commitment(design)
    residual_value(design)
    return design


def built_assets_stay(design: Design) -> None:
    """(27), (28) What is built stays built. A known delay leaves periods when none can arrive."""
    most = np.where(design.network.order_for >= design.state.period, np.inf, 0)
    where = design.new & design.tracked
    design.add_arrivals(design.builder.rows("stays", where, lower=0, upper=most))


def hiring_follows_the_first_payment(design: Design) -> None:
    """A public warehouse with an opening cost pays it once, for the first period of hire."""
    builder, where = design.builder, design.new & design.tracked & design.network.is_hired
    rows = builder.rows("hired_if_paid", where, upper=0)
    builder.add(rows, design.active)
    builder.add(rows, design.ready, -1)
    rows = builder.rows("paid_at_first_hire", where, upper=0)
    design.add_arrivals(rows)
    builder.add(rows, design.active, -1)


def sites_close_for_good(design: Design) -> None:
    """A site closes only where it may, after a period in service, and never opens again."""
    builder, network = design.builder, design.network
    where = design.ahead & design.closable
    may_close = np.isfinite(network.sites.closing_cost)[:, network.assets.site] | network.is_option
    design.add_closings(
        builder.rows("closes", where, lower=0, upper=np.where(may_close, np.inf, 0))
    )
    rows = builder.rows("serves_on_arrival", where & (design.new | ~network.is_option), lower=0)
    builder.add(rows, design.active)
    builder.add(rows, design.ready, -1)
    builder.add(rows, design.ready_before)


def options_close_with_their_site(design: Design) -> None:
    """An option that is ready is in service exactly while its site is."""
    builder, network, site = design.builder, design.network, design.network.assets.site
    where = design.ahead & design.closable & network.is_option
    rows = builder.rows("option_closes", where, upper=0)
    builder.add(rows, design.active)
    builder.add(rows, design.active[:, site], -1)
    rows = builder.rows("option_is_kept", where, upper=0)
    for variables, sign in ((design.ready, 1), (design.active, -1)):
        builder.add(rows, variables, sign)
        builder.add(rows, variables[:, site], -sign)


def options_follow_their_site(design: Design) -> None:
    """(26), (31) An option needs its site in the period before, and is not ordered before it."""
    builder, network, assets = design.builder, design.network, design.network.assets
    options = design.new & network.is_option
    rows = builder.rows("option_needs_site", options, upper=0)
    builder.add(rows, design.ready)
    builder.add(rows, design.ready_before[:, assets.site], -1)

    order, period = network.order_for, np.arange(network.periods)[:, None]
    site_order = order[:, assets.site]
    latest_site_order = np.maximum.accumulate(np.vstack([0 * order[0] - 1, site_order[:-1]]))
    early = options & design.new[:, assets.site] & (order >= 0) & (order < latest_site_order)
    rows = builder.rows("option_ordered_after_site", early, upper=0)
    for k in np.flatnonzero(early.any(axis=1)).tolist():
        # If the option is ordered by then, so is its site.
        design.add_arrivals(np.where((period <= k) & (order <= order[k]), rows[k], ABSENT))
        in_time = np.where((period < k) & (site_order <= order[k]) & options, rows[k], ABSENT)
        builder.add(in_time, design.ready[:, assets.site], -1)
        builder.add(in_time, design.ready_before[:, assets.site])


def one_option_a_period(design: Design) -> None:
    """(30) A site gains at most one option in a period, counting those already under way."""
    network, site, sites = design.network, design.network.assets.site, design.network.site_count
    due = network.is_option & (design.state.ready_in == np.arange(network.periods)[:, None])
    free = np.array([np.bincount(site, arriving, sites) == 0 for arriving in due])
    several = np.bincount(site, network.is_option, sites) > 1
    rows = design.builder.rows("one_option", design.ahead[:, :sites] & several, upper=0)
    design.add_arrivals(np.where(network.is_option, rows[:, site], ABSENT))
    design.builder.add(rows, design.ready_before[:, :sites], -1.0 * free)


def growth_limits(design: Design) -> None:
    """(10) Installed capacity and the number of options stay within the site's limits."""
    network, site, sites = design.network, design.network.assets.site, design.network.site_count
    limits = growth_limits_of(network, design.state)
    for family, (amount, limit) in zip(("max_capacity", "max_options"), limits, strict=True):
        binds = np.bincount(site, amount, sites) > limit
        rows = design.builder.rows(family, design.ahead[:, :sites] & binds, upper=0)
        design.builder.add(rows[:, site], design.active, amount)
        design.builder.add(rows, design.active[:, :sites], -np.where(binds, limit, 0.0))


def growth_limits_of(network: Network, state: State) -> list[tuple[Floats, Floats]]:
    """For capacity and for options: what each asset adds, and each site's limit on the sum."""
    sites, found = network.sites, []
    for amount, limit in (
        (network.assets.capacity, sites.max_capacity),
        (network.is_option.astype(float), sites.max_options),
    ):
        limit = np.maximum(limit, network.installed(state.owned, amount))
        # Twice the limit bars an option as surely as any larger size.
        found.append(
            (np.minimum(amount, finite(2 * limit + (limit == 0))[network.assets.site]), limit)
        )
    return found


def site_counts(design: Design) -> None:
    """The number of a group's sites in service is within the user's limits."""
    limits, sites = design.network.site_limits, design.network.site_count
    where = np.broadcast_to(design.periods_ahead[:, None], limits.at_most.shape)
    rows = design.builder.rows("site_count", where, lower=limits.at_least, upper=limits.at_most)
    design.builder.add(rows[..., None], design.active[:, None, :sites], limits.members)


def user_decisions(design: Design) -> None:
    """What the user requires is in service, and what the user forbids is not."""
    assets, builder = design.network.assets, design.builder
    builder.add(builder.rows("required", design.ahead & assets.required, lower=1), design.active)
    builder.add(builder.rows("forbidden", design.ahead & assets.forbidden, upper=0), design.active)


def stock_needs_its_warehouse(design: Design) -> None:
    """A warehouse that opens the horizon with stock is in service, since stock is never dropped."""
    stocked = holds_stock(design.network, design.state.stock).any(axis=1)
    rows = design.builder.rows("stocked", stocked, lower=1)
    design.builder.add(rows, design.active[design.state.period, : design.network.site_count])


def stocked_space_stays_hired(design: Design) -> None:
    """Space that is never emptied can be given up only if it has gone unused. With one future, no
    best plan hires it for that, and the subproblems could not tell."""
    network, limits, sites = design.network, design.network.site_limits, design.network.site_count
    is_wanted = network.assets.required[:, :sites].any(axis=0) | (
        limits.at_least.max(axis=0, initial=0) @ limits.members > 0
    )
    stays = is_never_emptied(network) & ~design.tracked[:sites] & ~is_wanted
    where = design.ahead[:-1, :sites] & stays & design.builder.is_alone
    rows = design.builder.rows("stays_hired", where, lower=0)
    design.builder.add(rows, design.active[1:, :sites])
    design.builder.add(rows, design.active[:-1, :sites], -1)


def capex_at_commitment(design: Design) -> None:
    """(14), (15) `capex` is the cost of what is ordered in a period."""
    rows = design.builder.rows("capex", design.periods_ahead, lower=0, upper=0)
    design.builder.add(rows, design.capex, -1)
    ordered_in = design.network.order_for
    paid_in = np.where(ordered_in >= 0, rows[ordered_in.clip(min=0)], ABSENT)
    design.add_arrivals(paid_in, list_prices(design.network, ordered_in))


def residual_value(design: Design) -> None:
    """NPV gains the straight-line remainder of what the firm has kept."""
    network, state, builder = design.network, design.state, design.builder
    discount, period = network.finance.final_discount, np.arange(network.periods)[:, None]
    price = list_prices(network, network.order_for)
    credit = discount * design.new * residual_values(network, price, period)
    builder.gain(design.ready, credit * ~design.closable)
    builder.gain(design.ready_before, -credit * ~design.closable)

    lasts = builder.variables("lasts", design.closable & (credit > 0), network.periods, upper=1)
    builder.gain(lasts, credit)
    rows = builder.rows("lasts_if_built", lasts != ABSENT, upper=0)
    builder.add(rows, lasts)
    design.add_arrivals(rows, -1)
    rows = builder.rows("lasts_if_kept", (lasts != ABSENT).any(axis=0), upper=0)
    builder.add(rows, lasts)
    builder.add(rows, design.active[-1], -1)

    owned, site = discount * kept_values(network, state), network.assets.site
    builder.gain_surely(owned.sum())
    builder.gain(design.ready[-1, site], -owned * design.closable)
    builder.gain(design.active[-1, site], owned * design.closable)
