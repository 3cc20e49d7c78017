"""Forced and forbidden decisions, and pricing a given design."""

from itertools import product

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rollplan.errors import InputError
from rollplan.scenario import ScenarioError
from tests.scenario.samples import data, errors_of, sample

HEADER = "facility,option,decision,from_period,to_period\n"


def facilities(**plant):
    rows = data()["facilities"]
    return [rows[0] | plant, *rows[1:]]


def test_decisions_become_masks():
    assets = sample(decisions=HEADER + "Zürich,,require,2,\nNA,,forbid,1,2").network.assets
    assert assets.required[:, 0].tolist() == [False, True, True]
    assert assets.forbidden[:, 2].tolist() == [True, True, False]
    assert assets.required.sum() == assets.forbidden.sum() == 2


@pytest.mark.parametrize(
    ("rows", "plant", "expected"),
    [
        ("NA,,require,2,\nNA,,forbid,1,2", {}, "both required and forbidden in period 2"),
        ("Zürich,,require,1,1\nZürich,,forbid,3,", {}, "stays once built"),
        ("007,,forbid,1,1\n007,,require,3,", {}, "closes for good in period 1"),
        ("Zürich,,require,2,", {"lead_time": 2}, "makes period 3 the earliest"),
        ("Zürich,line,require,1,", {}, "an option follows its site"),
        ("Zürich,line,require,3,\nZürich,,forbid,,", {}, "cannot be in service at all"),
        ("Zürich,line,require,2,\nZürich,hall,require,2,", {}, "only one option a period"),
        ("Zürich,line,require,2,\nZürich,hall,require,3,", {"max_options": 1}, "max_options 1"),
        ("Zürich,hall,require,2,", {"max_capacity": 2000}, "a capacity of 2,100"),
        ("Zürich,lines,require,2,", {}, "did you mean 'line'?"),
        ("Zürich,,require,3,2", {}, "from_period 3 is above to_period 2"),
    ],
)
def test_impossible_decisions_are_named(rows, plant, expected):
    (error,) = errors_of(data(decisions=HEADER + rows, facilities=facilities(**plant)))
    assert "table decisions, row" in error and expected in error


WISH = st.tuples(
    st.sampled_from(["", "line", "hall"]), st.booleans(), st.integers(1, 4), st.integers(0, 3)
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    wishes=st.lists(WISH, min_size=1, max_size=3, unique_by=lambda wish: wish[:3]),
    leads=st.tuples(*[st.integers(0, 2)] * 3),
    existing=st.booleans(),
)
def test_decisions_are_refused_just_when_no_schedule_keeps_them(wishes, leads, existing):
    wishes = [(name, wanted, first, min(4, first + span)) for name, wanted, first, span in wishes]
    never = 9

    # An existing site closes, with its options, in the first period in which it is forbidden.
    end = min([first for n, want, first, _ in wishes if existing and not n and not want] + [never])

    def keeps(site, line, hall):
        ready = {"": site, "line": line, "hall": hall}
        options = [
            (at, lead) for at, lead in zip((line, hall), leads[1:], strict=True) if at < never
        ]
        return (
            (existing or site > leads[0])
            and all(at > max(lead, site) for at, lead in options)
            and (existing or all(at - lead >= site - leads[0] for at, lead in options))
            and (line != hall or line == never)
            and all(
                ready[n] <= first and last < end if want else ready[n] > last or first >= end
                for n, want, first, last in wishes
            )
        )

    periods = [1, 2, 3, 4, never]
    possible = any(keeps(*at) for at in product([0] if existing else periods, periods, periods))
    options = [
        row | {"lead_time": lead} for row, lead in zip(data()["options"], leads[1:], strict=True)
    ]
    rows = [f"Zürich,{n},{'require' if want else 'forbid'},{a},{b}" for n, want, a, b in wishes]
    try:
        sample(
            periods=4,
            facilities=facilities(lead_time=leads[0], existing=existing),
            options=options,
            decisions=HEADER + "\n".join(rows),
        )
    except ScenarioError:
        assert not possible
    else:
        assert possible


def test_with_design_forces_exactly_the_design(tmp_path):
    text = (
        "Period;Facility;Option\n1;007;\n2;007;\n3;007;\n2;Zürich;\n3;Zürich;\n3;Zürich;hall\n2;NA;"
    )
    (tmp_path / "design.csv").write_text(text, encoding="utf-16")
    frame = pd.read_csv(
        tmp_path / "design.csv", sep=";", encoding="utf-16", dtype=str, na_filter=False
    )
    for design in (tmp_path / "design.csv", frame):
        assets = sample(decisions=HEADER + "NA,,forbid,,").with_design(design).network.assets
        assert assets.required.tolist() == [[0, 1, 0, 0, 0], [1, 1, 1, 0, 0], [1, 1, 0, 0, 1]]
        assert (assets.forbidden == ~assets.required).all()


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"period": 1, "facility": "Zurich"}, "did you mean 'Zürich'"),
        ({"period": 4, "facility": "NA"}, "only 3 periods"),
        ({"period": 1, "facility": "Zürich"}, "stays once built"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(row, expected):
    standing = [{"period": period, "facility": "007"} for period in (1, 2, 3)]
    with pytest.raises(InputError, match=f"design, row 4.*{expected}"):
        sample().with_design([*standing, row])
