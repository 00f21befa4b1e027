"""Nodes that are far from even: stretched meshes, tracks, contours and twins."""

import re
from functools import cache
from itertools import product
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator, griddata
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal, qmc

from benchmarks.generators import angles, graded, lattice, polar, rms, turned
from rrbf import RRBFInterpolator, plots
from rrbf._interpolator.rounds.selection import deviance


class Mesh(NamedTuple):
    x: np.ndarray
    values: np.ndarray
    q: np.ndarray
    exact: np.ndarray


def mapped(u, low, high, field, place=np.copy):
    """The nodes u and the queries' box are in the field's own coordinates. `place` maps them."""
    v = np.random.default_rng(0).uniform(low, high, (300, len(low)))
    return Mesh(place(u), field(*u.T), place(v), field(*v.T))


def tracks():
    u = lattice(np.linspace(0, 1, 9), np.linspace(0, 1, 120))
    u[:, 0] += 0.02 * np.sin(7 * u[:, 1] + 15 * u[:, 0])
    return mapped(u, (0.03, 0.01), (0.97, 0.99), lambda x, y: np.cos(4 * x - 1) * np.sin(3 * y + x))


def with_twins(gap):
    u = qmc.Halton(2, seed=0).random(600)
    u = np.vstack([u, u[::3] + gap]) if gap else u
    return mapped(u, (0.05, 0.05), (0.95, 0.95), lambda x, y: np.tanh(9 * (x - 0.6 * y * y - 0.3)))


MESHES = {
    "wall": lambda: mapped(
        lattice(np.linspace(0, 1, 18), graded(1e-5, 0.3, 36)),
        (0.01, 0),
        (0.99, 3e-3),
        lambda x, y: np.tanh(y / (1e-3 * (1 + x))),
        turned,
    ),
    "O-mesh": lambda: mapped(
        lattice(1 + graded(1e-3, 1.5, 22), angles(64)),
        (1, 0),
        (1.15, 2 * np.pi),
        lambda r, t: -np.expm1((1 - r) / 0.05) * (2 + np.cos(t)),
        polar,
    ),
    "layer as thin as the wall's sag": lambda: mapped(
        lattice(1 + graded(4e-4, 1, 18), angles(40)),
        (1, 0),
        (1.015, 2 * np.pi),
        lambda r, t: np.tanh((r - 1) / 5e-3) * (2 + np.cos(t)),
        polar,
    ),
    "one logarithmic axis": lambda: mapped(
        lattice(np.linspace(0, 5, 26), np.linspace(250, 400, 12)),
        (0, 250),
        (5, 400),
        lambda decades, t: decades + 300 / t,
        lambda u: np.column_stack([10 ** u[:, 0], u[:, 1]]),
    ),
    "two logarithmic axes": lambda: mapped(
        lattice(np.linspace(-1, 2, 22), np.linspace(0, 3, 22)),
        (-1, 0),
        (2, 3),
        lambda a, b: np.sin(a + 0.5 * b),
        lambda u: 10**u,
    ),
    "a coarse logarithmic axis": lambda: mapped(
        lattice(np.linspace(0, 4, 17), np.linspace(300, 900, 18)),
        (0, 300),
        (4, 900),
        lambda decades, t: 10 ** (-0.2 * decades) * (1 + t / 500),
        lambda u: np.column_stack([10 ** u[:, 0], u[:, 1]]),
    ),
    "layers that are uniform along their walls": lambda: mapped(
        lattice(*[np.linspace(0, np.pi, 41)] * 2),
        (0.02, 0.02),
        (3.12, 3.12),
        lambda a, b: np.tanh(30 * np.sin(a) ** 2) * np.tanh(20 * np.sin(b) ** 2),
        np.cos,
    ),
    "tracks": tracks,
    "contours": lambda: mapped(
        np.vstack([lattice([a], angles(int(250 * a))) for a in np.linspace(0.1, 1, 8)]),
        (0.1, 0),
        (0.98, 2 * np.pi),
        lambda a, t: np.exp(-2 * a * a),
        lambda u: polar(u) * (1 + 0.1 * np.cos(2 * u[:, 1:])),
    ),
    "twins": lambda: with_twins(1e-8),
    "3-D wall": lambda: mapped(
        lattice(np.linspace(0, 1, 7), np.linspace(0, 1, 7), graded(2e-4, 0.3, 18)),
        (0.01, 0, 0),
        (0.99, 1, 0.01),
        lambda x, y, z: np.tanh(z / (4e-3 * (1 + 0.5 * x))) * np.cos(y),
        turned,
    ),
}
every_mesh = pytest.mark.parametrize("name", MESHES)


@cache
def fitted(name):
    """Warnings are errors here, so none of these meshes may earn one."""
    mesh = MESHES[name]()
    return mesh, RRBFInterpolator(mesh.x, mesh.values)


@every_mesh
def test_beats_griddata_and_the_thin_plate_spline(name):
    (x, values, q, exact), f = fitted(name)
    low, extent = x.min(axis=0), np.ptp(x, axis=0)
    peers = (
        griddata(x, values, q, "cubic" if x.shape[1] == 2 else "linear", rescale=True),
        RBFInterpolator((x - low) / extent, values)((q - low) / extent),
    )
    inside = np.isfinite(peers[0])
    assert inside.mean() > 0.95
    assert rms(f(q) - exact) < min(rms((peer - exact)[inside]) for peer in peers)


