"""Awkward arrays and bad options. An unexpected warning fails a test too."""

import copy
import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from benchmarks.generators import rms
from rrbf import RRBFInterpolator
from rrbf.problems import Problem, grid, nodes

smooth = Problem("mild front", lambda x, y: np.tanh(8 * (x - y**2 - 0.2)) + np.sin(3 * x * y))
linear = Problem("plane", lambda x, y: 2 + 3 * x - 5 * y)

X = qmc.Halton(2, seed=1).random(600)
F = smooth(X)
Q = np.random.default_rng(0).uniform(0.02, 0.98, (400, 2))
FORMS = "direct", "standard"


@pytest.fixture(scope="module")
def fit():
    return RRBFInterpolator(X, F)


def assert_same(actual, expected, exact, rounding=1e-8):
    """Equal up to rounding, but for a few places where a near-tie picked an equally good fit."""
    tolerance = rounding * np.ptp(exact)
    assert actual.shape == expected.shape
    assert np.mean(np.abs(actual - expected) <= tolerance) >= 0.9
    assert np.abs(actual - exact).max() <= 2 * np.abs(expected - exact).max() + tolerance


# Repeated sites


@pytest.mark.parametrize("apart", [0, 1e-13])
def test_repeated_sites_with_equal_values_are_merged(fit, apart):
    x, values = np.vstack([X, X[:50] + apart, X[:5]]), np.r_[F, F[:50], F[:5]]
    f = RRBFInterpolator(x, values)
    assert_same(f(Q), fit(Q), smooth(Q))
    matrix = f.matrix(Q)
    assert matrix.shape == (len(Q), len(x))
    assert_allclose(matrix @ values, f(Q), atol=1e-7)


def test_a_site_with_differing_values_is_refused_by_row():
    with pytest.raises(ValueError, match=r"`values`.*rows 17, 600.*duplicates='mean'"):
        RRBFInterpolator(np.vstack([X, X[17]]), np.r_[F, F[17] + 1])


def test_differing_values_are_averaged_on_request(fit):
    values = np.r_[F, F[17] + 1, F[17] + 2]
    values[17] -= 3
    f = RRBFInterpolator(np.vstack([X, X[17], X[17]]), values, duplicates="mean")
    assert_same(f(Q), fit(Q), smooth(Q))
    assert_allclose(f.matrix(X[17]) @ values, F[17], atol=1e-7)


# Awkward geometry


def part_of_a_lattice():
    x = nodes("grid", 40)
    return x[np.random.default_rng(2).random(len(x)) < 0.4]


def parallel_tracks():
    return np.array([(x, y) for y in np.linspace(0, 1, 5) for x in np.linspace(0, 1, 400)])


def concentric_rings():
    z = np.outer(np.linspace(0.1, 0.5, 5), np.exp(2j * np.pi * np.arange(200) / 200)).ravel()
    return 0.5 + np.column_stack([z.real, z.imag])


@pytest.mark.parametrize("size", [4, 5])
def test_the_smallest_patches_end_the_cutting_on_lines(size):
    x = parallel_tracks()[::23]
    f = RRBFInterpolator(x, smooth(x), patch_size=size)
    assert len(f.patches) < 10 * len(x)
    assert_allclose(f(x), smooth(x), atol=1e-8)


def test_a_fixed_kernel_scales_a_box_that_is_too_thin_for_its_polynomials(monkeypatch):
    monkeypatch.setattr(
        "rrbf._interpolator.surfaces.surface.axes_differ", lambda *_: np.array([False])
    )
    x = X[:30] * [1, 1e-6]
    assert_allclose(RRBFInterpolator(x, F[:30], kernel="phs5")(x), F[:30], atol=1e-5)


def disc_among_few():
    rng = np.random.default_rng(3)
    z = 1e-3 * np.sqrt(rng.random(5000)) * np.exp(2j * np.pi * rng.random(5000))
    return np.vstack([np.column_stack([0.3 + z.real, 0.6 + z.imag]), rng.random((200, 2))])


