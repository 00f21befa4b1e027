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


def axes_differ(sites: np.ndarray, extent: np.ndarray, values: np.ndarray, threads: int) -> bool:
    """Whether scaling each axis to its extent serves these samples better than one scale."""
    if extent.max() < NEARLY_SQUARE * extent.min():
        return False
    count, dim = sites.shape
    sample = np.unique(np.linspace(0, count - 1, TRIALS).astype(int))
    settings = Settings(DEFAULT, UNIT_FREE, WENDLAND, PATCH_SIZE[dim], None, None, True)
    errors = []
    for nodes in sites / extent.max(), sites / extent:
        layout = lay_out(nodes, settings.patch_size, threads, nodes[sample])
        score = first_fits(layout, values[None], settings, threads)[0].patches["score"]
        errors.append(np.log(score + 1e-13 * usual_range(values) + 1e-300).mean())
    # A shared unit has the benefit of the doubt, unless the extents are far apart.
    doubt = np.log(1.2) if extent.max() < 100 * extent.min() else -np.log(1.2)
    return bool(errors[1] + doubt < errors[0])
