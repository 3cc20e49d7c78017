"""Reports in real headless Chromium, with the network blocked."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import rollplan
from tests.futures import boom_or_flat, doubling, listed
from tests.reporting.workshop import EXACT, planned, simulated, workshop

LAPTOP, PHONE = 1280, 375
MARKUP = '<b>W</b><img src="x" onerror="window.ran=1">'
SCRIPT = "</script><script>window.ran=1</script> &amp;"
LINK = '<a href="#x">$1$</a>'
OUTCOME_CHARTS = {"profit", "budget", "cash", "timeline", "capacity", "map", "gap", "margins"}
CHARTS = {
    "plan": OUTCOME_CHARTS | {"added"},
    "simulate": OUTCOME_CHARTS | {"causes", "bridge", "bridge_margin", "bridge_latest"},
    "compare": {"distributions", "differences", "shortfall"},
    "sweep": {"sweep:tax_rate", "shortfall:tax_rate", "distributions"},
}


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("ROLLPLAN_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        reason = "no Chromium on PATH, and ROLLPLAN_CHROMIUM is not set"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a result's report. Any request or console error fails the test at its end."""
    context, faults = browser.new_context(offline=True), []

    def open_report(result, width=LAPTOP):
        rollplan.save_results(result, tmp_path)
        address, page = (tmp_path / "report.html").as_uri(), context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url))
        page.on("console", lambda said: said.type != "error" or faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address)
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
        return page

    yield open_report
    context.close()
    assert faults == []


def result_of(kind):
    if kind in ("plan", "simulate"):
        return planned() if kind == "plan" else simulated()
    scenario = workshop(uncertainty={"demand_noise": 0.3})
    settings = {"replications": 2, "workers": 1, **EXACT}
    if kind == "compare":
        return rollplan.compare(scenario, policies=["rolling", "none"], **settings)
    return rollplan.sweep(scenario, settings={"tax_rate": [0, 0.5]}, **settings)


def map_labels(page):
    return set(page.locator("#map .textpoint text").all_text_contents())


@pytest.mark.parametrize("kind", CHARTS)
def test_every_chart_is_drawn_and_fits_a_phone(visit, kind):
    page = visit(result_of(kind), PHONE)
    charts = {chart.get_attribute("id"): chart for chart in page.locator(".chart").all()}
    assert set(charts) == CHARTS[kind]
    for name, chart in charts.items():
        assert chart.locator(".cartesianlayer .trace path").count() > 0, name
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE


@pytest.mark.parametrize("located", [True, False])
def test_the_slider_moves_the_map_to_another_period(visit, located):
    def sale(period, quantity):
        return {"customer": "Town", "product": "chair", "period": period, "quantity": quantity}

    # Period 1 leaves 5 of 15 unserved; period 2 has the wing and serves all.
    page = visit(planned(located=located, demand=[sale(1, 15), sale(2, 20)]))
    legend = page.locator("#map .legend")
    assert "Customer served" in legend.text_content()
    assert map_labels(page) == {"Mill", "Works", "Depot"} | (set() if located else {"Town"})
    assert ("schematic" in page.inner_text("main")) is not located

    page.locator("#map .slider-rail-touch-rect").click(position={"x": 4, "y": 10}, force=True)
    legend.get_by_text("Under 95% served").wait_for()
    assert "Customer served" not in legend.text_content()
    assert "Period 1" in page.locator("#map .slider-container").text_content()


def test_markup_in_names_stays_text(visit):
    names = {"name": MARKUP, "currency": LINK, "plant": LINK, "depot": SCRIPT, "town": MARKUP}
    page = visit(simulated(option="<i>", credit_limit=50, **names))
    assert page.evaluate("window.ran") is None
    assert page.locator("body img, body a, body b, body i").count() == 0
    assert page.inner_text("h1") == MARKUP
    assert f"{LINK} (<i>)" in page.inner_text("main")
    assert LINK in map_labels(page)
    assert page.locator("#profit .g-ytitle").text_content() == f"Operating profit, {LINK}"

    page.locator("#map").scroll_into_view_if_needed()
    town = page.locator("#map .cartesianlayer .trace:not(:has(.textpoint)) .point").first
    town.hover(force=True)
    assert page.locator("#map .hovertext").text_content().startswith(MARKUP)


def test_the_tree_is_drawn_and_the_names_of_futures_stay_text(visit):
    tables = {
        "futures": listed(**{"<i>up</i>": 0.3, SCRIPT: 0.7}),
        "events": [doubling("<i>up</i>")],
    }
    page = visit(rollplan.plan(boom_or_flat(**tables), hedge=True), PHONE)
    labels = page.locator("#tree .textpoint text").all_text_contents()
    assert [label for label in labels if label] == ["build Works", "build Works (Line)"]
    assert "<i>up</i>" in page.locator("#tree .yaxislayer-above").text_content()
    assert page.evaluate("window.ran") is None and page.locator("body i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
