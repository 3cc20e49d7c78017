"""B against A: scenarios, plans, runs and stored results."""

from dataclasses import replace
from pathlib import Path

import pytest

import rollplan
from rollplan.errors import InputError
from rollplan.reporting.document import report_html
from rollplan.reporting.kinds import opening
from rollplan.reporting.results import results_of
from tests import oracle
from tests.futures import boom_or_flat
from tests.planning.jars import jars
from tests.questions.test_added import WING_IRR, wing
from tests.random_scenarios import seeds

EXACT = {"gap": 0, "workers": 1}
RELEASED = Path(__file__).parents[1] / "released"


def accounts(answer):
    changes = answer.bridge.set_index("account")["change"]
    return dict(changes[changes.abs() > 1e-9])


def test_a_wing_against_none():
    answer = rollplan.diff(jars(3), wing(), **EXACT)
    figures = [answer.summary[key] for key in ("npv_change", "irr", "added_payback_period")]
    assert figures == pytest.approx([50, WING_IRR, 3])
    assert accounts(answer) == pytest.approx({"revenue": 300, "capex": -250})
    assert answer.inputs[["input", "row"]].to_numpy().tolist() == [
        ["investment", ""],
        ["options", "Kiln, wing"],
    ]
    assert "B adds Kiln (wing)." in opening(answer)


def test_the_maps_open_where_the_two_last_differ():
    def opening_period(a, b):
        return rollplan.charts(rollplan.diff(a, b, **EXACT))["map_b"].layout.sliders[0].active + 1

    late = jars(3, wing=50, investment=[0], demand=[10, 20, 20])
    assert opening_period(late, jars(3, wing=50, investment=[50])) == 1
    assert opening_period(late, jars(3)) == opening_period(late, late) == 3


def test_stored_results_compare_as_their_scenarios_do(tmp_path):
    dearer = wing().variant(rows={"options": [{"facility": "Kiln", "option": "wing", "cost": 240}]})
    for name, scenario in (("a", wing()), ("b", dearer)):
        rollplan.save_results(rollplan.plan(scenario, gap=0), tmp_path / name)
    answer = rollplan.diff(tmp_path / "a", str(tmp_path / "b"))
    assert opening(answer) == opening(rollplan.diff(wing(), dearer, **EXACT))
    assert "pays back" not in report_html(answer)  # since nothing else is invested
    assert answer.inputs.to_numpy().tolist() == [["options.cost", "Kiln, wing", "250", "240"]]


def test_a_difference_within_the_gaps_is_no_gain():
    a, b = (results_of(rollplan.plan(each, gap=0)) for each in (jars(3), wing()))
    answer = rollplan.diff(replace(a, summary={**a.summary, "bound": 360.0}), b)
    assert answer.summary["npv_change_range"] == pytest.approx([-10, 50])
    assert opening(answer)[0].startswith("Which is better is too close to tell")
    assert "pays back" not in report_html(answer)


@pytest.mark.parametrize(
    ("a", "b", "error"),
    [
        ({"periods": 2}, {"periods": 3}, "A spans 2 periods and B 3 periods"),
        ({"periods": "2027-2028"}, {"periods": "2028-2029"}, "2027 to 2028 and B 2028 to 2029"),
        ({"currency": "EUR"}, {"currency": "GBP"}, "A is in EUR and B in GBP"),
    ],
)
def test_other_calendars_and_currencies_are_refused(a, b, error):
    demand = [{"customer": "Alby", "quantity": 5}]
    sides = (jars(2).variant(settings=own, tables={"demand": demand}) for own in (a, b))
    with pytest.raises(InputError, match=error):
        rollplan.diff(*sides)


def test_what_makes_two_results_less_alike_is_said():
    hedged = rollplan.plan(boom_or_flat(), hedge=True, gap=0)
    run = rollplan.simulate(boom_or_flat(discount_rate=0.1), future="flat", gap=0)
    answer = rollplan.diff(hedged, run)
    assert answer.summary["npv_change"] == pytest.approx(run.realised_npv - hedged.npv)
    assert sum(accounts(answer).values()) == pytest.approx(answer.summary["npv_change"])
    told = " ".join(answer.summary["warnings"])
    assert all(part in told for part in ("different rates", "what a run realised", "hedged"))


@pytest.mark.parametrize("release", ["format1", "second"])
def test_results_of_a_release_compare(release):
    plan, run = (rollplan.load_results(RELEASED / release / name) for name in ("plan", "run"))
    answer = rollplan.diff(plan, run)
    npvs = [plan.summary["npv"], run.summary["realised_npv"]]
    assert list(answer.bridge[["a", "b"]].sum()) == pytest.approx(npvs)
    assert "inputs cannot be compared" in report_html(answer)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_accounts_sum_to_the_oracles_optima(seed):
    data = oracle.random_firm(seed)
    cheaper = data | {"lanes": [row | {"cost": 0} for row in data["lanes"]]}
    optima = [oracle.optimum(each) for each in (data, cheaper)]
    if None not in optima:
        answer = rollplan.diff(*map(rollplan.from_data, (data, cheaper)), **EXACT)
        assert list(answer.bridge[["a", "b"]].sum()) == pytest.approx(optima, rel=4e-6, abs=2e-3)
