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
            reached = reachable(scenario, k, t, usable)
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
    if name in scenario.plants:
        held = 0
    return held <= site.capacity <= site.max_capacity


def _offer_is_sound(scenario, offer):
    if any(least > offer.capacity for least, _ in offer.breaks):
        return False
    if (
        min([offer.price, *(price for _, price in offer.breaks)]) >= 0
        or offer.capacity != UNLIMITED
    ):
        return offer.min_order <= offer.capacity
    # Whatever is taken for a fee ends in a sale or in a warehouse, so room limits it.
    rooms = [a.capacity for (site, _), a in scenario.assets.items() if site in scenario.warehouses]
    at_plants = any(site in scenario.plants for site, _ in scenario.stock)
    sizes = [
        scenario.volume[good] for good in {*scenario.finished, *(g for _, g in scenario.stock)}
    ]
    return UNLIMITED not in rooms and all(sizes) and not at_plants


def reachable(scenario, k, t, usable):
    """Each (place, good) that a chain of lanes can supply, or that a plant can make there."""
    lanes, recipes = scenario.lanes(k), scenario.recipes(k)
    stores = {key for key in scenario.stock if key[0] in usable and key[0] in scenario.warehouses}
    sources = set(stores if scenario.location_only else scenario.offers(k, t))
    while True:
        open_lanes = [route for route in lanes if route[::2] in sources]
        at_hand = sources | {route[1:] for route in open_lanes if lanes[route].to_site}
        made = {
            (plant, product)
            for plant, product in recipes
            if plant in usable and all((plant, m) in at_hand for m in scenario.bom.get(product, ()))
        }
        if (found := made | (at_hand & stores)) <= sources:
            own = {key for key in made if key[0] not in scenario.customers}
            return own | {route[1:] for route in open_lanes}
        sources |= found


def stock_is_sound(scenario):
    """No rule on stock contradicts another, or asks for a good that nothing can bring."""
    for k in scenario.ahead:
        t, needed = scenario.subperiods - 1, dict.fromkeys(scenario.sites, 0)
        reached = reachable(scenario, k, t, scenario.sites)
        for (site, good), store in scenario.stores(k, t).items():
            opening = scenario.stock[site, good]
            stray = opening and site in scenario.warehouses and good not in scenario.finished
            unreached = (site, good) not in reached and not scenario.location_only
            if max(store.least, opening) > store.most or (unreached and (store.least or stray)):
                return False
            needed[site] += scenario.volume[good] * store.least
        if any(needed[site] > scenario.sites[site].capacity for site in scenario.warehouses):
            return False
    return True
