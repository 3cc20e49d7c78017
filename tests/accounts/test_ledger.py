"""The ledger on given profits, with no solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.accounts.budget import Account
from rollplan.accounts.ledger import ledger_of
from rollplan.accounts.plan import relative_gap
from rollplan.model.finance import Finance, Loans
from rollplan.model.state import NEVER, Earnings
from tests.planning.cases import workshop, yearly
from tests.states import state_after


def books_of(profits, **changes):
    """Works is bought for 1,000 in period 1."""
    network, bought = workshop(yearly(*[0] * len(profits)), **changes).network, np.array([0, NEVER])
    earnings = [Earnings(profit + 500, 0, 0, 0, 0, 0, 500) for profit in profits]
    state = state_after(network, bought, bought, network.sites.initial_stock, earnings)
    return ledger_of(network, state)


def test_a_loss_is_borne_in_full_and_pays_no_tax_or_dividend():
    table = books_of([-200, 1000], tax_rate=0.2, dividend_share=0.5).table()
    assert table[["tax", "dividends", "budget", "closing_cash"]].values.tolist() == [
        [0, 0, 1000, -200],
        [200, 400, -200, 200],
    ]


def test_a_loss_is_not_covered_by_more_credit():
    # 400 is owed throughout. The loss of 140 is an overdraft, and 500 then repays 360.
    books = books_of([-100, 540], investment=[600], credit_limit=900, credit_rate=0.1)
    assert books.debt.tolist() == [400, 400]
    assert books.table().repaid.tolist() == pytest.approx([0, 360])
    assert books.closing_debt == pytest.approx(40)


def test_debt_is_repaid_only_from_cash_above_the_reserve():
    books = books_of([250], investment=[800], credit_limit=300, cash_reserve=100)
    assert (books.figures()["closing_debt"], books.figures()["closing_cash"]) == (50, 100)


def test_payback_waits_for_the_last_time_the_firm_is_behind():
    # The running total is 100, −200, 100.
    assert books_of([1100, -300, 300]).figures()["payback_period"] == 3


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.integers(-500, 2000), min_size=1, max_size=5),
    st.integers(0, 1500),
    st.sampled_from([0, 0.3]),
)
def test_cash_is_conserved(profits, seed_money, rate):
    shares = {"tax_rate": rate, "dividend_share": rate, "credit_rate": rate}
    t = books_of(profits, investment=[seed_money], credit_limit=1000, **shares).table()
    cash_in, cash_out = t.investment + t.borrowed + profits, t.capex + t.repaid + t.interest
    change = cash_in - cash_out - t.tax - t.dividends
    assert change.cumsum().tolist() == pytest.approx(t.closing_cash.tolist(), abs=1e-6)
    owed = (t.borrowed - t.repaid).cumsum()
    assert owed.tolist() == pytest.approx(t.closing_debt.tolist(), abs=1e-6)


@pytest.mark.parametrize(
    ("rule", "spendable"),
    # Cash: 100 − 60 + 0.5 × 300. Paper: x = 0.5 × (300 − x).
    [("cash", 190), ("paper", 100), ("none", np.inf)],
)
def test_what_the_second_period_may_spend(rule, spendable):
    account = Account(Finance(rule, 0, 0.5, 0, np.array([100.0, 0]), np.ones(2), Loans.none(2)))
    account.book(60, 300)
    assert account.spendable() == spendable


@pytest.mark.parametrize(
    ("npv", "bound", "gap"),
    [(90, 100, 0.1), (-110, -100, 0.1), (0, 0, 0), (-5, 0, None), (5, None, None), (None, 5, None)],
)
def test_the_gap_is_a_share_of_the_bound_or_unknown(npv, bound, gap):
    assert relative_gap(npv, bound) == gap
