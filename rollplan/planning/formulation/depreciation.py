"""What each period writes off, as a function of the design."""

import numpy as np

from rollplan.accounts.fixed_assets import first_values, unworn, written_off
from rollplan.model.arrays import Ints
from rollplan.model.design import list_prices
from rollplan.model.scales import scales_of
from rollplan.model.state import NEVER
from rollplan.planning.formulation.design import Design
from rollplan.solver.builder import ABSENT


def add_depreciation(design: Design) -> Ints:
    """[period]: the variables, which are absent where depreciation changes no choice."""
    builder, network, finance = design.builder, design.network, design.network.finance
    matters = finance.budget_rule == "cash" or finance.maximises_after_tax
    where = design.periods_ahead & (finance.depreciates and matters and finance.keep < 1)
    known_at, unit = np.arange(network.periods) + 1, scales_of(network).money
    total = builder.variables("depreciation", where, known_at, lower=-np.inf, unit=unit)
    if where.any():
        certain = written_off(network, design.state)
        rows = builder.rows("depreciation", where, lower=certain, upper=certain)
        builder.add(rows, total)
        _of_closing_what_is_owned(design, rows)
        _of_new_assets(design, rows)
    return total


def _of_closing_what_is_owned(design: Design, rows: Ints) -> None:
    """Each period bears the fall in the book value, and a closed site has none."""
    network, state, site = design.network, design.state, design.network.assets.site
    left = unworn(network, state.ready_in, np.arange(network.periods)[:, None] + 1)
    kept = design.closable & (state.closed_in(network) == NEVER)
    left = left * first_values(network, state) * kept
    for variables, sign in ((design.ready[:, site], 1), (design.active[:, site], -1)):
        design.builder.add(rows[:, None], variables, -sign * left)
        design.builder.add(rows[1:, None], variables[:-1], sign * left[:-1])


def _of_new_assets(design: Design, rows: Ints) -> None:
    """Arrays are by [period, period of arrival, asset]."""
    builder, network = design.builder, design.network
    period, arrival = np.ogrid[: network.periods, : network.periods, :1][:2]
    price = list_prices(network, network.order_for) * design.new * (period >= arrival)
    before, after = (price * unworn(network, arrival[0], period + end) for end in (0, 1))
    design.add_arrivals(rows[:, None, None], (after - before) * ~design.closable)

    # Where a site may close, one variable says that an asset arrived then and still serves.
    serves = builder.variables("serves", (price > 0) & design.closable, period + 1, upper=1)
    vintage = builder.rows("serves_if_built", serves != ABSENT, upper=0)
    builder.add(vintage, serves)
    design.add_arrivals(vintage, -1)
    kept = builder.rows("serves_if_kept", (serves != ABSENT).any(axis=1), lower=0, upper=0)
    builder.add(kept[:, None], serves)
    builder.add(kept, design.active, -1)
    builder.add(rows[:, None, None], serves, after)
    builder.add(rows[1:, None, None], serves[:-1], -after[:-1])
    design.add_arrivals(rows[:, None], -list_prices(network, network.order_for) * design.closable)
