"""Nothing runs that was not chosen, and the teacher is never misled."""

import re

import pytest

from rollplan.errors import InputError
from rollplan.web.nicknames import skeleton, tidied
from tests.web.test_class import results
from tests.web.visitors import HALL, LINE, WORKS, Student, shop_file, words

FUTURES = {
    "futures": [{"future": "boom", "probability": 0.99}, {"future": "bust"}],
    "events": [{"event": "demand", "period": 3, "factor": 0.25, "future": "bust"}],
}


def test_a_second_tab_is_told_that_its_decision_came_too_late(host):
    ada = host.student(host.start_class(), "Ada")
    ada.play(1, WORKS)
    assert "You had already decided period 1" in words(ada.decide(1, HALL))
    assert "already decided" not in words(ada.decide(1, WORKS))


@pytest.mark.parametrize(("path", "form"), [("classes", "class"), ("studies", "study")])
def test_after_an_upload_s_errors_no_example_is_chosen(host, path, form):
    page = host.submit(f"/host/{path}", shop_file(perods=2), example="starter")
    chosen = re.search(rf'id="new-{form}".*?<option value="([^"]*)" selected', page.text, re.S)[1]
    assert chosen == ""
    assert "Choose an example, or a file" in words(host.submit(f"/host/{path}", example=chosen))


def test_a_class_upload_shows_its_warnings_to_the_teacher_alone(host):
    code = host.start_class(shop_file(investment=[50, 0, 0, 9]))
    assert "money after period 3 is not used" in words(host.get(f"/host/classes/{code}"))
    assert "is not used" not in words(host.student(code, "Ada").joined)


def test_a_round_can_be_taken_back(host):
    code = host.start_class(pace="rounds")
    ada = host.student(code, "Ada")
    ada.play(1, WORKS)
    assert "Nobody has played period 2 yet" in host.steer(code, "round", period=2).text
    for _ in range(2):
        host.steer(code, "undo", period=2)
    assert "This round is not open" in words(ada.decide(2, LINE))


def test_a_class_that_ends_early_is_scored_there_with_everyone_in_it(host, policies):
    code = host.start_class()
    for name, turns in {"Ada": [[WORKS], [LINE]], "Bo": [[WORKS], []], "Cy": []}.items():
        student = host.student(code, name)
        for period, build in enumerate(turns, 1):
            student.play(period, *build)
    assert "no fair contest" in host.steer(code, "end").text
    page = words(host.without(f"/host/classes/{code}/debrief", "still playing"))
    assert "scored after period 2" in page
    assert "Cy 0 of 2 played" in page
    rows = results(host, code)
    # After two periods: 80 + 160 − 110 with Line, and 80 + 80 − 50 without.
    assert [float(rows[name]["realised_npv"]) for name in ("Ada", "Bo", "rolling")] == [
        130,
        110,
        130,
    ]
    assert float(rows["Bo"]["regret"]) == 20


def test_the_csv_of_a_least_cost_class_gives_the_cost(host):
    code = host.start_class(
        shop_file(products=[{"product": "mug", "kind": "finished"}], must_serve=True)
    )
    host.student(code, "Ada").play(1, WORKS)
    row = results(host, code)["Ada"]
    assert list(row)[4] == "present_cost"
    assert (float(row["present_cost"]), float(row["realised_npv"])) == (70, -70)


def test_a_rude_nickname_goes_and_its_game_stays(host):
    code = host.start_class()
    rude = host.student(code, "Rude")
    host.student(code, "Ada")
    rude.play(1, WORKS)
    path = re.search(r'action="([^"]+/rename)"', host.get(f"/host/classes/{code}").text)[1]
    assert "Another player has that nickname" in words(host.submit(path, nickname="ada"))
    host.submit(path, nickname="Row 3")
    assert "Rude" not in rude.desk().text
    assert float(results(host, code)["Row 3"]["realised_npv"]) == 30


@pytest.mark.parametrize(
    "name",
    ["\u3164", "\u2800\u2800", "\u200d", "\u0301", "\ufe0f", "Rolling", "h\u0456ndsight", "YOU"],
)
def test_blank_names_and_those_of_policies_are_refused(name):
    with pytest.raises(InputError):
        tidied(name)


@pytest.mark.parametrize("name", ["علی\u200cرضا", "👩\u200d👩\u200d👧", "❤️", "प्रिया", "Zoë 李"])
def test_names_in_any_script_are_taken_as_typed(name):
    assert tidied(name) == name


def test_names_that_look_alike_are_one():
    assert len(set(map(skeleton, ["Ada", "\u0410da", "A da", "A\u200dda", "ＡＤＡ"]))) == 1
    assert len(set(map(skeleton, ["Ada", "Adá", "Ida", "Ada 2", "Ada 3"]))) == 5


def test_a_seat_moves_by_a_short_code_and_never_to_the_teacher(host):
    code = host.start_class()
    host.student(code, "Ada").play(1, WORKS)
    page = host.steer(code, "lock").text
    link, seat = re.search(
        r'href="([^"]+return\?key=[^"]+)">([A-Z2-9]{4}-[A-Z2-9]{4})<', page
    ).groups()
    assert "<button" not in host.get(link).text
    assert host.submit(f"/class/{code}/return", key=seat).status_code == 400

    phone = Student(host.base_url, code)
    closed = phone.open(phone.home)
    assert 'name="nickname"' not in closed.text
    assert "takes no new players" in words(closed)
    assert "the game of Ada" in words(phone.open(f"/?code={seat.lower()}"))
    assert "What happened in period 1" in phone.submit(f"{phone.home}/return", key=seat).text
    assert "and no seat" in words(Student(host.base_url, code).get(f"/?code={seat}"))


def test_classes_are_told_apart_and_deleting_one_twice_is_no_error(host):
    code = host.start_class()
    host.student(code, "Ada")
    assert f"shop · 1 player · {code}" in words(host.get("/host/"))
    assert [host.steer(code, "delete").status_code for _ in range(2)] == [200, 200]


def test_a_teacher_can_name_the_true_future(host, policies):
    code = host.start_class(shop_file(**FUTURES), future="bust")
    assert "true future was bust" in words(
        host.without(f"/host/classes/{code}/debrief", "still playing")
    )
    for fields, error in (
        ({"future": "bsut"}, "unknown future"),
        ({"future": "bust", "seed": 0}, "Seed 0 brings another"),
    ):
        assert error in words(host.submit("/host/classes", shop_file(**FUTURES), **fields))


def test_a_student_s_report_has_a_way_back_and_no_solver_s_words(host):
    ada = host.student(host.start_class(), "Ada")
    for period, build in enumerate([[WORKS], [], []], 1):
        ada.play(period, *build)
    text = ada.report().text.partition("<footer>")[0].partition("<body>")[2]
    assert f'<a href="{ada.home}">' in text
    assert not re.search(r"\b(bound|gap|epoch|solver?|search)\b", text, re.I)
