"""The simulation: SimPy processes for management, operations, accounts and the world."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np
import simpy

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.ledger import close_periods, ledger_of
from rollplan.accounts.plan import NoPlan, Plan, Search
from rollplan.accounts.profit import period_trade
from rollplan.model.design import with_orders
from rollplan.model.past import Past
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning import Limits
from rollplan.planning.carrying_on import carry_on, is_carrying_on
from rollplan.planning.flows.routine import Routine
from rollplan.planning.threads import single_threaded_blas
from rollplan.scenario import Scenario
from rollplan.simulation.causes import BOTH, Baseline, Obstacles, Trajectory, trace_causes
from rollplan.simulation.construction import Construction
from rollplan.simulation.firm.commitment import Foreseen, review
from rollplan.simulation.firm.deciding import decide, is_for_whole_forecast
from rollplan.simulation.firm.epoch import Decision, Epoch, Policy
from rollplan.simulation.firm.forecasting import Forecaster
from rollplan.simulation.firm.hedging import expect
from rollplan.simulation.firm.opening import report_opening
from rollplan.simulation.firm.operations import PeriodOperations
from rollplan.simulation.firm.order_rules import in_service
from rollplan.simulation.firm.planner import DEFAULT_METHOD, Planner
from rollplan.simulation.firm.policies import Static
from rollplan.simulation.log import Entry, Kind, figure
from rollplan.simulation.moments import Moment, Process, until
from rollplan.simulation.run import Run
from rollplan.simulation.setup import Setup
from rollplan.simulation.world.futures import prospects_of
from rollplan.simulation.world.outlook import is_as_written, outlook_of
from rollplan.simulation.world.truth import World


class Simulation:
    """The clock stands still at each epoch until `step` is given a policy to decide it."""

    def __init__(self, scenario: Scenario, setup: Setup, planner: Planner) -> None:
        self._started = perf_counter()
        scenario = setup.situated(scenario)
        self._network = network = scenario.network
        self._past = past = setup.past or Past.none(network)
        self._start = past.state
        self._scenario, self._setup, self._planner = scenario, setup, planner
        self._env = env = simpy.Environment()
        self._world = World(scenario, setup.seed, setup.replication, setup.future)
        self._prospects = prospects_of(scenario, setup.forecast)
        outlook, self._delays = outlook_of(scenario), self._world.delays
        if not setup.delays:
            self._delays = self._delays.without_surprises()
        self._forecaster = Forecaster(outlook, setup.forecast)
        seen = past.seen_in(outlook)
        for step in range(self._start.period * network.subperiods):
            self._forecaster.observe(seen.at(step))
        self._construction = Construction(env, network, self._start, self._delays, self._record)

        self.log: list[Entry] = []
        self._plans: list[Plan] = []  # on record
        self._in_force: list[Plan] = []  # to operate by
        self._has_whole_plan = True
        self._state, self._hired = self._start, past.hired  # the dates are the construction's
        self._active = np.zeros((network.periods, network.asset_count), dtype=bool)
        self._shipments = Shipments.nothing(network)
        self._periods: list[PeriodOperations] = []
        self._only_static = True
        self._routine = Routine(outlook)

        self._decided = env.event()
        self._world.start(env, self._record)
        env.process(self._management())
        env.process(self._operations())
        self._run_to_epoch()

    @property
    def finished(self) -> bool:
        return self._state.period == self._network.periods

    @property
    def state(self) -> State:
        works = self._construction
        dates = works.ordered_in.copy(), works.ready_in.copy()
        return with_orders(self._network, self._state, *dates)

    def step(self, policy: Policy, once_decided: Callable[[Plan], None] | None = None) -> None:
        """Decide the present epoch and run its period. A policy that fails changes nothing."""
        epoch, timeouts, logged = self.epoch, self._planner.timeouts, len(self.log)
        try:
            decision, plan = decide(epoch, policy, self._record)
        except BaseException:
            del self.log[logged:]
            raise
        if self._planner.timeouts > timeouts:
            limit = self._planner.limits.time_limit
            self._record("time_limit", "", limit, f"Planning stopped at its limit of {limit:g} s.")
        self._only_static &= type(policy) is Static
        if once_decided:
            once_decided(plan)
        self._decided.succeed((decision, plan))
        self._run_to_epoch()

    def trajectory(self) -> Trajectory:
        network = self._world.network
        for operations in self._periods:
            network = operations.excused_in(network)
        start = self._start
        state = replace(self.state, stock=start.stock, closed=start.closed, unpaid=start.unpaid)
        return Trajectory(Plan(network, state, self._active, self._shipments), tuple(self.log))

    def result(self, policy: str, reruns: Mapping[Obstacles, Trajectory] | None = None) -> Run:
        own = self.trajectory()
        again = partial(rerun, self._scenario, self._setup, self._planner.limits)
        known = {**(reruns or {}), **({BOTH: own} if self._only_static else {})}
        quiet = replace(self._planner, on_progress=None)
        return Run(
            policy=policy,
            seed=int(self._setup.seed),
            replication=int(self._setup.replication),
            realised=own.realised,
            plans=(*self._plans[:1] * self._start.period, *self._plans),
            past=self._setup.past,
            log=tuple(own.log),
            forecast=self._setup.forecast,
            seconds=perf_counter() - self._started,
            future=self._world.future,
            trace_causes=partial(trace_causes, self._plans[0], own, again, known),
            has_whole_plan=self._has_whole_plan,
            _baseline=Baseline(
                partial(_first_plan, self._scenario, self._setup, quiet),
                partial(trace_causes, own=own, rerun=again, known={}),
            ),
            _carry_on=partial(_carrying_on, self._scenario, self._setup, quiet.limits, own),
        )

    def _run_to_epoch(self) -> None:
        is_last = self._state.period + self._decided.triggered == self._network.periods
        self._epoch_reached = self._env.event()
        with single_threaded_blas():
            self._env.run(until=None if is_last else self._epoch_reached)

    def _record(self, event: Kind, subject: str, amount: float | None, detail: str) -> None:
        period, subperiod = divmod(int(self._env.now + 1e-6), self._network.subperiods)
        if period >= self._start.period:  # the world of the closed periods never was
            self.log.append(Entry(period + 1, subperiod + 1, event, subject, amount, detail))

    def _management(self) -> Process:
        for period in range(self._start.period, self._network.periods):
            yield until(self._env, period * self._network.subperiods, Moment.EPOCH)
            self.epoch = self._brief(period)
            self._decided = self._env.event()
            self._epoch_reached.succeed()
            decision, plan = yield self._decided
            self._commit(decision, plan)

    def _brief(self, period: int) -> Epoch:
        forecast = self._delays.announced_in(self._forecaster.network(), period)
        # Stock is never thrown away, so a warehouse that holds some stays, even if forbidden.
        forbidden = forecast.assets.forbidden.copy()
        state = self.state
        forbidden[period, state.stock[forecast.assets.site].any(axis=1) & state.owned] &= (
            period == 0
        )
        as_written = period == 0 and is_as_written(forecast, self._network)
        assets = replace(forecast.assets, forbidden=forbidden)
        last_plan = self._in_force[-1] if self._in_force else None
        finance = forecast.finance if self._setup.budget else forecast.finance.unlimited()
        return Epoch(
            replace(forecast, assets=assets, finance=finance),
            state,
            last_plan,
            self._hired.copy(),
            self._planner,
            not as_written,
            self._prospects,
        )

    def _commit(self, decision: Decision, plan: Plan) -> None:
        epoch, period = self.epoch, self._state.period
        if not self._plans:
            self._has_whole_plan = is_for_whole_forecast(epoch, decision)
        self._in_force.append(plan)
        plan = decision.on_truth if isinstance(decision, Foreseen) else plan
        if plan.state.period == period:
            tax = "after" if self._network.finance.maximises_after_tax else "before"
            told = (
                f"NPV {tax} tax is {figure(plan.value)}"
                if self._network.has_prices
                else f"present cost is {figure(-plan.value)}"
            )
            self._record("planned", "", plan.value, f"The plan's {told}.")
            for concession in plan.search.concessions:
                self._record("concession", "", None, concession)
            for trouble in plan.search.notes:
                self._record("planner_trouble", "", None, trouble)
        self._plans.append(plan)
        commitment = review(epoch, decision)
        for note in commitment.notes:
            self._record(*note)
        for site, _ in commitment.state.closings[len(self._state.closings) :]:
            self._close(site, period)
        for asset in np.flatnonzero(commitment.state.ordered_in == period).tolist():
            self._construction.commit(asset, period, int(commitment.state.ready_in[asset]))
        self._hired = commitment.hired

    def _close(self, site: int, period: int) -> None:
        name, cost = (
            self._network.asset_name(site),
            float(self._network.sites.closing_cost[period, site]),
        )
        terms = (
            f"is sold for {figure(-cost)}" if cost < 0 else f"closes, at a cost of {figure(cost)}"
        )
        self._record("closed", name, cost, f"{name} {terms}." if cost else f"{name} closes.")
        self._state = replace(self._state, closings=(*self._state.closings, (site, period)))
        self._construction.abandon(site)

    def _operations(self) -> Process:
        env, length = self._env, self._network.subperiods
        for period in range(self._start.period, self._network.periods):
            for subperiod, step in enumerate(range(period * length, (period + 1) * length)):
                yield until(env, step, Moment.OPERATE)
                if subperiod == 0:
                    operations = self._open_period(period)
                self._forecaster.observe(self._world.conditions.at(step))
                forecast, plan = self._forecaster.network(), self._in_force[-1]
                if isinstance(plan, HedgedPlan):
                    branch, forecast = expect(self._prospects, plan, forecast, step + 1, self.state)
                    operations.follow(branch, subperiod)
                operations.carry_out(forecast, subperiod, self._record)
            yield env.process(self._accounts(operations))

    def _open_period(self, period: int) -> PeriodOperations:
        network, state = self._network, self.state
        active = in_service(network, state, self._hired)[period]
        so_far = [network.assets.existing, *self._past.active, *self._active[self._start.period :]]
        before = so_far[period]
        self._active[period] = active
        report_opening(network, period, active, before, state.stock, self._record)
        limit = self._planner.limits.time_limit
        self._periods.append(
            PeriodOperations(
                self._in_force[-1],
                self.epoch.forecast,
                network,
                state,
                active,
                limit,
                self._routine,
            )
        )
        return self._periods[-1]

    def _accounts(self, operations: PeriodOperations) -> Process:
        period, done = operations.period, operations.shipments
        yield until(self._env, (period + 1) * self._network.subperiods - 1, Moment.BOOK)
        truth = self._world.network
        operations.audit(truth)
        self._shipments[period] = done
        trade = period_trade(truth, period, operations.active, done, operations.opening_stock)
        stock = operations.closing_stock(truth)
        self._state = replace(close_periods(truth, self.state, [trade]), stock=stock)
        books = ledger_of(truth, self._state)
        profit = float(books.operating_profit[-1])
        told = (
            f"profit of {figure(profit)}"
            if self._network.has_prices
            else f"cost of {figure(-profit)}"
        )
        self._record("booked", "", profit, f"Operating {told} is booked.")
        if truth.finance.stays_solvent[period] and (short := float(books.overdraft[-1])):
            self._record("overdrawn", "", short, f"Cash ends the period {figure(short)} below 0.")
        if self.finished and (debt := books.closing_debt):
            detail = f"The firm cannot repay {figure(debt)} of its debt by the horizon's end."
            self._record("debt_unpaid", "", debt, detail)


def keeping_to(
    scenario: Scenario, setup: Setup, limits: Limits, plan: Plan, obstacles: Obstacles
) -> Simulation:
    """A run's world again, for the policy `Static`."""
    setup = replace(setup, delays=obstacles.delays, budget=obstacles.budget)
    return Simulation(scenario, setup, Planner(DEFAULT_METHOD, limits, first_plans={None: plan}))


