"""Each example teaches what its note says, and the manual's examples load."""

import re
from pathlib import Path

import openpyxl
import pytest
import yaml

import rollplan
from rollplan.examples.shipped import example_path
from rollplan.planning import Limits, plan_horizon
from rollplan.scenario import from_data, load
from rollplan.scenario.glossary import glossary
from rollplan.scenario.settings import KEYS, SETTINGS
from rollplan.simulation import simulate

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "scenario-format.md").read_text(encoding="utf-8")


def plant_periods(plan):
    sites = plan.projects[plan.projects["option"] == ""]
    return sites.loc[sites["facility"].str.contains("plant"), "committed"].tolist()


def test_the_starter_fits_a_screen_and_its_budget_delays_the_second_plant():
    starter = load(example_path("starter"))
    assert max(map(len, starter.tables.values())) <= 35
    free = starter.variant(settings={"budget_rule": "none"})
    assert plant_periods(plan_horizon(free.network, limits=Limits(gap=0.005)))[:2] == [1, 1]
    run = simulate(starter)
    assert plant_periods(run.plans[0])[:2] == [1, 3]
    assert plant_periods(run.realised)[:2] == [1, 4]


def test_after_the_bust_only_the_static_firm_builds_a_third_plant():
    bust = load(example_path("demand-bust"))
    rolling, static = (simulate(bust, policy=policy) for policy in ("rolling", "static"))
    assert (len(plant_periods(rolling.realised)), len(plant_periods(static.realised))) == (2, 3)
    assert static.realised_npv < rolling.realised_npv < rolling.planned_npv


def test_the_outage_has_a_tail_and_a_warning_shortens_it():
    path = example_path("supplier-outage")
    surprised = simulate(load(path))
    shortfall = (
        surprised.plans[0].books.operating_profit - surprised.realised.books.operating_profit
    )
    assert shortfall[1] > 1e6 and shortfall[2] > 1e6
    events = load(path).tables["events"].assign(known=True)
    warned = simulate(from_data({"extends": str(path), "events": events}))
    assert warned.realised_npv > surprised.realised_npv
    assert plant_periods(surprised.realised)[1] == 4
    assert plant_periods(warned.realised)[1] == 2


def test_the_plant_waits_until_the_subsidy_has_lasted():
    scenario = load(example_path("wait-or-build"))
    assert plant_periods(plan_horizon(scenario.network)) == [2]
    hedged = rollplan.plan(scenario, hedge=True)
    assert hedged.projects[["future", "committed"]].to_numpy().tolist() == [["subsidy stays", 4]]
    gain = hedged.npv - hedged.futures.probability @ hedged.yardsticks.rolling
    assert gain == pytest.approx(1.5e6, abs=5e4)


def test_a_firm_that_weighs_the_tariff_builds_behind_it():
    scenario = load(example_path("before-the-tariff"))
    assert rollplan.plan(scenario).projects["facility"][0] == "Wroclaw"
    hedged = rollplan.plan(scenario, hedge=True)
    assert set(hedged.projects.query("committed == 1")["facility"]) == {"Columbus"}
    gains = [branch.npv for branch in hedged.branches] - hedged.yardsticks.rolling
    assert list(gains) == pytest.approx([-4.3e6, 6.1e6], abs=6e4)


def test_the_glossary_is_that_of_the_schema():
    assert (DOCS / "glossary.md").read_text(encoding="utf-8") == glossary() + "\n"
    assert all(f"`{key}`" in MANUAL for key in KEYS.keys() - SETTINGS.keys())


def test_your_own_data_in_ten_minutes(tmp_path):
    page = (DOCS / "your-data.md").read_text(encoding="utf-8")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in re.findall(r"^`(\w+)`:.*?```csv\n(.*?)```", page, re.DOTALL | re.MULTILINE):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "firm.xlsx")
    # Margins of 45 in the north and 49 in the south, less 75,000 a year.
    profits = [372_000 - 75_000, 441_500 - 75_000, 511_000 - 75_000]
    npv = sum(profit / 1.08**year for year, profit in enumerate(profits)) - 400_000
    assert plan_horizon(load(tmp_path / "firm.xlsx").network).npv == pytest.approx(npv)


def test_the_manual_s_whole_scenario():
    scenario = from_data(yaml.safe_load(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1]))
    # A margin of 30 − 12 − 1 − 2 = 15 on 80 + 88 + 96.8 chairs, less 3 × 50 and 1000.
    assert plan_horizon(scenario.network, method="mip").npv == pytest.approx(15 * 264.8 - 1150)


def test_the_depot_review_trades_rouen_for_toulouse():
    plan = plan_horizon(load(example_path("depot-review")).network)
    assert (plan.closings["facility"].tolist(), plan.projects["facility"].tolist()) == (
        ["Rouen depot"],
        ["Toulouse depot"],
    )
    assert ((plan.flows["origin"] == "Lyon mill") & (plan.flows["destination"] == "Lyon")).any()


def test_only_the_budget_makes_the_brewer_sell_early():
    brewer = load(example_path("sell-to-grow"))
    free = brewer.variant(settings={"budget_rule": "none"})
    plans = [plan_horizon(each.network) for each in (brewer, free)]
    assert [plan.closings["period"].tolist() for plan in plans] == [[1], [6]]
    assert [plan.projects["committed"][0] for plan in plans] == [2, 1]


def test_the_smallest_network_of_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "networks.md").read_text(encoding="utf-8")
    scenario = from_data(yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]))
    # Both depots: 50, and Hull for 10, half of York from North for 10 and half from South for 20.
    assert plan_horizon(scenario.network).npv == pytest.approx(-90)
