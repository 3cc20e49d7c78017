"""A scenario small enough to work by hand, for the tests of results, reports and commands.

A chair sells for 20 and costs 5: wood 2, making 1, transport 1, storage 1 (2 on half a unit).
The plant makes 10 a period. Demand is 10 and then 20, and a lost sale costs 3. The wing adds 10
for 100, costs 5 a period, and is worth 75 after one of its four years. Period 2 counts 0.8.

Plan: period 1 earns 150, which buys the wing; period 2 earns 300 − 5 = 295.
      NPV = 150 + 0.8 × (295 − 100) + 0.64 × 75 = 354.
Truth: period 1 sells 4 at 18 and earns 52, too little for the wing; period 2 earns 150 − 30 = 120.
      NPV = 52 + 0.8 × 120 = 148.
"""

import rollplan

EXACT = {"method": "mip", "gap": 0}


def workshop_data(
    plant="Works", depot="Depot", town="Town", option="wing", located=True, **changes
):
    def at(lat, lon):
        return {"lat": lat, "lon": lon} if located else {}

    sale = {"customer": town, "product": "chair"}
    return {
        "name": "workshop",
        "currency": "EUR",
        "periods": 2,
        "interest_rate": 0.25,
        "products": [
            {"product": "chair", "kind": "finished", "price": 20},
            {"product": "wood", "kind": "raw"},
        ],
        "bom": [{"product": "chair", "material": "wood", "quantity": 1}],
        "suppliers": [{"supplier": "Mill", **at(47.0, 7.5)}],
        "supply": [{"supplier": "Mill", "material": "wood", "price": 2, "capacity": 99}],
        "facilities": [
            {"facility": plant, "kind": "plant", "capacity": 10, "existing": "yes", **at(48, 9)},
            {"facility": depot, "kind": "private_warehouse", "capacity": 15, "existing": "yes"}
            | at(49, 11),
        ],
        "options": [
            {"facility": plant, "option": option, "capacity": 10, "cost": 100}
            | {"operating_cost": 5, "lifetime": 4}
        ],
        "production": [{"plant": plant, "product": "chair", "cost": 1}],
        "storage": [{"warehouse": depot, "cost": 2}],
        "customers": [{"customer": town, **at(50, 14)}],
        "demand": [
            {**sale, "period": 1, "quantity": 10, "shortage_cost": 3},
            {**sale, "period": 2, "quantity": 20, "shortage_cost": 3},
        ],
        "lanes": [
            {"origin": "Mill", "destination": plant, "cost": 0},
            {"origin": plant, "destination": depot, "cost": 0},
            {"origin": depot, "destination": town, "cost": 1},
        ],
        "actuals": [{**sale, "period": 1, "subperiod": 1, "quantity": 4, "price": 18}],
        **changes,
    }


def workshop(**changes):
    return rollplan.from_data(workshop_data(**changes))


def planned(**changes):
    return rollplan.plan(workshop(**changes), **EXACT)


def simulated(**changes):
    return rollplan.simulate(workshop(**changes), forecast="given", **EXACT)