@pytest.mark.parametrize("layout", [part_of_a_lattice, parallel_tracks, concentric_rings])
def test_structured_sites_give_finite_results_and_exact_linear_data(layout):
    x, everywhere = layout(), grid(61)
    f = RRBFInterpolator(x, smooth(x))
    assert np.isfinite(f.hessian(everywhere, "standard")).all()
    assert np.abs(f(everywhere) - smooth(everywhere)).max() < np.ptp(F)
    f = RRBFInterpolator(x, linear(x))
    assert_allclose(f(everywhere), linear(everywhere), atol=1e-8)
    assert_allclose(f.gradient(everywhere), linear.gradient(everywhere), atol=1e-6)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, 0.3)])
@pytest.mark.parametrize("origin", [(0, 0), (5e5, 5e6)])
def test_sites_on_one_line_are_refused_with_advice(direction, origin):
    t = np.linspace(0, 1, 80)
    with pytest.raises(ValueError, match=r"`points`.*one line.*1-D"):
        RRBFInterpolator(origin + np.outer(t, direction), t)


def test_sites_in_one_plane_are_refused_with_advice():
    with pytest.raises(ValueError, match=r"`points`.*one plane.*2-D"):
        RRBFInterpolator(np.column_stack([X, linear(X)]), F)


def test_a_tiny_dense_disc_leaves_patches_bounded_and_no_holes():
    x = disc_among_few()
    f = RRBFInterpolator(x, smooth(x))
    assert f.patches.n_nodes.max() <= 100
    assert len(f.patches) < len(x)
    zooms = [(0.3, 0.6) + width * (grid(21) - 0.5) for width in (1e-3, 3e-3, 1e-2, 1e-1)]
    for queries in grid(61), *zooms:
        assert np.abs(f(queries) - smooth(queries)).max() < 0.1 * np.ptp(F)


# Units


@pytest.mark.parametrize(("unit", "origin"), [(100, (5e5, 5e6)), (1e-6, 0), (4500, 0)])
def test_units_of_length_change_only_the_units_of_the_result(fit, unit, origin):
    f, q = RRBFInterpolator(origin + unit * X, F), origin + unit * Q
    assert_same(f(q), fit(Q), smooth(Q))
    assert_same(unit * f.gradient(q), fit.gradient(Q), smooth.gradient(Q), 1e-7)
    assert_same(unit**2 * f.laplacian(q), fit.laplacian(Q), smooth.laplacian(Q), 1e-6)


@pytest.mark.parametrize("x", [X, nodes("grid", 24)], ids=["scattered", "lattice"])
def test_unequal_axes_are_as_accurate_as_a_square(x):
    units = np.array([1e-3, 1e4])
    square, f = RRBFInterpolator(x, smooth(x)), RRBFInterpolator(units * x, smooth(x))
    assert rms(f(units * Q) - smooth(Q)) < 1.5 * rms(square(Q) - smooth(Q))
    exact = smooth.gradient(Q)
    assert rms(units * f.gradient(units * Q) - exact) < 1.5 * rms(square.gradient(Q) - exact)


def test_a_long_thin_strip_of_evenly_spread_sites_works():
    waves = Problem("waves", lambda x, y: np.sin(2 * x) * np.cos(2 * y))
    x, q = qmc.Halton(2, seed=1).random(3000) * (60, 1), Q * (60, 1)
    scipy = RBFInterpolator(x, waves(x), neighbors=50, kernel="quintic", degree=4)
    assert rms(RRBFInterpolator(x, waves(x))(q) - waves(q)) < rms(scipy(q) - waves(q))


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e200, 0), (-1, 0), (1, 1e6)])
def test_units_of_value_change_only_the_units_of_the_result(fit, factor, offset):
    f = RRBFInterpolator(X, factor * F + offset)
    assert_same((f(Q) - offset) / factor, fit(Q), smooth(Q))
    assert_same(f.gradient(Q, "standard") / factor, fit.gradient(Q, "standard"), smooth.gradient(Q))


# Plain values


@pytest.mark.parametrize("level", [0, 7])
@pytest.mark.parametrize("form", FORMS)
def test_constant_values_are_exact(level, form):
    f = RRBFInterpolator(X, np.full(len(X), level))
    assert_allclose(f(Q), level, rtol=1e-15)
    assert_allclose(f.gradient(Q, form), 0, atol=1e-13)
    assert_allclose(f.hessian(Q, form), 0, atol=1e-11)


