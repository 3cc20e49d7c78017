"""check, convert, init and generate, as a user runs them."""

import json
from itertools import pairwise

import pytest

from rollplan.cli import run
from rollplan.examples.generator import generate
from rollplan.examples.recipe import Economics, size_of
from rollplan.examples.shipped import example_names, example_path
from rollplan.scenario import load
from tests.scenario.samples import assert_clean, write_folder


def test_check_reports_size_warnings_and_errors(tmp_path, capsys):
    folder = str(write_folder(tmp_path, supply=None))
    assert run(["check", folder]) == 0
    shown = capsys.readouterr()
    assert "sample is valid, with 1 warning" in shown.out and "nobody sells" in shown.err
    assert run(["check", folder, "--json"]) == 0
    # (2 trunk + 3 delivery lanes) × 2 products × 6 subperiods
    assert json.loads(capsys.readouterr().out)["possible_flows"] == 60
    assert run(["check", folder, "--set", "tax_rate=25", "--set", "periods=2"]) == 2
    shown = capsys.readouterr()
    assert "write 0.25 or 25%" in shown.err and "demand.csv, row 4, column period" in shown.err


def test_convert_goes_through_every_form(tmp_path):
    chain = [write_folder(tmp_path / "a"), tmp_path / "b.xlsx", tmp_path / "c.yaml", tmp_path / "d"]
    for source, target in pairwise(chain):
        assert run(["convert", str(source), str(target)]) == 0
    assert_clean(load(chain[-1]))
    assert run(["convert", str(chain[0]), str(chain[1])]) == 2
    assert run(["convert", str(chain[0]), str(tmp_path / "e.csv")]) == 2


@pytest.mark.parametrize("name", example_names())
def test_init_writes_each_example_so_that_it_stands_alone(tmp_path, name, capsys):
    assert run(["init", str(tmp_path / name), "--example", name]) == 0
    copy = load(tmp_path / name)
    assert copy.fingerprint == load(example_path(name)).fingerprint and not copy.warnings
    assert "assumed" in (tmp_path / name / "README.md").read_text(encoding="utf-8")
    assert run(["init", str(tmp_path / name)]) == 2
    run(["init", "--help"])
    assert name in "".join(capsys.readouterr().out.partition("Usage")[2].split())


def test_init_writes_a_workbook_and_names_the_examples(tmp_path, capsys):
    assert run(["init", str(tmp_path / "mine.xlsx")]) == 0
    assert load(tmp_path / "mine.xlsx").fingerprint == load(example_path("starter")).fingerprint
    assert run(["init", str(tmp_path / "other"), "--example", "strater"]) == 2
    assert "regional, sell-to-grow" in capsys.readouterr().err and not (tmp_path / "other").exists()


def test_generate_matches_the_function(tmp_path):
    assert run(["generate", str(tmp_path / "a")]) == 0
    assert load(tmp_path / "a").fingerprint == generate().fingerprint
    flags = ["--size", "P2", "--seed", "5", "--subperiods", "2", "--min-order", "0.6"]
    assert run(["generate", str(tmp_path / "b.yaml"), *flags]) == 0
    expected = generate(size_of("P2", subperiods=2), 5, Economics(min_order=0.6))
    assert load(tmp_path / "b.yaml").fingerprint == expected.fingerprint
