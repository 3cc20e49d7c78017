"""A kiln that makes 10 jars a period for nothing, and a town that pays 10 for each."""

from rollplan.scenario import from_data


def jars(periods=2, kiln=(), demand=None, clay=None, wing=None, thin=0, more_sites=(), **rest):
    """`clay` is its price and `wing` the cost of 10 more jars. In period 1, Brill would take `thin`
    jars that cost 9 to deliver."""
    data = {
        "periods": periods,
        "products": [{"product": "Jar", "kind": "finished", "price": 10}],
        "facilities": [
            {"facility": "Kiln", "kind": "plant", "capacity": 10, "existing": True} | dict(kiln),
            *more_sites,
        ],
        "demand": [
            {"customer": "Alby", "period": k, "quantity": quantity}
            for k, quantity in enumerate(demand or [20] * periods, 1)
        ],
        "lanes": [{"origin": "Kiln", "destination": "Alby", "cost": 0}],
    }
    if clay is not None:
        data["products"].append({"product": "Clay", "kind": "raw"})
        data["bom"] = [{"material": "Clay", "quantity": 1}]
        data["supply"] = [{"supplier": "Pit", "material": "Clay", "price": clay}]
        data["lanes"].append({"origin": "Pit", "destination": "Kiln", "cost": 0})
    if wing is not None:
        data["options"] = [{"facility": "Kiln", "option": "wing", "capacity": 10, "cost": wing}]
    if thin:
        data["demand"].append({"customer": "Brill", "period": 1, "quantity": thin})
        data["lanes"].append({"origin": "Kiln", "destination": "Brill", "cost": 9})
    return from_data(data | rest)
