"""Smoothing of noisy values, against known functions and against the literal dense formulas."""

import pickle
from contextlib import nullcontext
from functools import cache
from itertools import product
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from benchmarks.generators import halton, lattice, rms
from rrbf import RRBFInterpolator
from rrbf._interpolator.blend.power import DIFFERENCE_STEP
from rrbf._interpolator.local.models import SMOOTHERS
from rrbf._interpolator.noise import candidates, tree
from rrbf._interpolator.noise.posterior import Smoothing

SIGMA = 0.02
COUNT = {1: 300, 2: 700, 3: 500}
SLOPES = np.array([3.0, 2.0, 1.0])


def normal(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def queries(dim=2, count=300):
    return np.random.default_rng(1).uniform(0.05, 0.95, (count, dim))


def wave(x, order=0):
    """A plane wave, its gradient or its Hessian."""
    k = SLOPES[: x.shape[1]]
    return np.multiply.outer(np.sin(x @ k + order * np.pi / 2), (1, k, np.outer(k, k))[order])


def front(x):
    return np.tanh(30 * (x[:, 0] + 0.4 * x[:, 1:].sum(axis=1) - 0.6))


def sampled(count=250, dim=2, field=wave, seed=0):
    x = halton(count, dim, seed)
    return x, field(x) + SIGMA * normal(count, seed)


@cache
def fitted(dim, field=wave):
    x, values = sampled(COUNT[dim], dim, field)
    return x, values, RRBFInterpolator(x, values, noise="auto")


# The literal formulas

KERNELS = {  # of s = c r, with the degree of the polynomial part
    "smoothed gaussian": (lambda s: np.exp(-s * s), 0),
    "smoothed phs3": (lambda s: s**3, 1),
    "smoothed phs5": (lambda s: -(s**5), 2),
    "smoothed sharp multiquadric": (lambda s: -np.sqrt(1 + s * s), 0),
    "smoothed sharp matern2": (lambda s: np.exp(-s) * (1 + s), 0),
}


class Dense:
    """One patch's smoother. It takes only the choices from the fit: kernel, centres, nodes, λ."""

    def __init__(self, f, index, values, sigma):
        surface, dim = f._surfaces[0], f.points.shape[1]
        fit, members, _ = found = surface.smoothing.found
        self.map, self.offset = fit.places.frames[index] / surface.scale, fit.offsets[index]
        self.center, members = f.patches.center[index], members[index]
        self.centres = fit.nodes[index, :, : fit.patches["n"][index]].T
        self.phi, degree = KERNELS[f.patches.model[index]]
        self.powers = [p for p in product(range(3), repeat=dim) if sum(p) <= degree]
        self.c, self.ridge = fit.patches["c"][index], found.risks["ridge"][index]
        rows = np.argsort(surface.site_of_row)[members]
        self.y, self.g = self.inward(f.points[rows]), values[rows]
        self.variance = 1 / np.median(sigma**-2.0)
        self.w = self.variance / sigma[rows] ** 2

    def inward(self, x):
        return (x - self.center) @ self.map.T - self.offset

    def kernel(self, a, b):
        return self.phi(self.c * cdist(a, b))

    def monomials(self, y):
        return np.prod(y[:, None] ** np.array(self.powers), axis=2)

    def design(self, y):
        """Combinations of the kernels that are orthonormal in the native norm, then monomials."""
        free = null_space(self.monomials(self.centres).T)
        sizes, vectors = np.linalg.eigh(free.T @ self.kernel(self.centres, self.centres) @ free)
        sound = sizes > 1e-14 * sizes[-1]
        combinations = free @ vectors[:, sound] / np.sqrt(sizes[sound])
        return np.hstack([self.kernel(y, self.centres) @ combinations, self.monomials(y)])

    def normal_matrix(self, design, w):
        penalised = np.arange(design.shape[1]) < design.shape[1] - len(self.powers)
        return (design.T * w) @ design + self.ridge * np.diag(penalised)

    def coefficients(self, design, w):
        """They minimise Σ w (g - R)² + λ‖R‖²."""
        return np.linalg.solve(self.normal_matrix(design, w), design.T @ (w * self.g))

    def values(self, x):
        return self.design(self.inward(x)) @ self.coefficients(self.design(self.y), self.w)

    def loo_error(self):
        design, others = self.design(self.y), 1 - np.eye(len(self.y))
        guesses = [design[j] @ self.coefficients(design, self.w * w) for j, w in enumerate(others)]
        return rms(np.sqrt(self.w) * (self.g - guesses))

    def covariance(self, x):
        """Kriging's. With fewer centres than nodes: the regression's, and what they leave out."""
        y = self.inward(x)
        if len(self.y) == len(self.centres):
            return self.kriging(y, self.y, self.ridge / self.w)
        at, matrix = self.design(y), self.normal_matrix(self.design(self.y), self.w)
        left_out = self.kriging(y, self.centres, np.zeros(len(self.centres)))
        return self.variance * at @ np.linalg.solve(matrix, at.T) + left_out

    def kriging(self, y, known, nuggets):
        p, k = self.monomials(known), self.kernel(known, known) + np.diag(nuggets)
        matrix = np.block([[k, p], [p.T, np.zeros((p.shape[1],) * 2)]])
        at = np.hstack([self.kernel(y, known), self.monomials(y)])
        return self.variance / self.ridge * (self.kernel(y, y) - at @ np.linalg.solve(matrix, at.T))


@cache
def dense_case(dim, count, model):
    x = halton(count, dim)
    sigma = 0.05 * (1 + x[:, 0])
    values = np.abs(x[:, 0] - 0.4) + wave(x) + sigma * normal(count)
    with (
        mock.patch.object(tree, "MAX_RISK", 1e30),  # no leaf interpolates
        mock.patch.object(candidates, "SMOOTHERS", (SMOOTHERS[model],) * len(SMOOTHERS)),
    ):
        f = RRBFInterpolator(x, values, noise=sigma)
    return f, [Dense(f, index, values, sigma) for index in range(len(f.patches))]


DENSE_CASES = [(1, 14, 5), (1, 90, 3), (2, 24, 0), (2, 45, 4), (2, 160, 2), (3, 30, 1)]


def test_the_dense_cases_have_every_kernel_and_both_kinds_of_pool():
    cases = [dense_case(*case) for case in DENSE_CASES]
    assert {name for f, _ in cases for name in f.patches.model} == set(KERNELS)
    assert {len(one.y) > len(one.centres) for _, all_ in cases for one in all_} == {False, True}


@pytest.mark.parametrize(("dim", "count", "model"), DENSE_CASES)
def test_local_fits_are_penalised_least_squares(dim, count, model):
    (f, patches), q = dense_case(dim, count, model), queries(dim, 40)
    local, reached = f.local_fits(q).toarray(), f.weights(q).toarray() > 0
    for index, dense in enumerate(patches):
        mine = reached[:, index]
        assert_allclose(local[mine, index], dense.values(q[mine]), rtol=0, atol=1e-6)


@pytest.mark.parametrize(("dim", "count", "model"), DENSE_CASES)
def test_leave_one_out_errors_are_those_of_refitting(dim, count, model):
    f, patches = dense_case(dim, count, model)
    assert_allclose(f.patches.loo_error, [dense.loo_error() for dense in patches], rtol=1e-5)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(("dim", "count", "model"), DENSE_CASES)
def test_standard_errors_are_the_posteriors(dim, count, model, order, monkeypatch):
    monkeypatch.setattr(Smoothing, "aliasing", lambda *_: 0.0)  # a few nodes line up by chance
    f, patches = dense_case(dim, count, model)
    nu = (order,) + (0,) * (dim - 1)

    def error(dense, x):
        step = (
            DIFFERENCE_STEP * 2 * len(dense.centres) ** (-1 / dim) / np.linalg.norm(dense.map[:, 0])
        )
        factors = np.array([1, -1]) / step if order else np.full(2, 0.5)
        return np.sqrt(factors @ dense.covariance(x + np.outer([step, -step], nu) / 2) @ factors)

    for x in queries(dim, 4):
        omega, local = f.weights(x).toarray()[0], f.local_fits(x, nu).toarray()[0]
        own = 1 / sum(omega[k] / error(patches[k], x) for k in np.flatnonzero(omega))
        apart = omega @ np.abs(local - omega @ local)
        assert_allclose(f.std(x, nu), np.hypot(own, apart), rtol=1e-4)


# Accuracy, derivatives and the matrix


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_level_and_values(dim):
    (_, _, f), q = fitted(dim), queries(dim)
    assert f.noise == pytest.approx(SIGMA, rel=0.15)
    assert rms(f(q) - wave(q)) < 0.35 * SIGMA


@pytest.mark.parametrize("form", ["direct", "standard"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_gradients_and_hessians(dim, form):
    (_, _, f), q = fitted(dim), queries(dim)
    assert rms(f.gradient(q, form) - wave(q, 1)) < 0.05 * rms(wave(q, 1))
    assert rms(f.hessian(q, form) - wave(q, 2)) < 0.2 * rms(wave(q, 2))


@pytest.mark.parametrize("dim", [1, 2])
def test_standard_derivatives_are_those_of_the_fit(dim):
    (_, _, f), q, steps = fitted(dim, front), queries(dim, 60), 1e-5 * np.eye(dim)
    for lower, higher in (f, f.gradient), (lambda x: f.gradient(x, "standard"), f.hessian):
        differences = np.stack([lower(q + h) - lower(q - h) for h in steps], axis=-1) / 2e-5
        assert rms(higher(q, "standard") - differences) < 1e-4 * rms(differences)


def test_gradients_are_far_better_than_the_interpolants():
    (x, values, f), q = fitted(2), queries()
    plain = RRBFInterpolator(x, values)
    assert 10 * rms(f.gradient(q) - wave(q, 1)) < rms(plain.gradient(q) - wave(q, 1))


def test_a_very_smooth_field_is_fitted_as_well_as_by_the_best_global_spline():
    def field(x):
        return np.exp(x[:, 0] * x[:, 1]) * np.sin(2 * x[:, 0] + x[:, 1])

    x, q = halton(1000), queries()
    values = field(x)[:, None] + SIGMA * normal((1000, 6))
    splines = [RBFInterpolator(x, values, kernel="quintic", smoothing=s) for s in (0.1, 1, 10)]
    ours, *theirs = (
        rms(f(q) - field(q)[:, None]) for f in [RRBFInterpolator(x, values, noise="auto"), *splines]
    )
    assert ours < min(theirs)


def test_a_front_stays_sharp_while_the_plains_are_smoothed():
    (_, _, f), q = fitted(2, front), queries(2, 1000)
    errors, steep = f(q) - front(q), np.abs(front(q)) < 0.99
    assert f.noise == pytest.approx(SIGMA, rel=0.15)
    assert rms(errors[steep]) < 1.2 * SIGMA
    assert rms(errors[~steep]) < 0.4 * SIGMA


@pytest.mark.parametrize("form", ["direct", "standard"])
@pytest.mark.parametrize(("dim", "field"), [(1, front), (2, front), (3, wave)])
def test_matrix(dim, field, form):
    (_, values, f), q = fitted(dim, field), queries(dim, 20)
    for order in range(3):
        nu = (0,) * (dim - 1) + (order,)
        expected = f(q, nu, form)
        assert rms(f.matrix(q, nu, form) @ values - expected) < 1e-7 * rms(expected)


def test_leaves_interpolate_a_front_that_is_sharper_than_the_noise():
    x, q = halton(500), queries()
    values = front(x) + 1e-5 * normal(500)
    f = RRBFInterpolator(x, values, noise=1e-5)
    assert not np.char.startswith(f.patches.model, "smoothed").all()
    assert rms(f(q) - front(q)) < 10 * rms(RRBFInterpolator(x, values)(q) - front(q))
    # Rounding alone moves the flattest Gaussians here by up to a third of the noise.
    assert_allclose(f.matrix(q) @ values, f(q), atol=1e-5)
    assert np.isfinite(f.std(q, (1, 1))).all()


def test_a_boundary_layer_at_an_angle():
    def layer(u):
        return np.tanh(u[:, 1] / 2e-3) * (1 + 0.3 * u[:, 0])

    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    u, v = lattice(np.linspace(0, 1, 16), np.geomspace(5e-5, 0.3, 32)), queries() * [1, 6e-3]
    f = RRBFInterpolator(u @ turn, layer(u) + SIGMA * normal(len(u)), noise="auto")
    assert f.noise == pytest.approx(SIGMA, rel=0.15)
    assert rms(f(v @ turn) - layer(v)) < 0.7 * SIGMA


@cache
def ring():
    def place(u):
        return (1 + u[:, :1]) * np.column_stack([np.cos(u[:, 1]), np.sin(u[:, 1])])

    u = lattice(np.geomspace(1e-3, 1, 16), np.linspace(0, 2 * np.pi, 40, endpoint=False))
    v = queries() * [0.2, 7]
    f = RRBFInterpolator(place(u), np.tanh(u[:, 0] / 0.1) + SIGMA * normal(len(u)), noise="auto")
    return f.noise, rms(f(place(v)) - np.tanh(v[:, 0] / 0.1))


def test_a_ring_of_stretched_cells():
    assert ring()[1] < SIGMA


def test_the_level_on_a_ring_of_stretched_cells():
    assert ring()[0] == pytest.approx(SIGMA, rel=0.15)


def test_a_thin_layer_on_a_wavy_wall():
    def place(u):
        return u + np.outer(0.05 * np.sin(3 * u[:, 0]), [0, 1])

    u, v = lattice(np.linspace(0, 1, 14), np.geomspace(1e-4, 0.2, 28)), queries() * [1, 0.01]
    values, q = np.tanh(u[:, 1] / 3e-3) + SIGMA * normal(len(u)), place(v)
    f = RRBFInterpolator(place(u), values, noise="auto")
    errors = f(q) - np.tanh(v[:, 1] / 3e-3)
    assert f.noise == pytest.approx(SIGMA, rel=0.2)
    assert rms(errors) < 0.75 * SIGMA
    assert np.mean(np.abs(errors) < 1.96 * f.std(q)) > 0.85
    assert_allclose(f.matrix(q) @ values, f(q), rtol=0, atol=0.01 * SIGMA)


def test_a_level_far_below_the_detail_predicts_as_well_as_the_linear_kernel():
    x = np.random.default_rng(0).random((900, 2))
    values = np.linalg.cholesky(np.exp(-cdist(x, x))) @ normal(len(x))
    (x, q), (values, exact) = np.split(x, [600]), np.split(values, [600])
    f, peer = RRBFInterpolator(x, values, noise=1e-4), RBFInterpolator(x, values, kernel="linear")
    assert rms(f(q) - exact) < 1.05 * rms(peer(q) - exact)


def test_slight_noise_on_a_smooth_field_is_not_fitted_away():
    x = halton(1500)
    values = np.sin(9 * x[:, 0]) * np.cos(7 * x[:, 1]) + 1e-4 * normal(1500)
    assert RRBFInterpolator(x, values, noise="auto").noise == pytest.approx(1e-4, rel=0.4)


def test_survey_lines():
    x, q = lattice(np.linspace(0, 1, 8), np.linspace(0, 1, 100)), queries()
    f = RRBFInterpolator(x, wave(x) + SIGMA * normal(len(x)), noise="auto")
    assert f.noise == pytest.approx(SIGMA, rel=0.15)
    assert rms(f(q) - wave(q)) < 0.3 * SIGMA


def test_the_level_on_a_logarithmic_axis():
    x = np.logspace(-7, 7, 113)
    fits = (
        RRBFInterpolator(x, np.log10(x) + SIGMA * normal(113, seed), noise="auto")
        for seed in range(5)
    )
    assert SIGMA / 2 < np.median([f.noise for f in fits]) < 2 * SIGMA


# Standard errors


@pytest.mark.parametrize(("dim", "count", "seeds"), [(1, 300, 10), (2, 500, 3)])
@pytest.mark.parametrize("field", [wave, front])
def test_coverage(dim, count, seeds, field):
    q, step, covered = queries(dim, 200), 1e-6 * np.eye(dim)[0], []
    truths = {
        (0,) * dim: field(q),
        (1,) + (0,) * (dim - 1): (field(q + step) - field(q - step)) / 2e-6,
    }
    for seed in range(seeds):
        f = RRBFInterpolator(*sampled(count, dim, field, seed), noise="auto")
        covered.append([abs(f(q, nu) - truths[nu]) < 1.96 * f.std(q, nu) for nu in truths])
    for share in np.mean(covered, axis=(0, 2)):
        assert 0.85 <= share <= 0.99


def test_std_grows_in_a_hole():
    x, values = sampled(700, field=lambda x: wave(3 * x))
    kept = np.linalg.norm(x - 0.5, axis=1) > 0.25
    holed, whole = (RRBFInterpolator(x[k], values[k], noise=SIGMA) for k in (kept, slice(None)))
    assert holed.std([0.5, 0.5]) > 1.5 * whole.std([0.5, 0.5])
    assert holed.std([0.5, 0.5]) > 1.3 * holed.std([0.15, 0.5])


@pytest.mark.parametrize("nu", [(0, 0), (1, 0), (2, 0)])
def test_std_grows_at_a_front(nu):
    (_, _, f), q = fitted(2, front), queries()
    std, away = f.std(q, nu), np.abs(q @ [1, 0.4] - 0.6)
    assert rms(std[away < 0.05]) > 1.5 * rms(std[away > 0.4])


def test_a_fit_without_noise_has_no_level():
    assert RRBFInterpolator(*sampled(30)).noise is None


def test_queries_outside_the_domain_and_none_at_all():
    f, q = fitted(2)[2], [[9, 9], [0.5, 0.5], [np.nan, 0.5], [np.inf, 0.5]]
    for found in f(q), f.std(q), f.std(q, (1, 1)), f.gradient(q)[:, 0]:
        assert_array_equal(np.isnan(found), [True, False, True, True])
    assert np.isnan(f.std([9, 9]))
    assert f([]).shape == f.std([]).shape == f.std(np.empty((0, 2)), (0, 1)).shape == (0,)
    assert f.matrix([]).shape == (0, COUNT[2])
    assert f.std(np.full((3, 4, 2), 0.5)).shape == (3, 4)


# Components, storage and invariance


def two_components():
    x, values = sampled()
    return x, np.column_stack([values, 100 * x[:, 1] + 5 * normal(len(x), 1)])


@pytest.mark.parametrize("noise", ["auto", [SIGMA, 5]])
def test_each_component_has_its_own_level_and_fit(noise):
    (x, values), q = two_components(), queries(2, 20)
    f = RRBFInterpolator(x, values, noise=noise)
    assert_allclose(f.noise, [SIGMA, 5], rtol=0.15)
    for k in range(2):
        alone = RRBFInterpolator(x, values[:, k], noise=noise if noise == "auto" else noise[k])
        for one in alone, f.component(k):
            assert_array_equal(one.noise, f.noise[k])
            assert_array_equal(one(q), f(q)[:, k])
            assert_array_equal(one.std(q, (1, 0)), f.std(q, (1, 0))[:, k])
        assert_allclose(f.component(k).matrix(q) @ values[:, k], f(q)[:, k], atol=1e-7)


@pytest.mark.parametrize(
    ("noise", "parts"), [("auto", "auto"), (SIGMA + 5j, [SIGMA, 5]), (5, [5, 5])]
)
def test_complex_values_are_two_components(noise, parts):
    (x, values), q = two_components(), queries(2, 20)
    f = RRBFInterpolator(x, values @ [1, 1j], noise=noise)
    pair = RRBFInterpolator(x, values, noise=parts)
    assert_array_equal(f(q), pair(q) @ [1, 1j])
    assert_array_equal(f.std(q), pair.std(q) @ [1, 1j])
    assert_array_equal([f.component(k).noise for k in range(2)], pair.noise)


@pytest.mark.parametrize("refitted", [False, True])
@pytest.mark.parametrize("noise", ["auto", SIGMA, np.linspace(0.01, 0.03, 250)])
def test_pickles(noise, refitted):
    (x, values), q = two_components(), queries(2, 20)
    both = RRBFInterpolator(x, values * [1, 0.004], noise=noise)
    for f in both, both.component(1):
        state = pickle.loads(pickle.dumps(f)).__getstate__()
        again = object.__new__(RRBFInterpolator)
        again.__setstate__(state | {"engine": "another"} if refitted else state)
        assert_array_equal(again.noise, f.noise)
        assert_array_equal(again(q), f(q))
        assert_array_equal(again.std(q), f.std(q))


def test_threads_and_progress_change_nothing(capsys):
    (x, values), q = sampled(300, field=front), queries(2, 50)
    quiet = RRBFInterpolator(x, values, noise="auto", threads=1)
    assert "smoothing" not in capsys.readouterr().err
    loud = RRBFInterpolator(x, values, noise="auto", threads=3, progress=True)
    assert "smoothing: 100%" in capsys.readouterr().err
    assert_array_equal(loud(q), quiet(q))
    assert_array_equal(loud.std(q), quiet.std(q))


@pytest.mark.parametrize(
    "x",
    [halton(200, 1), halton(300), lattice(*[np.linspace(0, 1, 24)] * 2)],
    ids=["line", "scattered", "lattice"],
)
def test_units_and_the_order_of_rows_do_not_matter(x):
    values, q = front(x) + SIGMA * normal(len(x)), queries(x.shape[1], 50)
    f, nu = RRBFInterpolator(x, values, noise="auto"), (1,) + (0,) * (x.shape[1] - 1)
    order = np.random.default_rng(0).permutation(len(x))
    assert_array_equal(RRBFInterpolator(x[order], values[order], noise="auto")(q), f(q))
    for size in 1e-150, -1e150:
        other = RRBFInterpolator(1e3 * x + 5e3, size * (values + 7), noise="auto")
        assert other.noise / abs(size) == pytest.approx(f.noise)
        assert_allclose(other(1e3 * q + 5e3) / size - 7, f(q), atol=1e-6)
        assert_allclose(other.std(1e3 * q + 5e3, nu) * 1e3 / abs(size), f.std(q, nu), rtol=1e-4)


def test_each_axis_may_have_its_own_unit():
    (x, values), q, units = sampled(), queries(), [1e4, 1e-3]
    f = RRBFInterpolator(x * units, values, noise="auto")
    same = RRBFInterpolator(x, values, noise="auto", scale_axes=True)
    assert_allclose(f(q * units), same(q), atol=1e-6)


# Repeated sites, missing rows and given levels


@pytest.mark.parametrize(("sites", "repeats"), [(200, 2), (100, 6), (25, 20)])
def test_repeated_sites_are_ordinary_data(sites, repeats):
    x, q = np.tile(halton(sites), (repeats, 1)), queries()
    values = wave(x) + SIGMA * normal(len(x))
    f = RRBFInterpolator(x, values, noise="auto")
    assert f.noise == pytest.approx(SIGMA, rel=0.15)
    assert rms(f(q) - wave(q)) < 0.5 * SIGMA
    assert_allclose(f.matrix(q) @ values, f(q), atol=1e-7)


def test_repeats_count_as_their_weighted_mean():
    x, q, sigma = halton(150), queries(2, 30), np.repeat([0.03, 0.04], 150)
    values = np.tile(wave(x), 2) + sigma * normal(300)
    f = RRBFInterpolator(np.tile(x, (2, 1)), values, noise=sigma)
    means = RRBFInterpolator(x, [0.64, 0.36] @ values.reshape(2, -1), noise=0.024)
    assert rms(f(q) - means(q)) < 0.05 * 0.024
    assert_allclose(f.std(q), means.std(q), rtol=0.15)
    assert_allclose(f.matrix(q) @ values, f(q), atol=1e-7)


def test_a_table_that_is_given_twice_says_no_more():
    (x, values), q = sampled(), queries(2, 30)
    once = RRBFInterpolator(x, values, noise="auto")
    twice = RRBFInterpolator(np.tile(x, (2, 1)), np.tile(values, 2), noise="auto")
    assert twice.noise == once.noise
    assert_array_equal(twice.std(q), once.std(q))


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("kind", ["scalar", "vector", "complex"])
def test_omitted_rows_need_no_level(kind, given):
    (x, pair), q, sigma = two_components(), queries(2, 20), np.full(250, 5.0)
    values = {"scalar": pair[:, 1], "vector": pair, "complex": pair @ [1, 1j]}[kind]
    rest = RRBFInterpolator(x[2:], values[2:], noise=sigma[2:] if given else "auto")
    x[0, 0] = values.flat[values[0].size] = sigma[:2] = np.nan
    with pytest.warns(UserWarning, match="by_column") if kind == "vector" else nullcontext():
        f = RRBFInterpolator(x, values, noise=sigma if given else "auto", nan_policy="omit")
    assert_array_equal(f(q), rest(q))
    assert_array_equal(f.std(q), rest.std(q))
    assert f.component(0).matrix(q)[:, :2].nnz == 0
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        RRBFInterpolator(x, values, noise=sigma if given else "auto")


@pytest.mark.parametrize("large", [1, 1e6])
def test_points_with_a_large_level_hardly_count(large):
    x, q, sigma = halton(400), queries(), np.where(np.arange(400) % 7, SIGMA, large)
    f = RRBFInterpolator(x, wave(x) + sigma * normal(400), noise=sigma)
    assert_array_equal(f.noise, sigma)
    assert rms(f(q) - wave(q)) < 0.3 * SIGMA


def test_a_minority_of_good_points_is_not_drowned():
    x, q = halton(600), 0.35 * queries()
    sigma = np.where(x[:, 0] < 0.4, SIGMA, 1e3)
    f = RRBFInterpolator(x, wave(x) + sigma * normal(600), noise=sigma)
    assert rms(f(q) - wave(q)) < 0.5 * SIGMA


def test_points_with_no_noise_are_met():
    x, sigma = halton(200), np.where(np.arange(200) % 20, SIGMA, 0)
    f = RRBFInterpolator(x, wave(x) + sigma * normal(200), noise=sigma)
    assert_allclose(f(x[::20]), wave(x[::20]), atol=1e-3 * SIGMA)


def test_no_noise_interpolates():
    x, values = sampled(150)
    f = RRBFInterpolator(x, values, noise=0)
    assert f.noise == 0
    assert_allclose(f(x), values, atol=1e-8)
    assert np.isfinite(f.std(queries())).all()


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (-0.1, "not negative; got -0.1"),
        (np.nan, "finite and not negative; got nan"),
        (np.inf, "finite and not negative; got inf"),
        (np.r_[np.ones(29), np.nan], "got nan"),
        (np.r_[np.ones(29), -1], "got -1"),
        (np.ones(29), r"shape \(29,\).*one for each point"),
        ("Auto", "'auto' or a standard deviation"),
        (True, "'auto' or a standard deviation"),
        (1j, "numbers"),
    ],
)
def test_bad_levels_are_refused(noise, message):
    with pytest.raises(ValueError, match=f"`noise`.*{message}"):
        RRBFInterpolator(*sampled(30), noise=noise)


@pytest.mark.parametrize(
    "option", [{"kernel": "phs3"}, {"weights": "nearest"}, {"centers": [[0, 0]], "radius": 2}]
)
def test_options_that_smoothing_decides_are_refused(option):
    with pytest.raises(ValueError, match=f"drop `{next(iter(option))}`"):
        RRBFInterpolator(*sampled(30), noise="auto", **option)


# Graceful degradation


@pytest.mark.parametrize("noise", ["auto", SIGMA])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_very_few_nodes(dim, noise):
    for count in *range(dim + 1, dim + 5), 12, 20:
        x = np.vstack([np.zeros(dim), np.eye(dim), halton(count - dim - 1, dim)])
        values, q = x @ SLOPES[:dim] + SIGMA * normal(count), queries(dim, 20) / dim
        f = RRBFInterpolator(x, values, noise=noise)
        assert rms(f(q) - q @ SLOPES[:dim]) < 3 * SIGMA
        assert_allclose(f.matrix(q) @ values, f(q), atol=1e-7)
        assert np.isfinite([f.std(q), f.laplacian(q), f.std(q, np.eye(dim, dtype=int)[0])]).all()


@pytest.mark.parametrize("noise", ["auto", SIGMA])
@pytest.mark.parametrize("dim", [1, 2])
def test_constant_values(dim, noise):
    f, q = RRBFInterpolator(halton(150, dim), np.full(150, 3.0), noise=noise), queries(dim, 30)
    assert f.noise == (0 if noise == "auto" else SIGMA)
    assert_allclose(f(q), 3, rtol=1e-14)
    assert_allclose(f.gradient(q), 0, atol=1e-12)
    assert (f.std(q) < SIGMA).all()


@pytest.mark.parametrize("field", [wave, front])
@pytest.mark.parametrize("dim", [1, 2])
def test_exact_values(dim, field):
    x, q = halton(COUNT[dim], dim), queries(dim)
    f, plain = RRBFInterpolator(x, field(x), noise="auto"), RRBFInterpolator(x, field(x))
    assert f.noise < 1e-5
    assert rms(f(q) - field(q)) < 10 * rms(plain(q) - field(q))


@pytest.mark.parametrize("dim", [1, 2])
def test_pure_noise_gives_a_flat_fit(dim):
    f = RRBFInterpolator(halton(600, dim), normal(600), noise="auto")
    assert f.noise == pytest.approx(1, rel=0.15)
    assert rms(f(queries(dim))) < 0.15


def test_rounded_values():
    x, q = halton(500), queries()
    f = RRBFInterpolator(x, wave(x).round(3), noise="auto")
    assert f.noise == pytest.approx(1e-3 / np.sqrt(12), rel=0.15)
    assert rms(f(q) - wave(q)) < 0.5 * f.noise


@pytest.mark.parametrize("repeats", [1, 3, 30])
def test_gross_outliers_do_not_move_the_level(repeats):
    x = np.tile(halton(600 // repeats), (repeats, 1))
    values = wave(x) + SIGMA * normal(600)
    values[np.random.default_rng(0).choice(600, 6)] += 5
    with pytest.warns(UserWarning, match="outliers='omit'"):
        f = RRBFInterpolator(x, values, noise="auto")
    assert f.noise == pytest.approx(SIGMA, rel=0.15)


@pytest.mark.parametrize("every", [1, 10])
def test_twins_with_equal_values_do_not_hide_the_noise(every):
    x, values = sampled(300)
    x, values = np.vstack([x, x[::every] + 1e-7]), np.append(values, values[::every])
    assert RRBFInterpolator(x, values, noise="auto").noise == pytest.approx(SIGMA, rel=0.15)


def test_noise_that_varies_fivefold():
    x, q = halton(600), queries()
    sigma = 0.01 * (1 + 4 * x[:, 0])
    f = RRBFInterpolator(x, wave(x) + sigma * normal(600), noise="auto")
    assert f.noise == pytest.approx(np.median(sigma), rel=0.2)
    assert rms(f(q) - wave(q)) < 0.3 * np.median(sigma)
