"""`jumps=True`: one-sided values and derivatives, against exact ones, and no invented jumps."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import jumps
from rrbf import RRBFInterpolator, plots
from rrbf.problems import PROBLEMS, Problem, nodes, terrain

N = {1: 150, 2: 44, 3: 14}


def outer(*x):
    return 0.5 * np.sin(3 * x[0]) * np.cos(2 * x[-1])


def disc(x):
    return 0.31 - np.linalg.norm(x - 0.49, axis=1)


def slant(x):
    return 0.8 * x[:, 0] + 0.6 * x[:, 1] - 0.72


def square(x):
    return 0.24 - np.abs((x - 0.5) @ [[0.96, 0.28], [-0.28, 0.96]]).max(axis=1)


class Jump:
    """`outer`, plus `height` where `inside`, which is about a signed distance, is positive."""

    def __init__(self, inside, height=lambda *x: 1 + 0.3 * x[0] ** 2, dim=2, kind="halton"):
        self.inside, self.points = inside, nodes(kind, N[dim], dim)
        self.sides = Problem("", outer, dim), Problem("", lambda *x: outer(*x) + height(*x), dim)
        self.all = np.random.default_rng(0).uniform(0.03, 0.97, (4000, dim))
        self.clear = self.all[np.abs(inside(self.all)) > 1.5 / N[dim]]

    def __call__(self, x, nu=None):
        return np.where(self.inside(x) > 0, self.sides[1](x, nu), self.sides[0](x, nu))

    def fit(self, **options):
        return RRBFInterpolator(self.points, self(self.points), jumps=True, **options)


SHAPES = {
    "disc": Jump(disc),
    "disc on a grid": Jump(disc, kind="grid"),
    "small": Jump(disc, lambda x, y: 0.01 + 0 * x),
    "square": Jump(square),
    "strip": Jump(lambda x: 0.05 - np.abs(slant(x))),
    "1-D": Jump(disc, dim=1),
    "3-D": Jump(slant, dim=3),
}


@pytest.mark.parametrize("name", SHAPES)
def test_values_and_derivatives_are_right_up_to_the_jump(name):
    exact = SHAPES[name]
    f, x, dim = exact.fit(), exact.clear, exact.points.shape[1]
    assert_allclose(f(exact.points), exact(exact.points), rtol=0, atol=1e-8)
    for order, tolerance in enumerate((1e-5, 1e-3, 1e-1) if dim < 3 else (1e-3, 3e-2, 1)):
        nu = (order,) + (0,) * (dim - 1)
        for form in "direct", "standard":
            assert_allclose(f(x, nu, form), exact(x, nu), rtol=0, atol=tolerance)


def test_there_is_no_ramp_and_no_ringing():
    exact = SHAPES["disc"]
    f, x = exact.fit(), exact.all
    nearest = np.min([np.abs(f(x) - side(x)) for side in exact.sides], axis=0)
    assert nearest.max() < 1e-5
    assert np.mean(np.abs(f(x) - exact(x)) > 1e-3) < 0.015
    without = RRBFInterpolator(exact.points, exact(exact.points))
    assert np.mean(np.abs(without(x) - exact(x)) > 1e-3) > 0.05
    assert not without.patches.jump.any()


def test_a_step_stays_between_its_two_values():
    x = nodes("halton", 30)
    found = RRBFInterpolator(x, 1.0 * (slant(x) > 0), jumps=True)(SHAPES["disc"].all)
    assert_allclose(found, found.round().clip(0, 1), rtol=0, atol=1e-12)


def test_a_kink_is_placed_where_its_sides_meet():
    exact = Jump(slant, lambda x, y: 0.8 * x + 0.6 * y - 0.72)
    assert_allclose(exact.fit()(exact.all), exact(exact.all), rtol=0, atol=1e-5)


@pytest.mark.parametrize("angle", [0, 0.5])
def test_a_jump_is_found_on_straight_tracks_at_any_angle(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    u = np.dstack(np.meshgrid(np.linspace(0, 1, 12), np.linspace(0, 1, 120))).reshape(-1, 2)
    v = np.random.default_rng(0).uniform(0.05, 0.95, (500, 2))
    v = v[np.abs(v[:, 1] - 0.5) > 0.02]
    values, exact = (np.sin(w @ [1, 2]) + (w[:, 1] > 0.5) for w in (u, v))
    f = RRBFInterpolator(u @ turn, values, jumps=True, scale_axes=False)
    assert_allclose(f(v @ turn), exact, rtol=0, atol=1e-3)


def test_a_patch_that_the_other_side_only_touches_is_split():
    (shape,) = (shape for shape in jumps.SHAPES if shape.grid)
    assert jumps.measure(shape, 1, peer=False)["error"] < 1e-5


def test_a_fault_may_fade_out():
    exact = Jump(slant, lambda x, y: (np.abs(y - 0.45) + y - 0.45) ** 3)
    x = exact.clear
    assert np.abs(exact.fit()(x) - exact(x)).max() < 3e-3


def test_where_regions_meet_only_those_patches_suffer():
    def sectors(x):
        return outer(*x.T) + np.floor(2.5 * np.arctan2(*(x - 0.5).T) / np.pi + 2.5)

    points, x = nodes("halton", 44), SHAPES["disc"].all
    off = np.abs(RRBFInterpolator(points, sectors(points), jumps=True)(x) - sectors(x))
    assert np.mean(off[np.linalg.norm(x - 0.5, axis=1) > 0.2] > 1e-3) < 0.025
    assert off.max() < 5


def test_the_patches_that_hold_the_jump_are_marked_and_drawn():
    f = SHAPES["disc"].fit()
    patches = f.patches
    distance = np.abs(disc(patches.center)) / patches.radius
    assert patches.jump[distance < 0.8].all()
    assert not patches.jump[distance > 2].any()
    labels = [text.get_text() for text in plots.patches(f).legends[0].get_texts()]
    assert f"jump ({patches.jump.sum()})" in labels


def test_matrices_weights_pickles_and_threads_follow_the_sides():
    exact = SHAPES["disc"]
    f, x = exact.fit(), np.vstack([exact.all[:300], [9, 9]])
    for nu, form in ((0, 0), "direct"), ((1, 0), "direct"), ((1, 1), "standard"):
        assert_allclose(f.matrix(x, nu, form) @ exact(exact.points), f(x, nu, form), atol=1e-5)
    assert_allclose((f.weights(x) * f.local_fits(x)).sum(axis=1)[:-1], f(x)[:-1], atol=1e-12)
    assert_array_equal(pickle.loads(pickle.dumps(f))(x), f(x))
    assert_array_equal(exact.fit(threads=1)(x), f(x))
    assert f(np.empty((0, 2))).shape == (0,)


def test_units_do_not_matter():
    exact = SHAPES["disc"]
    f = RRBFInterpolator(1e6 * exact.points, 1e-30 * exact(exact.points), jumps=True)
    assert_allclose(1e30 * f(1e6 * exact.clear), exact(exact.clear), rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ["franke", "test2", "terrain", "noise", "constant"])
def test_no_jump_is_invented(name):
    x, rng = nodes("halton", 50), np.random.default_rng(0)
    if name == "terrain":
        some = rng.choice(len(terrain()[1]), 1500, replace=False)
        x, values = (part[some] for part in terrain())
    else:
        made = {"noise": lambda x: rng.normal(size=len(x)), "constant": lambda x: 0 * x[:, 0]}
        values = (PROBLEMS | made)[name](x)
    assert not RRBFInterpolator(x, values, jumps=True).patches.jump.any()


@pytest.mark.parametrize("name", ["front", "test1"])
@pytest.mark.parametrize("n", [40, 64])
def test_a_front_that_is_barely_resolved_loses_little(name, n):
    problem, points, x = PROBLEMS[name], nodes("halton", n), SHAPES["disc"].all
    fits = (RRBFInterpolator(points, problem(points), jumps=jumps) for jumps in (False, True))
    without, allowed = (np.linalg.norm(f(x) - problem(x)) for f in fits)
    assert allowed < 1.2 * without


@pytest.mark.parametrize("count", [3, 5, 9, 20])
def test_a_handful_of_nodes_are_still_interpolated(count):
    x = np.random.default_rng(count).random((count, 2))
    values = 1.0 * (slant(x) > 0)
    assert_allclose(RRBFInterpolator(x, values, jumps=True)(x), values, atol=1e-8)
    assert np.isfinite(RRBFInterpolator(x, values, jumps=True, noise=0.01).std(x)).all()


def test_a_jump_of_ten_standard_deviations_is_found_in_noise():
    exact = SHAPES["disc"]
    values = exact(exact.points) + np.random.default_rng(1).normal(0, 0.1, len(exact.points))
    f = RRBFInterpolator(exact.points, values, noise="auto", jumps=True)
    assert f.noise == pytest.approx(0.1, rel=0.15)
    assert np.abs(f(exact.clear) - exact(exact.clear)).max() < 0.2
    wrong = np.abs(f(exact.all) - exact(exact.all)) > 0.5
    assert 0 < wrong.mean() < 0.015
    assert np.median(f.std(exact.all[wrong])) > 0.4 > 5 * np.median(f.std(exact.clear))
    assert_allclose(f.matrix(exact.all[:200]) @ values, f(exact.all[:200]), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jumps": "yes"}, "`jumps` must be one of"),
        ({"jumps": True, "kernel": "phs3"}, "drop `kernel`"),
        ({"jumps": True, "weights": "nearest"}, "drop `weights`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        RRBFInterpolator([0, 1, 2], [0, 1, 0], **options)


def test_contour_lines_are_not_taken_for_jumps():
    rings = [
        radius * np.exp(2j * np.pi * np.arange(count) / count)
        for radius, count in zip(np.linspace(0.2, 1, 9), range(60, 330, 30), strict=True)
    ]
    z = np.concatenate(rings)
    f = RRBFInterpolator(
        (z.real, z.imag), np.cos(2 * abs(z).round(6)) + abs(z).round(6) ** 0.5, jumps=True
    )
    assert not f.patches.jump.any()
