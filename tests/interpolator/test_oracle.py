"""The engine against `rrbf.method`, against its extension to other options, and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from rrbf import RRBFInterpolator
from rrbf.method import fit
from tests import oracle

DIMS = 1, 2, 3
FORMS = "direct", "standard"
POSITIVE_DEFINITE = "matern2", "matern4", "matern6", "gaussian", "inverse_multiquadric"
LEAST_DEGREE = {"multiquadric": 0, "phs1": 0, "phs3": 1, "phs5": 2, "phs7": 3, "phs9": 4}
EIGENPROBLEMS = None, "tables", "printed"  # None is the plain fit


def sample(dim):
    """Nodes, values, queries and three unequal balls; off the unit cube, so that units count."""
    rng = np.random.default_rng(dim)
    x = qmc.Halton(dim, seed=dim).random({1: 12, 2: 40, 3: 70}[dim])
    values = 0.7 + np.arctan(4 * (x.sum(axis=1) - 0.4 * dim)) + x[:, 0] ** 2
    centers = np.outer([0.2, 0.5, 0.85], np.ones(dim)) + rng.uniform(-0.03, 0.03, (3, dim))
    radii = np.array([0.45, 0.55, 0.5]) * np.sqrt(dim)
    queries = rng.uniform(0.05, 0.95, (25, dim))
    return 3 * x - 1, values, 3 * queries - 1, 3 * centers - 1, 3 * radii


def model(kernel, dim, eigenproblem=None):
    """Settings that keep the systems well conditioned, with a μ large enough to matter."""
    if kernel.startswith("phs"):
        return {"kernel": kernel, "degree": LEAST_DEGREE[kernel], "mu": 0.0}
    shape = {1: 4.0, 2: 2.0, 3: 1.5}[dim]
    settings = {"kernel": kernel, "shape": shape, "degree": LEAST_DEGREE.get(kernel, -1)}
    return settings | {"mu": 1e-6} | ({"eigenproblem": eigenproblem} if eigenproblem else {})


def both(dim, settings):
    """The engine's fit, the oracle's, and the queries."""
    x, values, queries, centers, radii = sample(dim)
    rational = "eigenproblem" in settings
    f = RRBFInterpolator(x, values, centers=centers, radius=radii, rational=rational, **settings)
    return f, oracle.Interpolant(x, values, centers, radii, **settings), queries


def derivatives(kernel, dim):
    return oracle.multi_indices(dim, 0 if kernel == "phs1" else 2)


def assert_close(actual, expected, tolerance=1e-7):
    assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))


MODELS = [(kernel, problem) for kernel in POSITIVE_DEFINITE for problem in EIGENPROBLEMS]
MODELS += [(kernel, None) for kernel in LEAST_DEGREE]
PAPERS = [("matern6", "tables"), ("matern6", "printed")]


def test_the_oracle_knows_every_kernel():
    with pytest.raises(ValueError, match="must be one of") as refusal:
        RRBFInterpolator([0, 1], [0, 1], kernel="?")
    offered = set(str(refusal.value).split(";")[0].split("'")[1::2]) - {"auto"}
    assert offered == set(oracle.KERNELS) == {kernel for kernel, _ in MODELS}


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize(("kernel", "eigenproblem"), PAPERS)
def test_every_derivative_of_the_papers_model_is_the_methods(kernel, eigenproblem, dim):
    settings = model(kernel, dim, eigenproblem)
    points, values, x, centers, radii = sample(dim)
    f = RRBFInterpolator(points, values, centers=centers, radius=radii, rational=True, **settings)
    options = {key: settings[key] for key in ("shape", "mu", "eigenproblem")}
    x = np.vstack([x, points[:5], centers, np.full(dim, 99)])  # the last is outside: NaN
    for nu in derivatives(kernel, dim):
        for form in FORMS:
            slow = fit(points, values, centers, radii, **options)(x, nu, form)
            assert_close(f(x, nu, form), slow)


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize(("kernel", "eigenproblem"), [m for m in MODELS if m not in PAPERS])
def test_every_derivative_agrees_with_the_oracle(kernel, eigenproblem, dim):
    f, slow, x = both(dim, model(kernel, dim, eigenproblem))
    for nu in derivatives(kernel, dim):
        for form in FORMS:
            assert_close(f(x, nu, form), slow(x, nu, form))


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize(("kernel", "eigenproblem"), MODELS)
def test_nearest_patch_weights_agree_with_the_oracle(kernel, eigenproblem, dim):
    f, slow, x = both(dim, model(kernel, dim, eigenproblem) | {"weights": "nearest"})
    for nu in derivatives(kernel, dim):
        assert_close(f(x, nu), slow(x, nu, "direct"))


@pytest.mark.parametrize("dim", DIMS)
def test_the_tolerance_tells_the_variants_apart(dim):
    settings, nu = model("matern6", dim, "tables"), (1,) + (0,) * (dim - 1)
    f, slow, x = both(dim, settings)
    changes = {"eigenproblem": "printed"}, {"mu": 0}, {"weights": "nearest"}, {"kernel": "matern4"}
    others = [both(dim, settings | change)[1](x, nu, "direct") for change in changes]
    for other in slow(x, nu, "standard"), *others:
        with pytest.raises(AssertionError):
            assert_close(f(x, nu), other)


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("form", FORMS)
def test_gradient_hessian_and_laplacian_agree_with_the_oracle(form, dim):
    f, slow, x = both(dim, model("matern6", dim, "tables"))
    unit = np.eye(dim, dtype=int)
    gradient = [slow(x, tuple(a.tolist()), form) for a in unit]
    hessian = np.array([[slow(x, tuple((a + b).tolist()), form) for a in unit] for b in unit])
    assert_close(f.gradient(x, form), np.transpose(gradient))
    assert_close(f.hessian(x, form), hessian.T)
    assert_close(f.laplacian(x, form), np.trace(hessian))


@pytest.mark.parametrize("kernel", [kernel for kernel in oracle.KERNELS if kernel != "phs1"])
def test_derivatives_at_nodes_and_centres_are_the_oracles_limits(kernel):
    f, slow, _ = both(2, model(kernel, 2, "tables" if kernel in POSITIVE_DEFINITE else None))
    x = np.vstack([f.points[:10], slow.centers])
    for nu in derivatives(kernel, 2):  # the oracle's formulas are 0/0 at r = 0
        assert_close(f(x, nu, "standard"), slow(x + 1e-7, nu, "standard"), 1e-4)


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("weights", ["wendland", "nearest"])
@pytest.mark.parametrize(
    ("kernel", "eigenproblem"), [("matern6", "tables"), ("gaussian", None), ("phs5", None)]
)
def test_the_matrix_is_the_lagrange_form(kernel, eigenproblem, weights, dim):
    f, slow, x = both(dim, model(kernel, dim, eigenproblem) | {"weights": weights})
    for nu in derivatives(kernel, dim):
        for form in FORMS if weights == "wendland" else FORMS[:1]:
            assert_close(f.matrix(x, nu, form).toarray(), slow.matrix(x, nu, form))


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("weights", ["wendland", "nearest"])
def test_weights_and_local_fits_agree_with_the_oracle(weights, dim):
    f, slow, x = both(dim, model("matern6", dim, "tables") | {"weights": weights})
    omega = np.hstack([slow.weight(k)(x, (0,) * dim) for k in range(len(slow.fits))])
    assert_allclose(f.weights(x).toarray(), omega, atol=1e-12)
    assert_array_equal(f.patches.n_nodes, slow.inside.sum(axis=1))
    for nu in derivatives("matern6", dim):
        local = np.hstack([fit(x, nu) for fit in slow.fits])
        assert_close(f.local_fits(x, nu).toarray(), np.where(omega > 0, local, 0))


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("extra_degree", [0, 2])
@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [
        ("phs1", "linear"),
        ("phs3", "cubic"),
        ("phs5", "quintic"),
        ("gaussian", "gaussian"),
        ("multiquadric", "multiquadric"),
        ("inverse_multiquadric", "inverse_multiquadric"),
    ],
)
def test_one_plain_patch_is_scipys_interpolant(kernel, theirs, extra_degree, dim):
    x, values, queries, centers, _ = sample(dim)
    settings = model(kernel, dim)
    settings["degree"] += extra_degree
    f = RRBFInterpolator(x, values, centers=centers[:1], radius=20, rational=False, **settings)
    shape, degree = settings.get("shape", 1), settings["degree"]
    scipy = RBFInterpolator(x, values, None, settings["mu"], theirs, shape, degree)
    assert_close(f(queries), scipy(queries))


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("kernel", ["matern6", "multiquadric", "phs3", "phs5"])
def test_the_leave_one_out_error_is_that_of_real_refits(kernel, dim):
    f, slow, _ = both(dim, model(kernel, dim))
    for patch, estimate in zip(slow.fits, f.patches.loo_error, strict=True):
        errors = []
        for j, node in enumerate(patch.nodes):
            others = np.delete(patch.nodes, j, axis=0), np.delete(patch.f, j)
            refit = oracle.LocalFit(*others, **model(kernel, dim))
            errors.append(refit(node[None], (0,) * dim) - patch.f[j])
        assert_allclose(estimate, np.sqrt(np.mean(np.square(errors))), rtol=1e-6)


@pytest.mark.parametrize("dim", DIMS)
def test_a_rational_leave_one_out_error_is_that_of_refits_with_q_held(dim):
    f, slow, _ = both(dim, model("matern6", dim, "tables"))
    for patch, estimate in zip(slow.fits, f.patches.loo_error, strict=True):
        errors = []
        for j, node in enumerate(patch.nodes):
            others = np.delete(patch.nodes, j, axis=0)
            P, Q = (
                oracle.LocalFit(others, np.delete(values, j), **model("matern6", dim))
                for values in (patch.f * patch.q, patch.q)
            )
            errors.append(P(node[None], (0,) * dim) / Q(node[None], (0,) * dim) - patch.f[j])
        assert_allclose(estimate, np.sqrt(np.mean(np.square(errors))), rtol=1e-6)


def test_a_derivative_that_the_kernel_lacks_is_refused():
    f, _, x = both(2, model("phs1", 2))
    for method in f.gradient, f.hessian, f.laplacian:
        with pytest.raises(ValueError, match="'phs1' has no derivative"):
            method(x)
    for method in f, f.matrix, f.local_fits:
        with pytest.raises(ValueError, match="'phs1' has no derivative of order 1"):
            method(x, (0, 1))


def test_discontinuous_weights_refuse_a_standard_derivative():
    f, _, x = both(2, model("phs3", 2) | {"weights": "nearest"})
    assert_array_equal(f(x, form="standard"), f(x))
    for method in f, f.matrix:
        with pytest.raises(ValueError, match=r"no standard derivative.*form='direct'"):
            method(x, (1, 0), "standard")


@pytest.mark.parametrize("dim", DIMS)
@pytest.mark.parametrize("shape", [np.tanh, np.abs], ids=["front", "kink"])
def test_the_defaults_standard_derivatives_are_its_finite_differences(shape, dim):
    units = np.array([2.0, 300, 0.1][:dim])
    x = qmc.Halton(dim, seed=1).random({1: 60, 2: 400, 3: 600}[dim])
    f = RRBFInterpolator(units * x, shape(20 * (np.linalg.norm(x, axis=1) - 0.6)))
    q, h = units * np.random.default_rng(0).random((200, dim)), 2e-6
    for axis, step in enumerate(h * np.diag(units)):
        width = 2 * step[axis]
        assert_close(f.gradient(q, "standard")[:, axis], (f(q + step) - f(q - step)) / width, 1e-5)
        change = f.gradient(q + step, "standard") - f.gradient(q - step, "standard")
        assert_close(units * f.hessian(q, "standard")[:, axis], units * change / width, 1e-4)
