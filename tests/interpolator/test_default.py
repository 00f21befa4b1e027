"""The default interpolator beside SciPy's, on small cases, and what it reports about itself."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator

from benchmarks.generators import rms
from rrbf import RRBFInterpolator
from rrbf.problems import PROBLEMS, Problem, grid, nodes, terrain

SCIPY = [("linear", 0), ("thin_plate_spline", 1), ("cubic", 1), ("quintic", 4)]
NEIGHBORS = {1: 16, 2: 50, 3: 100}


def gain(problem, x, q):
    """The RMS error of SciPy's best setting, over that of the default."""
    values, exact, neighbors = problem(x), problem(q), NEIGHBORS[problem.dim]
    best = min(
        rms(RBFInterpolator(x, values, neighbors, kernel=kernel, degree=degree)(q) - exact)
        for kernel, degree in SCIPY
    )
    return best / rms(RRBFInterpolator(x, values)(q) - exact)


def queries(dim, count=600):
    return np.random.default_rng(0).uniform(0.02, 0.98, (count, dim))


# The floors are for these few nodes; the benchmark measures the gains at full size.
@pytest.mark.parametrize(
    ("name", "kind", "n", "floor"),
    [
        ("front", "halton", 70, 2),
        ("front", "grid", 70, 2),
        ("runge", "halton", 60, 10),
        ("test2", "halton", 50, 100),
        ("test2", "grid", 50, 100),
        ("franke", "halton", 50, 2),
        ("waves", "grid", 50, 2),
        ("kink", "halton", 50, 0.8),
        ("jump", "halton", 50, 0.8),
        ("front1d", "halton", 299, 5),
        ("front3d", "halton", 14, 1.5),
    ],
)
def test_the_default_gains_on_scipys_best_setting(name, kind, n, floor):
    problem = PROBLEMS[name]
    q = queries(problem.dim, 600 if problem.dim < 3 else 200)
    assert gain(problem, nodes(kind, n, problem.dim), q) > floor


@pytest.mark.parametrize("width", [0.03, 0.3], ids=["on the cluster", "beside it"])
def test_the_default_is_level_with_scipy_at_a_dense_cluster(width):
    rng = np.random.default_rng(1)
    x = np.vstack([rng.normal((0.43, 0.57), 0.02, (1500, 2)), rng.random((1000, 2))])
    assert gain(PROBLEMS["runge"], x, (0.43, 0.57) + width * (2 * queries(2, 300) - 1)) > 1


def test_random_nodes_in_one_dimension_keep_the_high_order():
    wave = Problem("wave", lambda x: np.sin(7 * x), dim=1)
    assert gain(wave, nodes("random", 199, dim=1), queries(1)) > 0.5


@pytest.mark.parametrize("apart", [1e-9, 1e-6])
def test_a_few_close_pairs_of_nodes_cost_little_accuracy(apart):
    x = nodes("halton", 30)
    assert gain(PROBLEMS["franke"], np.vstack([x, x[::20] + apart]), queries(2)) > 0.5


ROUGH = {
    "step": lambda x: 1.0 * (x.mean(axis=1) > 0.47),
    "sloping step": lambda x: x[:, 0] + (np.linalg.norm(x - 0.5, axis=1) < 0.31),
    "plateaus": lambda x: np.floor(4 * np.sin(3 * x.sum(axis=1))),
    "clipped": lambda x: np.sin(7 * x[:, 0] + 3 * x[:, -1]).clip(-0.5, 0.5),
    "1% noise": lambda x: np.sin(5 * x[:, 0]) + np.random.default_rng(0).normal(0, 0.02, len(x)),
    "pure noise": lambda x: np.random.default_rng(0).normal(size=len(x)),
}


@pytest.mark.parametrize(("dim", "n", "size"), [(1, 150, 5000), (2, 24, 120), (3, 7, 22)])
@pytest.mark.parametrize("kind", ["grid", "halton", "random"])
@pytest.mark.parametrize("name", ROUGH)
def test_rough_data_get_no_pole_and_no_spike(name, kind, dim, n, size):
    x = nodes(kind, n, dim)
    q = x.min(axis=0) + np.ptp(x, axis=0) * grid(size, dim).reshape(-1, dim)
    values = ROUGH[name](x)

    def overshoot(f):
        result = f(q)
        return max(result.max() - values.max(), values.min() - result.min()) / np.ptp(values)

    f = RRBFInterpolator(x, values)
    assert not f.patches.pole.any()
    assert overshoot(f) <= max(0.1, 1.25 * overshoot(RBFInterpolator(x, values, kernel="cubic")))


