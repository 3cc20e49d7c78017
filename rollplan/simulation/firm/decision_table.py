"""A user's own table of expansion decisions, as a policy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rollplan.errors import InputError
from rollplan.model.arrays import Bools
from rollplan.model.design import standing_design
from rollplan.model.network import Network
from rollplan.scenario.measures import Period
from rollplan.scenario.rows import DesignRow
from rollplan.sheets.problems import Place, Problems, quoted, refusal
from rollplan.sheets.single_table import read_rows
from rollplan.simulation.firm.commitment import Schedule
from rollplan.simulation.firm.epoch import Decision, Epoch, find_asset


class DecisionRow(DesignRow):
    """As in design.csv, `period` is one in which the site or option should be in service."""

    decided: Period | None = None  # the row is unknown before this period
    seed: int | None = None  # of the game in which it was decided
    close: bool = False  # the site closes at the start of `period` instead


@dataclass(frozen=True)
class DecisionTable:
    """Orders each project a lead time ahead, or as soon after as the budget allows."""

    name: str
    rows: tuple[tuple[Place, DecisionRow], ...]

    @classmethod
    def read(cls, source: Path | pd.DataFrame) -> "DecisionTable":
        name = source.stem if isinstance(source, Path) else "table"
        return cls(name, tuple(read_rows(source, DecisionRow, "design")))

    @property
    def seed(self) -> int | None:
        return next((row.seed for _, row in self.rows if row.seed is not None), None)

    def design(self, network: Network, known_in: int) -> tuple[Bools, Bools]:
        """[period, asset] in service, and closed, by the rows known then. Every row is checked."""
        listed, closed = np.zeros((2, network.periods, network.asset_count), dtype=bool)
        problems = Problems()
        try:
            shift = network.calendar.shift_from((r.period, r.period_label) for _, r in self.rows)
        except InputError as error:
            raise refusal(self.rows[0][0].file, str(error)) from None
        for place, row in self.rows:
            try:
                asset = find_asset(network, (row.facility, row.option))
            except InputError as error:
                problems.error(
                    place._replace(column="option" if row.option else "facility"), str(error)
                )
                continue
            period, decided = map(network.calendar.number, (row.period, row.decided or 1))
            if (period := period + shift) < 1:
                continue
            if period > network.periods:
                cause = f"the scenario has only {network.periods} periods"
                problems.error(place._replace(column="period"), cause)
            elif row.close and (network.is_option | ~network.is_closable)[asset]:
                cause = (
                    f"{quoted(network.asset_name(asset))} has no closing_cost, so it cannot close"
                )
                problems.error(place._replace(column="close"), cause)
            elif decided <= known_in:
                (closed if row.close else listed)[period - 1, asset] = True
        problems.raise_errors()
        if shift and (last := np.flatnonzero(listed.any(axis=1))).size:
            listed[last[-1] :] = listed[last[-1]]  # its last period carries on
        if self._is_whole_design(network, listed):
            closed |= (
                (np.logical_or.accumulate(listed) | network.assets.existing)
                & ~listed
                & network.is_closable
            )
        closed = np.logical_or.accumulate(closed)[:, network.assets.site]
        return np.where(
            network.is_hired, listed, np.logical_or.accumulate(listed)
        ) & ~closed, closed

    def _is_whole_design(self, network: Network, listed: Bools) -> bool:
        """Whether it lists all that is in service, as design.csv does, and not just the orders."""
        existing, owned = network.assets.existing, ~network.is_hired
        repeats = ((listed.sum(axis=0) > 1) | listed.any(axis=0) & existing) & owned
        is_game = any(row.decided or row.close for _, row in self.rows)
        return not is_game and bool(
            repeats.any() and listed[:, existing & owned & ~network.is_closable].all()
        )

    def decide(self, epoch: Epoch) -> Decision:
        network, state = epoch.forecast, epoch.state
        design, closed = self.design(network, epoch.period)
        ready = np.where(state.owned, state.period, state.period + network.assets.lead_time)
        wanted = design[ready.clip(max=network.periods - 1), np.arange(network.asset_count)]
        due = np.flatnonzero(wanted & ~epoch.hired & (network.is_hired | ~state.owned))
        build = due[np.argsort(design.argmax(axis=0)[due], kind="stable")].tolist()
        in_use = epoch.hired & (state.ready_in <= state.period)
        release = np.flatnonzero(in_use & ~design[state.period]).tolist()
        standing = standing_design(network, state)[state.period] & ~network.is_option
        close = np.flatnonzero(standing & closed[state.period]).tolist()
        # A saved game announces nothing, so that its replay is the game to the last digit.
        if all(row.decided for _, row in self.rows):
            return Decision(build=build, release=release, close=close)
        return Schedule(build=build, release=release, close=close, ahead=design, closed=closed)
