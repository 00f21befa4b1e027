"""The forms that queries take, and what a program written for SciPy is told."""

import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from rrbf import RRBFInterpolator

RNG = np.random.default_rng(0)
POINTS = pd.DataFrame(RNG.random((60, 2)), columns=["east", "north"])
QUERIES = pd.DataFrame(RNG.uniform(0.1, 0.9, (5, 2)), columns=["east", "north"])
XS, YS = QUERIES.to_numpy().T
DAYS = np.datetime64("2020-01-01") + np.arange(5)


def plane(x, y):
    """Every fit reproduces it, and it changes if the coordinates are swapped."""
    return x + 10 * y


VALUES = plane(*POINTS.to_numpy().T)


@pytest.fixture(scope="module")
def f():
    return RRBFInterpolator(POINTS, VALUES)


@pytest.fixture(scope="module")
def volume():
    points = np.random.default_rng(1).random((60, 3))
    return RRBFInterpolator(points, points @ [1, 10, 100])


COORDINATES = {
    "arrays": (XS, YS),
    "lists": (list(XS), list(YS)),
    "series": (QUERIES.east, QUERIES.north),
    "one query": (XS[:1], YS[:1]),
    "no query": (XS[:0], YS[:0]),
    "scalars": (0.3, 0.4),
    "a line": (XS[:2], 0.4),
    "meshgrid": np.meshgrid(XS, YS[:3]),
    "open grid": np.ix_(XS[:2], YS[:2]),
}


@pytest.mark.parametrize("x", COORDINATES.values(), ids=COORDINATES)
def test_a_tuple_of_arrays_holds_coordinates(f, x):
    assert_allclose(f(x), plane(*map(np.asarray, x)), strict=True)


def test_a_tuple_holds_three_coordinates_in_3d(volume):
    assert_allclose(volume((XS[:2], YS[:2], 0.5)), plane(XS, YS)[:2] + 50)


@pytest.mark.parametrize("x", [(XS, YS), QUERIES[["north", "east"]]], ids=["tuple", "table"])
def test_every_method_reads_queries_alike(f, x):
    for method in f.gradient, f.hessian, f.laplacian:
        assert_array_equal(method(x), method(QUERIES.to_numpy()))
    for method in f.matrix, f.weights, f.local_fits:
        assert_array_equal(method(x).toarray(), method(QUERIES.to_numpy()).toarray())


@pytest.mark.parametrize(
    "x",
    [
        ((0.1, 0.2),),
        ((0.1, 0.2), (0.3, 0.4)),
        ((0.1, 0.2), (0.3, 0.4), (0.5, 0.6)),
        ((0.1, 0.2), [0.3, 0.4]),
        tuple(QUERIES.to_numpy()),
        list(QUERIES.to_numpy()[:2]),
    ],
)
def test_a_sequence_of_points_holds_points(f, x):
    assert_allclose(f(x), plane(*np.array(x).T), strict=True)


def test_a_tuple_of_tuples_never_holds_coordinates(f):
    with pytest.raises(ValueError, match=r"`x` has shape \(2, 5\).*np.stack"):
        f((tuple(XS), tuple(YS)))


def test_a_tuple_in_1d_holds_points():
    line = RRBFInterpolator([0, 1, 2, 3], [0, 2, 4, 6])
    assert_allclose(line((0.5,)), [1.0], strict=True)
    assert_allclose(line((0.5, 1.5)), [1.0, 3.0], strict=True)


@pytest.mark.parametrize("x", [(XS[:2], YS[:2]), ([0.1, 0.2], [0.3, 0.4]), np.meshgrid(XS[:2], YS)])
def test_a_tuple_that_reads_both_ways_is_refused(f, x):
    with pytest.raises(ValueError, match=r"`x`.*np.array\(x\) for points.*np.stack\(x, axis=-1\)"):
        f(x)


def test_coordinates_that_do_not_broadcast_are_refused(f):
    with pytest.raises(ValueError, match=r"`x`.*\(5,\), \(3,\).*meshgrid"):
        f((XS, YS[:3]))


