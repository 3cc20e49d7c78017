"""The design problem of the tree: each future's own, with one variable for each shared decision."""

import copy

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.futures import WORST_SHARE
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.lagrangian.master.problem import Master
from rollplan.solver.branching import BranchingHistory
from rollplan.solver.builder import ABSENT, Builder, values_of


class TreeMaster:
    """Blocks of variables are by future first. Every future has its own ledger."""

    def __init__(self, relaxation: TreeRelaxation) -> None:
        self.relaxation, self.futures = relaxation, relaxation.futures
        self.masters = [Master(path) for path in relaxation.paths]
        self.unit = min(master.unit for master in self.masters)
        self.builder = Builder(self.unit)
        self._columns: list[Ints] = []  # for each variable of each future's master
        self._rows: set[bytes] = set()
        for f in range(len(self.masters)):
            self._add_future(f)
        self._weigh_outcomes()
        self.active = self._blocks([master.design.active for master in self.masters])
        self.margin = self._blocks([master.money.margin for master in self.masters])
        self.carried = self._blocks([master.carried for master in self.masters])
        self.stock = self._blocks([master.stock for master in self.masters])
        self._broke = self._blocks([master.money.broke for master in self.masters])
        self._ledger = self._blocks(
            [np.array([m.design.capex, m.money.profit, m.money.debt]) for m in self.masters]
        )
        self._account = Account(relaxation.network.finance, relaxation.state)
        self.program = self.builder.build()
        self.choices = np.flatnonzero(self.program.integer)
        self.is_broke = np.isin(self.choices, self._broke)
        self.is_design = np.isin(
            self.choices, [self.active, self._blocks([m.design.ready for m in self.masters])]
        )
        self.lowest = self.program.lower[self.choices].astype(np.int16)
        self.highest = self.program.upper[self.choices].astype(np.int16)

    def point(self, values: Floats) -> Floats:
        """The [future, period, asset] design in a solution, whole or not."""
        return values_of(self.active, values).clip(0, 1)

    def solvent(self, values: Floats) -> Ints:
        """The `broke` variables of the epochs at which a solution spends only what it has.

        An LP leaves these at any fraction, and branching on them would prove nothing.
        """
        account, finance = copy.copy(self._account), self.relaxation.network.finance
        capex, profit, debt = values_of(self._ledger, values).transpose(1, 2, 0)
        is_covered = np.zeros(self._broke.shape, dtype=bool)
        for k in self.relaxation.periods:
            is_covered[:, k] = capex[k] <= account.spendable() + 1e-6 * self.unit
            account.book(capex[k], profit[k] + finance.credit_rate * debt[k])
        is_covered[:, -1] = account.unpaid() <= 0
        return np.setdiff1d(self._broke[is_covered], [ABSENT])

    def assignment(self, design: Bools) -> tuple[Ints, Floats]:
        """The variables that a design fixes, and their values."""
        each = [m.design.assignment(own) for m, own in zip(self.masters, design, strict=True)]
        variables = [self._columns[f][own] for f, (own, _) in enumerate(each)]
        return np.concatenate(variables), np.concatenate([values for _, values in each])

    def new_history(self) -> BranchingHistory:
        """A decision is taken to matter as much as the futures that share it are likely."""
        guess = np.zeros(self.program.size)
        for f, master in enumerate(self.masters):
            chance = self.futures.probability[f]
            guess[self._columns[f][master.choices]] += chance * master.new_history().guess
        return BranchingHistory(guess[self.choices], self.is_broke)

    def _blocks(self, own: list[Ints]) -> Ints:
        return np.array([columns[block] for columns, block in zip(self._columns, own, strict=True)])

    def _settled(self, master: Master) -> list[tuple[Ints, Ints]]:
        """Blocks of variables, each with the epoch by which the firm knows its value."""
        network, design, money = master.network, master.design, master.money
        period = np.arange(network.periods + 1)
        now = np.broadcast_to(period[:-1, None], design.active.shape)
        ordered = np.maximum.accumulate(network.order_for).clip(min=0)
        return [
            (design.active, np.where(design.active == design.ready, ordered, now)),
            (design.ready, ordered),
            (master.counts, period[:-1, None]),
            (design.capex, period[:-1]),
            (money.debt, period[:-1]),
            (money.broke, period),
            (money.margin, period[1:]),
            (money.profit, period[1:]),
            (master.stock, period[:, None]),
            (master.carried, np.minimum(period + 1, network.periods)),
        ]

    def _add_future(self, f: int) -> None:
        master, known = self.masters[f], self.futures.at_epochs
        program, columns = master.program, np.full(master.program.size + 1, ABSENT)
        for g, earlier in enumerate(self._columns):
            alike = known[:, f] == known[:, g]
            blocks = zip(self._settled(master), self._settled(self.masters[g]), strict=True)
            for (own, epoch), (theirs, _) in blocks:
                shared = alike[epoch] & (own != ABSENT) & (theirs != ABSENT)
                columns[own[shared]] = earlier[theirs[shared]]
        is_new = columns[:-1] == ABSENT
        added = self.builder.variables(
            "master",
            is_new,
            lower=program.lower,
            upper=program.upper,
            unit=program.unit,
            integer=program.integer,  # type: ignore[arg-type]
        )
        columns[:-1][is_new] = added[is_new]
        self._columns.append(columns)

        matrix, keep = program.matrix, np.zeros(len(program.row_unit), dtype=bool)
        for row, (start, end) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
            parts = columns[matrix.indices[start:end]], matrix.data[start:end]
            key = np.hstack([*parts, program.row_lower[row], program.row_upper[row]]).tobytes()
            keep[row] = key not in self._rows
            self._rows.add(key)
        rows = self.builder.rows("master", keep, lower=program.row_lower, upper=program.row_upper)
        entries = matrix.tocoo()
        self.builder.add(rows[entries.row], columns[entries.col], entries.data)

    def _weigh_outcomes(self) -> None:
        """The mean of the worst fifth is the most, over all levels, of a level less five times
        the expected shortfall from it (Rockafellar and Uryasev)."""
        builder, chance, aversion = (
            self.builder,
            self.futures.probability,
            self.futures.risk_aversion,
        )
        offsets = np.array([master.program.offset for master in self.masters])
        everywhere = np.full(len(chance), aversion > 0)
        level = builder.variables("level", aversion > 0, lower=-np.inf, unit=self.unit)
        shortfall = builder.variables("shortfall", everywhere, unit=self.unit)
        rows = builder.rows("shortfall", everywhere, lower=-offsets)
        builder.add(rows, level, -1)
        builder.add(rows, shortfall)
        builder.gain(level, aversion)
        builder.gain(shortfall, -aversion * chance / WORST_SHARE)
        builder.offset += (1 - aversion) * float(chance @ offsets)
        for f, master in enumerate(self.masters):
            columns, npv = self._columns[f][:-1], master.program.objective
            builder.add(rows[f], columns, npv)
            builder.gain(columns, (1 - aversion) * chance[f] * npv)
