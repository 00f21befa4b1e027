"""The level of the noise: what the values show, what rounding adds, and how far it is shared."""

import numpy as np
from scipy.spatial import cKDTree

from ..cover.neighbours import around
from ..cover.nodes import Nodes
from ..numerics.tables import packed, take
from ..numerics.tuning import DECISIVE_GAIN, MIN_SAMPLE, NEGLIGIBLE, PILOT, SIGNIFICANT
from ..rounds.layout import Layout
from .candidates import MAX_FULL_POOL, pools_of, smoothed
from .neighbourhood import MAD, neighbourhood
from .smoother import Noisy

MIN_STEPS = 3  # the fewest distinct values that count as rounded ones,
MIN_STEPS_WITH_JUMPS = 8  # and the fewest if steps are expected anyway
STEP_TOLERANCE = 0.01  # of a step: how nearly rounded values must be its multiples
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
    pilot = np.unique(np.linspace(0, len(layout.patches.inner) - 1, PILOT).astype(int))
    found = around(layout.nodes, take(layout.patches.places, pilot), size, 0)
    # Twins may share their error, and would then seem free of noise.
    usable = packed(found.members, ~found.twin & ~wild[found.members])
    members = [row[row >= 0] for row in usable]
    # Clipped values have plateaus, which say nothing of the noise. Nor do two that meet in a jump.
    plateaus = 2 if layout.settings.jumps else 1
    varied = [k for k, pool in enumerate(members) if len(np.unique(values[pool])) > plateaus]
    if not varied:
        return 0.0, True
    pilot = pilot[varied]
    data = Noisy(values, weights, variance=1e-20, belief=1e-6)  # nothing is presumed
    level = _median_level(layout, data, pilot, [members[k] for k in varied], size)

    # The noise cannot be far above the error of fits that interpolate it.
    (exact,) = layout.contest(values[None], layout.stencils(pilot))
    bound = DECISIVE_GAIN * np.median(exact.patches["error"]) * np.sqrt(np.median(weights))
    return float(min(level, bound)), bool(bound < level)


def _median_level(
    layout: Layout, data: Noisy, patch: np.ndarray, members: list[np.ndarray], size: int
) -> float:
    """The median of the levels that smoothing fits to each patch's nearest `members` leave.

    No model fits a whole pool on a logarithmic axis. So pools are halved while that clearly pays.
    """
    places = take(layout.patches.places, patch)
    level = last_error = np.inf
    while size >= MIN_SAMPLE * layout.nodes.dim or level == np.inf:
        pools = pools_of(layout, places, [pool[:size] for pool in members])
        trials = smoothed(layout, data, pools).trials
        model = np.fmin(trials["loo"], np.inf).argmin(axis=1)  # a NaN never wins
        best = trials[np.arange(len(trials)), model]
        error = np.sqrt(np.median(best["loo"]))
        if not HALVING_GAIN * error < last_error:
            break
        level = np.sqrt(np.median(best["variance"]))
        last_error = error
        size //= 2
    return level


def rounding_level(nodes: Nodes, values: np.ndarray, jumps: bool) -> float:
    """The step over √12, if the values are multiples of a step and form terraces; else 0."""
    distinct = np.unique(values)
    fewest = MIN_STEPS_WITH_JUMPS if jumps else MIN_STEPS
    if not fewest <= len(distinct) <= len(values) / 2:
        return 0.0
    step = np.median(np.diff(distinct))
    multiples = np.diff(distinct) / step
    if np.abs(multiples - np.maximum(np.round(multiples), 1)).max() > STEP_TOLERANCE:
        return 0.0
    around = neighbourhood(nodes.points, SAMPLE)
    near = around.near[:, : around.near.shape[1] // 2]
    level = np.all(values[near] == values[around.rows, None], axis=1)
    # The nodes of a contour line are equal too, but they do not spread out in every direction.
    widths = np.linalg.svdvals(nodes.points[near] - nodes.points[around.rows, None])
    on_terrace = level & (widths[:, -1] > widths[:, 0] / 2)
    return float(step / np.sqrt(12)) if on_terrace.mean() > MIN_TERRACES else 0.0


def sharing(nodes: Nodes, values: np.ndarray, weights: np.ndarray, level: float) -> int:
    """About how many neighbouring nodes share one error of this level.

    Such errors hide from the comparison of neighbours. So the nodes are thinned until they show.
    """
    order = cKDTree(nodes.points, 1).indices  # neighbours stand together
    doubling = 2**nodes.dim  # the thinning that doubles the spacing

    def shown(thinning: int) -> float:
        """The share of the level that shows among one in so many nodes; NaN if they are few."""
        kept = order[thinning // 2 :: thinning]
        if len(kept) < MIN_SAMPLE * nodes.dim:
            return np.nan
        around = neighbourhood(nodes.points[kept], SAMPLE)
        misses = around.misses(values[kept]) * np.sqrt(weights[kept[around.rows]])
        return float(np.median(misses) / MAD / level)

    among_all = shown(1)
    shortfall = max(SHORTFALL, SIGNIFICANT / len(values) ** 0.5)  # a few may be small by chance
    hidden = among_all < 1 - shortfall
    if not (hidden and shown(doubling) > GROWTH * among_all - NEGLIGIBLE):
        return 1  # the errors are independent, though the level may be too high
    thinning = 2
    while shown(thinning) < 1 - SHORTFALL:
        thinning *= 2
    # The misses stop growing once they are the errors'. Those of a signal go on.
    if shown(doubling * thinning) < 2 * shown(thinning):
        return SHARING * thinning
    return min(thinning, SHARING)
