"""`rrbf.method` against the paper's tables, SymPy, SciPy and finite differences."""

import json
import pickle
import subprocess
import sys

import numpy as np
import oracle
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.special import kv

from rrbf import method
from rrbf.paper import TABLES, compiled_fit
from rrbf.problems import PROBLEMS, grid, nodes

RNG = np.random.default_rng(0)
X = nodes("halton", 12)
F = PROBLEMS["franke"](X)
Q = RNG.uniform(0.05, 0.95, (20, 2))
COVER = grid(4), 0.3

TABLES_SCRIPT = """
import json, sys
from rrbf.errors import relative_error
from rrbf.method import fit
from rrbf.problems import PROBLEMS, grid, nodes

errors, fits = [], {}
for name, n, order in json.load(sys.stdin):
    f, points, x, nu = PROBLEMS[name], nodes("grid", n), grid(100), (order, 0)
    fits[name, n] = fits.get((name, n)) or fit(points, f(points), grid(n // 4), 4 / n)
    found = fits[name, n](x, nu)
    errors.append(relative_error(found, f(x, nu), "spectral"))
print(json.dumps([errors, list(sys.modules)]))
"""


def test_the_16_reference_errors_are_reproduced_without_numba():
    command, cases = [sys.executable, "-W", "error", "-c", TABLES_SCRIPT], json.dumps(list(TABLES))
    done = subprocess.run(command, input=cases, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    errors, loaded = json.loads(done.stdout)
    assert len(errors) == 16
    assert_allclose(errors, [entry.reference for entry in TABLES.values()], rtol=1e-3)
    assert "numba" not in loaded


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_kernel_and_wendlands_function_have_sympys_derivatives(dim):
    rng, s = np.random.default_rng(dim), oracle.s
    x, centers, radii = rng.random((30, dim)), rng.random((2, dim)), np.array([0.5, 0.7])
    wendland = sp.Piecewise(((1 - s) ** 6 * (35 * s**2 + 18 * s + 3), s < 1), (0, True))
    for nu in oracle.multi_indices(dim, 2):
        phi = oracle.radial(oracle.KERNELS["matern6"], 3.0, x[:, None] - centers, nu)
        assert_allclose(method.kernel(centers, 3.0)(x, nu), phi, atol=1e-10)
        psi = [oracle.radial(wendland, 1 / radii[k], x - centers[k], nu) for k in range(2)]
        assert_allclose(method.wendland(centers, radii)(x, nu), np.transpose(psi), atol=1e-10)


def assert_differentiates(u, x, h=1e-5):
    """Each derivative of u is the central difference of the one below it."""
    dim = x.shape[1]
    for nu in oracle.multi_indices(dim, 1):
        for step in np.eye(dim, dtype=int):
            difference = (u(x + h * step, nu) - u(x - h * step, nu)) / (2 * h)
            derivative = u(x, tuple((nu + step).tolist()))
            assert_allclose(derivative, difference, atol=1e-5 * np.abs(difference).max())


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_standard_derivatives_are_the_finite_differences(dim):
    rng = np.random.default_rng(dim)
    points = rng.random((20 * dim, dim))
    values, centers = np.exp(points.sum(axis=1)), np.outer([0.3, 0.7], np.ones(dim))

    def S(x, nu):
        return method.approximate(points, values, x, centers, [0.6, 0.7], nu, form="standard")

    # At nodes and centres the chain rule is 0/0 unless it is written with care.
    near = np.linalg.norm(points - 0.5, axis=1).argsort()[:3]
    assert_differentiates(S, np.vstack([rng.uniform(0.3, 0.7, (9, dim)), centers, points[near]]))


@pytest.fixture(scope="module")
def patch():
    """φ, A, q and f of one patch."""
    phi, f = method.kernel(X[:15], 6.0), F[:15]
    A = phi(X[:15], (0, 0))
    return phi, A, method.eigenvector(A, f), f


def test_the_direct_derivative_holds_the_weight_still(patch):
    R = method.local_quotient(*patch)
    omega = method.weight(method.wendland(Q[:3], np.full(3, 1.5)), 1)
    assert_differentiates(lambda x, nu: method.direct_derivative(lambda *_: 0.5, R, x, nu), Q)
    for nu in (1, 0), (1, 1), (0, 2):
        assert_allclose(method.direct_derivative(omega, R, Q, nu), omega(Q, (0, 0)) * R(Q, nu))


def test_the_lagrange_form_is_cardinal_and_sums_to_the_quotient(patch):
    phi, A, q, f = patch
    Psi, R = method.lagrange_form(phi, A, q), method.local_quotient(phi, A, q, f)
    assert_allclose(Psi(X[:15], (0, 0)), np.eye(15), atol=1e-9)
    assert_allclose(Psi(Q, (1, 1)) @ f, R(Q, (1, 1))[:, 0], atol=1e-8)


@pytest.mark.parametrize("eigenproblem", ["tables", "printed", "mean-square"])
def test_the_eigenvector_minimises_the_papers_quotient(patch, eigenproblem):
    _, A, _, f = patch
    scale = {"tables": 1, "printed": f @ f, "mean-square": np.mean(f * f)}[eigenproblem]

    def quotient(q):
        p = f * q
        energy = p @ np.linalg.solve(A, p) / scale + q @ np.linalg.solve(A, q)
        return energy / (p @ p / (f @ f) + q @ q)

    q = method.eigenvector(A, f, eigenproblem)
    for step in 1e-4 * np.vstack([np.eye(15), -np.eye(15)]):
        assert quotient(q + step) > quotient(q)


def test_the_result_has_the_queries_shape_and_is_nan_outside_the_patches():
    found = method.approximate(X, F, [[[0.5, 0.5], [2, 2], [np.nan, 0.5]]], *COVER)
    assert_array_equal(np.isnan(found), [[False, True, True]], strict=True)


def test_a_patch_without_nodes_is_left_out():
    centers = np.vstack([[1.25, 0.5], COVER[0].reshape(-1, 2)])
    inner, x = X[:, 0] < 0.9, [[0.99, 0.5]]
    assert_array_equal(
        method.approximate(X[inner], F[inner], x, centers, 0.3),
        method.approximate(X[inner], F[inner], x, *COVER),
    )


def test_values_that_are_all_zero_give_zero():
    assert_array_equal(method.approximate(X, 0 * F, Q, *COVER), 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": X.T}, r"`points`.*points\.T"),
        ({"points": np.vstack([X[1:], [np.nan, 0]])}, "`points`.*finite"),
        ({"values": F[1:]}, "`values`.*same N"),
        ({"values": X}, "`values`.*one finite, real number"),
        ({"values": 1j * F}, "`values`.*real"),
        ({"values": np.append(F[1:], np.nan)}, "`values`.*finite"),
        ({"x": np.zeros((4, 3))}, r"`x`.*expected \(M, 2\)"),
        ({"centers": grid(2, 3)}, r"`centers`.*expected \(M, 2\)"),
        ({"centers": [[0.5, np.inf]]}, "`centers`.*finite"),
        ({"radius": 0}, "`radius`.*positive"),
        ({"radius": [0.3, 0.3]}, "`radius`.*one for each"),
        ({"nu": (1, 0, 0)}, "`nu` must be 2"),
        ({"nu": (2, 1)}, "`nu`.*limit is order 2"),
        ({"form": "weak"}, "`form`.*'direct', 'standard'"),
        ({"eigenproblem": "unit-free"}, "`eigenproblem`.*'tables', 'printed'"),
        ({"shape": 0}, "`shape`.*positive"),
        ({"mu": -1e-8}, "`mu`.*non-negative"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_bad_arguments_are_refused_by_name(change, message):
    arguments = {"points": X, "values": F, "x": Q, "centers": COVER[0], "radius": COVER[1]}
    with pytest.raises(ValueError, match=message):
        method.approximate(**arguments | change)


# fit


def test_functions_of_ones_own_give_the_named_ones_numbers():
    named = method.fit(X, F, *COVER, shape=9)
    own = method.fit(
        X,
        F,
        *COVER,
        phi=lambda r: np.exp(-9 * r) * (15 + 135 * r + 486 * r**2 + 729 * r**3),
        psi=lambda r: np.where(r < 1, (1 - r) ** 6 * (35 * r**2 + 18 * r + 3), 0),
        denominator=lambda A, f: -3 * method.eigenvector(A, f),
    )
    x = np.vstack([Q, X[:3], X[:3] + 1e-12, [[1 / 3, 1 / 3]]])
    for nu in oracle.multi_indices(2, 2):
        assert_allclose(own(x, nu, "standard"), named(x, nu, "standard"), rtol=1e-5, atol=1e-5)


def test_a_kernel_that_dual_numbers_cannot_enter_is_differentiated_by_differences():
    bessel = method.fit(
        X, F, *COVER, phi=lambda s: np.sqrt(2 / np.pi) * s**3.5 * kv(3.5, s), shape=9
    )
    named = method.fit(X, F, *COVER, shape=9)
    for nu in oracle.multi_indices(2, 2):
        assert_allclose(bessel(Q, nu), named(Q, nu), atol=1e-4 * np.abs(named(Q, nu)).max())


def test_a_kernel_that_sums_along_an_axis_has_the_derivatives_of_its_terms():
    summed = method.fit(
        X, F, *COVER, phi=lambda r: np.sum(np.exp(-np.multiply.outer(r * r, [40, 90])), axis=-1)
    )
    written_out = method.fit(X, F, *COVER, phi=lambda r: np.exp(-40 * r * r) + np.exp(-90 * r * r))
    expected = written_out(Q, (1, 0))
    assert_allclose(summed(Q, (1, 0)), expected, atol=1e-4 * np.abs(expected).max())


def test_a_misspelt_eigenproblem_earns_a_warning(patch):
    _, A, _, f = patch
    with pytest.warns(UserWarning, match="'mean_square' is taken for 'tables'"):
        method.eigenvector(A, f, "mean_square")


def kernel_in_place(r):
    s = alias = r * r
    np.multiply(s, 40, out=s)
    alias += 1
    return 1 / s


def denominator_in_place(A, f):
    f -= f.mean()
    A += 1e-3 * np.eye(len(f))
    return 1 / np.hypot(1, f)


@pytest.mark.parametrize(
    "options",
    [
        {"phi": kernel_in_place},
        {"denominator": denominator_in_place, "shape": 9},
        {"phi": lambda r: (1 - 0.9 * r).clip(0) ** 4 * (1 + 3.6 * r)},
        {"phi": lambda r: 1 / (1 + 40 * r * r), "psi": lambda r: np.cos(np.pi * r / 2) ** 4},
        {"denominator": lambda A, f: 1 / np.hypot(1, f), "shape": 9},
        {"denominator": lambda A, f: 1, "shape": 9},
        {"rational": False, "shape": 9},
    ],
)
def test_any_choice_interpolates_and_has_the_derivatives_of_its_values(options):
    S = method.fit(X, F, *COVER, **options)
    assert_allclose(S(X), F, atol=1e-5)
    assert_differentiates(lambda x, nu: S(x, nu, "standard"), Q)
    assert_allclose(S.matrix(Q, (1, 1)) @ F, S(Q, (1, 1)), atol=1e-5)


@pytest.mark.parametrize(
    "psi",
    [
        lambda r: (1 - r) ** 4 * np.polyval([4, 1], r),
        lambda r: np.piecewise(r, [r < 1], [lambda t: (1 - t) ** 4 * (4 * t + 1), np.nan]),
    ],
)
def test_a_weight_is_differenced_without_leaving_its_patch(psi):
    exact = method.fit(X, F, *COVER, psi=lambda r: (1 - r) ** 4 * (4 * r + 1), shape=9)
    found = method.fit(X, F, *COVER, psi=psi, shape=9)
    assert_allclose(*(S(grid(40), (1, 0), "standard") for S in (found, exact)), atol=1e-5)


def test_points_in_other_units_earn_a_warning_whose_remedy_works():
    data = 100 * X, F, 100 * COVER[0], 100 * COVER[1]
    with pytest.warns(UserWarning, match="too narrow.*lower `shape`"):
        method.fit(*data)
    assert_allclose(method.fit(*data, shape=0.35)(100 * Q), method.fit(X, F, *COVER)(Q), atol=1e-8)


def test_a_plain_fit_on_one_patch_is_scipys():
    S = method.fit(X[:40], F[:40], [0.5, 0.5], 1, phi="gaussian", shape=6, mu=0, rational=False)
    theirs = RBFInterpolator(X[:40], F[:40], kernel="gaussian", epsilon=6, degree=-1)
    assert_allclose(S(Q), theirs(Q), atol=1e-10)


def test_nearest_weights_take_the_nearest_patchs_own_fit():
    S, centers = method.fit(X, F, *COVER, psi="nearest"), COVER[0].reshape(-1, 2)
    for x in Q[:5]:
        alone = method.fit(X, F, centers[np.linalg.norm(centers - x, axis=1).argmin()], 0.3)
        assert S(x, (1, 0)) == pytest.approx(alone(x, (1, 0)))
    with pytest.raises(ValueError, match="no standard derivative"):
        S(Q, (1, 0), "standard")


@pytest.mark.parametrize("dim", [4, 5])
def test_it_works_beyond_three_dimensions(dim):
    rng = np.random.default_rng(0)
    points, x, slope = rng.random((900, dim)), rng.uniform(0.3, 0.7, (30, dim)), np.arange(dim) / 5
    S = method.fit(points, np.sin(points @ slope), grid(2, dim) / 2 + 0.25, 0.7, shape=1)
    assert_allclose(S(x), np.sin(x @ slope), atol=1e-3)
    assert_allclose(S(x, (0,) * (dim - 1) + (1,)), slope[-1] * np.cos(x @ slope), atol=1e-2)


def test_a_fit_can_be_pickled_and_keeps_its_own_data():
    points, centers = X.copy(), COVER[0].copy()
    S = method.fit(points, F, centers, 0.3)
    before = S(Q), S.std(Q)
    points[:], centers[:] = 0, 0
    S = pickle.loads(pickle.dumps(S))
    assert_array_equal((S(Q), S.std(Q)), before)


def test_no_queries_and_no_patches_are_no_error():
    S = method.fit(X, F, *COVER)
    assert S(np.empty((0, 2))).shape == S.std(np.empty((0, 2))).shape == (0,)
    assert np.isnan(S.matrix([[9, 9]]) @ F).all()
    assert np.isnan(method.fit(X, F, [9, 9], 1)(Q, (1, 0))).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phi": "matern"}, "`phi` must be a function, or one of 'matern2'"),
        ({"phi": lambda r: np.log(r - 1)}, "finite and real"),
        ({"phi": lambda r: 1.0}, "depend on r"),
        ({"psi": 3}, "`psi` must be a function"),
        ({"denominator": "plain"}, "`denominator` must be a function"),
        ({"denominator": lambda A, f: f[1:]}, "`denominator` must return"),
        ({"denominator": lambda A, f: 0 * f}, "not all zero"),
    ],
)
def test_a_bad_function_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        method.fit(X, F, *COVER, **options)


def test_a_kernel_that_is_not_positive_definite_earns_a_warning():
    with pytest.warns(UserWarning, match="not positive definite"):
        method.fit(X, F, *COVER, phi=lambda r: r**3)


@pytest.mark.parametrize("fit", [method.fit, compiled_fit])
def test_a_fit_that_misses_its_data_names_the_cause_and_a_remedy_that_works(fit):
    x, cover = nodes("grid", 64), (grid(16), 1 / 16)
    front, poles = np.tanh(40 * (x[:, 0] - x[:, 1])), PROBLEMS["test2"](x)
    with pytest.warns(UserWarning, match="their scale: divide them by 1000, or .*'mean-square'"):
        fit(x, 1000 * front, *cover)
    with pytest.warns(UserWarning, match="their level: subtract"):
        fit(x, poles + 100, *cover)
    with pytest.warns(UserWarning, match="too flat"):
        fit(x, front, *cover, shape=1)
    fit(x, front, *cover)  # a warning would fail the test
    fit(x, 1000 * front, *cover, eigenproblem="mean-square")


@pytest.mark.parametrize("rational", [True, False])
@pytest.mark.parametrize("kernel", ["matern4", "matern6"])
def test_the_estimate_has_the_size_of_the_error_of_every_derivative(kernel, rational):
    f, points = PROBLEMS["waves"], nodes("halton", 32)
    S = method.fit(points, f(points), grid(8), 1 / 7, phi=kernel, shape=15, rational=rational)
    x = np.random.default_rng(1).uniform(0.1, 0.9, (300, 2))
    for nu in oracle.multi_indices(2, 2):
        error, std = np.abs(S(x, nu) - f(x, nu)), S.std(x, nu)
        assert np.mean(error < 2 * std) > 0.85
        assert np.linalg.norm(std) < 50 * np.linalg.norm(error)


def test_the_estimate_of_a_mixed_derivative_turns_with_the_axes():
    """Turned by 45 degrees, ∂²/∂x∂y is (∂²/∂u² - ∂²/∂v²)/2, so their estimates bound its own."""
    turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    S, turned = (method.fit(X[:40] @ M, F[:40], [0, 0], 2, shape=5) for M in (np.eye(2), turn))
    a, b = turned.std(Q @ turn, (2, 0)), turned.std(Q @ turn, (0, 2))
    assert np.all((abs(a - b) / 2 <= S.std(Q, (1, 1))) & (S.std(Q, (1, 1)) <= (a + b) / 2))
