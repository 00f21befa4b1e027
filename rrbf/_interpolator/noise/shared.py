"""Errors that neighbours share look like signal. Two things tell: rounding, and a given level."""

import numpy as np

from ..cover.neighbours import Nodes
from ..local.values import are_fill_values
from .neighbourhood import MAD, neighbourhood

SAMPLE = 1000  # nodes at which the values are compared with their neighbours'
MIN_RUNGS = 3, 8  # of a ladder of rounded values: without `jumps`, and with it
TERRACED = 0.1  # the least share of nodes that equal all their nearest neighbours, on terraces
HIDDEN, SHOWN = 0.65, 0.85  # shares of the level that show in the misses of near and of far nodes
RISE = 1.3  # the misses of shared errors grow by more than this when the spacing is doubled
UNSURE = 4  # the most nodes that are taken to share an error, if signal may account for the misses


def rounding_level(nodes: Nodes, values: np.ndarray, jumps: bool) -> float:
    """The step over √12, if the values lie on a ladder of equal steps and form terraces; else 0."""
    rungs = np.unique(values[~are_fill_values(values)])
    if not MIN_RUNGS[jumps] <= len(rungs) <= len(values) / 2:
        return 0.0
    steps = np.diff(rungs)
    step = np.median(steps)
    if np.abs(steps / step - np.maximum(np.round(steps / step), 1)).max() > 0.01:
        return 0.0
    around = neighbourhood(nodes.points, _sample(len(values)))
    near = around.near[:, : around.near.shape[1] // 2]
    # The nodes of a contour line are equal too, but they do not spread out in every direction.
    widths = np.linalg.svdvals(nodes.points[near] - nodes.points[around.rows, None])
    flat = np.all(values[near] == values[around.rows, None], axis=1)
    flat &= widths[:, -1] > widths[:, 0] / 2
    return float(step / np.sqrt(12)) if flat.mean() > TERRACED else 0.0


def sharing(nodes: Nodes, values: np.ndarray, weights: np.ndarray, level: float) -> int:
    """About how many neighbouring nodes share one error of this level.

    Such errors hide from the comparison of neighbours. So the nodes are thinned until they show.
    """
    dim = nodes.points.shape[1]

    def shown(thinning: int) -> float:
        kept = nodes.heap.order[thinning // 2 :: thinning]
        if len(kept) < 12 * dim:
            return np.nan
        around = neighbourhood(nodes.points[kept], _sample(len(kept)))
        misses = around.misses(values[kept]) * np.sqrt(weights[kept[around.rows]])
        return float(np.median(misses) / MAD / level)

    if not (first := shown(1)) < HIDDEN or (first > 0.01 and not shown(2**dim) > RISE * first):
        return 1  # the errors are independent, though the level may be too high
    thinning = 2
    while (share := shown(thinning)) < SHOWN:
        thinning *= 2
    # The misses stop growing once they are the errors'. Those of a signal go on.
    return 4 * thinning if shown(2**dim * thinning) < 2 * share else min(thinning, UNSURE)


def _sample(count: int) -> np.ndarray:
    return np.arange(0, count, 1 + count // SAMPLE)
