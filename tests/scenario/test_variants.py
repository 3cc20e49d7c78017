"""Overrides, variants and scenarios that extend others."""

import pytest

from rollplan.errors import InputError
from rollplan.scenario import load, save
from tests.scenario.samples import TEXTS, assert_clean, errors_of, sample, write_folder


def child(folder, settings, **texts):
    return write_folder(folder, settings, **dict.fromkeys(TEXTS) | texts)


def test_overrides_are_read_like_the_file(tmp_path):
    overrides = {"Tax Rate": "30%", "investment": "7000", "uncertainty.demand_noise": 0.1}
    settings = load(write_folder(tmp_path, {"tax_rate": 25}), overrides).settings
    assert (settings.tax_rate, settings.investment) == (0.3, (7000,))
    assert settings.uncertainty.demand_noise == 0.1


def test_a_variant_is_a_checked_copy():
    base = sample(uncertainty={"demand_noise": 0.1})
    variant = base.variant(
        settings={"uncertainty": {"demand_shock": 0.2}},
        scale={"demand.quantity": 2, "products.volume": 3, "investment": 0.5},
    )
    assert variant.network.market.demand[0, 0, 0, 0] == 2000
    assert variant.network.goods.volume.tolist() == [4.5, 3]  # the default 1 is scaled too
    assert variant.settings.investment == (25000, 750.25)
    assert variant.settings.uncertainty.demand_noise == 0.1
    assert variant.variant(settings={"uncertainty": "none"}).settings.uncertainty.demand_noise == 0
    assert base.variant().fingerprint == base.fingerprint != variant.fingerprint


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"settings": {"periods": 2}}, "3 is out of range"),
        ({"settings": {"extends": "other"}}, "only while files are read"),
        ({"scale": {"demand.quantities": 2}}, "did you mean 'demand.quantity'"),
        ({"scale": {"demand.price": 2}}, "has no values to scale"),
        ({"scale": {"demand.quantity": -1}}, "is negative"),
        ({"scale": {"facilities.min_utilisation": 4}}, "more than 100%"),
        ({"scale": {"supply.min_order": 500}}, "is above capacity"),
    ],
)
def test_a_bad_variant_is_refused(change, expected):
    with pytest.raises(InputError, match=expected):
        sample().variant(**change)


def test_a_scenario_states_only_its_changes(tmp_path):
    save(sample(), tmp_path / "base.xlsx")
    child(tmp_path / "middle", "extends: ../base.xlsx\nscale: {demand.quantity: 2}")
    scenario = load(
        child(
            tmp_path / "dear",
            "extends: ../middle\ndividend_share: 0.5\nreplace: [options]",
            facilities="facility,opening_cost\nZürich,30000",
            lanes="origin,destination,cost\n007,Genève,9\nNA,Bern,1",
        )
    )
    network = scenario.network
    assert (scenario.name, network.finance.keep) == ("dear", 0.75 * 0.5)
    assert network.assets.cost.tolist() == [30000, 4000, 0]
    assert network.assets.capacity.tolist() == [1200, 500, 300]
    assert network.delivery.cost[::2].tolist() == [4, 9, 1, 6]
    assert network.market.demand[0, 0, 0, 0] == 2000


def test_extending_without_changes_changes_nothing(tmp_path):
    write_folder(tmp_path / "base")
    (tmp_path / "sample.yaml").write_text("extends: base\ntax_rate:\n")
    assert_clean(load(tmp_path / "sample.yaml"))


def test_errors_name_the_file_that_holds_them(tmp_path):
    write_folder(tmp_path / "base", production="plant,cost\nZürich,-1")
    errors = errors_of(
        child(tmp_path / "new", "extends: ../base", options="facility,option\n007,annex")
    )
    assert errors[0].startswith("base/production.csv, row 2, column cost")
    assert errors[1].startswith("options.csv, row 2, column cost: this cell is empty")


def test_a_circle_and_a_missing_base_are_refused(tmp_path):
    child(tmp_path / "a", "extends: ../b")
    assert "there is no scenario at '../b'" in errors_of(tmp_path / "a")[0]
    child(tmp_path / "b", "extends: ../a")
    assert errors_of(tmp_path / "a")[0].endswith("in a circle: a extends b extends a")
