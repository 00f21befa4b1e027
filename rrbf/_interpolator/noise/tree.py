"""Patches of every size compete: each cell of the cover's tree against its two children."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..cover.hull import faces_of
from ..cover.judge import Level
from ..cover.search import Cover, indexed, is_stretched
from ..layout import Layout
from ..local.fit import Fit, picked
from ..local.models import SMOOTHEST
from ..numerics.bending import are_bent
from ..numerics.progress import stage
from ..refits import is_rough
from ..rounds import interpolants
from ..settings import Settings
from .candidates import TEMPERATURE, Mixture, mixture, smoothers
from .pools import Pools, pooled
from .shortlists import Shortlists
from .smoother import RISK, Noisy

MAX_CELL_NODES = 6000  # a cell with more gets no fit of its own
# In variances of the noise: a risk above the first is not the noise's alone. A cell then always
# yields to its children if it is stretched, and above the second in any case.
MAX_RISK, MAX_RISK_IF_EVEN = 3.0, 1e3
PENALTY, PENALTY_IF_ROUGH = 6.0, 2.0  # on an interpolant's squared error, which noise makes too low
NODES_PER_LEAF = 2  # a leaf may be empty, so each adds this often the misfit at its cell's centre
MIN_WEIGHT = 0.005  # a fit with less is dropped


class Smoothing(NamedTuple):
    """What a smoothing fit needs, beyond its patches, for its matrix and its standard errors."""

    data: Noisy
    first: np.ndarray  # patch l was fitted to members[first[l]:][:sizes[l]],
    sizes: np.ndarray  # or it interpolates, and has the size 0
    members: np.ndarray
    risks: np.ndarray
    level: float = 0.0  # of the noise, in the units of the values
    unit: float = 1.0  # of `data` and `risks`, in the units of the values
    shares: np.ndarray = np.empty(0)  # of each row in the mean at its site


def unsmoothed(data: Noisy, count: int) -> Smoothing:
    """For patches that all interpolate."""
    none = np.zeros(count, np.intp)
    return Smoothing(data, none, none, none[:0], np.zeros(count, RISK))


class Tier(NamedTuple):
    """The cells of one level that were fitted."""

    cells: np.ndarray
    pools: Pools
    mixture: Mixture


class Tree:
    """The cells of the cover's tree, numbered level after level."""

    def __init__(self, levels: list[Level]) -> None:
        self.done = np.concatenate([level.done for level in levels])
        self.patch = np.where(self.done, np.cumsum(self.done) - 1, -1)  # of a leaf, in the cover
        self.children = 2 * np.cumsum(~self.done)[:, None] + [-1, 0]
        self.starts = np.cumsum([0] + [len(level.done) for level in levels[:-1]])
        self.cuts = [self.starts[k] + np.flatnonzero(~at.done) for k, at in enumerate(levels)]
        stretched = np.concatenate([is_stretched(level.maps) for level in levels])
        self.leaves = self.count(self.done)
        # A stretched cell may hold few nodes, and so little risk, yet reach across a thin layer.
        mostly_stretched = 2 * self.count(self.done & stretched) > self.leaves
        self.tolerance = np.where(mostly_stretched, MAX_RISK, MAX_RISK_IF_EVEN)  # in variances

    def count(self, leaves: np.ndarray) -> np.ndarray:
        """How many of the marked leaves each cell holds."""
        counts = leaves.astype(int)
        for cells in reversed(self.cuts):
            counts[cells] = counts[self.children[cells]].sum(axis=1)
        return counts

    def shares(self, risk: np.ndarray, unit: np.ndarray, variance: float) -> np.ndarray:
        """Each cell's share of its own ground. The rest goes to larger and to smaller cells."""
        coarse = unit > self.tolerance * variance
        risk, unit, (stays, reaching) = risk.copy(), unit.copy(), np.ones((2, len(risk)))
        for cut in reversed(self.cuts):
            cells = cut[risk[self.children[cut]].max(axis=1) < np.inf]
            below = risk[self.children[cells]].sum(axis=1)
            unit[cells] = np.minimum(unit[cells], unit[self.children[cells]].mean(axis=1))
            stays[cells] = expit((below - risk[cells]) / (TEMPERATURE * unit[cells]))
            stays[cells[coarse[cells]]] = 0
            risk[cells] = below + stays[cells] * np.where(stays[cells] > 0, risk[cells] - below, 0)
        for cells in self.cuts:
            reaching[self.children[cells]] = (reaching * (1 - stays))[cells, None]
        return reaching * stays


def smooth(
    layout: Layout, data: Noisy, settings: Settings, threads: int
) -> tuple[Cover, Fit, Smoothing]:
    tree = Tree(layout.levels)
    tiers = _descend(layout, tree, data, settings, threads)
    risk, central, unit = np.full((3, len(tree.done)), np.inf)
    for cells, _, found in tiers:
        risk[cells], central[cells], unit[cells] = found.risk, found.central, found.unit

    # Where a front is sharper than the noise is large, a leaf may do better to interpolate.
    poor = np.flatnonzero(tree.done & (central > MAX_RISK * data.variance) & (central < np.inf))
    plain = np.zeros(len(risk))  # the share of that in each leaf
    if len(poor):
        leaves = layout.only(tree.patch[poor])
        (exact,) = interpolants(leaves, data.values[None], settings, threads)
        penalty = np.where(is_rough(exact), PENALTY_IF_ROUGH, PENALTY)
        # A smoother's risk is mostly its error at the nodes, so the same is compared here.
        error = np.fmin(exact.patches["error"], exact.patches["loo_error"])
        expected = penalty * error**2 + MAX_RISK * data.variance
        ratio = np.minimum(expected / central[poor], 1e9)
        plain[poor] = 1 / (1 + ratio**4)
        risk[poor] *= 1 + plain[poor] * (ratio - 1)

    shares = tree.shares(risk, unit, data.variance)
    parts = [_kept(tier, shares * (1 - plain), data) for tier in tiers]
    weights = (shares * plain)[poor]
    if len(kept := np.flatnonzero(weights > MIN_WEIGHT)):
        fit = picked([exact], kept)
        fit.patches["trust"] = weights[kept] * _trust(expected[kept], data.variance)
        where = leaves.cover.centers[kept], leaves.cover.maps[kept]
        parts.append((fit, *where, unsmoothed(data, len(kept))))
    return joined(parts, data, layout.cover.heap.boxes[1])


