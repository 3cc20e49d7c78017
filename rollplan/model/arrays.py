"""The array types, and sums by group."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


Ints = NDArray[np.int64]


Bools = NDArray[np.bool_]


def totals(values: Floats, groups: Ints, count: int) -> Floats:
    """Sum the last axis of `values` into `count` groups."""
    rows = int(np.prod(values.shape[:-1]))
    index = (np.arange(rows)[:, None] * count + groups).ravel()
    summed = np.bincount(index, values.ravel(), rows * count).astype(np.float64)
    return summed.reshape(*values.shape[:-1], count)
