import pytest

from tests.planning.cases import solve


@pytest.fixture(params=["mip", "lagrangian"])
def method(request):
    return request.param


@pytest.fixture
def best(method):
    """Plans a scenario, and checks its NPV and its bound against the value worked by hand."""

    def check(scenario, npv):
        plan = solve(scenario, method)
        assert (plan.npv, plan.bound) == pytest.approx((npv, npv), abs=0.01)
        return plan

    return check
