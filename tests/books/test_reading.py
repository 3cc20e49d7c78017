"""Books as accountants keep them give the same ledger, and bad ones every error at once."""

import pandas as pd
import pytest

import rollplan
from tests.books.pottery import KILN, WING, pottery, sold, year

POTTERY = pottery(tax_rate=0.2)
ACCOUNTS = "account,line\nClay,materials\nGlaze,materials\nGross margin (%),ignore\n"


def read(tmp_path, ledger, scenario=POTTERY):
    for name, text in (("ledger", ledger), ("accounts", ACCOUNTS)):
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    return rollplan.load_books(tmp_path, scenario)


def errors_of(books, scenario=POTTERY):
    with pytest.raises(rollplan.InputError) as refusal:
        rollplan.load_books(books, scenario)
    return str(refusal.value)


@pytest.mark.parametrize(
    "ledger",
    [
        "period,revenue,materials\n2027,9000,2000",
        "Year,Turnover,Clay,Glaze\nFY27,9000,-1500,-500\nTotal,9000,-1500,-500",
        "period,revenue (£k),Clay (£k)\n2027,9,2",
        "period,revenue,materials\n,£000,£000\n2027,9,2",
        "account,period,amount\nSales,2027,9000\nClay,2027,2000",
        "Accounts;\n;2027\nSales;9.000,00\nClay;(1.500,00)\nGlaze;500,00-",
        "£000,2027\nSales,9\nCosts,\nClay,2\nGross margin (%),78%",
        "All in £ thousands\nCode,Account,2026,Actual 2027,Budget 2027,2028F\n40,Sales,7,9,11,12\n50,Clay,1,2,3,4",  # noqa: E501
        'line,2027\n,£\nrevenue,"£9,000"\nClay,"£(2,000)"',
        "2027,Account\n9000,Sales\n2000,Clay",
        "line,2027\nClay,1500\nGlaze,500\nMaterials,2000\nrevenue,9000",
        ",Actual,Budget\n,2027,2028\nSales,9000,1\nClay,2000,1",
        ",2027,,\n,Actual,Budget,Variance\nSales,9000,1,8999\nClay,2000,1,1999",
        "Accounts for 2027\n,Actual,Budget\nSales,9000,1\nClay,2000,1",
        "FY2027\n,Q1,Q2,Q3,Q4,YTD\nSales,0,0,0,9000,9000\nClay,500,500,500,500,2000",
        "£'000,31 Dec 2027,31 Dec 2026\nSales,9,8\nClay,2,1",
        ",Year ended 31 December 2027\nSales,9000\nClay,2000",
        "Account,Period,Actual,Budget\nSales,2027,9000,1\nClay,2027,2000,1",
        'line,2027 (£)\nSales,"9,000"\nClay,"2,000"',
        "period,revenue,Clay\n2027-06-30,4000,1000\n2027-12-31,5000,1000",
        ",2027 H1,2027 H2\nSales,4000,5000\nClay,1000,1000\nCash,123,5700",
        ",2027,,,\n,Q1,Q2,Q3,Q4\nSales,1000,2000,3000,3000\nClay,500,500,500,500",
        "period,quarter,revenue,Clay\n" + "".join(f"2027,Q{q},2250,500\n" for q in (1, 2, 3, 4)),
        "line,2027\nSales,9000\nClay,-1500\nGlaze,500\noperating profit,7000",
        "line,2027\nSales,9000\nClay,-2500\nGlaze,500\noperating profit,7000",
        "line,2027\nSales,9000\nClay,2500\nGlaze,-500\noperating profit,7000\ntax,1400",
    ],
)
def test_any_layout_gives_the_same_year(ledger, tmp_path):
    books = read(tmp_path, ledger)
    lines = books.ledger[["revenue", "materials", "tax", "closing_cash"]]
    assert lines.to_numpy().tolist() == [[9000, 2000, 1400, 100 + 7000 - 1400]]
    assert books.unexplained.empty


@pytest.mark.parametrize(
    ("ledger", "error"),
    [
        ("line,2028\nSales,1", "row 1, column 2028: 2028 cannot be closed before 2027"),
        ("line,2027,2028 Q1\nSales,4,1", "1 of the 4 quarters of 2028, and periods close whole"),
        (",Actual,Forecast\n,2027 H1,2027 H2\nSales,4,1", "1 of the 2 halves of 2027"),
        (",2027 H1,2027 H2\nSales,4,0\nCash,4,0", "figures for 1 of the 2 halves of 2027"),
        (",This,That\nSales,2027,2028", "no header was found above the figures"),
        ("line,Jan-27,Feb-27\nSales,4,1", "2 of the 12 months of 2027"),
        ("line,2027,2028 YTD\nSales,4,1", "column 2028 YTD: this is no period"),
        ("line,2027\nRent,4", "row 2: the account 'Rent' has no line"),
        ("period,revnue\n2027,4", "row 1, column revnue: .* did you mean 'revenue'"),
        ("line,2027\nClay,4\nGlaze,-1", "row 3, column 2027: costs have both signs"),
        ("line,2027\nSales,9\nClay,4\nGlaze,-1\noperating profit,1", "costs have both signs"),
        ("line,2027\nSales,9\nClay,-4\ntax,1", "tax has the other sign than the costs"),
        ("line,2027\nSales,-9", "revenue is negative"),
        ("period,revenue\n2027,1\n2027,2", "row 3, column revenue: 'revenue' is given twice"),
        ("period,revenue\n2027,1,200", "'200' stands under no header"),
        ("line,2027,2028,2029,2030\nSales,1,1,1,1", "the scenario ends with 2029"),
        ("Sales,9000\nClay,20", "no header was found"),
    ],
)
def test_a_bad_ledger_is_refused_with_its_cell(ledger, error, tmp_path):
    with pytest.raises(rollplan.InputError, match=error):
        read(tmp_path, ledger)


