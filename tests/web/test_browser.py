"""A whole class and a whole study in real Chromium. ROLLPLAN_PICTURES=DIR keeps every page."""

import os
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

import rollplan
from tests.reporting.test_browser import LAPTOP, PHONE, browser  # noqa: F401
from tests.web.visitors import PATIENCE, WORKS, shop_data, shop_file

OFFLINE = "ERR_INTERNET_DISCONNECTED"
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture
def person(browser, site):  # noqa: F811
    """A browser of one's own. A console error or an outside request fails the test at its end."""
    contexts, faults = [], []

    def arrive(link, width=LAPTOP):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}))
        contexts[-1].set_default_timeout(1000 * PATIENCE)
        page, own = contexts[-1].new_page(), (site.address.own, "data:", "blob:")
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on(
            "console",
            lambda said: said.type != "error" or OFFLINE in said.text or faults.append(said.text),
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda question: question.accept(question.default_value))
        page.goto(link)
        return page

    yield arrive
    for context in contexts:
        context.close()
    assert not faults


def look(page, name):
    """At both widths nothing sticks out sideways, and every field has a label."""
    page.wait_for_load_state()
    usual = page.viewport_size
    for width in sorted((PHONE, LAPTOP), key=lambda width: width == usual["width"]):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        if folder := os.environ.get("ROLLPLAN_PICTURES"):
            page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
    unnamed = "fields => fields.filter(field => !field.labels.length && !field.ariaLabel).length"
    assert not page.eval_on_selector_all("input:not([type=hidden]), select, textarea", unnamed), (
        name
    )