@every_mesh
def test_interpolates(name):
    mesh, f = fitted(name)
    assert_allclose(f(mesh.x), mesh.values, rtol=0, atol=1e-6 * np.ptp(mesh.values))


@every_mesh
def test_the_standard_derivative_is_that_of_the_fit(name):
    mesh, f = fitted(name)
    q, patches = mesh.q[:60], f.patches
    # Steps follow the axes of the patch that counts most, so that they suit the mesh there.
    steps = 1e-4 * patches.axes[f.weights(q).argmax(axis=1)]
    differences = (f(q[:, None] + steps) - f(q[:, None] - steps)) / 2
    expected = np.einsum("qab,qb->qa", steps, f.gradient(q, "standard"))
    assert rms(differences - expected) < 1e-4 * rms(expected)


@pytest.mark.parametrize("form", ["direct", "standard"])
@every_mesh
def test_matrix(name, form):
    mesh, f = fitted(name)
    q, dim = mesh.q[:20], mesh.x.shape[1]
    for nu in None, (1,) + (0,) * (dim - 1):
        expected = f(q, nu, form)
        assert rms(f.matrix(q, nu, form) @ mesh.values - expected) < 1e-5 * rms(expected)


@every_mesh
def test_patches_have_a_weight_just_inside_their_axes(name):
    mesh, f = fitted(name)
    q, patches = mesh.q[:100], f.patches
    z = np.einsum("qpa,pab->qpb", q[:, None] - patches.center, np.linalg.inv(patches.axes))
    weights = f.weights(q).toarray()
    assert_array_equal(weights > 0, np.linalg.norm(z, axis=2) < 1)
    assert_allclose(weights.sum(axis=1), 1)
    reach = np.linalg.norm(patches.axes, axis=1)
    assert (reach <= (1 + 1e-12) * patches.radius[:, None] * patches.aspect).all()


def test_the_hessian_on_a_curved_wall_is_the_slope_of_the_gradient():
    mesh, f = fitted("layer as thin as the wall's sag")
    q, steps = mesh.q[:60], 1e-7 * np.eye(2)
    ahead, behind = (f.gradient(q[:, None] + sign * steps, "standard") for sign in (1, -1))
    expected = f.hessian(q, "standard")
    assert rms((ahead - behind) / 2e-7 - expected) < 1e-5 * rms(expected)


def test_a_curved_wall_is_followed_between_its_nodes():
    mesh, f = fitted("layer as thin as the wall's sag")
    assert np.abs(f(mesh.q) - mesh.exact).max() < 0.03


@pytest.mark.parametrize(("layers", "first_gap"), [(35, 1e-4), (39, 2e-5)])
def test_the_plateau_above_a_layer_keeps_the_metric_of_its_mesh(layers, first_gap):
    def layer(x):
        return np.tanh(x[:, 1] / (2e-3 * np.sqrt(x[:, 0])))

    heights = np.append(0, np.geomspace(first_gap, 0.3, layers))
    x = np.array(list(product(np.linspace(0.2, 1, 30), heights)))
    q = np.random.default_rng(0).uniform((0.2, 0), (1, 6e-3), (3000, 2))
    assert_allclose(RRBFInterpolator(x, layer(x))(q), layer(q), atol=0.03)


def test_patches_lie_along_a_wall():
    mesh, f = fitted("wall")
    axes = f.patches.axes[f.weights(mesh.q).argmax(axis=1)]
    along, across = (np.linalg.norm(axes @ side, axis=1) for side in turned(np.eye(2)))
    assert np.median(along / across) > 20


def test_the_plot_draws_the_true_outlines():
    plt.switch_backend("agg")
    f = fitted("wall")[1]
    figure, patches = plots.patches(f), f.patches
    (drawn,) = (c for c in figure.axes[2].collections if isinstance(c, LineCollection))
    figure.canvas.draw()
    plt.close(figure)
    z = (np.array(drawn.get_segments()) - patches.center[:, None]) @ np.linalg.inv(patches.axes)
    assert_allclose(np.linalg.norm(z, axis=2), 1)


def test_a_rough_field_on_tracks_is_fitted_about_as_well_as_by_kriging():
    x, _, q, _ = tracks()
    both = np.vstack([x, q])
    steps = np.random.default_rng(0).normal(size=len(both))
    values, exact = np.split(np.linalg.cholesky(np.exp(-cdist(both, both))) @ steps, [len(x)])
    kriging = RBFInterpolator(
        x, values, kernel="linear"
    )  # all but the best predictor of this field
    assert rms(RRBFInterpolator(x, values)(q) - exact) < 1.1 * rms(kriging(q) - exact)


