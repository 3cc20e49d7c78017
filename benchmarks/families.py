"""Generated networks with other shapes and economics than the ladder's."""

from collections.abc import Callable
from typing import Any

import pandas as pd

import rollplan
from rollplan.examples.generator import COST_PER_KM
from rollplan.examples.recipe import Economics, Size, size_of
from rollplan.scenario.arrays.lanes import distances_km

Data = dict[str, Any]
Change = Callable[[Data], Data]


def without_prices(data: Data) -> Data:
    return {"products": data["products"].drop(columns="price"), "budget_rule": "none"}


def penal_shortage(data: Data) -> Data:
    return {"demand": data["demand"].assign(shortage_cost=5000.0)}


def must_serve(data: Data) -> Data:
    return {"must_serve": True}


def weightless(data: Data) -> Data:
    products = data["products"]
    return {"products": products.assign(volume=products["volume"].mask(products.index == 0, 0.0))}


def on_credit(data: Data) -> Data:
    sites = data["facilities"]
    slow = sites.assign(lead_time=(sites["kind"] == "plant").astype(int))
    return {"facilities": slow, "credit_limit": 2 * data["investment"][0], "credit_rate": 0.06}


def going_concern(data: Data) -> Data:
    """A third of the sites stand, and any that is owned may close."""
    sites = data["facilities"]
    owned = sites["kind"] != "public_warehouse"
    standing, cost = owned & (sites.index % 3 == 0), (0.1 * sites["opening_cost"]).where(owned)
    return {"facilities": sites.assign(existing=standing, closing_cost=cost)}


def overcapacity(data: Data) -> Data:
    """Every site stands, and half the demand is gone: most plants must close."""
    sites, demand = going_concern(data)["facilities"], data["demand"]
    return {
        "facilities": sites.assign(existing=sites["kind"] != "public_warehouse"),
        "demand": demand.assign(quantity=demand["quantity"] / 2),
    }


def narrow_lanes(data: Data) -> Data:
    """A lane from a plant carries a few customers' demand, so a plant needs many warehouses."""
    sites, lanes = data["facilities"], data["lanes"]
    from_plant = lanes["origin"].isin(sites["facility"][sites["kind"] == "plant"])
    most = pd.Series(6 * data["demand"]["quantity"].mean(), lanes.index)
    return {"lanes": lanes.assign(capacity=most.where(from_plant))}


def any_lanes(data: Data) -> Data:
    """Dear direct lanes from every plant, and cheap ones between all warehouses."""
    sites = data["facilities"].set_index("facility")
    plants, hubs = sites[sites["kind"] == "plant"], sites[sites["kind"] != "plant"]
    lanes = [data["lanes"]]
    for origins, ends, rate in (
        (plants, data["customers"].set_index("customer"), 1.5 * COST_PER_KM["delivery"]),
        (hubs, hubs, COST_PER_KM["trunk"]),
    ):
        km = distances_km(*(places[["lat", "lon"]].to_numpy() for places in (origins, ends)))
        pairs = pd.MultiIndex.from_product(
            [origins.index, ends.index], names=["origin", "destination"]
        )
        added = pd.DataFrame({"cost": rate * (30 + km.ravel())}, pairs).reset_index()
        lanes.append(added[added["origin"] != added["destination"]])
    return {"lanes": pd.concat(lanes)}


P5, USUAL = size_of("P5"), Economics()
FAMILIES: dict[str, tuple[Size, Economics, list[Change]]] = {
    "large orders": (size_of("P4"), Economics(min_order=0.6), []),
    "penal shortage": (P5, USUAL, [without_prices, penal_shortage]),
    "must serve": (P5, USUAL, [without_prices, must_serve]),
    "no volume": (P5, USUAL, [weightless]),
    "credit": (P5, USUAL, [on_credit]),
    "going concern": (P5, Economics(seed_money=0.1), [going_concern]),
    "overcapacity": (P5, Economics(min_utilisation=0.6), [overcapacity]),
    "any lanes": (P5, Economics(seed_money=0.1), [going_concern, any_lanes]),
    "narrow lanes": (P5, USUAL, [narrow_lanes]),
    "long horizon": (size_of("P3", periods=25), Economics(min_order=0), []),
    "months": (size_of("P5", subperiods=12), USUAL, []),
    "many products": (size_of("P5", products=25), USUAL, []),
    "many customers": (
        size_of("P5", customers=600, warehouses=40, subperiods=1),
        Economics(lane_density=0.25),
        [],
    ),
}


def family(name: str, seed: int) -> rollplan.Scenario:
    size, economics, changes = FAMILIES[name]
    plain = rollplan.generate(size, seed, economics)
    data = {**plain.settings.model_dump(), **plain.tables, "name": name}
    for change in changes:
        data |= change(data)
    return rollplan.from_data(data)
