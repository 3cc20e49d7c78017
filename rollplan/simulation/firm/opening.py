"""What the log says of the network with which a period opens."""

import numpy as np

from rollplan.accounts.audit import count_violations
from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.simulation.log import Kind, Record, figure


def report_opening(
    network: Network, period: int, active: Bools, before: Bools, stock: Floats, record: Record
) -> None:
    for asset in np.flatnonzero(network.is_hired & (active != before)).tolist():
        name = network.asset_name(asset)
        change: Kind = "hired" if active[asset] else "released"
        record(change, name, None, f"{name} is {change}.")
    for asset in np.flatnonzero(network.assets.required[period] & ~active).tolist():
        name = network.asset_name(asset)
        record("requirement_missed", name, None, f"{name} is required but not in service.")
    for asset in np.flatnonzero(
        network.assets.forbidden[period] & active & ~network.is_option
    ).tolist():
        if units := float(stock[asset].sum()):
            name, stays = (
                network.asset_name(asset),
                "hired" if network.is_hired[asset] else "open",
            )
            detail = f"{name} is forbidden now, but stays {stays}: it holds {figure(units)} units."
            record("stock_stranded", name, units, detail)
    for broken in count_violations(network, period, active):
        record("limit_missed", "", None, f"{broken.place} is not met: {broken.rule}.")
