"""The nodes that a smoothing patch is fitted to. There may be thousands."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..cover.hull import nearest_walls
from ..cover.neighbours import Nodes
from ..cover.search import WENDLAND, indexed, pairs, semi_axes
from ..cover.stencils import DENSE, spans, thinned

REACH = 1.2  # a patch is fitted to all the nodes within this many times its size
LEAST = 2  # stencils' worth of nodes, and to its nearest ones if those are fewer
WALLS = 12  # faces of the hull for each dimension: a large patch overhangs it on every side


class Pools(NamedTuple):
    centers: np.ndarray
    maps: np.ndarray
    walls: np.ndarray
    sizes: np.ndarray
    members: np.ndarray  # of one pool after another; neighbours stand together
    own: np.ndarray  # whether each member lies in the pool's cell

    def only(self, chosen: np.ndarray) -> "Pools":
        entries = spans((np.cumsum(self.sizes) - self.sizes)[chosen], self.sizes[chosen])
        centers, maps, walls, sizes = (field[chosen] for field in self[:4])
        return Pools(centers, maps, walls, sizes, self.members[entries], self.own[entries])


def pooled(
    nodes: Nodes,
    faces: np.ndarray,
    centers: np.ndarray,
    maps: np.ndarray,
    holder: np.ndarray,
    size: int,
    threads: int,
) -> Pools:
    """`holder` numbers the patch whose cell holds each node, and is -1 for the other nodes."""
    node, pool = pairs(indexed(centers, maps / REACH), WENDLAND, nodes.ordered).T
    few = np.flatnonzero(np.bincount(pool, minlength=len(centers)) < LEAST * size)
    outer = thinned(nodes, centers[few], maps[few], LEAST * size, DENSE, threads).members
    node = np.append(node, nodes.rank[outer[outer >= 0]])
    pool = np.append(pool, few[np.nonzero(outer >= 0)[0]])
    held = csr_array((np.ones(len(node), bool), (pool, node)), (len(centers), len(holder)))
    sizes, members = np.diff(held.indptr).astype(np.intp), nodes.heap.order[held.indices]
    own = holder[members] == np.arange(len(centers)).repeat(sizes)
    walls = nearest_walls(faces, centers, semi_axes(maps), WALLS)
    return Pools(centers, maps, walls, sizes, members, own)
