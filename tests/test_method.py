"""`rrbf.method` against the paper's tables, SymPy, SciPy and finite differences."""

import json
import math
import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.special import kv

from rrbf import method, paper
from rrbf.paper import TABLES, compiled_fit
from rrbf.problems import PROBLEMS, Problem, grid, nodes
from tests import oracle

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
    fits[name, n] = fits.get((name, n)) or fit(
        points, f(points), grid(n // 4), 4 / n, eigenproblem="tables"
    )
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

    S = partial(method.fit(points, values, centers, [0.6, 0.7]), form="standard")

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
    found = method.fit(X, F, *COVER)([[[0.5, 0.5], [2, 2], [np.nan, 0.5]]])
    assert_array_equal(np.isnan(found), [[False, True, True]], strict=True)


def test_a_patch_without_nodes_is_left_out():
    centers = np.vstack([[1.25, 0.5], COVER[0].reshape(-1, 2)])
    inner, x = X[:, 0] < 0.9, [[0.99, 0.5]]
    assert_array_equal(
        method.fit(X[inner], F[inner], centers, 0.3)(x),
        method.fit(X[inner], F[inner], *COVER)(x),
    )


def test_values_that_are_all_zero_give_zero():
    assert_array_equal(method.fit(X, 0 * F, *COVER)(Q), 0)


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
        ({"eigenproblem": "unitfree"}, "`eigenproblem`.*'tables', 'printed'"),
        ({"eigenproblem": "table", "rational": False}, "`eigenproblem`.*'tables', 'printed'"),
        ({"radius": None}, "`centers` and `radius` together"),
        ({"phi": "phs7", "degree": 2}, "`degree` must be an integer from 3"),
        ({"points": X[:, [0, 0]], "degree": 1}, "do not determine the polynomials of degree 1"),
        ({"shape": 0}, "`shape`.*positive"),
        ({"mu": -1e-8}, "`mu`.*non-negative"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_bad_arguments_are_refused_by_name(change, message):
    arguments = {"points": X, "values": F, "x": Q, "centers": COVER[0], "radius": COVER[1]}
    arguments |= change
    call = {name: arguments.pop(name) for name in ("x", "nu", "form") if name in arguments}
    with pytest.raises(ValueError, match=message):
        method.fit(**arguments)(**call)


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


def test_a_misspelt_eigenproblem_is_refused(patch):
    _, A, _, f = patch
    with pytest.raises(ValueError, match="`eigenproblem` must be one of"):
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
        {"phi": "phs7"},
        {"phi": "phs5", "degree": 3, "rational": False},
        {"phi": "multiquadric", "shape": 9},
        {"phi": lambda r: -(r**5), "degree": 2},
        {"phi": "1/(1 + (c*r)^2)", "shape": 6},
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


def test_a_shape_in_other_units_earns_a_warning_whose_remedy_works():
    data = 100 * X, F, 100 * COVER[0], 100 * COVER[1]
    with pytest.warns(UserWarning, match="too narrow.*lower `shape`"):
        method.fit(*data, shape=35)
    assert_allclose(method.fit(*data, shape=0.35)(100 * Q), method.fit(X, F, *COVER)(Q), atol=1e-8)


def test_a_plain_fit_on_one_patch_is_scipys():
    S = method.fit(X[:40], F[:40], [0.5, 0.5], 1, phi="gaussian", shape=6, mu=0, rational=False)
    theirs = RBFInterpolator(X[:40], F[:40], kernel="gaussian", epsilon=6, degree=-1)
    assert_allclose(S(Q), theirs(Q), atol=1e-10)


def test_nearest_weights_take_the_nearest_patchs_own_fit():
    S, centers = method.fit(X, F, *COVER, psi="nearest"), COVER[0].reshape(-1, 2)
    for x in Q[:5]:
        center = centers[np.linalg.norm(centers - x, axis=1).argmin()]
        alone = method.fit(X, F, center, 0.3, shape=35)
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
        ({"phi": "matern"}, "cannot read the kernel 'matern'.*one of matern2"),
        ({"phi": 3}, "`phi` must be a function, or one of 'matern2'"),
        ({"local": "mine"}, "`local` must be a function"),
        ({"local": lambda *_: 3}, "`local` must return a function"),
        ({"local": lambda *_: lambda x, nu: x}, "one real number for each"),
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


@pytest.mark.parametrize(("power", "degree"), [(3, -1), (5, 2)])
def test_a_kernel_that_is_not_positive_definite_earns_a_warning(power, degree):
    with pytest.warns(UserWarning, match="not positive definite"):
        method.fit(X, F, *COVER, phi=lambda r: r**power, degree=degree)


@pytest.mark.parametrize("fit", [method.fit, compiled_fit])
def test_a_fit_that_misses_its_data_names_the_cause_and_a_remedy_that_works(fit):
    x, cover = nodes("grid", 64), (grid(16), 1 / 16)
    front, poles = np.tanh(40 * (x[:, 0] - x[:, 1])), PROBLEMS["test2"](x)
    for values in 1000 * front, poles + 100:
        with pytest.warns(UserWarning, match="the unit and the level.*to 'unit-free'"):
            fit(x, values, *cover, eigenproblem="tables")
        fit(x, values, *cover, eigenproblem="unit-free")  # a warning would fail the test
    with pytest.warns(UserWarning, match="too flat"):
        fit(x, front, *cover, shape=1)


@pytest.mark.parametrize("rational", [True, False])
@pytest.mark.parametrize("kernel", ["matern4", "matern6", "phs5", "phs9"])
def test_the_estimate_has_the_size_of_the_error_of_every_derivative(kernel, rational):
    f, points = PROBLEMS["waves"], nodes("halton", 32)
    S = method.fit(points, f(points), grid(8), 1 / 7, phi=kernel, shape=15, rational=rational)
    x = np.random.default_rng(1).uniform(0.1, 0.9, (300, 2))
    for nu in oracle.multi_indices(2, 2):
        error, std = np.abs(S(x, nu) - f(x, nu)), S.std(x, nu)
        assert np.mean(error < 2 * std) > (0.75 if kernel == "phs9" else 0.85)
        assert np.linalg.norm(std) < 50 * np.linalg.norm(error)


def test_the_estimate_of_a_mixed_derivative_turns_with_the_axes():
    """Turned by 45 degrees, ∂²/∂x∂y is (∂²/∂u² - ∂²/∂v²)/2, so their estimates bound its own."""
    turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    S, turned = (method.fit(X[:40] @ M, F[:40], [0, 0], 2, shape=5) for M in (np.eye(2), turn))
    a, b = turned.std(Q @ turn, (2, 0)), turned.std(Q @ turn, (0, 2))
    assert np.all((abs(a - b) / 2 <= S.std(Q, (1, 1))) & (S.std(Q, (1, 1)) <= (a + b) / 2))


# Literal formulas, units, covers, poles and local fits


def literal(points, values, centers, radius, x, c):
    """Eqs. 2.2 to 2.5 with dense algebra, and the unit-free eigenproblem."""

    def matern(a, b):
        s = c * cdist(a, b)
        return np.exp(-s) * (15 + 15 * s + 6 * s**2 + s**3)

    top = bottom = 0
    for center in centers.reshape(-1, 2):
        J = np.linalg.norm(points - center, axis=1) < radius
        y, f, identity = points[J], values[J], np.eye(J.sum())
        g = f - np.median(f)
        D = np.diag(g / (1.5 * np.sort(abs(g))[: math.ceil(0.9 * len(g) - 1e-9)].mean()))
        inverse = np.linalg.inv(matern(y, y) + 1e-8 * identity)
        q = scipy.linalg.eigh(D @ inverse @ D + inverse, D @ D + identity)[1][:, 0]
        R = matern(x, y) @ inverse @ (f * q) / (matern(x, y) @ inverse @ q)
        r = np.linalg.norm(x - center, axis=1) / radius
        psi = np.maximum(1 - r, 0) ** 6 * (35 * r**2 + 18 * r + 3)
        top, bottom = top + psi * R, bottom + psi
    return top / bottom


def test_the_fit_is_the_literal_formulas():
    assert_allclose(method.fit(X, F, *COVER)(Q), literal(X, F, *COVER, Q, 35), atol=1e-9)


def test_a_fit_and_its_derivative_run_through_the_functions_for_the_equations(monkeypatch):
    """Spoiling any one of them changes the result."""
    expected = method.fit(X, F, *COVER)(Q, (1, 0))
    spoilt = {
        "kernel": lambda real: lambda nodes, c, phi: real(nodes, c / 2, phi),
        "eigenvector": lambda real: lambda A, f, name: np.ones(len(f)),
        "local_quotient": lambda real: lambda phi, A, q, f: real(phi, A, q**0, f),
        "wendland": lambda real: lambda centers, radii: real(centers, 2 * radii),
        "weight": lambda real: lambda psi, patch: real(psi, 0),
        "direct_derivative": lambda real: method.standard_derivative,
    }
    for name, spoil in spoilt.items():
        with monkeypatch.context() as patched:
            patched.setattr(method, name, spoil(getattr(method, name)))
            assert np.abs(method.fit(X, F, *COVER)(Q, (1, 0)) - expected).max() > 1e-3, name


@pytest.mark.parametrize("options", [{}, {"phi": "phs7"}, {"phi": "phs5", "rational": False}])
@pytest.mark.parametrize("kind", ["grid", "halton"])
@pytest.mark.parametrize("cover", [(), (grid(5), 1 / 5)], ids=["own cover", "given cover"])
@pytest.mark.parametrize(
    ("length", "origin", "unit", "level"),
    [(100, [5e5, 5e6], 1, 0), (1e-6, 0, -1e200, 0), (4500, -3, 1e-200, 0), (1, 0, 1000, 1e6)],
)
def test_the_defaults_follow_units_and_origins(options, kind, cover, length, origin, unit, level):
    x = nodes(kind, 20)
    values, moved = PROBLEMS["franke"](x), cover and (length * cover[0] + origin, length * cover[1])
    S = method.fit(x, values, *cover, **options)
    T = method.fit(length * x + origin, unit * values + level, *moved, **options)
    y = length * Q + origin
    assert_allclose((T(y) - level) / unit, S(Q), atol=1e-6)
    assert_allclose(T(y, (1, 0)) * length / unit, S(Q, (1, 0)), atol=1e-4)
    assert_allclose(T.std(y) / abs(unit), S.std(Q), rtol=0.01, atol=1e-6)


@pytest.mark.parametrize(
    ("phi", "theirs", "degree"), [("phs3", "cubic", 1), ("phs5", "quintic", 3)]
)
def test_a_plain_polyharmonic_fit_on_one_patch_is_scipys(phi, theirs, degree):
    S = method.fit(X[:40], F[:40], phi=phi, degree=degree, rational=False)
    assert_allclose(
        S(Q), RBFInterpolator(X[:40], F[:40], kernel=theirs, degree=degree)(Q), atol=1e-9
    )


def test_plain_matrices_are_exact_for_their_polynomials_even_where_a_ball_has_few_nodes():
    x = nodes("grid", 16)
    S = method.fit(x, 0 * x[:, 0], grid(8), 1 / 8, phi="phs9", rational=False)
    quartic = Problem("", lambda x, y: x**4 - 3 * x * y**3 + y)
    for nu in oracle.multi_indices(2, 2):
        assert_allclose(S.matrix(Q, nu) @ quartic(x), quartic(Q, nu), atol=1e-6)


def test_rational_quartics_beat_the_papers_settings_at_poles():
    x, test2 = nodes("grid", 32), PROBLEMS["test2"]
    papers, ours = (
        paper.error(method.fit(x, test2(x), *paper.cover(32), **options), test2)
        for options in ({"eigenproblem": "tables"}, {"phi": "phs9"})
    )
    assert ours < papers / 100


def awkward_nodes(name):
    x = np.random.default_rng(0).random((700, 2))
    return {
        "L": x[x.min(axis=1) < 0.5],
        "cluster": np.vstack([x[:200], 0.3 + 1e-3 * x[200:]]),
        "strip": x * [1, 0.02],
        "repeated": np.vstack([x, np.repeat(x[:1], 80, axis=0)]),
        "line": x[:, :1],
        "4-D": np.random.default_rng(0).random((700, 4)),
    }[name]


@pytest.mark.parametrize("name", ["L", "cluster", "strip", "repeated", "line", "4-D"])
@pytest.mark.parametrize("degree", [-1, 2])
def test_the_cover_holds_the_whole_box_in_balls_of_equally_many_nodes(name, degree):
    x = awkward_nodes(name)
    (centers, radii), distinct = method.cover(x, degree), np.unique(x, axis=0)
    box = np.random.default_rng(1).uniform(x.min(axis=0), x.max(axis=0), (500, x.shape[1]))
    assert (cdist(np.vstack([x, box]), centers) / radii).min(axis=1).max() < 0.81
    held = np.sum(cdist(distinct, centers) < radii, axis=0)
    assert 25 * 2 ** (x.shape[1] - 1) == held.min() >= held.max() - 1
    values = np.sin(x.sum(axis=1))
    S = method.fit(x, values, degree=degree)
    assert_allclose(S(x), values, atol=1e-4)


def test_a_cover_of_too_many_balls_is_refused():
    with pytest.raises(ValueError, match=r"20 dimensions.*give `centers` and `radius`"):
        method.cover(np.random.default_rng(0).random((2000, 20)))


def test_the_patches_with_a_pole_are_those_that_a_true_pole_crosses():
    x = nodes("halton", 30)
    S = method.fit(x, np.exp(x[:, 1]) / (x[:, 0] - 0.437), grid(7), 1 / 7)
    crossed = [abs(patch.center[0] - 0.437) < patch.radius for patch in S.patches]
    assert [patch.pole for patch in S.patches] == crossed
    assert repr(S).endswith("49 patches; 14 with a pole>")
    assert repr(method.fit(x, 1 / (x[:, 0] - 0.437), rational=False)).endswith("0 with a pole>")


def test_a_zero_between_the_nodes_is_a_pole():
    x = np.linspace(0, 1, 12)
    dip = (x - 0.5) ** 2 - 0.001  # positive at every node
    [patch] = method.fit(x, x, 0.5, 1, shape=3, denominator=lambda A, f: dip).patches
    assert patch.q.min() > 0
    assert patch.pole


def test_a_local_fit_of_ones_own_is_blended_and_differentiated():
    def plane(nodes, values, center, radius):
        a, *slope = np.linalg.lstsq(np.c_[np.ones(len(nodes)), nodes - center], values)[0]
        return Problem("", lambda x, y: a + slope[0] * (x - center[0]) + slope[1] * (y - center[1]))

    S = method.fit(X, 1 + X @ [2, 3], local=plane)
    assert_allclose(S(Q), 1 + Q @ [2, 3])
    assert_differentiates(partial(method.fit(X, F, local=plane), form="standard"), Q)
    assert "phi" not in S.settings
    assert S.patches[0].pole is None
    with pytest.raises(ValueError, match="`std` needs"):
        S.std(Q)


def test_the_method_itself_can_be_a_local_fit():
    nested = method.fit(X, F, *COVER, local=partial(method.fit, shape=9))
    assert_allclose(nested(Q, (1, 1)), method.fit(X, F, *COVER, shape=9)(Q, (1, 1)), rtol=1e-9)


def unity(A, f):
    return 1


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ({}, {"phi": "matern6", "shape": 0.7, "mu": 1e-8, "eigenproblem": "unit-free"}),
        ({"phi": "phs7", "shape": 3, "rational": False}, {"phi": "phs7", "mu": 0}),
        (
            {"denominator": unity},
            {"phi": "matern6", "shape": 0.7, "mu": 1e-8, "denominator": unity},
        ),
    ],
)
def test_the_settings_are_those_that_took_effect(options, used):
    S = method.fit(50 * X, F, 50 * COVER[0], 15, **options)
    always = {"centers", "radius", "psi", "degree", "rational"}
    assert {key: S.settings[key] for key in S.settings.keys() - always} == used
    assert_array_equal(method.fit(S.points, S.values, **S.settings)(50 * Q), S(50 * Q))
