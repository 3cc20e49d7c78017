"""Look for better designs: evolve variants on the cuts, then price the best one to correct them."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, ratio
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.lagrangian.primal.appraisal import Appraised, Appraiser
from rollplan.planning.lagrangian.primal.mutation import Mutator
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import (
    ELITE,
    HOPELESS,
    IDLE_GENERATIONS,
    LARGE_STARTS,
    LEAST_GAIN,
    MOST_CAUTION,
    MOST_PRICINGS,
    PARENTS,
    RESTLESS_FROM,
    STALLED_STARTS,
    STARTS,
)


class LocalSearch:
    """The incumbent is the best design so far by its cuts, less the appraiser's cut_error."""

    def __init__(self, relaxation: Relaxation, relaxed: Floats) -> None:
        self.relaxation, self.network = relaxation, relaxation.network
        self.appraiser = Appraiser(relaxation)
        self.incumbent = np.logical_or.accumulate(relaxed > 0.5)
        self.value = -np.inf  # of the incumbent, once it is priced
        self.taboo: set[bytes] = set()  # designs whose real value is known
        self.stalled = 0  # proposals since the last gain
        self._elite: dict[bytes, tuple[Bools, float]] = {}
        self._last = (self.incumbent, self.value)
        self._random = np.random.default_rng(0)
        appeal = 0.15 + relaxed.max(axis=0)
        self._mutator = Mutator(self.network, relaxation.state, appeal, self._random)
        self._bulk = _bulk(relaxation.ceilings)
        self._overstated, self._travelled = 0.0, 1e-9  # by recent proposals

    def explore(self, fractional: Floats) -> None:
        """Propose one design and price it. The tree finds the `fractional` one promising."""
        self.stalled += 1
        base, to_beat = self._starting_point(fractional)
        # The cuts overstate a design more the further it lies from those priced. A search that
        # has stalled minds that less.
        caution = self._random.uniform(0, MOST_CAUTION) / (1 + self.stalled / 20)
        ranked = self._evolve(base, caution * self._overstated / self._travelled)
        for design, promised in zip(ranked.active, ranked.value, strict=True):
            is_known = design.tobytes() in self.taboo or self.relaxation.is_priced(design)
            if promised > to_beat and not is_known:
                is_refuted = self._worth(design)[0] < to_beat
                found = -np.inf if is_refuted else self.consider(design.copy())
                self.appraiser.beware_of(design, base)
                if np.isfinite(found):
                    self._overstated = 0.9 * self._overstated + max(0.0, promised - found)
                    self._travelled = 0.9 * self._travelled + float(self._distance(design, base))
                return
        self._last = (self.incumbent, self.value)

    def consider(self, design: Bools) -> float:
        """Price a design, postponing what proves unaffordable; the best is the incumbent."""
        relaxation = self.relaxation
        value, design = self._worth(design)
        for count in range(MOST_PRICINGS):
            if not (relaxation.price(design) or (value > self.value and relaxation.refine(design))):
                self._accept(design, value)
                break
            priced, (value, design) = design, self._worth(design)
            falls_short = value <= self.value if count else value < self._hopeless()
            if falls_short and (design != priced).any():
                break
        self._last = (design, value)
        return value

    def move_to(self, design: Bools, value: float) -> None:
        self.incumbent, self.value = design, value

    def _accept(self, design: Bools, value: float) -> None:
        """The elite keeps one design for each schedule of plants, so it stays varied."""
        if not np.isfinite(value) or design.tobytes() in self.taboo:
            return
        if value > self.value:
            self.incumbent, self.value, self.stalled = design, value, 0
        plants = np.flatnonzero(self.network.sites.is_plant)
        key = design[:, plants].tobytes()
        if key not in self._elite or value > self._elite[key][1]:
            self._elite[key] = design, value
        self._elite = dict(sorted(self._elite.items(), key=lambda entry: -entry[1][1])[:ELITE])

    def _hopeless(self) -> float:
        return self.value - HOPELESS * abs(self.value)

    def _starting_point(self, fractional: Floats) -> tuple[Bools, float]:
        """A design to vary, and the value that a variant has to promise to be worth pricing.

        A design unlike the incumbent needs a few steps of its own before it can be judged, so it
        only has to get halfway there.
        """
        random, elite = self._random, list(self._elite.values())
        usual = STARTS if self.relaxation.is_exact else LARGE_STARTS
        odds = usual if self.stalled < RESTLESS_FROM else STALLED_STARTS
        start = random.choice(list(odds), p=list(odds.values()))
        design, value = self.incumbent, self.value
        if start == "last":
            design, value = self._last
        elif start == "elite" and elite:
            design, value = elite[int(random.random() ** 2 * len(elite))]
        elif start == "fractional":
            design, value = (fractional > random.uniform(0.2, 0.8, fractional.shape[1]), -np.inf)
        return design, (max(value, self._hopeless()) + self.value) / 2

    def _evolve(self, base: Bools, caution: float) -> Appraised:
        """The last generation's distinct feasible designs, the fittest first."""
        appraiser = self.appraiser
        appraiser.focus(base)
        parents, best, idle = appraiser.schedules(base), -np.inf, 0
        while idle < IDLE_GENERATIONS:
            self.relaxation.tracker.check()
            appraised = appraiser.appraise(self._mutator.children(parents), self._random)
            self.relaxation.work += 1 + appraised.active.size * 3e-6  # of the mutation
            fitness = appraised.value - caution * self._distance(appraised.active, base)
            _, ranking = np.unique(-fitness, return_index=True)
            top = fitness[ranking[0]]
            idle = 0 if top > best + LEAST_GAIN * abs(top) else idle + 1
            best, parents = max(best, top), appraised.schedules[ranking[:PARENTS]]
        return appraised[ranking[appraised.is_feasible[ranking]]]

    def _worth(self, design: Bools) -> tuple[float, Bools]:
        """The value of the design as far as it can be paid for, and that part of it."""
        appraiser, best = self.appraiser, (-np.inf, design)
        appraiser.focus(design)
        for _ in range(3):  # each time, other projects are the ones to wait
            appraised = appraiser.appraise(appraiser.schedules(design), self._random)
            if appraised.is_feasible[0] and appraised.value[0] > best[0]:
                best = (appraised.value[0], appraised.active[0])
            if (appraised.active[0] == design).all():
                break
        return best

    def _distance(self, designs: Bools, base: Bools) -> Floats:
        return (designs != base).sum(axis=-2, dtype=np.int16) @ self._bulk


def _bulk(ceilings: Ceilings) -> Floats:
    """[asset]: roughly how much it changes a network. Plants weigh more than warehouses."""
    assets = ceilings.network.assets
    at_plant = ceilings.network.sites.is_plant[assets.site]
    capacity = np.minimum(assets.capacity, ceilings.load.max(axis=0)[assets.site])
    mean = np.bincount(at_plant, capacity) / np.bincount(at_plant).clip(min=1)
    return 0.2 + np.where(at_plant, 1.0, 0.4) * ratio(capacity, mean[1 * at_plant], 1.0)
