"""The error of each forecast in simulated worlds.

    python benchmarks/forecasts.py [--worlds 2000] [--seed 1]

A world is one series of truth / forecast over 6 or 10 periods, with 1 or 4 subperiods and noise of
2% to 15% in each. At every epoch after the first, the forecast of all remaining periods is set
against the truth without its noise. The figure is the mean absolute error, in percent of the
scenario's forecast. `holt` is damped-trend smoothing with fixed constants: the best of a grid, on
other worlds of the same kinds.
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd

from rollplan.simulation.firm.forecasting import Level, Trend

SHAPES = list(product((6, 10), (1, 4)))  # periods and subperiods
GRID = list(product((0.2, 0.35, 0.5, 0.65, 0.8, 1.0), (0, 0.1, 0.2, 0.4, 0.7), (0.7, 0.8, 0.9)))


def departures(rng, periods, count):
    """[period, world] by kind: the logarithm of truth / forecast."""
    period, start = np.arange(periods)[:, None], rng.integers(0, periods - 1, count)

    def normal(spread):
        return spread * rng.standard_normal(count)

    def shocks(spread, persistence):
        age = period - period.T
        response = np.where(age >= 0, persistence ** age.clip(min=0), 0)
        return response @ (spread * rng.standard_normal((periods, count)))

    return {
        "noise alone": np.zeros((periods, count)),
        "one odd period": (period == start) * normal(0.25),
        "fading shocks": shocks(0.08, 0.8),
        "random walk": shocks(0.06, 1.0),
        "bias": normal(0.2) + 0 * period,
        "step": (period >= start) * normal(0.3),
        "wrong growth": (period + 1) * normal(0.05) + shocks(0.02, 0.8),
        "growth changes": (period + 1 - start).clip(min=0) * normal(0.06) + shocks(0.02, 0.8),
    }


def worlds(seed, count):
    """The kind, the truth [period, world] and what is seen [period, subperiod, world]."""
    rng = np.random.default_rng(seed)
    for periods, subperiods in SHAPES:
        for kind, departure in departures(rng, periods, count).items():
            spread = rng.uniform(0.02, 0.15, count)
            noise = spread * rng.standard_normal((periods, subperiods, count)) - spread**2 / 2
            yield kind, np.exp(departure), np.exp(departure[:, None] + noise)


def learnt(seen, with_trend):
    """At each epoch, the forecast of the remaining periods."""
    periods, subperiods, count = seen.shape
    group, ones = np.arange(count), np.ones(count)
    rule = Trend(group, subperiods, periods) if with_trend else Level(group, subperiods)
    for period in seen[:-1]:
        for step in period:
            rule.update(step, ones, ones > 0)
        yield rule.factor[::subperiods] if with_trend else rule.factor


def holt(seen, alpha, beta, damping):
    level, trend = 1.0, 0.0
    for done, period in enumerate(seen[:-1], 1):
        error = period.mean(axis=0) - level - damping * trend
        level, trend = (
            level + damping * trend + alpha * error,
            damping * trend + alpha * beta * error,
        )
        yield level + np.cumsum(damping ** np.arange(1, len(seen) - done + 1))[:, None] * trend


def error(truth, forecasts):
    return 100 * np.mean([np.abs(f - truth[k:]).mean() for k, f in enumerate(forecasts, 1)])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--worlds", type=int, default=2000, help="of each kind and shape")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    others = list(worlds(options.seed + 1, 500))
    best = min(GRID, key=lambda c: sum(error(truth, holt(seen, *c)) for _, truth, seen in others))
    rows = [
        {
            "world": kind,
            "given": error(truth, [1.0] * (len(truth) - 1)),
            "level": error(truth, learnt(seen, with_trend=False)),
            "holt": error(truth, holt(seen, *best)),
            "adaptive": error(truth, learnt(seen, with_trend=True)),
        }
        for kind, truth, seen in worlds(options.seed, options.worlds)
    ]
    table = pd.DataFrame(rows).groupby("world", sort=False).mean()
    table.loc["mean"] = table.mean()
    print(table.round(1).to_string())
    print("holt: alpha {}, beta {}, damping {}".format(*best))


if __name__ == "__main__":
    main()
