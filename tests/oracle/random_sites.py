"""Random facilities, options and decisions, and the dice that all random tables share."""

NO_LIMIT = [{}, {}, *({"capacity": word} for word in (None, "", "unlimited", "inf"))]
KINDS = {
    "Depot": "private_warehouse",
    "Hub": "private_warehouse",
    "Hired": "public_warehouse",
    "North": "plant",
    "South": "plant",
}


class Dice:
    def __init__(self, rng):
        self.rng, self.between, self.pick = rng, rng.randint, rng.choice

    def chance(self, share):
        return self.rng.random() < share

    def maybe(self, share, **cells):
        return cells if self.chance(share) else {}

    def capacity(self, low, high, unlimited):
        if self.chance(unlimited):
            return self.pick(NO_LIMIT)
        return {"capacity": self.between(low, high)}


def limited(row):
    return isinstance(row.get("capacity"), int | float)


def facilities(dice, names, periods, must_serve):
    # A duty to serve from period 1 needs more sites that are ready, or little would be feasible.
    existing, late = (0.6, 0.05) if must_serve else (0.45, 0.2)
    rows = [_facility(dice, name, existing, late * (periods > 1)) for name in names]
    if len(rows) > 1 and dice.chance(0.25):
        for row in dice.rng.sample(rows, 2):
            row["group"] = "sizes"
    return rows


def _facility(dice, name, existing, late):
    kind = KINDS[name]
    row = {"facility": name, "kind": kind, "operating_cost": dice.between(0, 50)}
    if kind == "plant":
        row |= dice.capacity(10, 40, unlimited=0.25) | dice.maybe(0.3, max_utilisation=0.9)
        row |= dice.maybe(0.3 * limited(row), min_utilisation=dice.pick([0.2, 0.4, 0.6]))
    else:
        row |= dice.capacity(4, 30, unlimited=0.3) | dice.maybe(
            0.35, throughput=dice.between(6, 30)
        )
    if kind == "public_warehouse":
        return row | dice.maybe(0.25, opening_cost=15) | dice.maybe(late / 2, lead_time=1)
    price = dice.between(30, 170) if kind == "plant" else dice.between(15, 100)
    row |= {"opening_cost": price}
    row |= dice.maybe(
        0.35, closing_cost=dice.pick([0, dice.between(1, 40), -dice.between(1, price)])
    )
    return row | ({"existing": "yes"} if dice.chance(existing) else _new_asset(dice, late))


def _new_asset(dice, late):
    lead_time = dice.maybe(late, lead_time=dice.pick([1, 1, 2]))
    return lead_time | dice.maybe(0.3, lifetime=dice.between(1, 6))


def options(dice, sites):
    """Also sets the limits of the sites that grow."""
    able = [
        s for s in sites if s["kind"] != "public_warehouse" and (limited(s) or "throughput" in s)
    ]
    rows = []
    for site in dice.rng.sample(able, min(len(able), dice.pick([0, 1, 1, 1, 2]))):
        names = ["wing", "shift"][: 1 if rows else dice.pick([1, 2])]
        own = [_option(dice, site, name) for name in names]
        if len(own) == 2:
            site |= dice.maybe(0.3, max_options=1)
        if limited(site):
            site |= dice.maybe(0.25, max_capacity=site["capacity"] + dice.between(8, 16))
        rows += own
    return rows


def _option(dice, site, name):
    row = {"facility": site["facility"], "option": name, "cost": dice.between(5, 60)}
    row["operating_cost"] = dice.between(0, 15)
    if "throughput" in site and (not limited(site) or dice.chance(0.75)):
        row["throughput"] = dice.between(4, 15)
    if "throughput" not in row or (limited(site) and dice.chance(0.4)):
        row["capacity"] = "unlimited" if dice.chance(0.06) else dice.between(4, 15)
    installed = "existing" in site and dice.chance(0.2)
    return row | ({"existing": "yes"} if installed else _new_asset(dice, 0.15))


def decisions(dice, assets, periods):
    rows = []
    for asset in dice.rng.sample(assets, min(len(assets), dice.pick([0, 0, 0, 1, 1, 2]))):
        installed = "existing" in asset
        if installed and "option" in asset:
            continue
        first = dice.between(1, periods)
        rows.append(
            {key: asset[key] for key in ("facility", "option") if key in asset}
            | {"decision": "forbid" if dice.chance(0.8 if installed else 0.4) else "require"}
            | {"from_period": first}
            | dice.maybe(0.3, to_period=dice.between(first, periods))
        )
    return rows
