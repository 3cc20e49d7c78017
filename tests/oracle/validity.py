"""Keeps drawn scenarios clear of the input that is refused. In doubt, it says no."""

from tests.oracle.cells import UNLIMITED
from tests.oracle.histories import legal_histories
from tests.oracle.scenario import Scenario


def acceptable(data):
    scenario = Scenario(data)
    histories = [legal_histories(scenario, site) for site in scenario.sites]
    if not all(histories) or not all(_site_is_sound(scenario, site) for site in scenario.sites):
        return False
    for k in scenario.ahead:
        usable = {h.site for some in histories for h in some if k in h.service[h.name]}
        for t in range(scenario.subperiods):
            reached = _reached(scenario, k, t, usable)
            demands = scenario.demands(k, t)
            if any(demand.must_serve and key not in reached for key, demand in demands.items()):
                return False
            if not all(_offer_is_sound(scenario, o) for o in scenario.offers(k, t).values()):
                return False
    return True


def _site_is_sound(scenario, name):
    site = scenario.sites[name]
    sizes = [scenario.assets[asset].capacity for asset in scenario.assets_at(name)]
    if UNLIMITED in sizes and (site.min_utilisation or site.max_capacity != UNLIMITED):
        return False
    if not site.existing and -(site.closing_cost or 0) > site.price:
        return False
    held = sum(scenario.volume[p] * units for (w, p), units in scenario.stock.items() if w == name)
    return held <= site.capacity <= site.max_capacity


def _offer_is_sound(scenario, offer):
    if offer.price >= 0 or offer.capacity != UNLIMITED:
        return offer.min_order <= offer.capacity
    # Whatever is taken for a fee ends in a sale or in a warehouse, so room limits it.
    rooms = [a.capacity for (site, _), a in scenario.assets.items() if site in scenario.warehouses]
    return UNLIMITED not in rooms and all(scenario.volume.values())


def _reached(scenario, k, t, usable):
    """Each (warehouse or customer, finished product) that a chain of lanes can supply."""
    lanes, offers = scenario.lanes(k), scenario.offers(k, t)
    materials = {(to, good) for origin, to, good in lanes if (origin, good) in offers}
    sources = set(offers) | {
        (plant, product)
        for plant, product in scenario.recipes(k)
        if plant in usable and all((plant, m) in materials for m in scenario.bom.get(product, ()))
    }
    if scenario.location_only:
        sources = {key for key in scenario.stock if key[0] in usable}
    for _ in range(len(scenario.warehouses) + 1):
        reached = {(to, good) for origin, to, good in lanes if (origin, good) in sources}
        sources |= {key for key in reached & scenario.stock.keys() if key[0] in usable}
    return reached
