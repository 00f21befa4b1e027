"""Headings decide which columns are the coordinates and the value, or the reader asks."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rrbf._files.reader import Form, read_points, read_queries, read_table

IDS = [17, 4, 1290, 8, 23, 5]
DAYS = [45292, 45293, 45293, 45301, 45320, 45350]


@pytest.fixture
def save(tmp_path):
    """Write random columns, or the given ones, under a header."""

    def write(header, **given):
        names = header.split("|")
        table = pd.DataFrame(np.random.default_rng(0).random((6, len(names))), columns=names)
        table = table.assign(**given)
        table.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv", table

    return write


def assert_reads(saved, axes, value, /, **options):
    path, table = saved
    points, values = read_points(path, **options)
    assert_array_equal(points, table[axes])
    assert_array_equal(values, table[value])


@pytest.mark.parametrize(
    "header",
    [
        "rain|Longitude|Latitude",
        "rain|x|y|z",
        "u|x",
        "T|X (m)|Y [m]",
        "depth|lon_deg|LAT",
        "z|x|y",
        "z|Easting|Northing",
        "speed|east|north",
        "east|lon|lat",
        "f|POINT_X|yCoord",
        "y|x1|x2",
        "value|x|y|t",
        "z(x, y)|x|y",
        "雨量|経度|緯度",
    ],
)
def test_named_coordinates_are_coordinates_wherever_they_stand(save, header):
    value, *axes = header.split("|")
    for order in permutations(axes):
        for place in range(len(axes) + 1):
            names = [*order[:place], value, *order[place:]]
            assert_reads(save("|".join(names)), list(order), value)


@pytest.mark.parametrize(
    "header",
    ["x|y", "t|x", "dose|y", "a|b|y", "x|t|z", "time|x|y|u", "lon|lat|depth|T", "Vd|Id"],
)
def test_otherwise_the_value_is_the_last_column(save, header):
    *axes, value = header.split("|")
    assert_reads(save(header), axes, value)


@pytest.mark.parametrize("name", ["id", "ID", "station_id", "WellID", "Site No.", "station"])
@pytest.mark.parametrize("form", ["{}", "{}.0", "{:e}", "{:,}"])
@pytest.mark.parametrize("header", ["{}|x|y|z", "x|{}|y|z", "x|y|{}|z", "x|y|z|{}"])
def test_an_identifier_is_left_out(save, name, form, header):
    assert_reads(save(header.format(name), **{name: list(map(form.format, IDS))}), ["x", "y"], "z")


@pytest.mark.parametrize(
    ("header", "given", "message"),
    [
        ("date|x|y|rain", {"date": DAYS}, "'date' may be a date"),
        ("x|y|Sample Date|rain", {"Sample Date": np.add(DAYS, 0.25)}, "'Sample Date' may be"),
        ("x|y|rain|date", {"date": DAYS}, "'date' may be a date"),
        ("x|y|z|measured", {"measured": np.add(DAYS, 0.4375)}, "'measured' may be a date"),
        ("day|x|y|z", {"day": DAYS}, "'day' may be a date"),
        ("x|y|z|Punkt", {"Punkt": range(6)}, "'Punkt' may be a date or a serial number"),
        ("x|y|code|z", {"code": IDS}, "'code' may be"),
        ("x|y|hole_id|z", {}, "'hole_id' may be"),
        ("x|y|date", {"date": DAYS}, "'date' may be a date"),
        ("x|y|id", {"id": IDS}, "only the identifiers"),
        ("Bohrung|x|y|z", {"Bohrung": IDS}, "could be any of.*Bohrung.*'z'"),
        ("rain|snow|lon|lat", {}, "could be any of.*rain.*snow"),
        ("rain|lon|lat|depth", {}, "'rain' may or may not"),
        ("x|y|value|fold", {}, "'fold' may or may not"),
        ("lon|lat|temp|temp_err", {}, "'temp_err' may be the error"),
        ("x|y|u|v", {}, "'u' may or may not"),
        ("x|y|z|sigma", {}, "'sigma' may be the error"),
        ("time|signal|spread", {}, "'signal' may or may not"),
        ("a|b|c|d", {}, "'c' may or may not"),
        ("Zeit|Wert|Streuung", {"Zeit": np.sort(IDS)}, "'Wert' may or may not"),
        ("X|lon|lat|rain", {}, "same direction"),
        ("time|x|y", {}, "cannot tell which"),
        ("lon|lat", {}, "cannot tell which"),
    ],
)
def test_a_doubt_is_an_error_that_choosing_the_columns_lifts(save, header, given, message):
    saved = save(header, **given)
    with pytest.raises(ValueError, match=message + r".*coordinates=\[...\] and value="):
        read_points(saved[0])
    *axes, value = header.split("|")
    assert_reads(saved, axes, value, coordinates=axes, value=value)


def test_one_choice_settles_the_other(save):
    saved = save("rain|lon|lat|station_id|depth", station_id=IDS)
    assert_reads(saved, ["lon", "lat", "depth"], "rain", value="rain")
    assert_reads(saved, ["depth"], "rain", coordinates="depth")
    assert_reads(saved, ["lon", "lat"], "depth", coordinates=["lon", "lat"])
    assert list(read_table(saved[0])) == list(saved[1])


def test_a_date_is_the_coordinate_of_a_series(save):
    assert_reads(save("date|price", date=DAYS), ["date"], "price")


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("LATITUDE|depth|Longitude", ["Longitude", "LATITUDE"]),
        ("lat|lon", ["lon", "lat"]),
        ("y|x", ["x", "y"]),
        ("a|site_id|b", None),
        ("lat|a", None),
        ("a|date", None),
        ("a|b|c", None),
    ],
)
def test_queries_are_matched_to_the_datas_coordinates(save, header, expected):
    path, table = save(header, **({"site_id": IDS} if "site_id" in header else {}))
    if expected:
        asked = read_queries(path, [], ["Longitude", "Latitude"], Form())
        assert_array_equal(asked, table[expected])
    else:
        with pytest.raises(ValueError, match="query_columns"):
            read_queries(path, [], ["Longitude", "Latitude"], Form())


@pytest.mark.parametrize("header", ["Messstelle|Ost|Nord|Höhe", "番号|a|b|c", "x|N°|y|z"])
def test_a_column_that_counts_the_rows_is_left_out_in_any_language(save, header):
    counter = next(name for name in header.split("|") if name in ("Messstelle", "番号", "N°"))
    *axes, value = [name for name in header.split("|") if name != counter]
    assert_reads(save(header, **{counter: range(1, 7)}), axes, value)