def test_the_deviance_is_that_of_a_brownian_surface_of_the_likeliest_scale():
    def literal(x, g):
        r, steps = cdist(x, x), np.diff(np.eye(len(x)), axis=0)
        covariance, d = -steps @ r @ steps.T, steps @ g
        scale = d @ np.linalg.solve(covariance, d) / len(d)
        return -2 * multivariate_normal(cov=scale * covariance).logpdf(d)

    rng = np.random.default_rng(0)
    x, g = rng.random((12, 2)), rng.normal(size=12)
    metrics = np.array([x, 7 * x, x * [1, 30]])
    found = [deviance(y, g) for y in metrics]
    assert_allclose(np.diff(found), np.diff([literal(y, g) for y in metrics]), atol=1e-6)


@pytest.mark.parametrize("gap", [1e-10, 1e-7, 1e-4])
def test_twins_do_no_harm(gap):
    meshes = with_twins(gap), with_twins(0)
    paired, clean = (rms(RRBFInterpolator(x, values)(q) - exact) for x, values, q, exact in meshes)
    assert paired < 10 * clean


@pytest.mark.parametrize("sign", [1, -1])
def test_fourteen_decades_keep_their_sites(sign):
    decades, between = np.linspace(-7, 7, 57), np.linspace(-7, 7, 200)
    f = RRBFInterpolator(sign * np.logspace(-7, 7, 57), decades)
    assert_allclose(f(f.points), decades, atol=1e-5)
    assert_allclose(f(sign * 10**between), between, atol=0.125)  # half a step of the table


def tilted_plane():
    u = qmc.Halton(2, seed=0).random(90)
    return np.column_stack([u, u @ [0.3, 0.6]]), np.sin(3 * u[:, 0]) + u[:, 1]


def test_a_tilted_plane_rounded_to_six_digits_is_refused():
    x, values = tilted_plane()
    for rounded in x.round(6), np.char.mod("%.6g", 100 * x).astype(float), x.astype(np.float32):
        with pytest.raises(ValueError, match="lie in one plane"):
            RRBFInterpolator(rounded, values)


@pytest.fixture
def one_warning(listen):
    """There are two components, and there must still be only one warning, at the caller's line."""

    def check(message, x, values):
        with listen() as said:
            RRBFInterpolator(x, np.column_stack([values, -values]))
        assert [(warning.category, warning.filename) for warning in said] == [
            (UserWarning, __file__)
        ]
        assert re.search(message, str(said[0].message))

    return check


def test_a_rough_plane_or_line_earns_one_warning(one_warning):
    x, values = tilted_plane()
    one_warning("nearly in one plane.*in 2-D", x.round(3), values)
    one_warning("nearly on one line.*in 1-D", (x[:, :1] * [1, 0.7]).round(4), values)


def test_values_that_swing_wildly_between_tracks_earn_one_warning(one_warning):
    x = lattice(np.linspace(0, 1, 6), np.linspace(0, 1, 100))
    twice = np.vstack([x, x + np.array([0.01, 0])])  # a second survey, which disagrees
    one_warning("cannot support these `values`", twice, np.repeat([0.0, 1.0], len(x)))


def test_a_body_that_fills_most_of_the_hull_earns_one_warning(one_warning):
    r, t = (u := lattice(1 + graded(4e-4, 0.3, 16), angles(40))).T
    one_warning("cannot support", polar(u), np.tanh((r - 1) / 5e-3) * (2 + np.cos(t)))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_ordinary_data_earn_no_warning(dim, listen):
    rng = np.random.default_rng(dim)
    x = rng.random((200, dim))
    peak = 1 / (1e-3 + np.sum((x - 0.5) ** 2, axis=1))
    with listen() as said:
        RRBFInterpolator(x, np.column_stack([rng.normal(size=200), x[:, 0] > 0.5, peak]))
    assert not said


CHEBYSHEV = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 40))


@pytest.mark.parametrize(
    ("axes", "options", "most"),
    [
        ([CHEBYSHEV] * 2, {"kernel": "phs7", "scale_axes": False}, 1e-5),
        ([CHEBYSHEV] * 2, {"kernel": "phs9"}, 1e-5),
        pytest.param(
            [CHEBYSHEV[::3]] * 3,
            {"kernel": "phs7"},
            1e-3,
            # Rounding decides whether one patch misses a node, at which it has little weight,
            # by enough for this warning.
            marks=pytest.mark.filterwarnings("ignore:the fit misses its own data"),
        ),
        ([np.linspace(0, 1, 40)] * 2, {"kernel": "phs3", "degree": 2, "patch_size": 12}, 1e-4),
        ([np.linspace(0, 1, k) for k in (4, 50)], {"kernel": "phs7", "patch_size": 12}, 0.1),
    ],
)
def test_a_fixed_kernel_gets_stencils_that_determine_its_polynomials(axes, options, most):
    x = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    q = np.random.default_rng(0).random((500, len(axes)))
    values, exact = (np.sin(4 * u[:, 0]) * np.cos(3 * u[:, -1]) for u in (x, q))
    f = RRBFInterpolator(x, values, rational=False, **options)
    assert np.sqrt(np.mean((f(q) - exact) ** 2)) < most
    assert_allclose(f(x), values, atol=2e-4)
    assert f.matrix(q) @ values == pytest.approx(f(q), abs=1e-6)