def _descend(
    layout: Layout, tree: Tree, data: Noisy, settings: Settings, threads: int
) -> list[Tier]:
    """Fit level after level.

    A cell's children are not divided if their total risk is above its own, and their residuals
    are within the noise. If a small cell fits poorly even with a rough model, the cells within it
    have much the same pool and would do no better. Of those, only the leaves are fitted.
    """
    faces, tiers, shortlists = faces_of(data.nodes), [], Shortlists(len(data.nodes))
    holder, wanted, above = np.zeros(len(data.nodes), np.intp), np.ones(1, bool), np.empty(0)
    futile, rough = np.zeros(1, bool), smoothers(settings)[SMOOTHEST:]
    for level, start in zip(layout.levels, tree.starts, strict=True):
        own = np.bincount(holder[holder >= 0], minlength=len(wanted))
        fitted = wanted & ((own <= MAX_CELL_NODES) & ~futile | level.done)
        cells, risk, misses = np.flatnonzero(fitted), np.full(len(own), np.inf), ~fitted
        if len(cells):
            maps = np.where(level.done[:, None, None], level.maps, level.tight)[cells]
            pool = np.append(np.where(fitted, np.cumsum(fitted) - 1, -1), -1)[holder]
            where = level.centers[cells], maps, tree.patch[start + cells]
            pools = pooled(layout, faces, *where, pool, settings.patch_size, threads)
            stretched = is_stretched(level.maps[cells])
            lists = shortlists.of(cells, pools, futile[cells] & ~are_bent(pools.bends))
            with stage(0.6 * len(own) / (len(tree.done) - start)):
                found = mixture(data, pools, stretched, settings, threads, lists)
            anew = np.flatnonzero(stretched & (lists[:, 0] < 0))
            shortlists.renew(cells[anew], pools.only(anew), found.leading[anew])
            misfit = np.maximum(found.central - 2 * data.variance, 0)
            risk[cells] = found.risk + NODES_PER_LEAF * tree.leaves[start + cells] * misfit
            tiers.append(Tier(start + cells, pools, found._replace(risk=risk[cells])))
            poor = found.unit > tree.tolerance[start + cells] * data.variance
            small = own[cells] <= settings.patch_size
            futile[cells] = poor & small & np.isin(found.leading[:, 0], rough)
            misses[cells] = found.wanting | (found.central > MAX_RISK * data.variance)
        if start:
            wanted &= misses | (risk[::2] + risk[1::2] <= above).repeat(2)
        going = np.flatnonzero((holder >= 0) & (wanted & ~level.done)[holder])
        holder[:], holder[going] = -1, level.half_of(holder[going], data.nodes[going])
        wanted, above = wanted[~level.done].repeat(2), risk[~level.done]
        futile = futile[~level.done].repeat(2)
        shortlists.halve(~level.done)
    return tiers


Part = tuple[Fit, np.ndarray, np.ndarray, Smoothing]  # the middle two are centres and maps


def _kept(tier: Tier, weights: np.ndarray, data: Noisy) -> Part:
    cells, pools, found = tier
    shares = weights[cells[found.kept.pool]] * found.shares
    pool, _, fit, risks = found.kept.only(np.flatnonzero(shares > MIN_WEIGHT))
    fit.patches["trust"] = shares[shares > MIN_WEIGHT] * _trust(found.central[pool], data.variance)
    needed, which = np.unique(pool, return_inverse=True)
    sizes, members = pools.sizes[needed], pools.only(needed).members
    smoothing = Smoothing(data, (np.cumsum(sizes) - sizes)[which], sizes[which], members, risks)
    return fit, pools.centers[pool], pools.maps[pool], smoothing


def _trust(risk: np.ndarray, variance: float) -> np.ndarray:
    """As without noise, a patch that fits poorly yields to its neighbours."""
    return np.sqrt(variance / np.maximum(risk, variance))


def joined(parts: list[Part], data: Noisy, domain: np.ndarray) -> tuple[Cover, Fit, Smoothing]:
    fits, centers, maps, pieces = zip(*parts, strict=True)
    offsets = np.cumsum([0] + [len(piece.members) for piece in pieces])
    fields = (
        (piece.first + offset, *piece[2:5]) for piece, offset in zip(pieces, offsets, strict=False)
    )
    smoothing = Smoothing(data, *map(np.concatenate, zip(*fields, strict=True)))  # type: ignore[arg-type]
    cover = indexed(np.concatenate(centers), np.concatenate(maps), domain)
    return cover, picked(list(fits), np.arange(len(cover.centers))), smoothing
