import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.errors import InputError
from rollplan.examples.generator import generate
from rollplan.examples.recipe import Economics, Size, size_of


def test_a_seed_decides_the_scenario():
    assert generate("P1", 3).fingerprint == generate("p1", 3).fingerprint
    assert (generate("P1", 3).network.assets.cost != generate("P1", 4).network.assets.cost).any()


def test_a_class_has_its_dimensions():
    network = generate("P3").network
    assert network.market.demand.shape == (5, 4, 20, 3)
    # 3 materials × 2 sellers × 5 plants; 5 plants × 6 warehouses × 3; 6 × 20 customers × 3
    assert [len(leg.cost) for leg in (network.inbound, network.trunk, network.delivery)] == [
        30,
        90,
        360,
    ]
    assert size_of("P10", subperiods=12).model_dump() == {
        **{"suppliers": 20, "plants": 20, "warehouses": 30, "customers": 150},
        **{"products": 8, "materials": 10, "periods": 10, "subperiods": 12},
    }


def test_economics_change_only_what_they_name():
    usual = generate("P3", 1).network
    economics = Economics(min_order=0, lane_density=0.5, seed_money=0.1, budget_rule="paper")
    other = generate("P3", 1, economics).network
    assert usual.supply.min_order.all() and not other.supply.min_order.any()
    assert len(other.delivery.cost) == len(usual.delivery.cost) / 2
    assert other.finance.investment[0] == pytest.approx(usual.finance.investment[0] / 2, abs=1)
    assert other.finance.budget_rule == "paper"
    np.testing.assert_array_equal(other.market.demand, usual.market.demand)
    np.testing.assert_array_equal(other.assets.cost, usual.assets.cost)


def test_seasonality_widens_the_swing():
    def swing(seasonality):
        demand = generate("P2", 0, Economics(seasonality=seasonality)).network.market.demand
        totals = demand.sum(axis=(0, 2, 3))
        return totals.max() / totals.min()

    assert swing(0) < 1.05 and swing(0.9) > 2


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.integers(1, 5), min_size=8, max_size=8), st.integers(0, 99))
def test_any_size_gives_a_sound_scenario(dimensions, seed):
    size = Size(**dict(zip(Size.model_fields, dimensions, strict=True)))
    assert generate(size, seed).warnings == ()


@pytest.mark.parametrize(
    "request_",
    [
        lambda: generate("P11"),
        lambda: generate("P1", -1),
        lambda: size_of("P1", plants=0),
        lambda: Economics(lane_density=2),
        lambda: Economics(budget_rule="loose"),
        lambda: generate(size_of("P10", customers=100_000)),
    ],
)
def test_a_bad_request_is_an_input_error(request_):
    with pytest.raises(InputError):
        request_()
