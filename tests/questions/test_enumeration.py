"""`explain` and the alternatives against the exact oracle, on seeded tiny scenarios."""

import math
from dataclasses import replace

import pytest

import rollplan
from rollplan.planning import Limits
from rollplan.questions import inquiry
from tests import oracle
from tests.oracle import projects as enumerated
from tests.random_scenarios import seeds

EXACT = {"gap": 0, "workers": 1}
MOST_SETS = 16
MAKERS = [oracle.random_network, oracle.random_firm, oracle.random_factory]


def tiny(seed):
    """One that has a plan, and a few sets of projects to choose from."""
    for attempt in range(seed, 10**8, 10**4):
        data = MAKERS[seed % len(MAKERS)](attempt)
        has_choice = 2 < len(enumerated.sets_of_projects(data)) <= MOST_SETS
        if has_choice and (best := oracle.optimum(data)) is not None:
            return data, best


def otherwise(data, row):
    """The optimum with the row's project decided the other way, or NaN."""
    is_closing = row.change == "closing"
    if row.chosen:
        name = "close " * is_closing + enumerated.name_of((row.facility, row.option))
        value = enumerated.best_without(data, name)
    else:
        value = enumerated.best_with(data, row.facility, row.option, is_closing)
    return math.nan if value is None else value


def unaided(*arguments):
    """Limits under which no MIP of the whole model finishes a search."""
    limits = Limits(*arguments)
    return replace(limits, tuning=replace(limits.tuning, instant_size=0, closer=1))


def near(value, size):
    return pytest.approx(value, abs=2e-3 + 4e-6 * abs(size), nan_ok=True)


@pytest.mark.parametrize("seed", seeds(9))
def test_each_project_decided_otherwise(seed):
    data, best = tiny(seed)
    has_budget = data.get("budget_rule") != "none"
    answer = rollplan.explain(rollplan.from_data(data), **EXACT)
    assert answer.summary[data.get("maximise", "npv")] == near(best, best) and len(answer.explain)
    for row in answer.explain.itertuples():
        assert row.npv_change == near(otherwise(data, row) - best, best), row
        assert has_budget or row.npv_change_unlimited == near(row.npv_change, best)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_range_holds_the_true_change_however_loose_the_gap(seed, monkeypatch):
    data, best = tiny(seed)
    monkeypatch.setattr(inquiry, "Limits", unaided)
    monkeypatch.setattr(inquiry, "TINY_SHARE", 1)
    answer = rollplan.explain(rollplan.from_data(data), gap=0.6, workers=1)
    for row in answer.explain.dropna(subset="npv_change").itertuples():
        change, slack = otherwise(data, row) - best, 2e-3 + 4e-6 * abs(best)
        assert row.npv_change_low - slack <= change <= row.npv_change_high + slack
        assert row.reason in ("too close to tell", "makes no difference") or change < 0


@pytest.mark.parametrize("seed", seeds(6))
def test_the_same_with_no_budget(seed):
    data, _ = tiny(seed * len(MAKERS))
    data = {k: v for k, v in data.items() if not k.startswith(("credit", "cash_", "loans"))}
    data |= {"budget_rule": "cash"}
    rich = data | {"investment": [10**9]}
    if oracle.optimum(data) is None:
        data = rich
    best = oracle.optimum(rich)
    for row in rollplan.explain(rollplan.from_data(data), **EXACT).explain.itertuples():
        assert row.npv_change_unlimited == near(otherwise(rich, row) - best, best), row


@pytest.mark.parametrize("seed", seeds(9))
def test_the_next_best_sets_of_projects(seed):
    data, best = tiny(seed)
    left = enumerated.best_of_each_set(data)
    answer = rollplan.alternatives(rollplan.from_data(data), 4, **EXACT)
    for row in answer.alternatives.itertuples():
        own = frozenset(filter(None, row.projects.split("; ")))
        assert row.npv == near(max(left.values()), best) == left[own]
        assert row.npv_change == near(row.npv - best, best)
        left = {
            other: npv for other, npv in left.items() if not (own <= other and (own or not other))
        }
    assert len(answer.alternatives) == 5 or (not left and answer.summary["no_more"])


@pytest.mark.parametrize("seed", seeds(9))
def test_what_the_projects_add(seed):
    data, best = tiny(seed)

    def carries_on(history):
        is_kept = not history.hired or all(
            periods == set(history.scenario.ahead)
            for periods in history.service.values()
            if periods
        )
        hires_on = history.name not in history.scenario.owned or history.service[history.name]
        return not enumerated.projects_in(history) and is_kept and hires_on

    plan, before = (
        rollplan.plan(rollplan.from_data(data), gap=0),
        enumerated.best_where(data, carries_on),
    )
    assert plan.added_npv == (None if before is None else near(best - before, best))
