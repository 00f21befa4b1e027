"""Estimate the standard deviation of the noise from the values alone."""

import numpy as np

from ..cover.neighbours import around
from ..layout import Layout, first_fits
from ..settings import Settings
from .candidates import smoothed
from .pools import MIN_POOL, of_leaves
from .smoother import Noisy

SAMPLE = 96  # patches,
REUSE = 6  # or fewer, if a node would be in more of them than this on average
MAX_RESIDUAL = 5.0  # in standard deviations
PASSES = 5  # each removes one outlier from a patch
MIN_GAIN_IF_EXACT = 3.0  # values are exact if interpolation predicts them this many times better
MAX_GAP_GROWTH = 10.0  # a pool across which the gaps grow by more may be too large for any model,
MIN_FALL = 0.85  # and it is if half of it gives a level that is lower by this factor


def estimate(
    layout: Layout, values: np.ndarray, weights: np.ndarray, settings: Settings, threads: int
) -> tuple[float, bool]:
    """The median of local estimates, which fronts do not move, and whether the values are exact."""
    size = min(MIN_POOL * settings.patch_size, len(values))
    count = min(SAMPLE, REUSE * len(values) // size)
    some = np.unique(np.linspace(0, len(layout.walls) - 1, count).astype(int))
    members = _members(layout, some, values, size, threads)
    # Clipped values have plateaus, which say nothing of the noise. Nor do two that meet in a jump.
    varied = np.count_nonzero(np.diff(np.sort(values[members])), axis=1) > settings.jumps
    if not varied.any():
        return 0.0, True
    sample, members = layout.only(some[varied]), members[varied]
    data = Noisy(layout.nodes.points, values, weights, 1e-20, 1e-6)  # with no belief at all
    level = _median_level(data, sample, members, settings, threads)
    graded = np.mean([_graded(pool) for pool in data.nodes[members]]) > 0.5
    while graded and members.shape[1] >= 8 * (data.nodes.shape[1] + 1):
        members = members[:, : members.shape[1] // 2]
        lower = _median_level(data, sample, members, settings, threads)
        if not 0 < lower < MIN_FALL * level:
            break
        level = lower
    scores = first_fits(sample, values[None], settings, threads)[0].patches["error"]
    bound = (
        MIN_GAIN_IF_EXACT * np.median(scores) * np.sqrt(np.median(weights))
    )  # for one row, not a mean
    return float(min(level, bound)), bool(bound < level)


def _members(
    layout: Layout, some: np.ndarray, values: np.ndarray, most: int, threads: int
) -> np.ndarray:
    """The nodes nearest to some patches, less twins of equal value: those seem free of noise."""
    where = layout.nodes, layout.cover.centers[some], layout.frames[some]
    found = around(*where, most, 1e-9, threads, layout.bends[some])
    g = values[found.members]
    repeated = np.array([np.tril(row == row[:, None], -1).any(axis=1) for row in g])
    copies = found.twin & repeated
    unusable = copies | (found.members < 0)
    size = min(most, np.count_nonzero(~unusable, axis=1).min())
    if not copies.any() or size <= layout.nodes.points.shape[1]:
        return around(*where, most, 0, threads, layout.bends[some]).members
    return np.take_along_axis(found.members, unusable.argsort(axis=1, kind="stable")[:, :size], 1)


def _graded(pool: np.ndarray) -> bool:
    """Whether the gaps between these nodes grow steadily along some axis, as on a log scale."""
    for axis in pool.T:
        steps = np.diff(np.log(np.diff(np.unique(axis))))
        if abs(steps.sum()) > max(np.log(MAX_GAP_GROWTH), 0.8 * np.abs(steps).sum()):
            return True
    return False


def _median_level(
    data: Noisy, sample: Layout, members: np.ndarray, settings: Settings, threads: int
) -> float:
    """Each patch of the sample is fitted to its row of `members`, less its outliers."""
    (count, dim), members = sample.cover.centers.shape, members.copy()
    variances, wild = np.zeros(count), np.arange(count)
    for _ in range(min(PASSES, members.shape[1] - dim)):
        pools = of_leaves(sample, wild, members[wild])
        risks = smoothed(data, pools, pools.frames, settings, threads).risks.reshape(len(wild), -1)
        best = risks[np.arange(len(wild)), risks["loo"][..., 0].argmin(axis=1)]
        variances[wild], spoilt = best["variance"], best["largest"] > MAX_RESIDUAL * best["typical"]
        if len(wild := wild[spoilt]) < 0.2 * count:
            break
        # Only the worst node of a patch goes, since an outlier spoils its neighbours' residuals.
        members[wild, best["worst"][spoilt]] = members[wild, -1]
        members = members[:, :-1]
    return float(np.sqrt(np.median(variances)))
