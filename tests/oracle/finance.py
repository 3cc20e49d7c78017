"""The money rules, as a part of the program.

A plan may owe more, or pay more tax and dividends, than the rules say. None of that ever helps it,
as the audit of a best plan confirms.
"""

from tests.oracle.cells import ZERO
from tests.oracle.money import cash_account
from tests.oracle.program import at_least, nothing

MONEY_RANK = 0


class Finance:
    """`shares` has the variable of each history. Each list has a variable for every period."""

    def __init__(self, scenario, program, shares, operations):
        self.scenario, self.program, self.shares = scenario, program, shares
        periods = range(scenario.periods)
        self.orders = [self._of_design(lambda h, k=k: h.orders(k)) for k in periods]
        self.depreciation = [self._of_design(lambda h, k=k: h.depreciation(k)) for k in periods]
        self.capex = [
            program.total([(self.orders[k], 1), (program.one, scenario.due(k))]) for k in periods
        ]
        self.profits = [self._constant(profit) for profit in scenario.past_profits]
        levels = [scenario.opening_working_capital, *scenario.past_working_capital]
        self.tied_up = [self._constant(level) for level in levels]  # from before the first period
        for k in scenario.ahead:
            fixed = [(share, -history.fixed_cost(k)) for history, share in shares.items()]
            self.profits.append(program.total(operations.margin[k] + fixed))
            self.tied_up.append(program.total(operations.working_capital[k]))
        if scenario.rule == "cash":
            self._cash_budget()
        elif scenario.rule == "paper":
            self._paper_budget()

    def objective(self):
        """The terms of the figure that is maximised."""
        scenario, last = self.scenario, self.scenario.final_discount
        charged = self.capex[1:] if scenario.rule == "paper" else self.capex
        terms = [(spent, -scenario.discount[k]) for k, spent in enumerate(charged)]
        terms += [(share, last * h.residual_value()) for h, share in self.shares.items()]
        terms.append((self.tied_up[-1], last))
        losses = self._constant(scenario.opening_tax_loss)
        for k, discount in enumerate(scenario.profit_discount):
            terms += [(v, discount * weight) for v, weight in self._collected(k)]
            if scenario.after_tax:
                taxed, losses = self._taxed(self._after_depreciation(k), losses)
                terms.append((taxed, -discount * scenario.tax_rate))
        return terms

    def _constant(self, amount):
        return self.program.total([(self.program.one, amount)])

    def _of_design(self, amount):
        amounts = ((share, amount(history)) for history, share in self.shares.items())
        return self.program.total([term for term in amounts if term[1]])

    def _collected(self, k):
        return [(self.profits[k], 1), (self.tied_up[k + 1], -1), (self.tied_up[k], 1)]

    def _after_depreciation(self, k):
        return [(self.profits[k], 1), (self.depreciation[k], -1)]

    def _positive_part(self, terms):
        part = self.program.variable()
        self.program.total([*terms, (part, -1)], high=ZERO)
        return part

    def _taxed(self, taxable, losses):
        """(the profit that bears tax, the losses carried on)."""
        if not self.scenario.carry_losses:
            return self._positive_part(taxable), losses
        taxed = self._positive_part([*taxable, (losses, -1)])
        return taxed, self.program.total([(losses, 1), (taxed, 1), *((v, -w) for v, w in taxable)])

    def _paper_budget(self):
        scenario, program = self.scenario, self.program
        for k in scenario.ahead:
            terms = [(program.one, scenario.investment[k]), (self.capex[k], -1)]
            terms += [(profit, scenario.keep) for profit in self.profits[:k]]
            terms += [(spent, -scenario.keep) for spent in self.capex[1 : k + 1]]
            covered = at_least(ZERO, program.total(terms))
            program.either(nothing(self.orders[k]), covered, rank=(MONEY_RANK, k))

    def _past_account(self):
        scenario, past = self.scenario, range(self.scenario.start)
        histories = {h.site: h for h in self.shares}.values()  # a site's histories share their past
        return cash_account(
            scenario,
            scenario.past_profits,
            [scenario.due(k) + sum(h.orders(k) for h in histories) for k in past],
            [sum(h.depreciation(k) for h in histories) for k in past],
            scenario.past_working_capital,
        )

    def _cash_budget(self):
        """Also takes the credit line's interest from the profits."""
        scenario, program, one = self.scenario, self.program, self.program.one
        past = self._past_account()
        debts = [program.variable(owed, owed) for owed in [scenario.opening_debt, *past.debt]]
        debts += [program.variable(high=scenario.credit_limit) for _ in scenario.ahead]
        self.profits = [
            program.total([(profit, 1), (debt, -scenario.credit_rate)])
            for profit, debt in zip(self.profits, debts[1:], strict=True)
        ]
        spare = [(one, past.cash[-1] - scenario.reserve)]  # own cash above the reserve
        losses = self._constant(past.losses)
        for k in scenario.ahead:
            before, debt = debts[k : k + 2]
            spare.append((self.capex[k], -1))
            covered = at_least(ZERO, program.total([*spare, (debt, 1)]))
            # Short of cash, a payment due takes all the credit. Without one, the debt stays.
            least = (one, -scenario.credit_limit) if scenario.due(k) else (before, -1)
            still_owed = at_least(ZERO, program.total([(debt, 1), least]))
            program.either(nothing(self.orders[k]) | still_owed, covered, rank=(MONEY_RANK, k))
            if k < scenario.periods - 1 or scenario.credit_limit or scenario.stay_solvent:
                retained, losses = self._retained(k, losses)
                spare += retained
                if scenario.stay_solvent:
                    program.total([*spare, (debt, 1)], low=-scenario.reserve)
                spare.append((one, scenario.new_money(k + 1)))
        if scenario.credit_limit:
            repaid = at_least(ZERO, program.total(spare))
            program.either(nothing(debts[-1]), repaid, rank=(MONEY_RANK, scenario.periods))

    def _retained(self, k, losses):
        """(the terms of what a period's trade and loan payments add to cash, the losses left)."""
        scenario, one, loans = self.scenario, self.program.one, self.scenario.loans
        terms = [*self._collected(k), (one, -loans.interest[k] - loans.instalments[k])]
        if scenario.keep == 1:
            return terms, losses
        taxable = [*self._after_depreciation(k), (one, -loans.interest[k])]
        taxed, losses = self._taxed(taxable, losses)
        gain = self._positive_part(taxable) if scenario.carry_losses else taxed
        # Tax never exceeds the gain, so the dividends are a share of the difference.
        share = scenario.dividend_share
        return [*terms, (taxed, -scenario.tax_rate * (1 - share)), (gain, -share)], losses
