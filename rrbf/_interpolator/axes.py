"""Decide whether the axes share a unit of length, or each must be scaled to its own extent."""

import numpy as np

from .cover.patches import PATCH_SIZE
from .layout import Settings, lay_out
from .local.fit import fit_patches
from .local.models import DEFAULT
from .local.values import usual_range

MIN_RATIO = 1.25  # of two extents, or of two errors: a smaller one does not matter
FAR_APART = 100  # extents in a larger ratio are presumed to be in different units
TRIALS = 96  # nodes around which both choices are tried


def axes_differ(sites: np.ndarray, extent: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row of `columns`, whether scaling each axis to its extent serves it better."""
    if extent.max() < MIN_RATIO * extent.min():
        return np.zeros(len(columns), bool)
    sample = np.unique(np.linspace(0, len(sites) - 1, TRIALS).astype(int))
    floors, errors = np.array([[1e-13 * usual_range(values) + 1e-300] for values in columns]), []
    for nodes in sites / extent.max(), sites / extent:
        layout = lay_out(nodes, Settings(DEFAULT, PATCH_SIZE[len(extent)]), nodes[sample])
        fits = fit_patches(layout.nodes, columns, layout.stencils(slice(None)), DEFAULT)
        errors.append(np.log([fit.patches["score"] for fit in fits] + floors).mean(axis=1))
    presumed = 1 if extent.max() > FAR_APART * extent.min() else -1
    return errors[1] - errors[0] < presumed * np.log(MIN_RATIO)
