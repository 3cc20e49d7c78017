"""What a set of replications says: means with intervals, tails and paired differences."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rollplan.model.arrays import Floats
from rollplan.simulation.causes import CAUSES

CONFIDENCE = 0.95
WORST_SHARE = 0.1
PERCENTILES = (5, 25, 50, 75, 95)
# Two NPVs that differ by less than this share of their size are a tie.
TIE = 1e-9

DIFFERENCE_COLUMNS = [
    "policy",
    "against",
    "pairs",
    "failed",
    "mean_difference",
    "ci_low",
    "ci_high",
    "win_rate",
    "loss_rate",
]


def mean_with_interval(values: Floats) -> tuple[float, float, float]:
    """The mean and Student's interval for it. One value gives no interval."""
    count = len(values)
    if count < 2:
        return _mean(values), np.nan, np.nan
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / np.sqrt(count)
    return _mean(values), _mean(values) - half, _mean(values) + half


def worst_mean(values: Floats) -> float:
    """The mean of the worst tenth; the value on the boundary counts in part."""
    if not len(values):
        return np.nan
    weights = (WORST_SHARE * len(values) - np.arange(len(values))).clip(0, 1)
    return float(np.average(np.sort(values), weights=weights))


def policy_statistics(runs: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """A row for each scenario and policy."""
    rows = []
    for _, group in runs.groupby(["scenario", "policy"], sort=False):
        done = group[group["status"] == "ok"]
        npv = done["realised_npv"].to_numpy(dtype=float)
        mean, low, high = mean_with_interval(npv)
        rows.append(
            {
                **group.iloc[0][["scenario", *parameters, "policy"]],
                "runs": len(done),
                "failed": len(group) - len(done),
                "planned_npv": done["planned_npv"].mean(),
                "mean_npv": mean,
                "ci_low": low,
                "ci_high": high,
                "std": done["realised_npv"].std(),
                **{f"p{p}": done["realised_npv"].quantile(p / 100) for p in PERCENTILES},
                "worst_10_mean": worst_mean(npv),
                "loss_chance": _mean(npv < 0),
                "regret": done["regret"].mean(skipna=False),
                "regret_bound": done["regret_bound"].mean(skipna=False),
                "fill_rate": done["fill_rate"].mean(),
                "blocked_rate": _mean(done["blocked_periods"].to_numpy() > 0),
                "unpaid_debt_rate": _mean(done["closing_debt"].to_numpy() > 0),
                "time_limited": int(done["hit_time_limit"].sum()),
                "unserved": done["unserved"].mean(),
                **{
                    name: done[name].mean(skipna=False)
                    for name in ("after_tax_npv", *CAUSES)
                    if name in done
                },
            }
        )
    return pd.DataFrame(rows)


def paired_differences(runs: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """A row for each scenario and pair of policies: `policy` minus `against`, world by world."""
    rows = []
    for _, group in runs.groupby("scenario", sort=False):
        npv = group.pivot(index="replication", columns="policy", values="realised_npv")
        case = group.iloc[0][["scenario", *parameters]].tolist()
        for pair in combinations(group["policy"].unique(), 2):
            first, second = npv[list(pair)].dropna().to_numpy(dtype=float).T
            gain, tie = first - second, TIE * np.maximum(abs(first), abs(second))
            counts = (len(gain), len(npv) - len(gain))
            rates = (_mean(gain > tie), _mean(gain < -tie))
            rows.append((*case, *pair, *counts, *mean_with_interval(gain), *rates))
    return pd.DataFrame(rows, columns=["scenario", *parameters, *DIFFERENCE_COLUMNS])


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else np.nan