def test_every_error_comes_at_once():
    books = year([{"facility": "Klin"}, WING, KILN | {"closed": 2029}], revenue="lots")
    books["sales"] = [{"customer": "Albi", "period": 2028, "quantity": 1}]
    told = errors_of(books)
    for error in (
        "table ledger, row 1, column revenue: 'lots' is not a number",
        "'Klin' is not in the facilities table; did you mean 'Kiln'?",
        "row 3, column closed: the ledger closes only through 2027",
        "'Albi' is not in the demand table; did you mean 'Alby'?",
        "table sales, row 1, column period: the ledger closes only through 2027",
    ):
        assert error in told


@pytest.mark.parametrize(
    ("books", "error"),
    [
        (year([WING | {"committed": 2027}]), "site of 'Kiln (wing)' is neither existing nor"),
        (year([{"facility": "Kiln"}]), "the scenario starts without 'Kiln'"),
        (year([KILN, KILN]), "'Kiln' has a row already"),
        (year() | sold(8, revenue=72, price=10), "quantity × price is 80"),
        ({"projects": [KILN]}, "table ledger: this required table is missing"),
        (year() | {"tax_rate": 0.1}, "books hold only tables"),
    ],
)
def test_rows_that_make_no_sense(books, error):
    assert error in errors_of(books)


def test_sales_that_stop_inside_a_period_do_not_close_it():
    told = errors_of(year() | sold(8, subperiod="H1"), pottery(subperiods="halves"))
    assert "the sales of 2027 end with H1, and periods close whole" in told


def test_what_is_booked_holds_and_each_difference_is_named():
    lines = {"revenue": 90, "materials": 20, "operating_profit": 60, "capex": 95, "tax": 10}
    books = rollplan.load_books(year(**lines, closing_cash=70) | sold(8, price=10), POTTERY)
    # Cash by the lines: 100 − 95 + 60 − 10.
    assert books.unexplained[["line", "from_lines", "amount"]].to_numpy().tolist() == [
        ["revenue", 80, 10],
        ["capex", 100, -5],
        ["operating_profit", 70, -10],
        ["closing_cash", 55, 15],
    ]
    assert books.ledger["closing_cash"].tolist() == [70]


@pytest.mark.parametrize(
    ("lines", "debt", "cash"),
    [({}, 40, 50), ({"borrowed": 55}, 55, 65), ({"closing_debt": 0}, 0, 10)],
)
def test_debt_follows_the_credit_rule_unless_it_is_booked(lines, debt, cash):
    scenario = pottery(investment=[60], credit_limit=70, credit_rate=0.1)
    books = rollplan.load_books(year(revenue=50, **lines), scenario)
    assert books.ledger[["closing_debt", "closing_cash"]].to_numpy().tolist() == [[debt, cash]]
    assert any("give no debt" in remark for remark in books.remarks) == (not lines)


def test_invoice_lines_are_added_up_and_a_frame_will_do():
    sales = pd.DataFrame({"Customer": "Alby", "Year": 2027.0, "Qty": [5, 4, -1], "Price": 9})
    assert rollplan.load_books(year() | {"sales": sales}, POTTERY).ledger["revenue"][0] == 72


def test_any_day_falls_in_its_quarter_and_its_year():
    days = ["2027-02-14", "3 Nov 2027", "Dec-27"]
    books = year([KILN | {"committed": "2027-03-05"}])
    books["sales"] = [{"customer": "Alby", "date": day, "qty": 2, "price": 9} for day in days]
    sold = rollplan.load_books(books, pottery(subperiods="quarters"))._past.sales.sold
    assert sold.ravel().tolist() == [2, 0, 0, 4]


@pytest.mark.parametrize(
    ("books", "remark"),
    [
        (
            year([KILN | {"paid": 10}], revenue=50),
            "against the scenario's 100.00, and with nothing",
        ),
        (year(revenue=0.07), "Are both in one unit?"),
        (year(revenue=0, materials=0), "2027 has no figure but 0"),
        (year(revenue=50, materials=5, operating_profit=40), "before depreciation"),
        (year(revenue=50, materials=5, other=3), "this counts as income"),
    ],
)
def test_likely_slips_get_a_word(books, remark):
    read = rollplan.load_books(books, POTTERY)
    assert remark in " ".join(read.remarks + read.warnings)


def test_a_project_may_be_due_after_the_horizon():
    books = year([KILN | {"in_service": 2033}])
    assert rollplan.review(POTTERY, books).npv == -100