def press(page, target, key="Enter"):
    """Reach it with the Tab key alone."""
    target.wait_for()
    for _ in range(80):
        if target.evaluate("element => element === document.activeElement"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {target}")


def button(page, name):
    return page.get_by_role("button", name=name)


def link(page, name):
    return page.get_by_role("link", name=name)


def test_a_teacher_and_two_students_play_a_whole_class(person, site):
    teacher = person(site.host_link)
    look(teacher, "host")
    teacher.get_by_label("Title").fill("Operations, week 6")
    teacher.get_by_label("Seed").fill("8")
    press(teacher, button(teacher, "Start the class"))
    join = teacher.locator("#join-link").inner_text()

    ada, bo = person(site.address.own), person(join, PHONE)  # Ada has only a keyboard
    look(ada, "front")
    look(bo, "join")
    ada.keyboard.type(join[-6:].lower() + "\n")
    expect(ada.get_by_label("Nickname")).to_be_focused()
    ada.keyboard.type("Ada\n")
    bo.get_by_label("Nickname").fill("<b>Bo</b>")
    button(bo, "Join").click()
    expect(teacher.locator("#players")).to_contain_text("2 players")

    # The seed money is 4.5 million. The plants cost 2.4, 2.0 and 1.7, and this depot 0.35.
    line = bo.locator("line.plant").first
    empty = float(line.get_attribute("y1"))
    for name in ("Leipzig plant", "Poznan plant", "Magdeburg depot"):
        bo.get_by_role("checkbox", name=name).check()
    expect(bo.locator("#left")).to_have_text("Over budget by 250,000 EUR")
    expect(button(bo, "Confirm")).to_be_disabled()
    bo.get_by_role("checkbox", name="Poznan plant").uncheck()
    expect(bo.locator("#left")).to_have_text("Money left: 1,750,000 EUR")
    assert float(line.get_attribute("y1")) < empty
    look(bo, "first-period")

    builds = {1: ["Poznan plant", "Brno plant", "Magdeburg depot"], 2: ["Lodz hired space"]}
    for period in range(1, 6):
        if period > 1:
            press(teacher, button(teacher, f"Open period {period}"))
        for student in (ada, bo):
            button(student, f"Confirm period {period}").wait_for()
        for name in builds.get(period, ()):
            press(ada, ada.get_by_role("checkbox", name=name), "Space")
        if period == 3:
            look(ada, "third-period")
        press(ada, button(ada, "Confirm"))
        button(bo, "Confirm").dblclick()
        for student in (ada, bo):
            expect(student.locator("#outcome")).to_contain_text(f"happened in period {period}")
        if period == 2:
            expect(bo.locator("#outcome")).to_contain_text("Demand for E-bike falls by 55%")
            look(bo, "between-rounds")

    look(ada, "finished")
    expect(teacher.locator("#controls")).to_contain_text("2 of 2 have played it")
    look(teacher, "class")
    press(teacher, link(teacher, "Standings"))
    game = rollplan.Game(rollplan.load_example("demand-bust"), seed=8)
    for period in range(1, 6):
        game.play(builds.get(period, ()))
    own_row = teacher.get_by_role("row", name="Ada")
    expect(own_row).to_contain_text(f"{game.run.realised_npv:,.0f}")
    look(teacher, "standings")

    teacher.go_back()
    press(teacher, button(teacher, "End the class"))
    link(bo, "The debrief").click()
    expect(bo.locator("#decisions")).to_contain_text("hindsight")
    expect(bo.locator("#league .total")).to_contain_text("<b>Bo</b>")
    order = [name.split()[0] for name in bo.locator("#league .policy .text").all_inner_texts()]
    assert order.index("rolling") < min(map(order.index, ("none", "myopic", "static")))  # the guide
    expect(bo.locator("main")).to_contain_text("Scenario demand-bust, seed 8")
    look(bo, "debrief")
    with teacher.expect_download() as download:
        press(teacher, link(teacher, "Results as CSV"))
    assert "Poznan plant; Brno plant" in Path(download.value.path()).read_text()

    link(ada, "The debrief").wait_for()
    press(ada, link(ada, "Your report"))
    ada.wait_for_selector("body[data-drawn]")
    assert ada.inner_text("h1") == "Ada"
    assert ada.locator("#causes .plot-container").count() == 1


def test_the_host_does_a_whole_study(person, site, tmp_path):
    rollplan.save(rollplan.from_data(shop_data()), tmp_path / "shop.xlsx")
    (tmp_path / "wrong.yaml").write_text("perods: 3\ntax_rate: lots\n")
    page = person(site.host_link)
    page.locator("#new-study [type=file]").set_input_files(tmp_path / "wrong.yaml")
    press(page, button(page, "Read the scenario"))
    expect(page.get_by_role("alert")).to_contain_text("'lots' is not a number")
    look(page, "errors")
    page.locator("#new-study [type=file]").set_input_files(tmp_path / "shop.xlsx")
    press(page, button(page, "Read the scenario"))
    expect(page.locator("main")).to_contain_text("The scenario is valid")
    study = page.url

    press(page, button(page, "Simulate"))
    link(page, "Read the report").wait_for()
    look(page, "run")
    with page.expect_download() as download:
        press(page, link(page, "Download the results"))
    assert "ledger.csv" in zipfile.ZipFile(download.value.path()).namelist()
    press(page, link(page, "Read the report"))
    page.wait_for_selector("body[data-drawn]")
    assert "290" in page.inner_text("#opening")

    page.goto(study)
    page.get_by_label("Demand noise").fill("30%")
    page.get_by_label("Worlds").fill("200")
    page.keyboard.press("Enter")
    expect(page.locator("#progress")).to_contain_text("runs done")
    look(page, "running")
    press(page, button(page, "Cancel"))
    expect(page.locator("main")).to_contain_text("This run was cancelled")

    page.goto(study)
    page.get_by_label("Demand, times").fill("0.5")
    press(page, button(page, "Simulate"))
    link(page, "Read the report").wait_for()
    press(page, link(page, "Back to the study"))
    button(page, "side by side").wait_for()
    look(page, "study")
    for box in page.locator("#runs > ul input:enabled").all():
        press(page, box, "Space")
    press(page, button(page, "side by side"))
    # Half the demand is 5 + 10 + 10 mugs, for which Works is enough: 25 × 8 − 50.
    expect(page.get_by_role("row", name="Realised NPV before tax")).to_have_text(
        "Realised NPV before tax290150-140"
    )
    look(page, "side-by-side")
    press(page, link(page, "with both maps"))
    page.wait_for_selector("body[data-drawn]")
    assert "B earns 140 less than A" in page.inner_text("#opening")

    page.goto(study)
    page.get_by_label("Projects").fill("Hal")
    button(page, "Explain").click()
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'Hall'")
    page.get_by_label("Projects").fill("Hall")
    button(page, "Explain").dblclick()
    expect(page.locator("main")).to_contain_text("Hall does not pay")
    look(page, "explanation")
    page.go_back()
    page.get_by_label("Down and up by").fill("20%")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("by +10 at -20%, and by -290 at +20%")  # Works
    page.reload()
    look(page, "tornado")


def seated(person, host, example=None, file=None, **fields):
    code = host.submit("/host/classes", file, example=example, seed=1, **fields).url.path[-6:]
    page = person(f"{host.base_url}/class/{code}", PHONE)
    page.get_by_label("Nickname").fill("Ada")
    button(page, "Join").click()
    page.locator("#decision").wait_for()
    return page, code


def tick(page, *names):
    for name in names:
        page.get_by_role("checkbox", name=name).first.check()


def test_ticks_outlast_a_reload_and_a_lost_network_but_never_their_period(person, host):
    page, _ = seated(person, host, "demand-bust")
    tick(page, "Poznan plant", "Brno plant")
    expect(page.locator("#caution")).to_have_text(
        "With no warehouse, your plants can sell nothing."
    )
    tick(page, "Magdeburg depot")
    expect(page.locator("#caution")).to_be_empty()
    page.reload()
    expect(page.locator("#decision :checked")).to_have_count(3)

    page.context.set_offline(True)
    button(page, "Confirm").click()
    expect(page.locator("#unsent")).to_be_visible()
    page.context.set_offline(False)
    button(page, "Confirm").click()
    expect(page.locator("#outcome")).to_contain_text("Brno plant is ordered")
    page.go_back()
    button(page, "Confirm period 2").wait_for()
    expect(page.locator("#decision :checked")).to_have_count(0)


def test_the_till_tells_of_borrowing_and_closing(person, host):
    page, _ = seated(person, host, "depot-review")
    tick(page, "Close Rouen depot")
    expect(page.locator("#left")).to_have_text("You spend 150,000 EUR")
    look(page, "closing")

    page, _ = seated(person, host, "regional")
    tick(page, "Porto plant", "Lisbon depot")  # 13.4 million, with 10 in hand and 1 in reserve
    expect(page.locator("#effects")).to_have_text("Your debt will be 4,400,000 EUR.")
    label = page.locator(".map text.warehouse")
    assert label.count() == 10
    assert label.first.evaluate("text => 12 * text.getScreenCTM().a") > 10.5
    button(page, "Confirm").click()
    expect(page.locator("#outcome")).to_contain_text("You borrowed 4.40M")
    expect(page.locator(".cards")).to_contain_text("Debt4.40M")
    look(page, "borrowed")


@pytest.mark.parametrize("size", [30, 40])
def test_a_double_click_opens_one_round_and_the_class_fits_the_projector(person, host, site, size):
    code = host.start_class(shop_file(periods=5), pace="rounds")
    students = [host.student(code, f"Student number {n}") for n in range(size)]
    students[0].play(1, WORKS)
    teacher = person(site.host_link)
    teacher.goto(f"{site.address.own}/host/classes/{code}/standings")
    teacher.set_viewport_size({"width": 1280, "height": 720})
    rows = teacher.locator("tbody tr")
    assert rows.count() == size
    assert rows.evaluate_all("rows => rows.every(row => row.getBoundingClientRect().bottom < 720)")
    if folder := os.environ.get("ROLLPLAN_PICTURES"):
        teacher.screenshot(path=Path(folder) / f"projector-{size}.png")

    button(teacher, "Open period 2").click()
    button(teacher, "Open period 3").hover()
    teacher.mouse.down(click_count=2)  # the second of the two, which lands on the new page
    teacher.mouse.up(click_count=2)
    button(teacher, "Undo: close period 2").click()
    expect(teacher.get_by_role("status").last).to_contain_text("Period 1 is open")

    teacher.goto(f"{site.address.own}/host/classes/{code}/debrief")
    expect(teacher.locator("#league tbody tr")).to_have_count(size)
    students[1].play(1, WORKS)
    expect(teacher.locator("#league")).to_contain_text("number 1 1 of 5")

    teacher.goto(f"{site.address.own}/host/classes/{code}")
    button(teacher, "Rename").first.click()
    expect(teacher.locator("#players")).to_contain_text("Player ")
    button(teacher, "Delete this class").dblclick()
    expect(teacher.locator("h1")).to_have_text("Classes and studies")


def test_back_from_a_run_keeps_every_setting_and_the_list_follows_the_run(person, host, site):
    page = person(site.host_link)
    page.goto(site.address.own + host.start_study())
    page.get_by_label("Seed money").fill("1,000")
    page.get_by_label("Seed", exact=True).fill("7")
    button(page, "Simulate").click()
    expect(page.locator(".lead").first).to_contain_text("Seed money 1,000")
    page.go_back()
    expect(page.locator("#own-runs .chip")).to_have_text("done")
    expect(page.get_by_label("Seed money")).to_have_value("1,000")
    expect(page.get_by_label("Seed", exact=True)).to_have_value("7")
