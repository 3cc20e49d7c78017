"""Each rule of a factory on the jar maker, who sells 20 jars a period at 10. Worked by hand."""

import pytest

import rollplan
from rollplan.errors import NoPlanError
from rollplan.reporting.kinds import page
from rollplan.reporting.results import results_of
from tests.planning.jars import jars

AMPLE = {"capacity": 100}
JAR, LID = {"product": "Jar", "kind": "finished", "price": 10}, {"product": "Lid"}
TO_ALBY = {"origin": "Kiln", "destination": "Alby", "cost": 0}
OVEN = {"plant": "Kiln", "resource": "oven", "capacity": 24}
FIRING = [{"product": "Jar", "resource": "oven", "time": 2}]


def with_lids(**rest):
    """A jar takes two lids, which cost 1 in the kiln and nothing in the press."""
    data = {
        "products": [JAR, LID | {"kind": "intermediate"}],
        "bom": [{"product": "Jar", "material": "Lid", "quantity": 2}],
        "production": [
            {"plant": "Kiln", "product": "Jar", "cost": 0},
            {"plant": "Kiln", "product": "Lid", "cost": 1},
            {"plant": "Press", "product": "Lid", "cost": 0},
        ],
        "more_sites": [{"facility": "Press", "kind": "plant", "capacity": 16, "existing": True}],
        "lanes": [TO_ALBY, {"origin": "Press", "destination": "Kiln", "cost": 0.25}],
    }
    return jars(1, **data | rest)


def test_parts_come_from_the_cheapest_plant_that_has_time(best):
    # 8 jars with pressed lids take 8 of the kiln's 20. The other 12 make 4 jars with their lids.
    plan = best(with_lids(kiln={"capacity": 20}), 120 - 16 * 0.25 - 8)
    made = plan.output.groupby(["plant", "product"])["quantity"].sum()
    assert made.to_dict() == pytest.approx(
        {("Kiln", "Jar"): 12, ("Kiln", "Lid"): 8, ("Press", "Lid"): 16}
    )


@pytest.mark.parametrize(("cost", "npv"), [(3, 150 - 18), (6, 120)])
def test_overtime_is_worked_only_if_it_pays(best, cost, npv):
    oven = OVEN | {"overtime": 6, "overtime_cost": cost}
    best(jars(1, AMPLE, resources=[oven], routings=FIRING), npv)


def test_an_option_enlarges_its_resource(best):
    second = {
        "facility": "Kiln",
        "option": "oven 2",
        "resource": "oven",
        "capacity": 10,
        "cost": 20,
    }
    best(jars(1, AMPLE, resources=[OVEN], routings=FIRING, options=[second], investment=[20]), 150)


@pytest.mark.parametrize(
    ("rule", "npv"),
    [
        ({}, 200 - 10),  # all of period 1's output waits
        ({"max_stock": 4}, 140 - 4),
        ({"final_stock": 3}, 170 - 13),
        ({"cover_days": 365 / 4}, 160 - 14),  # 16 are sold, and 4 stay behind
    ],
)
def test_stock_at_the_plant(best, rule, npv):
    best(jars(demand=[0, 30], storage=[{"facility": "Kiln", "cost": 1} | rule]), npv)


def test_hired_space_that_keeps_cover_is_kept(best):
    # A tenth of what is shipped stays for good, so the shed is paid for in the empty period too.
    shed = {"facility": "Shed", "kind": "public_warehouse", "operating_cost": 5}
    lanes = [TO_ALBY | {"destination": "Shed"}, TO_ALBY | {"origin": "Shed"}]
    storage = [{"warehouse": "Shed", "cover_days": 36.5}]
    best(jars(kiln=AMPLE, demand=[20, 0], more_sites=[shed], lanes=lanes, storage=storage), 190)


def test_a_contract_is_served_at_a_loss(best):
    demand = [
        {"customer": "Alby", "quantity": 20},
        {"customer": "Brill", "quantity": 9, "min_quantity": 4, "price": 1},
    ]
    data = jars(1).tables | {"periods": 1, "demand": demand}
    data["customers"] = [{"customer": name} for name in ("Alby", "Brill")]
    data["lanes"] = [TO_ALBY, TO_ALBY | {"destination": "Brill", "cost": 2}]
    best(rollplan.from_data(data), 60 - 4)


@pytest.mark.parametrize(("reached", "npv"), [(15, 200 - 60), (25, 200 - 100)])
def test_a_price_break_holds_for_the_whole_order(best, reached, npv):
    clay = {"supplier": "Pit", "material": "Clay"}
    supply = [clay | {"price": 5}, clay | {"price": 3, "from_quantity": reached}]
    best(jars(1, AMPLE, clay=5, supply=supply), npv)


@pytest.mark.parametrize(
    ("terms", "npv"),
    [({"fixed_cost": 30}, 70), ({"fixed_cost": 101}, 0), ({"min_quantity": 11}, 0)],
)
def test_a_lane_is_used_on_its_terms_or_not_at_all(best, terms, npv):
    best(jars(1, lanes=[TO_ALBY | terms]), npv)


