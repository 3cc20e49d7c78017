"""The physical rules, as a part of the program."""

from collections import defaultdict

from tests.oracle.cells import ONE, UNLIMITED, ZERO
from tests.oracle.program import at_least, nothing

SOURCE_RANK, ORDER_RANK, LANE_RANK = 3, 4, 5


def _ones(variables):
    return [(variable, 1) for variable in variables]


class Operations:
    """`serving[asset, k]` is 1 in service and 0 out of it; an asset that cannot serve is absent."""

    def __init__(self, scenario, program, serving):
        self.scenario, self.program, self.serving = scenario, program, serving
        self.flows = {}  # (period, subperiod, origin, destination, product): variable
        self.output = defaultdict(list)  # (period, subperiod, plant, product): variables
        self.choices = {}  # (period, subperiod, ...): what else is decided then, beside the flows
        self.margin = defaultdict(list)  # period: terms
        self.working_capital = defaultdict(list)  # period: terms
        self.needs = defaultdict(list)  # (asset, period): what is 0 while it is out of service
        self._stock = {key: [(program.one, units)] for key, units in scenario.stock.items()}
        for k in scenario.ahead:
            self._period(k)

    def _period(self, k):
        scenario = self.scenario
        self._lanes, self._recipes = scenario.lanes(k), scenario.recipes(k)
        self._sales = defaultdict(lambda: defaultdict(list))  # customer: origin: variables
        self._counted = defaultdict(list)  # footprint: terms
        for t in range(scenario.subperiods):
            offers, demands = scenario.offers(k, t), scenario.demands(k, t)
            self._rates, self._stores = (
                scenario.duty_rates(k, t, self._lanes),
                scenario.stores(k, t),
            )
            flows = self._movements(k, offers, demands)
            self.flows |= {(k, t, *route): flow for route, flow in flows.items()}
            self._share_lanes(k, flows)
            self._charge_lanes(k, flows, offers, demands)
            self._buy(k, t, flows, offers)
            self._make(k, t, flows)
            self._use_resources(k, t)
            self._store(k, flows)
            self._sell(k, flows, demands)
        self._cap_footprints(k)
        for customer in scenario.single_source:
            sources = self._sales[customer]
            others = [[f for o in sources if o != chosen for f in sources[o]] for chosen in sources]
            if others:
                self.program.either(*(nothing(*idle) for idle in others), rank=(SOURCE_RANK, k))

    def _movements(self, k, offers, demands):
        scenario, flows = self.scenario, {}
        sources = offers | self._recipes
        sources |= {key: None for key in scenario.stock if key[0] in scenario.warehouses}
        for route, lane in self._lanes.items():
            origin, destination, good = route
            wanted = lane.to_site or (destination, good) in demands
            ends = [origin] * (origin in scenario.sites) + [destination] * lane.to_site
            open_ends = all(((site, ""), k) in self.serving for site in ends)
            if (origin, good) in sources and wanted and open_ends:
                flow = flows[route] = self.program.variable(high=lane.capacity)
                self.margin[k].append((flow, -lane.cost))
                self._tie_up(k, flow, lane.tied_up)
                self._count(flow, lane.footprints)
                if origin in scenario.sites:
                    self._levy(k, route, flow, scenario.stock_value(good, k))
                for site in ends:
                    self.needs[(site, ""), k].append(flow)
        return flows

    def _levy(self, k, route, variable, value):
        if route in self._rates:
            self.margin[k].append((variable, -self._rates[route] * max(ZERO, value)))

    def _count(self, variable, footprints):
        for name, amount in footprints.items():
            self._counted[name].append((variable, amount))

    def _cap_footprints(self, k):
        for site, footprints in self.scenario.site_footprints.items():
            if ((site, ""), k) in self.serving:
                self._count(self.serving[(site, ""), k], footprints)
        for name, (cap, price) in self.scenario.footprints(k).items():
            self.margin[k].append((self.program.total(self._counted[name], high=cap), -price))

    def _tie_up(self, k, variable, amount):
        if amount:
            self.working_capital[k].append((variable, amount))

    def _share_lanes(self, k, flows):
        for pair, capacity in self.scenario.joint_capacities(k).items():
            if capacity != UNLIMITED:
                carried = [flow for route, flow in flows.items() if route[:2] == pair]
                self.program.total(_ones(carried), high=capacity)

    def _charge_lanes(self, k, flows, offers, demands):
        program, joint = self.program, self.scenario.joint_capacities(k)
        for key, charge in self.scenario.charges(k).items():
            carried = {route: flow for route, flow in flows.items() if route[: len(key)] == key}
            if not carried:
                continue
            used, load = program.variable(high=ONE), program.total(_ones(carried.values()))
            self.margin[k].append((used, -charge.cost))
            on = at_least(ONE, used) | at_least(charge.least, load)
            program.either(nothing(used, *carried.values()), on, rank=(LANE_RANK, k))
            limits = {load: joint[key[:2]]}  # implied by the choice, but they prune
            for route, flow in carried.items():
                lane, offer = self._lanes[route], offers.get(route[::2])
                wanted = UNLIMITED if lane.to_site else demands[route[1:]].quantity
                limits[flow] = min(lane.capacity, wanted, offer.capacity if offer else UNLIMITED)
            for variable, limit in limits.items():
                if limit != UNLIMITED:
                    program.total([(variable, 1), (used, -limit)], high=ZERO)

    def _buy(self, k, t, flows, offers):
        for key, offer in offers.items():
            bought = {route: flow for route, flow in flows.items() if route[::2] == key}
            order = self.program.total(_ones(bought.values()), high=offer.capacity)
            self._count(order, offer.footprints)
            if offer.breaks:
                self._choose_price(k, t, bought, [(offer.min_order, offer.price), *offer.breaks])
                continue
            self._pay(k, order, bought, offer.price)
            if offer.min_order:
                large = at_least(offer.min_order, order)
                self.program.either(nothing(*bought.values()), large, rank=(ORDER_RANK, k))

    def _pay(self, k, order, parts, price):
        self.margin[k].append((order, -price))
        self._tie_up(k, order, -price * self.scenario.payable_share)
        for route, part in parts.items():
            self._levy(k, route, part, price)

    def _choose_price(self, k, t, bought, prices):
        """Each lane's flow is split by price, since its duty depends on that."""
        program, orders = self.program, []
        parts = [{route: program.variable() for route in bought} for _ in prices]
        for route, flow in bought.items():
            program.total([(flow, -1), *((some[route], 1) for some in parts)], ZERO, ZERO)
        for n, (some, (_, price)) in enumerate(zip(parts, prices, strict=True)):
            orders.append(program.total(_ones(some.values())))
            self._pay(k, orders[n], some, price)
            self.choices |= {(k, t, *route, n): part for route, part in some.items()}
        ways = [
            nothing(*orders) | at_least(least, order)
            for order, (least, _) in zip(orders, prices, strict=True)
        ]
        if all(least for least, _ in prices):
            ways.append(nothing(*orders))
        program.either(*ways, rank=(ORDER_RANK, k))

    def _make(self, k, t, flows):
        scenario = self.scenario
        for plant in scenario.plants:
            time, balances = [], defaultdict(list)
            for route, flow in flows.items():
                origin, destination, good = route
                if origin == plant and (plant, good) in scenario.kept:
                    balances[good].append((flow, -1))
                elif origin == plant:
                    time.append(self._produce(k, t, (plant, good), flow, balances))
                elif destination == plant and self._lanes[route].to_site:
                    balances[good].append((flow, 1))
            for key in self._recipes:
                if key[0] == plant and key in scenario.kept and ((plant, ""), k) in self.serving:
                    made = self.choices[(k, t, *key)] = self.program.variable()
                    self.needs[(plant, ""), k].append(made)
                    balances[key[1]].append((made, 1))
                    time.append(self._produce(k, t, key, made, balances))
            for key in (key for key in self._stores if key[0] == plant):
                opening, held = self._hold(k, key, flows)
                balances[key[1]] += [*opening, (held, -1)]
                self.margin[k].append((held, -self._stores[key].cost))
            for terms in balances.values():
                self.program.total(terms, ZERO, ZERO)
            site = scenario.sites[plant]
            extra = self._overtime(
                k, plant, site.overtime, site.overtime_cost * scenario.inflation[k]
            )
            self._limit(k, plant, time + extra, "capacity", site.max_utilisation)
            if site.min_utilisation:
                sizes = self._sizes(k, plant, "capacity")
                least = [(self.serving[a, k], -site.min_utilisation * n) for a, n in sizes.items()]
                self.program.total(time + least, low=ZERO)

    def _produce(self, k, t, key, made, balances):
        """Books what making takes, and returns the term of the plant's time."""
        recipe = self._recipes[key]
        self.output[(k, t, *key)].append(made)
        self.margin[k].append((made, -recipe.cost))
        self._count(made, recipe.footprints)
        for material, quantity in self.scenario.bom.get(key[1], {}).items():
            balances[material].append((made, -quantity))
        return made, recipe.time

    def _overtime(self, k, plant, most, cost):
        """The terms that overtime takes off a load."""
        if not most or ((plant, ""), k) not in self.serving:
            return []
        extra = self.program.variable()
        self.margin[k].append((extra, -cost))
        if most != UNLIMITED:
            self.program.total([(extra, 1), (self.serving[(plant, ""), k], -most)], high=ZERO)
        return [(extra, -1)]

    def _use_resources(self, k, t):
        for (plant, name), resource in self.scenario.resources(k, t).items():
            if resource.capacity == UNLIMITED or ((plant, ""), k) not in self.serving:
                continue
            load = [
                (made, time)
                for product, time in resource.times.items()
                for made in self.output.get((k, t, plant, product), [])
            ]
            load += self._overtime(k, plant, resource.overtime, resource.overtime_cost)
            sizes = self._sizes(k, plant, "resource_time")
            sizes = {a: n for a, n in sizes.items() if self.scenario.assets[a].resource == name}
            self._fit(k, load, sizes | {(plant, ""): resource.capacity})

    def _hold(self, k, key, flows):
        """(the terms of the opening stock, the closing stock), under the rules on stock."""
        program, store = self.program, self._stores[key]
        service = self.serving.get(((key[0], ""), k))
        held = program.variable(high=ZERO if service is None else store.most)
        self.needs[(key[0], ""), k].append(held)
        if store.least and service is not None:
            program.total([(held, 1), (service, -store.least)], low=ZERO)
        if store.cover:
            sent = [(flow, -store.cover) for route, flow in flows.items() if route[::2] == key]
            program.total([(held, 1), *sent], low=ZERO)
        opening, self._stock[key] = self._stock[key], [(held, 1)]
        return opening, held

    def _store(self, k, flows):
        scenario, program = self.scenario, self.program
        room, shipped = defaultdict(list), defaultdict(list)
        for (site, product), store in self._stores.items():
            if site in scenario.plants:
                continue
            opening, held = self._hold(k, (site, product), flows)
            balance, average = [*opening, (held, -1)], [(held, 1)]
            for route, flow in flows.items():
                if route[1:] == (site, product):
                    balance.append((flow, 1))
                    average.append((flow, self._lanes[route].waiting))
                elif route[::2] == (site, product):
                    balance.append((flow, -1))
                    shipped[site].append((flow, scenario.volume[product]))
            # Free goods make up whatever a location-only warehouse lacks.
            program.total(balance, -UNLIMITED if scenario.location_only else ZERO, ZERO)
            self.margin[k] += [(v, -store.cost * share) for v, share in average]
            room[site] += [(v, scenario.volume[product] * share) for v, share in average]
        for site in scenario.warehouses:
            self._limit(k, site, room[site], "capacity")
            self._limit(k, site, shipped[site], "throughput")

    def _sell(self, k, flows, demands):
        program = self.program
        for key, demand in demands.items():
            sales = {route[0]: flow for route, flow in flows.items() if route[1:] == key}
            optional = (1 - demand.must_serve) * demand.quantity
            unmet = program.variable(high=optional if demand.must_serve else UNLIMITED)
            program.total(_ones([unmet, *sales.values()]), demand.quantity, demand.quantity)
            # Stated as revenue forgone, nearly every variable costs, which suits the dual method.
            self.margin[k].append((program.one, demand.price * demand.quantity))
            self.margin[k].append((unmet, -demand.price - demand.shortage_cost))
            owed = demand.price * self.scenario.receivable_share
            self._tie_up(k, program.one, owed * demand.quantity)
            self._tie_up(k, unmet, -owed)
            for origin, flow in sales.items():
                self._sales[key[0]][origin].append(flow)
                if origin in self.scenario.sites:  # implied by the choices, but it prunes
                    served = (self.serving[(origin, ""), k], -demand.quantity)
                    program.total([(flow, 1), served], high=ZERO)

    def _sizes(self, k, site, measure):
        assets = [asset for asset in self.scenario.assets_at(site) if (asset, k) in self.serving]
        return {asset: getattr(self.scenario.assets[asset], measure) for asset in assets}

    def _limit(self, k, site, load, measure, share=1):
        """The load fits in a share of what is installed."""
        if getattr(self.scenario.sites[site], measure) != UNLIMITED:
            self._fit(k, load, self._sizes(k, site, measure), share)

    def _fit(self, k, load, sizes, share=1):
        terms = list(load)
        for asset, size in sizes.items():
            if size == UNLIMITED:
                overflow = self.program.variable()
                self.needs[asset, k].append(overflow)
                terms.append((overflow, -1))
            else:
                terms.append((self.serving[asset, k], -share * size))
        self.program.total(terms, high=ZERO)
