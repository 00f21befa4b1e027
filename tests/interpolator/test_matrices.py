"""A fixed kernel's differentiation matrices: exact for its polynomials, and fit for a solve."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve
from scipy.stats import qmc

from benchmarks.generators import rings
from rrbf import RRBFInterpolator, method

PLAIN = {"rational": False, "scale_axes": False}


def laplacian(x):
    f = RRBFInterpolator(x, np.zeros(len(x)), kernel="phs7", **PLAIN)
    return f.matrix(x, (2, 0)) + f.matrix(x, (0, 2))


def polar_mesh(n):
    """An annulus, whose rings crowd towards the outer wall."""
    return rings(0.3 + 0.7 * np.sin(np.linspace(0, np.pi / 2, n)), 3 * n)


def scattered_annulus(n):
    x = 2 * qmc.Halton(2, seed=n).random(4 * n * n) - 1
    inside = np.abs(np.linalg.norm(x, axis=1) - 0.65) < 0.35 - 0.3 / n
    return np.vstack([rings([0.3], 2 * n), rings([1], 6 * n), x[inside]])


def test_they_are_exact_for_cubics_on_a_curved_mesh():
    x = polar_mesh(24)
    assert_allclose(laplacian(x) @ (x[:, 0] ** 3 + x[:, 1] ** 2), 6 * x[:, 0] + 2, atol=1e-4)


@pytest.mark.parametrize("nodes", [scattered_annulus, polar_mesh])
def test_poissons_equation_on_an_annulus_converges(nodes):
    errors = []
    for n in 12, 24:
        x = nodes(n)
        exact = np.sin(3 * x[:, 0]) * np.cos(2 * x[:, 1])
        wall = np.abs(np.linalg.norm(x, axis=1) - 0.65) > 0.35 - 1e-9
        system = diags_array(1.0 * ~wall) @ laplacian(x) + diags_array(1.0 * wall)
        errors.append(np.abs(spsolve(system, np.where(wall, exact, -13 * exact)) - exact).max())
    assert errors[1] < min(errors[0] / 3, 1e-3)  # exact cubics give order 2 at least


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("engine", [True, False], ids=["compiled", "method.fit"])
def test_they_solve_a_boundary_problem_on_random_nodes_of_a_line(engine, seed):
    x = np.sort(np.append([0, 1], np.random.default_rng(seed).random(300)))
    if engine:
        f = RRBFInterpolator(x, 0 * x, kernel="phs7", **PLAIN)
    else:
        f = method.fit(x, 0 * x, phi="phs7", rational=False)
    first, second = f.matrix(x, 1).toarray(), f.matrix(x, 2).toarray()
    system, right = first - second / 5, 3 * np.cos(3 * x) + 1.8 * np.sin(3 * x)
    system[0], right[0] = np.eye(len(x))[0], 0
    system[-1], right[-1] = first[-1], 3 * np.cos(3)
    assert_allclose(np.linalg.solve(system, right), np.sin(3 * x), atol=1e-3)


@pytest.mark.parametrize(
    ("dim", "count", "degree"),
    [(1, 100, 8), (2, 900, 5), (2, 900, 6), (2, 900, 7), (2, 900, 8), (3, 500, 6), (3, 600, 8)],
)
def test_each_allowed_degree_reproduces_its_polynomials(dim, count, degree):
    x = qmc.Halton(dim, seed=1).random(count)
    q = np.random.default_rng(0).uniform(0.1, 0.9, (50, dim))
    f = RRBFInterpolator(x, x.mean(axis=1) ** degree, kernel="phs9", degree=degree, **PLAIN)
    assert_allclose(f(q), q.mean(axis=1) ** degree, atol=1e-9)


@pytest.mark.parametrize("kernel", ["phs7", "matern6"])
def test_many_columns_through_one_matrix_are_each_columns_own_fit(kernel):
    rng = np.random.default_rng(0)
    x, q = rng.random((200, 2)), np.vstack([rng.random((30, 2)), [9, 9]])
    values = 100 + np.exp(1j * x @ rng.uniform(1, 5, (2, 20)))
    values[7] = np.nan
    options = {"kernel": kernel, "nan_policy": "omit", **PLAIN}
    f = pickle.loads(pickle.dumps(RRBFInterpolator(x, values, **options)))
    alone = RRBFInterpolator(x, values[:, 3], **options)
    assert_allclose(f(q)[:, 3], alone(q), atol=1e-7)
    assert_allclose(f.gradient(q, "standard")[:, 3], alone.gradient(q, "standard"), atol=1e-5)
    assert_allclose(f.component(7)(q), alone(q).imag, atol=1e-7)
