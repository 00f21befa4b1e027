"""Invariants of the default interpolator, on generated data in 1, 2 and 3 dimensions."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rrbf import RRBFInterpolator

assert_allclose = partial(np.testing.assert_allclose, equal_nan=False)
pytestmark = [
    pytest.mark.parametrize("dim", [1, 2, 3]),
    # Pure noise on a few nodes is a close call for this warning.
    pytest.mark.filterwarnings("ignore:the `points` cannot support"),
]
# Shrinking a seed makes no example simpler.
quick = settings(
    max_examples=15, derandomize=True, database=None, deadline=None, phases=[Phase.generate]
)

SHAPES = {
    "smooth": lambda t, rng: np.sin(4 * t),
    "front": lambda t, rng: np.tanh(30 * t),
    "peak": lambda t, rng: 1 / (1 + 200 * t**2),
    "kink": lambda t, rng: np.abs(t),
    "jump": lambda t, rng: t + (t > 0),
    "noise": lambda t, rng: rng.normal(size=t.shape),
}


def data_set(dim, seed):
    """Points, values, queries among the points, and the true values there."""
    rng = np.random.default_rng(seed)
    count = rng.integers(dim + 3, 100 if dim == 1 else 200)  # from one patch to a dozen
    layout = rng.choice(["random", "graded", "lattice"])
    if layout == "lattice":
        axis = np.linspace(0, 1, round(count ** (1 / dim)))
        x = np.stack(np.meshgrid(*[axis] * dim), axis=-1).reshape(-1, dim)
    else:
        x = rng.random((count, dim)) ** (2 if layout == "graded" else 1)
    normal, shift = rng.uniform(0.3, 1, dim), rng.uniform(-0.1, 0.1)
    shape = SHAPES[rng.choice(list(SHAPES))]
    values = shape((x - x.mean(axis=0)) @ normal + shift, rng)
    q = rng.uniform(x.min(axis=0), x.max(axis=0), (40, dim))
    return x, values, q, shape((q - x.mean(axis=0)) @ normal + shift, rng)


@cache
def fitted(dim, seed):
    """A data set and its fit. The tests share them, since fitting takes most of their time."""
    x, values, q, _ = data_set(dim, seed)
    return x, values, q, RRBFInterpolator(x, values)


def fits(dim):
    return st.integers(0, 19).map(partial(fitted, dim))


def derivatives(dim):
    axes = st.lists(st.integers(0, dim - 1), max_size=2)
    return axes.map(lambda axes: tuple(axes.count(axis) for axis in range(dim)))


@quick
@given(st.data())
def test_the_fit_interpolates(dim, data):
    x, values, _, f = data.draw(fits(dim))
    assert_allclose(f(x), values, rtol=0, atol=1e-6 * np.ptp(values))


@quick
@given(st.data())
def test_exact_changes_of_unit_change_only_the_units_of_the_result(dim, data):
    # Powers of two leave the input's digits alone, so no near-tie can fall the other way.
    x, values, q, f = data.draw(fits(dim))
    length, height = 2.0 ** data.draw(st.integers(-40, 40)), 2.0 ** data.draw(st.integers(-99, 99))
    nu = data.draw(derivatives(dim))
    expected = f(q, nu)
    result = RRBFInterpolator(length * x, height * values)(length * q, nu)
    tolerance = 1e-9 * np.abs(expected).max()
    assert_allclose(result * length ** sum(nu) / height, expected, rtol=0, atol=tolerance)


def in_other_units(x, values, q, rng, **options):
    """The fit at q, made in random units and from a random origin, and converted back."""
    length, height = 10 ** rng.uniform(-9, 9, 2) * [1, rng.choice([1, -1])]
    origin, level = rng.uniform(-100, 100, 2)
    moved = RRBFInterpolator(length * (x + origin), height * (values + level), **options)
    return moved(length * (q + origin)) / height - level


def test_any_change_of_unit_and_origin_leaves_a_fit_without_choices_unchanged(dim):
    rng, options = np.random.default_rng(0), {"kernel": "phs3", "rational": False}
    for x, values, q, _ in (data_set(dim, seed) for seed in range(12)):
        options["patch_size"] = len(x) + dim + 2  # so that no tie decides which nodes a patch takes
        expected = RRBFInterpolator(x, values, **options)(q)
        found = in_other_units(x, values, q, rng, **options)
        assert_allclose(found, expected, rtol=0, atol=1e-5 * np.ptp(values))


def test_any_change_of_unit_and_origin_leaves_an_equally_good_fit(dim):
    """Rounding decides between models that score alike, and nothing bounds how far apart those lie.

    So no one fit need stay as it is. But most values do, and the errors do not grow on the whole.
    """
    rng, unmoved, ratios = np.random.default_rng(0), [], []
    for seed in range(12):
        (x, values, q, f), exact = fitted(dim, seed), data_set(dim, seed)[3]
        found, tiny = in_other_units(x, values, q, rng), 1e-6 * np.ptp(values)
        unmoved.append(np.abs(found - f(q)) <= tiny)
        ratios.append((np.abs(found - exact).mean() + tiny) / (np.abs(f(q) - exact).mean() + tiny))
    assert np.mean(unmoved) > 2 / 3
    assert 2 / 3 < np.exp(np.mean(np.log(ratios))) < 3 / 2


@quick
@given(st.data())
def test_the_order_of_the_nodes_does_not_matter(dim, data):
    x, values, q, f = data.draw(fits(dim))
    order = np.random.default_rng(data.draw(st.integers(0, 99))).permutation(len(x))
    shuffled = RRBFInterpolator(x[order], values[order])
    assert_allclose(shuffled(q), f(q), rtol=0, atol=1e-10 * np.ptp(values))


@quick
@given(st.data())
def test_the_weights_are_a_partition_of_unity_that_blends_the_local_fits(dim, data):
    x, values, q, f = data.draw(fits(dim))
    if data.draw(st.booleans()):
        f = RRBFInterpolator(x, values, weights="nearest")
    weights, nu, patches = f.weights(q), data.draw(derivatives(dim)), f.patches
    assert weights.min() >= 0
    assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
    row, patch = weights.nonzero()
    distances = np.linalg.norm((q[row] - patches.center[patch]) / patches.aspect, axis=1)
    assert np.all(distances < patches.radius[patch])
    local = f.local_fits(q, nu)
    assert_allclose((weights * local).sum(axis=1), f(q, nu), rtol=0, atol=1e-10 * abs(local).max())


@quick
@given(st.data())
def test_the_matrix_times_the_values_is_the_fit(dim, data):
    _, values, q, f = data.draw(fits(dim))
    nu, form = data.draw(derivatives(dim)), data.draw(st.sampled_from(["direct", "standard"]))
    expected = f(q, nu, form)
    tolerance = 1e-6 * max(np.abs(expected).max(), np.ptp(values))
    assert_allclose(f.matrix(q, nu, form) @ values, expected, rtol=0, atol=tolerance)
