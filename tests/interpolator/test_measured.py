"""Measured data as they come: outliers, fill values, rounding, shared errors, gaps and units."""

import pickle

import astropy.units as u
import numpy as np
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

from benchmarks.generators import rms
from rrbf import RRBFInterpolator
from rrbf._interpolator.noise.outliers import find_outliers
from rrbf.problems import grid

SIGMA, COUNT = 0.02, {1: 300, 2: 900, 3: 900}
FIELDS = {
    "smooth": lambda x: np.sin(3 * x[:, 0] + x[:, -1]),
    "front": lambda x: np.tanh(12 * (x.mean(axis=1) - 0.45)),
    "peak": lambda x: np.exp(-np.sum((x - 0.55) ** 2, axis=1) / (0.07 * x.shape[1]) ** 2),
    "jump": lambda x: x[:, 0] + (x.mean(axis=1) > 0.45),
}
smooth = FIELDS["smooth"]


def sampled(field=smooth, dim=2, count=None):
    """Points, noisy values and queries."""
    rng, x = np.random.default_rng(dim), qmc.Halton(dim, seed=0).random(count or COUNT[dim])
    return x, field(x) + rng.normal(0, SIGMA, len(x)), rng.uniform(0.03, 0.97, (500, dim))


def spoilt(values):
    rng = np.random.default_rng(7)
    wild = rng.random(len(values)) < 0.05
    return values + wild * rng.choice([-1, 1], len(values)) * rng.uniform(1, 3, len(values)), wild


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", ["smooth", "front", "peak"])
def test_outliers_are_found_and_do_little_harm(name, dim):
    x, clean, q = sampled(FIELDS[name], dim)
    values, wild = spoilt(clean)
    f = RRBFInterpolator(x, values, noise="auto", outliers="omit")
    assert f.outliers[wild].mean() > 0.95
    assert f.outliers[~wild].sum() <= 2
    unspoilt = RRBFInterpolator(x, clean, noise="auto")
    assert rms(f(q) - FIELDS[name](q)) < 2.5 * rms(unspoilt(q) - FIELDS[name](q))


@pytest.mark.parametrize("name", FIELDS)
def test_fronts_peaks_and_jumps_are_no_outliers(name):
    x, values, _ = sampled(FIELDS[name])
    assert not RRBFInterpolator(x, values, noise="auto", outliers="omit").outliers.any()


def test_an_outlier_on_a_front_is_found_though_some_neighbours_have_its_value():
    def front(x):
        return np.tanh(18 * (x.mean(axis=1) - 0.5))

    x, values, _ = sampled(front, 3, 2500)
    rows = np.flatnonzero((np.abs(front(x) + 0.3) < 0.2) & (np.abs(x - 0.5).max(axis=1) < 0.4))[::6]
    values[rows] = 0.5
    found = find_outliers(x, values, None)
    assert found[rows].mean() > 0.7
    assert found.sum() <= len(rows) + 2


def test_a_spot_that_several_nodes_see_is_kept_and_a_single_one_is_not():
    x, values, _ = sampled()
    values[np.linalg.norm(x - 0.3, axis=1).argsort()[:4]] += 1
    values[lone := np.linalg.norm(x - 0.7, axis=1).argmin()] += 1
    f = RRBFInterpolator(x, values, noise=SIGMA, outliers="omit")
    assert_array_equal(np.flatnonzero(f.outliers), [lone])


def test_by_default_outliers_are_left_out_and_one_warning_names_them(listen):
    x, values, _ = sampled(count=300)
    values[[17, 230]] += 2
    with listen() as said:
        f = RRBFInterpolator(x, np.c_[values, -values], noise="auto")
        followed = RRBFInterpolator(x, values, noise="auto", outliers="keep")
    assert [warning.filename for warning in said] == [__file__]
    assert "rows 17, 230" in str(said[0].message)
    assert np.flatnonzero(f.outliers[:, 1]).tolist() == [17, 230]
    assert_allclose(f(x[[17, 230]])[:, 0], smooth(x[[17, 230]]), atol=2 * SIGMA)
    assert not followed.outliers.any()
    assert np.all(followed(x[[17, 230]]) > smooth(x[[17, 230]]) + 2 * SIGMA)


