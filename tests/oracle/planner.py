"""The exact optimum: each site picks one of its legal histories, and the flows follow."""

from typing import NamedTuple

from tests.oracle.cells import ONE, UNLIMITED, ZERO
from tests.oracle.histories import legal_histories
from tests.oracle.money import cash_account
from tests.oracle.operations import Operations
from tests.oracle.program import Program, at_least, nothing
from tests.oracle.scenario import Scenario

MONEY_RANK, SITE_RANK, OPTION_RANK = 0, 1, 2


class Plan(NamedTuple):
    """The rows are those of design.csv and flows.csv, for the periods ahead."""

    npv: float
    design: list[dict]
    flows: list[dict]


def optimum(data, past=None):
    """The best NPV, or None if no plan meets the rules."""
    plan = best_plan(data, past)
    return plan and plan.npv


def best_plan(data, past=None):
    return _Planner(Scenario(data, past)).solve()


class _Planner:
    def __init__(self, scenario, program=None):
        self.scenario, self.program = scenario, program or Program()
        self.histories = {site: legal_histories(scenario, site) for site in scenario.sites}
        self.shares = {}  # history: its variable, which is 0 or 1 once every service is

    def state_rules(self):
        """Add every rule to the program, and return the terms of the NPV."""
        program, serving = self.program, self._design()
        operations = Operations(self.scenario, program, serving)
        self.serving, self.flows = serving, operations.flows
        for (asset, k), service in serving.items():
            idle = nothing(service, *operations.needs[asset, k])
            rank = (OPTION_RANK if asset[1] else SITE_RANK, k)
            program.either(idle, at_least(ONE, service), rank=rank)
        return self._npv(operations.margin)

    def solve(self):
        if not all(self.histories.values()):
            return None
        found = self.program.maximise(self.state_rules())
        if found is None:
            return None
        npv, value = found
        design = [
            {"period": k + 1, "facility": site, "option": option}
            for ((site, option), k), service in self.serving.items()
            if value[service]
        ]
        flows = [
            {"period": k + 1, "subperiod": t + 1, "origin": origin, "destination": destination}
            | {"product": product, "quantity": float(value[flow])}
            for (k, t, origin, destination, product), flow in self.flows.items()
            if value[flow]
        ]
        return Plan(float(npv), design, flows)

    def _design(self):
        scenario, program, serving = self.scenario, self.program, {}
        for histories in self.histories.values():
            self.shares |= {history: program.variable() for history in histories}
            program.total([(self.shares[history], 1) for history in histories], ONE, ONE)
        for k in scenario.ahead:
            for asset in scenario.assets:
                using = [h for h in self.histories[asset[0]] if k in h.service[asset]]
                if using:
                    serving[asset, k] = program.total([(self.shares[h], 1) for h in using])
            for label, limits in scenario.site_limits(k).items():
                keys = [((site, ""), k) for site in scenario.members(label)]
                program.total([(serving[key], 1) for key in keys if key in serving], *limits)
        return serving

    def _npv(self, margin):
        scenario, program, shares = self.scenario, self.program, self.shares.items()
        orders = [
            program.total([(share, history.orders(k)) for history, share in shares])
            for k in range(scenario.periods)
        ]
        capex = [
            program.total([(ordered, 1), (program.one, scenario.due(k))])
            for k, ordered in enumerate(orders)
        ]
        profits = [program.total([(program.one, profit)]) for profit in scenario.past_profits]
        for k in scenario.ahead:
            fixed = [(share, -history.fixed_cost(k)) for history, share in shares]
            profits.append(program.total(margin[k] + fixed))
        if scenario.rule == "cash":
            profits = self._cash_budget(profits, capex, orders)
        elif scenario.rule == "paper":
            self._paper_budget(profits, capex, orders)
        charged = capex[1:] if scenario.rule == "paper" else capex
        return [
            *zip(profits, scenario.discount, strict=True),
            *((spent, -scenario.discount[k]) for k, spent in enumerate(charged)),
            *((share, scenario.final_discount * h.residual_value()) for h, share in shares),
        ]

    def _paper_budget(self, profits, capex, orders):
        scenario, program = self.scenario, self.program
        for k in scenario.ahead:
            terms = [(program.one, scenario.investment[k]), (capex[k], -1)]
            terms += [(profit, scenario.keep) for profit in profits[:k]]
            terms += [(spent, -scenario.keep) for spent in capex[1 : k + 1]]
            covered = at_least(ZERO, program.total(terms))
            program.either(nothing(orders[k]), covered, rank=(MONEY_RANK, k))

    def _cash_budget(self, profits, capex, orders):
        """Returns the profits after interest.

        A plan may owe more or retain less than the rules say. Neither ever helps it.
        """
        scenario, program, one = self.scenario, self.program, self.program.one
        spent = [
            scenario.due(k) + sum(histories[0].orders(k) for histories in self.histories.values())
            for k in range(scenario.start)
        ]
        past = cash_account(scenario, scenario.past_profits, spent)
        debts = [program.variable(owed, owed) for owed in [scenario.opening_debt, *past.debt]]
        debts += [program.variable(high=scenario.credit_limit) for _ in scenario.ahead]
        profits = [
            program.total([(profit, 1), (debt, -scenario.credit_rate)])
            for profit, debt in zip(profits, debts[1:], strict=True)
        ]
        spare = [(one, past.cash[-1] - scenario.reserve)]  # own cash above the reserve
        for k in scenario.ahead:
            before, debt = debts[k : k + 2]
            covered = at_least(ZERO, program.total([*spare, (debt, 1), (capex[k], -1)]))
            # Short of cash, a payment due takes all the credit. Without one, the debt stays.
            least = (one, -scenario.credit_limit) if scenario.due(k) else (before, -1)
            still_owed = at_least(ZERO, program.total([(debt, 1), least]))
            program.either(nothing(orders[k]) | still_owed, covered, rank=(MONEY_RANK, k))
            if k < scenario.periods - 1 or scenario.credit_limit:
                retained = program.variable(low=-UNLIMITED)
                for share in {ONE, scenario.keep}:
                    program.total([(profits[k], share), (retained, -1)], low=ZERO)
                spare += [(retained, 1), (capex[k], -1), (one, scenario.investment[k + 1])]
        if scenario.credit_limit:
            repaid = at_least(ZERO, program.total(spare))
            program.either(nothing(debts[-1]), repaid, rank=(MONEY_RANK, scenario.periods))
        return profits
