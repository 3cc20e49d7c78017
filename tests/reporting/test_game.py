"""What a player is shown, against figures worked out by hand."""

from itertools import combinations

import pytest

import rollplan
from rollplan.examples.shipped import example_names
from rollplan.reporting.game import tables
from rollplan.reporting.game.announcements import announcements
from rollplan.reporting.game.briefing import briefing_of
from rollplan.reporting.game.layout import layout_of
from rollplan.reporting.game.outcome import outcome_of
from rollplan.simulation.game import run_so_far
from tests.simulation.cases import near, shop, with_clay


def test_a_briefing_has_margins_and_what_each_project_adds():
    game = rollplan.Game(with_clay(subperiods=2, line={"lead_time": 1}))
    game.play(["Works"])
    brief = briefing_of(game.epoch)
    # Quantities are for each of two subperiods. A mug sells for 10, and its clay costs 2.
    assert [(row.demand, row.peak, row.can_make) for row in brief.forecast] == [(40, 20, 20)] * 2
    assert tables.margin_table(brief, "Product", brief.products).rows == [
        ("mug", "40", "10", "2", "8")
    ]
    assert tables.offer_table(brief).rows == [("Pit", "clay", "2", "40")]
    line = brief.projects[2]
    assert (line.action, line.cost, line.adds, line.lead_time) == ("build", 60, 20, 1)
    assert (line.unit_margin, line.nearest, brief.budget) == (near(8), "Town", near(160))


def test_an_outcome_sets_the_period_beside_its_plan():
    game = rollplan.Game(shop(actual={1: 4}, interest_rate=0.25))
    brief = briefing_of(game.epoch)
    game.play(["Works"])
    outcome = outcome_of(run_so_far(game), 1)
    # 10 mugs at a margin of 8 were expected, and 4 were wanted.
    assert tables.verdict(brief, outcome) == [
        "Operating profit was 32, 48 less than expected.",
        "Demand was 60% below the forecast, and you served 100% of it.",
    ]
    assert (outcome.score.npv, outcome.score.ordered) == (near(32 - 50), ["Works"])
    game.play()
    game.play()
    assert outcome_of(game.run, 1) == outcome
    assert outcome_of(game.run, 3).score.npv == pytest.approx(game.run.realised_npv)


@pytest.mark.parametrize("name", example_names())
def test_every_example_fits_its_picture_with_no_site_hidden(name):
    layout = layout_of(rollplan.load_example(name).network)
    assert all(0 < p.x < layout.width and 0 < p.y < layout.height for p in layout.places)
    sites = [place for place in layout.places if place.role in ("plant", "warehouse")]
    assert all(max(abs(a.x - b.x), abs(a.y - b.y)) > 2.8 for a, b in combinations(sites, 2))
    assert all(site.label for site in sites)


def test_only_known_events_are_announced_and_only_until_they_are_over():
    events = [
        {"event": "price", "period": 1, "duration": 3, "factor": 0.9, "known": "yes"},
        {"event": "delay", "target": "Works", "period": 3, "factor": 1, "known": "yes"},
        {"event": "demand", "period": 3, "factor": 0.1},
    ]
    game = rollplan.Game(shop(subperiods=2, events=events))
    delay = "From period 3: Work on Works takes 1 period(s) longer."
    game.play()
    assert announcements(game) == [
        "Since period 1, until period 2, subperiod 1: The price falls by 10%.",
        delay,
    ]
    game.play()
    assert announcements(game) == [delay]


def test_a_sale_is_told_as_what_joins_the_budget_and_never_as_an_operating_cost():
    game = rollplan.Game(rollplan.load_example("sell-to-grow"))
    brief = briefing_of(game.epoch)
    (vaults,) = (project for project in brief.projects if project.action == "close")
    # 1.8 million, less 25% tax and then 20% dividends.
    assert tables.closing_effect(brief, vaults).startswith("1.08M joins your budget in period 2")
    game.play(["Luton shed"], close=["London vaults"])
    rows = {
        row[0]: row[2] for row in tables.outcome_table(brief, outcome_of(run_so_far(game), 1)).rows
    }
    assert rows["Sites sold"] == "1.80M"
    assert not rows["Operating costs"].startswith("-")


def test_credit_a_reserve_and_residual_value_are_told():
    works = {"lifetime": 6}
    game = rollplan.Game(
        shop(works=works, investment=[30], credit_limit=40, cash_reserve=10, credit_rate=0.1)
    )
    brief = briefing_of(game.epoch)
    assert tables.credit_terms(brief) == (
        "Cash repays any debt first, and then you can spend 20 of your own. "
        "Any more is borrowed, up to your credit limit of 40. A reserve of 10 must stay in cash."
    )
    assert ("residual value counts" in brief.goal, brief.projects[0].residual_value) == (True, 25)
    for build in (["Works"], [], []):
        game.play(build)
    first, last = (" ".join(tables.verdict(brief, outcome_of(game.run, k))) for k in (1, 3))
    assert "You borrowed 30. Interest cost 3." in first
    assert "A residual value of 25 counts in your score" in last


def test_a_closing_says_which_residual_value_it_gives_up():
    game = rollplan.Game(shop(works={"lifetime": 6, "closing_cost": 0}))
    game.play(["Works"])
    brief = briefing_of(game.epoch)
    (works,) = (project for project in brief.projects if project.action == "close")
    # It cost 50, and has 3 of its 6 periods left at the end.
    assert tables.closing_effect(brief, works) == "you lose its residual value of 25"


def test_what_can_be_sold_is_not_what_can_be_made():
    # Works can make 10, but Store passes only 4.
    game = rollplan.Game(shop(works={"existing": True}, store={"throughput": 4}))
    assert "you would sell 4 of the 10 units" in tables.outlook(briefing_of(game.epoch))


def test_the_forecast_is_that_of_the_only_future_left():
    futures = [{"future": "boom"}, {"future": "bust"}]
    events = [
        {"event": "demand", "period": 1, "duration": 1, "factor": 0.9, "future": "bust"},
        {"event": "demand", "period": 2, "factor": 0.25, "future": "bust"},
    ]
    scenario = shop(futures=futures, events=events)
    game = next(
        g
        for n in range(20)
        if (g := rollplan.Game(scenario, seed=n))._simulation._world.future == "bust"
    )
    game.play(["Works"])
    epoch = game.epoch
    assert [row.demand for row in briefing_of(epoch).forecast] == [5, 5]
    game.play()
    outcome = outcome_of(run_so_far(game), 2, epoch)
    assert (outcome.expected.demand, round(outcome.expected.profit)) == (5, 40)


def test_the_nearest_customer_is_the_one_on_the_map():
    brief = briefing_of(rollplan.Game(rollplan.load_example("regional")).epoch)
    assert next(p.nearest for p in brief.projects if p.name == "Porto plant") == "Porto"
