"""Stencils that follow a mesh round a bend: rings of neighbours in a Delaunay triangulation."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, QhullError

from .stencils import Held

SLIVER = 4.0  # an edge this much longer than usual at both its ends spans a hole or skirts the hull


def rings(points: np.ndarray, held: Held, patch: np.ndarray, least: int, most: int) -> np.ndarray:
    """Rows of the nodes inside each patch, then of rings round them until there are `least`."""
    members, dim = np.where(held.twin, -1, held.members), points.shape[1]
    # Triangulating is costly, so it is kept to these patches and to those that share their nodes.
    near = np.isin(members, members[patch][members[patch] >= 0]).any(axis=1)
    region = np.setdiff1d(members[near], [-1])
    links = _links(points[region])

    seeds = (members[patch] >= 0) & (held.inside[patch] | (np.arange(members.shape[1]) <= dim))
    entries = np.nonzero(seeds)[0], np.searchsorted(region, members[patch][seeds])
    # Each step adds 1 to every node reached so far, so the inner rings end with the most.
    reached = csr_array((np.ones(seeds.sum()), entries), (len(patch), len(region)))
    for step in range(4):
        wanted = np.diff(reached.indptr) < (least if step else np.inf)
        reached = reached + (csr_array(reached * wanted[:, None]) @ links > 0)
        reached.eliminate_zeros()
    row = np.repeat(np.arange(len(patch)), np.diff(reached.indptr))
    order = np.lexsort((-reached.data, row))
    place = np.arange(len(row)) - reached.indptr[row]
    rows = np.full((len(patch), most), -1)
    rows[row[place < most], place[place < most]] = region[reached.indices[order]][place < most]
    return rows


def _links(points: np.ndarray) -> csr_array:
    """The triangulation's edges, less its slivers, and a link from each node to itself."""
    count, dim = points.shape
    try:
        starts, ends = Delaunay(points - points.mean(axis=0)).vertex_neighbor_vertices
    except QhullError:  # the nodes are too nearly flat
        starts, ends = np.zeros(count + 1, int), np.empty(0, int)
    sources = np.repeat(np.arange(count), np.diff(starts))
    lengths = np.linalg.norm(points[sources] - points[ends], axis=1)
    # On a mesh, a node's 2d - 2 shortest edges may all lie along its finest directions.
    rank = np.minimum(starts[:-1] + 2 * dim - 2, starts[1:] - 1)
    usual = np.append(lengths[np.lexsort((lengths, sources))], 0)[rank]
    kept, own = lengths < SLIVER * np.maximum(usual[sources], usual[ends]), np.arange(count)
    entries = np.append(sources[kept], own), np.append(ends[kept], own)
    return csr_array((np.ones(len(entries[0])), entries), (count, count))
