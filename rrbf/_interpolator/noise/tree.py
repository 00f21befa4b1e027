"""Patches of every size compete: each cell of the cover's tree against its two children."""

import numpy as np
from scipy.sparse import csr_array

from ..cover.judge import Level
from ..cover.neighbours import DENSE, around
from ..cover.search import indexed, pairs
from ..local.frame import Fit
from ..local.models import SMOOTHERS
from ..numerics.progress import in_stages
from ..numerics.tables import join, put, take
from ..numerics.tuning import DECISIVE_GAIN, by_chance
from ..rounds.layout import Layout
from ..rounds.schedule import interpolants
from .candidates import POOL, Pools, Smoothed, best_fits, pools_of, unsmoothed
from .smoother import MAX_RISK, Noisy

MAX_CELL_NODES = 6000  # a cell with more gets no fit of its own
CHILDREN_MARGIN = 4.0  # times σ²: among many children, some beat their parent by less by chance
MAX_RISK_IF_EVEN = 1e3  # a cell with more yields to its children, as beside a fill value
MAX_UNEXPLAINED = 0.25  # of a fit's variance: if its basis misses more, it needs more kernels


def _winners(tree: Level, risk: np.ndarray, loo: np.ndarray, variance: float) -> np.ndarray:
    """Whether each cell is kept: it beats the best cells below it, and no cell above it is kept."""
    first_child = 2 * np.cumsum(~tree.done) - 1
    children = np.column_stack([first_child, first_child + 1])
    divided = np.flatnonzero(~tree.done)  # a parent comes before its children
    # A stretched cell may hold few nodes, and so little risk, yet reach across a thin layer.
    too_coarse = loo > np.where(tree.uneven, MAX_RISK, MAX_RISK_IF_EVEN) * variance

    best_risk = risk.copy()
    yields = np.zeros(len(risk), bool)  # to its children
    for cell in divided[::-1]:
        below = best_risk[children[cell]].sum()  # infinite if the descent ended here
        clearly_better = below + CHILDREN_MARGIN * variance < risk[cell]
        if below < np.inf and (too_coarse[cell] or clearly_better):
            yields[cell] = True
            best_risk[cell] = below

    reached = np.ones(len(risk), bool)
    for cell in divided:
        reached[children[cell]] = reached[cell] and yields[cell]
    return reached & ~yields


def smooth(layout: Layout, data: Noisy) -> Smoothed:
    """The smoothing fits of the cells that win. The tree's cells are numbered level after level."""
    tree = join(*layout.levels)
    cells, found, risk = _descend(layout, data)
    central = found.risks["central"]
    loo = np.full(len(risk), np.inf)
    loo[cells] = found.risks["loo"]

    # Where a front is sharper than the noise is large, a leaf may do better to interpolate.
    poor = np.flatnonzero(tree.done[cells] & (central > MAX_RISK * data.variance))
    if len(poor):
        leaf_numbers = np.cumsum(tree.done)[cells[poor]] - 1
        exact, expected = _interpolated(layout, data, leaf_numbers)
        wins = expected < central[poor]
        replaced = poor[wins]
        found = put(found, replaced, unsmoothed(take(exact, wins)))
        risk[cells[replaced]] *= expected[wins] / central[replaced]
        central[replaced] = expected[wins]

    # As without noise, a patch that fits poorly yields to its neighbours.
    found.fit.patches["trust"] = np.sqrt(data.variance / central.clip(data.variance))
    return take(found, _winners(tree, risk, loo, data.variance)[cells])


def _interpolated(layout: Layout, data: Noisy, leaves: np.ndarray) -> tuple[Fit, np.ndarray]:
    """Interpolating fits for some leaves, and their risks."""
    some = layout._replace(patches=take(layout.patches, leaves))
    (fit,) = interpolants(some, data.values[None])
    # A smoother's risk is mostly its error at the nodes, so the same is compared here.
    error = np.fmin(fit.patches["error"], fit.patches["loo_error"])
    error[~fit.models["rough"]] *= DECISIVE_GAIN  # noise hides much of a smooth fit's error
    return fit, error**2 + MAX_RISK * data.variance


