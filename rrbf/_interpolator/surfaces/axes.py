"""Decide whether the axes share one unit of length, or each is scaled to its own extent."""

import numpy as np

from ..cover.nodes import Nodes
from ..cover.patches import PATCH_SIZE
from ..inputs.settings import Settings
from ..local.models import DEFAULT
from ..local.values import usual_range
from ..numerics.tuning import PILOT
from ..rounds.layout import lay_out

FAR_APART = 100  # extents in a larger ratio are presumed to be in different units
NEARLY_SQUARE = 1.25  # extents in a smaller ratio are never scaled apart
SCALING_GAIN = 1.25  # the factor on the errors that overturns what was presumed about the units
EQUAL_ERRORS = 1e-10  # of the usual range: in that comparison, smaller errors count as equal


def axes_differ(sites: np.ndarray, extent: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row of `columns`, whether scaling each axis to its extent serves it better."""
    if extent.max() < NEARLY_SQUARE * extent.min():
        return np.zeros(len(columns), bool)
    together = _log_errors(sites / extent.max(), columns)
    apart = _log_errors(sites / extent, columns)
    if extent.max() > FAR_APART * extent.min():
        return apart - together < np.log(SCALING_GAIN)
    return together - apart > np.log(SCALING_GAIN)


def _log_errors(points: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row of `columns`, the mean logarithm of the scores in a trial on a few patches."""
    sample = np.unique(np.linspace(0, len(points) - 1, PILOT).astype(int))
    settings = Settings(DEFAULT, PATCH_SIZE[points.shape[1]])
    layout = lay_out(Nodes(points), settings, points[sample])
    fits = layout.contest(columns, layout.stencils(slice(None)), counted=False)
    errors = []
    for values, fit in zip(columns, fits, strict=True):
        floor = EQUAL_ERRORS * usual_range(values) or 1.0  # constant values have no errors
        errors.append(np.log(fit.patches["score"] + floor).mean())
    return np.array(errors)
