"""Files that were misread in silence, refused though ordinary, or met with a misleading word."""

import datetime
import tracemalloc

import openpyxl
import pandas as pd
import pytest
import yaml

import rollplan
from rollplan import cli
from rollplan.reporting import readback

KILN = {"facility": "Kiln", "kind": "plant", "capacity": 40, "existing": True}
SALE = {"customer": "Alby", "quantity": 10, "price": 10}
LANE = {"origin": "Kiln", "destination": "Alby", "cost": 0}


def data(**changes):
    base = {"periods": 1, "facilities": [KILN], "demand": [SALE], "lanes": [LANE]}
    return {key: value for key, value in (base | changes).items() if value is not None}


def jars(**changes):
    return rollplan.from_data(data(**changes))


def npv(scenario, **options):
    return pytest.approx(rollplan.plan(scenario, gap=0, budget_cost=False, **options).npv)


def errors(**changes):
    with pytest.raises(rollplan.InputError) as refusal:
        jars(**changes)
    return [str(problem) for problem in refusal.value.problems]


def remarks(scenario):
    return " ".join(readback.remarks(scenario, readback.figures(scenario.network)))


def written(tmp_path, text="", **changes):
    (tmp_path / "jars.yaml").write_text(text + "\n" + yaml.safe_dump(data(**changes)))
    return tmp_path / "jars.yaml"


@pytest.mark.parametrize(
    ("header", "cell"),
    [("time (units per hour)", 5), ("time (jars/h)", 5), ("time", "5 per hour"), ("time (h)", 0.2)],
)
def test_a_speed_is_one_over_a_time(header, cell):
    production = [{"plant": "Kiln", header: cell}]
    assert npv(jars(production=production, demand=[SALE | {"quantity": 300}])) == 40 * 5 * 10


def test_other_figures_the_wrong_way_up_get_a_word():
    hourly = jars(production=[{"plant": "Kiln", "cost (£ per hour)": 5}])
    assert "a unit has to be one hour" in hourly.warnings[0]
    products = [{"product": "Jar", "kind": "finished", "volume (units per pallet)": 50}]
    assert "give pallets per unit" in errors(products=products)[0]


@pytest.mark.parametrize(
    ("periods", "years"),
    [
        ([2030, 2035, 2040], 5),
        ("Jan-Mar", 1 / 12),
        ("Nov 2027 - Jan 2028", 1 / 12),
        ("2027-01 to 2027-03", 1 / 12),
        ("3 months", 1 / 12),
        ("2027-Q4..2028-Q2", 1 / 4),
        ([datetime.date(2027, month, 1) for month in (1, 4, 7)], 1 / 4),
        (["2027-12-31", "2028-12-31", "2029-12-31"], 1),
        (["2009-10", "2010-11", "2011-12"], 1),
    ],
)
def test_a_yearly_rate_compounds_to_the_length_of_a_period(periods, years):
    scenario = jars(periods=periods, discount_rate="10% a year")
    assert npv(scenario) == sum(100 / 1.1 ** (years * k) for k in range(3))
    plain = " ".join(jars(periods=periods, discount_rate="10%").warnings)
    assert ("a rate is for one period" in plain) == (years != 1)


def test_years_that_lie_apart_say_that_each_counts_once():
    assert "lie 5 or 10 years apart" in jars(periods=[2030, 2035, 2045]).warnings[0]


@pytest.mark.parametrize("column", ["period", "Month", "date"])
def test_any_spelling_of_a_month_names_its_period(column):
    months = ["January 2027", "2027-02", datetime.date(2027, 3, 31)]
    demand = [SALE | {column: month, "quantity": n} for n, month in enumerate(months, 1)]
    scenario = jars(periods="Jan 2027-Mar 2027", demand=demand)
    assert scenario.network.market.demand.ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "days", [("01-01", "04-01", "07-01", "10-01"), ("03-31", "06-30", "09-30", "12-31")]
)
def test_a_quarter_may_be_named_by_its_first_or_last_day(days):
    demand = [SALE | {"period": f"2027-{day}", "quantity": n} for n, day in enumerate(days, 1)]
    scenario = jars(periods=[2027], subperiods="quarters", demand=demand)
    assert scenario.network.market.demand.ravel().tolist() == [1, 2, 3, 4]
    demand[0]["period"] = "2027-02-01"
    assert "is a month" in errors(periods=[2027], subperiods="quarters", demand=demand)[0]


