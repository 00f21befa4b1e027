"""The nodes that a smoothing patch is fitted to. There may be thousands."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..cover.hull import nearest_walls
from ..cover.search import WENDLAND, indexed, pairs, semi_axes
from ..cover.stencils import DENSE, spans, thinned
from ..layout import CORE, Layout
from ..numerics.bending import are_bent

REACH = 1.2  # a patch is fitted to all the nodes within this many times its size
MIN_POOL = 2  # stencils' worth of nodes, and to its nearest ones if those are fewer
WALLS = 12  # faces of the hull for each dimension: a large patch overhangs it on every side


class Pools(NamedTuple):
    centers: np.ndarray  # these three are as in a `Level`
    maps: np.ndarray
    bends: np.ndarray
    frames: np.ndarray  # the metric of each cell's shape, at any scale
    walls: np.ndarray
    sizes: np.ndarray
    members: np.ndarray  # of one pool after another; neighbours stand together
    own: np.ndarray  # whether each member lies in the pool's cell

    def only(self, chosen: np.ndarray) -> "Pools":
        entries = spans((np.cumsum(self.sizes) - self.sizes)[chosen], self.sizes[chosen])
        fields = (field[chosen] for field in self[:-2])
        return Pools._make((*fields, self.members[entries], self.own[entries]))


def of_leaves(layout: Layout, patch: np.ndarray, rows: np.ndarray) -> Pools:
    """Pools for some of the cover's patches, from a row of nodes for each; -1 stands for none."""
    fields = layout.cover.centers, layout.cover.maps, layout.bends, layout.frames, layout.walls
    sizes, members = np.count_nonzero(rows >= 0, axis=1), rows[rows >= 0]
    places = (field[patch] for field in fields)
    return Pools._make((*places, sizes, members, np.ones(len(members), bool)))


def pooled(
    layout: Layout,
    faces: np.ndarray,
    centers: np.ndarray,
    maps: np.ndarray,
    leaf: np.ndarray,
    holder: np.ndarray,
    size: int,
    threads: int,
) -> Pools:
    """`leaf` has each patch's number in the cover, or -1 if its cell was cut further.

    `holder` numbers the patch whose cell holds each node, and is -1 for the other nodes.
    """
    nodes, bends = layout.nodes, layout.bends[leaf] * (leaf >= 0)[:, None, None]
    frames = np.where(are_bent(bends)[:, None, None], CORE * layout.frames[leaf], maps)
    node, pool = pairs(indexed(centers, maps / REACH), WENDLAND, nodes.ordered).T
    few = np.flatnonzero(np.bincount(pool, minlength=len(centers)) < MIN_POOL * size)
    around = centers[few], frames[few], MIN_POOL * size, DENSE, threads, bends[few]
    outer = thinned(nodes, *around).members
    node = np.append(node, nodes.rank[outer[outer >= 0]])
    pool = np.append(pool, few[np.nonzero(outer >= 0)[0]])
    held = csr_array((np.ones(len(node), bool), (pool, node)), (len(centers), len(holder)))
    sizes, members = np.diff(held.indptr).astype(np.intp), nodes.heap.order[held.indices]
    own = holder[members] == np.arange(len(centers)).repeat(sizes)
    walls = nearest_walls(faces, centers, semi_axes(maps), WALLS)
    return Pools(centers, maps, bends, frames, walls, sizes, members, own)
