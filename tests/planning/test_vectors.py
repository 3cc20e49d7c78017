"""The compiled loops against NumPy, on rows of every length."""

import numba
import numpy as np
import pytest
from scipy.special import expit, logsumexp, softmax

from rollplan.planning.benders import vectors
from rollplan.planning.benders.subproblems.ascent import kernels
from rollplan.planning.benders.vectors import WIDTH, padded


@numba.njit
def every_operation(table, results):
    for n in range(0, table.shape[1], WIDTH):
        a, b = vectors.load(table, 0, n), vectors.load(table, 1, n)
        each = a + b, a - b, a * b, a / b, vectors.root(b), vectors.lesser(a, b)
        for row in range(len(each)):
            vectors.store(results, row, n, each[row])
        vectors.store(results, 6, n, vectors.greater(a, 0.5) * 2)
        results[7, n] = vectors.is_any_above(a, b)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_each_operation(kind):
    a, b = table = (10 ** np.random.default_rng(0).uniform(-15, 15, (2, 3 * WIDTH))).astype(kind)
    a[0], a[WIDTH:], a[-1] = np.inf, -a[WIDTH:], 2 * b[-1]
    results = np.zeros((8, 3 * WIDTH), kind)
    every_operation(table, results)
    expected = a + b, a - b, a * b, a / b, np.sqrt(b), np.minimum(a, b), 2 * np.maximum(a, 0.5)
    assert np.array_equal(results[:7], expected)
    assert results[7, ::WIDTH].tolist() == [1, 0, 1]


def test_padding():
    assert [padded(n) for n in (0, 1, 8, 9, 28)] == [0, 8, 8, 16, 32]


@pytest.mark.parametrize("smoothing", [1e-3, 0.3, 30])
@pytest.mark.parametrize("width", [8, 24])
def test_lanes_are_chosen_and_sales_made_as_the_formulas_say(width, smoothing):
    rng, first, tail = np.random.default_rng(width), np.array([0, 3, 3, 5]), np.arange(5) % 4
    cost, own, worth = (rng.uniform(0, 3, (rows, width)).astype("f") for rows in (4, 5, 3))
    least, share, landed = np.zeros_like(worth), np.zeros_like(own), own + cost[tail]
    kernels.choose_lanes(cost, first, tail, own, least, share, kernels.REAL(smoothing))
    for head, lanes in ((0, slice(0, 3)), (2, slice(3, 5))):
        soft = -smoothing * logsumexp(-landed[lanes] / smoothing, axis=0)
        assert least[head] == pytest.approx(soft, abs=0.02 * smoothing)
        assert share[lanes] == pytest.approx(softmax(-landed[lanes] / smoothing, axis=0), abs=0.02)
    assert (least[1] == kernels.FAR).all()

    demand, half = np.full_like(worth, 10), np.full_like(cost, 0.5)
    shipped, sold = np.zeros_like(cost), np.zeros_like(worth)
    kernels.sell(
        cost, first, tail, own, worth, demand, half, kernels.REAL(smoothing), shipped, sold
    )
    units = 5 * expit((worth[[0, 0, 0, 2, 2]] - landed) / smoothing)
    by_head = [units[:3].sum(0), np.zeros(width), units[3:].sum(0)]
    assert sold == pytest.approx(np.array(by_head), abs=0.1)
    assert shipped == pytest.approx(np.array([units[0] + units[4], *units[1:4]]), abs=0.1)
