"""A small network for rules that can be worked by hand: a box sells for 12 in Hull and in York."""

MILL = {"facility": "Mill", "kind": "plant", "existing": "yes"}


def depot(name, **columns):
    return {"facility": name, "kind": "private_warehouse", "existing": "yes", **columns}


def lanes(*rows):
    """Each row is origin, destination and cost, and perhaps a mapping of other columns."""
    return [
        {"origin": a, "destination": b, "cost": cost} | dict(*rest) for a, b, cost, *rest in rows
    ]


def boxes(facilities, routes, hull=20, york=0, **rest):
    demand = [{"customer": "Hull", "quantity": hull}, {"customer": "York", "quantity": york}]
    return {
        "periods": 1,
        "budget_rule": "none",
        "products": [{"product": "box", "kind": "finished", "price": 12}],
        "facilities": facilities,
        "demand": demand[: 2 if york else 1],
        "lanes": lanes(*routes),
        **rest,
    }


def two_ways(near=(), far=(), **rest):
    """A box earns 11 through Near and 8 through Far. Holding one costs 2 a subperiod, half of which
    is charged to a box in passing: so 10 and 7."""
    sites = [MILL, depot("Near", **dict(near)), depot("Far", **dict(far))]
    routes = [("Mill", "Near", 0), ("Mill", "Far", 0), ("Near", "Hull", 1), ("Far", "Hull", 4)]
    storage = [{"warehouse": name, "cost": 2} for name in ("Near", "Far")]
    return boxes(sites, routes, storage=storage) | rest
