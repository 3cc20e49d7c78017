"""A review's figures, causes and sentences, each worked out by hand."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

import rollplan
from rollplan import cli
from rollplan.reporting.kinds import opening, page
from rollplan.reporting.results import results_of
from tests.books.pottery import KILN, WING, pottery, sold, year

ROOT = Path(__file__).parents[2]
POTTERY = pottery()
PLAN = rollplan.plan(POTTERY, gap=0, budget_cost=False)


def reviewed(books, scenario=POTTERY, plan=PLAN, **options):
    return rollplan.review(scenario, books, plan=plan, gap=0, **options)


def told(review):
    results = results_of(review)
    assert rollplan.charts(results) and page(results).sections
    return " ".join(opening(results))


def moves(review):
    return review.project_changes[["cause", "option", "before", "after"]].fillna(0).values.tolist()


def test_a_year_with_no_surprises_says_so():
    review = reviewed(year(revenue=100))
    assert (review.planned_npv, review.npv, review.budget) == (320, 320, 100)
    assert told(review).startswith(
        "In 2027 operating profit was 100, as planned. In 2028 the firm can commit 100. That is "
        "as planned. In 2028, order Kiln (wing) for 80. No project has moved."
    )


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
def test_money_puts_off_the_wing(method):
    review = reviewed(year(revenue=70), method=method)
    assert (review.booked_npv, review.npv, review.budget) == (-30, 70 + 100 + 200 - 180, 70)
    assert review.ledger["booked"].tolist() == [True, False, False]
    assert moves(review) == [["money", "wing", 2, 3]]
    assert "Because of the money in hand, Kiln (wing) opens in 2029, not 2028" in told(review)
    assert set(results_of(review).flows["period"]) == {2, 3}


def test_the_forecast_drops_the_wing_though_money_is_short_too():
    slack = POTTERY.variant(scale={"demand.quantity": 0.5})
    assert moves(reviewed(year(revenue=70), slack)) == [["forecast", "wing", 2, 0]]


def test_a_late_site_holds_up_its_wing_whatever_the_money():
    review = reviewed(year([KILN | {"in_service": 2028}], investment=200))
    assert moves(review) == [["progress", "", 1, 2], ["progress", "wing", 2, 3]]


def test_a_better_search_is_not_taken_for_a_cause():
    """The plan of record waited for no reason, and had no proof that it should."""
    design = [{"period": k, "facility": "Kiln"} for k in (1, 2, 3)] + [WING | {"period": 3}]
    record = results_of(rollplan.plan(POTTERY, design=design))
    record = rollplan.Results({**record.summary, "bound": 330}, record.tables)
    assert moves(reviewed(year(revenue=100), plan=record)) == [["search", "wing", 3, 2]]


def test_an_overrun_is_paid_first_and_raises_the_residual_value():
    scenario = pottery(kiln={"lifetime": 6}, interest_rate=0.25)
    review = reviewed(year([KILN | {"paid": 100, "still_to_pay": 30}], revenue=100), scenario, None)
    assert (review.budget, review.ledger["capex"].tolist()) == (70, [100, 30, 80])
    assert review.ledger["residual_value"].sum() == pytest.approx(130 / 2)
    ahead = review.ledger["discounted_income"][1:].sum()
    assert review.remaining_npv == pytest.approx(ahead * 1.25)


@pytest.mark.parametrize(
    ("books", "parts"),
    [
        (year() | sold(8, revenue=72), {"volume_and_mix": -20, "price": -8}),
        (year(revenue=72) | sold(8), {"volume_and_mix": -20, "price": -8}),
        (year(revenue=75) | sold(8, price=10), {"volume_and_mix": -20, "unexplained": -5}),
        (year(revenue=72, other=3, storage=4), {"revenue": -28, "other": 3, "storage": -4}),
        (year(operating_profit=72), {"unexplained": -28}),
        (year(revenue=72) | sold(3, price=10), {"revenue": -28}),
    ],
)
def test_the_bridge_splits_only_what_the_books_allow(books, parts):
    assert rollplan.bridge(reviewed(books)).causes().to_dict() == pytest.approx(parts)


@pytest.mark.parametrize(
    ("sales", "demand"),
    # A period's weight is 0.7. Without demand, 5 of 10 planned sales halve the forecast's 20.
    [(sold(10, demand=30), 27), (sold(5), 13), ({}, 20)],
)
def test_a_forecast_learns_from_demand_or_else_from_sales(sales, demand):
    review = reviewed(year() | sales, forecast="level")
    run = rollplan.simulate(POTTERY, books=year() | sales, forecast="level")
    for plan in (review.plan, run.plans[-2]):
        assert plan.network.market.demand[1].sum() == pytest.approx(demand)


def test_next_year_the_review_is_the_plan_of_record(tmp_path):
    rollplan.save_results(reviewed(year(revenue=70)), tmp_path / "2027")
    books = year(revenue=70)
    books["ledger"].append({"period": 2028, "revenue": 90})
    review = reviewed(books, plan=tmp_path / "2027")
    assert (review.planned_npv, review.npv) == (190, 180)
    assert told(review).startswith("In 2028 operating profit was 90, 10 (10%) less than the 100")


def test_books_that_contradict_last_year_s_say_so():
    remarks = reviewed(year([], revenue=60), plan=reviewed(year(revenue=70))).summary["remarks"]
    assert "2027 was booked as 70.00, and now as 60.00" in remarks[0]
    assert "Kiln was booked as ordered in the plan of record, but these books lack it" in remarks[1]


def test_books_of_the_whole_horizon_leave_nothing_to_plan():
    books = {"ledger": [{"period": k, "revenue": 100} for k in (1, 2, 3)], "projects": [KILN]}
    review = reviewed(books)
    assert (review.npv, review.remaining_npv, review.budget) == (200, 0, None)
    assert "Kiln (wing) is dropped" in told(review)
    with pytest.raises(rollplan.InputError, match="none is left to run"):
        rollplan.simulate(POTTERY, books=books)


def test_a_least_cost_review_speaks_of_cost_and_checks_the_model():
    scenario = pottery(
        budget_rule="none",
        must_serve=True,
        demand=[{"customer": "Alby", "quantity": 10}],
        lanes=[{"origin": "Kiln", "destination": "Alby", "cost": 2}],
    )
    flows = [
        {"origin": "Kiln", "destination": to, "period": 1, "quantity": 8} for to in ("Alby", "Bray")
    ]
    review = reviewed(year(transport=19) | {"flows": flows}, scenario, None)
    assert review.model_error == 19 - 8 * 2
    assert "no lane from 'Kiln' to 'Bray'" in review.books.warnings[0]
    sentences = told(review)
    assert "operating cost was 19, 1 (5.0%) less than the 20 planned" in sentences
    assert "gives an operating cost of 16, against 19 booked" in sentences
    assert "profit" not in sentences and "NPV" not in sentences


def test_a_past_that_broke_the_rules_is_accepted_with_a_remark():
    options = [WING | {"option": name, "capacity": 5, "cost": 40} for name in ("wing", "annex")]
    facilities = [
        {"facility": name, "kind": "plant", "capacity": 10, "existing": True, "operating_cost": 1}
        for name in ("Kiln", "Old")
    ]
    scenario = pottery(options=options, facilities=facilities, investment=[50])
    projects = [option | {"committed": 2027} for option in (WING, WING | {"option": "annex"})]
    books = year([*projects, {"facility": "Old", "closed": 2027}], revenue=10, closing_debt=5)
    review = reviewed(books, scenario, None)
    assert review.npv == 10 - 80 + 2 * (200 - 1)
    remarks = " ".join(review.books.remarks)
    for broken in (
        "over the budget",
        "several options",
        "stays once built",
        "above the credit_limit",
    ):
        assert broken in remarks
    for policy in ("rolling", "none", "hindsight", "hedged"):
        assert rollplan.simulate(scenario, books=books, policy=policy).realised_npv == review.npv


def test_stock_beyond_a_warehouse_s_room_is_sold_and_not_dropped():
    shed = {"facility": "Shed", "kind": "private_warehouse", "existing": True, "capacity": 5}
    scenario = pottery(
        facilities=[{"facility": "Kiln", "kind": "plant", "opening_cost": 999}, shed],
        lanes=[{"origin": "Shed", "destination": "Alby", "cost": 0}],
    )
    books = year([], revenue=0) | {"stock": [{"warehouse": "Shed", "quantity": 32}]}
    assert reviewed(books, scenario, None).npv == pytest.approx(320)
    assert rollplan.simulate(scenario, books=books).realised_npv == pytest.approx(320)


def test_no_point_of_a_sweep_changes_the_closed_periods(tmp_path):
    options = {"settings": {"dividend_share": [0, 0.5]}, "workers": 1, "out": tmp_path}
    study = rollplan.sweep(POTTERY, books=year(revenue=100), **options)
    assert study.runs["realised_npv"].tolist() == [320, 320]  # 100 was kept, and buys the wing
    with pytest.raises(rollplan.InputError, match="other inputs"):
        rollplan.sweep(POTTERY, books=year(revenue=70), **options)


def test_a_changed_line_of_the_form_takes_effect(tmp_path):
    rollplan.save_books(PLAN, form := tmp_path / "books.yaml", through="2027")
    books = yaml.safe_load(form.read_text())
    books["ledger"][0]["materials"] = 30
    review = reviewed(books)
    assert (review.npv, review.budget, len(review.books.unexplained)) == (190, 70, 0)


def test_books_written_from_a_review_keep_what_was_booked(tmp_path):
    first = reviewed(year([KILN | {"paid": 90, "still_to_pay": 30}], revenue=70, closing_cash=99))
    for through in (1, 2):
        rollplan.save_books(first, tmp_path / f"{through}.xlsx", through=through)
        again = reviewed(tmp_path / f"{through}.xlsx")
        columns = ["capex", "closing_cash", "operating_profit"]
        assert again.ledger[columns].values.tolist() == first.ledger[columns].values.tolist()


def test_a_plan_of_another_calendar_or_currency_is_refused():
    for changes, error in (({"periods": "2028-2030"}, "has 2028"), ({"currency": "EUR"}, "EUR")):
        other = rollplan.plan(pottery(**changes), budget_cost=False)
        with pytest.raises(rollplan.InputError, match=error):
            reviewed(year(), pottery(currency="GBP"), other)


@pytest.mark.parametrize("stored", ["plan", "hedged", "run"])
def test_results_of_the_second_release_serve_as_a_plan_of_record(stored, tmp_path):
    folder = ROOT / "tests/released/second"
    scenario, results = rollplan.load(folder / "mill.yaml"), rollplan.load_results(folder / stored)
    rollplan.save_books(results, tmp_path / "books", through=1)
    review = rollplan.review(scenario, tmp_path / "books", plan=folder / stored)
    assert review.planned_npv == results.summary.get("npv", results.summary.get("planned_npv"))
    assert review.ledger["closing_cash"][0] == pytest.approx(results.ledger["closing_cash"][0])
    assert "as planned" in told(review)


def test_the_page_runs_as_written_and_tells_the_truth(tmp_path, monkeypatch, capsys):
    text = (ROOT / "docs/a-year-later.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^rollplan (?!compare)(.*)", text, re.MULTILINE):
        assert cli.run(shlex.split(command)) == 0, command
    printed = capsys.readouterr().out
    answers = re.search(r"\| Question.*?\n\n", text, re.DOTALL)[0]
    for figure in re.findall(r"\b(\d+)k", answers):
        assert re.search(rf"\b{figure}(\.\d)?k", printed), figure
    assert moves(rollplan.load_results("review-2027")) == [
        ["money", "", 5, 0],
        ["money", "third kettle", 2, 3],
    ]
    least = yaml.safe_load(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    assert rollplan.load_books(least, rollplan.load("jam")).closed_through == 1