@pytest.mark.parametrize("column", [1, 3])
def test_a_setting_out_of_line_counts(column, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "settings"
    for row in (["Firm", "periods", 2], [None] * (column - 1) + ["discount_rate", 0.25]):
        book.active.append(row)
    for name, (row,) in list(data().items())[1:]:
        sheet = book.create_sheet(name)
        sheet.append(list(row))
        sheet.append(list(row.values()))
    book.save(tmp_path / "jars.xlsx")
    assert npv(rollplan.load(tmp_path / "jars.xlsx")) == 100 + 100 / 1.25


def test_a_design_of_another_calendar_goes_by_its_labels():
    options = [{"facility": "Kiln", "option": "wing", "capacity": 10, "cost": 80}]
    scenario = jars(
        periods="2028-2030", investment=[80], options=options, demand=[SALE | {"quantity": 50}]
    )
    rows = [(k, "Kiln", o, 2026 + k) for k in (1, 2, 3) for o in (None, "wing")[: min(k, 2)]]
    design = pd.DataFrame(rows, columns=["period", "facility", "option", "period_label"])
    assert npv(scenario, design=design) == 3 * 500 - 80
    assert rollplan.simulate(scenario, policy=design).realised_npv == pytest.approx(1420)
    with pytest.raises(rollplan.InputError, match="from 2037, are not those of the scenario"):
        scenario.with_design(design.assign(period_label=design["period_label"] + 10))


def test_a_later_first_period_says_what_moves_with_it(tmp_path):
    path = written(tmp_path, periods="2027-2029", demand=[SALE | {"growth": 1}], investment=[5])
    (warning,) = rollplan.load(path, {"periods": "2028-2029"}).warnings
    assert "now 2028, not 2027, and these count from it: growth, the list investment" in warning
    assert not rollplan.load(path, {"periods": "2027-2028"}).warnings


def test_a_comma_inside_an_amount_does_not_split_a_list(tmp_path, capsys):
    def read(text):
        return rollplan.load(written(tmp_path, text, periods=3))

    assert read("investment: [£1,200, 300]").settings.investment == (1200, 300)
    assert read("investment: [1,200, 300]\ndecimal_mark: point").settings.investment == (1200, 300)
    assert read("investment: [100,200,300]").settings.investment == (100, 200, 300)
    assert "'1,200' is read as 2 amounts" in read("investment: [1,200]").warnings[0]
    assert cli.run(["check", str(written(tmp_path)), "--set", "investment=[1,200, 300]"]) == 2
    assert "'1,200' could have a decimal mark" in capsys.readouterr().err


@pytest.mark.parametrize("empty", [None, "n/a"])
def test_an_empty_cell_among_filled_ones_is_named_first(empty):
    lanes, other = [LANE, LANE | {"destination": "Bray"}], SALE | {"customer": "Bray"}
    sites = [KILN | {"owner": "me"}]
    (first, minor) = jars(
        lanes=lanes, demand=[SALE, other | {"price": empty}], facilities=sites
    ).warnings
    assert "row 2, column price: 'Bray' has no price where others have one" in first
    assert "taken as notes" in minor
    wide = [["customer", "price", 2027, 2028, 2029], ["Alby", 10, 5, empty, 5]]
    assert (
        "row 2, column 2028: this cell has no figure"
        in jars(periods="2027-2029", demand=wide).warnings[0]
    )
    sites = [
        {"facility": n, "kind": "plant", "opening_cost": c}
        for n, c in (("Kiln", empty), ("Oven", 5))
    ]
    assert "row 1, column opening_cost: 'Kiln' has no" in jars(facilities=sites).warnings[0]


@pytest.mark.parametrize("index", ["", "Unnamed: 0"])
def test_row_numbers_are_no_column_in_any_shape(index):
    lanes = [[index, "from", "Alby", "Bray"], [4, "Kiln", 1, 2]]
    demand = [[index, "customer", "price", "Y1"], [0, "Alby", 10, 10], [2, "Bray", 10, 20]]
    assert npv(jars(lanes=lanes, demand=demand)) == 10 * 9 + 20 * 8


def test_cells_under_no_header_give_one_error():
    lanes = [["origin", "destination", "cost", None], *(["Kiln", "Alby", 0, n] for n in range(408))]
    (error,) = (error for error in errors(lanes=lanes) if "no header" in error)
    assert "as do 407 more cells" in error


def test_fill_gives_a_list_of_sites_their_kind(tmp_path):
    (tmp_path / "sites.csv").write_text("site,rent\nKiln,20\n")
    sites = {"file": "sites.csv", "columns": {"rent": "operating_cost"}}
    with pytest.raises(rollplan.InputError, match=r"give it as fill: \{kind"):
        rollplan.load(written(tmp_path, facilities=None, tables={"facilities": sites}))
    sites["fill"] = {"kind": "plant", "existing": "yes"}
    assert (
        npv(rollplan.load(written(tmp_path, facilities=None, tables={"facilities": sites}))) == 80
    )


@pytest.mark.parametrize("least", [0, 7])
def test_a_transport_problem_needs_no_site(least, tmp_path):
    # Acme's 6 go to Alby at 1. Best brings the other 4 at 3, or 7 if that is its least order.
    supply = [{"supplier": "Acme", "capacity": 6}, {"supplier": "Best", "min_order": least}]
    lanes = [LANE | {"origin": "Acme", "cost": 1}, LANE | {"origin": "Best", "cost": 3}]
    scenario = jars(facilities=None, supply=supply, lanes=lanes, uncertainty={"demand_shock": 0.1})
    best = 100 - (3 * 1 + 7 * 3 if least else 6 * 1 + 4 * 3)
    assert npv(scenario) == npv(scenario, method="mip").expected == best
    run = rollplan.simulate(scenario, policy="hedged")
    rollplan.save_results(run, tmp_path / "run")
    assert run.realised_npv > 0


def test_a_row_that_only_limits_a_lane_needs_no_cost():
    demand = [SALE | {"product": name} for name in ("Jar", "Jug")]
    lanes = [LANE | {"product": "Jar", "cost": 1}, LANE | {"product": "Jug", "cost": 3}]
    limit = LANE | {"cost": None, "capacity": 15}
    assert npv(jars(demand=demand, lanes=[*lanes, limit])) == 10 * 9 + 5 * 7
    later = limit | {"capacity": 4, "period": 2}
    assert npv(jars(periods=2, lanes=[LANE | {"cost": 1}, later])) == (10 + 4) * 9
    assert (
        "column cost: this required column is missing"
        in errors(lanes=[{"origin": "Kiln", "destination": "Alby"}])[0]
    )


@pytest.mark.parametrize("method", ["lagrangian", "mip"])
@pytest.mark.parametrize(("deliveries", "cost"), [("unlimited", 10), (1, 10 + 5 + 5)])
def test_stock_may_be_charged_only_at_the_close(deliveries, cost, method):
    shed = {"facility": "Shed", "kind": "private_warehouse", "existing": True, "capacity": 15}
    scenario = jars(
        subperiods=2,
        facilities=[KILN | {"capacity": 10}, shed],
        demand=[SALE | {"subperiod": 2, "quantity": 20}],
        lanes=[LANE | {"destination": "Shed", "deliveries": deliveries}, LANE | {"origin": "Shed"}],
        storage=[{"warehouse": "Shed", "cost": 1}],
    )
    assert npv(scenario, method=method) == 200 - cost
    assert ("unlimited deliveries" in remarks(scenario)) == (deliveries == 1)


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"dscount_rate": 0.1}, "discount_rate"),
        ({"tex_rate": 0.1}, "tax_rate"),
        ({"growth_rate": 0.1}, None),
        ({"closing_cash": 1}, None),
        ({"storage": [{"warehouse": "Shed", "average_stock": 1}]}, None),
        ({"storage": [{"warehouse": "Shed", "init_stock": 1}]}, "initial_stock"),
        ({"supply": [{"supplier": "Acme", "max_order": 1}]}, None),
        ({"facilities": [KILN | {"min_capacity": 1}]}, None),
        ({"facilities": [KILN | {"Opning cost (£k)": 1}]}, "opening_cost (£k)"),
    ],
)
def test_a_hint_never_offers_another_meaning(changes, hint):
    (error,) = (error for error in errors(**changes) if "unknown" in error)
    assert f"did you mean '{hint}'" in error if hint else "did you mean" not in error