def _descend(layout: Layout, data: Noisy) -> tuple[np.ndarray, Smoothed, np.ndarray]:
    """Fit level after level. Returns the cells that were fitted, their fits, and all cells' risks.

    Two children are not divided further if their total risk is above their parent's, and their
    residuals are within the noise.
    """
    points = layout.nodes.points
    fitted_cells = []
    fits = []
    risks: list[np.ndarray] = []  # an array for each level
    holder = np.zeros(len(points), np.intp)  # each node's cell in this level, or -1

    # These describe each cell of the level.
    wanted = np.ones(1, bool)  # whether the descent reaches it
    # Within a cell that has few and uneven nodes, all pools are much the same. There only the
    # leaves are fitted, and only with the models that led in that cell.
    in_small_cell = np.zeros(1, bool)
    leading = np.ones((1, len(SMOOTHERS)), bool)
    parent_risk = np.empty(0)  # for each pair of them

    for level in in_stages(layout.levels):
        held = np.bincount(holder[holder >= 0], minlength=len(level.done))
        deserves_a_fit = level.done | ((held <= MAX_CELL_NODES) & ~in_small_cell)
        k = np.flatnonzero(wanted & deserves_a_fit)
        risk = np.full(len(level.done), np.inf)
        needs_children = np.ones(len(level.done), bool)
        if len(k):
            pools = _pooled(layout, level, k, holder)
            inherits = in_small_cell[k] & ~pools.places.bent  # the larger cells were not bent
            pools.tried[inherits] = leading[k[inherits]]
            found = best_fits(layout, data, pools, level.uneven[k])
            fits.append(found)
            fitted_cells.append(sum(map(len, risks)) + k)
            risk[k] = found.risks["in_cell"]
            needs_children[k] = _misses_detail(found.risks, data)
            leading[k] = found.shortlists
        risks.append(risk)

        if len(parent_risk):
            beat_their_parent = risk[::2] + risk[1::2] <= parent_risk
            wanted &= needs_children | beat_their_parent.repeat(2)
        descending = wanted & ~level.done
        going = np.flatnonzero((holder >= 0) & descending[holder])
        children = level.child(holder[going], points[going])
        holder[:] = -1
        holder[going] = children

        in_small_cell |= level.uneven & (held <= layout.settings.patch_size)
        parent_risk = risk[~level.done]
        parent = np.flatnonzero(~level.done).repeat(2)
        wanted = wanted[parent]
        in_small_cell = in_small_cell[parent]
        leading = leading[parent]
    return np.concatenate(fitted_cells), join(*fits), np.concatenate(risks)


def _misses_detail(risks: np.ndarray, data: Noisy) -> np.ndarray:
    """Whether each fit leaves more than noise, so that smaller cells should be tried."""
    large_errors = risks["central"] > MAX_RISK * data.variance
    too_few_kernels = risks["unexplained"] > MAX_UNEXPLAINED * risks["posterior"]
    patterned = risks["pattern"] > by_chance(len(data.values)) ** 2 * data.variance
    return large_errors | too_few_kernels | patterned


def _pooled(layout: Layout, level: Level, cells: np.ndarray, holder: np.ndarray) -> Pools:
    """The nodes in each cell's patch, and the nearest others if those are few.

    `holder` has the cell of each node.
    """
    nodes = layout.nodes
    places = take(level.places, cells)
    divided = ~level.done[cells]  # only a leaf keeps its bend
    places.bends[divided] = 0
    places.frames[divided] = places.maps[divided]

    # Here the nodes are numbered as in `nodes.ordered`, so that neighbours stay together.
    node, pool = pairs(indexed(places), nodes.ordered, False)
    least = int(POOL * layout.settings.patch_size)
    few = np.flatnonzero(np.bincount(pool, minlength=len(cells)) < least)
    outer = around(nodes, take(places, few), least, DENSE).members
    row, column = np.nonzero(outer >= 0)
    node = np.append(node, np.argsort(nodes.heap.order)[outer[row, column]])
    pool = np.append(pool, few[row])

    # A sparse matrix sorts the pairs by pool, and drops those that repeat.
    held = csr_array((np.ones(len(node), bool), (pool, node)), (len(cells), len(holder)))
    members = np.split(nodes.heap.order[held.indices].astype(np.int32), held.indptr[1:-1])
    own = [holder[pool] == cell for pool, cell in zip(members, cells, strict=True)]
    return pools_of(layout, places, members, own)
