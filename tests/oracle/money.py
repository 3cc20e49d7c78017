"""Budgets and NPV from known profits and capex."""

from typing import NamedTuple

from tests.oracle.cells import ZERO, Rational


class Account(NamedTuple):
    """Under the rule `cash`: own cash at each period's start and after the last, and the debts."""

    cash: list[Rational]
    debt: list[Rational]


def cash_account(scenario, profits, capex):
    """The account over as many periods as there are profits, which are before interest."""
    cash, debts, debt = [scenario.first_cash], [], scenario.opening_debt
    for k, profit in enumerate(profits):
        lacking = max(ZERO, capex[k] + scenario.reserve - cash[k])
        debt = min(lacking, scenario.credit_limit if capex[k] else debt)
        profit -= scenario.credit_rate * debt
        retained = min(profit, scenario.keep * profit)
        cash.append(cash[k] - capex[k] + retained + scenario.investment[k + 1])
        debts.append(debt)
    return Account(cash, debts)


def budgets(scenario, profits, capex):
    """What each period may spend under `cash` or `paper`, with all the credit there is."""
    if scenario.rule == "paper":
        return [
            scenario.investment[k] + scenario.keep * (sum(profits[:k]) - sum(capex[1 : k + 1]))
            for k in range(scenario.periods)
        ]
    cash = cash_account(scenario, profits, capex).cash[:-1]
    return [own + scenario.credit_limit - scenario.reserve for own in cash]


def net_present_value(scenario, profits, capex, residual_value):
    if scenario.rule == "cash":
        debts = cash_account(scenario, profits, capex).debt
        profits = [p - scenario.credit_rate * debt for p, debt in zip(profits, debts, strict=True)]
    charged = [*capex[1:], ZERO] if scenario.rule == "paper" else capex
    earned = sum(d * (p - x) for d, p, x in zip(scenario.discount, profits, charged, strict=True))
    return earned + scenario.final_discount * residual_value
