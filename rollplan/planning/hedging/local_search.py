"""Look for better designs of the tree: improve each subtree on the cuts, then price the result."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.hedged_plan import designs_lack_foresight
from rollplan.model.arrays import Bools, Floats
from rollplan.model.futures import Node
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.hedging.tuning import (
    FIRST_MOVES,
    IDLE_GENERATIONS,
    LEAST_GAIN,
    MOST_CAUTION,
    MOST_PRICINGS,
    STARTS,
    UNWEIGHED,
)
from rollplan.planning.hedging.variants import Variants
from rollplan.planning.lagrangian.primal.appraisal import Appraiser


@dataclass(frozen=True, eq=False)
class Draft:
    design: Bools  # [future, period, asset]
    outcomes: Floats  # [future]: NPV by the cuts, less a fine for each broken rule
    is_feasible: Bools  # [future]

    def taking(self, other: "Draft", futures: tuple[int, ...]) -> "Draft":
        inside = np.isin(np.arange(len(self.design)), futures)
        return Draft(
            np.where(inside[:, None, None], other.design, self.design),
            np.where(inside, other.outcomes, self.outcomes),
            np.where(inside, other.is_feasible, self.is_feasible),
        )


class TreeSearch:
    """The incumbent is the best design so far by its cuts, less what they last overstated."""

    def __init__(self, relaxation: TreeRelaxation, relaxed: Floats) -> None:
        self.relaxation, self.futures = relaxation, relaxation.futures
        self.appraisers = [Appraiser(path) for path in relaxation.paths]
        self.fractional = relaxed  # a fractional design that the proof finds promising
        self.incumbent, self.value = relaxed > 0.5, -np.inf
        self.stalled = 0  # proposals since the last gain
        self.taboo: set[bytes] = set()  # designs whose real value is known
        self._random = np.random.default_rng(0)
        self._variants = Variants(self.futures, relaxation.state, relaxed, self._random)
        subtrees: dict[tuple[int, ...], Node] = {}
        for k in relaxation.periods:
            for node in self.futures.deciding(k):
                subtrees.setdefault(node.futures, node)
        # The whole tree, then each epoch at which some futures have just been told from the rest.
        self._subtrees = list(subtrees.values())
        self._overstated, self._travelled = 0.0, 1e-9  # by recent proposals

    def set_cut_error(self, error: Floats) -> None:
        """[future, period]: what the cuts overstate."""
        for appraiser, own in zip(self.appraisers, error, strict=True):
            appraiser.cut_error = own

    def explore(self, way: str | None = None) -> None:
        """Propose one design and price it. `way` is one of STARTS, and by default drawn;
        "later moves" leaves alone what is decided before any futures part."""
        self.stalled += 1
        random, start, subtrees = self._random, self.incumbent, self._subtrees
        way = way or random.choice(list(STARTS), p=list(STARTS.values()))
        if way == "fractional" or not np.isfinite(self.value):
            threshold = random.uniform(0.2, 0.8, self.fractional.shape[-1])
            start = self.fractional > (threshold if self.stalled > 1 else 0.5)
        draft = self._appraised(start)
        # The cuts overstate a design more the further it lies from those priced.
        caution = random.uniform(0, MOST_CAUTION) * self._overstated / self._travelled
        caution /= 1 + self.stalled / 5
        if way == "first move":  # another looks worse until all that follows has adapted to it
            draft = self._varied(draft, subtrees[0], start, caution, must_move=True)
            subtrees = [*subtrees[1:], *subtrees]
        for subtree in subtrees[way == "later moves" :]:
            idle = 0
            while idle < IDLE_GENERATIONS:
                better = self._varied(draft, subtree, start, caution)
                draft, idle = better, idle + 1 if better is draft else 0
        promised = self._value(draft)
        if promised < self.value or draft.design.tobytes() in self.taboo:
            return
        if np.isfinite(found := self.consider(draft.design)):
            self._overstated = 0.8 * self._overstated + max(0.0, promised - found)
            self._travelled = 0.8 * self._travelled + float((draft.design != start).sum())

    def consider(self, design: Bools) -> float:
        """Price a design, postponing what proves unaffordable; the best is the incumbent."""
        relaxation, draft = self.relaxation, self._appraised(design)
        for _ in range(MOST_PRICINGS):
            leads = self._value(draft) > self.value
            if not (relaxation.price(draft.design) or (leads and relaxation.refine(draft.design))):
                break
            draft = self._appraised(draft.design)
        value = self._value(draft)
        if value > self.value and draft.design.tobytes() not in self.taboo:
            self.incumbent, self.value, self.stalled = draft.design, value, 0
        elif np.isfinite(self.value):
            self._take_better_subtrees(draft)
        return value

    def _take_better_subtrees(self, draft: Draft) -> None:
        """A design that is worse in all may still be better in some futures."""
        mixed = held = self._appraised(self.incumbent)
        for k, members in self._subtrees[1:]:
            if (draft.design[members[0], :k] == mixed.design[members[0], :k]).all():
                mixed = max(mixed, mixed.taking(draft, members), key=self._value)
        if mixed is held or mixed.design.tobytes() in self.taboo:
            return
        gain = self._value(mixed) - self._value(held)
        if LEAST_GAIN * abs(self.value) < gain < np.inf:
            self.incumbent, self.value, self.stalled = mixed.design, self.value + gain, 0

    def _value(self, draft: Draft) -> float:
        is_lawful = draft.is_feasible.all() and designs_lack_foresight(
            self.futures, self.relaxation.state, draft.design
        )
        return float(self._fitness(draft.outcomes)) if is_lawful else -np.inf

    def _fitness(self, outcomes: Floats) -> Floats:
        value = self.futures.value(outcomes)
        return value + UNWEIGHED * (outcomes @ self.futures.probability - value)

    def _appraised(self, design: Bools) -> Draft:
        """The design as far as it can be paid for. The cuts are now those that suit it."""
        self.relaxation.share_stock(design)
        seed, each = self._random.integers(2**32), []
        for appraiser, own in zip(self.appraisers, design, strict=True):
            appraiser.focus(own)
            each.append(appraiser.appraise(appraiser.schedules(own), np.random.default_rng(seed)))
        parts = ([one.active, one.value, one.is_feasible] for one in each)
        return Draft(*map(np.concatenate, zip(*parts, strict=True)))

    def _varied(
        self, draft: Draft, subtree: Node, start: Bools, caution: float, must_move: bool = False
    ) -> Draft:
        """The best variant that changes nothing outside the subtree, or else the draft itself."""
        self.relaxation.tracker.check()
        members, random = list(subtree.futures), self._random
        own = {f: self.appraisers[f].schedules(draft.design[f]) for f in members}
        seed = random.integers(2**32)  # futures that look alike postpone the same projects
        each = [
            self.appraisers[f].appraise(schedules, np.random.default_rng(seed))
            for f, schedules in self._variants.of(own, subtree.period).items()
        ]
        designs = np.stack([one.active for one in each], axis=1)
        outcomes = np.tile(draft.outcomes, (len(designs), 1))
        outcomes[:, members] = np.transpose([one.value for one in each])
        fitness = self._fitness(outcomes) - caution * (designs != start[members]).sum(
            axis=(1, 2, 3)
        )
        best = int(fitness.argmax())
        if must_move:
            moved = np.flatnonzero(self._variants.start_otherwise(each[0].schedules))
            ranked = moved[np.unique(-fitness[moved], return_index=True)[1]][:FIRST_MOVES]
            best = ranked[int(len(ranked) * random.random() ** 2)] if len(ranked) else 0
        elif fitness[best] - fitness[0] <= self._least_gain(members) * abs(fitness[0]):
            return draft
        design, is_feasible = draft.design.copy(), draft.is_feasible.copy()
        design[members] = designs[best]
        is_feasible[members] = [one.is_feasible[best] for one in each]
        return Draft(design, outcomes[best], is_feasible)

    def _least_gain(self, members: list[int]) -> float:
        weight = max(1 - self.futures.risk_aversion, UNWEIGHED)
        return LEAST_GAIN * weight * float(self.futures.probability[members].sum())