@pytest.mark.parametrize("apart", [1e-8, 1e-3, 1e-2])
def test_two_stations_that_agree_are_no_error(apart):
    x, values, _ = sampled(count=400)
    x = np.vstack([x, x[50] + apart])
    values[[50, 200]] += 1
    values = np.append(values, values[50] + SIGMA)
    f = RRBFInterpolator(x, values, noise="auto", outliers="omit")
    assert np.flatnonzero(f.outliers).tolist() == [200]


def test_the_domain_does_not_shrink_when_an_outlier_at_its_edge_is_left_out():
    x, values, _ = sampled(count=400)
    x[0] = 1.2, 0.5
    values[0] = 1e4
    f = RRBFInterpolator(x, values, noise="auto", outliers="omit")
    assert np.flatnonzero(f.outliers).tolist() == [0]
    assert np.abs(f([[1.2, 0.5], [1.25, 0.9]])).max() < 3


def test_outliers_have_the_shape_of_the_values_and_survive_storage():
    x, values, q = sampled(count=300)
    values = np.c_[values, 1j * values]
    values[5, 0], values[9, 1] = 3, 3j
    f = RRBFInterpolator(x, values, noise="auto", outliers="omit")
    assert np.argwhere(f.outliers).tolist() == [[5, 0], [9, 1]]
    assert np.flatnonzero(f.component(3).outliers).tolist() == [9]
    assert f.component(0).matrix(q)[:, [5]].nnz == 0
    assert_allclose(f.component(0).matrix(q) @ values[:, 0].real, f(q)[:, 0].real, atol=1e-7)
    assert_array_equal(pickle.loads(pickle.dumps(f)).outliers, f.outliers)


def test_of_repeated_rows_only_the_wild_one_goes():
    x, _, _ = sampled(count=80)
    x = x.repeat(3, axis=0)
    values = smooth(x) + np.random.default_rng(0).normal(0, SIGMA, len(x))
    values[100] += 2
    f = RRBFInterpolator(x, values, noise="auto", outliers="omit")
    assert np.flatnonzero(f.outliers).tolist() == [100]


def test_a_table_that_is_given_twice_has_no_more_outliers():
    x, values, _ = sampled(dim=1, count=60)
    f = RRBFInterpolator(np.tile(x, (2, 1)), np.tile(values, 2), noise="auto", outliers="omit")
    assert not f.outliers.any()


def test_omitting_outliers_needs_noise():
    with pytest.raises(ValueError, match="needs `noise`"):
        RRBFInterpolator([0, 1, 2], [0, 1, 0], outliers="omit")


CODES = [-9999, 9999, -999, -999.25, np.float32(-999.9), -32768, 1e20, -1e30, 9.969e36]


@pytest.mark.parametrize("code", CODES)
def test_a_code_for_missing_is_treated_as_nan_is(code):
    x, _, q = sampled(count=300)
    block = np.linalg.norm(x - 0.4, axis=1) < 0.15
    coded, gappy = (np.where(block, filler, smooth(x)) for filler in (code, np.nan))
    with pytest.raises(ValueError, match=r"code for a missing value, in rows.*nan_policy='omit'"):
        RRBFInterpolator(x, coded)
    fits = [RRBFInterpolator(x, values, nan_policy="omit") for values in (coded, gappy)]
    assert_array_equal(fits[0](q), fits[1](q))


