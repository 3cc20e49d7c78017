import pytest

from rollplan.solver import precise
from tests.planning.cases import WAYS, solve


@pytest.fixture(params=["mip", "lagrangian"])
def method(request):
    return request.param


@pytest.fixture(params=["mip", "simplex", "ascent"])
def best(request, monkeypatch):
    """Plans a scenario, and checks its NPV and its bound against the value worked by hand."""
    monkeypatch.setattr(precise, "PRECISE_SIZE", 0)  # which would cover for a failure

    def check(scenario, npv):
        plan = solve(scenario, request.param)
        assert plan.search.finished_by == WAYS[request.param].get("method", "lagrangian")
        assert (plan.npv, plan.bound) == pytest.approx((npv, npv), abs=0.01)
        return plan

    return check
