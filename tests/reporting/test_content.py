"""What a report says and draws, against the case worked in workshop.py."""

from dataclasses import replace

import pandas as pd
import pytest

import rollplan
from rollplan.reporting import wording
from rollplan.reporting.kinds import opening, overview
from rollplan.reporting.results import results_of
from tests.reporting.workshop import planned, simulated
from tests.simulation.cases import shop


def told(result):
    return " ".join(opening(results_of(result)))


def curves(figure):
    return {trace.name: list(trace.y) for trace in figure.data}


def study_of(kind, rows, parameters=()):
    columns = ["scenario", *parameters, "policy", "replication", "realised_npv"]
    runs = pd.DataFrame(rows, columns=columns).assign(
        planned_npv=100.0,
        regret=float("nan"),
        regret_bound=float("nan"),
        fill_rate=1.0,
        blocked_periods=0,
        closing_debt=0.0,
        hit_time_limit=False,
        status=lambda runs: runs["realised_npv"].notna().map({True: "ok", False: "failed"}),
        error="",
    )
    return rollplan.Study(
        kind=kind,
        name="trial",
        runs=runs,
        parameters=tuple(parameters),
        warnings=("Mind the gap.",),
    )


def test_a_run_opens_with_its_result_its_reasons_and_its_budget():
    text = told(simulated())
    # 354 − 148 = 206, which is 58% of the plan.
    assert "(NPV) of 148 EUR before tax: 206 (58%) less than the 354 planned" in text
    # Period 1 sold 6 fewer at a margin of 15, and 4 at 2 less. The wing was worth 0.8 × 150.
    assert "Surprises cost 98 with the first plan's network: margin lost on volume (-90)." in text
    assert (
        "Waiting for money cost 108: profit had fallen 98 short of the plan, "
        "so Works (wing) was put off past the horizon."
    ) in text
    # 4 + 20 demanded where 30 were forecast, and 4 + 10 sold.
    assert "Demand was 20% below the forecast; 58% of it was served, against 100% planned" in text
    assert "furthest below plan in period 2, at 120 against 295" in text


def test_a_run_without_causes_is_explained_by_account():
    text = told(replace(simulated(), trace_causes=None))
    assert "were lower sales (-280) and a lower residual value (-48)" in text
    assert "offset by lower capex (+80)" in text
    assert "The budget blocked a planned expansion in period 2" in text


def test_npv_after_tax_stands_beside_npv():
    # Tax takes a fifth of the profits: 0.2 × (150 + 0.8 × 295), and 0.2 × (52 + 0.8 × 120).
    assert "354 EUR before tax (277 after)" in told(planned(tax_rate=0.2))
    summary = results_of(simulated(tax_rate=0.2)).summary
    assert summary["planned_after_tax_npv"] == pytest.approx(354 - 77.2)
    assert summary["after_tax_npv"] == pytest.approx(148 - 29.6)


def test_a_world_that_follows_the_forecast_needs_no_reasons():
    text = told(simulated(actuals=[]))
    assert "354 EUR before tax, as planned. Against carrying on" in text


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "holds growth back in period 1, and costs 109 EUR of NPV before tax"),  # no seed money
        ({"investment": [100]}, "The budget costs nothing"),
        ({"credit_limit": 100}, "The budget costs nothing"),
        ({"budget_rule": "none"}, "No budget limit applies"),
    ],
)
def test_the_budget_is_blamed_only_when_a_project_waits_for_money(changes, expected):
    demand = [{"customer": "Town", "product": "chair", "quantity": 20}]
    assert expected in told(planned(demand=demand, **changes))


def test_a_project_that_waits_for_demand_is_not_held_back():
    assert not results_of(planned()).growth["held_back"].any()


def test_charts_show_the_figures_of_the_run():
    charts = rollplan.charts(simulated())
    assert curves(charts["profit"]) == {
        "Realised": pytest.approx([52, 120]),
        "First plan": pytest.approx([150, 295]),
        "Revised plans": pytest.approx([120]),
    }
    assert curves(charts["budget"])["Budget"] == pytest.approx([0, 52])
    steps = charts["bridge"].data[0].x
    assert (steps[0], sum(steps[:-1]), steps[-1]) == pytest.approx((354, 148, 148))
    assert next(iter(charts)) == "causes"
    assert charts["causes"].data[0].x == pytest.approx((354, -98, 0, -108, 0, 148))
    # The wing was planned for period 2, and never built.
    (bars,) = charts["timeline"].data
    assert (bars.name, bars.base, bars.x) == ("In the first plan", (1.5,), (1,))


def test_capacity_is_counted_in_units():
    capacity = results_of(planned()).capacity
    assert list(capacity["plant_capacity"]) == [10, 20]
    # A unit received takes half a unit of the depot's 15.
    assert list(capacity["warehouse_throughput"]) == [30, 30]


def test_a_comparison_claims_only_what_its_intervals_support():
    outcomes = {
        "rolling": [100, 200, 300],
        "static": [90, 189, 291],  # 10, 11 and 9 behind: clear
        "myopic": [150, 100, 320],  # mixed
        "hindsight": [400, 400, None],
    }
    rows = [("a", policy, k, x) for policy, xs in outcomes.items() for k, x in enumerate(xs)]
    text = told(study_of("compare", rows))
    assert "the policy “rolling” earned most, with a mean net present value (NPV) of 200" in text
    assert "it beat “static” by 10 on average" in text
    assert "cannot tell it apart from “myopic”" in text
    assert "Mind the gap." in text


def test_a_sweep_is_drawn_in_the_order_of_its_values():
    rows = [(f"tax {tax}", tax, "rolling", 0, npv) for tax, npv in ((0.5, 60.0), (0.1, 90.0))]
    study = study_of("sweep", rows, ["tax_rate"])
    (curve,) = rollplan.charts(study)["sweep:tax_rate"].data
    assert (curve.x, curve.y) == ((0.1, 0.5), (90, 60))
    assert "from 60 to 90. It is lowest at tax rate 0.5, and highest at tax rate 0.1" in told(study)


def test_a_study_whose_runs_all_failed_still_has_a_report(tmp_path):
    rollplan.save_results(study_of("compare", [("a", "rolling", 0, float("nan"))]), tmp_path)
    assert "No run finished" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_notebook_shows_sentences_and_a_table_with_names_as_text():
    shown = planned(plant="<b>Works")._repr_html_()
    assert "354 EUR" in shown
    assert "&lt;b&gt;Works (wing)" in shown
    assert "<b>" not in shown


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-1e-9, "0"),
        (0.0123, "0.0123"),
        (100, "100"),
        (999.6, "1,000"),
        (-1099, "-1,099"),
        (9999.6, "10.0k"),
        (-12_345, "-12.3k"),
        (999_999, "1.00M"),
        (2.5e12, "2,500bn"),
        (float("nan"), "-"),
    ],
)
def test_amounts_keep_three_digits(value, text):
    assert wording.amount(value) == text


def test_a_plan_says_what_a_waiting_project_lacks():
    # Period 1 earns 80, of which 59 are kept. Line costs 60.
    results = results_of(rollplan.plan(shop(dividend_share=21 / 80), gap=0))
    assert list(results.growth["lacking"].fillna(0)) == pytest.approx([0, 1, 0], abs=0.01)
    assert overview(results).rows[1][-1] == "Works (Line) lacks 1"