@pytest.mark.parametrize(
    "values",
    [
        np.arange(-1010.0, -990),  # depths near -1000
        np.append(np.linspace(0, 700, 19), 999),
        np.repeat([0, 999], 10),
        1e200 * np.exp(-(np.arange(-10.0, 10) ** 2) * 30),
        np.geomspace(1e10, 1e21, 20),
        np.exp(-(np.arange(-10.0, 10) ** 2) * 30),
    ],
    ids=range(6),
)
def test_true_values_are_not_taken_for_codes_or_poles(values):
    x = np.arange(20.0)
    assert_allclose(RRBFInterpolator(x, values)(x), values, atol=1e-5 * np.ptp(values))


@pytest.mark.parametrize("dim", [1, 2])
def test_a_sample_on_a_pole_harms_nothing(dim):
    x = np.pi * grid((101, 31)[dim - 1], dim).reshape(-1, dim)
    q = np.random.default_rng(0).uniform(0.1, 1.4, (200, dim))
    with pytest.warns(UserWarning, match="infinite but for rounding"):
        f = RRBFInterpolator(x, np.tan(x[:, 0]))
    assert_allclose(f(q), np.tan(q[:, 0]), rtol=1e-3)


@pytest.mark.parametrize("code", [1e38, -9999])
def test_with_noise_a_block_of_codes_is_left_out_as_gross_errors(code):
    x, values, q = sampled()
    block = np.linalg.norm(x - 0.4, axis=1) < 0.08
    with pytest.warns(UserWarning, match="outliers in rows"):
        f = RRBFInterpolator(x, np.where(block, code, values), noise="auto")
    assert_array_equal(f.outliers, block)
    assert rms(f(q) - smooth(q)) < SIGMA / 2


def test_a_fill_value_does_not_hide_a_clash_elsewhere():
    with pytest.raises(ValueError, match="differ at the same site"):
        RRBFInterpolator([*range(20), 3], [*range(19), 1e38, 4], nan_policy="omit")


def test_a_narrow_peak_on_a_flat_plain_is_no_fill_value():
    x, _, q = sampled(dim=1, count=600)
    peak = lambda x: np.exp(-(((x[:, 0] - 0.5) / 0.004) ** 2))  # noqa: E731
    f = RRBFInterpolator(x, peak(x), noise="auto", outliers="omit")
    assert not f.outliers.any()
    assert_allclose(f(q), peak(q), atol=0.01)


@pytest.mark.parametrize(("dim", "count", "step"), [(1, 1500, 0.1), (2, 2500, 0.25)])
def test_the_slope_of_rounded_values_follows_the_ramp(dim, count, step):
    x, _, q = sampled(dim=dim, count=count)
    ramp = lambda x: 2 * x[:, 0] + x[:, -1] ** 2  # noqa: E731
    f = RRBFInterpolator(x, step * np.round(ramp(x) / step), noise="auto")
    assert f.noise >= 0.999 * step / np.sqrt(12)
    assert rms(f.gradient(q)[:, 0] - 2 - 2 * q[:, 0] * (dim == 1)) < 0.3


