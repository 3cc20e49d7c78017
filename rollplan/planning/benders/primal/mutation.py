"""Random changes to designs, a whole batch at a time."""

import numpy as np

from rollplan.model.arrays import Floats, Ints
from rollplan.model.futures import Node
from rollplan.model.network import Network
from rollplan.planning.benders.primal.appraisal import Schedules
from rollplan.planning.benders.primal.non_anticipativity import passed_on
from rollplan.planning.benders.subproblems.relaxation import Relaxation

CHANCES = (1.0, 0.6, 0.3, 0.1)  # that a child gets a first, second, third and fourth change
CLOSING_CHANCES = (0.2, 0.05)  # the same, for changes to when a site closes
WITH_OPTIONS = 0.7  # the chance that a change to a site takes its options along
MOVES = {
    "replace": 0.25,  # an asset with another, at the same time
    "add": 0.17,
    "drop": 0.12,
    "shift": 0.18,  # an asset by a period or two
    "trade": 0.10,  # the times of two assets
    "hire": 0.12,  # switch a public warehouse for some periods
    "hurry": 0.06,  # everything from some period on, by one period
}


class Mutator:
    def __init__(self, relaxation: Relaxation, appeal: Floats, random: np.random.Generator) -> None:
        """`appeal` weighs each asset's chance of being added."""
        self.tree, network, state = relaxation.tree, relaxation.network, relaxation.state
        self.network, self.state, self.appeal, self.random = network, state, appeal, random
        self._count = min(
            relaxation.tuning.most_children, 4 * network.asset_count * len(self.tree.periods)
        )
        self._movable = ~state.owned | network.is_hired
        self._at_plant = network.sites.is_plant[network.assets.site]
        self._hired = np.flatnonzero(network.is_hired)
        self._closable = np.flatnonzero(network.is_closable[: network.site_count])
        self._options = _options_by_rank(network)

    def children(self, parents: Schedules, subtree: Node) -> Schedules:
        """The parents as they are, then variants of them, the first parents more often."""
        random, (kept, futures) = self.random, parents.start.shape[:2]
        if not self.network.asset_count:
            return parents
        parent = np.append(np.arange(kept), (random.random(self._count) ** 2 * kept).astype(int))
        if len(self.tree.futures) == 1:
            return self._varied(parents[:, 0], parent)[:, None]
        leader = int(random.integers(futures))
        varied = self._varied(parents[:, leader], parent)
        return passed_on(self.tree, subtree, parents[parent], leader, varied, random)

    def _varied(self, parents: Schedules, parent: Ints) -> Schedules:
        """In one future."""
        network, random, kept = self.network, self.random, len(parents.start)
        children, built = parents[parent], parents.start < network.periods
        addable = ~built & self._movable & (~network.is_option | built[:, network.assets.site])
        odds = [
            built * self._movable,
            *(addable * self.appeal * kind for kind in (~self._at_plant, self._at_plant)),
        ]
        existing, *new = np.cumsum(np.array(odds) + 1e-9, axis=2)
        for chance in CHANCES:
            rows = kept + np.flatnonzero(random.random(self._count) < chance)
            old, other = self._draw(existing[parent[rows]]), self._draw(existing[parent[rows]])
            is_plant = self._at_plant[old] ^ (random.random(len(rows)) < 0.2)
            fresh = self._draw(
                np.where(is_plant[:, None], new[1][parent[rows]], new[0][parent[rows]])
            )
            self._change(children, rows, old, other, fresh)
        if len(self._closable):
            self._change_closings(children, kept)
        np.clip(children.start, self.state.period, network.periods, out=children.start)
        return children

    def _draw(self, cumulative_odds: Floats) -> Ints:
        ticket = self.random.random((len(cumulative_odds), 1)) * cumulative_odds[:, -1:]
        return (cumulative_odds >= ticket).argmax(axis=1)

    def _change(self, children: Schedules, rows: Ints, old: Ints, other: Ints, fresh: Ints) -> None:
        random, start, never, first = (
            self.random,
            children.start,
            self.network.periods,
            self.state.period,
        )
        move = random.choice(len(MOVES), len(rows), p=list(MOVES.values()))
        replace, add, drop, shift, trade, hire, hurry = (move == n for n in range(len(MOVES)))
        was, step = start[rows, old], random.choice([-2, -1, -1, 1, 1, 2], len(rows))
        if (reach := (never - first) // 6) > 2:  # a long horizon is not crossed in such small steps
            step *= (reach ** random.random(len(rows)) ** 2).astype(int)
        when = first + (random.random(len(rows)) ** 1.5 * (never - first)).astype(int)

        # A site's options are planned with it: they follow it in time, and pass to its successor.
        options, whole = self._options, random.random(len(rows)) < WITH_OPTIONS
        heir = np.where(trade, other, fresh)
        mine, theirs = start[rows[:, None], options[old]], start[rows[:, None], options[heir]]
        had, has = options[old] != old[:, None], options[heir] != heir[:, None]
        prompt = when[:, None] + 1 + random.integers(3, size=mine.shape)
        for assets, where, times in (
            (old, had & shift[:, None] & (mine < never), mine + step[:, None]),
            (old, had & has & trade[:, None], theirs),
            (heir, had & has & (trade | replace)[:, None], mine),
            (heir, has & add[:, None], prompt),
        ):
            row, rank = np.nonzero(where & whole[:, None])
            start[rows[row], options[assets[row], rank]] = times[row, rank]

        start[rows, old] = np.select(
            [replace | drop, shift, trade], [never, was + step, start[rows, other]], was
        )
        start[rows[trade], other[trade]] = was[trade]
        gains = replace | add
        start[rows[gains], fresh[gains]] = np.where(replace, was, when)[gains]
        hurried = start[rows[hurry]]
        start[rows[hurry]] -= (hurried < never) & (hurried >= when[hurry, None])
        if len(self._hired):
            self._switch_hiring(children, rows[hire], when[hire])

    def _change_closings(self, children: Schedules, kept: int) -> None:
        """Close a site that the design has, close it at another time, or keep it after all."""
        random, first, never = self.random, self.state.period, self.network.periods
        for chance in CLOSING_CHANCES:
            rows = kept + np.flatnonzero(random.random(self._count) < chance)
            held = (children.start[rows] < never) | self.state.owned
            site = self._draw(np.cumsum(held[:, self._closable] + 1e-9, axis=1))
            when = first + (random.random(len(rows)) ** 2 * (never - first)).astype(int)
            is_undone = (children.stop[rows, site] < never) & (random.random(len(rows)) < 0.5)
            children.stop[rows, site] = np.where(is_undone, never, when)

    def _switch_hiring(self, children: Schedules, rows: Ints, when: Ints) -> None:
        periods, each = self.network.periods, np.arange(len(rows))
        period, warehouse = (
            np.arange(periods),
            self.random.integers(len(self._hired), size=len(rows)),
        )
        asset, until = (
            self._hired[warehouse],
            when + self.random.choice([1, 1, 2, periods], len(rows)),
        )
        hiring = (period >= children.start[rows, asset, None]) & ~children.pause[rows, :, warehouse]
        span = (period >= when[:, None]) & (period < until[:, None])
        hiring = np.where(span, ~hiring[each, when, None], hiring)
        start = np.where(hiring.any(axis=1), hiring.argmax(axis=1), periods)
        children.start[rows, asset] = start
        is_ready = (period > start[:, None]) | self.state.owned[asset, None]
        children.pause[rows, :, warehouse] = ~hiring & is_ready


def _options_by_rank(network: Network) -> Ints:
    """[asset, rank]: a site's options, filled up with the asset itself."""
    site, assets = network.assets.site, np.arange(network.asset_count)
    options = np.flatnonzero(network.is_option)
    rank = np.tril(site[options, None] == site[options], -1).sum(axis=1)
    table = np.repeat(assets[:, None], rank.max(initial=-1) + 1, axis=1)
    table[site[options], rank] = options
    return table