def test_values_that_vanish_on_half_the_domain_are_exact_there():
    x = qmc.Halton(2, seed=1).random(3000)
    f = RRBFInterpolator(x, np.maximum(x[:, 0] - 0.5, 0) ** 2)
    assert_allclose(f(Q[Q[:, 0] < 0.3]), 0, atol=1e-15)
    assert_allclose(f(Q), np.maximum(Q[:, 0] - 0.5, 0) ** 2, atol=1e-3)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_linear_values_are_exact(dim):
    x, slope = qmc.Halton(dim, seed=1).random(300), np.array([3.0, -5, 1][:dim])
    f, q = RRBFInterpolator(x, 2 + x @ slope), grid(7, dim).reshape(-1, dim)
    assert_allclose(f(q), 2 + q @ slope, atol=1e-10)
    assert_allclose(f.gradient(q, "standard") - slope, 0, atol=1e-7)


# Missing entries


def spoil(array, how):
    array = np.ma.array(array, copy=True) if how is np.ma.masked else array.copy()
    array[(3, 41), ...] = how
    return array


@pytest.mark.parametrize("how", [np.nan, -np.inf, np.ma.masked], ids=["nan", "inf", "masked"])
@pytest.mark.parametrize("name", ["points", "values"])
def test_missing_data_are_refused_by_row_and_omitted_on_request(name, how):
    data = {"points": X, "values": F}
    data[name] = spoil(data[name], how)
    with pytest.raises(ValueError, match=rf"`{name}`.*rows 3, 41.*nan_policy='omit'"):
        RRBFInterpolator(**data)
    f = RRBFInterpolator(**data, nan_policy="omit")
    clean = RRBFInterpolator(np.delete(X, [3, 41], axis=0), np.delete(F, [3, 41]))
    assert_array_equal(f(Q), clean(Q))
    assert_allclose(f.matrix(Q) @ np.ma.filled(data["values"], np.nan), f(Q), atol=1e-7)


def test_pandas_missing_values_count_as_missing():
    values = pd.Series(F, dtype="Float64")
    values[5] = pd.NA
    with pytest.raises(ValueError, match=r"`values`.*row 5"):
        RRBFInterpolator(X, values)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_query_spoils_its_own_row_alone(fit, bad):
    q = Q[:6].copy()
    q[2, 1] = bad
    for method in fit, fit.gradient, fit.hessian, fit.laplacian:
        assert np.isnan(method(q)[2]).all()
        assert_array_equal(np.delete(method(q), 2, axis=0), method(np.delete(q, 2, axis=0)))
    assert_array_equal(np.isnan(fit.matrix(q) @ F), np.arange(6) == 2)


# Types and shapes


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


