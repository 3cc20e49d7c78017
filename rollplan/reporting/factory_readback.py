"""The tables of a factory and its trade, read back in words."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rollplan.model.network import Network
from rollplan.reporting.wording import amount, count, exact, listing, money, percent

MOST_LINES = 5  # of one kind


def factory_rules(network: Network) -> Iterator[str]:
    kinds = (_stages, _resources, _stock, _contracts, _breaks, _lane_terms, _duties, _footprints)
    for kind in kinds:
        lines = kind(network)
        yield from islice(lines, MOST_LINES)
        if more := sum(1 for _ in lines):
            yield f"And {more:,} more of that kind."


def _span(values: np.ndarray) -> str:
    low, high = (exact(x) if np.isfinite(x) else "no limit" for x in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def _stages(network: Network) -> Iterator[str]:
    goods = network.goods
    recipes = np.hstack([goods.bom, goods.parts])
    for product in np.flatnonzero((goods.parts * goods.is_made).any(axis=1)).tolist():
        inputs = [
            f"{recipes[product, n]:g} {goods.items[n]}" for n in np.flatnonzero(recipes[product])
        ]
        yield f"One {goods.products[product]} is made of {listing(inputs)}."


def _resources(network: Network) -> Iterator[str]:
    resources, sites, products = network.resources, network.sites, network.goods.products
    for n, (name, site) in enumerate(zip(resources.names, resources.site, strict=True)):
        capacity, time = (
            resources.capacity[..., n],
            resources.time[n] * sites.makes[:, site].any(axis=0),
        )
        told = f"In {sites.names[site]}, {name} has a capacity of {_span(capacity)} in a subperiod"
        if resources.overtime[..., n].any():
            cost = _span(resources.overtime_cost[0, :, n])
            told += f", and {_span(resources.overtime[..., n])} of overtime at {cost}"
        most = [f"{amount(capacity.max() / time[p])} {products[p]}" for p in np.flatnonzero(time)]
        is_telling = most and np.isfinite(capacity.max())
        yield told + (
            f". Its regular time makes at most {' or '.join(most[:3])}." if is_telling else "."
        )
    for site in np.flatnonzero(sites.overtime).tolist():
        time, cost = exact(sites.overtime[site]), exact(sites.overtime_cost[0, site])
        yield f"{sites.names[site]} has {time} of overtime in a subperiod, at {cost}."


def _stock(network: Network) -> Iterator[str]:
    sites, rules, products = network.sites, network.stock_rules, np.array(network.goods.products)
    for site, name in enumerate(sites.names):
        if sites.is_plant[site] and sites.stores[site].any():
            yield f"{name} may hold {listing(products[sites.stores[site]].tolist())}."
        least, most, final, cover = (
            x[:, site] for x in (rules.least, rules.most, rules.final, rules.cover)
        )
        for p in np.flatnonzero(((least + final + cover > 0) | np.isfinite(most)).any(axis=0)):
            parts = [
                f"at least {_span(least[:, p])}" * bool(least[:, p].any()),
                f"at most {_span(most[:, p])}" * bool(np.isfinite(most[:, p]).any()),
                f"{percent(cover[:, p].max())} of what it ships in a subperiod"
                * bool(cover[:, p].any()),
                f"{exact(final[-1, p])} at the horizon's end" * bool(final[-1, p]),
            ]
            yield f"Of {products[p]}, {name} keeps {listing([part for part in parts if part])}."


def _contracts(network: Network) -> Iterator[str]:
    market = network.market
    owed = (market.contracted * market.demand).sum(axis=(0, 1, 3))
    for customer in np.flatnonzero(owed).tolist():
        share = percent(owed[customer] / market.demand[:, :, customer].sum())
        name, units = market.customers[customer], amount(owed[customer])
        yield f"A contract promises {name} {units} units in all, {share} of its demand."


def _breaks(network: Network) -> Iterator[str]:
    supply = network.supply
    for offer in np.flatnonzero(supply.is_break & supply.capacity.any(axis=(0, 1))).tolist():
        when = np.unravel_index((supply.capacity[..., offer] > 0).argmax(), supply.price.shape[:2])
        least, price = supply.min_order[when][offer], supply.price[when]
        seller = supply.suppliers[supply.supplier[offer]]
        material = network.goods.items[supply.material[offer]]
        yield (
            f"From {exact(least)} in a subperiod, {seller} sells all of an order of {material} "
            f"at {price[offer]:,.6g}, not {price[supply.base[offer]]:,.6g}."
            + " That is more than its capacity."
            * bool(least > supply.capacity[when][offer])
        )


def _lane_terms(network: Network) -> Iterator[str]:
    terms = network.lanes.terms
    for figures, does in ((terms.charge, "a fixed_cost"), (terms.least, "a min_quantity")):
        if figures.any():
            lanes, span = count(int(figures.any(axis=0).sum()), "lane"), _span(figures[figures > 0])
            yield f"On {lanes}, {does} of {span} holds in each subperiod of use."


def _duties(network: Network) -> Iterator[str]:
    duties = network.duties
    for origin, name in enumerate(duties.origins):
        is_own = duties.origin == origin
        if is_own.any():
            rates = duties.rate[:, 0][is_own]
            span = " to ".join(
                dict.fromkeys(f"{100 * rate:.4g}%" for rate in (rates.min(), rates.max()))
            )
            lane = duties.lane[is_own.any(axis=0)[duties.tariff]]
            ends = zip(network.lanes.origin[lane], network.lanes.destination[lane], strict=True)
            lanes = count(len(set(ends)), "lane")
            yield f"Goods from {name} pay a duty of {span} of their value, on {lanes}."


def _footprints(network: Network) -> Iterator[str]:
    footprints = network.footprints
    for n, name in enumerate(footprints.names):
        cap, price = footprints.at_most[:, n], footprints.price[:, n]
        capped = f"a cap of {_span(cap)} a period" if np.isfinite(cap).any() else "no cap"
        priced = (
            f"costs {money(price[price > 0][0], network.currency)} a unit"
            if price.any()
            else "no price"
        )
        yield f"The footprint {name} has {capped}, and {priced}."
