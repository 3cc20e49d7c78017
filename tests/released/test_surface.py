"""A program written against any release keeps working. Never regenerate a surface.json."""

import json
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import rollplan
from tests.released import surface


@pytest.fixture(params=["surface.json", "second/surface.json"])
def released(request):
    return json.loads((Path(__file__).parent / request.param).read_text(encoding="utf-8"))


def test_every_name_is_still_exported(released):
    assert set(released["exports"]) <= set(rollplan.__all__)


def test_every_call_is_still_taken(released):
    now = surface.signatures()
    for name, before in released["signatures"].items():
        positional = [p for p in before if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(p in now[name] for p in before), name
        assert all(p in before for p in now[name] if p[2] == "required"), name


def test_every_flag_keeps_its_default(released):
    now = surface.flags()
    for command, before in released["flags"].items():
        assert before.items() <= now[command].items(), command


def test_every_attribute_remains_and_tables_only_gain_columns_at_their_end(released):
    for kind, value in surface.results().items():
        now = surface.attributes(value)
        for name, columns in released["attributes"][kind].items():
            assert now[name][: len(columns)] == columns, f"{kind}.{name}"


def test_a_policy_sees_the_same_arrays(released):
    epoch = surface.second_epoch()
    seen = SimpleNamespace(forecast=epoch.forecast, state=epoch.state, hired=epoch.hired)
    for path, before in released["arrays"].items():
        now, before = np.asarray(reduce(getattr, path.split("."), seen)), np.asarray(before)
        if before.size:  # JSON keeps neither the shape nor the type of an empty array
            assert (now.shape, now.dtype.kind) == (before.shape, before.dtype.kind), path
        wanted = before.ravel().tolist()
        assert now.ravel().tolist() == pytest.approx(wanted), path
