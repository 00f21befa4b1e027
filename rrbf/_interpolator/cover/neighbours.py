"""The nodes around a point, with distances measured after a linear map of its own."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numerics import bending
from ..numerics.jets import dimension, mapped
from ..numerics.runtime import compiled_in_place, entry_point_in_place, in_chunks, inlined
from .heap import Heap, heap_of

TWIN = 1e-3  # nodes closer than this, in radii of a patch, say the same about a smooth function
CLOSE = 2.5  # a node's close neighbours lie within this many times the distance to its second
FLAT = 0.1  # the roundness below which their directions span only a line or a plane
SAMPLE = 8  # times d: the fewest nodes that are asked about their neighbours


class Nodes:
    """The sites, and what the search for neighbours needs."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self.heap = heap_of(points, 0.0, 8)
        self.ordered = points[self.heap.order]

    @cached_property
    def rank(self) -> np.ndarray:
        """Where each node stands in `ordered`."""
        return np.argsort(self.heap.order)

    @cached_property
    def nearest(self) -> np.ndarray:
        return self.heap.order[cKDTree(self.ordered).query(self.ordered, 2)[1][self.rank, 1]]

    @cached_property
    def steps(self) -> np.ndarray:
        """The vector to each node from its nearest."""
        return self.points - self.points[self.nearest]

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.linalg.norm(self.steps, axis=1)

    @cached_property
    def graded(self) -> np.ndarray:
        """Whether the gaps shrink twice in a row from each node on, as they do towards a wall."""
        finer = self.gaps[self.nearest] < (1 - 1e-3) * self.gaps
        return finer & finer[self.nearest]


class Around(NamedTuple):
    """For each of C points, the nodes that were found, the nearest first."""

    members: np.ndarray  # (C, k); -1 where there are no more
    distances: np.ndarray  # (C, k)
    twin: np.ndarray  # (C, k): whether the node nearly coincides with an earlier one
    crowded: np.ndarray  # (C,): see `_crowding`
    lines: np.ndarray  # (C, d, d): the same


class _Queue(NamedTuple):
    """Boxes k > 0 and nodes -j ≤ 0, as a binary heap with the nearest at position 1."""

    keys: np.ndarray
    items: np.ndarray


def around(
    nodes: Nodes,
    centers: np.ndarray,
    maps: np.ndarray,
    size: int,
    apart: float,
    threads: int,
    bends: np.ndarray | None = None,
) -> Around:
    """The `size` nearest nodes to each centre c, by the distance r = |map (x' - c)|.

    x' is x after that centre's bend, if there are `bends`.

    With `apart` > 0 they are thinned, so that a dense track or clump cannot crowd out the other
    sides: beyond r = 1, a node is skipped if one was found within `apart` · r of it. No node
    with r < 1 is skipped, but twins come on top of `size`.
    """
    count, dim = centers.shape
    width = 2 * size if apart else size
    found = Around(
        np.full((count, width), -1),
        np.full((count, width), np.inf),
        np.zeros((count, width), bool),
        np.zeros(count),
        np.zeros((count, dim, dim)),
    )
    centers, maps = np.ascontiguousarray(centers), np.ascontiguousarray(maps)
    bends = np.zeros((1, *bending.SHAPE)) if bends is None else bends

    def work(start: int, stop: int) -> None:
        room = len(nodes.points) + len(nodes.heap.boxes)
        queue, z = _Queue(np.empty(room), np.empty(room, np.intp)), np.empty((dim + 1, width))
        _around(
            nodes.ordered,
            nodes.heap,
            centers,
            maps,
            bends,
            size,
            float(apart),
            start,
            stop,
            queue,
            z,
            np.empty(dim),
            found,
        )

    in_chunks(work, count, 256, threads)
    found.members[:] = np.where(found.members < 0, -1, nodes.heap.order[found.members])
    return found


@entry_point_in_place
def _around(
    points: np.ndarray,
    heap: Heap,
    centers: np.ndarray,
    maps: np.ndarray,
    bends: np.ndarray,
    size: int,
    apart: float,
    start: int,
    stop: int,
    queue: _Queue,
    z: np.ndarray,
    x: np.ndarray,
    found: Around,
) -> None:
    """Open the heap's boxes in the order of their distance, so that the nodes come in theirs."""
    boxes, starts, leaves = heap.boxes, heap.starts, len(heap.boxes) // 2
    for i in range(start, stop):
        center, matrix, dim = centers[i], maps[i], dimension(centers[i])
        bend = bends[min(i, len(bends) - 1)]
        waiting, count, distinct = _push(queue, 0, 0.0, 1), 0, 0
        while waiting and distinct < size and count < z.shape[1]:
            r2, item = queue.keys[1], queue.items[1]
            waiting = _pop(queue, waiting)
            if item <= 0:
                bending.straighten(bend, points[-item], x)
                for a in range(dim):
                    z[a, count] = mapped(matrix, a, x, center)
                gap2 = _least_gap2(z, count) if apart else np.inf
                if r2 < 1 or gap2 > apart**2 * r2:
                    found.members[i, count], found.distances[i, count] = -item, math.sqrt(r2)
                    found.twin[i, count] = gap2 < TWIN**2
                    count, distinct = count + 1, distinct + (gap2 >= TWIN**2)
                continue
            # One node stands for a box that is far smaller than the thinning distance.
            tiny = r2 > 1 and _box(boxes[item], matrix, center, bend)[1] < (apart / 4) ** 2 * r2
            if item < leaves and not tiny:
                for child in range(2 * item, 2 * item + 2):
                    waiting = _push(
                        queue, waiting, _box(boxes[child], matrix, center, bend)[0], child
                    )
                continue
            while item < leaves:
                item *= 2
            first = starts[item - leaves]
            for j in range(first, first + 1 if tiny else starts[item - leaves + 1]):
                bending.straighten(bend, points[j], x)
                r2 = 0.0
                for a in range(dim):
                    r2 += mapped(matrix, a, x, center) ** 2
                waiting = _push(queue, waiting, r2, -j)
        if not apart:
            asked = min(count, SAMPLE * dim)
            while asked < count and found.distances[i, asked] < 1:
                asked += 1
            members = found.members[i][:count]
            found.crowded[i] = _crowding(points, members, asked, z, queue.items, found.lines[i])