def test_contours_and_exact_lattices_are_not_taken_for_rounded_values():
    radius, angle = np.meshgrid(np.linspace(0.2, 1, 9), np.linspace(0, 2 * np.pi, 200)[1:])
    x = np.c_[(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()]
    assert RRBFInterpolator(x, radius.ravel(), noise="auto").noise < 0.003
    x = np.mgrid[:20, :20].reshape(2, -1).T
    assert RRBFInterpolator(x, x[:, 0], noise="auto").noise < 1e-6


def test_a_field_of_zeros_and_ones_is_still_a_jump():
    x, _, q = sampled()
    f = RRBFInterpolator(x, x[:, 0] > 0.4, noise="auto", jumps=True)
    clear = np.abs(q[:, 0] - 0.4) > 0.05
    assert_allclose(f(q[clear]), q[clear, 0] > 0.4, atol=1e-9)


@pytest.mark.parametrize("run", [4, 16])
def test_errors_that_neighbours_share_are_smoothed_if_their_level_is_given(run):
    t, white = np.linspace(0, 1, 2000), np.random.default_rng(run).normal(0, 0.1, 1999 + run)
    f = RRBFInterpolator(
        t, np.sin(4 * t) + np.convolve(white, [run**-0.5] * run, "valid"), noise=0.1
    )
    assert f.noise == 0.1
    assert rms(f(t, 1) - 4 * np.cos(4 * t)) < 0.25 * rms(4 * np.cos(4 * t))
    assert np.mean(np.abs(f(t) - np.sin(4 * t)) < 3 * f.std(t)) > 0.8


def test_a_level_that_is_too_high_is_not_taken_for_shared_errors():
    x, values, q = sampled(FIELDS["peak"])
    right, high = (RRBFInterpolator(x, values, noise=k * SIGMA)(q) for k in (1, 2))
    assert rms(high - FIELDS["peak"](q)) < 2 * rms(right - FIELDS["peak"](q))


def gappy():
    x, values, q = sampled(count=200)
    values = np.c_[values, values**2, -values]
    values[:20, 0] = values[10:40, 1] = np.nan
    return x, values, q


@pytest.mark.parametrize("noise", [None, "auto"])
def test_by_column_fits_each_component_from_its_own_rows(noise):
    x, values, q = gappy()
    f = RRBFInterpolator(x, values, nan_policy="by_column", noise=noise)
    for k, column in enumerate(values.T):
        alone = RRBFInterpolator(x, column, nan_policy="omit", noise=noise)
        assert_array_equal(f(q)[:, k], alone(q))
        assert (f.component(k).matrix(q[:9]) != alone.matrix(q[:9])).nnz == 0


def test_omit_says_what_it_wastes_and_an_empty_column_is_named():
    x, values, _ = gappy()
    with pytest.warns(UserWarning, match=r"40 of 200 rows.*70 good values.*'by_column'"):
        RRBFInterpolator(x, values, nan_policy="omit")
    values[:, 1] = np.nan
    with pytest.raises(ValueError, match=r"0 distinct.*component 1"):
        RRBFInterpolator(x, values, nan_policy="by_column")


@pytest.mark.parametrize("units", [u, pint.UnitRegistry()], ids=["astropy", "pint"])
def test_quantities_are_converted(units):
    x, values, q = sampled(count=100)
    plain = RRBFInterpolator(1000 * x, values, noise=SIGMA)
    f = RRBFInterpolator(1000 * x * units.m, values * units.m, noise=100 * SIGMA * units.cm)
    assert f.noise == pytest.approx(SIGMA)
    expected = plain(1000 * q)
    for asked in q * units.km, (q[:, 0] * units.km, 1000 * q[:, 1] * units.m), 1000 * q:
        assert_allclose(pickle.loads(pickle.dumps(f))(asked), expected, atol=1e-6)
    with pytest.raises(ValueError, match=r"`x` is in s.*does not suit"):
        f(q * units.s)
    with pytest.warns(UserWarning, match="`points` had no unit"):
        plain(q * units.km)
    fixed = {"kernel": "matern6", "rational": False}
    f = RRBFInterpolator(x * units.km, values, shape=0.02 / units.m, **fixed)
    assert_allclose(f(q), RRBFInterpolator(x, values, shape=20, **fixed)(q), atol=1e-6)


def test_xarray_coordinates_are_broadcast_by_name():
    x, values, _ = sampled(count=100)
    f, line = RRBFInterpolator(x, values), np.linspace(0.1, 0.9, 5)
    east, north = xr.DataArray(line, dims="east"), xr.DataArray(line**2, dims="north")
    expected = f((line[:, None], line**2))
    assert_array_equal(f((east, north)), expected)
    wide = xr.broadcast(east, north)
    assert_array_equal(f((wide[0], wide[1].T)), expected)
    assert_array_equal(f((east, east**2)), np.diag(expected))
