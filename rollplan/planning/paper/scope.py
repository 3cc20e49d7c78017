"""What the paper's model does not have, or a method that sees one period at a time cannot plan."""

import numpy as np

from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.network import Network


def refuse_unsupported(network: Network) -> None:
    assets, finance = network.assets, network.finance
    new = ~assets.owned
    needs_preparing = new & ((assets.cost > 0) | network.is_option) & ~assets.required[0]
    by_asset = {
        "a lead_time or an announced delay": new
        & (assets.lead_time + assets.lead_change > 0).any(axis=0),
        "ready_from": assets.under_way,
        "still_to_pay": assets.still_to_pay > 0,
        "a lifetime": new & (assets.lifetime > 0),
        "a decision that requires a purchase after period 1": (
            needs_preparing & assets.required.any(axis=0)
        ),
    }
    found = [f"{what} ({_first(network, has)})" for what, has in by_asset.items() if has.any()]
    found += [f"a {key}" for key in ("credit_limit", "cash_reserve") if getattr(finance, key) > 0]
    found += [key for key in ("opening_cash", "opening_debt") if getattr(finance, key)]
    found += [what for what, has in _beyond_its_money(network).items() if has]
    found += [what for what, has in _beyond_one_machine(network).items() if has]
    found += [what for what, has in _beyond_three_legs(network).items() if has]
    if found:
        raise InputError(
            f"The method 'paper' cannot plan with {'; '.join(found)}. "
            "Use the method 'lagrangian' or 'mip'."
        )


def _first(network: Network, marked: Bools) -> str:
    first, *others = np.flatnonzero(marked)
    return network.asset_name(int(first)) + (f" and {len(others)} more" if others else "")


def _beyond_its_money(network: Network) -> dict[str, object]:
    finance = network.finance
    return {
        "depreciation": finance.depreciates,
        "a book_value": network.assets.book_value.any(),
        "carry_losses": finance.carries_losses,
        "receivable_days": finance.receivable_share,
        "payable_days": finance.payable_share,
        "opening_receivables": finance.opening_receivables,
        "opening_payables": finance.opening_payables,
        "transit_days": network.lanes.in_transit.any(),
        "loans": finance.loans.exist,
        "stay_solvent": finance.solvent_from is not None,
        "a profit_timing": finance.profit_lag,
        "maximise: after_tax_npv": finance.maximises_after_tax,
    }


def _beyond_one_machine(network: Network) -> dict[str, object]:
    goods, sites, lanes, rules = network.goods, network.sites, network.lanes, network.stock_rules
    return {
        "products made of products": (goods.parts * goods.is_made).any()
        or (goods.is_made & ~goods.is_sold).any(),
        "stored materials": not goods.is_made.all(),
        "storage at a plant": sites.stores[sites.is_plant].any(),
        "min_stock": rules.least.any(),
        "max_stock": np.isfinite(rules.most).any(),
        "final_stock": rules.final.any(),
        "cover_days": rules.cover.any(),
        "resources": network.resources.names,
        "overtime": sites.overtime.any(),
        "a min_quantity in demand": network.market.contracted.any(),
        "duties": network.duties.origins,
        "a from_quantity": network.supply.is_break.any(),
        "a fixed_cost on a lane": lanes.terms.charge.any(),
        "a min_quantity on a lane": lanes.terms.least.any(),
        "footprints": network.footprints.names,
    }


def _beyond_three_legs(network: Network) -> dict[str, object]:
    lanes, sites, market, legs = network.lanes, network.sites, network.market, network.lanes.legs
    by_period = (
        lanes.cost,
        lanes.deliveries,
        lanes.is_open,
        sites.making_time,
        sites.making_cost,
        sites.holding_cost,
    )
    return {
        "must_serve": market.must_serve.any(),
        "lanes from a plant to a customer": legs["direct"].size,
        "lanes between warehouses": legs["transfer"].size,
        "bought-in goods": legs["bought_in"].size + legs["drop_shipped"].size,
        "a network without a plant": not sites.is_plant.any(),
        "a network without a warehouse": sites.is_plant.all(),
        "an unlimited capacity": np.isinf(network.assets.capacity).any()
        or np.isinf(network.supply.capacity).any(),
        "a throughput": np.isfinite(network.assets.throughput[: network.site_count]).any(),
        "a capacity on a lane": lanes.limits.lane.size,
        "single_source": market.single_source.any(),
        "a site that closes": network.is_closable.any(),
        "site_limits": network.site_limits.groups,
        "cost_inflation": (network.finance.cost_index != 1).any(),
        "lanes, production or storage that change by period": (
            network.finance.cost_index == 1
        ).all()
        and any((x != x[0]).any() for x in by_period),
        "a negative price": (network.supply.price < 0).any(),
    }
