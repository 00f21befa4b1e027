"""What the notebooks keep out of sight: checks of their parameters, drawing, tables and files.

The mathematics stays in the cells. Each module here serves the notebooks that it names, and may
change with them: it is not an interface for other programs.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._arguments.checks import truth
from ._shell import shorten_errors
from .exercises import check

__all__ = ["agree", "check", "largest", "rounded", "start", "truth"]


def start(output_dir: str = ".", figures: bool | str = True, *, engine: bool = False) -> None:
    """Check the folder for the results, and set the style of figures and of error messages.

    With `engine`, also compile the whole interpolator, so that no later cell has to wait.
    """
    shorten_errors()
    folder = Path(str(output_dir))
    for path in folder, *folder.parents:
        if path.is_file():
            raise ValueError(f"`output_dir` must be a folder, but {path} is a file")
    if truth("figures", figures):
        from .. import plots

        plots.use_style()
    if engine:
        import pandas as pd

        from .._interpolator import precompile

        precompile()
        pd.set_option("display.width", 120)


def largest(values: ArrayLike) -> float:
    """The maximum norm."""
    return float(np.abs(values).max())


def agree(what: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    """Print whether two arrays agree to five digits of the largest entry."""
    print(f"{what}, to five digits:", largest(ours - theirs) < 1e-5 * largest(theirs))


def rounded(values: ArrayLike, digits: int = 3) -> np.ndarray:
    """Round to `digits` significant digits, so that a figure is the same on every processor."""
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"), otypes=[float])(values)
