"""A class over HTTP: its rules, its figures, and what stays hidden."""

import csv
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

import rollplan
from rollplan.simulation.world.truth import World
from tests.web.visitors import (
    HALL,
    LINE,
    WORKS,
    Student,
    shop_data,
    shop_file,
    stalled_workers,
    words,
)


def results(host, code):
    text = host.get(f"/host/classes/{code}/results.csv").content.decode("utf-8-sig")
    return {row["name"]: row for row in csv.DictReader(io.StringIO(text))}


def test_the_results_rank_the_class_beside_the_policies(host, policies):
    code = host.start_class(shop_file(tax_rate=0.25))
    games = {"best": [[WORKS], [LINE], []], "same": [[WORKS], [LINE], []], "slow": [[WORKS]]}
    for name, turns in (games | {"hindsight!": [[WORKS], [], []], "absent": []}).items():
        student = host.student(code, name)
        for period, build in enumerate(turns, 1):
            student.play(period, *build)
    host.without(f"/host/classes/{code}/debrief", "still playing")
    rows = results(host, code)
    ranks = {name: row["rank"] for name, row in rows.items() if row["is_player"] == "True"}
    assert ranks == {"best": "1", "same": "1", "hindsight!": "3", "slow": "4", "absent": ""}
    figures = ("realised_npv", "after_tax_npv", "regret", "capex", "fill_rate")
    # Three times 80, less 50 for Works, and less a quarter of 240 in tax. 30 of 50 mugs are sold.
    assert [float(rows["hindsight!"][f]) for f in figures] == pytest.approx(
        [190, 130, 100, 50, 0.6]
    )
    assert (rows["slow"]["regret"], float(rows["slow"]["realised_npv"])) == ("", 30)
    assert rows["best"]["ordered 2"] == rows["hindsight"]["ordered 2"] == "Works (Line)"


def test_rounds_open_one_at_a_time(host):
    code = host.start_class(pace="rounds")
    ada = host.student(code, "Ada")
    assert "has not opened period 2" in words(ada.play(1, WORKS))
    assert "This round is not open" in words(ada.decide(2, LINE))
    for _ in range(2):  # a double click
        host.steer(code, "round", period=2)
    assert "has not opened period 3" in words(ada.play(2, LINE))
    host.steer(code, "round", period=3)
    host.steer(code, "end")
    assert "The class has ended" in words(ada.decide(3))
    host.steer(code, "reopen")
    assert "NPV before tax 290" in words(ada.play(3))


def test_a_refused_decision_keeps_its_ticks_and_can_be_mended(host):
    ada = host.student(host.start_class(), "Ada")
    page = ada.play(1, WORKS, HALL)
    assert "Hall costs 45, and the budget has only 0 left" in words(page)
    assert page.text.count(" checked") == 2
    assert "only a public warehouse" in words(ada.play(1, release=WORKS))
    for nonsense in (99, -1, "Works", "1e9"):
        assert "project that does not exist" in words(ada.decide(1, nonsense))
    assert [ada.decide(period).status_code for period in ("", "x", 0, 4, "9" * 5000)] == [400] * 5
    assert "Operating profit was 80, as expected" in words(ada.play(1, WORKS))


def test_a_site_is_swapped_for_another_under_a_limit(host):
    sites = [
        {"facility": "Works", "kind": "plant", "capacity": 10, "opening_cost": 50},
        {"facility": "Hall", "kind": "plant", "capacity": 1, "existing": "yes", "closing_cost": -5},
    ]
    file = shop_file(facilities=sites, site_limits=[{"sites": "plant", "at_most": 1}])
    ada = host.student(host.start_class(file), "Ada")
    assert re.findall(r'checkbox" name="(\w+)" value="(\d)', ada.joined.text) == [
        ("build", "0"),
        ("close", "1"),
    ]
    assert "Hall is sold for 5. Works is ordered for 50." in words(ada.play(1, WORKS, close=HALL))


def test_a_decision_sent_many_times_at_once_is_applied_once(host):
    code = host.start_class()
    ada = host.student(code, "Ada")
    with ThreadPoolExecutor(8) as pool:
        assert {page.status_code for page in pool.map(ada.decide, [1] * 8, [WORKS] * 8)} == {200}
    played = ada.desk().text
    assert ada.play(1, HALL).text == ada.play(3).text == played  # a stale page, and a skip
    row = results(host, code)["Ada"]
    assert (row["periods_played"], row["ordered 1"], float(row["capex"])) == ("1", "Works", 50)


def test_worlds_that_differ_only_later_give_a_student_the_same_bytes_until_then(host):
    hidden = {
        "name": "the-crash",
        "actuals": [{"customer": "Town", "product": "mug", "period": 3, "quantity": 7}],
        "events": [
            {"event": "price", "period": 3, "factor": 0.5},
            {"event": "outage", "target": "Works", "period": 3, "factor": 0.5},
        ],
    }
    hidden["actuals"][0]["subperiod"] = 1
    seen = []
    for changes, seed in (({}, 1), (hidden, 987654321)):
        code = host.start_class(shop_file(**changes), seed=seed)
        host.student(code, "Ahead").play(1, WORKS)
        ada = host.student(code, "Ada")
        pages = [ada.joined, ada.play(1, WORKS, HALL), ada.play(1, WORKS), ada.play(2, LINE)]
        pages += [ada.get(f"{ada.home}/{early}") for early in ("report", "debrief")]
        assert [page.status_code for page in pages[-2:]] == [403, 403]
        pages.append(ada.play(3))
        seen.append([p.text.replace(code, "").replace(ada.token, "") for p in pages])
    assert [one == other for one, other in zip(*seen, strict=True)] == [True] * 6 + [False]

    # Her own game is over, but others may still be playing.
    report = ada.report().text
    assert "surprises" in report.partition("<footer>")[0].lower()
    assert "987654321" not in report + ada.desk().text
    assert ada.get(f"{ada.home}/debrief").status_code == 403
    host.steer(code, "end")
    assert ada.get(f"{ada.home}/debrief").status_code == 200


