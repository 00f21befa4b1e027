"""The engine's own linear algebra against NumPy's."""

import numba
import numpy as np
import pytest

from rrbf._interpolator.numerics import linalg, products


@numba.njit
def subtract(out, lone, weights, rows):
    products.subtract_product(out[:, 1:-1], weights[:, :], rows[:, :])
    products.subtract_rows(lone[1:-1], weights[0], rows[:, :])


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
def long_products(out, weights, rows):
    linalg.add_product(out, weights[:, :], rows[:, :])
    return linalg.upper_gram(rows.T.copy())


@pytest.mark.parametrize(("height", "length"), [(1, 2), (7, 97), (30, 250)])
def test_products_with_long_matrices(height, length):
    rng = np.random.default_rng(height)
    weights, (out, rows) = (
        np.tril(rng.normal(size=(height,) * 2)),
        rng.normal(size=(2, height, length)),
    )
    expected = out + weights @ rows
    gram = long_products(out, weights, rows)
    np.testing.assert_allclose(out, expected, atol=1e-12)
    np.testing.assert_allclose(np.triu(gram), np.triu(rows @ rows.T), atol=1e-11)


@numba.njit
def least(rows):
    return linalg.least_eigenvector(linalg.inverse_root(rows), True)[0]


@pytest.mark.parametrize("second", [100, 1.001])
@pytest.mark.parametrize("n", [2, 7, 50])
def test_the_least_eigenvector_is_found_however_close_the_next(n, second):
    vectors = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))[0]
    matrix = vectors * np.append(1, second * np.geomspace(1, 1e3, n - 1)) @ vectors.T
    found = least(np.hstack([matrix, np.zeros((n, n))]))
    np.testing.assert_allclose(found * np.sign(found @ vectors[:, 0]), vectors[:, 0], atol=1e-7)
