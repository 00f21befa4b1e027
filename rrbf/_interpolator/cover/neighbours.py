"""The nodes around a patch, with distances measured in its own frame."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.basis import distances_from
from ..numerics.jets import dimension
from ..numerics.places import Places, into_frame, is_bent, sag_range
from ..numerics.runtime import compiled_in_place, entry_point_in_place, in_chunks, inlined
from ..numerics.tuning import MIN_SAMPLE
from .nodes import Nodes
from .search import Heap

# The least gap between a stencil's outer nodes, over the gap between evenly spread ones.
DENSE, SPARSE = 0.7, 1.5
TWIN = 1e-3  # nodes closer than this, in radii of a patch, say the same about a smooth function
CLOSE = 2.5  # a node's close neighbours lie within this many times the distance to its second
FLAT = 0.1  # the roundness below which their directions span only a line or a plane


class Around(NamedTuple):
    """For each of C patches, the nodes that were found, the nearest first."""

    members: np.ndarray  # (C, k); -1 where there are no more
    distances: np.ndarray  # (C, k)
    twin: np.ndarray  # (C, k): whether the node nearly coincides with an earlier one
    crowded: np.ndarray  # (C,): see `_crowding`
    lines: np.ndarray  # (C, d, d): the same


class _Search(NamedTuple):
    """One thread's search. Boxes k > 0 and nodes -j ≤ 0 wait in a heap, the nearest at place 1."""

    points: np.ndarray
    heap: Heap
    keys: np.ndarray
    items: np.ndarray
    z: np.ndarray  # (d + 1, k): the coordinates of the nodes that were found, and scratch space
    x: np.ndarray


def around(nodes: Nodes, places: Places, size: int, gap: float | None = None) -> Around:
    """The `size` nearest nodes to each centre, by their distance r from it.

    With a `gap` they are thinned, so that a dense track or clump cannot crowd out the other sides:
    beyond r = 1, a node is skipped if one was found within gap · r / size^(1/d) of it. No node
    with r < 1 is skipped, but twins come on top of `size`.
    """
    (count, dim), width = places.centers.shape, size if gap is None else 2 * size
    apart = -1.0 if gap is None else gap * size ** (-1 / dim) * (len(nodes.points) > size)
    lists = (np.full((count, width), none) for none in (np.int32(-1), np.inf, False))
    found = Around._make((*lists, np.zeros(count), np.zeros((count, dim, dim))))
    places, room = Places(*map(np.ascontiguousarray, places)), 2 * len(nodes.points) + 2

    def work(start: int, stop: int) -> None:
        space = np.empty(room), np.empty(room, np.intp), np.empty((dim + 1, width)), np.empty(dim)
        _around(_Search(nodes.ordered, nodes.heap, *space), places, size, apart, start, stop, found)

    in_chunks(work, count, 256)
    found.members[:] = np.where(found.members < 0, -1, nodes.heap.order[found.members])
    return found


@entry_point_in_place
def _around(
    search: _Search, places: Places, size: int, apart: float, start: int, stop: int, found: Around
) -> None:
    """Open the heap's boxes in the order of their distance, so that the nodes come in theirs."""
    points, (boxes, starts, _), keys, items, z, x = search
    leaves, dim = len(boxes) // 2, dimension(x)
    for i in range(start, stop):
        place = places.centers[i], places.bends[i], places.frames[i]
        waiting, count, distinct = _push(search, 0, 0.0, 1), 0, 0
        while waiting and distinct < size and count < z.shape[1]:
            r2, item = keys[1], items[1]
            waiting = _pop(search, waiting)
            if item <= 0:
                into_frame(place, points[-item], z[:dim, count])
                gaps, gap2 = z[-1][: count if apart >= 0 else 0], np.inf
                distances_from(z[:dim, count], z, gaps)
                for k in range(len(gaps)):
                    gap2 = min(gap2, gaps[k])
                if r2 < 1 or gap2 > apart**2 * r2:
                    found.members[i, count], found.distances[i, count] = -item, math.sqrt(r2)
                    found.twin[i, count] = gap2 < TWIN**2
                    count, distinct = count + 1, distinct + (gap2 >= TWIN**2)
                continue
            # One node stands for a box that is far smaller than the thinning distance.
            tiny = apart > 0 and r2 > 1 and _box(place, boxes[item])[1] < (apart / 4) ** 2 * r2
            if item < leaves and not tiny:
                for child in range(2 * item, 2 * item + 2):
                    waiting = _push(search, waiting, _box(place, boxes[child])[0], child)
                continue
            while item < leaves:
                item *= 2
            first = starts[item - leaves]
            for j in range(first, first + 1 if tiny else starts[item - leaves + 1]):
                waiting = _push(search, waiting, into_frame(place, points[j], x), -j)
        if apart < 0:
            asked = min(count, MIN_SAMPLE * dim)
            while asked < count and found.distances[i, asked] < 1:
                asked += 1
            found.crowded[i] = _crowding(search, found.members[i][:count], asked, found.lines[i])


@inlined
def _box(place: tuple, box: np.ndarray) -> tuple[float, float]:
    """A lower bound on the squared distance to a box, and an upper one on its squared size."""
    (center, bend, frame), r2, size2 = place, 0.0, 0.0
    least, most = sag_range(center, bend, box) if is_bent(bend) else (0.0, 0.0)
    for a in range(dimension(center)):
        low = high = lift = 0.0
        for b in range(dimension(center)):
            u, v = frame[a, b] * (box[0, b] - center[b]), frame[a, b] * (box[1, b] - center[b])
            low, high, lift = low + min(u, v), high + max(u, v), lift + frame[a, b] * bend[0, b]
        low, high = low + min(lift * least, lift * most), high + max(lift * least, lift * most)
        r2, size2 = r2 + max(low, -high, 0.0) ** 2, size2 + (high - low) ** 2
    return r2, size2


@inlined
def _push(queue: _Search, count: int, key: float, item: int) -> int:
    at = np.uint64(count + 1)
    while at > 1 and queue.keys[at >> np.uint64(1)] > key:
        parent = at >> np.uint64(1)
        queue.keys[at], queue.items[at], at = queue.keys[parent], queue.items[parent], parent
    queue.keys[at], queue.items[at] = key, item
    return count + 1


@inlined
def _pop(queue: _Search, count: int) -> int:
    """The gap that the first item leaves sinks to the bottom, and the last item enters there."""
    at = np.uint64(1)
    while at + at < count:
        child = at + at + np.uint64(queue.keys[at + at + np.uint64(1)] < queue.keys[at + at])
        queue.keys[at], queue.items[at], at = queue.keys[child], queue.items[child], child
    _push(queue, np.intp(at) - 1, queue.keys[count], queue.items[count])
    return count - 1


@compiled_in_place
def _crowding(search: _Search, members: np.ndarray, asked: int, lines: np.ndarray) -> float:
    """The share of the first `asked` nodes whose close neighbours lie along a line or in a plane.

    Their unit vectors u to those neighbours, before the map, are summed as u uᵀ in `lines`.
    The closer a neighbour is after the map, the more it counts.
    """
    points, z, close = search.points, search.z, search.items
    dim, gaps, crowded = dimension(search.x), z[-1], 0
    for j in range(asked):
        distances_from(z[:dim, j], z, gaps[: len(members)])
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
