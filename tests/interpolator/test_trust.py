"""The default on awkward nodes: no spikes, a `std` that shows where it is unsure, and a warning."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.stats import qmc

from benchmarks.trust import aligned, generated, grid, spike, steep
from rrbf import RRBFInterpolator
from rrbf._interpolator.blend import evaluate, lagrange
from rrbf._interpolator.noise import neighbourhood, outliers
from rrbf._interpolator.rounds import second_opinion

Q = np.random.default_rng(0).random((2000, 2))


def transects(lines, count):
    return np.dstack(np.meshgrid(np.linspace(0, 1, lines), np.linspace(0, 1, count))).reshape(-1, 2)


@pytest.mark.parametrize("start", range(0, 120, 30))
def test_generated_problems_get_no_spike(start):
    assert [spike(generated(seed, most=80)) for seed in range(start, start + 30)] == [None] * 30


AWKWARD = {
    "a step between five transects, which a pole fits fairly well": 20145,
    "such a step within the side of a jump": 35393,
    "a zero of Q near a patch's rim": 33820,
    "a smoother that could swing out in a hole": 34850,
}


@pytest.mark.parametrize("seed", AWKWARD.values(), ids=AWKWARD)
def test_each_known_kind_of_spike_is_refused(seed):
    assert spike(generated(seed)) is None


@pytest.mark.parametrize("lines", [3, 4, 5])
def test_a_kink_across_a_few_transects_stays_near_its_data(lines, listen):
    x = transects(lines, 12)
    values = np.abs(np.linalg.norm(x - [0.7, 0.6], axis=1) - 0.3)
    with listen():
        found = RRBFInterpolator(x, values)(Q)
    assert np.abs(found - found.clip(values.min(), values.max())).max() < 0.5 * np.ptp(values)


@pytest.mark.parametrize(("lines", "gap"), [(12, 3), (13, 1), (14, 9), (16, 11), (17, 3)])
def test_a_step_along_the_lines_of_a_lattice_is_not_taken_for_a_polynomial(lines, gap):
    x = transects(lines, lines)
    found = RRBFInterpolator(x, x[:, 0] > (gap + 0.5) / (lines - 1))(Q)
    assert np.abs(found - found.clip(0, 1)).max() < 0.6


@pytest.mark.parametrize(
    ("lines", "field"),
    [
        (17, lambda x, y: (x > 0.242) + 0.3 * x + 0.2 * y),  # a quartic passes through five lines
        (17, lambda x, y: np.tanh(40 * (x - 0.217))),
        (17, lambda x, y: np.tanh(40 * (x - 0.565))),  # a quotient passes through eight
        (18, lambda x, y: (x > 0.247) + 0.3 * np.sin(3 * x + y)),
        (21, lambda x, y: np.tanh(40 * (x - 0.211)) + 0.3 * x + 0.2 * y),
    ],
)
def test_a_front_or_a_sloping_step_along_a_lattice_gets_no_spike(lines, field):
    x = transects(lines, lines)
    values = field(*x.T)
    found = RRBFInterpolator(x, values)(Q)
    assert np.abs(found - found.clip(values.min(), values.max())).max() < 0.6 * np.ptp(values)


def test_a_peak_between_tracks_is_kept_if_it_is_well_resolved():
    def peak(x):
        return 1 / (1 + 150 * ((x[:, 0] - 0.585) ** 2 + (x[:, 1] - 0.5) ** 2 / 9))

    x = transects(7, 60)
    x += 0.003 * np.sin(7 * x[:, ::-1] + 25 * x) * [1, 0]
    assert peak(x).max() < 0.55
    assert_allclose(RRBFInterpolator(x, peak(x))(Q), peak(Q), atol=0.05)


def test_a_plane_through_two_close_lines_is_kept_though_it_soon_leaves_their_range():
    x = transects(2, 20) * [0.02, 1]
    f = RRBFInterpolator(x, x[:, 0], scale_axes=False)
    assert_allclose(f.gradient(Q * [0.02, 1]) - [1, 0], 0, atol=1e-6)


def test_a_step_between_dense_transects_is_not_taken_for_a_pole():
    x = transects(4, 240)
    values = (np.linalg.norm(x - [0.55, 0.5], axis=1) > 0.33) + 0.3 * np.sin(x @ [3, 1])
    with warnings.catch_warnings(action="ignore"):  # whether four lines are too few is a close call
        assert not RRBFInterpolator(x, values).patches.pole.any()


def test_std_covers_a_front_between_noisy_lines():
    x, front = transects(8, 50), lambda x: np.tanh(25 * (x @ [1, 0.3] - 0.6))
    f = RRBFInterpolator(x, front(x) + np.random.default_rng(1).normal(0, 0.01, 400), noise="auto")
    assert np.mean(np.abs(f(Q) - front(Q)) < 1.96 * f.std(Q)) > 0.8


def test_a_small_jump_on_a_slope_is_found():
    x, inside = qmc.Halton(2, seed=0).random(3000), lambda x: np.linalg.norm(x - 0.5, axis=1) - 0.3
    f = RRBFInterpolator(x, np.sin(x @ [2, 1]) + 0.02 * (inside(x) > 0), jumps=True)
    q = Q[(np.abs(inside(Q)) > 0.03) & (np.abs(Q - 0.5).max(axis=1) < 0.47)]
    assert_allclose(f.gradient(q), np.outer(np.cos(q @ [2, 1]), [2, 1]), atol=1e-3)


def test_the_gradient_at_the_wall_of_a_body_is_that_of_the_flow():
    depth, angle = np.meshgrid(np.r_[0, np.geomspace(2e-5, 1, 30)], np.arange(40) * np.pi / 20)
    normals = np.dstack([np.cos(angle), np.sin(angle)])
    x = ((1 + depth[..., None]) * normals).reshape(-1, 2)
    f = RRBFInterpolator(x, np.log1p(depth.ravel() / 2e-3))
    slopes = np.sum(f.gradient(normals[:, 0]) * normals[:, 0], axis=1)
    assert np.mean(np.abs(2e-3 * slopes - 1) < 0.2) > 0.9


@pytest.mark.parametrize("start", range(0, 60, 20))
def test_fronts_ridges_pulses_and_steps_along_a_lattice_get_no_spike(start):
    cases = [steep(seed) for seed in range(start, start + 20)]
    assert not [found for case in cases if len(case.points) < 700 and (found := spike(case))]


@pytest.mark.parametrize(("planes", "below"), [(6, 2), (8, 4)])
def test_a_quartic_through_five_planes_does_not_swing_out_beyond_the_last(planes, below):
    x = grid(planes, planes, planes)
    f = RRBFInterpolator(x, x[:, 0] > (below - 0.5) / (planes - 1))
    found = f(grid(60, 9, 9))
    assert np.abs(found - found.clip(0, 1)).max() < 0.4


def test_the_count_of_spikes_sees_a_nan():
    case = aligned(0)
    case.queries[5] = 99  # far outside
    assert spike(case)["height"] == np.inf


@pytest.mark.parametrize("lines", [8, 12, 25])
def test_a_ridge_along_a_lattice_is_not_taken_for_a_pole(lines):
    x = transects(lines, lines)
    f = RRBFInterpolator(x, np.exp(-((1.2 * lines * (x[:, 0] - 0.8)) ** 2)))
    across = f((np.linspace(0, 1, 3000)[:, None], np.linspace(0, 1, 7)))
    assert np.abs(across - 0.5).max() < 1


@pytest.mark.parametrize("lines", [16, 25])
def test_a_true_pole_along_a_lattice_is_confirmed(lines):
    def field(x):
        return np.exp(x[:, 1]) / (x[:, 0] - 0.437)

    x = transects(lines, lines)
    assert_allclose(RRBFInterpolator(x, field(x))(Q), field(Q), rtol=0.01)


def test_a_resonance_narrower_than_the_spacing_is_not_made_taller():
    def response(w):
        return 1 / (1 - (w / 1.013) ** 2 + 1j * w / 2000)

    w, fine = np.linspace(0.5, 2.5, 201), np.linspace(0.99, 1.03, 4001)
    assert np.abs(RRBFInterpolator(w, response(w))(fine)).max() < 1.2 * np.abs(response(fine)).max()


def test_std_shows_an_overshoot_that_other_nodes_do_not_confirm():
    x = transects(12, 48)
    f = RRBFInterpolator(x, x[:, 0] > 9.5 / 11)
    worst = Q[np.abs(f(Q) - 0.5).argmax()]
    assert abs(f(worst) - 0.5) - 0.5 < 10 * f.std(worst) + 1e-6


def test_a_coarse_wave_is_level_with_a_spline_at_the_ends_of_its_line():
    t, fine = np.arange(90.0), np.linspace(0, 89, 2000)
    ours, spline = (
        fit(t, np.cos(t))(fine) - np.cos(fine) for fit in (RRBFInterpolator, CubicSpline)
    )
    assert np.abs(ours).max() < 2 * np.abs(spline).max()


def test_a_smooth_field_stays_smooth_beside_a_hole():
    def field(x):
        return np.log(np.linalg.norm(x - 0.5, axis=1))

    x = qmc.Halton(2, seed=0).random(2500)
    x = x[np.linalg.norm(x - 0.5, axis=1) > 0.2]
    near = Q[np.abs(np.linalg.norm(Q - 0.5, axis=1) - 0.23) < 0.03]
    theirs = RBFInterpolator(x, field(x), 50, kernel="quintic")(near) - field(near)
    ours = RRBFInterpolator(x, field(x))(near) - field(near)
    assert np.linalg.norm(ours) < 2 * np.linalg.norm(theirs)


def test_gaps_in_a_rounded_series_are_bridged_better_than_by_straight_lines():
    ratios = []
    for start in np.linspace(0.2, 0.6, 9):
        t, gap = np.linspace(0, 1, 200), np.linspace(start, start + 0.15, 40)
        t = t[(t < start) | (t > start + 0.15)]
        values = np.sin(8 * t).round(2)
        fits = RRBFInterpolator(t, values)(gap), np.interp(gap, t, values)
        ratios.append(np.divide(*np.abs(fits - np.sin(8 * gap)).max(axis=1)))
    assert np.median(ratios) < 0.7


def test_the_size_of_a_chunk_changes_no_result(monkeypatch):
    x = transects(20, 20)
    values = np.tan(4 * x @ [1, 0.6])
    wild = np.sin(x @ [3, 1]) + np.random.default_rng(0).normal(0, 0.01, 400) + (Q[:400, 0] < 0.03)

    def results():
        f = RRBFInterpolator(x, values)
        g = RRBFInterpolator(x, wild, noise="auto", outliers="omit")
        return f(Q), f.matrix(Q[:99]).toarray(), g.outliers, g(Q)

    usual = results()
    for module in evaluate, lagrange, neighbourhood, outliers, second_opinion:
        monkeypatch.setattr(module, "CHUNK", 7)
    for found, expected in zip(results(), usual, strict=True):
        assert_allclose(found, expected, rtol=1e-7, atol=1e-9)
