"""Random changes to a tree's design: one future is varied, and those that look alike follow it."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.futures import Futures
from rollplan.model.state import State
from rollplan.planning.lagrangian.primal.appraisal import Schedules
from rollplan.planning.lagrangian.primal.mutation import Mutator


class Variants:
    def __init__(
        self, futures: Futures, state: State, relaxed: Floats, random: np.random.Generator
    ) -> None:
        self.network, self.state, self.random = futures.networks[0], state, random
        self._mutator = Mutator(self.network, state, 0.15 + relaxed.max(axis=(0, 1)), random)
        known = futures.at_epochs[:-1]
        # [future, future]: the last epoch at which they look alike
        self._alike_until = (known[:, :, None] == known[:, None]).sum(axis=0) - 1
        self._hired = np.flatnonzero(self.network.is_hired)
        self._closable = np.flatnonzero(self.network.is_closable[: self.network.site_count])

    def of(self, schedules: dict[int, Schedules], epoch: int) -> dict[int, Schedules]:
        """By future: its schedule as it is, then variants that differ only from `epoch` on.

        A change goes to every future that could not be told from the varied one in time, and now
        and then to others as well.
        """
        leader = int(self.random.choice(list(schedules)))
        children, until = self._mutator.children(schedules[leader]), self._alike_until[leader]
        departs = self._departures(children)
        is_changed = (departs >= epoch) & (departs < self.network.periods)
        reach = np.minimum(departs, self.random.choice(until[list(schedules)], (len(departs), 1)))
        variants = {}
        for f, own in schedules.items():
            follows = is_changed & (reach <= until[f])
            variants[f] = Schedules(
                np.where(follows, children.start, own.start),
                np.where(follows[:, None, self._hired], children.pause, own.pause),
                np.where(follows[:, self._closable], children.stop, own.stop),
            )
        return variants

    def start_otherwise(self, schedules: Schedules) -> Bools:
        """[design]: whether it decides otherwise than the first, before any futures part."""
        return (self._departures(schedules) <= self._alike_until.min()).any(axis=1)

    def _departures(self, schedules: Schedules) -> Ints:
        """[design, asset]: the first epoch at which it decides otherwise than the first design."""
        never, start = self.network.periods, schedules.start

        def first_change(when: Ints) -> Ints:
            return np.where(when != when[0], np.minimum(when, when[0]), never)

        ordered = np.where(start < never, self.network.ordered_for(start), never)
        departs = first_change(ordered.clip(min=self.state.period))
        paused = schedules.pause != schedules.pause[0]
        for assets, epochs in (
            (self._hired, np.where(paused.any(axis=1), paused.argmax(axis=1), never)),
            (self._closable, first_change(schedules.stop)),
        ):
            departs[:, assets] = np.minimum(departs[:, assets], epochs)
        return departs