@inlined
def _box(
    box: np.ndarray, matrix: np.ndarray, center: np.ndarray, bend: np.ndarray
) -> tuple[float, float]:
    """A lower bound on the squared distance to a box, and an upper one on its squared size."""
    r2 = size2 = 0.0
    least, most = bending.sag_range(bend, box[0], box[1]) if bending.is_bent(bend) else (0.0, 0.0)
    for a in range(dimension(center)):
        low = high = lift = 0.0
        for b in range(dimension(center)):
            u, v = matrix[a, b] * (box[0, b] - center[b]), matrix[a, b] * (box[1, b] - center[b])
            low, high = low + min(u, v), high + max(u, v)
            lift += matrix[a, b] * bend[bending.NORMAL, b]
        low, high = low + min(lift * least, lift * most), high + max(lift * least, lift * most)
        r2, size2 = r2 + max(low, -high, 0.0) ** 2, size2 + (high - low) ** 2
    return r2, size2


@inlined
def _push(queue: _Queue, count: int, key: float, item: int) -> int:
    at = np.uint64(count + 1)
    while at > 1 and queue.keys[at >> np.uint64(1)] > key:
        parent = at >> np.uint64(1)
        queue.keys[at], queue.items[at], at = queue.keys[parent], queue.items[parent], parent
    queue.keys[at], queue.items[at] = key, item
    return count + 1


@inlined
def _pop(queue: _Queue, count: int) -> int:
    key, item, at = queue.keys[count], queue.items[count], 1
    while 2 * at < count:
        child = 2 * at + (queue.keys[np.uint64(2 * at + 1)] < queue.keys[np.uint64(2 * at)])
        if key <= queue.keys[np.uint64(child)]:
            break
        queue.keys[np.uint64(at)] = queue.keys[np.uint64(child)]
        queue.items[np.uint64(at)], at = queue.items[np.uint64(child)], child
    queue.keys[at], queue.items[at] = key, item
    return count - 1


@compiled_in_place
def _measure(z: np.ndarray, j: int, count: int) -> None:
    """Write the squared distances from node j to the first `count` into the last row of z."""
    gaps = z[-1]
    for a in range(len(z) - 1):
        row, here = z[a], z[a, j]
        for k in range(count):
            gaps[k] = (gaps[k] if a else 0.0) + (row[k] - here) ** 2


@compiled_in_place
def _least_gap2(z: np.ndarray, j: int) -> float:
    _measure(z, j, j)
    gaps, least = z[-1], np.inf
    for k in range(j):
        least = min(least, gaps[k])
    return least


@compiled_in_place
def _crowding(
    points: np.ndarray,
    members: np.ndarray,
    asked: int,
    z: np.ndarray,
    close: np.ndarray,
    lines: np.ndarray,
) -> float:
    """The share of the first `asked` nodes whose close neighbours lie along a line or in a plane.

    Their unit vectors u to those neighbours, before the map, are summed as u uᵀ in `lines`.
    The closer a neighbour is after the map, the more it counts.
    """
    dim, gaps, crowded = dimension(points[0]), z[-1], 0
    for j in range(asked):
        _measure(z, j, len(members))
        gaps[j] = nearest = second = np.inf
        for k in range(len(members)):
            second, nearest = min(second, max(nearest, gaps[k])), min(nearest, gaps[k])
        count = np.uint64(0)
        for k in range(len(members)):  # a branch here would often be mispredicted
            close[count] = k
            count += np.uint64((TWIN**2 * second < gaps[k]) & (gaps[k] < CLOSE**2 * second))
        if not _roundness(z, j, close[:count]) < FLAT:
            continue
        crowded += 1
        for k in close[:count]:
            x, y, plain = points[members[j]], points[members[k]], 0.0
            for a in range(dim):
                plain += (x[a] - y[a]) ** 2
            for a in range(dim):
                for b in range(dim):
                    lines[a, b] += (x[a] - y[a]) * (x[b] - y[b]) / (plain * gaps[k])
    return crowded / asked


@inlined
def _roundness(z: np.ndarray, j: int, close: np.ndarray) -> float:
    """Of the directions from node j to the `close` ones: 1 if they spread evenly, 0 if flat."""
    dim, uu, uv, uw, vv, vw, ww = len(z) - 1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if dim == 1:
        return 1.0
    for k in close:
        u, v, w, share = z[0, k] - z[0, j], z[1, k] - z[1, j], z[2, k] - z[2, j], 1 / z[dim, k]
        uu, uv, vv = uu + share * u * u, uv + share * u * v, vv + share * v * v
        if dim == 3:
            uw, vw, ww = uw + share * u * w, vw + share * v * w, ww + share * w * w
    minor = uu * vv - uv**2
    if dim == 2:
        return 4 * minor / (uu + vv) ** 2
    return 27 * (ww * minor + 2 * uv * uw * vw - uu * vw**2 - vv * uw**2) / (uu + vv + ww) ** 3
