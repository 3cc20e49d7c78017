"""A scenario's rules for money, in sentences, for `check` and for a player."""

from collections.abc import Iterator

import numpy as np

from rollplan.model.network import Network
from rollplan.reporting.wording import amount, listing, money, percent


def money_rules(network: Network) -> Iterator[str]:
    finance, currency = network.finance, network.currency
    if share := finance.receivable_share:
        yield f"Customers still owe {percent(share, 1)} of a period's revenue at its end."
    if share := finance.payable_share:
        yield f"Suppliers are still owed {percent(share, 1)} of a period's materials at its end."
    if network.lanes.in_transit.any():
        yield "Goods on the road tie up their value."
    if finance.opening_receivables or finance.opening_payables:
        owed, owing = money(finance.opening_receivables, currency), amount(finance.opening_payables)
        yield f"At the start, receivables are {owed} and payables {owing}."
    yield from _loans(network)
    if value := network.assets.book_value.sum():
        yield f"The sites that exist have a book value of {money(value, currency)}."
    if finance.depreciates:
        yield "Depreciation lowers the profit on which tax and dividends are due."
    if finance.carries_losses:
        start = f", starting with {money(finance.opening_tax_loss, currency)}"
        yield f"Losses lower later tax{start * bool(finance.opening_tax_loss)}."
    if finance.solvent_from is not None:
        yield "Cash should not be below 0 at any period's end."
    if lag := finance.profit_lag:
        yield f"Profit is discounted from its period's {'end' if lag == 1 else 'middle'}."


def _loans(network: Network) -> Iterator[str]:
    loans, currency = network.finance.loans, network.currency
    if not loans.exist:
        return
    parts = [f"{money(loans.opening, currency)} owed at the start"] * bool(loans.opening)
    parts += [
        f"{money(loans.drawn[k], currency)} drawn in {network.calendar.name(int(k) + 1)}"
        for k in np.flatnonzero(loans.drawn)
    ]
    interest, repaid = amount(loans.interest.sum()), amount(loans.instalment.sum())
    yield (
        f"Term loans: {listing(parts)}. Within the horizon they take {interest} of interest and "
        f"{repaid} of instalments, which are not in NPV."
    )
