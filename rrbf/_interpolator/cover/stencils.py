"""Choose the nodes that a patch is fitted to: all those inside it, and others from every side."""

from typing import NamedTuple

import numpy as np

from .neighbours import Around, Nodes, around
from .search import Cover

# The least gap between a stencil's outer nodes, over the gap between evenly spread ones.
DENSE, SPARSE = 0.7, 1.5


class Stencils(NamedTuple):
    """Some of the patches, each with nodes and with a metric in which to fit them."""

    patch: np.ndarray  # (S,)
    metrics: np.ndarray  # (S, d, d): linear maps, of any scale
    sizes: np.ndarray  # (S,)
    members: np.ndarray  # the nodes of one stencil after another


class Held(NamedTuple):
    """The nodes around each patch in its own metric, the nearest first."""

    members: np.ndarray  # (P, k), in 32 bits to spare memory; -1 where there are no more
    inside: np.ndarray  # (P, k): whether the patch has a weight there
    twin: np.ndarray  # (P, k): whether the node nearly coincides with an earlier one


def spans(first: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges [first, first + size), one after another."""
    return np.arange(sizes.sum()) + np.repeat(first - np.cumsum(sizes) + sizes, sizes)


def from_rows(patch: np.ndarray, metrics: np.ndarray, rows: np.ndarray) -> Stencils:
    members = rows[rows >= 0].astype(np.intp, copy=False)
    return Stencils(patch, metrics, np.count_nonzero(rows >= 0, axis=1), members)


def thinned(
    nodes: Nodes,
    centers: np.ndarray,
    maps: np.ndarray,
    size: int,
    gap: float,
    threads: int,
    bends: np.ndarray | None = None,
) -> Around:
    count, dim = nodes.points.shape
    apart = gap * size ** (-1 / dim) if count > size else 1e-9  # few nodes are all needed
    return around(nodes, centers, maps, size, apart, threads, bends)


def held_by(nodes: Nodes, cover: Cover, size: int, threads: int) -> Held:
    found = thinned(nodes, cover.centers, cover.maps, size, DENSE, threads)
    return Held(found.members.astype(np.int32), found.distances < 1, found.twin)


def with_outer_nodes(held: Held, patch: np.ndarray, outer: Around, size: int) -> np.ndarray:
    """Rows of the nodes inside each patch, then of at least half a stencil of `outer` ones."""
    members, twin = held.members[patch], held.twin[patch]
    inner = np.where(held.inside[patch] & ~twin, members, -1)
    rows = np.hstack([inner, np.where(twin, members, -1), np.where(outer.twin, -1, outer.members)])
    order = np.argsort(rows, axis=1, kind="stable")
    ordered = np.take_along_axis(rows, order, axis=1)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = -1  # only the first of equal entries stays
    np.put_along_axis(rows, order, ordered, axis=1)
    rows[:, inner.shape[1] : 2 * inner.shape[1]] = -1
    most = np.maximum(size, np.count_nonzero(inner >= 0, axis=1) + size // 2)
    rows[np.cumsum(rows >= 0, axis=1) > most[:, None]] = -1
    return rows


def replace_outer_nodes(held: Held, patch: np.ndarray, outer: Around, size: int) -> None:
    """Keep the nodes inside each patch, and follow them with the `outer` ones."""
    width = held.members.shape[1]
    inner = np.where(held.inside[patch], held.members[patch], -1)
    rows = np.hstack([inner, with_outer_nodes(held, patch, outer, size)[:, 2 * width :]])
    packed = np.argsort(rows < 0, axis=1, kind="stable")[:, :width]
    held.members[patch] = np.take_along_axis(rows, packed, axis=1)
    held.twin[patch] &= held.inside[patch]
