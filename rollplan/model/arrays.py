"""The array types, and sums by group."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


Ints = NDArray[np.int64]


Bools = NDArray[np.bool_]


def totals(values: Floats, groups: Ints, count: int) -> Floats:
    """Sum the last axis of `values` into `count` groups."""
    rows = math.prod(values.shape[:-1])
    index = groups if rows == 1 else np.add.outer(np.arange(rows) * count, groups).ravel()
    summed = np.bincount(index, values.ravel(), rows * count).astype(np.float64, copy=False)
    return summed.reshape(*values.shape[:-1], count)


def ratio(top: Any, bottom: Any, otherwise: Any = np.inf) -> Floats:
    """top / bottom, and `otherwise` where the bottom is not a positive, finite number."""
    shares = np.empty(np.broadcast(top, bottom, otherwise).shape)
    shares[...] = otherwise
    return np.divide(top, bottom, out=shares, where=(bottom > 0) & (bottom < np.inf))


def share_of(amount: Any, share: Any) -> Floats:
    """amount × share, where none of an unlimited amount is nothing."""
    return np.asarray(np.where(np.asarray(share) > 0, amount, 0.0) * share, dtype=np.float64)


def finite(amount: Floats) -> Floats:
    """Zero where there is no limit."""
    return np.where(np.isfinite(amount), amount, 0.0)
