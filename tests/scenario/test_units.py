"""The unit of money changes no decision."""

import pytest

from rollplan.planning import Limits, plan_horizon
from rollplan.scenario import load, save
from tests.scenario.samples import sample

MONEY = (
    *("investment", "products.price", "supply.price", "production.cost", "storage.cost"),
    *("facilities.opening_cost", "options.cost", "lanes.cost"),
)


@pytest.mark.parametrize("method", ["mip", "lagrangian"])
@pytest.mark.parametrize("factor", [100, 1e-6], ids=["cents", "millions"])
def test_cents_and_millions_give_the_same_design(tmp_path, method, factor):
    # The seed money buys only the plant, which is too small for the demand.
    scenario = sample(
        investment=[26000],
        facilities="facility,kind,capacity,opening_cost,existing\n"
        "Zürich,plant,700,25000.5,no\n007,private_warehouse,5000,4000,yes\n"
        "NA,public_warehouse,300,50,",
    )
    rescaled = load(save(scenario.variant(scale=dict.fromkeys(MONEY, factor)), tmp_path / "scaled"))
    limits = Limits(time_limit=20, gap=0 if method == "mip" else 1e-4)
    usual, other = (
        plan_horizon(s.network, method=method, limits=limits) for s in (scenario, rescaled)
    )
    assert other.active[:, [0, 1, 3, 4]].tolist() == usual.active[:, [0, 1, 3, 4]].tolist()
    assert usual.active[-1, 3:].any()
    assert other.npv == pytest.approx(factor * usual.npv, rel=1e-4)