@pytest.mark.parametrize("sparse", [False, True])
def test_data_may_be_one_array_for_each_coordinate(sparse):
    X, Y = np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 5), sparse=sparse)
    Z = plane(X, Y)
    f = RRBFInterpolator((X, Y), np.stack([Z, -Z], axis=-1), noise=np.zeros(Z.shape))
    assert_allclose(f((XS, YS)), np.outer(plane(XS, YS), [1, -1]))
    flat = tuple(f.points.T)
    assert_allclose(RRBFInterpolator(flat, Z.ravel())((XS, YS)), plane(XS, YS))


def test_data_in_xarray_are_matched_by_their_dimensions():
    east = xr.DataArray(np.linspace(0, 1, 5), dims="east")
    north = xr.DataArray(np.linspace(0, 1, 5), dims="north")
    f = RRBFInterpolator((east, north), plane(east, north).transpose("north", "east"))
    assert_allclose(f((XS, YS)), plane(XS, YS))


def test_the_axes_of_a_grid_are_not_taken_for_points():
    axis = np.linspace(0, 1, 5)
    with pytest.raises(ValueError, match=r"axes of a grid.*meshgrid"):
        RRBFInterpolator((axis, axis**2), np.ones((5, 5)))
    with pytest.raises(ValueError, match=r"shapes \[\(4, 5\), \(4, 5\)\].*\(5, 4\)"):
        RRBFInterpolator(np.meshgrid(axis, axis[:4]), np.ones((5, 4)))


@pytest.mark.parametrize("names", [["u", "v"], ["east", "v"], ["north", "height"]])
def test_named_queries_are_never_read_by_position(f, names):
    with pytest.raises(ValueError, match=r"`x` has the columns.*\['east', 'north'\].*to_numpy"):
        f(QUERIES.set_axis(names, axis=1))


@pytest.mark.parametrize("method", ["__call__", "gradient", "laplacian", "matrix", "local_fits"])
@pytest.mark.parametrize(
    "x", [(XS, YS), (XS[:2], YS[:2]), (0.3, 0.4), (0.3, 0), ([1, 2], [3, 4]), np.meshgrid(XS, YS)]
)
def test_coordinates_as_separate_arguments_are_told_how_to_stack(f, method, x):
    with pytest.raises(ValueError, match=r"f\(\(X, Y\)\) or f\(np.stack\(\[X, Y\], axis=-1\)\)"):
        getattr(f, method)(*x)


def test_three_separate_coordinates_are_told_how_to_stack(volume):
    with pytest.raises(ValueError, match=r"f\(\(X, Y, Z\)\)"):
        volume(XS, YS, XS)


