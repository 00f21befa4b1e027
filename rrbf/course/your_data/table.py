"""The parameters of `06_your_data`, and its tables of data and of queries."""

import math
import re
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from ... import problems
from ..._drawing import fonts
from ..._files.reader import Form, read_data, read_queries

NAMED_LINES = 12  # in a message
GRID_DIGITS = 6  # of the data's extent: the digits that a grid's coordinates keep


def as_columns(given: Any) -> list[str | int]:
    """Names and positions, from a list or from the text that papermill's -p makes of one."""
    if not isinstance(given, list | tuple):
        text = re.sub(r"^\[(.*)\]$", r"\1", "" if given is None else str(given))
        # Only a pair of quotes is removed, because the prime in u' is part of the name.
        given = [re.sub(r"^(['\"])(.*)\1$", r"\2", word.strip()) for word in text.split(",")]
    words = [str(word).strip() for word in given]
    return [int(word) if word.isdecimal() else word for word in words if word]


def as_noise(given: Any) -> str | float | None:
    """The interpolator's `noise`, from a number or from text; "" leaves it to the held-out test."""
    word = str(given).strip().lower()
    if word in ("", "auto"):
        return word
    if word == "none":
        return None
    with suppress(ValueError):
        if 0 <= float(word) < math.inf:
            return float(word)
    raise ValueError(
        "`noise` must be auto, or a standard deviation in the units of the values such as 0.02, "
        f"or none to interpolate, or empty to let the data decide; got {given!r}"
    )


def _found(name: str, file: str) -> str:
    if not Path(file).expanduser().is_file():
        raise FileNotFoundError(
            f"`{name}`: there is no file {str(Path(file).expanduser().absolute())!r}. A relative "
            "path starts in the folder where the notebook runs, which in JupyterLab is its own"
        )
    return file


class Data:
    """A table of coordinates and a value; without a file, a sample of the terrain."""

    def __init__(self, file: str, columns: Any, form: Form) -> None:
        if file:
            table = read_data(_found("data_file", file), as_columns(columns), form)
        else:
            sample = np.random.default_rng(0).permutation(np.column_stack(problems.terrain()))
            table = pd.DataFrame(sample[:20_000], columns=["east (m)", "north (m)", "height (m)"])
        fonts.use_for("".join(table.columns))  # Matplotlib's own font lacks Chinese, for example
        self.table, self.form, self.files = table, form, [file]
        *self.axes, self.name = table.columns
        self.points, self.values = table.to_numpy()[:, :-1], table.to_numpy()[:, -1]
        self.dim, self.low, self.high = len(self.axes), self.points.min(0), self.points.max(0)

    def __str__(self) -> str:
        roles = ["coordinate"] * self.dim + ["value"]
        lines = (
            f"{role:<10}  {heading}: {column.min():.7g} to {column.max():.7g}"
            for role, (heading, column) in zip(roles, self.table.items(), strict=True)
        )
        return "\n".join([f"{len(self.table)} rows", *lines])

    def grid(self, *sizes: int) -> np.ndarray:
        """A grid over the bounding box, shaped ``(*sizes, dim)``."""
        lines = []
        for low, high, size in zip(self.low, self.high, sizes, strict=True):
            # A viewer cuts the sign off a long number such as -0.48781800000000003.
            decimals = GRID_DIGITS - math.floor(math.log10(high - low or 1))
            unit = Decimal(10) ** -decimals
            first = math.ceil(Decimal(str(low)) / unit)  # inwards, to stay among the data
            last = math.floor(Decimal(str(high)) / unit)
            steps = (last - first) * np.linspace(0, 1, size)
            lines.append([float((first + round(step)) * unit) for step in steps])
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def queries(self, file: str, columns: Any) -> np.ndarray:
        """The points of a table; without a file, a grid."""
        if file:
            self.files.append(file)
            file = _found("query_file", file)
            asked = read_queries(file, as_columns(columns), self.axes, self.form)
            print(f"{len(asked)} queries, with the columns {list(asked)} for {self.axes}")
            return asked.to_numpy()
        grid = self.grid(*[(2001,), (201, 201), (41, 41, 41)][self.dim - 1]).reshape(-1, self.dim)
        print(f"{len(grid)} queries on a grid")
        return grid

    def lines(self, marked: np.ndarray) -> str:
        """The first few of the marked rows, named by their lines in the file."""
        numbers = self.table.index[marked].tolist()
        named = ", ".join(map(str, numbers[:NAMED_LINES]))
        more = f" and {len(numbers) - NAMED_LINES} more" if len(numbers) > NAMED_LINES else ""
        return f"line{'s' * (len(numbers) > 1)} {named}{more}"

    def in_unit_box(self, x: np.ndarray) -> np.ndarray:
        """The points `x` in coordinates that run from 0 to 1 over the data's bounding box."""
        extent = self.high - self.low
        return (x - self.low) / np.where(extent > 0, extent, 1)

    def beyond_hull(self, x: np.ndarray) -> np.ndarray:
        """Whether each of the points `x` lies outside the convex hull of the data."""
        faces = np.array([[-1.0, 0], [1, -1]])
        if self.dim > 1:
            faces = ConvexHull(self.in_unit_box(self.points)).equations
        u = self.in_unit_box(x).reshape(-1, self.dim)
        beyond = np.zeros(len(u), bool)
        for face in faces[:: 1 + len(faces) // 2000]:  # sites on a sphere give a face for each site
            beyond |= u @ face[:-1] + face[-1] > 1e-9
        return beyond.reshape(x.shape[:-1])