@pytest.mark.parametrize(
    ("site", "cause"),
    [
        ({"Opening cost (€k)": "4OO"}, "'4OO' is not a number"),
        ({"lat": 99, "lon": 0}, "'99' must be at most 90"),
        ({"capacity": "lots", "min_utilisation": 0.5}, "'lots' is not a number"),
    ],
)
def test_one_bad_cell_gives_one_error(site, cause):
    customers = [{"customer": "Alby", "lat": 0, "lon": 0}]
    rates = [{"leg": "direct", "cost_per_km": 1}]
    sites = [KILN | {"lat": 0, "lon": 0} | site]
    (error,) = errors(facilities=sites, customers=customers, lane_rates=rates, lanes=None)
    assert cause in error


def test_the_read_back_says_whom_an_event_strikes_and_for_how_long():
    event = {"event": "price", "target": "Alby", "period": 1, "duration": 1, "factor": 0.5}
    assert "for 1 period, an event multiplies price of Alby by 0.5" in remarks(jars(events=[event]))
    assert "cheapest route" in remarks(jars())
    assert "cheapest route to" not in remarks(rollplan.load_example("depot-review"))


def test_cash_below_zero_is_told_first():
    scenario = jars(periods=2, facilities=[KILN | {"operating_cost": 130}])
    for result in (rollplan.plan(scenario), rollplan.simulate(scenario)):
        first = result._repr_html_().split("<p>")[2]
        assert first.startswith("Cash falls below zero, to -60 at the end of period 2")
    assert "below zero" not in rollplan.plan(jars())._repr_html_()


