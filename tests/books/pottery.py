"""A pottery small enough to work out by hand. A jar sells for 10, and costs nothing."""

import rollplan

KILN = {"facility": "Kiln", "committed": 2027}
WING = {"facility": "Kiln", "option": "wing"}


def pottery(kiln=None, wing=None, **changes):
    """The plan: Kiln in 2027 for 100, its wing in 2028 for 80, and profits of 100, 200 and 200."""
    site = {"facility": "Kiln", "kind": "plant", "capacity": 10, "opening_cost": 100}
    return rollplan.from_data(
        {
            "periods": "2027-2029",
            "investment": [100],
            "facilities": [site | (kiln or {})],
            "options": [WING | {"capacity": 10, "cost": 80} | (wing or {})],
            "demand": [{"customer": "Alby", "product": "Jar", "quantity": 20, "price": 10}],
            "lanes": [{"origin": "Kiln", "destination": "Alby", "cost": 0}],
        }
        | changes
    )


def year(projects=(KILN,), **lines):
    return {"ledger": [{"period": 2027, **lines}], "projects": list(projects)}


def sold(quantity, **cells):
    return {"sales": [{"customer": "Alby", "period": 2027, "quantity": quantity, **cells}]}
