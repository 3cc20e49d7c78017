"""The table of futures."""

import pytest

import rollplan
from rollplan.errors import InputError
from tests.futures import boom_or_flat, doubling, hit_or_fad, listed


@pytest.mark.parametrize(
    ("typed", "chances"),
    [
        ({"boom": "50%", "b": None, "c": None}, [0.5, 0.25, 0.25]),
        ({"boom": None, "b": None}, [0.5, 0.5]),
        ({"boom": 0.3333, "b": 0.3333, "c": 0.3333}, [1 / 3] * 3),
        ({"boom": 0.7, "b": 0.2, "c": 0.1, "d": None}, [0.7, 0.2, 0.1, 0]),
    ],
)
def test_empty_cells_share_what_is_left(typed, chances):
    assert list(boom_or_flat(futures=listed(**typed)).futures.values()) == pytest.approx(chances)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"futures": listed(boom=0.5, flat=0.4)}, "probability.*sum to 0.9, not to 1"),
        ({"futures": listed(boom=0.8, flat=0.4, c=None)}, "sum to 1.2, not to 1"),
        ({"futures": listed(boom=-0.1, flat=None)}, "probability"),
        ({"futures": listed(boom=0.5) * 2}, "duplicate of row"),
        (
            {"events": [doubling("bom")]},
            "events.*future.*unknown future 'bom'; did you mean 'boom'",
        ),
        ({"futures": []}, "unknown future 'boom'; list it in a table named futures"),
        ({"futures": listed(boom=None, **dict.fromkeys(map(str, range(64))))}, "the limit is 64"),
        ({"risk_aversion": 1.5}, "risk_aversion"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        boom_or_flat(**changes)


@pytest.mark.parametrize("name", ["folder", "book.xlsx", "file.yaml"])
def test_futures_survive_saving(tmp_path, name):
    scenario = hit_or_fad(risk_aversion=0.25)
    again = rollplan.load(rollplan.save(scenario, tmp_path / name))
    assert (again.futures, again.events) == (scenario.futures, scenario.events)
    assert again.fingerprint == scenario.fingerprint
