"""The simulation one period at a time, with a person as the planner."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from rollplan.errors import InputError
from rollplan.scenario import Scenario
from rollplan.sheets.writing import write_csv
from rollplan.simulation.clock import Setup, Simulation
from rollplan.simulation.firm.commitment import Commitment, review
from rollplan.simulation.firm.epoch import Decision, Epoch, Project, find_assets
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.league import game_planner, league_table, rival_runs
from rollplan.simulation.log import event_table
from rollplan.simulation.run import Run

PLAYER = "you"


class Game:
    """Look at `epoch`, call `play` once a period, and end with `debrief`.

    Everyone who plays a scenario with the same seed meets the same world.
    """

    def __init__(self, scenario: Scenario, *, seed: int = 0) -> None:
        self._scenario, self._seed = scenario, seed
        self._simulation = Simulation(scenario, Setup(seed), self._new_planner())
        self._decided: dict[tuple[int, int], int] = {}  # (period in service, asset): period decided
        self._closings: list[tuple[int, int]] = []  # site and period
        self._rivals: list[Run] = []

    def __repr__(self) -> str:
        return f"Game({self._scenario.name!r}, {'finished' if self.finished else self.epoch})"

    @property
    def finished(self) -> bool:
        return self._simulation.finished

    @property
    def epoch(self) -> Epoch:
        """What is known now: its `outlook`, `ledger`, `budget` and `projects`."""
        if self.finished:
            raise InputError("The last period has been played. See debrief() and run.")
        return self._simulation.epoch

    def play(
        self,
        build: Iterable[Project] = (),
        *,
        release: Iterable[Project] = (),
        close: Iterable[Project] = (),
    ) -> pd.DataFrame:
        """Commit to these projects and closings, run the period, and return its events.

        A decision that cannot be carried out is refused whole, with the reason, and no time passes.
        """
        logged = len(self._simulation.log)
        carry_out(self, checked(self.epoch, build, release, close))
        return event_table(self._simulation.log[logged:])

    @property
    def decisions(self) -> pd.DataFrame:
        """The decisions so far, as a table that can be replayed as a policy."""
        network = self._scenario.network
        sites, assets = network.sites.names, network.assets
        rows = [
            (period + 1, sites[assets.site[asset]], assets.option[asset], decided + 1, self._seed)
            for (period, asset), decided in self._decided.items()
        ]
        closed = [(k + 1, sites[site], "", k + 1, self._seed) for site, k in self._closings]
        table = pd.DataFrame(
            rows + closed, columns=["period", "facility", "option", "decided", "seed"]
        )
        if network.is_closable.any():
            table["close"] = [""] * len(rows) + ["yes"] * len(closed)
        return table

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write `decisions` as a CSV file, which `rollplan rank` reads."""
        if Path(path).exists() and not overwrite:
            raise InputError(f"{path} exists already. Pass overwrite=True to replace it.")
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_csv(self.decisions, Path(path))

    @property
    def run(self) -> Run:
        """The finished game, as `simulate` would give it."""
        if not self.finished:
            period = self.epoch.forecast.calendar.name(self.epoch.period)
            raise InputError(f"The game is not over: {period} is still to play.")
        return self._simulation.result(PLAYER)

    def debrief(self) -> pd.DataFrame:
        """The player beside the built-in policies and hindsight, in the same world."""
        played = self.run
        self._rivals = self._rivals or rival_runs(self._scenario, self._seed)
        return league_table([played], self._rivals)

    def _new_planner(self) -> Planner:
        return game_planner()

    def _remember(self, epoch: Epoch, commitment: Commitment, closings: list[int]) -> None:
        period, state = epoch.state.period, commitment.state
        for asset in np.flatnonzero(state.ordered_in == period).tolist():
            self._decided[int(state.ready_in[asset]), asset] = period
        for asset in np.flatnonzero(epoch.forecast.is_hired & (state.ready_in <= period)).tolist():
            if commitment.hired[asset]:
                self._decided.setdefault((period, asset), period)
            else:
                self._decided.pop((period, asset), None)
        self._closings += [(site, period) for site in closings if (site, period) in state.closings]


@dataclass(frozen=True)
class _Decided:
    decision: Decision

    def decide(self, epoch: Epoch) -> Decision:
        return self.decision


def checked(
    epoch: Epoch, build: Iterable[Project], release: Iterable[Project], close: Iterable[Project]
) -> Decision:
    """Raises an InputError unless all of it can be carried out."""
    orders, releases, closings = (
        sorted(find_assets(epoch.forecast, each)) for each in (build, release, close)
    )
    decision = Decision(build=orders, release=releases, close=closings)
    commitment = review(epoch, decision)
    chosen, closing = (
        {epoch.forecast.asset_name(asset) for asset in each}
        for each in (orders + releases, closings)
    )
    reasons = [
        detail
        for event, subject, _, detail in commitment.notes
        if subject in closing or (event != "stock_stranded" and subject in chosen)
    ] + [
        f"{epoch.forecast.asset_name(asset)} cannot be released: it is not in use."
        for asset in releases
        if not epoch.hired[asset] or epoch.state.ready_in[asset] > epoch.state.period
    ]
    if reasons:
        raise InputError(" ".join(reasons))
    return decision


def carry_out(game: Game, decision: Decision) -> None:
    """Play a period with as much of the decision as the rules allow, and refuse nothing."""
    epoch = game.epoch
    commitment = review(epoch, decision)
    game._simulation.step(_Decided(decision))
    game._remember(epoch, commitment, find_assets(epoch.forecast, decision.close))


def run_so_far(game: Game) -> Run:
    """Its network holds the truth of later periods too: show a player only those played."""
    return game._simulation.result(PLAYER)