def test_hindsight_keeps_a_warehouse_that_cannot_be_emptied():
    scenario = jars(
        periods=2,
        facilities=[{"facility": "Shed", "kind": "public_warehouse"}],
        storage=[{"warehouse": "Shed", "initial_stock": 30}],
        decisions=[{"facility": "Shed", "decision": "forbid", "from_period": 2}],
        events=[{"event": "demand", "period": 1, "factor": 0.1}],
        demand=[SALE | {"quantity": 100}],
        lanes=[LANE | {"origin": "Shed"}],
    )
    assert rollplan.simulate(scenario, policy="hindsight").realised_npv == pytest.approx(200)


def test_too_many_flows_are_refused_before_their_memory_is_taken():
    here = {"lat": 0, "lon": 0}
    tables = {
        "facilities": [KILN | here | {"facility": f"P{n}"} for n in range(100)],
        "customers": [here | {"customer": f"C{n}"} for n in range(100)],
        "demand": [SALE | {"customer": "C0", "product": f"G{n}"} for n in range(48)],
        "lane_rates": [{"leg": "direct", "cost_per_km": 1}],
    }
    tracemalloc.start()
    (error,) = errors(periods=100, lanes=None, **tables)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "flow variables or more" in error and peak < 100e6


def test_options_under_way_keep_to_their_site_s_limits():
    wing = {"facility": "Kiln", "option": "wing", "capacity": 5, "cost": 1, "ready_from": 1}
    (error,) = errors(facilities=[KILN | {"max_capacity": 42}], options=[wing])
    assert "column ready_from: 'Kiln' would have a capacity of 45" in error


def test_plants_of_different_speeds_each_count_at_their_own():
    scenario = jars(
        facilities=[KILN, KILN | {"facility": "Oven"}],
        production=[{"plant": "Kiln", "time": 1}, {"plant": "Oven", "time": 0.2}],
        lanes=[LANE, LANE | {"origin": "Oven"}],
        demand=[SALE | {"quantity": 480}],
    )
    assert "can make 50% of the highest demand" in remarks(scenario)  # 40 + 200


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"discount_rate": "n/a"}, "discount_rate: no figure is given, so it is 0"),
        ({"production": [{"plant": "Kiln", "cost": "n/a"}]}, "cost: no figure is given"),
        ({"production": [{"plant": "Kiln", "time (units/h)": None}]}, "given, so it is 1"),
        (
            {"periods": "3 months", "facilities": [KILN | {"lifetime": 10}]},
            "lifetime: this counts periods, here of a month",
        ),
        (
            {
                "facilities": [{"facility": "Kiln", "kind": "plant", "capacity (units)": 40}],
                "production": [{"plant": "Kiln", "time (units per hour)": 5}],
            },
            "capacity: for a plant this counts hours",
        ),
    ],
)
def test_a_figure_that_stands_alone_is_not_assumed_in_silence(changes, warning):
    assert warning in " ".join(jars(**changes).warnings)


def test_a_value_one_column_over_counts_and_so_does_a_unit_in_a_rate_s_format(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "settings"
    for row in (
        ["periods", None, "2 months"],
        ["discount_rate", None, 0.2],
        ["investment", None, 5],
    ):
        book.active.append(row)
    book.active["C2"].number_format = '0%" a year"'
    for name, (row,) in list(data().items())[1:]:
        sheet = book.create_sheet(name)
        sheet.append(list(row))
        sheet.append(list(row.values()))
    book.save(tmp_path / "jars.xlsx")
    scenario = rollplan.load(tmp_path / "jars.xlsx")
    assert npv(scenario) == 100 + 100 / 1.2 ** (1 / 12)
    assert "investment: the first cell is empty, so period 1 has 0" in scenario.warnings[0]


def test_a_table_that_pandas_saved_twice_has_two_columns_of_row_numbers():
    assert npv(jars(lanes=[["", "Unnamed: 0", "from", "Alby"], [0, 4, "Kiln", 1]])) == 90


def test_a_missing_table_names_the_file_that_was_not_read(tmp_path):
    written(tmp_path, facilities=None).rename(tmp_path / "scenario.yaml")
    (tmp_path / "sites.csv").write_text("facility,kind\nKiln,plant\n")
    with pytest.raises(rollplan.InputError, match=r"is missing; sites\.csv: not read"):
        rollplan.load(tmp_path)