def dutiable(**rest):
    duties = [
        {"origin": "Pit", "destination": "Kiln", "rate": 0.5},
        {"origin": "Kiln", "destination": "Alby", "rate": 0.25},
    ]
    products = [JAR | {"stock_value": 8}, {"product": "Clay", "kind": "raw"}]
    return jars(clay=2, duties=duties, products=products, **rest)


def test_duty_is_on_the_price_paid_or_else_on_the_stock_value(best):
    plan = best(dutiable(), 2 * (100 - 20 - 10 - 20))
    assert list(plan.ledger["duty"]) == pytest.approx([30, 30])


def test_a_tariff_arrives_as_a_surprise():
    event = {"event": "duty", "target": "Kiln", "period": 2, "factor": 0.75}
    run = rollplan.simulate(dutiable(events=[event]), gap=0)
    assert (run.planned_npv, run.realised_npv) == pytest.approx((100, 60))
    assert rollplan.bridge(run).npv["duty"] == pytest.approx(-40)
    assert "Duty alone cost 40." in " ".join(page(results_of(run)).opening)


def smoky(**rest):
    """A jar emits 2, and the kiln 4 in each period."""
    production, cap = [{"plant": "Kiln", "cost": 0, "co2": 2}], {"at_most": 34, "price": 0.5}
    footprints = [{"footprint": "co2"} | cap]
    return jars(1, {"co2": 4}, subperiods=2, production=production, footprints=footprints, **rest)


def test_a_cap_counts_the_whole_period(best):
    plan = best(smoky(), 150 - 17)
    assert results_of(plan).footprints[["total", "cost"]].iloc[0].tolist() == pytest.approx(
        [34, 17]
    )


def test_a_cap_gives_way_to_what_must_be_served_in_a_run():
    event = {"event": "demand", "period": 1, "factor": 2}
    run = rollplan.simulate(smoky(demand=[5], must_serve=True, events=[event]), gap=0)
    assert run.realised_npv == pytest.approx(200 - 22)
    assert "cap_exceeded" in set(run.events["event"])


def test_the_rule_that_leaves_no_plan_is_named():
    with pytest.raises(NoPlanError, match="co2"):
        rollplan.plan(smoky(demand=[10], must_serve=True))


def test_the_method_paper_refuses_by_name():
    with pytest.raises(rollplan.InputError, match="resources"):
        rollplan.plan(jars(resources=[OVEN], routings=FIRING), method="paper")


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        (
            {
                "bom": [
                    {"product": a, "material": b, "quantity": 1}
                    for a, b in (("Jar", "Lid"), ("Lid", "Jar"))
                ]
            },
            r"bom, row \d.*circle.*'Jar'",
        ),
        (
            {"resources": [OVEN], "routings": [FIRING[0] | {"resource": "owen"}]},
            "routings, row 1, column resource.*did you mean 'oven'",
        ),
        (
            {"duties": [{"origin": "Press", "destination": "Kiln", "rate": 0.1}]},
            "duties, row 1.*'Lid' a stock_value",
        ),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, error):
    with pytest.raises(rollplan.InputError, match=error):
        with_lids(**changes)


def test_a_machine_that_leaves_no_plan_is_named():
    with pytest.raises(NoPlanError, match="oven"):
        rollplan.plan(jars(1, AMPLE, resources=[OVEN], routings=FIRING, must_serve=True))


def test_capacity_in_units_is_that_of_the_scarcest_part():
    production = [
        {"plant": plant, "product": product, "cost": 0}
        for plant, product in (("Kiln", "Jar"), ("Press", "Lid"))
    ]
    plan = rollplan.plan(with_lids(kiln=AMPLE, production=production))
    assert list(results_of(plan).capacity["plant_capacity"]) == [16 / 2]


def test_a_duty_typed_as_a_factor_gets_a_warning():
    event = {"event": "duty", "target": "Kiln", "period": 2, "factor": "+25%"}
    assert any("sets the duty to 125%" in str(w) for w in dutiable(events=[event]).warnings)


@pytest.mark.parametrize(
    ("rule", "held"), [({"min_stock": 3}, 3), ({"final_stock": 4}, 4), ({"cover_days": 73}, 2)]
)
def test_a_location_only_network_holds_the_stock_that_its_rules_ask_for(rule, held):
    def npv(**storage):
        data = {
            "periods": 1,
            "days_per_period": 365,
            "products": [JAR],
            "facilities": [{"facility": "Depot", "kind": "public_warehouse", "capacity": 50}],
            "storage": [{"warehouse": "Depot", "cost": 1, **storage}],
            "demand": [{"customer": "Alby", "product": "Jar", "quantity": 10}],
            "lanes": [{"origin": "Depot", "destination": "Alby", "cost": 0}],
        }
        return rollplan.plan(rollplan.from_data(data), gap=0).npv

    assert (npv(), npv(**rule)) == pytest.approx((100, 100 - held))
