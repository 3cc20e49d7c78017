"""The physical rules, as a part of the program."""

from collections import defaultdict

from tests.oracle.cells import UNLIMITED, ZERO
from tests.oracle.program import at_least, nothing

SOURCE_RANK, ORDER_RANK = 3, 4


def _ones(variables):
    return [(variable, 1) for variable in variables]


class Operations:
    """`serving[asset, k]` is 1 in service and 0 out of it; an asset that cannot serve is absent."""

    def __init__(self, scenario, program, serving):
        self.scenario, self.program, self.serving = scenario, program, serving
        self.flows = {}  # (period, subperiod, origin, destination, product): variable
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
        for t in range(scenario.subperiods):
            offers, demands = scenario.offers(k, t), scenario.demands(k, t)
            flows = self._movements(k, offers, demands)
            self.flows |= {(k, t, *route): flow for route, flow in flows.items()}
            self._share_lanes(k, flows)
            self._buy(k, flows, offers)
            self._make(k, flows)
            self._store(k, flows)
            self._sell(k, flows, demands)
        for customer in scenario.single_source:
            sources = self._sales[customer]
            others = [[f for o in sources if o != chosen for f in sources[o]] for chosen in sources]
            if others:
                self.program.either(*(nothing(*idle) for idle in others), rank=(SOURCE_RANK, k))

    def _movements(self, k, offers, demands):
        scenario, flows = self.scenario, {}
        for (origin, destination, product), lane in self._lanes.items():
            to_site = destination in scenario.warehouses or product in scenario.raw
            sent = origin in scenario.warehouses or (origin, product) in offers | self._recipes
            wanted = to_site or (destination, product) in demands
            ends = [origin] * (origin in scenario.sites) + [destination] * to_site
            if sent and wanted and all(((site, ""), k) in self.serving for site in ends):
                flow = flows[origin, destination, product] = self.program.variable(
                    high=lane.capacity
                )
                self.margin[k].append((flow, -lane.cost))
                self._tie_up(k, flow, lane.tied_up)
                for site in ends:
                    self.needs[(site, ""), k].append(flow)
        return flows

    def _tie_up(self, k, variable, amount):
        if amount:
            self.working_capital[k].append((variable, amount))

    def _share_lanes(self, k, flows):
        for pair, capacity in self.scenario.joint_capacities(k).items():
            if capacity != UNLIMITED:
                carried = [flow for route, flow in flows.items() if route[:2] == pair]
                self.program.total(_ones(carried), high=capacity)

    def _buy(self, k, flows, offers):
        for key, offer in offers.items():
            bought = [flow for (origin, _, good), flow in flows.items() if (origin, good) == key]
            order = self.program.total(_ones(bought), high=offer.capacity)
            self.margin[k].append((order, -offer.price))
            self._tie_up(k, order, -offer.price * self.scenario.payable_share)
            if offer.min_order:
                large = at_least(offer.min_order, order)
                self.program.either(nothing(*bought), large, rank=(ORDER_RANK, k))

    def _make(self, k, flows):
        for plant in self.scenario.plants:
            time, materials = [], defaultdict(list)
            for (origin, destination, product), flow in flows.items():
                if origin == plant:
                    recipe = self._recipes[plant, product]
                    time.append((flow, recipe.time))
                    self.margin[k].append((flow, -recipe.cost))
                    for material, quantity in self.scenario.bom.get(product, {}).items():
                        materials[material].append((flow, -quantity))
                elif destination == plant and product in self.scenario.raw:
                    materials[product].append((flow, 1))
            for terms in materials.values():
                self.program.total(terms, ZERO, ZERO)
            site = self.scenario.sites[plant]
            self._limit(k, plant, time, "capacity", site.max_utilisation)
            if site.min_utilisation:
                sizes = self._sizes(k, plant, "capacity")
                least = [(self.serving[a, k], -site.min_utilisation * n) for a, n in sizes.items()]
                self.program.total(time + least, low=ZERO)

    def _store(self, k, flows):
        scenario, program = self.scenario, self.program
        room, shipped = defaultdict(list), defaultdict(list)
        for (site, product), cost in scenario.storage_costs(k).items():
            held = program.variable(high=UNLIMITED if ((site, ""), k) in self.serving else ZERO)
            self.needs[(site, ""), k].append(held)
            balance, average = [*self._stock[site, product], (held, -1)], [(held, 1)]
            for route, flow in flows.items():
                if route[1:] == (site, product):
                    balance.append((flow, 1))
                    average.append((flow, self._lanes[route].waiting))
                elif route[::2] == (site, product):
                    balance.append((flow, -1))
                    shipped[site].append((flow, scenario.volume[product]))
            # Free goods make up whatever a location-only warehouse lacks.
            program.total(balance, -UNLIMITED if scenario.location_only else ZERO, ZERO)
            self.margin[k] += [(v, -cost * share) for v, share in average]
            room[site] += [(v, scenario.volume[product] * share) for v, share in average]
            self._stock[site, product] = [(held, 1)]
        for site in scenario.warehouses:
            self._limit(k, site, room[site], "capacity")
            self._limit(k, site, shipped[site], "throughput")

    def _sell(self, k, flows, demands):
        program = self.program
        for key, demand in demands.items():
            sales = {route[0]: flow for route, flow in flows.items() if route[1:] == key}
            unmet = program.variable(high=ZERO if demand.must_serve else UNLIMITED)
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
        if getattr(self.scenario.sites[site], measure) == UNLIMITED:
            return
        terms = list(load)
        for asset, size in self._sizes(k, site, measure).items():
            if size == UNLIMITED:
                overflow = self.program.variable()
                self.needs[asset, k].append(overflow)
                terms.append((overflow, -1))
            else:
                terms.append((self.serving[asset, k], -share * size))
        self.program.total(terms, high=ZERO)
