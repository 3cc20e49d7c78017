"""The tornado, the break-even, and scaling by row."""

import pytest

import rollplan
from rollplan.errors import InputError
from rollplan.reporting.kinds import opening
from tests.networks import MILL, boxes
from tests.planning.jars import jars
from tests.web.visitors import shop_data

EXACT = {"gap": 0, "workers": 1}
SHOP = rollplan.from_data(shop_data())
TOWNS = rollplan.from_data(boxes([MILL], [("Mill", "Hull", 1), ("Mill", "York", 2)], york=10))


def figures(answer):
    return answer.sensitivity[["factor", "npv_kept", "npv_replanned"]].to_numpy().ravel().tolist()


def test_kept_projects_lose_what_a_new_plan_avoids():
    # The kiln earns 100, and its wing 100 more for 95. At 9 a jar, the wing earns only 90.
    answer = rollplan.sensitivity(jars(1, wing=95, investment=[95]), "products.price", **EXACT)
    assert figures(answer) == pytest.approx([0.9, 85, 90, 1.1, 125, 125])
    assert list(answer.sensitivity["drops"]) == ["Kiln (wing)", ""]
    assert "anew gains most with products.price -10%: about 5." in " ".join(opening(answer))


def test_a_kept_project_waits_for_its_money():
    # At 7 a mug, period 1 earns 50, so Line waits for period 3: 50 + 50 + 100 − 110.
    answer = rollplan.sensitivity(SHOP, "products.price", by="30%", **EXACT)
    assert figures(answer) == pytest.approx([0.7, 90, 100, 1.3, 440, 440])
    assert list(answer.sensitivity["put_off"]) == ["Works (Line)", ""]


def test_by_default_the_main_columns_that_have_figures():
    answer = rollplan.sensitivity(TOWNS, **EXACT)
    assert list(answer.sensitivity["input"][::2]) == ["products.price", "demand", "lanes.cost"]
    assert list(answer.sensitivity["npv_change"]) == pytest.approx([-36, 36, -32, 32, 4, -4])
    assert "Scaling products.price moves NPV before tax most: by -36 at -10%" in opening(answer)[1]


def test_a_setting_goes_by_its_other_name_too():
    answer = rollplan.sensitivity(jars(2, discount_rate=0.5), "discount_rate", by=0.5, **EXACT)
    assert list(answer.sensitivity["npv_replanned"]) == pytest.approx([180, 100 + 100 / 1.75])


def test_an_input_that_leaves_no_plan_is_named():
    answer = rollplan.sensitivity(jars(1, demand=[10], must_serve=True), "demand", **EXACT)
    assert figures(answer) == pytest.approx([0.9, 90, 90, 1.1, *[float("nan")] * 2], nan_ok=True)
    assert "No plan meets every rule with demand +10%." in opening(answer)


@pytest.mark.parametrize(
    ("target", "npv"),
    [("demand[York]", 420), ("lanes.cost[Mill, Hull]", 300), ("lanes.cost[Mill]", 280)],
)
def test_a_scale_takes_rows(target, npv):
    assert rollplan.plan(TOWNS.variant(scale={target: 2}), gap=0).npv == pytest.approx(npv)
    study = rollplan.sweep(TOWNS, scale={target: [2]}, **EXACT)
    assert study.runs["realised_npv"][0] == pytest.approx(npv)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"scale": "demand[Yrok]"}, "no row of demand names 'Yrok'; did you mean 'York'"),
        ({"scale": "lanes.cots"}, "did you mean 'lanes.cost'"),
        ({"scale": "price"}, "choose from products.price, "),
        ({"scale": "tax_rate[York]"}, "is a setting, and has no rows"),
        ({"by": 10}, "such as 10%, not by 10"),
        ({"break_even": "Mill"}, "takes one input"),
        ({"method": "paper"}, "gives no bound"),
    ],
)
def test_a_wrong_question_is_refused_before_any_search(options, error):
    with pytest.raises(InputError, match=error):
        rollplan.sensitivity(TOWNS, **options)


@pytest.mark.parametrize(
    ("cost", "money", "column", "factor", "moves"),
    [
        (80, 500, "options.cost", 1.25, "leaves"),
        (80, 88, "options.cost", 1.1, "leaves"),  # the money ends before the gain does
        (80, 500, "demand", 0.9, "leaves"),  # 8 more jars
        (130, 500, "products.price", 1.3, "enters"),
    ],
)
def test_the_break_even(cost, money, column, factor, moves):
    scenario = jars(1, wing=cost, investment=[money])
    answer = rollplan.sensitivity(scenario, column, break_even="Kiln (wing)", **EXACT)
    assert answer.summary["break_even"] == pytest.approx(factor, abs=1e-4)
    assert f"It {moves} when {column} is {factor} times what it is" in opening(answer)[1]


def test_a_choice_that_never_changes_has_no_break_even():
    scenario = jars(1, wing=130, investment=[500])
    answer = rollplan.sensitivity(scenario, "demand", break_even="Kiln (wing)", **EXACT)
    assert answer.summary["break_even"] is None and "from 0.01 to 10." in opening(answer)[1]