@pytest.mark.parametrize("kind", ["grid", "halton"])
@pytest.mark.parametrize(("dim", "n"), [(1, 200), (2, 40), (3, 13)])
def test_true_poles_are_flagged_and_followed(dim, n, kind):
    normal = np.array([1, 0.37, 0.21][:dim]) / np.linalg.norm([1, 0.37, 0.21][:dim])
    x, q = nodes(kind, n, dim), queries(dim)

    def height(x):  # above the plane of poles
        return (x - 0.4813) @ normal

    f = RRBFInterpolator(x, np.exp(x[:, -1]) / height(x))
    patches = f.patches
    distance = np.abs(height(patches.center)) / patches.radius
    crossed = (distance < 0.7) & np.all(np.abs(patches.center - 0.5) < 0.5, axis=1)
    assert crossed.any()
    assert patches.pole[crossed].all()
    assert not patches.pole[distance > 2].any()
    near = q - np.outer(height(q) - 1e-3, normal)  # far closer to the poles than the nodes' spacing
    near = near[np.all(np.abs(near - 0.5) < 0.5, axis=1)]
    assert_allclose(f(near), np.exp(near[:, -1]) / height(near), rtol=0.01)


@pytest.mark.parametrize("size", range(5, 12))
def test_a_step_on_a_small_lattice_gets_no_spike(size):
    x, q = grid(size, 2).reshape(-1, 2), grid(90, 2).reshape(-1, 2)
    for tilt in 0, 0.5, 1:
        f = RRBFInterpolator(x, 1.0 * ((x - 0.43) @ [1, tilt] > 0))
        assert np.abs(f(q) - 0.5).max() < 1.5


@pytest.mark.parametrize("size", range(16, 26))
def test_a_step_along_the_lines_of_a_lattice_gets_no_spike(size):
    x, q = grid(size, 2).reshape(-1, 2), np.random.default_rng(0).random((20_000, 2))
    for place in 0.33, 0.41, 0.52, 0.6, 0.68:
        assert np.abs(RRBFInterpolator(x, 1.0 * (x[:, 0] > place))(q) - 0.5).max() < 1.5


def test_a_few_heights_of_rough_terrain_are_fitted_nearly_as_a_thin_plate_spline_does():
    points, heights = terrain()
    rng, ratios = np.random.default_rng(0), []
    for count in np.repeat([40, 80, 120], 4):
        known, asked = np.split(rng.choice(len(points), count + 1000, replace=False), [count])
        ours, spline = (
            np.nanstd(fit(points[known], heights[known])(points[asked]) - heights[asked])
            for fit in (RRBFInterpolator, RBFInterpolator)
        )
        ratios.append(ours / spline)
    assert np.mean(ratios) < 1.1


def test_dense_terrain_is_spared_the_smooth_models_which_gain_little_there():
    points, heights = terrain()
    known = np.random.default_rng(2).permutation(len(points))[:60_000]
    models = RRBFInterpolator(points[known], heights[known]).patches.model
    assert np.isin(models, ["phs3", "sharp multiquadric"]).mean() > 0.9


def test_a_smooth_corner_of_rough_data_is_still_fitted_well():
    x, rng = nodes("halton", 110), np.random.default_rng(0)
    smooth, corner = np.sin(9 * x[:, 0]) * np.cos(7 * x[:, 1]), np.all(x < 0.3, axis=1)
    f = RRBFInterpolator(x, np.where(corner, smooth, rng.normal(size=len(x))))
    q = rng.uniform(0.02, 0.2, (500, 2))
    assert_allclose(f(q), np.sin(9 * q[:, 0]) * np.cos(7 * q[:, 1]), atol=1e-7)


def test_rational_false_keeps_to_plain_fits():
    x = nodes("halton", 30)
    free, plain = (RRBFInterpolator(x, PROBLEMS["test2"](x), rational=r) for r in (None, False))
    assert any("rational" in model for model in free.patches.model)
    assert not any("rational" in model for model in plain.patches.model)
    assert not plain.patches.pole.any()


