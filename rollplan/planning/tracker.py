"""The best plan and bound so far, and the clock that every method answers to."""

import math
import queue
import threading
import time
from collections.abc import Callable

from rollplan.accounts.ledger import ROUNDING
from rollplan.accounts.plan import OPTIMALITY_GAP, Plan, Progress, StopReason, relative_gap
from rollplan.model.arrays import Floats
from rollplan.model.scales import scales_of
from rollplan.planning.limits import Limits
from rollplan.planning.scenario_tree import is_lawful

SOLVER_TOLERANCE = 1e-9  # the gap that stands for 0
DUST = 1e-12  # of the money unit
GRACE_SHARE, GRACE_SECONDS = 0.04, 0.7  # how long an overrunning solver is waited for


class Finished(Exception):
    """Ends a search from any depth, once the gap is closed or the time is up."""


class Infeasible(Exception):
    """A method has proved that no plan exists, or is past its deadline for a first one."""


class Clock:
    """The time left. It can be sent to another process on this machine."""

    def __init__(self, limits: Limits, spent: float = 0.0) -> None:
        self.limits, self._cancelled, self._started = limits, False, time.monotonic() - spent
        self.tuning = limits.tuning
        self.is_called_off: Callable[[], bool] = bool  # from another process

    @property
    def cancelled(self) -> bool:
        return self._cancelled or self.is_called_off()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.cancelled else self.limits.time_limit - self.seconds

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise Finished

    def clock(self) -> "Clock":
        """A bare clock with the same deadline."""
        clock = Clock(self.limits)
        clock._started = self._started
        return clock


class Tracker(Clock):
    def __init__(self, limits: Limits, spent: float = 0.0) -> None:
        super().__init__(limits, spent)
        self.best: Plan | None = None
        self._bound: float | None = None
        self.history: list[Progress] = []
        self.budget_multipliers: Floats | None = None
        self.warm_start: object = None
        self.stop_reason: StopReason = "stalled"
        self.notes: list[str] = []
        self.finished_by = ""
        self.gap_sought = limits.gap  # a method may aim closer for a while
        self.hurried = False
        self.first_plan_deadline = math.inf  # seconds; after that, a search with no plan gives up
        self.is_promising: Callable[[], bool] = lambda: True
        self._news: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()

    @property
    def overtime_left(self) -> float:
        """The time until the caller stops waiting: for tidying a plan, never for searching."""
        grace = GRACE_SHARE * self.limits.time_limit + GRACE_SECONDS
        return 0.0 if self.cancelled else self.seconds_left + grace

    @property
    def npv(self) -> float | None:
        return None if self.best is None else self.best.value

    @property
    def cutoff(self) -> float:
        return -math.inf if self.best is None else self.best.value

    @property
    def bound(self) -> float | None:
        """A bound may fall a solver's tolerance short of a plan. Any more, and it is withdrawn."""
        if self._bound is None or self.best is None:
            return self._bound
        npv, money = self.best.value, scales_of(self.best.network).money
        if npv > self._bound + OPTIMALITY_GAP * (abs(self._bound) + money):
            return None
        # Beside an NPV of 0, a solver's dust would be a gap of 100%.
        return self._bound if self._bound > npv + DUST * money else npv

    @property
    def is_contradicted(self) -> bool:
        return self._bound is not None and self.bound is None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.npv, self.bound)

    @property
    def gap_is_closed(self) -> bool:
        return self.bound is not None and self.bound <= self.good_enough

    @property
    def good_enough(self) -> float:
        """The highest bound that closes the gap."""
        npv, gap = self.npv, max(self.gap_sought, SOLVER_TOLERANCE)
        return -math.inf if npv is None else npv / (1 - gap if npv > 0 else 1 + gap)

    def exchange(self, plan: Plan | None) -> None:
        """Prefer a plan to the best one, if it is worth as much and passes the audit."""
        if plan and self.best and is_lawful(plan):
            dust = ROUNDING * scales_of(plan.network).money + 1e-13 * abs(plan.value)
            if plan.value >= self.best.value - dust:
                self.best = plan

    def offer(self, plan: Plan | None, is_audited: bool = False) -> bool:
        """Keep the plan if it is the best so far and passes the audit."""
        if plan is None or (self.best and plan.value <= self.cutoff):
            return False
        if not (is_audited or is_lawful(plan)):
            return False
        self.best = plan
        self._record()
        return True

    def tighten(self, bound: float | None) -> None:
        if (
            bound is not None
            and math.isfinite(bound)
            and (self._bound is None or bound < self._bound)
        ):
            self._bound = float(bound)
            self._record()

    def value_money(self, multipliers: Floats | None) -> None:
        if multipliers is not None and multipliers is not self.budget_multipliers:
            self.budget_multipliers = multipliers
            self._record()

    def forget_bound(self) -> None:
        self._bound = None

    def is_short_of(self, seconds: float) -> bool:
        """Whether less time is left. Once the clock has steered it, a search may not repeat."""
        self.hurried |= self.seconds_left < seconds
        return self.seconds_left < seconds

    @property
    def is_past_first_plan_deadline(self) -> bool:
        is_lost = self.best is None and self.seconds > self.first_plan_deadline
        self.hurried |= is_lost
        return is_lost

    def check(self) -> None:
        if self.seconds_left <= 0 or self.gap_is_closed or self.is_contradicted:
            raise Finished
        if self.is_past_first_plan_deadline:
            raise Infeasible

    def check_promise(self) -> None:
        """Give up a search that has no plan, and may well have none to find."""
        if self.best is None and not self.is_promising():
            raise Infeasible

    def run(
        self, search: Callable[[], None], on_progress: Callable[[Progress], None] | None = None
    ) -> None:
        """Run `search` on a thread, so that neither Ctrl-C nor the limit waits for a solver."""
        failures: list[BaseException] = []

        def work() -> None:
            try:
                search()
            except Finished:
                pass
            except BaseException as failure:
                failures.append(failure)
            finally:
                self._news.put(None)

        threading.Thread(target=work, name="rollplan-search").start()
        try:
            while self.overtime_left > 0:
                try:
                    news = self._news.get(timeout=min(self.overtime_left, 0.5))
                except queue.Empty:
                    news = self._progress()
                if news is None:
                    break
                if on_progress:
                    on_progress(news)
            self.stop_reason = self._reason()
        except KeyboardInterrupt:
            self.stop_reason = "interrupted"
            if self.best is None:
                raise
        finally:
            self._cancelled = True
        if failures:
            raise failures[0]

    def _reason(self) -> StopReason:
        if self.seconds_left <= 0 or self.hurried:
            return "time_limit"
        reached = self.gap is not None and self.gap <= max(self.limits.gap, OPTIMALITY_GAP)
        return "gap" if reached else "stalled"

    def _progress(self) -> Progress:
        return Progress(self.seconds, self.npv, self.bound, self.budget_multipliers)

    def _record(self) -> None:
        self.history.append(self._progress())
        self._news.put(self.history[-1])
