"""Input past a stated limit is refused before its memory is taken."""

import tracemalloc
import zipfile

import pytest

from rollplan.scenario import size_limits
from rollplan.sheets import limits
from tests.scenario.samples import data, errors_of, workbook, write_folder


def refused_cheaply(source):
    tracemalloc.start()
    try:
        errors = errors_of(source)
        assert tracemalloc.get_traced_memory()[1] < 30 * limits.MEGABYTE
    finally:
        tracemalloc.stop()
    return errors[0]


def test_file_size(tmp_path):
    with (write_folder(tmp_path) / "demand.csv").open("wb") as file:
        file.truncate(65 * limits.MEGABYTE)
    assert refused_cheaply(tmp_path) == "demand.csv: the file has 65 MB; the limit is 64 MB"


def test_rows(tmp_path):
    folder = write_folder(tmp_path, customers="customer\n" + "a\n" * (limits.TABLE_ROWS + 1))
    assert "more rows than the limit" in refused_cheaply(folder)


def test_unpacked_workbook_size(tmp_path):
    workbook().save(tmp_path / "case.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "case.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/padding.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(b" " * limits.MEGABYTE)
    assert "unpacks to 257 MB" in refused_cheaply(tmp_path / "case.xlsx")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50)), "deeper"),
        (
            "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)),
            "aliases expand past the limit",
        ),
        ("name: &loop [*loop]", "no finished anchor"),
    ],
    ids=["nesting", "nesting by aliases", "expansion", "loop"],
)
def test_yaml_nesting_and_aliases(tmp_path, text, expected):
    assert expected in refused_cheaply(write_folder(tmp_path, text))


def test_model_size():
    customers = data()["customers"] + [{"customer": n, "lat": 0, "lon": 0} for n in range(300)]
    assert "must be at most 200" in refused_cheaply(data(periods=10**9))
    cells = refused_cheaply(data(periods=200, subperiods=400, customers=customers))
    assert "the limit is 30,000,000" in cells


def test_flows_are_counted_before_lanes_are_spread_over_products(monkeypatch):
    monkeypatch.setattr(size_limits, "MODEL_VARIABLES", 70)  # 66 cells fit; 13 lanes × 6 do not
    assert "flow variables" in errors_of(data(lane_rates="leg,cost_per_km\ndelivery,1"))[0]


@pytest.mark.parametrize("table", ["\n" + "  - {customer: a}\n" * 11, f"[{'{customer: a},' * 11}]"])
def test_yaml_rows_are_counted_before_they_are_parsed(tmp_path, monkeypatch, table):
    monkeypatch.setattr(limits, "TABLE_ROWS", 10)
    unparsable = f"name: !!bad tag\ncustomers: {table}"
    assert "more rows than the limit of 10" in errors_of(write_folder(tmp_path, unparsable))[0]
