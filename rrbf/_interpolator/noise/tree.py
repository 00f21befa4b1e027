"""Patches of every size compete: each cell of the cover's tree against its two children."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from ..cover.judge import Level
from ..cover.neighbours import DENSE, around
from ..cover.search import indexed, pairs
from ..layout import Layout
from ..local.models import SMOOTHERS
from ..numerics.progress import in_stages
from ..numerics.tables import join, put, take
from ..numerics.tuning import DECISIVE_GAIN, by_chance
from ..rounds import interpolants
from .candidates import POOL, Pools, Smoothed, best_fits, pools_of, unsmoothed
from .smoother import MAX_RISK, Noisy

MAX_CELL_NODES = 6000  # a cell with more gets no fit of its own
TEMPERATURE = 6.0  # the odds of a cell against its children are exp(Δ risk / (TEMPERATURE × σ²))
MAX_RISK_IF_EVEN = 1e3  # a cell with more yields to its children, as beside a fill value
LEAST_SHARE = math.erfc(3 / math.sqrt(2))  # a cell with a smaller share of its ground is dropped
MAX_UNEXPLAINED = 0.25  # of a fit's variance: if its basis misses more, it needs more kernels


def _shares(tree: Level, risk: np.ndarray, loo: np.ndarray, variance: float) -> np.ndarray:
    """Each cell's share of its own ground. The rest goes to larger and to smaller cells."""
    # A stretched cell may hold few nodes, and so little risk, yet reach across a thin layer.
    done, coarse = tree.done, loo > np.where(tree.uneven, MAX_RISK, MAX_RISK_IF_EVEN) * variance
    children, cuts = 2 * np.cumsum(~done)[:, None] + [-1, 0], [np.flatnonzero(~done[:1])]
    while len(cells := children[cuts[-1]].ravel()):
        cuts.append(cells[~done[cells]])
    risk, unit, (stays, reaching) = risk.copy(), loo.clip(variance), np.ones((2, len(risk)))
    for cut in reversed(cuts):
        cells = cut[risk[children[cut]].max(axis=1) < np.inf]
        below = risk[children[cells]].sum(axis=1)
        unit[cells] = np.minimum(unit[cells], unit[children[cells]].mean(axis=1))
        odds = (below - risk[cells]) / (TEMPERATURE * unit[cells])
        stays[cells] = expit(odds) * ~coarse[cells]
        risk[cells] = below + stays[cells] * np.where(stays[cells] > 0, risk[cells] - below, 0)
    for cells in cuts:
        reaching[children[cells]] = (reaching * (1 - stays))[cells, None]
    return reaching * stays


def smooth(layout: Layout, data: Noisy) -> Smoothed:
    """The tree's cells are numbered level after level."""
    tree, variance = join(*layout.levels), data.variance
    cells, found, risk = _descend(layout, data)
    central, loo = found.risks["central"], np.full(len(risk), np.inf)
    loo[cells] = found.risks["loo"]
    # Where a front is sharper than the noise is large, a leaf may do better to interpolate.
    if len(poor := np.flatnonzero(tree.done[cells] & (central > MAX_RISK * variance))):
        leaves = take(layout.patches, np.cumsum(tree.done)[cells[poor]] - 1)
        (exact,) = interpolants(layout._replace(patches=leaves), data.values[None])
        # A smoother's risk is mostly its error at the nodes, so the same is compared here.
        error = np.fmin(exact.patches["error"], exact.patches["loo_error"])
        error[~exact.models["rough"]] *= DECISIVE_GAIN  # noise hides much of a smooth fit's error
        expected = error**2 + MAX_RISK * variance
        wins = expected < central[poor]
        found = put(found, poor[wins], unsmoothed(take(exact, wins)))
        risk[cells[poor[wins]]] *= expected[wins] / central[poor[wins]]
        central[poor[wins]] = expected[wins]
    shares = _shares(tree, risk, loo, variance)[cells]
    # As without noise, a patch that fits poorly yields to its neighbours.
    found.fit.patches["trust"] = shares * np.sqrt(variance / central.clip(variance))
    return take(found, shares > LEAST_SHARE)


def _descend(layout: Layout, data: Noisy) -> tuple[np.ndarray, Smoothed, np.ndarray]:
    """Fit level after level. Returns the cells that were fitted, their fits, and all cells' risks.

    A cell's children are not divided if their total risk is above its own, and their residuals
    are within the noise. Within a *small* cell, which has few and uneven nodes, all pools are much
    the same. There only the leaves are fitted, with the models that led in that cell.
    """
    points, variance, tiers, risk = layout.nodes.points, data.variance, [], np.empty(0)
    wanted, above, small = np.ones(1, bool), np.empty(0), np.zeros(1, bool)
    holder, leading = np.zeros(len(points), np.intp), np.ones((1, len(SMOOTHERS)), bool)
    for level in in_stages(layout.levels):
        cells = len(risk) + np.arange(len(level.done))
        risk = np.append(risk, np.full(len(cells), np.inf))
        own = np.bincount(holder[holder >= 0], minlength=len(cells))
        fitted = wanted & (level.done | ((own <= MAX_CELL_NODES) & ~small))
        misses = ~fitted
        if len(k := np.flatnonzero(fitted)):
            pools = _pooled(layout, level, k, holder)
            brief = small[k] & ~pools.places.bent  # the larger cells were not bent
            pools.tried[brief] = leading[k[brief]]
            tiers.append((cells[k], found := best_fits(layout, data, pools, level.uneven[k])))
            risks = found.risks
            risk[cells[k]], misses[k] = risks["in_cell"], risks["central"] > MAX_RISK * variance
            misses[k] |= risks["unexplained"] > MAX_UNEXPLAINED * risks["posterior"]
            misses[k] |= risks["pattern"] > by_chance(len(points)) ** 2 * variance
            leading[k] = found.shortlists
        if len(above):
            wanted &= misses | (risk[cells[::2]] + risk[cells[1::2]] <= above).repeat(2)
        going = np.flatnonzero((holder >= 0) & (wanted & ~level.done)[holder])
        holder[:], holder[going] = -1, level.child(holder[going], points[going])
        small |= level.uneven & (own <= layout.settings.patch_size)
        parent, above = np.flatnonzero(~level.done).repeat(2), risk[cells[~level.done]]
        wanted, small, leading = wanted[parent], small[parent], leading[parent]
    return join(*(cells for cells, _ in tiers)), join(*(found for _, found in tiers)), risk


def _pooled(layout: Layout, level: Level, cells: np.ndarray, holder: np.ndarray) -> Pools:
    """`holder` has the cell of each node. Only a leaf keeps its bend."""
    nodes, places = layout.nodes, take(level.places, cells)
    least, inner = int(POOL * layout.settings.patch_size), ~level.done[cells]
    places.bends[inner], places.frames[inner] = 0, places.maps[inner]
    node, pool = pairs(indexed(places), nodes.ordered, False)
    few = np.flatnonzero(np.bincount(pool, minlength=len(cells)) < least)
    outer = around(nodes, take(places, few), least, DENSE).members
    node = np.append(node, np.argsort(nodes.heap.order)[outer[outer >= 0]])  # as in `ordered`
    pool = np.append(pool, few[np.nonzero(outer >= 0)[0]])
    held = csr_array((np.ones(len(node), bool), (pool, node)), (len(cells), len(holder)))
    members = np.split(nodes.heap.order[held.indices].astype(np.int32), held.indptr[1:-1])
    own = [holder[pool] == cell for pool, cell in zip(members, cells, strict=True)]
    return pools_of(layout, places, members, own)