def test_an_announced_event_is_shown(host):
    events = [{"event": "demand", "period": 3, "factor": 1.5, "known": "yes"}]
    ada = host.student(host.start_class(shop_file(events=events)), "Ada")
    assert "From period 3: Demand rises by 50%." in words(ada.joined)


def test_no_student_sees_or_acts_as_another(host):
    code = host.start_class()
    ada, bo = host.student(code, "Ada"), host.student(code, "Bo")
    assert bo.decide(1, HALL, token=ada.token).status_code == 403
    page = bo.play(1, HALL, player=1, nickname="Ada")
    assert "Ada" not in page.text
    assert "What happened" not in ada.desk().text

    stranger = Student(host.base_url, code)
    assert "nickname is taken" in words(stranger.join(" ＡＤＡ "))
    assert stranger.decide(1, WORKS).status_code == 403
    assert stranger.get(f"{stranger.home}/report").status_code == 403
    assert stranger.submit(f"{stranger.home}/return", key="").status_code == 400
    assert ada.submit(f"/class/{host.start_class()}/decide", period=1).status_code == 403


def test_joining_twice_gives_one_seat_and_the_teacher_can_move_or_remove_it(host):
    code = host.start_class()
    ada = host.student(code, "Ada")
    assert ada.join("Ada").status_code == ada.join("Eve").status_code == 200
    ada.play(1, WORKS)
    page = host.steer(code, "lock").text
    assert "1 player<" in page
    phone, third = Student(host.base_url, code), Student(host.base_url, code)
    assert "takes no new players" in words(phone.join("Ada 2"))

    key = re.search(r"return\?key=([\w-]+)", page)[1]
    assert "What happened in period 1" in phone.submit(f"{ada.home}/return", key=key).text
    assert "has been used" in words(third.submit(f"{ada.home}/return", key=key))
    assert ada.decide(2).status_code == 403

    host.submit(re.search(r'action="([^"]+/remove)"', page)[1])
    assert phone.decide(2).status_code == 403
    host.steer(code, "delete")
    assert phone.get(phone.home).status_code == 404


def test_names_stay_text_in_pages_and_in_the_csv(host):
    code = host.start_class(title="<i>class</i>")
    names = ["<b>x</b>", '=HYPERLINK("x")', "'); DROP TABLE x;--", "{{ 7*7 }}", "Zoë, 李"]
    for name in names:
        page = host.student(code, name).play(1)
        assert name in words(page) and "<b>" not in page.text and "<i>" not in page.text
    for path in ("", "/standings", "/debrief"):
        page = host.get(f"/host/classes/{code}{path}")
        assert all(name in words(page) for name in names)
        assert "<b>" not in page.text and "<i>" not in page.text
    assert set(results(host, code)) >= {"'" + names[1], names[0], *names[3:]}
    for bad in ("", " ", "x" * 25, "a\x00b", "\u202eAda"):
        assert "nickname of 1 to 24 letters" in words(host.student(code, bad).joined)


def test_pages_answer_while_a_period_is_being_solved(host):
    code = host.start_class()
    ada, bo = host.student(code, "Ada"), host.student(code, "Bo")
    ada.play(1, WORKS)
    with stalled_workers(os.getpid()):
        ada.decide(2, LINE)
        assert "Your decision for period 1" in bo.get(bo.home).text
        assert "1/3" in words(host.get(f"/host/classes/{code}/standings"))
        assert "Your decision is saved" in ada.get(ada.home).text
    assert "What happened in period 2" in ada.desk().text


def test_the_true_future_stays_hidden_until_it_shows(host, policies):
    data = {
        "futures": [{"future": "boom", "probability": 0.25}, {"future": "bust"}],
        "events": [{"event": "demand", "period": 3, "factor": 0.25, "future": "bust"}],
    }
    scenario = rollplan.from_data(shop_data(**data))
    seeds = {World(scenario, seed, 0).future: seed for seed in range(30)}
    seen = []
    for future in ("boom", "bust"):
        code = host.start_class(shop_file(**data), seed=seeds[future])
        ada = host.student(code, "Ada")
        pages = [ada.joined, ada.play(1, WORKS), ada.play(2), ada.play(3)]
        seen.append([p.text.replace(code, "").replace(ada.token, "") for p in pages])
    assert [one == other for one, other in zip(*seen, strict=True)] == [True] * 3 + [False]
    told = "The future “bust” has a chance of 75%. From period 3: Demand falls by 75%."
    assert told in words(pages[2])

    host.steer(code, "end")
    debrief = words(ada.without(f"{ada.home}/debrief", "still playing"))
    assert "The true future was bust" in debrief and "hedged plans for every future" in debrief
