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
DENSE = 0.7
SPARSE = 1.5
TWIN = 1e-3  # nodes closer than this, in radii of a patch, say the same about a smooth function
CLOSE = 2.5  # a node's close neighbours lie within this many times the distance to its second
TOO_CLOSE = 1e-3  # and beyond this share of it, since a copy of the node has no direction
MIN_ROUNDNESS = 0.1  # the roundness below which their directions span only a line or a plane
TINY_BOX = 0.25  # of the thinning distance: one node stands for a smaller box
NO_THINNING = -1.0  # in place of a thinning distance
CHUNK = 256  # patches for one thread at a time; it changes no result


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
    count, dim = places.centers.shape
    if gap is None:
        width = size
        apart = NO_THINNING
    else:
        width = 2 * size  # room for twins
        apart = gap * size ** (-1 / dim) if len(nodes.points) > size else 0.0
    found = Around(
        members=np.full((count, width), -1, np.int32),
        distances=np.full((count, width), np.inf),
        twin=np.zeros((count, width), bool),
        crowded=np.zeros(count),
        lines=np.zeros((count, dim, dim)),
    )
    places = Places(*map(np.ascontiguousarray, places))
    room = 2 * len(nodes.points) + 2

    def work(start: int, stop: int) -> None:
        search = _Search(
            nodes.ordered,
            nodes.heap,
            keys=np.empty(room),
            items=np.empty(room, np.intp),
            z=np.empty((dim + 1, width)),
            x=np.empty(dim),
        )
        _around(search, places, size, apart, start, stop, found)

    in_chunks(work, count, CHUNK)
    found.members[:] = np.where(found.members < 0, -1, nodes.heap.order[found.members])
    return found


@entry_point_in_place
def _around(
    search: _Search, places: Places, size: int, apart: float, start: int, stop: int, found: Around
) -> None:
    """Open the heap's boxes in the order of their distance, so that the nodes come in theirs."""
    points, heap, keys, items, z, x = search
    boxes = heap.boxes
    leaves = len(boxes) // 2
    dim = dimension(x)
    thinning = apart != NO_THINNING
    for i in range(start, stop):
        place = places.centers[i], places.bends[i], places.frames[i]
        waiting = _push(search, 0, 0.0, 1)
        count = distinct = 0
        while waiting and distinct < size and count < z.shape[1]:
            r2 = keys[1]
            item = items[1]
            waiting = _pop(search, waiting)
            if item <= 0:  # a node
                into_frame(place, points[-item], z[:dim, count])
                gaps = z[-1][: count if thinning else 0]  # to the nodes found so far
                distances_from(z[:dim, count], z, gaps)
                gap2 = np.inf
                for k in range(len(gaps)):
                    gap2 = min(gap2, gaps[k])
                if r2 < 1 or gap2 > apart**2 * r2:
                    twin = gap2 < TWIN**2
                    found.members[i, count] = -item
                    found.distances[i, count] = math.sqrt(r2)
                    found.twin[i, count] = twin
                    count += 1
                    distinct += not twin
                continue

            may_skip = apart > 0 and r2 > 1
            tiny = may_skip and _box(place, boxes[item])[1] < (TINY_BOX * apart) ** 2 * r2
            if item < leaves and not tiny:
                for child in range(2 * item, 2 * item + 2):
                    waiting = _push(search, waiting, _box(place, boxes[child])[0], child)
                continue
            while item < leaves:
                item *= 2
            first = heap.starts[item - leaves]
            last = first + 1 if tiny else heap.starts[item - leaves + 1]
            for j in range(first, last):
                waiting = _push(search, waiting, into_frame(place, points[j], x), -j)

        if not thinning:
            asked = min(count, MIN_SAMPLE * dim)
            while asked < count and found.distances[i, asked] < 1:
                asked += 1
            found.crowded[i] = _crowding(search, found.members[i][:count], asked, found.lines[i])


