"""The statistics of a study, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from rollplan.studies.statistics import paired_differences, policy_statistics, worst_mean


def runs(**npv_by_policy):
    return pd.DataFrame(
        {
            "scenario": "s",
            "policy": policy,
            "replication": number,
            "planned_npv": 7.0,
            "realised_npv": npv,
            "baseline_npv": 9.0,
            "shortfall": 9 - npv,
            "regret": 20 - npv,
            "regret_bound": 21 - npv,
            "fill_rate": 0.5,
            "blocked_periods": 2 * (number == 0),
            "closing_debt": 0.0,
            "hit_time_limit": False,
            "unserved": 0.0,
            "status": "failed" if np.isnan(npv) else "ok",
        }
        for policy, values in npv_by_policy.items()
        for number, npv in enumerate(values)
    )


def test_means_intervals_and_tails():
    # The deviation is √62.5, and Student's t for 4 degrees of freedom is 2.7764.
    row = policy_statistics(runs(a=[-5, 0, 5, 10, 15]), ()).iloc[0]
    half = 2.7764 * (62.5 / 5) ** 0.5
    assert row[["ci_low", "mean_npv", "ci_high"]].tolist() == pytest.approx(
        [5 - half, 5, 5 + half], abs=1e-3
    )
    assert row[["p5", "p25", "p50", "p95"]].tolist() == pytest.approx([-4, 0, 5, 14])
    assert row[["worst_10_mean", "loss_chance", "regret", "blocked_rate"]].tolist() == [
        -5,
        0.2,
        15,
        0.2,
    ]


def test_the_worst_tenth_counts_its_boundary_in_part():
    assert worst_mean(np.arange(20.0)) == 0.5
    assert worst_mean(np.arange(15.0)) == pytest.approx((0 + 0.5 * 1) / 1.5)


def test_differences_are_paired_and_failures_are_counted():
    # The pairs differ by 1, 2 and 3, however far apart the worlds are; t(2) is 4.3027.
    table = runs(a=[101, 502, 903, 50], b=[100, 500, 900, np.nan])
    row = paired_differences(table, ()).iloc[0]
    assert row[["policy", "against", "pairs", "failed", "win_rate"]].tolist() == ["a", "b", 3, 1, 1]
    assert row["ci_high"] == pytest.approx(2 + 4.3027 / 3**0.5, abs=1e-3)
    assert policy_statistics(table, ())[["runs", "failed"]].to_numpy().tolist() == [[4, 0], [3, 1]]


def test_one_run_has_no_interval():
    assert np.isnan(policy_statistics(runs(a=[3]), ()).loc[0, "ci_low"])
