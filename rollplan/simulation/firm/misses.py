"""The rules that a period's operations could not keep, and how the log tells of them."""

import numpy as np

from rollplan.accounts.operating_rules import TOLERANCE, yielding_rules
from rollplan.accounts.workload import footprint_totals
from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.simulation.log import Kind, Record, figure

# A contract is told among the demand that was not served.
_EVENTS: dict[str, Kind] = {
    "footprint": "cap_exceeded",
    "min_stock": "stock_rule_missed",
    "max_stock": "stock_rule_missed",
    "cover": "stock_rule_missed",
}


def misses(
    network: Network, period: int, active: Bools, done: Shipments, opening_stock: Floats
) -> dict[str, Floats]:
    """By limit: how far each [subperiod, ...] row was missed, where any was."""
    rules = (
        yielding_rules(network, period, active, done, opening_stock)
        if network.has_obligations
        else {}
    )
    each = {
        limit: np.where(low - high > TOLERANCE * (np.abs(low) + unit), low - high, 0.0)
        for limit, (_, _, low, high, unit) in rules.items()
    }
    return {limit: missed for limit, missed in each.items() if missed.any()}


def report_misses(
    network: Network,
    period: int,
    subperiod: int,
    active: Bools,
    done: Shipments,
    opening_stock: Floats,
    record: Record,
) -> None:
    if not (missed := misses(network, period, active, done, opening_stock)):
        return
    rules = yielding_rules(network, period, active, done, opening_stock)
    for limit in (limit for limit in missed if limit in _EVENTS):
        rule, name, *_ = rules[limit]
        for at in np.argwhere(missed[limit][subperiod]).tolist():
            amount = float(missed[limit][subperiod][*at])
            record(_EVENTS[limit], name(*at), amount, f"{name(*at)}: {rule} by {figure(amount)}.")


def with_what_is_left(network: Network, period: int, so_far: Shipments) -> Network:
    """With the period's caps lowered by the flows so far, which are 0 in the subperiods to come."""
    if not np.isfinite(network.footprints.at_most[period]).any():
        return network
    used = np.zeros((network.periods, network.subperiods, len(network.footprints.names)))
    used[period, -1] = footprint_totals(network, period, np.zeros(network.site_count, bool), so_far)
    return network.excusing({"footprint": -used})
