"""Turn labelled arguments, such as quantities and DataFrames, into plain arrays."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import arrays
from ..._arguments.labelled import in_unit, unit_of


class Labels(NamedTuple):
    """What the points were labelled with. Queries are converted to match."""

    columns: Any  # their names, or None
    unit: str | None

    def queries(self, x: Any, dim: int) -> tuple[np.ndarray, tuple[int, ...]]:
        """The queries as (M, d), and the shape of one number for each."""
        unit = unit_of(x)
        if unit and self.unit is None:
            warnings.warn(
                f"`x` is in {unit}, but `points` had no unit, so it is read as a plain number: "
                "give `points` their unit, or convert `x` yourself",
                stacklevel=4,
            )
        return arrays.as_queries(x, dim, self.columns, self.unit)


def unlabelled(
    points: Any, values: Any, options: dict[str, Any]
) -> tuple[np.ndarray, np.ndarray, dict[str, Any], Labels]:
    """Copies of the data and the options, with lengths in the unit of the points."""
    labels = Labels(arrays.column_names(points), unit_of(points))
    value_unit = unit_of(values)
    inverse_unit = labels.unit and f"1/({labels.unit})"

    points = in_unit("points", points, labels.unit, "points")
    centers = in_unit("centers", options["centers"], labels.unit, "points")
    radius = in_unit("radius", options["radius"], labels.unit, "points")
    shape = in_unit("shape", options["shape"], inverse_unit, "1/points")
    values = in_unit("values", values, value_unit, "values")
    noise = in_unit("noise", options["noise"], value_unit, "values", difference=True)

    points, values, noise = arrays.as_rows(points, values, noise)
    if centers is not None:
        centers = arrays.by_name("centers", centers, labels.columns)
        centers = arrays.as_numbers("centers", centers).copy()
    if radius is not None:
        radius = arrays.as_numbers("radius", radius).copy()
    points, values = arrays.as_data(points, values)
    estimated = isinstance(noise, str) and noise == "auto"
    if noise is not None and not estimated:
        arrays.as_noise(noise, values)  # checks its shape
        noise = arrays.as_numbers("noise", noise, True).copy()
    plain = {"centers": centers, "radius": radius, "shape": shape, "noise": noise}
    return points, values, options | plain, labels
