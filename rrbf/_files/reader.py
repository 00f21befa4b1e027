"""Read points and values from a text table, refusing whatever could be misread."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rrbf._files import roles
from rrbf._files.columns import Column, find, listed, numeric
from rrbf._files.conversion import convert, refuse_totals
from rrbf._files.decoding import read_lines
from rrbf._files.splitting import split_table


class Form(NamedTuple):
    """The options of `read_points` that say how a file is written."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: str = "raise"


class _Text(NamedTuple):
    cells: pd.DataFrame  # indexed by line
    numeric: list[int]  # positions of columns
    named: bool  # whether the file has a header
    delimiter: str
    unread_names: bool  # whether its title may say what the columns are


def read_points(
    path: str | os.PathLike[str],
    *,
    coordinates: Column | Sequence[Column] | None = None,
    value: Column | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str = "raise",
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Read scattered points and their values from a table.

    Parameters
    ----------
    path : str or path-like
        A local file of at most 200 MB: text, plain or compressed by gzip, xz or bzip2, or a
        workbook, whose first sheet is read.
    coordinates : str, int or a sequence of them, optional
        One to three columns, by name (in any case) or by position from 0.
        By default, the numeric columns other than `value` and identifiers, in the file's order.
    value : str or int, optional
        The column of values. By default, the one named "value", or else the last numeric
        column that is neither named as a coordinate nor an identifier.
    delimiter : str, optional
        The character between cells, with ``" "`` for any run of blanks. Detected by default.
    decimal : {".", ","}, optional
        The decimal mark; the other may then group thousands. Detected by default.
    encoding : str, optional
        By default UTF-8, UTF-16 or UTF-32 as detected, and otherwise Windows-1252.
    missing : {"raise", "skip"}, optional
        What to do with a row that has a gap, such as an empty cell, NA or -9999, in a chosen
        column. With "skip" such rows are left out, and a warning counts them.

    Returns
    -------
    points : ndarray, shape (N, d)
    values : ndarray, shape (N,)

    Raises
    ------
    ValueError
        If a row is damaged or could be read in two ways. The message gives its line.
        Also if the headings leave it in doubt which columns are meant.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "wells.csv")
    ...     _ = path.write_text("well;x;y;depth\\nA;0,5;1;12,5\\nB;2;3;14\\n")
    ...     points, values = read_points(path)
    >>> points.tolist(), values.tolist()
    ([[0.5, 1.0], [2.0, 3.0]], [12.5, 14.0])
    """
    form = Form(delimiter, decimal, encoding, missing)
    with _naming(path, "choose them by name or position with coordinates=[...] and value=..."):
        text = _load(path, form, fewest=2)
        axes = None if coordinates is None else find(text.cells, coordinates, "coordinates")
        last = None if value is None else find(text.cells, value, "value")
        chosen = _assign(text, axes, last)
        table = _numbers(path, form, text, chosen).to_numpy()
    return table[:, :-1].copy(), table[:, -1].copy()


def read_table(
    path: str | os.PathLike[str],
    columns: Column | Sequence[Column] | None = None,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str = "raise",
) -> pd.DataFrame:
    """Read columns of numbers from a text table, under the file's own names.

    Parameters
    ----------
    path, delimiter, decimal, encoding, missing
        As for `read_points`.
    columns : str, int or a sequence of them, optional
        The columns, by name (in any case) or by position from 0. By default, the numeric ones.

    Returns
    -------
    pandas.DataFrame
        Finite float64 columns. Without a header, the numeric columns are called x, y, z and
        value, as far as they go, or "column 0", "column 1", ... if there are more than four.
    """
    form = Form(delimiter, decimal, encoding, missing)
    with _naming(path):
        text = _load(path, form, fewest=1)
        chosen = text.numeric if columns is None else find(text.cells, columns, "columns")
        if not chosen:
            raise ValueError(f"no numeric columns; choose columns= from {listed(text.cells)}")
        return _numbers(path, form, text, chosen).reset_index(drop=True)


def read_data(path: str, columns: Sequence[Column], form: Form) -> pd.DataFrame:
    """The columns that `read_points` takes, or else `columns`, by name and with the value last."""
    with _naming(path, "list the coordinates and then the value in `columns`"):
        text = _load(path, form, fewest=2)
        given = find(text.cells, columns, "columns")
        axes, last = (given[:-1], given[-1:]) if given else (None, None)
        chosen = _assign(text, axes, last)
        return _numbers(path, form, text, chosen)


def read_queries(path: str, columns: Sequence[Column], axes: list[str], form: Form) -> pd.DataFrame:
    """The columns that stand for the coordinates named `axes`, or else `columns`."""
    with _naming(path, "list them in `query_columns`"):
        text = _load(path, form, fewest=1)
        chosen = find(text.cells, columns, "query_columns")
        chosen = chosen or roles.match(text.cells, text.numeric, text.named, axes)
        if len(chosen) != len(axes):
            raise roles.Doubt(f"need columns for {axes}, but have {listed(text.cells, chosen)}")
        return _numbers(path, form, text, chosen)


def _assign(text: _Text, axes: list[int] | None, value: list[int] | None) -> list[int]:
    chosen = roles.assign(text.cells, text.numeric, text.named, axes, value)
    if text.unread_names and axes is None and len(chosen) > 3:
        raise roles.Doubt("the columns have no header, so the third may or may not be a coordinate")
    return chosen


@contextmanager
def _naming(path: str | os.PathLike[str], remedy: str = "") -> Iterator[None]:
    """Put the file's name in an error, and the way to choose columns in a doubt about them."""
    try:
        yield
    except ValueError as error:
        advice = f"; {remedy}" if isinstance(error, roles.Doubt) else ""
        raise ValueError(f"{os.fspath(path)}: {error}{advice}") from None