CONTAINERS = {
    "int32": lambda a: a.astype(np.int32),
    "uint16": lambda a: a.astype(np.uint16),
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "list": lambda a: a.tolist(),
    "pandas": lambda a: pd.DataFrame(a) if a.ndim == 2 else pd.Series(a),
    "strided": lambda a: np.repeat(a, 2, axis=0)[::2],
    "fortran": np.asfortranarray,
    "read-only": read_only,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_numeric_container_gives_the_float64_result(container):
    convert = CONTAINERS[container]
    x, values, q = (np.round(1e4 * a) for a in (X[:200], F[:200] + 2, Q))  # exact in every type
    result = RRBFInterpolator(convert(x), convert(values))(convert(q))
    assert result.dtype == np.float64
    assert_array_equal(result, RRBFInterpolator(x, values)(q))


def test_vector_values_are_fitted_component_by_component():
    values = np.column_stack([F, 1e9 * linear(X), np.abs(F)])
    f = RRBFInterpolator(X, values)
    for k, column in enumerate(values.T):
        alone = RRBFInterpolator(X, column)
        for method in "__call__", "gradient", "hessian", "laplacian":
            assert_array_equal(getattr(f, method)(Q)[:, k], getattr(alone, method)(Q))


def test_complex_values_are_fitted_component_by_component(fit):
    f, imaginary = RRBFInterpolator(X, F + 1j * F**2), RRBFInterpolator(X, F**2)
    assert_array_equal(f(Q), fit(Q) + 1j * imaginary(Q))
    assert_array_equal(f.gradient(Q), fit.gradient(Q) + 1j * imaginary.gradient(Q))


@pytest.mark.parametrize("batch", [(), (0,), (5,), (4, 3)])
@pytest.mark.parametrize("each", [(), (1,), (3, 2)])
def test_results_are_shaped_like_the_queries_then_the_values(batch, each):
    f = RRBFInterpolator(X[:40], np.multiply.outer(F[:40], np.ones(each)))
    q = Q[: np.prod(batch, dtype=int)].reshape(*batch, 2)
    assert f(q).shape == f(q, (1, 1)).shape == f.laplacian(q).shape == batch + each
    assert f.gradient(q).shape == (*batch, *each, 2)
    assert f.hessian(q).shape == (*batch, *each, 2, 2)
    assert_array_equal(f(q).ravel(), f(q.reshape(-1, 2)).ravel())


def test_no_queries_give_empty_results(fit):
    assert fit([]).shape == (0,)
    assert fit.matrix(np.empty((0, 2))).shape == (0, len(X))
    assert fit.weights(np.empty((0, 2))).shape == (0, len(fit.patches))


def test_one_dimension_needs_no_last_axis():
    x, q = X[:60, 0], Q[:5, 0]
    flat, column = RRBFInterpolator(x, np.sin(x)), RRBFInterpolator(x[:, None], np.sin(x))
    assert flat(q).shape == (5,)
    assert flat(0.5).shape == ()
    assert_array_equal(flat(q), column(q[:, None]))
    assert_array_equal(flat(q, nu=1), column.gradient(q)[:, 0])


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        (X.T, F, r"expected \(N, d\).*points\.T"),
        (X, F[:-1], r"\(600, 2\).*\(599,\).*same N"),
        (X, 1.0, r"expected \(N, d\)"),
        (grid(5), np.ones((5, 5)), r"expected \(N, d\)"),
        (np.hstack([X, X**2]), F, "d = 1, 2 or 3"),
        (X, np.empty((600, 0)), "at least one value"),
        ([[0, 0], [1], [0, 1]], [1, 2, 3], "`points`.*rectangular"),
        (X[:3], ["1", "2", "3"], "`values`.*numbers"),
        (X + 1j, F, "`points`.*numbers"),
    ],
)
def test_misshapen_data_are_refused_with_the_expected_shape(points, values, message):
    with pytest.raises(ValueError, match=message):
        RRBFInterpolator(points, values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": Q.T}, r"`x`.*expected \(M, 2\)"),
        ({"x": 0.5}, r"`x`.*expected \(M, 2\)"),
        ({"nu": (1,)}, "`nu` must be 2 "),
        ({"nu": (1, 0, 0)}, "`nu` must be 2 "),
        ({"nu": 1}, "`nu` must be 2 "),
        ({"nu": (-1, 1)}, "`nu`.*non-negative"),
        ({"nu": (0.5, 0)}, "`nu`.*integers"),
        ({"nu": (2, 1)}, "`nu`.*limit is order 2"),
        ({"form": "exact"}, "`form`.*'direct', 'standard'"),
    ],
)
def test_bad_queries_are_refused_with_the_shape_or_limit(fit, arguments, message):
    for method in fit, fit.matrix:
        with pytest.raises(ValueError, match=message):
            method(**{"x": Q} | arguments)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 3, 4, 10])
def test_few_sites_give_one_patch_or_the_minimum(count, dim):
    x = qmc.Halton(dim, seed=1).random(count)
    values = np.exp(x.sum(axis=1))
    if count <= dim:
        with pytest.raises(ValueError, match=f"`points`.*minimum in {dim}-D is {dim + 1}"):
            RRBFInterpolator(x, values)
        return
    f = RRBFInterpolator(x, values)
    assert len(f.patches) == 1
    assert_allclose(f(x), values, rtol=1e-8)
    assert values.min() < f(x.mean(axis=0, keepdims=True))[0] < values.max()


# Awkward queries


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("place", ["sites", "centres"])
@pytest.mark.parametrize("values", [F, np.abs(F - 0.3)], ids=["smooth", "kinked"])
def test_derivatives_are_continuous_at_sites_and_centres(values, place, form):
    f = RRBFInterpolator(X, values)
    x = X if place == "sites" else f.patches.center
    for method in f.gradient, f.hessian:
        at = method(x, form)
        assert np.isfinite(at).all()
        for step in (1e-12, 0), (-1e-12, 1e-12):
            assert_allclose(method(x + step, form), at, atol=1e-6 * np.abs(at).max())


