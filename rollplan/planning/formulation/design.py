"""Which sites and options are in service when. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.ledger import residual_values
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.state import State
from rollplan.solver.builder import ABSENT, Builder, values_of


@dataclass
class Design:
    """Yes/no variables by [period, asset], absent before the state's period.

    `ready` says that an asset has been built. `active` is the same variable, but for public
    warehouses, which may stand unused. An asset is paid for `lead_time` periods before it is ready.
    """

    builder: Builder
    network: Network
    state: State

    def __post_init__(self) -> None:
        network, state, assets = self.network, self.state, self.network.assets
        period = np.arange(network.periods)[:, None]
        self.ahead = np.broadcast_to(period >= state.period, assets.required.shape)
        self.new = self.ahead & ~state.owned
        built = period >= state.ready_in
        possible = built | (self.new & (period >= state.period + assets.lead_time))
        hired, add = network.is_hired, self.builder.variables
        self.tracked = ~hired | (~state.owned & (assets.cost > 0))
        self.ready = add(
            "ready", self.ahead & self.tracked, lower=built, upper=possible, integer=True
        )
        hiring = add("hired", self.ahead & hired, upper=possible, integer=True)
        self.active = np.where(hired, hiring, self.ready)
        was_ready = state.ready_in < state.period
        before = add("was_ready", self.tracked, lower=was_ready, upper=was_ready)
        self.ready_before = np.vstack([np.full(network.asset_count, ABSENT), self.ready[:-1]])
        self.ready_before[state.period] = before
        self.capex = add("capex", self.ahead[:, 0], unit=scales_of(network).money)

    def add_arrivals(self, rows: Ints, weight: Floats | float = 1.0) -> None:
        """Add to [period, asset] rows: weight × whether a new asset becomes ready just then."""
        self.builder.add(rows, self.ready, weight * self.new)
        self.builder.add(rows, self.ready_before, -weight * self.new)

    def chosen(self, values: Floats) -> Bools:
        return values_of(self.active, values) > 0.5

    def assignment(self, active: Bools) -> tuple[Ints, Floats]:
        """The variables that a [period, asset] design fixes, and their values."""
        built = np.arange(self.network.periods)[:, None] >= self.state.ready_in
        ready = np.logical_or.accumulate(active & self.ahead) | built
        extra = (self.ready != self.active) & (self.ready != ABSENT)
        variables = np.concatenate([self.active[self.ahead], self.ready[extra]])
        return variables, np.concatenate([active[self.ahead], ready[extra]]).astype(float)


def add_design(builder: Builder, network: Network, state: State) -> Design:
    design = Design(builder, network, state)
    built_assets_stay(design)
    hiring_follows_the_first_payment(design)
    options_follow_their_site(design)
    one_option_a_period(design)
    site_limits(design)
    user_decisions(design)
    stock_needs_its_warehouse(design)
    capex_at_commitment(design)
    residual_value(design)
    return design


def built_assets_stay(design: Design) -> None:
    """(27), (28) What is built stays built."""
    design.add_arrivals(design.builder.rows("stays", design.new & design.tracked, lower=0))


def hiring_follows_the_first_payment(design: Design) -> None:
    """A public warehouse with an opening cost pays it once, for the first period of hire."""
    builder, where = design.builder, design.new & design.tracked & design.network.is_hired
    rows = builder.rows("hired_if_paid", where, upper=0)
    builder.add(rows, design.active)
    builder.add(rows, design.ready, -1)
    rows = builder.rows("paid_at_first_hire", where, upper=0)
    design.add_arrivals(rows)
    builder.add(rows, design.active, -1)


def options_follow_their_site(design: Design) -> None:
    """(26), (31) An option needs its site in the period before, and is not ordered before it."""
    builder, network, assets = design.builder, design.network, design.network.assets
    options = design.new & network.is_option
    rows = builder.rows("option_needs_site", options, upper=0)
    builder.add(rows, design.ready)
    builder.add(rows, design.ready_before[:, assets.site], -1)

    head_start = assets.lead_time - assets.lead_time[assets.site]
    site_due = np.arange(network.periods)[:, None] - head_start
    early = options & design.new[:, assets.site] & (head_start > 1) & (site_due >= 0)
    rows = builder.rows("option_ordered_after_site", early, upper=0)
    builder.add(rows, design.ready)
    builder.add(rows, design.ready[site_due.clip(0, network.periods - 1), assets.site], -1)


def one_option_a_period(design: Design) -> None:
    """(30) A site gains at most one option in a period, counting those already under way."""
    network, site, sites = design.network, design.network.assets.site, design.network.site_count
    due = network.is_option & (design.state.ready_in == np.arange(network.periods)[:, None])
    free = np.array([np.bincount(site, arriving, sites) == 0 for arriving in due])
    several = np.bincount(site, network.is_option, sites) > 1
    rows = design.builder.rows("one_option", design.ahead[:, :sites] & several, upper=0)
    design.add_arrivals(np.where(network.is_option, rows[:, site], ABSENT))
    design.builder.add(rows, design.ready_before[:, :sites], -1.0 * free)


def site_limits(design: Design) -> None:
    """(10) Installed capacity and the number of options stay within the site's limits."""
    network, site, sites = design.network, design.network.assets.site, design.network.site_count
    limits = site_limits_of(network, design.state)
    for family, (amount, limit) in zip(("max_capacity", "max_options"), limits, strict=True):
        binds = np.bincount(site, amount, sites) > limit
        rows = design.builder.rows(family, design.ahead[:, :sites] & binds, upper=0)
        design.builder.add(rows[:, site], design.active, amount)
        design.builder.add(rows, design.active[:, :sites], -np.where(binds, limit, 0.0))


def site_limits_of(network: Network, state: State) -> list[tuple[Floats, Floats]]:
    """For capacity and for options: what each asset adds, and each site's limit on the sum."""
    site, sites = network.assets.site, network.sites
    return [
        (amount, np.maximum(limit, np.bincount(site, amount * state.owned, network.site_count)))
        for amount, limit in (
            (network.assets.capacity, sites.max_capacity),
            (network.is_option.astype(float), sites.max_options),
        )
    ]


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


def capex_at_commitment(design: Design) -> None:
    """(14), (15) A period's capex is the cost of what is ordered in it."""
    assets = design.network.assets
    rows = design.builder.rows("capex", design.ahead[:, 0], lower=0, upper=0)
    design.builder.add(rows, design.capex, -1)
    ordered_in = np.arange(design.network.periods)[:, None] - assets.lead_time
    design.add_arrivals(
        np.where(ordered_in >= 0, rows[ordered_in.clip(min=0)], ABSENT), assets.cost
    )


def residual_value(design: Design) -> None:
    """NPV gains the straight-line remainder of what was bought within the horizon."""
    network, state, builder = design.network, design.state, design.builder
    discount = network.finance.discount[-1]
    credit = discount * design.new * residual_values(network, np.arange(network.periods)[:, None])
    builder.gain(design.ready, credit)
    builder.gain(design.ready_before, -credit)
    bought = state.owned & (state.ordered_in >= 0)
    builder.offset += discount * residual_values(network, state.ready_in)[bought].sum()
