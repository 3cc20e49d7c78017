"""Look for better designs: evolve variants on the cuts, then price the best one to correct them."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, ratio
from rollplan.model.futures import Node
from rollplan.planning.benders.primal.appraisal import Appraised, Appraiser
from rollplan.planning.benders.primal.mutation import Mutator
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.scenario_tree import LEAST_WEIGHT, score


class LocalSearch:
    """The incumbent is the best design so far by its cuts, less the appraiser's cut_error."""

    def __init__(self, relaxation: Relaxation, relaxed: Floats) -> None:
        self.relaxation, self.tuning = relaxation, relaxation.tuning
        self.appraiser, self.futures = Appraiser(relaxation), relaxation.tree.futures
        self.incumbent = np.logical_or.accumulate(relaxed > 0.5, axis=1)
        self.value = -np.inf  # of the incumbent, once it is priced
        self.taboo: set[bytes] = set()  # designs whose real value is known
        self.stalled = 0  # proposals since the last gain
        self._elite: dict[bytes, tuple[Bools, float]] = {}
        self._last = (self.incumbent, self.value)
        self._random = np.random.default_rng(0)
        appeal = 0.15 + relaxed.max(axis=(0, 1))
        self._mutator = Mutator(relaxation, appeal, self._random)
        self._bulk = _bulk(relaxation.big_m[0])
        self._overstated, self._travelled = 0.0, 1e-9  # by recent proposals
        # The whole tree, then each epoch at which some futures have just been told from the rest.
        epochs = [node for k in relaxation.tree.periods for node in self.futures.deciding(k)]
        self.subtrees = sorted({node.futures: node for node in reversed(epochs)}.values())

    def explore(self, fractional: Floats | None, subtrees: list[Node] | None = None) -> None:
        """Propose one design and price it. Branching finds the `fractional` one promising; with
        none, the incumbent is varied. By default, all of the subtrees are."""
        self.stalled += 1
        base, to_beat = self._starting_point(fractional)
        # The cuts overstate a design more the further it lies from those priced. A search that
        # has stalled minds that less.
        caution = self._random.uniform(0, self.tuning.most_caution) / (1 + self.stalled / 20)
        self.appraiser.focus(base)
        ranked = self.appraiser.appraise(self.appraiser.schedules(base), self._random)
        for subtree in self.subtrees if subtrees is None else subtrees:
            ranked = self._evolve(
                ranked, subtree, base, caution * self._overstated / self._travelled
            )
        ranked = ranked[np.flatnonzero(ranked.is_feasible.all(axis=1))]
        for design, promised in zip(ranked.active, score(self.futures, ranked.npv), strict=True):
            if promised > to_beat and not self._is_known(design):
                is_refuted = self._worth(design)[0] < to_beat
                found = -np.inf if is_refuted else self.consider(design.copy())
                self.appraiser.beware_of(design, base)
                if np.isfinite(found):
                    travelled = self.futures.probability @ self._distance(design, base)
                    self._overstated = 0.9 * self._overstated + max(0.0, promised - found)
                    self._travelled = 0.9 * self._travelled + float(travelled)
                return
        self._last = (self.incumbent, self.value)

    def _is_known(self, design: Bools) -> bool:
        return design.tobytes() in self.taboo or self.relaxation.is_priced(design)

    def consider(self, design: Bools) -> float:
        """Price a design, postponing what proves unaffordable; the best is the incumbent."""
        relaxation = self.relaxation
        value, design = self._worth(design)
        for count in range(self.tuning.most_pricings):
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
        key = design[..., np.flatnonzero(self.relaxation.network.sites.is_plant)].tobytes()
        if key not in self._elite or value > self._elite[key][1]:
            self._elite[key] = design, value
        ranked = sorted(self._elite.items(), key=lambda entry: -entry[1][1])
        self._elite = dict(ranked[: self.tuning.elite])

    def _hopeless(self) -> float:
        return self.value - self.tuning.hopeless * abs(self.value)

    def _starting_point(self, fractional: Floats | None) -> tuple[Bools, float]:
        """A design to vary, and the value that a variant has to promise to be worth pricing.

        A design unlike the incumbent needs a few steps of its own before it can be judged, so it
        only has to get halfway there.
        """
        design, value, tuning = self.incumbent, self.value, self.tuning
        if fractional is None:
            return design, value
        random, elite = self._random, list(self._elite.values())
        usual = tuning.small_starts if self.relaxation.is_exact else tuning.large_starts
        odds = usual if self.stalled < tuning.restless_from else tuning.stalled_starts
        start = random.choice(odds._fields, p=odds)
        if start == "last":
            design, value = self._last
        elif start == "elite" and elite:
            design, value = elite[int(random.random() ** 2 * len(elite))]
        elif start == "fractional":
            design, value = (fractional > random.uniform(0.2, 0.8, fractional.shape[-1]), -np.inf)
        return design, (max(value, self._hopeless()) + self.value) / 2

    def _evolve(self, start: Appraised, subtree: Node, base: Bools, caution: float) -> Appraised:
        """Variants of the first design that differ only within a subtree: the last generation's
        distinct ones, the fittest first."""
        relaxation, tuning, members = self.relaxation, self.tuning, list(subtree.futures)
        chance, best, idle = self.futures.probability[members], -np.inf, 0
        weight = max(1 - self.futures.risk_aversion, LEAST_WEIGHT) * chance.sum()
        least_gain = tuning.least_gain * (weight if len(members) < len(self.futures) else 1)
        parents = start.schedules[:1][:, members]
        while idle < tuning.idle_generations:
            relaxation.clock.check()
            children = self._mutator.children(parents, subtree)
            varied = self.appraiser.appraise(children, self._random, members)
            relaxation.work += 1 + varied.active.size * 3e-6  # of the mutation
            npv = start.npv[:1].repeat(len(varied.npv), axis=0)
            npv[:, members], distance = varied.npv, self._distance(varied.active, base[members])
            fitness = score(self.futures, npv) - caution * distance @ chance
            _, ranking = np.unique(-fitness, return_index=True)
            top = fitness[ranking[0]]
            idle = 0 if top > best + least_gain * abs(top) else idle + 1
            best, parents = max(best, top), varied.schedules[ranking[: tuning.parents]]
        return start.with_futures(members, varied[ranking])

    def _worth(self, design: Bools) -> tuple[float, Bools]:
        """The value of the design as far as it can be paid for, and that part of it."""
        appraiser, best = self.appraiser, (-np.inf, design)
        appraiser.focus(design)
        for _ in range(3):  # each time, other projects are the ones to wait
            appraised = appraiser.appraise(appraiser.schedules(design), self._random)
            value = float(score(self.futures, appraised.npv[0]))
            if appraised.is_feasible.all() and value > best[0]:
                best = (value, appraised.active[0])
            if (appraised.active[0] == design).all():
                break
        return best

    def _distance(self, designs: Bools, base: Bools) -> Floats:
        """[..., future]"""
        return (designs != base).sum(axis=-2, dtype=np.int16) @ self._bulk


def _bulk(big_m: BigM) -> Floats:
    """[asset]: roughly how much it changes a network. Plants weigh more than warehouses."""
    assets = big_m.network.assets
    at_plant = big_m.network.sites.is_plant[assets.site]
    capacity = np.minimum(assets.capacity, big_m.load.max(axis=0)[assets.site])
    mean = np.bincount(at_plant, capacity) / np.bincount(at_plant).clip(min=1)
    return 0.2 + np.where(at_plant, 1.0, 0.4) * ratio(capacity, mean[1 * at_plant], 1.0)
