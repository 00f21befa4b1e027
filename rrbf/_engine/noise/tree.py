"""Patches of every size compete: each cell of the cover's tree against its two halves."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..cover.hull import faces_of
from ..cover.search import Cover, indexed, is_stretched
from ..layout import Layout
from ..local.fit import Fit, picked
from ..rounds import TRUST, interpolants
from ..settings import Settings
from .candidates import DETAIL, HEAT, Mixture, mixture
from .pools import Pools, pooled
from .smoother import RISK, Noisy

MOST = 6000  # nodes in a cell that gets a fit
MISFIT = 3.0  # in variances: a risk above this is not the noise's alone
WHOLE = 0.5  # the log odds on a cell against its halves, before the data are seen
CAUTION = 6.0  # multiplies an interpolant's squared score, which noise makes too low
SLIGHT = 0.005  # a weight that is not worth keeping


class Smoothing(NamedTuple):
    """What a smoothing fit needs, beyond its patches, for its matrix and its standard errors."""

    data: Noisy
    first: np.ndarray  # patch l was fitted to members[first[l]:][:sizes[l]],
    sizes: np.ndarray  # or it interpolates, and has the size 0
    members: np.ndarray
    risks: np.ndarray
    unit: float = 1.0  # of `data` and `risks`, in the units of the values
    shares: np.ndarray = np.empty(0)  # of each row in the mean at its site


class Tier(NamedTuple):
    """The cells of one level that were fitted. Cells are numbered level after level."""

    cells: np.ndarray
    pools: Pools
    mixture: Mixture


def smooth(
    layout: Layout, data: Noisy, settings: Settings, threads: int, progress: bool
) -> tuple[Cover, Fit, Smoothing]:
    done = np.concatenate([level.done for level in layout.levels])
    halves = 2 * np.cumsum(~done)[:, None] + [-1, 0]
    tiers = _descend(layout, data, settings, threads, progress)
    risk, central, unit = np.full((3, len(done)), np.inf)
    for cells, _, found in tiers:
        risk[cells], central[cells], unit[cells] = found.risk, found.central, found.unit

    # Where a front is sharper than the noise is large, a leaf may do better to interpolate.
    poor, plain = (
        np.flatnonzero(done & (central > MISFIT * data.variance) & (central < np.inf)),
        np.zeros(len(done)),
    )
    if len(poor):
        leaves = layout.only(np.cumsum(done)[poor] - 1)
        (exact,) = interpolants(leaves, data.values[None], settings, threads)
        expected = CAUTION * exact.patches["score"] ** 2 + MISFIT * data.variance
        ratio = np.minimum(expected / central[poor], 1e9)
        ratio /= 1 + (np.median(central[central < np.inf]) / (DETAIL * data.variance)) ** 2
        plain[poor] = 1 / (1 + ratio**4)
        risk[poor] *= 1 + plain[poor] * (ratio - 1)

    stays, reaching = np.ones(len(done)), np.ones(len(done))
    starts = np.cumsum([0] + [len(level.done) for level in layout.levels])
    cuts = [
        start + np.flatnonzero(~level.done)
        for start, level in zip(starts, layout.levels, strict=False)
    ]
    coarse = _too_coarse(layout, cuts, halves, unit > MISFIT * data.variance)
    for cells in reversed(cuts):
        cells = cells[risk[halves[cells]].max(axis=1) < np.inf]
        below = risk[halves[cells]].sum(axis=1)
        unit[cells] = np.minimum(unit[cells], unit[halves[cells]].mean(axis=1))
        stays[cells] = expit(WHOLE + (below - risk[cells]) / (HEAT * unit[cells]))
        stays[cells[coarse[cells]]] = 0
        risk[cells] = below + stays[cells] * np.where(stays[cells] > 0, risk[cells] - below, 0)
    for cells in cuts:
        reaching[halves[cells]] = (reaching * (1 - stays))[cells, None]

    parts = [_kept(tier, reaching * stays * (1 - plain), data) for tier in tiers]
    if len(kept := np.flatnonzero((reaching * plain)[poor] > SLIGHT)):
        fit, none = picked([exact], kept), np.zeros(len(kept), np.intp)
        fit.patches["trust"] = (reaching * plain)[poor[kept]] * _trust(
            expected[kept], data.variance
        )
        where = leaves.cover.centers[kept], leaves.cover.maps[kept]
        parts.append(
            (fit, *where, Smoothing(data, none, none, none[:0], np.zeros(len(kept), RISK)))
        )
    return joined(parts, data, layout.cover.heap.boxes[1])


def _too_coarse(
    layout: Layout, cuts: list[np.ndarray], halves: np.ndarray, misfits: np.ndarray
) -> np.ndarray:
    """The cells that misfit their pools, and most of whose leaves are stretched.

    Such a cell may hold few nodes, and so little risk, yet reach across a whole boundary layer.
    """
    leaves = np.concatenate([level.done for level in layout.levels]).astype(int)
    stretched = leaves * np.concatenate([is_stretched(level.maps) for level in layout.levels])
    for cells in reversed(cuts):
        for counts in leaves, stretched:
            counts[cells] = counts[halves[cells]].sum(axis=1)
    return misfits & (2 * stretched > leaves)


def _descend(
    layout: Layout, data: Noisy, settings: Settings, threads: int, progress: bool
) -> list[Tier]:
    """Fit level after level. Halves that lose to their whole, and miss nothing, are not cut."""
    from tqdm import tqdm

    faces, tiers, start = faces_of(data.nodes), [], 0
    holder, wanted, above = np.zeros(len(data.nodes), np.intp), np.ones(1, bool), np.empty(0)
    for level in tqdm(layout.levels, "smoothing", unit="level", disable=not progress):
        own = np.bincount(holder[holder >= 0], minlength=len(wanted))
        fitted = wanted & ((own <= MOST) | level.done)
        cells, risk, misses = np.flatnonzero(fitted), np.full(len(own), np.inf), ~fitted
        if len(cells):
            maps = np.where(level.done[:, None, None], level.maps, level.tight)[cells]
            pool = np.append(np.where(fitted, np.cumsum(fitted) - 1, -1), -1)[holder]
            pools = pooled(
                layout.nodes, faces, level.centers[cells], maps, pool, settings.patch_size, threads
            )
            found = mixture(data, pools, is_stretched(level.maps[cells]), settings, threads)
            tiers.append(Tier(start + cells, pools, found))
            risk[cells] = found.risk
            misses[cells] = found.wanting | (found.central > MISFIT * data.variance)
        if start:
            wanted &= misses | (risk[::2] + risk[1::2] <= above).repeat(2)
        going = np.flatnonzero((holder >= 0) & (wanted & ~level.done)[holder])
        holder[:], holder[going] = -1, level.half_of(holder[going], data.nodes[going])
        wanted, above, start = wanted[~level.done].repeat(2), risk[~level.done], start + len(own)
    return tiers


Part = tuple[Fit, np.ndarray, np.ndarray, Smoothing]  # the middle two are centres and maps


def _kept(tier: Tier, weights: np.ndarray, data: Noisy) -> Part:
    cells, pools, found = tier
    shares = weights[cells[found.kept.pool]] * found.shares
    pool, _, fit, risks = found.kept.only(np.flatnonzero(shares > SLIGHT))
    fit.patches["trust"] = shares[shares > SLIGHT] * _trust(found.central[pool], data.variance)
    needed, which = np.unique(pool, return_inverse=True)
    sizes, members = pools.sizes[needed], pools.only(needed).members
    smoothing = Smoothing(data, (np.cumsum(sizes) - sizes)[which], sizes[which], members, risks)
    return fit, pools.centers[pool], pools.maps[pool], smoothing


def _trust(risk: np.ndarray, variance: float) -> np.ndarray:
    """As without noise, a patch that fits poorly yields to its neighbours."""
    return (variance / np.maximum(risk, variance)) ** (TRUST / 2)


def joined(parts: list[Part], data: Noisy, domain: np.ndarray) -> tuple[Cover, Fit, Smoothing]:
    fits, centers, maps, pieces = zip(*parts, strict=True)
    offsets = np.cumsum([0] + [len(piece.members) for piece in pieces])
    fields = (
        (piece.first + offset, *piece[2:5]) for piece, offset in zip(pieces, offsets, strict=False)
    )
    smoothing = Smoothing(data, *map(np.concatenate, zip(*fields, strict=True)))  # type: ignore[arg-type]
    cover = indexed(np.concatenate(centers), np.concatenate(maps), domain)
    return cover, picked(list(fits), np.arange(len(cover.centers))), smoothing
