"""The engine's own linear algebra against NumPy's."""

import numba
import numpy as np
import pytest

from rrbf._interpolator.numerics import linalg, products


@numba.njit
def subtract(out, lone, weights, rows):
    products.add_product(out[:, 1:-1], -1.0, weights[:, :], rows[:, :])
    products.add_rows(lone[1:-1], -1.0, weights[0], rows[:, :])


@pytest.mark.parametrize("triangular", [False, True])
def test_products_of_every_shape_touch_their_own_entries_alone(triangular):
    rng = np.random.default_rng(0)
    for height, inner, width in np.ndindex(6, 7, 40):
        weights, rows = rng.normal(size=(height + 1, inner)), rng.normal(size=(inner, width + 3))
        weights = np.triu(weights, 1) if triangular else weights
        out = rng.normal(size=(height + 1, width + 2))
        lone, expected = out[0].copy(), out.copy()
        expected[:, 1:-1] -= weights @ rows[:, :width]
        subtract(out, lone, weights, rows)
        np.testing.assert_allclose(out, expected, atol=1e-13)
        np.testing.assert_allclose(lone, expected[0], atol=1e-13)


@numba.njit
def least(rows):
    n = len(rows)
    for i in range(n):
        rows[i, n + i] = 1.0
    linalg.eliminate(rows, 0, n)
    return linalg.least_eigenvector(linalg.normalised(rows, n, 2 * n), True)


@pytest.mark.parametrize("second", [100, 1.001])
@pytest.mark.parametrize("n", [2, 7, 50])
def test_the_least_eigenvector_is_found_however_close_the_next(n, second):
    vectors = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    matrix = vectors * np.append(1, second * np.geomspace(1, 1e3, n - 1)) @ vectors.T
    found = least(np.hstack([matrix, np.zeros((n, n))]))
    np.testing.assert_allclose(found * np.sign(found @ vectors[:, 0]), vectors[:, 0], atol=1e-7)