@pytest.mark.parametrize("beyond", [0, 0.01])
def test_halton_sites_serve_the_whole_square_and_just_beyond(fit, beyond):
    q = grid(41) * (1 + 2 * beyond) - beyond
    assert np.abs(fit(q) - smooth(q)).max() < 0.01 * np.ptp(F)


def test_a_hole_in_the_data_is_bridged():
    x = qmc.Halton(2, seed=1).random(2000)
    x = x[np.linalg.norm(x - 0.5, axis=1) > 0.2]
    q = 0.3 + 0.4 * grid(41)
    assert np.abs(RRBFInterpolator(x, smooth(x))(q) - smooth(q)).max() < 0.1 * np.ptp(F)


@pytest.mark.parametrize("count", [3, 10, 600])
def test_far_queries_are_nan(count):
    f, far = RRBFInterpolator(X[:count], F[:count]), [[15, 0.5], [-10, -10], [0.5, 1e300]]
    for result in f(far), f.gradient(far), f.hessian(far, "standard"), f.matrix(far) @ F[:count]:
        assert np.isnan(result).all()


# Reproducibility and smoothness


def test_the_order_of_lattice_sites_does_not_matter():
    x = nodes("grid", 24)
    shuffled = np.random.default_rng(4).permutation(x)
    expected = RRBFInterpolator(x, smooth(x))(Q)
    assert_allclose(RRBFInterpolator(shuffled, smooth(shuffled))(Q), expected, atol=1e-12)


def test_the_number_of_threads_does_not_matter():
    x, q = nodes("grid", 50), grid(80)  # enough for several chunks of work
    one, two = (RRBFInterpolator(x, smooth(x), threads=threads) for threads in (1, 2))
    assert_allclose(one.gradient(q), two.gradient(q), atol=1e-12)


def test_value_and_gradient_do_not_jump_at_patch_edges():
    line = 0.1 + np.outer(np.arange(0, 0.9, 1e-5), (0.8, 0.6))

    def largest_jump(samples):
        """A jump stands out in the second differences, where a smooth curve leaves step²."""
        return np.abs(np.diff(samples, 2, axis=0)).max()

    f = RRBFInterpolator(X, F)
    assert len(np.unique(f.weights(line[::100]).indices)) > 5
    assert largest_jump(f(line)) < 2 * largest_jump(smooth(line))
    for form in FORMS:
        assert largest_jump(f.gradient(line, form)) < 10 * largest_jump(smooth.gradient(line))
    # The same measure does see the jumps of discontinuous weights.
    rough = RRBFInterpolator(X, F, weights="nearest")
    assert largest_jump(rough(line)) > 10 * largest_jump(smooth(line))


@pytest.mark.parametrize("kind", ["halton", "grid", "random"])
def test_a_step_overshoots_about_as_much_as_a_cubic_spline(kind):
    x, q = nodes(kind, 30), grid(150).reshape(-1, 2)
    step = x[:, 0] + 0.3 * x[:, 1] > 0.61
    ours, cubic = (
        np.abs(f(q) - 0.5).max() - 0.5
        for f in (RRBFInterpolator(x, step), RBFInterpolator(x, step, kernel="cubic"))
    )
    assert ours < 1.5 * cubic


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))])
def test_a_copy_gives_identical_output(fit, clone):
    twin = clone(fit)
    assert_array_equal(twin.hessian(Q, "standard"), fit.hessian(Q, "standard"))
    assert_array_equal(twin.matrix(Q).toarray(), fit.matrix(Q).toarray())


def test_a_spawned_worker_gives_identical_output(fit):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_array_equal(pool.submit(fit, Q).result(), fit(Q))


def test_later_changes_to_the_callers_arrays_do_not_matter():
    x, values, centers, radii = X.copy(), F.copy(), grid(6).reshape(-1, 2), np.full(36, 0.2)
    f = RRBFInterpolator(x, values, centers=centers, radius=radii)
    before = f(Q)
    for array in x, values, centers, radii, f.points, f.patches.center, f.patches.radius:
        array[:] = 0
    assert_array_equal(f(Q), before)
    assert_array_equal(copy.deepcopy(f)(Q), before)
    assert_array_equal(f.points, X)


