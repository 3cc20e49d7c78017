"""One period's operations, carried out a subperiod at a time."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.audit import operating_violations
from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.operating_rules import TOLERANCE
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, finite, ratio
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning import operate
from rollplan.planning.flows.routine import Routine
from rollplan.planning.formulation.useful_levels import demand_in_reach, with_parts
from rollplan.simulation.firm.cash_needs import cash_needs
from rollplan.simulation.firm.misses import misses, report_misses, with_what_is_left
from rollplan.simulation.firm.sources import Sources
from rollplan.simulation.log import Record, figure


class PeriodOperations:
    """Follows the plan while its assumptions hold, and re-optimises from the first that fails."""

    def __init__(
        self,
        plan: Plan,
        outlook: Network,
        usual: Network,
        state: State,
        active: Bools,
        time_limit: float,
        routine: Routine,
    ) -> None:
        """`outlook` is the forecast at the epoch, and `usual` the scenario as written."""
        period, stock, self._state, self._finance = (
            state.period,
            state.stock,
            state,
            outlook.finance,
        )
        self.period, self.active, self.opening_stock = period, active, stock
        self._usual, self._time_limit, self._routine = usual, time_limit, routine
        network = plan.network
        # Done up to the present subperiod, and intended after it.
        self.shipments = Shipments(network.lanes, plan.shipments.levels[period].copy())
        self.excused_sourcing = np.zeros_like(network.market.excused_sourcing[period])
        self.excused_time = network.sites.excused_time[period].copy()
        self._stock, self._followed, self._is_hedged = stock, plan, isinstance(plan, HedgedPlan)
        self._take_up(plan, plan.opening_stock(period))
        self._sources = None
        if outlook.market.single_source.any():
            # A hedged plan has chosen the sources for all its futures.
            has_sources = self._is_hedged and self._assumed is not None
            if not has_sources and not self._holds(outlook, 0):
                self._optimise(outlook, 0)
            self._sources = Sources(outlook, period, active, self.shipments)

    def follow(self, branch: Plan, subperiod: int) -> None:
        """From this subperiod on, go by one future's part of a hedged plan."""
        if branch is not self._followed:
            k, rest, self._followed = self.period, slice(subperiod, None), branch
            self.shipments[rest] = branch.shipments[k, rest]
            self.excused_time[rest] = branch.network.sites.excused_time[k, rest]
            held = branch.stock[k, subperiod - 1] if subperiod else branch.opening_stock(k)
            self._take_up(branch, held)

    def _take_up(self, plan: Plan, planned_stock: Floats) -> None:
        network, period = plan.network, self.period
        off_plan = holds_stock(network, np.abs(self._stock - planned_stock) / 2)
        on_course = np.array_equal(self.active, plan.active[period]) and not off_plan.any()
        self._assumed = Conditions.of(network) if on_course else None
        carried_on = self.active[: network.site_count, None] & (period + 1 < network.periods)
        self._target_stock = plan.stock[period, -1].clip(min=0) * carried_on

    def _holds(self, forecast: Network, subperiod: int) -> bool:
        """Whether the intended flows were worked out for what is now expected."""
        first = self.period * forecast.subperiods
        rest = slice(first + subperiod, first + forecast.subperiods)
        return self._assumed is not None and self._assumed.at(rest).equals(
            Conditions.of(forecast).at(rest)
        )

    def closing_stock(self, network: Network) -> Floats:
        """What the warehouses hold, without the crumbs that rounding leaves."""
        return np.where(holds_stock(network, self._stock), self._stock, 0.0)

    def carry_out(self, forecast: Network, subperiod: int, record: Record) -> None:
        """`forecast` holds the truth for this subperiod."""
        lanes, may_switch = None, False
        if self._sources:
            down = self._sources.down(forecast, self._usual)[subperiod:]
            may_switch = bool((down != self.excused_sourcing[subperiod:]).any())
            self.excused_sourcing[subperiod:], lanes = down, self._sources.lanes(forecast, down)
        if may_switch or not self._holds(forecast, subperiod):
            self._optimise(forecast, subperiod, lanes)
        done = self.shipments[subperiod]
        self._stock = done.closing_stock(forecast, self._stock)
        sold, demand = done.sales.sum(), forecast.market.demand[self.period, subperiod].sum()
        verb = "Sold" if self._usual.has_prices else "Delivered"
        detail = f"{verb} {figure(sold)} of {figure(demand)} units demanded."
        record("operated", "", float(sold), detail)
        self._report_idle_plants(forecast, subperiod, record)
        self._report_unserved(forecast, subperiod, record)
        report_misses(
            forecast,
            self.period,
            subperiod,
            self.active,
            self.shipments,
            self.opening_stock,
            record,
        )
        if self._sources:
            self._sources.report(forecast, done, record)

    def _optimise(self, forecast: Network, subperiod: int, lanes: Bools | None = None) -> None:
        """Given the lanes that the sources allow, there is no source left to choose."""
        network = forecast
        if lanes is not None:
            network = replace(
                network,
                market=replace(
                    network.market, single_source=np.zeros_like(network.market.single_source)
                ),
            )
        stock = self._stock.clip(min=0), self._stock_to_keep(forecast)

        def whole_period(rest: Shipments) -> Shipments:
            return Shipments(
                rest.lanes, np.vstack([self.shipments.levels[:subperiod], rest.levels])
            )

        so_far = self._state, self.active, whole_period
        spent = whole_period(Shipments(network.lanes, 0 * self.shipments.levels[subperiod:]))
        best = operate(
            with_what_is_left(network, self.period, spent),
            self.period,
            subperiod,
            self.active,
            *stock,
            time_limit=self._time_limit,
            lanes=lanes,
            routine=self._routine,
            needs=cash_needs(self._finance, self._followed, forecast, *so_far),
        )
        self.shipments[subperiod:], self.excused_time[subperiod:] = best.shipments, best.idle_time
        self._assumed = Conditions.of(forecast)

    def _stock_to_keep(self, forecast: Network) -> Floats:
        """The plan's, as far as it can still be sold. A hedge is held for other futures too."""
        if self._is_hedged or not self._target_stock.any():
            return self._target_stock
        later, sites = self.period + 1, forecast.site_count
        kept = np.minimum(self._target_stock, demand_in_reach(forecast)[later, :sites])
        wanted = with_parts(forecast, forecast.market.demand[later:].sum(axis=(0, 1, 2)))
        return kept * ratio(wanted, kept.sum(axis=0)).clip(max=1)

    def excused_in(self, network: Network) -> Network:
        """The network that allows what this period had to depart from the rules, and has logged."""
        sites, market, k = network.sites, network.market, self.period
        time, demand, sourcing = (
            sites.excused_time.copy(),
            market.excused_demand.copy(),
            market.excused_sourcing.copy(),
        )
        time[k], sourcing[k] = self.excused_time, self.excused_sourcing
        demand[k] = self.shipments.unserved(network, k).sum(axis=(1, 2))
        market = replace(market, excused_demand=demand, excused_sourcing=sourcing)
        missed = misses(network, k, self.active, self.shipments, self.opening_stock)
        is_now = np.arange(network.periods) == k
        return replace(network, sites=replace(sites, excused_time=time), market=market).excusing(
            {limit: np.multiply.outer(is_now, own) for limit, own in missed.items()}
        )

    def audit(self, truth: Network) -> None:
        broken = operating_violations(
            self.excused_in(truth), self.period, self.active, self.shipments, self.opening_stock
        )
        if broken:
            raise RuntimeError(f"The operations carried out broke a rule: {broken[0]}")

    def _report_unserved(self, network: Network, subperiod: int, record: Record) -> None:
        short = self.shipments[subperiod].unserved(network, (self.period, subperiod)).sum(axis=1)
        for customer in np.flatnonzero(short):
            name, units = network.market.customers[customer], float(short[customer])
            record(
                "unserved",
                name,
                units,
                f"{name} must be served, but was {figure(units)} units short.",
            )

    def _report_idle_plants(self, network: Network, subperiod: int, record: Record) -> None:
        sites = network.sites
        capacity = (
            finite(network.installed(self.active)) * sites.availability[self.period, subperiod]
        )
        used = (self.shipments[subperiod].made(network) * sites.making_time[self.period]).sum(
            axis=1
        )
        short = np.minimum(sites.min_utilisation * capacity - used, self.excused_time[subperiod])
        for site in np.flatnonzero(sites.is_plant & (short > 10 * TOLERANCE * capacity)):
            name, least = sites.names[site], sites.min_utilisation[site]
            detail = (
                f"{name} ran at {used[site] / capacity[site]:.0%} of capacity, "
                f"as close as it could to its minimum of {least:.0%}."
            )
            record("under_utilised", name, float(short[site]), detail)
