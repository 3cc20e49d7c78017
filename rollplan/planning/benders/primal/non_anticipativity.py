"""A change to one future's schedule, passed on to the futures that look like it."""

import numpy as np

from rollplan.model.arrays import Ints
from rollplan.model.futures import Node
from rollplan.planning.benders.primal.appraisal import Schedules
from rollplan.planning.scenario_tree import ScenarioTree


def passed_on(
    tree: ScenarioTree,
    subtree: Node,
    before: Schedules,
    leader: int,
    changed: Schedules,
    random: np.random.Generator,
) -> Schedules:
    """`before` is by [design, future of the subtree], and `changed` is its `leader`'s.

    A change goes to every future that could not be told from the leader in time, and now and then
    to others as well. One that falls before the subtree's epoch is dropped.
    """
    network, known = tree.network, tree.futures.at_epochs[:-1, subtree.futures]
    alike_until = (known == known[:, [leader]]).sum(axis=0) - 1
    hired = np.flatnonzero(network.is_hired)
    closable = np.flatnonzero(network.is_closable[: network.site_count])
    never, old = network.periods, before[:, leader]

    def first_change(was: Ints, now: Ints) -> Ints:
        return np.where(was != now, np.minimum(was, now), never)

    def ordered(start: Ints) -> Ints:
        return np.where(start < never, network.ordered_for(start), never).clip(min=tree.periods[0])

    departs = first_change(ordered(old.start), ordered(changed.start))
    paused = changed.pause != old.pause
    for assets, epochs in (
        (hired, np.where(paused.any(axis=1), paused.argmax(axis=1), never)),
        (closable, first_change(old.stop, changed.stop)),
    ):
        departs[:, assets] = np.minimum(departs[:, assets], epochs)
    reach = np.minimum(departs, random.choice(alike_until, (len(departs), 1)))
    is_changed = (departs >= subtree.period) & (departs < never)
    follows = is_changed[:, None] & (reach[:, None] <= alike_until[:, None])
    return Schedules(
        np.where(follows, changed.start[:, None], before.start),
        np.where(follows[:, :, None, hired], changed.pause[:, None], before.pause),
        np.where(follows[..., closable], changed.stop[:, None], before.stop),
    )
