"""The files that `06_your_data` writes."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ... import plots, results
from ..._files.writing import DISCARDED, discard
from .. import rounded
from .comparison import Comparison
from .pictures import Pictures


def save(
    folder: str, columns: Sequence[np.ndarray], held_out: Comparison, pictures: Pictures
) -> None:
    """Write the table of results, the held-out errors and the figures into `folder`.

    `columns` are the coordinates, the value, the gradient and `outside`, and may go on with the
    standard errors of the value and the gradient.
    """
    data, noise = held_out.data, pictures.f.noise
    fitted = [data.name, *(f"d({data.name})/d({axis})" for axis in data.axes)]
    wanted = [*data.axes, *fitted, "outside"]
    if len(columns) > len(wanted):
        wanted += [f"std({heading})" for heading in fitted]
    headings: list[str] = []
    for heading in wanted:
        while heading in headings:
            heading += "_"
        headings.append(heading)
    table = pd.DataFrame(dict(zip(headings, columns, strict=True)))
    for heading in headings[data.dim :]:  # the coordinates keep all their digits
        if table[heading].dtype == float:
            table[heading] = _shortened(table[heading].to_numpy())

    target = Path(folder, "your_data_values.csv")
    if target.resolve() in [Path(path).resolve() for path in data.files if path]:
        raise ValueError(f"{target.name} is an input too: choose another `output_dir`")
    results.save_csv(table, target)
    report = {
        "summary": {"e0": held_out.ours, "e1": None, "e0_scipy": held_out.theirs},
        "hidden_sites": len(held_out.misses),
        "errors": held_out.errors.to_dict("index"),
        "noise": noise,
        "smoothing_is_better": held_out.choice.smoothing_is_better,
        "left_out": data.table.index[pictures.left_out].tolist(),
    }
    results.save_json(report, Path(folder, "your_data.json"))
    for key, figure in pictures.figures.items():
        plots.save(figure, Path(folder, f"your_data_{key}"), ("png",))
    undrawn = {"slope", "patches", "std"}.difference(pictures.figures)
    discard(*(Path(folder, f"your_data_{key}.png") for key in undrawn))
    print(f"{len(table)} rows of {headings}")


def where(folder: str) -> None:
    """Say where `save` has put its files."""
    place = "the folder given as --output" if DISCARDED in os.environ else Path(folder).absolute()
    print(f"your_data_values.csv, your_data.json and the pictures are in {place}")


def _shortened(column: np.ndarray) -> np.ndarray:
    """Ten digits, which fit in a viewer's cell; more if the first few are the same in all rows."""
    finite = column[np.isfinite(column)]
    if not len(finite) or not np.ptp(finite):
        return rounded(column, 10)
    shared = np.log10(np.abs(finite).max() / np.ptp(finite))
    return rounded(column, 10 + int(max(shared - 2, 0)))
