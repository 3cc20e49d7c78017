"""What a player is shown, against figures worked out by hand."""

from itertools import combinations

import pytest

import rollplan
from rollplan.examples.shipped import example_names
from rollplan.reporting.game import tables
from rollplan.reporting.game.briefing import briefing_of
from rollplan.reporting.game.layout import layout_of
from rollplan.reporting.game.outcome import outcome_of
from rollplan.simulation.game import announcements, run_so_far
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
