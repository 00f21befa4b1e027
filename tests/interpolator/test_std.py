"""`std` of a fit that interpolates: against a literal formula, and against the true error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from rrbf import RRBFInterpolator, paper
from rrbf.problems import PROBLEMS, Problem, grid, nodes

WAVES = Problem("waves", lambda x, y: np.sin(9 * x) * np.cos(7 * y + x))
X = np.random.default_rng(0).uniform(0.03, 0.97, (1000, 2))


def test_one_plain_patch_has_the_power_function_times_a_scale_from_real_refits():
    points, x = nodes("halton", 4), X[:20]
    values, n = WAVES(points), 25
    f = RRBFInterpolator(
        points, values, kernel="phs3", rational=False, centers=[0.5, 0.5], radius=1
    )

    def cardinal_and_power2(known, at):
        u = RBFInterpolator(known, np.eye(len(known)), kernel="cubic")(at)
        return u, np.sum(u * (u @ cdist(known, known) ** 3 - 2 * cdist(at, known) ** 3), axis=1)

    z2 = np.empty(n)
    for j, rest in enumerate(~np.eye(n, dtype=bool)):
        u, power2 = cardinal_and_power2(points[rest], points[[j]])
        z2[j] = (u[0] @ values[rest] - values[j]) ** 2 / power2[0]
    u, power2 = cardinal_and_power2(points, x)
    scale2 = (u**2 @ z2 / np.sum(u**2, axis=1) + z2.mean()) / 2
    assert_allclose(f.std(x), np.sqrt(scale2 * power2), rtol=1e-6)


def ratio(f, exact, x, nu=None):
    return np.linalg.norm(f.std(x, nu)) / np.linalg.norm(f(x, nu) - exact(x, nu))


def test_it_is_usually_within_a_factor_of_three_and_always_within_ten():
    """As the README says."""
    points, factors = nodes("halton", 35), []
    for exact in WAVES, PROBLEMS["franke"], PROBLEMS["bump"]:
        f = RRBFInterpolator(points, exact(points))
        ratios = [ratio(f, exact, X, nu) for nu in [(0, 0), (1, 0), (1, 1), (0, 2)]]
        factors += [max(r, 1 / r) for r in ratios]
    assert np.all(np.less(factors, 10))
    assert np.mean(np.less(factors, 3)) > 0.8


def test_that_of_a_derivative_grows_steadily_towards_a_pole():
    points, exact = (
        nodes("halton", 30),
        Problem("", lambda x, y: 1 / np.sin(4 * (y - 0.3 - x * x / 4))),
    )
    f = RRBFInterpolator(points, exact(points))
    away = np.geomspace(1e-3, 3e-2, 300)  # the nodes are about 3e-2 apart
    std = f.std((0.4, 0.34 + away), (0, 1))
    assert np.abs(np.diff(np.log(std))).max() < 0.5
    assert 0.1 < ratio(f, exact, X, (0, 1)) < 10


@pytest.mark.parametrize("eigenproblem", ["tables", "printed", "mean-square"])
def test_the_papers_settings_have_one_too(eigenproblem):
    points = nodes("grid", 32)
    f = paper.interpolator(points, WAVES(points), eigenproblem=eigenproblem, weights="nearest")
    assert 0.1 < ratio(f, WAVES, X, (1, 0)) < 10


@pytest.mark.parametrize(("dim", "n"), [(1, 25), (3, 8)])
def test_other_dimensions(dim, n):
    exact = Problem("", lambda *x: np.sin(9 * x[0] / dim + x[-1] ** 2), dim)
    points, x = nodes("halton", n, dim), np.random.default_rng(0).uniform(0.1, 0.9, (300, dim))
    assert 1 / 3 < ratio(RRBFInterpolator(points, exact(points)), exact, x) < 3


def test_it_grows_in_a_hole_and_between_tracks_and_vanishes_at_the_nodes():
    points = nodes("halton", 35)
    points = points[np.linalg.norm(points - 0.5, axis=1) > 0.2]
    f = RRBFInterpolator(points, WAVES(points))
    assert f.std([0.5, 0.5]) > 30 * np.median(f.std(X))
    assert np.median(f.std(points)) < 0.05 * np.median(f.std(X))
    tracks = np.dstack(np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 80))).reshape(-1, 2)
    f, along = RRBFInterpolator(tracks, WAVES(tracks)), X[:, 1]
    assert np.median(f.std((0.44, along))) > 30 * np.median(f.std((0.5, along)))


def test_a_fit_with_no_node_to_spare_does_not_claim_to_be_exact():
    f = RRBFInterpolator([[0, 0], [1, 0], [0, 1]], [0, 1, 2], kernel="phs3", rational=False)
    assert f.std([0.3, 0.3]) > 0.1


def test_beside_a_jump_it_counts_the_chance_of_the_wrong_side():
    points, exact = nodes("halton", 40), PROBLEMS["jump"]
    f, x = RRBFInterpolator(points, exact(points), jumps=True), grid(90).reshape(-1, 2)
    wrong = np.abs(f(x) - exact(x)) > 0.5
    assert np.median(f.std(x[wrong])) > 0.3 > 1e6 * np.median(f.std(x))


def test_it_follows_the_units_and_the_shapes_of_the_call():
    points = nodes("halton", 15)
    values = WAVES(points)
    f, scaled = (
        RRBFInterpolator(points, values),
        RRBFInterpolator(4 * points, -(2.0**-600) * values),
    )
    assert_allclose(scaled.std(4 * X, (1, 0)) * 2.0**602, f.std(X, (1, 0)), rtol=1e-3)
    assert_array_equal(RRBFInterpolator(points, values, threads=1).std(X), f.std(X))
    assert_array_equal(
        RRBFInterpolator(points, np.c_[values, 0 * values]).std(X), np.c_[f.std(X), 0 * X[:, 0]]
    )
    assert np.isnan(f.std([[9, 9], [np.nan, 0]])).all()
    assert f.std(np.empty((0, 2))).shape == (0,)
