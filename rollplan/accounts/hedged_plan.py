"""A plan for every future, and the check that none of them acts on what is not yet known."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import LATER_COLUMNS, Ledger
from rollplan.accounts.plan import Plan, relative_gap
from rollplan.model.arrays import Bools, Floats, Ints, finite, ratio
from rollplan.model.conditions import Conditions
from rollplan.model.design import committed_to
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.shipments import LANE_COLUMNS, Shipments
from rollplan.model.sourcing import NO_SOURCE, main_sources
from rollplan.model.state import State


@dataclass(frozen=True, eq=False)
class Yardsticks:
    """[future] NPVs against which hedging is measured. None where time did not allow them."""

    rolling: Floats | None = None  # of a firm that replans each period on one forecast
    hindsight: Floats | None = None  # of one that knows the future


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class HedgedPlan(Plan):
    """Its books and shipments are expectations, and `active` is the likeliest future's design.

    Its tables hold every future's rows, with a column `future`.
    """

    futures: Futures
    branches: tuple[Plan, ...]  # [future]
    value_bound: float | None = None  # on `value`, as `bound` is on the mean outcome
    yardsticks: Yardsticks = field(default_factory=Yardsticks)

    @classmethod
    def of(cls, futures: Futures, branches: tuple[Plan, ...]) -> "HedgedPlan":
        likeliest = branches[int(futures.probability.argmax())]
        units = futures.mean([branch.shipments.levels for branch in branches])
        return cls(
            futures.expected_conditions.imposed_on(likeliest.network),
            likeliest.state,
            likeliest.active,
            Shipments(likeliest.network.lanes, units),
            futures=futures,
            branches=branches,
        )

    @cached_property
    def books(self) -> Ledger:
        each, mean = [branch.books for branch in self.branches], self.futures.mean
        return Ledger(
            each[0].finance,
            mean([one.lines for one in each]),
            mean([one.residual_value for one in each]),
            float(mean([one.closing_debt for one in each])),
        )

    @property
    def outcomes(self) -> Floats:
        """[future]: its NPV, after tax where the scenario maximises that."""
        return np.array([branch.value for branch in self.branches])

    @property
    def value(self) -> float:
        """What the search maximises: the mean outcome, unless the firm is averse to risk."""
        return float(self.futures.value(self.outcomes))

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.value_bound)

    def nearest(self, network: Network, steps: int | None = None) -> Plan:
        """The branch whose conditions are most like a network's, in the first `steps` or in all."""
        planned = slice(self.state.period * network.subperiods, steps)
        real = [finite(part) for part in Conditions.of(network).at(planned)]

        def distance(f: int) -> tuple[float, float]:
            own = map(finite, Conditions.of(self.branches[f].network).at(planned))
            apart = sum(
                float(ratio(((a - b) ** 2).sum(), (a**2 + b**2).sum(), 0.0))
                for a, b in zip(own, real, strict=True)
            )
            return apart, -self.futures.probability[f]

        return self.branches[min(range(len(self.branches)), key=distance)]

    @property
    def expected_ledger(self) -> pd.DataFrame:
        each = [branch.ledger for branch in self.branches]
        figures = each[0].select_dtypes(float).columns
        mean = self.futures.mean([ledger[figures] for ledger in each])
        return each[0].assign(**dict(zip(figures, mean.T, strict=True)))

    @property
    def ledger(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.ledger)

    @property
    def statements(self) -> dict[str, pd.DataFrame]:
        each = {branch: branch.statements for branch in self.branches}
        return {
            name: self._by_future({branch: own[name] for branch, own in each.items()}.__getitem__)
            for name in each[self.branches[0]]
        }

    @property
    def design(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.design)

    @property
    def _flows_table(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch._flows_table)

    @property
    def output(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.output)

    @property
    def margins(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.margins)

    @property
    def projects(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.projects)

    @property
    def closings(self) -> pd.DataFrame:
        return self._by_future(lambda branch: branch.closings)

    def _by_future(self, table: Callable[[Plan], pd.DataFrame]) -> pd.DataFrame:
        named = zip(self.futures.names, self.branches, strict=True)
        tables = [table(branch).assign(future=name) for name, branch in named]
        whole = pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
        # `future` keeps the place that it was released in.
        later = [name for name in (*LATER_COLUMNS, *LANE_COLUMNS) if name in whole]
        return whole[[*whole.columns.drop(later), *later]]


def decisions(network: Network, state: State, active: Bools) -> Ints:
    """[period, asset]: a code for what is ordered, hired and closed at that period's epoch."""
    dates, period = committed_to(network, state, active), np.arange(network.periods)[:, None]
    closes = dates.closed_in(network) == period
    return (dates.ordered_in == period) + 2 * (active & network.is_hired) + 4 * closes


def designs_lack_foresight(futures: Futures, state: State, designs: Bools) -> bool:
    """Whether [future, period, asset] designs decide alike while their futures look alike."""
    decided = np.array(
        [decisions(n, state, active) for n, active in zip(futures.networks, designs, strict=True)]
    )
    return all(
        (decided[futures.at_epochs[k], k] == decided[:, k]).all()
        for k in range(state.period, designs.shape[1])
    )


def lacks_foresight(futures: Futures, branches: tuple[Plan, ...]) -> bool:
    """The same for the designs and the flows of a plan for each future."""
    designs = np.array([branch.active for branch in branches])
    units = np.array([branch.shipments.levels for branch in branches])
    units = units.reshape(len(branches), len(futures.alike) - 1, -1)
    is_decided_alike = designs_lack_foresight(futures, branches[0].state, designs)
    return (
        is_decided_alike
        and _share_sources(futures, branches)
        and all(
            np.allclose(
                units[alike, step], units[:, step], rtol=1e-7, atol=1e-9 * units.max(initial=0)
            )
            for step, alike in enumerate(futures.alike[1:])
        )
    )


def _share_sources(futures: Futures, branches: tuple[Plan, ...]) -> bool:
    """A customer's one source is chosen at the epoch, though some futures may not use it."""
    network = branches[0].network
    single = network.market.single_source
    for k in range(branches[0].state.period, network.periods) if single.any() else ():
        used = np.array([main_sources(network, plan.shipments[k].sales) for plan in branches])
        for node in futures.deciding(k):
            for sources in used[list(node.futures)].T[single]:
                if len({*sources.tolist()} - {NO_SOURCE}) > 1:
                    return False
    return True