def _load(path: str | os.PathLike[str], form: Form, fewest: int) -> _Text:
    """Split a file, which must have at least `fewest` columns, into named columns of text."""
    delimiter, decimal, encoding, missing = form
    if missing not in ("raise", "skip"):
        raise ValueError(f"missing must be 'raise' or 'skip', not {missing!r}")
    if re.match(r"\w{2,}://", os.fspath(path)):
        raise ValueError("only local files are read; download it first")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if delimiter is not None and not re.fullmatch(r'(?![\w"])[\t -~]', delimiter):
        raise ValueError(f"delimiter must be one character such as ';' or ' ', not {delimiter!r}")
    lines = read_lines(Path(path).expanduser(), encoding)
    cells, found, named, title = split_table(lines, delimiter, decimal)
    # Rows such as 1,5 are two integers or one decimal, unless a header or the caller says which.
    unsettled = not (named or delimiter or decimal) and (fewest == 1 or len(lines) > len(cells))
    if unsettled and all(re.fullmatch(r"\s*-?\d+,\d+\s*", lines[n]) for n in cells.index):
        raise ValueError(
            f"line {cells.index[0]}: {lines[cells.index[0]]!r} may be one number or two; "
            "pass decimal=',' for one or delimiter=',' for two"
        )
    taken = numeric(cells, named)
    usual = {} if named or len(taken) > 4 else dict(zip(taken, [*"xyz", "value"], strict=False))
    cells.columns = [name or usual.get(j, f"column {j}") for j, name in enumerate(cells.columns)]
    # Such a title may list the columns, one to a line or each in quotes.
    listing = max(len(title), "".join(title).count('"') // 2) >= len(taken)
    return _Text(cells, taken, named, found, listing and not named)


def _numbers(
    path: str | os.PathLike[str], form: Form, text: _Text, chosen: list[int]
) -> pd.DataFrame:
    """The chosen columns as floats, indexed by line. A warning counts the rows left out."""
    cells = text.cells.iloc[:, chosen]
    table = convert(cells, text.delimiter, form.decimal, skip=form.missing == "skip")
    labels = text.cells.iloc[-1, [j for j in range(text.cells.shape[1]) if j not in text.numeric]]
    refuse_totals(table, cells.index[-1], labelled=any(map(str.isalpha, "".join(labels))))
    if skipped := cells.index.difference(table.index).tolist():
        lines = ", ".join(map(str, skipped[:10])) + ", ..." * (len(skipped) > 10)
        warnings.warn(
            f"{os.fspath(path)}: left out {len(skipped)} of {len(cells)} rows for a gap, "
            f"at line{'s' * (len(skipped) > 1)} {lines}",
            stacklevel=3,
        )
    return table
