"""The exact optimum: each site picks one of its legal histories, and the flows follow."""

from typing import NamedTuple

from tests.oracle.cells import ONE
from tests.oracle.finance import Finance
from tests.oracle.histories import legal_histories
from tests.oracle.operations import Operations
from tests.oracle.program import Program, at_least, nothing
from tests.oracle.scenario import Scenario

SITE_RANK, OPTION_RANK = 1, 2


class Plan(NamedTuple):
    """The rows are those of design.csv and flows.csv, for the periods ahead."""

    value: float  # of the figure that the scenario maximises
    design: list[dict]
    flows: list[dict]
    output: list[dict]  # all that is made: period, subperiod, plant, product, quantity


def optimum(data, past=None):
    """The best NPV, after tax if that is maximised, or None if no plan meets the rules."""
    plan = best_plan(data, past)
    return plan and plan.value


def best_plan(data, past=None):
    return _Planner(Scenario(data, past)).solve()


class _Planner:
    def __init__(self, scenario, program=None):
        self.scenario, self.program = scenario, program or Program()
        self.histories = {site: legal_histories(scenario, site) for site in scenario.sites}
        self.shares = {}  # history: its variable, which is 0 or 1 once every service is

    def state_rules(self):
        """Add every rule to the program, and return the terms of the objective."""
        program, serving = self.program, self._design()
        operations = Operations(self.scenario, program, serving)
        self.serving, self.flows, self.output = serving, operations.flows, operations.output
        self.decisions = operations.flows | operations.choices
        for (asset, k), service in serving.items():
            idle = nothing(service, *operations.needs[asset, k])
            rank = (OPTION_RANK if asset[1] else SITE_RANK, k)
            program.either(idle, at_least(ONE, service), rank=rank)
        return Finance(self.scenario, program, self.shares, operations).objective()

    def solve(self):
        if not all(self.histories.values()):
            return None
        found = self.program.maximise(self.state_rules())
        if found is None:
            return None
        best, value = found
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
        output = [
            {"period": k + 1, "subperiod": t + 1, "plant": plant, "product": product}
            | {"quantity": float(units)}
            for (k, t, plant, product), parts in self.output.items()
            if (units := sum(value[part] for part in parts))
        ]
        return Plan(float(best), design, flows, output)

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
