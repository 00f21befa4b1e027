"""The level of the noise: what the values show, what rounding adds, and how far it is shared."""

import numpy as np
from scipy.spatial import cKDTree

from ..cover.neighbours import around
from ..cover.nodes import Nodes
from ..layout import Layout
from ..numerics.tables import packed, take
from ..numerics.tuning import DECISIVE_GAIN, MIN_SAMPLE, NEGLIGIBLE, PILOT, SIGNIFICANT
from .candidates import MAX_FULL_POOL, pools_of, smoothed
from .neighbourhood import MAD, neighbourhood
from .smoother import Noisy

MIN_RUNGS = 3, 8  # of a ladder of rounded values: without `jumps`, and with it
SHARING = 4  # times the thinning: the nodes that share an error; at most so many if that is unsure
HALVING_GAIN = 1.25  # pools are halved while that lowers their leave-one-out errors by this factor
SAMPLE = 2048  # the most nodes that are compared with their neighbours
MIN_TERRACES = 0.15  # the share of nodes that must lie on a terrace, for values to count as rounded
SHORTFALL = 0.25  # misses hide part of the noise if they are this share below its level
GROWTH = 1.25  # and the errors are shared if the misses grow by this factor at twice the spacing


def estimate(
    layout: Layout, values: np.ndarray, weights: np.ndarray, wild: np.ndarray
) -> tuple[float, bool]:
    """The median of local estimates, which fronts do not move, and whether the values are exact."""
    size = min(MAX_FULL_POOL * layout.settings.patch_size, len(values))
    some = np.unique(np.linspace(0, len(layout.patches.inner) - 1, PILOT).astype(int))
    found = around(layout.nodes, places := take(layout.patches.places, some), size, 0)
    # Twins may share their error, and would then seem free of noise.
    rows = packed(found.members, ~found.twin & ~wild[found.members])
    # Clipped values have plateaus, which say nothing of the noise. Nor do two that meet in a jump.
    distinct = np.array([len(np.unique(values[row[row >= 0]])) for row in rows])
    if not any(varied := distinct > 1 + layout.settings.jumps):
        return 0.0, True
    data = Noisy(values, weights, 1e-20, 1e-6)  # with no belief at all
    level, error, places = np.inf, np.inf, take(places, varied)
    # No model fits a whole pool on a logarithmic axis. So pools are halved while that clearly pays.
    while size >= MIN_SAMPLE * layout.nodes.dim or level == np.inf:
        pools = pools_of(layout, places, [row[row >= 0][:size] for row in rows[varied]])
        trials = smoothed(layout, data, pools).trials
        best = trials[np.arange(len(trials)), np.fmin(trials["loo"], np.inf).argmin(axis=1)]
        if not HALVING_GAIN * (lower := np.sqrt(np.median(best["loo"]))) < error:
            break
        level, error, size = np.sqrt(np.median(best["variance"])), lower, size // 2
    errors = layout.contest(values[None], layout.stencils(some[varied]))[0].patches["error"]
    bound = DECISIVE_GAIN * np.median(errors) * np.sqrt(np.median(weights))  # for one row
    return float(min(level, bound)), bool(bound < level)


def rounding_level(nodes: Nodes, values: np.ndarray, jumps: bool) -> float:
    """The step over √12, if the values lie on a ladder of equal steps and form terraces; else 0."""
    rungs = np.unique(values)
    if not MIN_RUNGS[jumps] <= len(rungs) <= len(values) / 2:
        return 0.0
    steps = np.diff(rungs)
    step = np.median(steps)
    if np.abs(steps / step - np.maximum(np.round(steps / step), 1)).max() > 0.01:
        return 0.0
    around = neighbourhood(nodes.points, SAMPLE)
    near = around.near[:, : around.near.shape[1] // 2]
    # The nodes of a contour line are equal too, but they do not spread out in every direction.
    widths = np.linalg.svdvals(nodes.points[near] - nodes.points[around.rows, None])
    flat = np.all(values[near] == values[around.rows, None], axis=1)
    flat &= widths[:, -1] > widths[:, 0] / 2
    return float(step / np.sqrt(12)) if flat.mean() > MIN_TERRACES else 0.0


def sharing(nodes: Nodes, values: np.ndarray, weights: np.ndarray, level: float) -> int:
    """About how many neighbouring nodes share one error of this level.

    Such errors hide from the comparison of neighbours. So the nodes are thinned until they show.
    """
    dim, order = nodes.dim, cKDTree(nodes.points, 1).indices  # neighbours stand together

    def shown(thinning: int) -> float:
        kept = order[thinning // 2 :: thinning]
        if len(kept) < MIN_SAMPLE * dim:
            return np.nan
        around = neighbourhood(nodes.points[kept], SAMPLE)
        misses = around.misses(values[kept]) * np.sqrt(weights[kept[around.rows]])
        return float(np.median(misses) / MAD / level)

    bar = 1 - max(SHORTFALL, SIGNIFICANT / len(values) ** 0.5)  # a few may be small by chance
    if not (first := shown(1)) < bar or not shown(2**dim) > GROWTH * first - NEGLIGIBLE:
        return 1  # the errors are independent, though the level may be too high
    thinning = 2
    while (share := shown(thinning)) < 1 - SHORTFALL:
        thinning *= 2
    # The misses stop growing once they are the errors'. Those of a signal go on.
    return SHARING * thinning if shown(2**dim * thinning) < 2 * share else min(thinning, SHARING)