TABLES = {
    "same order": QUERIES,
    "other order": QUERIES[["north", "east"]],
    "other case": QUERIES[["north", "east"]].rename(columns=str.upper),
    "more columns": QUERIES.assign(site="a", day=DAYS)[["site", "north", "day", "east"]],
    "no names": pd.DataFrame(QUERIES.to_numpy()),
    "other words": QUERIES[["north", "east"]].set_axis(["Northing (m)", "easting"], axis=1),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_table_and_its_rows_are_matched_to_the_columns_of_the_fit(f, table):
    assert_allclose(f(table), plane(XS, YS))
    assert f(table.iloc[3]) == pytest.approx(plane(XS, YS)[3])


@pytest.mark.parametrize("names", [["north", "v"], ["east", "east"], ["east", "north", "north"]])
def test_names_that_contradict_the_fit_are_refused(f, names):
    with pytest.raises(ValueError, match=r"`x` has the columns.*'east', 'north'.*to_numpy"):
        f(pd.DataFrame(0.5, range(3), names))


@pytest.mark.parametrize(
    ("fitted", "asked", "swapped"),
    [
        ([0, 1], [1, 0], True),
        ([1, 2], [0, 1], False),
        (["x", "X"], ["X", "x"], True),
        (["x", "x"], ["x", "x"], False),
    ],
)
def test_numbered_and_similar_names_are_matched(fitted, asked, swapped):
    g = RRBFInterpolator(POINTS.set_axis(fitted, axis=1), VALUES)
    expected = plane(YS, XS) if swapped else plane(XS, YS)
    assert_allclose(g(QUERIES.set_axis(asked, axis=1)), expected)


def test_a_1d_fit_finds_its_column_and_ignores_the_index_of_a_series():
    line = RRBFInterpolator(POINTS[["north"]], 2 * POINTS.north)
    assert_allclose(line(QUERIES), 2 * YS)
    assert_allclose(line(QUERIES.iloc[0]), [2 * XS[0], 2 * YS[0]])


def test_a_table_of_centers_is_matched_by_name():
    centers = pd.DataFrame({"north": [0.5, 0.5], "east": [0.2, 0.8]})
    g = RRBFInterpolator(POINTS, VALUES, centers=centers, radius=0.7)
    assert_allclose(g.patches.center, [[0.2, 0.5], [0.8, 0.5]])


def restored(state):
    g = object.__new__(RRBFInterpolator)
    g.__setstate__(state)
    return g


def test_the_names_outlast_storage(f):
    refitted = restored(f.__getstate__() | {"engine": "another"})
    for g in pickle.loads(pickle.dumps(f)), copy.deepcopy(f), f.component(0), refitted:
        assert_allclose(g(QUERIES[["north", "east"]]), plane(XS, YS))


def test_a_pickle_without_names_reads_tables_by_position(f):
    state = f.__getstate__()
    del state["columns"]
    assert state["format"] == 1
    assert_allclose(restored(state)(QUERIES[["north", "east"]]), plane(YS, XS))


TIMES = {
    "dates": DAYS,
    "durations": DAYS - DAYS[0],
    "masked": np.ma.masked_array(DAYS, XS > 0.5),
    "list": list(DAYS),
    "rows": [[day, 0.5] for day in DAYS],
    "rows of durations": [[day - DAYS[0], 0.5] for day in DAYS],
    "nanoseconds beside numbers": [DAYS.astype("datetime64[ns]"), XS],
    "tuple": (DAYS.astype("datetime64[ns]"), XS),
    "objects": np.array([[day, 0.5] for day in DAYS], dtype=object),
    "python dates": [[datetime.date(2020, 1, k), 0.5] for k in range(1, 6)],
    "table": QUERIES.assign(east=DAYS),
    "table of durations": QUERIES.assign(east=DAYS - DAYS[0]),
    "time zone": pd.Series(pd.date_range("2020", periods=5, tz="UTC")),
    "periods": pd.period_range("2020", periods=5, freq="M"),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_dates_and_durations_are_told_how_to_become_numbers(f, times):
    with pytest.raises(ValueError, match=r"`points`.*dates or durations.*/ np.timedelta64"):
        RRBFInterpolator(times, XS)
    with pytest.raises(ValueError, match=r"`x`.*dates or durations.*/ np.timedelta64"):
        f(times)


@pytest.mark.parametrize(
    ("option", "value", "counterpart"),
    [
        ("neighbors", 30, "`patch_size`"),
        ("smoothing", 0.1, "`noise`"),
        ("epsilon", 2.0, "`shape`"),
        ("kernel", "linear", "same kernel is 'phs1'"),
        ("kernel", "cubic", "same kernel is 'phs3'"),
        ("kernel", "quintic", "same kernel is 'phs5'"),
        ("kernel", "thin_plate_spline", "nearest kernel is 'phs3'"),
        ("kernel", "inverse_quadratic", "nearest kernel is 'inverse_multiquadric'"),
    ],
)
def test_scipys_options_are_told_their_counterparts(option, value, counterpart):
    with pytest.raises(ValueError, match=f"`{option}`.*SciPy.*{counterpart}"):
        RRBFInterpolator(POINTS, VALUES, **{option: value})


def test_any_other_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'kernal'"):
        RRBFInterpolator(POINTS, VALUES, kernal="phs3")
