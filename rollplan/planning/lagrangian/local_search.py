"""Look for better designs: evolve variants on the cuts, then price the best one to correct them."""

import numpy as np

from rollplan.planning.lagrangian.appraisal import Appraised, Appraiser, Wishes
from rollplan.planning.lagrangian.relaxation import Relaxation, E
from rollplan.scenario.network import Bools, Floats, Ints

PARENTS, MOST_CHILDREN = E("PA",12), E("CH",400)
ELITE = E("EL",12)  # priced designs kept as starting points
HOPELESS = E('HO',0.02)  # how far below the centre, as a share, a design is not followed up
LEAST_GAIN = 2e-5
REF=[1.0]


class LocalSearch:
    """Designs are ranked by their cuts less a haircut: what the cuts overstated on a real plan."""

    def __init__(self, relaxation: Relaxation, relaxed: Floats) -> None:
        self.relaxation, self.network = relaxation, relaxation.network
        self.appraiser = Appraiser(relaxation)
        network, assets = self.network, self.network.assets
        self.centre = np.logical_or.accumulate(relaxed > 0.5)
        self.value = -np.inf  # of the centre, once it is priced
        self.taboo: set[bytes] = set()
        self.stalled = 0  # proposals since the last gain
        self._elite: dict[bytes, tuple[float, Bools]] = {}
        self._last = (self.centre, self.value)
        self.lead = relaxed  # a fractional design that the proof finds promising
        self._random = np.random.default_rng(E("SEED",0))
        self._appeal = 0.15 + relaxed.max(axis=0)
        self._movable = ~relaxation.state.owned | network.is_hired
        self._kind = network.sites.is_plant[assets.site]
        mean_capacity = [assets.capacity[self._kind == kind].mean() if (self._kind == kind).any() else 1 for kind in (False, True)]
        self._bulk = 0.2 + assets.capacity / (np.array(mean_capacity)[1 * self._kind] + 1e-12) * np.where(self._kind, 1, E("WB",.4))
        self._errors = np.array([0.0, 1e-9])  # recent overestimates, and the distances they arose over
        self._children = min(MOST_CHILDREN, 4 * network.asset_count * len(relaxation.periods))

    def explore(self) -> None:
        """Propose one design and price it."""
        random = self._random
        self.stalled += 1
        base, to_beat = self._starting_point()
        # The cuts overstate a design more the further it lies from those priced.
        caution = random.uniform(0, E("CA",1.)) / (1 + self.stalled / E("CS",20)) * self._errors[0] / self._errors[1]
        design, promised = self._evolve(base, caution, to_beat)
        if design is not None:
            found = self.consider(design)
            distance = self._distance(design[None], base)[0]
            if E("V",0)>1: print("  ls",round(to_beat/REF[0],4),round(distance,1),*np.round(np.array([caution*distance,promised,found,self.value])/REF[0],4))
            if found > -np.inf:
                self._errors = 0.9 * self._errors + [max(0.0, promised - found), distance]

    def _starting_point(self) -> tuple[Bools, float]:
        """A design to vary, and the value that a variant has to promise to be worth pricing.

        A design unlike the centre needs a few steps of its own before it can be judged, so it
        only has to get halfway there.
        """
        pick, elite = self._random.random(), sorted(self._elite.values(), key=lambda e: -e[0])
        if pick < E("PL",.35):
            design, value = self._last
        elif pick < E("PE",.6) and elite:
            value, design = elite[int(self._random.random() ** 2 * len(elite))]
        elif pick < E("PP",.8):
            design, value = self.lead > self._random.uniform(0.2, 0.8, self.lead.shape[1]), -np.inf
        else:
            return self.centre, self.value
        if not np.isfinite(self.value):
            return design, -np.inf
        return design, (max(value, self.value - HOPELESS * abs(self.value)) + self.value) / 2

    def consider(self, design: Bools) -> float:
        """Price a design, postponing what proves unaffordable; make it the centre if it is best."""
        value, is_first = -np.inf, True
        for _ in range(E("FU",6)):
            value, settled = self._worth(design)
            is_same = (settled == design).all()
            design = settled
            if self.relaxation.price(design) or (value > self.value and self.relaxation.refine(design)):
                value, settled = self._worth(design)
                if value <= self.value and (settled != design).any():
                    if value < self.value - HOPELESS * abs(self.value) or not is_first:
                        self._last = (settled, value)
                        return value
                    is_first = False
                is_same = False
            if is_same:
                break
        else:
            return value
        self._last = (design, value)
        if np.isfinite(value) and design.tobytes() not in self.taboo:
            self._remember(design, value)
            if value > self.value:
                self.centre, self.value, self.stalled = design, value, 0
        return value

    def move_to(self, design: Bools, value: float) -> None:
        self.centre, self.value = design, value

    def _remember(self, design: Bools, value: float) -> None:
        """Keep the best design for each set of plants, so that the elite stays varied."""
        sites = self.network.site_count
        key = design[[self.relaxation.state.period, -1], :sites][:, self._kind[:sites]].tobytes()
        if value > self._elite.get(key, (-np.inf,))[0]:
            self._elite[key] = value, design
        if len(self._elite) > ELITE:
            del self._elite[min(self._elite, key=lambda key: self._elite[key][0])]

    def _worth(self, design: Bools) -> tuple[float, Bools]:
        """The value of the design as far as it can be paid for, and that part of it."""
        appraiser = self.appraiser
        appraiser.focus(design)
        orders = [self._priority() for _ in range(3)]
        best = max((appraiser.appraise(appraiser.wishes(design), order) for order in orders), key=lambda a: a.value[0])
        self.relaxation.work += 0.5 * len(self.relaxation.periods)
        return (best.value[0] if best.is_lawful[0] else -np.inf), best.active[0]

    def _priority(self) -> Ints:
        return self._random.permutation(self.network.asset_count)

    def _evolve(self, base: Bools, caution: float, to_beat: float) -> tuple[Bools | None, float]:
        appraiser = self.appraiser
        appraiser.focus(base)
        parents, best, idle = appraiser.wishes(base), -np.inf, 0
        while idle < E("ID",3):
            self.relaxation.tracker.check()
            appraised = appraiser.appraise(self._mutate(parents), self._priority())
            self.relaxation.work += len(self.relaxation.periods) * (0.15 + appraised.wishes.start.size * 1e-5)
            score = appraised.value - caution * self._distance(appraised.active, base)
            _, distinct = np.unique(-score, return_index=True)
            fittest = distinct[:PARENTS]
            idle = 0 if score[fittest[0]] > best + LEAST_GAIN * abs(score[fittest[0]]) else idle + 1
            best, parents = max(best, score[fittest[0]]), appraised.wishes[fittest]
        return self._first_new(appraised, distinct, to_beat)

    def _first_new(self, appraised: Appraised, ranking: Ints, to_beat: float) -> tuple[Bools | None, float]:
        for index in ranking:
            design, value = appraised.active[index], appraised.value[index]
            if value > to_beat and appraised.is_lawful[index] and design.tobytes() not in self.taboo and not self.relaxation.is_priced(design):
                return design.copy(), value
        self._last = (appraised.active[ranking[0]].copy(), self.value)
        return None, -np.inf

    def _distance(self, designs: Bools, base: Bools) -> Floats:
        return (designs != base).sum(axis=1, dtype=np.uint8 if len(base) < 256 else int) @ self._bulk

    def _mutate(self, parents: Wishes) -> Wishes:
        """Children with one to four changes each. The parents stay, as the first children."""
        network, random, kept = self.network, self._random, len(parents.start)
        periods, first, count = network.periods, self.relaxation.state.period, self._children
        origin = np.append(np.arange(kept), (random.random(count) ** 2 * kept).astype(int))
        children = parents[origin]
        start, pause, site_of = children.start, children.pause, network.assets.site
        built = parents.start < periods
        drop_odds = np.cumsum(built * self._movable + 1e-9, axis=1)
        is_possible = ~built & self._movable & (~network.is_option | built[:, site_of])
        add_odds = [np.cumsum(is_possible * self._appeal * (self._kind == kind) + 1e-9, axis=1) for kind in (False, True)]

        def draw(odds: Floats) -> Ints:
            return (odds < random.random((len(odds), 1)) * odds[:, -1:]).sum(axis=1)

        for chance in (1.0, 0.6, 0.3, 0.1):
            child = kept + np.flatnonzero(random.random(count) < chance)
            parent, size = origin[child], len(child)
            old = draw(drop_odds[parent])
            is_plant = self._kind[old] ^ (random.random(size) < 0.2)
            new = draw(np.where(is_plant[:, None], add_odds[1][parent], add_odds[0][parent]))
            other, was = draw(drop_odds[parent]), start[child, old]
            anytime = first + (random.random(size) ** 1.5 * (periods - first)).astype(int)
            move = random.choice(7, size, p=[0.25, 0.17, 0.12, 0.18, 0.1, 0.12, 0.06])
            replace, add, drop, shift, trade, toggle, hurry = (move == n for n in range(7))
            step = random.choice([-2, -1, -1, 1, 1, 2], size)
            start[child, old] = np.select([replace | drop, shift, trade], [periods, was + step, start[child, other]], was)
            start[child[trade], other[trade]] = was[trade]
            start[child[replace | add], new[replace | add]] = np.where(replace, was, anytime)[replace | add]
            start[child[hurry]] -= (start[child[hurry]] < periods) & (start[child[hurry]] >= anytime[hurry, None])
            if pause.size:
                warehouse = random.integers(pause.shape[2], size=size)
                hired = self.appraiser.hired[warehouse]
                # Hire in one period only, switch one period, or stop or resume from a period on.
                rows, w, at = child[toggle], warehouse[toggle], anytime[toggle]
                period = np.arange(periods)
                hiring = (period >= start[rows, hired[toggle]][:, None]) & ~pause[rows, :, w]
                span = (period >= at[:, None]) & (period < (at + random.choice([1, 1, 2, periods], len(at)))[:, None])
                hiring = np.where(span, ~hiring[np.arange(len(at)), at][:, None], hiring)
                start[rows, hired[toggle]] = np.where(hiring.any(axis=1), hiring.argmax(axis=1), periods)
                pause[rows, :, w] = ~hiring & (period > hiring.argmax(axis=1)[:, None]) & hiring.any(axis=1)[:, None] | ~hiring & self.relaxation.state.owned[hired[toggle]][:, None]
        np.clip(start, first, periods, out=start)
        return children
