"""Where the firm stands at an epoch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network

BEFORE = -1  # the period of an order, or an opening, that came before the horizon
NEVER = 10**6  # the period of an asset that has not been ordered


class Earnings(NamedTuple):
    """The lines of the ledger that follow from a period's design and flows."""

    revenue: float
    materials: float
    transport: float
    production: float
    storage: float
    shortage: float
    fixed_cost: float
    duty: float = 0.0
    footprint_cost: float = 0.0

    @property
    def before_interest(self) -> float:
        """And before closing costs, which follow from the state's dates as capex does."""
        return self.revenue - sum(self[1:])


class PlainEarnings(NamedTuple):
    """As users' policies get them. Duty counts as transport, and footprints as production."""

    revenue: float
    materials: float
    transport: float
    production: float
    storage: float
    shortage: float
    fixed_cost: float

    @property
    def before_interest(self) -> float:
        return self.revenue - sum(self[1:])

    @classmethod
    def of(cls, earned: Earnings) -> "PlainEarnings":
        levied = earned.transport + earned.duty, earned.production + earned.footprint_cost
        return cls(*earned[:2], *levied, *earned[4:7])


class Settlement(NamedTuple):
    """The lines of the ledger that follow from a period's profit and orders."""

    interest: float
    operating_profit: float
    tax: float
    after_tax_profit: float
    dividends: float
    investment: float
    capex: float
    debt: float  # owed during the period
    own_cash: float  # at its end, net of debt
    depreciation: float
    loan_interest: float
    working_capital: float  # at its end
    closing_loans: float
    tax_loss: float  # carried forward
    # Both again, had there been no interest on term loans.
    unlevered_tax: float
    unlevered_tax_loss: float


class Holdings(NamedTuple):
    """The balances that a period's trade leaves at its end."""

    receivables: float = 0.0
    payables: float = 0.0
    in_transit: float = 0.0
    stock_value: float = 0.0

    @property
    def working_capital(self) -> float:
        return self.receivables - self.payables + self.in_transit


class ClosedPeriod(NamedTuple):
    earned: Earnings
    settled: Settlement
    held: Holdings
    budget: float  # NaN under the rule `none`
    ordered: float  # the part of capex that the budget had to cover
    closing_cost: float  # of the sites that closed at its start, less what they fetched
    written_off: float  # with those sites, where no depreciation does that
    other: float = 0.0  # operating income that the model lacks
    is_booked: bool = False  # its figures come from the firm's own books


@dataclass(frozen=True, eq=False)
class State:
    """All that has happened before the epoch of `period`."""

    ordered_in: Ints  # [asset]: the period in which it was paid for
    ready_in: Ints  # [asset]: its first period in service; still ahead while it is being built
    price: Floats  # [asset]: what it cost, if it was ordered
    unpaid: Floats  # [asset]: the part of that which is capex of `period`, whatever its budget
    stock: Floats  # [site, product]
    closed: tuple[ClosedPeriod, ...] = ()
    closings: tuple[tuple[int, int], ...] = ()  # each site that has closed, and the period

    @classmethod
    def initial(cls, network: Network) -> "State":
        assets = network.assets
        ordered_in = np.where(assets.owned, BEFORE, NEVER)
        return cls(
            ordered_in,
            np.where(assets.under_way, assets.ready_from, ordered_in),
            np.maximum(assets.cost, assets.still_to_pay) * assets.under_way,
            assets.still_to_pay,
            network.sites.initial_stock,
        )

    @property
    def period(self) -> int:
        return len(self.closed)

    @property
    def earnings(self) -> tuple[PlainEarnings, ...]:
        return tuple(PlainEarnings.of(period.earned) for period in self.closed)

    @property
    def still_to_pay(self) -> float:
        return float(self.unpaid.sum())

    @property
    def owned(self) -> Bools:
        """Paid for, whether or not it has since closed."""
        return self.ordered_in != NEVER

    @property
    def bought(self) -> Bools:
        """Owned, but not yet in service when the horizon began."""
        return self.owned & (self.ready_in != BEFORE)

    def closed_in(self, network: Network) -> Ints:
        """[asset]: the period at whose start its site closed."""
        periods = np.full(network.site_count, NEVER)
        for site, period in self.closings:
            periods[site] = period
        return periods[network.assets.site]
