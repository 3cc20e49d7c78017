"""Damped-trend forecasting that weighs the evidence for a trend against its rivals.

A series is observed / forecast − 1, a value a period. Each account of how it arose is a Gaussian
process, and so gives a best linear forecast and a likelihood. The forecasts are averaged by their
accounts' posterior probabilities. `benchmarks/forecasts.py` measures the result.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rollplan.model.arrays import Floats

DAMPING = 0.9  # the share of a trend that is left a period later
PERSISTENCE = 0.7  # the same for a passing shock
MEMORY = 12  # periods
SIZES = np.geomspace(0.005, 1.28, 9)  # the standard deviations of a departure, equally likely
ROUGHNESS = 0.25  # noise beside any account, as a share of its size
BATCH = 500  # series at a time, which bounds the memory


def extrapolate(seen: Floats, noise: Floats, periods: int) -> Floats:
    """[period, series] for all `periods`, from the first ones and the variance of their noise."""
    if seen.shape[1] > BATCH:
        batches = (slice(first, first + BATCH) for first in range(0, seen.shape[1], BATCH))
        return np.hstack([extrapolate(seen[:, some], noise[some], periods) for some in batches])
    priors, values, vectors, responses = _diagonal_accounts(periods, len(seen))
    rotated = (vectors.swapaxes(1, 2) @ seen[-MEMORY:])[:, None]
    size = SIZES[:, None, None] ** 2
    # By account, size, component and series.
    variance = size * (values[:, None, :, None] + ROUGHNESS**2) + noise
    evidence = np.log(priors)[:, None, None] - (np.log(variance) + rotated**2 / variance).sum(2) / 2
    weight = np.exp(evidence - evidence.max(axis=(0, 1)))
    learnt = (weight[:, :, None] * size * rotated / variance).sum(axis=1)
    return np.asarray((responses @ learnt).sum(axis=0) / weight.sum(axis=(0, 1)))


@lru_cache
def _diagonal_accounts(periods: int, seen: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Their priors, eigenvalues and eigenvectors, and what each component says of every period.

    In its eigenvectors, an account is diagonal at every size and for every series' noise.
    """
    past = np.arange(seen)[-MEMORY:]
    priors, covariances = map(np.array, zip(*_accounts(periods, past), strict=True))
    values, vectors = np.linalg.eigh(covariances[:, past])
    return priors, values, vectors, covariances @ vectors


def _accounts(periods: int, past: np.ndarray) -> Iterator[tuple[float, Floats]]:
    """Each one's prior probability, and its covariance of [any period, a past one]."""
    period = np.arange(periods)
    age = period[:, None] - period  # [now, period of the impulse]
    lasting = (age >= 0).astype(float)
    fading = lasting * PERSISTENCE ** age.clip(min=0)
    growing = np.cumsum(lasting * DAMPING ** age.clip(min=0), axis=0)

    def of(*responses: Floats) -> Floats:
        """The covariance that independent impulses give, with these responses as columns."""
        joined = np.hstack(responses)
        return joined @ joined[past].T

    yield 0.2, np.zeros((periods, len(past)))  # noise alone
    yield 0.2, of(fading)
    yield 0.1, of(lasting)  # a random walk
    yield 0.1, of(lasting[:, :1])  # a bias from the start
    yield 0.2, of(growing[:, :1], 0.5 * lasting, 0.2 * growing)  # a trend, which may bend
    for start in past:
        yield 0.1 / periods, of(lasting[:, [start]], 0.1 * lasting)  # one step
        yield 0.1 / periods, of(growing[:, [start]], 0.3 * lasting)  # a trend that begins then