def _first_plan(scenario: Scenario, setup: Setup, planner: Planner) -> Plan:
    return planner.first_plans.get(None) or Simulation(scenario, setup, planner).epoch.plan()


def rerun(
    scenario: Scenario, setup: Setup, limits: Limits, plan: Plan, obstacles: Obstacles
) -> Trajectory:
    simulation = keeping_to(scenario, setup, limits, plan, obstacles)
    while not simulation.finished:
        simulation.step(Static())
    return simulation.trajectory()


def _carrying_on(
    scenario: Scenario, setup: Setup, limits: Limits, own: Trajectory
) -> Plan | NoPlan:
    """What a firm that orders and closes nothing realises in a run's world."""
    past, realised = setup.past or Past.none(scenario.network), own.realised
    if is_carrying_on(replace(realised, state=past.state), past.hired):
        return realised
    if not past.state.owned.any():  # nothing stands, so there is nothing to live through
        return carry_on(realised.network, past.state, limits)
    epoch = Simulation(scenario, setup, Planner(DEFAULT_METHOD, limits)).epoch
    if isinstance(plan := carry_on(epoch.forecast, epoch.state, limits, past.hired), str):
        return plan
    lived = rerun(scenario, setup, limits, plan, BOTH)
    if lived.met("unserved"):
        return "impossible"
    return replace(lived.realised, search=Search(bound=lived.realised.value))
