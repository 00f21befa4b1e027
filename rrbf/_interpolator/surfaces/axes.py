"""Decide whether the axes share one unit of length, or each is scaled to its own extent."""

import numpy as np

from ..cover.nodes import Nodes
from ..cover.patches import PATCH_SIZE
from ..inputs.settings import Settings
from ..local.frame import Fit
from ..local.models import DEFAULT
from ..local.values import usual_range
from ..numerics.tuning import PILOT
from ..rounds.layout import lay_out

FAR_APART = 100  # extents in a larger ratio are presumed to be in different units
NEARLY_SQUARE = 1.25  # extents in a smaller ratio are never scaled apart
SCALING_GAIN = 1.25  # the factor on the errors that overturns what was presumed about the units
EQUAL_ERRORS = 1e-10  # of the usual range: in that comparison, smaller errors count as equal


def axes_differ(
    sites: np.ndarray, extent: np.ndarray, columns: np.ndarray, settings: Settings
) -> np.ndarray:
    """For each row of `columns`, whether scaling each axis to its extent serves it better."""
    if extent.max() < NEARLY_SQUARE * extent.min():
        return np.zeros(len(columns), bool)
    if not settings.automatic:
        # A thin box may not determine a fixed kernel's polynomials, unless it is scaled.
        singular = _singular_share(sites / extent.max(), settings)
        if singular and singular > _singular_share(sites / extent, settings):
            return np.ones(len(columns), bool)
    together = _log_errors(sites / extent.max(), columns)
    apart = _log_errors(sites / extent, columns)
    if extent.max() > FAR_APART * extent.min():
        return apart - together < np.log(SCALING_GAIN)
    return together - apart > np.log(SCALING_GAIN)


def _trial(points: np.ndarray, columns: np.ndarray, settings: Settings) -> list[Fit]:
    """The first fits in a few patches that are spread over the nodes."""
    sample = np.unique(np.linspace(0, len(points) - 1, PILOT).astype(int))
    layout = lay_out(Nodes(points), settings, points[sample])
    return layout.contest(columns, layout.stencils(slice(None)), counted=False)


def _singular_share(points: np.ndarray, settings: Settings) -> float:
    """The share of the patches in a trial that cannot be fitted, whatever the values."""
    (fit,) = _trial(points, np.zeros((1, len(points))), settings)
    return float(np.mean(fit.patches["model"] < 0))


def _log_errors(points: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row of `columns`, the mean logarithm of the scores in a trial on a few patches."""
    fits = _trial(points, columns, Settings(DEFAULT, PATCH_SIZE[points.shape[1]]))
    errors = []
    for values, fit in zip(columns, fits, strict=True):
        floor = EQUAL_ERRORS * usual_range(values) or 1.0  # constant values have no errors
        errors.append(np.log(fit.patches["score"] + floor).mean())
    return np.array(errors)
