"""Decide whether the axes share a unit of length, or each must be scaled to its own extent."""

import numpy as np

from .cover.patches import PATCH_SIZE
from .cover.search import WENDLAND
from .layout import first_fits, lay_out
from .local.models import DEFAULT
from .local.quotient import UNIT_FREE
from .local.values import usual_range
from .settings import Settings

NEARLY_SQUARE = 1.25  # the aspect ratio below which the choice does not matter
TRIALS = 96  # nodes around which both choices are tried


def axes_differ(
    sites: np.ndarray, extent: np.ndarray, columns: np.ndarray, threads: int
) -> np.ndarray:
    """For each row of `columns`, whether scaling each axis to its extent serves it better."""
    if extent.max() < NEARLY_SQUARE * extent.min():
        return np.zeros(len(columns), bool)
    count, dim = sites.shape
    sample = np.unique(np.linspace(0, count - 1, TRIALS).astype(int))
    settings = Settings(DEFAULT, UNIT_FREE, WENDLAND, PATCH_SIZE[dim], None, None, True)
    floors, errors = np.array([[1e-13 * usual_range(values) + 1e-300] for values in columns]), []
    for nodes in sites / extent.max(), sites / extent:
        layout = lay_out(nodes, settings.patch_size, threads, nodes[sample])
        scores = [fit.patches["score"] for fit in first_fits(layout, columns, settings, threads)]
        errors.append(np.log(scores + floors).mean(axis=1))
    # A shared unit has the benefit of the doubt, unless the extents are far apart.
    margin = np.log(1.2) if extent.max() < 100 * extent.min() else -np.log(1.2)
    return errors[1] + margin < errors[0]
