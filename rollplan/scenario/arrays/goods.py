"""What is made of what, and which goods can be held."""

from collections import defaultdict

import numpy as np

from rollplan.model.network import Goods
from rollplan.sheets.table import Tables


def make_goods(tables: Tables) -> Goods:
    listed, lines = tables["products"], tables["bom"]
    finished, made = (listed.names("product", kind) for kind in ("finished", "intermediate"))
    raw, held = listed.names("product", "raw"), _held_goods(tables)
    products = (*finished, *made, *(name for name in raw if name in held))
    materials = tuple(name for name in raw if name not in held)
    items = materials + products
    recipes = np.zeros((len(products), len(items)))
    cells = lines.positions("product", products), lines.positions("material", items)
    recipes[cells] = lines.floats("quantity")
    row = np.argsort(listed.positions("product", items))
    position = np.arange(len(products))
    return Goods(
        products,
        materials,
        listed.floats("volume")[row[len(materials) :]],
        recipes[:, : len(materials)].copy(),
        listed.floats("stock_value")[row],
        parts=recipes[:, len(materials) :].copy(),
        is_sold=position < len(finished),
        is_made=position < len(finished) + len(made),
    )


def goods_used(tables: Tables) -> dict[str, set[str]]:
    """By plant: what goes into the products that it can make."""
    inputs, used = defaultdict[str | None, set[str]](set), defaultdict[str, set[str]](set)
    for product, material in tables["bom"].zipped("product", "material"):
        inputs[product].add(material)
        inputs[None].add(material)
    for plant, product in set(tables["production"].zipped("plant", "product")):
        used[plant] |= inputs[product]
    return used


def _held_goods(tables: Tables) -> set[str]:
    """Those that some site may store: it is told to, or it can pass them on to a plant."""
    used, kinds = goods_used(tables), dict(tables["facilities"].zipped("facility", "kind"))
    held, customers = set[str](), set(tables["customers"]["customer"])
    for site, product in tables["storage"].zipped("warehouse", "product"):
        held |= {product} if product else used.get(site, set())
    for origin, plant, product in tables["lanes"].zipped("origin", "destination", "product"):
        if plant in used and kinds.get(origin, "plant") != "plant" and plant not in customers:
            held |= used[plant] & {product} if product else used[plant]
    return held
