"""Any table reads back the same from any supported form, and damage never crashes the reader."""

import bz2
import gzip
import lzma
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rrbf import read_points, read_table
from rrbf._arguments.codes import are_codes

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
NUMBERS = (st.floats(-1e19, 1e19) | st.integers(-2000, 2000)).filter(
    lambda x: not are_codes(np.array([0, 1, x]))[2]
)
GAPS = ["NA", "NaN", "n/a", "null", "-", "?", "."]


def one_of(*choices):
    return st.sampled_from(choices)


@st.composite
def tables(draw, gaps=False):
    """The text of a table, and its numbers with the value last and NaN for a gap."""
    width = draw(st.integers(2, 4))
    row = st.lists(NUMBERS, min_size=width, max_size=width)
    # One row proves the decimal mark, which 1,234 leaves open, and that no column is an identifier.
    rows = [[0.25, -1.5, 2.75, 0.5][:width], *draw(st.lists(row, max_size=6))]
    rows = draw(st.permutations(rows))
    delimiter, mark = draw(one_of(",", ";", "\t", "|", " ", "   ", ", ")), draw(one_of(".", ","))
    quote = '"' if mark in delimiter else draw(one_of("", '"'))
    form = draw(one_of("{!r}", "{:.17e}", "{:+.17G}"))
    cells = [[form.format(x).replace(".", mark) for x in row] for row in rows]
    numbers = np.array(rows, dtype=float)
    for i, j in np.ndindex(numbers.shape if gaps else (0, 0)):
        if rows[i][0] != 0.25 and draw(st.integers(0, 3)) == 3:
            cells[i][j] = draw(one_of(*GAPS, *[""] * bool(delimiter.strip(" "))))
            numbers[i, j] = np.nan

    if gaps or draw(st.booleans()):
        names = [*draw(one_of("xyz", "XYZ", ["lon", "lat", "z"]))[: width - 1], "Größe"]
        order = draw(st.permutations(range(width)))
        cells = [[line[j] for j in order] for line in [names, *cells]]
        numbers = numbers[:, [j for j in order if j != width - 1] + [width - 1]]
        if extra := draw(one_of(None, ("name", "A{}"), ("station_id", "{}"))):
            place = draw(st.integers(0, width))
            for i, line in enumerate(cells):
                line.insert(place, extra[1].format(7 * i) if i else extra[0])
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in line) for line in cells]
    lines.insert(
        draw(st.integers(0, len(lines))), draw(one_of("", "  ", "# as it was measured here"))
    )
    end = draw(one_of("\n", "\r\n", "\r"))
    title = draw(one_of("", "Survey" + end))
    return title + end.join(lines) + draw(one_of("", end)), numbers


@st.composite
def files(draw, text):
    encoding = draw(one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"))
    pack = draw(one_of(bytes, gzip.compress, bz2.compress, lambda b: lzma.compress(b, preset=0)))
    return pack(text.encode(encoding, "replace"))


@st.composite
def damaged(draw, content, pieces):
    """`content` with up to three stretches of it replaced by one of `pieces`."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        stop = start + draw(one_of(0, 1, 3, 20, len(content)))
        content = content[:start] + draw(pieces) + content[stop:]
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@seeded
@given(tables(), st.data())
def test_a_table_reads_back_the_same(path, table, data):
    text, numbers = table
    path.write_bytes(data.draw(files(text)))
    assert_array_equal(np.column_stack(read_points(path)), numbers, strict=True)


@seeded
@given(tables(gaps=True))
def test_skipping_keeps_exactly_the_whole_rows(path, table):
    text, numbers = table
    path.write_bytes(text.encode())
    with warnings.catch_warnings(action="ignore"):
        found = np.column_stack(read_points(path, missing="skip"))
    assert_array_equal(found, numbers[np.isfinite(numbers).all(axis=1)], strict=True)


@seeded
@given(tables(), one_of("raise", "skip"), st.data())
def test_a_damaged_table_gives_numbers_or_a_value_error(path, table, missing, data):
    text = data.draw(damaged(table[0], st.text(",;\t |\"'\n\r#%.-+eE01x\0²٣é", max_size=4)))
    content = data.draw(files(text))
    if data.draw(st.booleans()):
        content = data.draw(damaged(content, st.binary(max_size=3)))
    path.write_bytes(content)
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.filterwarnings("ignore", ".*left out")
        assert np.isfinite(read_table(path, missing=missing).to_numpy()).all()
        points, values = read_points(path, missing=missing)
        assert len(points) == len(values) > 0
        assert np.isfinite(np.column_stack([points, values])).all()
