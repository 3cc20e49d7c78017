"""What a set of replications says: means with intervals, tails and paired differences."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rollplan.model.arrays import Floats
from rollplan.model.futures import tail_mean
from rollplan.simulation.causes import CAUSES, FROM_BASELINE

CONFIDENCE = 0.95
CVAR_SHARE = 0.1
PERCENTILES = (5, 25, 50, 75, 95)
# Two NPVs that differ by less than this share of their size are a tie.
TIE = 1e-9

PLANNED_AFTER_TAX = "planned_after_tax_npv"  # only runs that maximise NPV after tax have it
SHORTFALL = ("mean_shortfall", "shortfall_low", "shortfall_high")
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


def mean_with_interval(values: Floats, chance: Floats | None = None) -> tuple[float, float, float]:
    """The mean and Student's interval for it. One value gives no interval, and values with
    their probabilities leave no doubt."""
    if chance is not None:
        return (_mean(values, chance),) * 3
    count = len(values)
    if count < 2:
        return _mean(values), np.nan, np.nan
    from scipy.special import stdtrit  # which a study's workers need not wait for

    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / np.sqrt(count)
    return _mean(values), _mean(values) - half, _mean(values) + half


def worst_mean(values: Floats, chance: Floats | None = None) -> float:
    """The mean of the worst tenth; the value on the boundary counts in part."""
    if not len(values):
        return np.nan
    equal = np.full(len(values), 1 / len(values))
    return float(tail_mean(values, equal if chance is None else chance, CVAR_SHARE))


def with_goal_first(runs: pd.DataFrame) -> pd.DataFrame:
    """With the NPV that each run maximises in `planned_npv` and `realised_npv`."""
    if PLANNED_AFTER_TAX not in runs:
        return runs
    return runs.assign(
        planned_npv=runs[PLANNED_AFTER_TAX].fillna(runs["planned_npv"]),
        realised_npv=runs["realised_npv"].mask(
            runs[PLANNED_AFTER_TAX].notna(), runs["after_tax_npv"]
        ),
        before_tax_npv=runs["realised_npv"],
    )


def policy_statistics(runs: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """A row for each scenario and policy."""
    rows = []
    for _, group in with_goal_first(runs).groupby(["scenario", "policy"], sort=False):
        done = group[group["status"] == "ok"]
        npv, chance = done["realised_npv"].to_numpy(dtype=float), _chances(done)
        mean, low, high = mean_with_interval(npv, chance)
        shortfall = done["shortfall"].to_numpy(dtype=float)
        means = done.select_dtypes("number").apply(
            partial(_mean, chance=chance), result_type="reduce"
        )
        rows.append(
            {
                **group.iloc[0][["scenario", *parameters, "policy"]],
                "runs": len(done),
                "failed": len(group) - len(done),
                "planned_npv": means["planned_npv"],
                "mean_npv": mean,
                "ci_low": low,
                "ci_high": high,
                **_spread(done["realised_npv"], chance),
                "worst_10_mean": worst_mean(npv, chance),
                "loss_chance": _mean(npv < 0, chance),
                **means[["regret", "regret_bound", "fill_rate"]],
                "blocked_rate": _mean(done["blocked_periods"] > 0, chance),
                "unpaid_debt_rate": _mean(done["closing_debt"] > 0, chance),
                "time_limited": int(done["hit_time_limit"].sum()),
                **{
                    name: means[name]
                    for name in ("unserved", "after_tax_npv", *CAUSES)
                    if name in done
                },
                "baseline_npv": group["baseline_npv"].max(),
                **dict(zip(SHORTFALL, mean_with_interval(shortfall, chance), strict=True)),
                **{
                    name: means[name]
                    for name in (*FROM_BASELINE.values(), "before_tax_npv")
                    if name in done
                },
            }
        )
    return pd.DataFrame(rows)


def paired_differences(runs: pd.DataFrame, parameters: Sequence[str]) -> pd.DataFrame:
    """A row for each scenario and pair of policies: `policy` minus `against`, world by world."""
    rows = []
    for _, group in with_goal_first(runs).groupby("scenario", sort=False):
        npv = group.pivot(index="replication", columns="policy", values="realised_npv")
        case = group.iloc[0][["scenario", *parameters]].tolist()
        worlds = group.drop_duplicates("replication").set_index("replication")
        for pair in combinations(group["policy"].unique(), 2):
            both = npv[list(pair)].dropna()
            (first, second), chance = both.to_numpy(dtype=float).T, _chances(worlds.loc[both.index])
            gain, tie = first - second, TIE * np.maximum(abs(first), abs(second))
            counts = (len(gain), len(npv) - len(gain))
            rates = (_mean(gain > tie, chance), _mean(gain < -tie, chance))
            rows.append((*case, *pair, *counts, *mean_with_interval(gain, chance), *rates))
    return pd.DataFrame(rows, columns=["scenario", *parameters, *DIFFERENCE_COLUMNS])


def _chances(runs: pd.DataFrame) -> Floats | None:
    """Each run's probability where the futures are weighed; None for a sample."""
    if "probability" not in runs or runs["probability"].isna().all():
        return None
    return (runs["probability"] / runs["probability"].sum()).to_numpy(dtype=float)


def _spread(npv: "pd.Series[float]", chance: Floats | None) -> dict[str, float]:
    shares = np.array(PERCENTILES) / 100
    if chance is None:
        std, points = npv.std(), npv.quantile(list(shares)).to_numpy()
    else:
        std = np.sqrt(_mean((npv - _mean(npv, chance)) ** 2, chance))
        points = np.quantile(npv, shares, weights=chance, method="inverted_cdf")
    return {
        "std": std,
        **{f"p{p}": float(point) for p, point in zip(PERCENTILES, points, strict=True)},
    }


def _mean(values: ArrayLike, chance: Floats | None = None) -> float:
    return float(np.average(np.asarray(values), weights=chance)) if np.size(values) else np.nan