@inlined
def _box(place: tuple, box: np.ndarray) -> tuple[float, float]:
    """A lower bound on the squared distance to a box, and an upper one on its squared size."""
    center, bend, frame = place
    least_sag, most_sag = sag_range(center, bend, box) if is_bent(bend) else (0.0, 0.0)
    r2 = size2 = 0.0
    for a in range(dimension(center)):
        low = high = 0.0  # the range of coordinate a over the box
        lift = 0.0  # what a unit of sag adds to it
        for b in range(dimension(center)):
            u = frame[a, b] * (box[0, b] - center[b])
            v = frame[a, b] * (box[1, b] - center[b])
            low += min(u, v)
            high += max(u, v)
            lift += frame[a, b] * bend[0, b]
        low += min(lift * least_sag, lift * most_sag)
        high += max(lift * least_sag, lift * most_sag)
        r2 += max(low, -high, 0.0) ** 2
        size2 += (high - low) ** 2
    return r2, size2


@inlined
def _push(queue: _Search, count: int, key: float, item: int) -> int:
    """Add an item to the `count` that wait, and return their new number."""
    at = np.uint64(count + 1)
    while at > 1 and queue.keys[at >> np.uint64(1)] > key:
        parent = at >> np.uint64(1)
        queue.keys[at] = queue.keys[parent]
        queue.items[at] = queue.items[parent]
        at = parent
    queue.keys[at] = key
    queue.items[at] = item
    return count + 1


@inlined
def _pop(queue: _Search, count: int) -> int:
    """The gap that the first item leaves sinks to the bottom, and the last item enters there."""
    at = np.uint64(1)
    while at + at < count:
        child = at + at + np.uint64(queue.keys[at + at + np.uint64(1)] < queue.keys[at + at])
        queue.keys[at] = queue.keys[child]
        queue.items[at] = queue.items[child]
        at = child
    _push(queue, np.intp(at) - 1, queue.keys[count], queue.items[count])
    return count - 1


@compiled_in_place
def _crowding(search: _Search, members: np.ndarray, asked: int, lines: np.ndarray) -> float:
    """The share of the first `asked` nodes whose close neighbours lie along a line or in a plane.

    Their unit vectors u to those neighbours, before the map, are summed as u uᵀ in `lines`.
    The closer a neighbour is after the map, the more it counts.
    """
    points = search.points
    z = search.z
    close = search.items
    dim = dimension(search.x)
    gaps = z[-1]
    crowded = 0
    for j in range(asked):
        distances_from(z[:dim, j], z, gaps[: len(members)])
        gaps[j] = nearest = second = np.inf
        for k in range(len(members)):
            second = min(second, max(nearest, gaps[k]))
            nearest = min(nearest, gaps[k])
        count = np.uint64(0)
        for k in range(len(members)):  # a branch here would often be mispredicted
            is_close = (TOO_CLOSE**2 * second < gaps[k]) & (gaps[k] < CLOSE**2 * second)
            close[count] = k
            count += np.uint64(is_close)
        if not _roundness(z, j, close[:count]) < MIN_ROUNDNESS:
            continue
        crowded += 1
        for k in close[:count]:
            x = points[members[j]]
            y = points[members[k]]
            plain = 0.0
            for a in range(dim):
                plain += (x[a] - y[a]) ** 2
            for a in range(dim):
                for b in range(dim):
                    lines[a, b] += (x[a] - y[a]) * (x[b] - y[b]) / (plain * gaps[k])
    return crowded / asked


@inlined
def _roundness(z: np.ndarray, j: int, close: np.ndarray) -> float:
    """Of the directions from node j to the `close` ones: 1 if they spread evenly, 0 if flat."""
    dim = len(z) - 1
    uu = uv = uw = vv = vw = ww = 0.0  # the sums of products of their coordinates u, v and w
    if dim == 1:
        return 1.0
    for k in close:
        u = z[0, k] - z[0, j]
        v = z[1, k] - z[1, j]
        w = z[2, k] - z[2, j]
        share = 1 / z[dim, k]
        uu += share * u * u
        uv += share * u * v
        vv += share * v * v
        if dim == 3:
            uw += share * u * w
            vw += share * v * w
            ww += share * w * w
    minor = uu * vv - uv**2
    if dim == 2:
        return 4 * minor / (uu + vv) ** 2
    return 27 * (ww * minor + 2 * uv * uw * vw - uu * vw**2 - vv * uw**2) / (uu + vv + ww) ** 3