@pytest.mark.parametrize("rational", [None, False, True])
@pytest.mark.parametrize("kernel", ["gaussian", "matern6"])
def test_a_kernel_too_flat_to_fit_its_data_warns_once(kernel, rational):
    values = np.column_stack([F, F**2])
    with pytest.warns(UserWarning, match=r"too flat.*`shape`") as caught:
        RRBFInterpolator(X, values, kernel=kernel, shape=0.01, rational=rational)
    assert [w.filename for w in caught if w.category is not ResourceWarning] == [__file__]


def test_memory_grows_linearly_to_175_000_sites_and_250_000_queries(fit):
    def peak(n, queries):
        x, q = nodes("grid", n), grid(queries)
        values, exact = smooth(x), smooth(q)
        tracemalloc.start()
        try:
            result = RRBFInterpolator(x, values)(q)
            used = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert_allclose(result, exact, atol=1e-4)
        return used

    fit(Q)  # so that compilation is not counted
    sixteenth, whole = peak(104, 125), peak(418, 500)
    assert whole < 2 * 16 * sixteenth
    assert whole < 500e6


# Options


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "cubic"}, "`kernel` must be one of.*'phs3'"),
        ({"kernel": ["phs3"]}, "`kernel` must be one of"),
        ({"shape": 3}, "`shape` needs a fixed `kernel`"),
        ({"degree": 2}, "`degree` needs a fixed `kernel`"),
        ({"mu": 1e-8}, "`mu` needs a fixed `kernel`"),
        ({"rational": True}, "`rational=True` needs a fixed `kernel`"),
        ({"eigenproblem": "tables"}, "`eigenproblem` needs a fixed `kernel`"),
        ({"kernel": "matern6", "shape": -1}, "`shape`.*positive"),
        ({"kernel": "matern6", "shape": 0}, "`shape`.*positive"),
        ({"kernel": "matern6", "shape": np.nan}, "`shape`.*finite"),
        ({"kernel": "matern6", "shape": "35"}, "`shape`.*number"),
        ({"kernel": "matern6", "mu": -1e-8}, "`mu`.*non-negative"),
        ({"kernel": "matern6", "eigenproblem": "paper"}, "`eigenproblem`.*'tables'"),
        ({"kernel": "matern6", "shape": 3, "scale_axes": True}, "`scale_axes`"),
        ({"kernel": "phs3", "shape": 3}, "'phs3' has no shape"),
        ({"kernel": "phs5", "degree": 1}, "`degree`.*from 2"),
        ({"kernel": "phs5", "degree": 2.5}, "`degree`.*integer"),
        ({"kernel": "phs9", "degree": 9}, "`degree`"),
        ({"rational": "no"}, "`rational` must be one of"),
        ({"weights": "gaussian"}, "`weights`.*'wendland', 'nearest'"),
        ({"patch_size": 2}, "`patch_size`.*integer from"),
        ({"patch_size": 30.5}, "`patch_size`.*integer from"),
        ({"centers": grid(4)}, "`centers` and `radius` together"),
        ({"radius": 0.3}, "`centers` and `radius` together"),
        ({"centers": grid(4), "radius": 0.3, "patch_size": 30}, "`patch_size`"),
        ({"centers": grid(4), "radius": -0.3}, "`radius`.*positive"),
        ({"centers": grid(4), "radius": [0.3, 0.3]}, "`radius`.*one for each"),
        ({"centers": grid(4), "radius": 0.1}, "uncovered.*`radius`"),
        ({"centers": grid(4, 3), "radius": 0.3}, r"`centers`.*expected \(M, 2\)"),
        ({"centers": [[0.5, np.nan]], "radius": 1}, "`centers`.*finite"),
        ({"scale_axes": "yes"}, "`scale_axes` must be one of"),
        ({"duplicates": "first"}, "`duplicates`.*'raise', 'mean'"),
        ({"nan_policy": "propagate"}, "`nan_policy`.*'raise', 'omit'"),
        ({"threads": 0}, "`threads`.*at least 1"),
        ({"threads": 1.5}, "`threads`.*integer"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        RRBFInterpolator(X, F, **options)


def test_a_fixed_kernel_needs_no_more_nodes_than_its_polynomial_has_terms():
    x = np.random.default_rng(0).random((6, 2))
    f = RRBFInterpolator(x, x[:, 0] * x[:, 1], kernel="phs5")
    assert f([0.5, 0.4]) == pytest.approx(0.2)
