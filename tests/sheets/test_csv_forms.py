"""CSV files as other programs write them give the clean result, or a message."""

import csv
import io
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.scenario import load
from rollplan.sheets.numbers import NumberStyle, marks_shown, parse_number
from tests.scenario.samples import TEXTS, assert_clean, errors_of, rows_of, write_folder


def rewritten(text, separator=",", number=str, header=str, **dialect):
    head, *rows = rows_of(text)
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, **dialect)
    writer.writerow(map(header, head))
    for row in rows:
        writer.writerow(
            number(c) if re.fullmatch(r"-?[\d.]+", c) and c != "007" else c for c in row
        )
    return out.getvalue()


def grouped(gap, mark):
    return lambda cell: f"{float(cell):,}".removesuffix(".0").translate({44: gap, 46: mark})


FORMS = {
    "semicolons": lambda text: rewritten(text, ";"),
    "tabs": lambda text: rewritten(text, "\t"),
    "declared separator": lambda text: "sep=;\r\n" + rewritten(text, ";"),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda text: rewritten(text, ";", grouped("", ",")),
    "quoted decimal commas": lambda text: rewritten(text, ",", grouped("", ",")),
    "German": lambda text: rewritten(text, ";", grouped(".", ",")),
    "French": lambda text: rewritten(text, ";", grouped("\u202f", ",")),
    "Swiss": lambda text: rewritten(text, ";", grouped("’", ".")),
    "English": lambda text: rewritten(text, ",", grouped(",", ".")),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "title": lambda text: "Network review, draft 2\nCost\n\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n") + "\n \n",
    "trailing columns": lambda text: text.replace("\n", ",,\n") + ",,",
    "spaces": lambda text: text.replace(",", " , "),
    "headers": lambda text: rewritten(text, header=lambda h: f" {h.replace('_', ' ').title()}"),
    "camel case": lambda text: rewritten(text, header=lambda h: h.title().replace("_", "")),
    "keywords": lambda text: text.replace("private_w", "Private W").replace("raw", "RAW"),
    "booleans": lambda text: text.replace(",yes,", ",TRUE,").replace(",no,", ",0,"),
    "American spelling": lambda text: text.replace("utilisation", "utilization"),
    "percent": lambda text: text.replace(",0.3,", ",30%,"),
    "currency": lambda text: text.replace("25000.5", '"$25,000.50"').replace("4000", "4000 USD"),
    "row numbers": lambda text: "\n".join(
        f"{n - 1 if n else ''},{line}" for n, line in enumerate(text.split("\n"))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(tmp_path, form):
    texts = {name: FORMS[form](text) for name, text in TEXTS.items()}
    assert texts != TEXTS
    assert_clean(load(write_folder(tmp_path, **texts)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_each_encoding_gives_the_clean_result(tmp_path, encoding):
    assert_clean(load(write_folder(tmp_path, encoding=encoding)))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Łódź"),
        ("cp1250", "Příbram"),
        ("cp1251", "Санкт-Петербург"),
        ("cp1254", "Eskişehir Söğüt"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_stated(tmp_path, encoding, name):
    texts = {k: v.replace("Genève", name).replace("Zürich", "Zurich") for k, v in TEXTS.items()}
    guessed = load(write_folder(tmp_path / "a", encoding=encoding, **texts))
    assert guessed.network.market.customers[1] == name
    assert any(f"read as {encoding}" in warning for warning in guessed.warnings)
    stated = load(write_folder(tmp_path / "b", {"encoding": encoding}, encoding, **texts))
    assert stated.network.market.customers[1] == name and not stated.warnings


@pytest.mark.parametrize(
    "demand",
    [
        "customer,product,1,2,3\nBern,chair,1000,1100.5,1210\nGenève,desk,40,50,60",
        "Customer;Product;Year 1;Year 2;Year 3\n"
        "Bern;chair;1.000;1.100,5;1.210\nGenève;desk;40;50;60",
        "customer,product,2031,2032,2033\nBern,chair,1000,1100.5,1210\nGenève,desk,40,50,60",
        "customer,product,P1,P2 Q1,P2 Q2,P3\nBern,chair,1000,1100.5,1100.5,1210\n"
        "Genève,desk,40,50,50,60",
        "customer,product,period,Q1,Q2\nBern,chair,1,1000,1000\nBern,chair,2,1100.5,1100.5\n"
        "Bern,chair,3,1210,1210\nGenève,desk,1,40,40\nGenève,desk,2,50,50\nGenève,desk,3,60,60",
        TEXTS["demand"] + "\nTotal,,,3460.5",
    ],
)
def test_demand_in_other_shapes(tmp_path, demand):
    assert_clean(load(write_folder(tmp_path, demand=demand)))


@pytest.mark.parametrize("corner", ["", "origin", "From \\ To", "cost"])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_lanes_as_a_matrix(tmp_path, corner, separator, mark):
    matrix = (
        f"Lane costs\n{corner},Zürich,007,NA,Bern,Genève\n"
        "NO,1,,,,\nZürich,,2.5,3,,\n007,,,,4,-\nNA,,,,5,6"
    )
    matrix = matrix.replace(",", separator).replace(".", mark)
    assert_clean(load(write_folder(tmp_path, lanes=matrix)))


def test_an_error_in_a_wide_table_names_the_cell(tmp_path):
    demand = "customer,product,Y1,Y2,Y4\nBern,chair,1,-2,3"
    errors = errors_of(write_folder(tmp_path, demand=demand))
    assert errors[0].startswith("demand.csv, row 2, column Y2: '-2' is negative")
    assert errors[1].startswith("demand.csv, row 2, column Y4: 4 is out of range")


def test_an_ambiguous_number_is_refused_until_something_settles_it(tmp_path):
    bom = "product;material;quantity\nchair;wood;2.125"
    (error,) = errors_of(write_folder(tmp_path, bom=bom))
    assert error.startswith("bom.csv, row 2, column quantity: '2.125'") and "decimal_mark" in error
    for mark, value in (("point", 2.125), ("comma", 2125)):
        assert load(tmp_path, {"decimal_mark": mark}).network.goods.bom[0, 0] == value
    for other, value in (("0.5", 2.125), ("0,5", 2125)):
        write_folder(tmp_path, bom=f"{bom}\ndesk;wood;{other}")
        assert load(tmp_path).network.goods.bom[0, 0] == value


def test_a_mark_taken_from_other_files_is_announced(tmp_path):
    scenario = load(
        write_folder(tmp_path, options='facility,option,capacity,cost\nZürich,a,1,"9,000"')
    )
    assert scenario.network.assets.cost[-1] == 9000
    assert (
        "options.csv: numbers such as '9,000' are read with a decimal point" in scenario.warnings[0]
    )


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ({"production": "plant,cost\nZürich,1,200"}, "row 2, column 3: '200' stands under no"),
        (
            {"storage": "warehouse,cost,initial_stock\nNA,1,\n007,1,200,"},
            "row 3: this row has more",
        ),
        ({"production": 'plant,cost\n"Zürich,1\n'}, "row 2: a double quote"),
        ({"production": "Zürich,1"}, "no header was found"),
        ({"production": "plant,cost,Cost\nZürich,1,2"}, "appears twice"),
        ({"production": "plant,cost\nZürich,5%"}, "is a percentage"),
        ({"production": "plant,cost\nZürich,1.2.3"}, "is not a number"),
        ({"storage": "warehouse,cost\nNA,$1\n007,€1"}, "different currencies"),
        ({"production": b"PK\x03\x04rest"}, "a workbook under another name"),
        ({"production": "plant\nZürich\n".encode() + b"Gen\xe8ve"}, "row 3: this is not utf-8"),
        ({"demand": "customer,product,2030,2031\nBern,chair,1,2"}, "do not match the 3 periods"),
        ({"options": None, "option": TEXTS["options"]}, "did you mean 'options'?"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, texts, expected):
    assert expected in errors_of(write_folder(tmp_path, **texts))[0]


def test_file_names_in_any_case_and_strangers_beside_them(tmp_path):
    folder = write_folder(tmp_path, lanes=None, Lanes=TEXTS["lanes"], lanes_old="x", budget="y")
    scenario = load(folder / "scenario.yaml")
    assert_clean(scenario)
    assert [warning.partition(":")[0] for warning in scenario.warnings] == [
        "budget.csv",
        "lanes_old.csv",
    ]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    cents=st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=4),
    places=st.integers(0, 4),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    dress=st.sampled_from(["{}", "€{}", "{} €", "$ {}"]),
)
def test_a_number_is_read_right_or_refused(cents, places, marks, dress):
    values = [n / 10**places for n in cents]
    table = dict(zip((44, 46), marks, strict=True))
    texts = [dress.format(f"{value:,.{places}f}".translate(table)) for value in values]
    shown = marks_shown(texts)
    assert shown <= {marks[1]}
    for text, value in zip(texts, values, strict=True):
        try:
            assert parse_number(text, NumberStyle(next(iter(shown), None))) == value
        except ValueError as error:
            assert not shown and "decimal_mark" in str(error)
