"""The true world, which no policy can reach."""

import numpy as np
import simpy

from rollplan.model.arrays import share_of
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.scenario import Scenario
from rollplan.simulation.log import Kind, Record
from rollplan.simulation.moments import Moment, Process, until
from rollplan.simulation.world.delays import Delays
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.events import Shock, describe_outage, read_script
from rollplan.simulation.world.futures import true_future


class World:
    """One replication. Its processes change `conditions` as the clock reaches each surprise."""

    def __init__(
        self, scenario: Scenario, seed: int, replication: int, future: str | None = None
    ) -> None:
        self._network = network = scenario.network
        self._uncertainty = scenario.settings.uncertainty
        self._draws = Draws(seed, replication)
        self._steps = network.periods * network.subperiods
        self.future = true_future(scenario, self._draws, future)
        script = read_script(scenario, self.future)
        self._shocks = [shock for shock in script if shock.kind != "delay"]
        self.delays = Delays.draw(network, script, self._uncertainty.delay_chance, self._draws)

        self.conditions = Conditions.of(network).copy()
        truth, actuals = self.conditions, scenario.actuals
        for cells, listed in ((truth.demand, actuals.demand), (truth.price, actuals.price)):
            listed = listed.reshape(cells.shape)
            np.copyto(cells, listed, where=~np.isnan(listed))
        for shock in self._shocks:
            if shock.known:
                shock.apply(network, truth)
        self._draw_markets()

    def start(self, env: simpy.Environment, record: Record) -> None:
        network, rates = self._network, self._uncertainty
        for shock in self._shocks:
            env.process(self._scripted(env, record, shock))
        for name in sorted(network.supply.suppliers):
            env.process(self._breakdowns(env, record, "supplier", name, rates.supplier_outage_rate))
        for name, is_plant in sorted(zip(network.sites.names, network.sites.is_plant, strict=True)):
            rate = rates.plant_outage_rate if is_plant else rates.warehouse_outage_rate
            env.process(self._breakdowns(env, record, "site", name, rate))

    @property
    def network(self) -> Network:
        """The truth as far as the clock has run."""
        return self.conditions.imposed_on(self._network)

    def _draw_markets(self) -> None:
        network, spec, draws, truth = self._network, self._uncertainty, self._draws, self.conditions

        def shocks(spread: float, persistence: float, *names: str) -> np.ndarray:
            by_period = draws.shocks(spread, persistence, network.periods, *names)
            return by_period.repeat(network.subperiods)[:, None]

        shared = shocks(spec.demand_shock, spec.demand_persistence, "demand")
        truth.demand[:] *= shared[:, None] / (1 + spec.forecast_bias)
        for p, product in enumerate(network.goods.products):
            truth.price[..., p] *= shocks(
                spec.price_shock, spec.price_persistence, "price", product
            )
            for c, customer in enumerate(network.market.customers if spec.demand_noise else ()):
                noise = draws.noise(spec.demand_noise, self._steps, "noise", customer, product)
                truth.demand[:, c, p] *= noise
        for m in np.unique(network.supply.material).tolist():
            material = network.goods.items[m]
            factor = shocks(spec.material_price_shock, spec.price_persistence, "material", material)
            truth.material_price[:, network.supply.material == m] *= factor

    def _scripted(self, env: simpy.Environment, record: Record, shock: Shock) -> Process:
        yield until(env, shock.start, Moment.DISRUPT)
        if not shock.known:
            shock.apply(self._network, self.conditions)
        kind: Kind = "outage" if shock.kind == "outage" else "shock"
        record(kind, shock.target, shock.factor, shock.describe())
        if shock.end < self._steps:
            yield until(env, shock.end, Moment.RESTORE)
            where = f" at {shock.target}" if shock.target else ""
            what = kind if kind == "outage" else f"{shock.kind.replace('_', ' ')} shock"
            record("restored", shock.target, None, f"The {what}{where} is over.")

    def _breakdowns(
        self, env: simpy.Environment, record: Record, kind: str, name: str, rate: float
    ) -> Process:
        """Spells of work and of outage, both geometric, whether or not the site is in use."""
        if not rate:
            return
        network, spec, step = self._network, self._uncertainty, 0
        if kind == "supplier":
            capacity = self.conditions.supply_capacity
            own = network.supply.supplier == network.supply.suppliers.index(name)
        else:
            capacity = self.conditions.availability
            own = np.arange(network.site_count) == network.sites.names.index(name)
        stream, left = self._draws.stream("outage", kind, name), 1 - spec.outage_severity
        while True:
            start = step + int(stream.geometric(min(1.0, rate / network.subperiods))) - 1
            step = start + int(stream.geometric(1 / spec.outage_duration))
            if start >= self._steps:
                return
            yield until(env, start, Moment.DISRUPT)
            capacity[start:step, own] = share_of(capacity[start:step, own], left)
            record("outage", name, left, describe_outage(name, left))
            if step < self._steps:
                yield until(env, step, Moment.RESTORE)
                record("restored", name, None, f"The outage at {name} is over.")


def unfold(scenario: Scenario, seed: int, replication: int, future: str | None = None) -> World:
    """A world whose processes have all run to the horizon's end, with no firm in it."""
    world, env = World(scenario, seed, replication, future), simpy.Environment()
    world.start(env, lambda *_: None)
    env.run()
    return world
