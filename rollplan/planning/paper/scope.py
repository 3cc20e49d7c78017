"""What a method that sees one period at a time cannot plan."""

import numpy as np

from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.network import Network


def refuse_unsupported(network: Network) -> None:
    assets, finance = network.assets, network.finance
    new = ~assets.existing
    needs_preparing = new & ((assets.cost > 0) | network.is_option) & ~assets.required[0]
    by_asset = {
        "a lead_time or an announced delay": new & (assets.lead_time > 0),
        "a lifetime": new & (assets.lifetime > 0),
        "a decision that requires a purchase after period 1": (
            needs_preparing & assets.required.any(axis=0)
        ),
    }
    found = [f"{what} ({_first(network, has)})" for what, has in by_asset.items() if has.any()]
    found += [f"a {key}" for key in ("credit_limit", "cash_reserve") if getattr(finance, key) > 0]
    if found:
        raise InputError(
            f"The method 'paper' cannot plan with {'; '.join(found)}. "
            "Use the method 'lagrangian' or 'mip'."
        )


def _first(network: Network, marked: Bools) -> str:
    first, *others = np.flatnonzero(marked)
    return network.asset_name(int(first)) + (f" and {len(others)} more" if others else "")