def test_repr_counts_the_points_patches_models_and_poles():
    x = nodes("halton", 30)
    f = RRBFInterpolator(x, PROBLEMS["test2"](x))
    assert f"961 points in 2-D; {len(f.patches)} patches" in repr(f)
    assert f"{f.patches.pole.sum()} with a pole" in repr(f)
    for model, count in zip(*np.unique(f.patches.model, return_counts=True), strict=True):
        assert re.search(rf"\b{count} {model}[,)]", repr(f))


def test_patches_are_in_the_units_of_the_data():
    x = nodes("halton", 30)
    values = PROBLEMS["franke"](x)
    unit, scaled = RRBFInterpolator(x, values).patches, RRBFInterpolator(8 * x, 64 * values).patches
    assert unit.center.shape == (len(unit), 2)
    assert_allclose(scaled.center, 8 * unit.center)
    assert_allclose(scaled.radius, 8 * unit.radius)
    assert_allclose(scaled.loo_error, 64 * unit.loo_error)
    assert_array_equal(scaled.model, unit.model)
    inside = np.linalg.norm(x[:, None] - unit.center, axis=-1) < unit.radius * (1 - 1e-9)
    assert np.all(inside.sum(axis=0) <= unit.n_nodes)


def test_the_leave_one_out_error_shows_where_the_fit_is_poor():
    x = nodes("halton", 40)
    patches = RRBFInterpolator(x, PROBLEMS["jump"](x)).patches
    distance = np.abs(np.linalg.norm(patches.center - 0.5, axis=1) - 0.31) / patches.radius
    assert patches.loo_error[distance < 0.5].min() > 1e3 * patches.loo_error[distance > 1.5].max()


def test_scaled_axes_show_in_the_patches():
    x = nodes("grid", 20)
    f = RRBFInterpolator(x * (1, 1000), Problem("hill", lambda x, y: np.sin(3 * x + 2 * y))(x))
    assert_allclose(f.patches.aspect, (1e-3, 1))


def test_a_progress_bar_appears_on_request_alone(capsys):
    x = nodes("halton", 20)
    values = PROBLEMS["franke"](x)
    RRBFInterpolator(x, values)  # a first fit may announce its compilation
    capsys.readouterr()
    quiet = RRBFInterpolator(x, values)
    assert capsys.readouterr() == ("", "")
    shown = RRBFInterpolator(x, values, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "100%" in err
    assert_array_equal(shown(queries(2)), quiet(queries(2)))


def test_each_real_component_has_a_fit_of_its_own():
    x, q = nodes("halton", 15), queries(2)
    parts = [PROBLEMS[name](x) for name in ("franke", "kink", "waves", "test2")]
    f = RRBFInterpolator(x, np.column_stack([parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]]))
    assert "4 components" in repr(f)
    for k, part in enumerate(parts):
        alone = RRBFInterpolator(x, part)
        assert_array_equal(f.component(k)(q), alone(q))
        assert_array_equal(f.component(k).patches.model, alone.patches.model)
    for use in lambda: f.patches, lambda: f.matrix(q), lambda: f.weights(q):
        with pytest.raises(ValueError, match=r"4 real components.*f\.component\(k\)"):
            use()


@pytest.mark.parametrize("sizes", [(400, 4), (200, 10), (20, 20, 3), (11, 11, 11)])
@pytest.mark.parametrize("step", [0, 1])
def test_few_lattice_lines_admit_no_polynomial_that_vanishes_on_them(sizes, step):
    axes = np.meshgrid(*[np.linspace(0, 1, size) for size in sizes])
    x, q = np.stack(axes, axis=-1).reshape(-1, len(sizes)), queries(len(sizes))

    def function(x):
        return np.sin(2 * x[:, 0] + x[:, -1] ** 2) + step * (x[:, 0] + 0.3 * x[:, -1] > 0.6)

    error = RRBFInterpolator(x, function(x))(q) - function(q)
    assert np.abs(error).max() < (1.6 if step else 0.15)


@pytest.mark.parametrize("kind", ["grid", "halton"])
@pytest.mark.parametrize("n", [3, 4, 5])
def test_a_handful_of_nodes_across_a_jump_give_no_spike(kind, n):
    x = nodes(kind, n)
    values = PROBLEMS["jump"](x)

    def overshoot(f):
        result = f(grid(60).reshape(-1, 2))
        return np.abs(result - result.clip(values.min(), values.max())).max()

    cubic = overshoot(RBFInterpolator(x, values, kernel="cubic"))
    assert overshoot(RRBFInterpolator(x, values)) <= max(0.02 * np.ptp(values), 1.5 * cubic)
