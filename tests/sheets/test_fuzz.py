"""Any input gives a number or a scenario, or else an input error.

A quick seeded sample by default. ROLLPLAN_FUZZ_SECONDS=600 runs each for that long, on new seeds.
"""

import math
import os
import time

import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from rollplan.errors import InputError
from rollplan.scenario import load
from rollplan.scenario.schema import SCHEMAS
from rollplan.scenario.settings import KEYS
from rollplan.sheets.numbers import NumberStyle
from rollplan.sheets.problems import Place, Problems
from rollplan.sheets.values import Context, Flow, ValueReader
from tests.scenario.pottery import QUARTERS, TABLES, YEARS, write
from tests.scenario.samples import rows_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SECONDS = float(os.environ.get("ROLLPLAN_FUZZ_SECONDS", 0))
FIGURES = [*"0127,.' -+%()e£$€²٣", "000", "1e17", "1e-320", "9" * 20, "inf", "nan", "1,234", "0.5"]
UNITS = ["k", "m", "USD", "/", " per ", "year", "month", "kg", "t", "km", "mile", "pence", " in "]
TIMES = [
    "2027",
    "2028",
    "FY27",
    "Q1",
    "Q4",
    "Jan",
    "Mar-28",
    "2027-13",
    "W53",
    "quarters",
    "Apr-Mar",
]
WORDS = ["Total", "n/a", "Source: a", "Kiln", "Shed", "Alby", "Jar", "plant", "yes", "To", "Unit"]
HEADERS = sorted({name for schema in SCHEMAS.values() for name in schema.columns} | {"Quarter"})
COLUMNS = [c for schema in SCHEMAS.values() for c in schema.columns.values() if c.is_number]
MORE_TABLES = {
    "demand": "customer,season,2027,2028,Total\nAlby,,1,2,3",
    "lanes": "To,Kiln,Shed\nShed,1,\nAlby,,2",
    "seasons": "season,Q1,Q2,Q3,Q4\ngifts,1,1,1,5",
    "actuals": "customer,Year,Quarter,Quantity (a year)\nAlby,2027,Q1,4",
    "events": "event,period,factor,duration\ndemand,2,+30%,1",
    "options": "facility,option,capacity (k/year),cost\nKiln,more,1,2",
    "decisions": "facility,decision,from_period\nKiln,require,2027",
    "storage": "warehouse,cost,initial_stock\nShed,1,2",
    "site_limits": "sites,at_most\nplant,1",
}


def joined(*groups, most=4):
    pieces = st.one_of(*map(st.sampled_from, groups), st.text(max_size=2))
    return st.lists(pieces, max_size=most).map("".join)


CELLS = st.one_of(
    *map(st.sampled_from, (FIGURES, TIMES, WORDS, HEADERS)),
    joined(FIGURES, UNITS, TIMES, WORDS, ['"', ";", "\n", "\t"]),
    st.builds("{} ({})".format, st.sampled_from(HEADERS + TIMES), joined(UNITS, FIGURES)),
)


def fuzz(check, strategy, quick):
    """Call `check` on inputs; it returns whether the input was accepted."""
    accepted, end = [], time.monotonic() + SECONDS
    while not accepted or time.monotonic() < end:

        @seed(time.time_ns() if SECONDS else 0)
        @settings(
            max_examples=500 if SECONDS else quick,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(strategy)
        def batch(case):
            accepted.append(check(case))

        batch()
    print(f"{len(accepted):,} inputs, of which {sum(accepted):,} were accepted")
    assert any(accepted) and not all(accepted)


def loads(folder):
    try:
        scenario = load(folder)
    except InputError as error:
        assert str(error).strip()
        return False
    assert all(isinstance(warning, str) for warning in scenario.warnings)
    assert math.isfinite(scenario.network.market.demand.sum())
    return True


def test_numbers():
    def check(case):
        column, unit, cell, mark = case
        try:
            reader = ValueReader(column, Place("a"), NumberStyle(mark), Context(Problems()), unit)
            value = reader.read(cell)
        except ValueError as error:
            assert type(error) is ValueError and "literal" not in str(error)
            return False
        value = value.amount if isinstance(value, Flow) else value
        assert value is None or math.isfinite(value) or column.takes_unlimited
        return True

    cells = joined(FIGURES, FIGURES, UNITS, TIMES, most=6) | st.floats() | st.integers()
    units = st.just("") | joined(UNITS, FIGURES)
    marks = st.sampled_from([None, ".", ","])
    fuzz(check, st.tuples(st.sampled_from(COLUMNS), units, cells, marks), 300)


def test_tables(tmp_path):
    def check(case):
        (name, text), edits, separator, encoding, calendar = case
        rows = rows_of(text)
        for action, row, position, cell in edits:
            cells = rows[row % len(rows)]
            if action == "row":
                rows.insert(row, [cell, *cells[1 : position + 1]])
            elif action == "column":
                rows = [[*other, cell if other is cells else other[-1]] for other in rows]
            else:
                cells[position % len(cells)] = cell
        file = write(tmp_path, calendar) / f"{name}.csv"
        file.write_bytes("\n".join(map(separator.join, rows)).encode(encoding, "replace"))
        try:
            return loads(tmp_path)
        finally:
            file.unlink()

    actions = st.sampled_from(["cell", "cell", "row", "column"])
    cases = st.tuples(
        st.sampled_from([*TABLES.items(), *MORE_TABLES.items()]),
        st.lists(st.tuples(actions, st.integers(0, 3), st.integers(0, 4), CELLS), max_size=4),
        st.sampled_from(",;\t"),
        st.sampled_from(["utf-8", "utf-16", "cp1252"]),
        st.sampled_from(["periods: 2", YEARS, QUARTERS, QUARTERS + "quantities_per: period"]),
    )
    fuzz(check, cases, 120)


def test_yaml(tmp_path):
    def check(lines):
        text = "\n".join(f"{key}: {value}" for key, value in ({"periods": 2} | dict(lines)).items())
        return loads(write(tmp_path, text))

    keys = st.sampled_from([*KEYS, *SCHEMAS, "tables", "scale", "uncertainty", "Tax rate (%)"])
    keys |= st.sampled_from(["periods", "subperiods", "investment", "tables"])
    inner = ["demand", "file", "sheet", "columns", "demand.csv", "demand.quantity", "<<", "."]
    syntax = [*"[]{}:,#&*!|>?-\"'\n", "&a ", "*a", "!!set ", "---\n", '"\\0"', '"\\ud800"', "~"]
    scalars = CELLS | st.sampled_from(inner) | joined(syntax, FIGURES, TIMES)
    names = st.sampled_from(inner) | st.sampled_from(HEADERS + TIMES)
    values = st.recursive(
        scalars,
        lambda items: (
            st.lists(items, max_size=3).map(lambda found: f"[{', '.join(found)}]")
            | st.lists(st.builds("{}: {}".format, names, items), max_size=3).map(
                lambda found: f"{{{', '.join(found)}}}"
            )
        ),
        max_leaves=6,
    )
    fuzz(check, st.lists(st.tuples(keys, values), max_size=2), 120)
