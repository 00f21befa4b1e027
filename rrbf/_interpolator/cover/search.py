"""A cover's data, and the search for the patches that hold a point."""

from typing import NamedTuple

import numpy as np

from ..numerics.jets import dimension, mapped
from ..numerics.runtime import compiled_in_place, entry_point_in_place, inlined
from .heap import Heap, heap_of

WENDLAND, NEAREST = range(2)
WEIGHTS = {"wendland": WENDLAND, "nearest": NEAREST}


class Cover(NamedTuple):
    """Patch l is the ellipsoid |maps[l] (x - centers[l])| < 1."""

    centers: np.ndarray  # (P, d)
    maps: np.ndarray  # (P, d, d), with orthogonal rows
    heap: Heap  # of the patches; its first box is the domain

    @property
    def axes(self) -> np.ndarray:
        """The semi-axes of each patch, as rows."""
        return semi_axes(self.maps)


class Search(NamedTuple):
    """Scratch space that remembers the last search, since neighbouring points share patches."""

    box: np.ndarray  # (3, d): the corners of the box that was searched, and the next one's reach
    near: np.ndarray  # how many patches meet the box, then which
    found: np.ndarray


def new_search(dim: int, patches: int) -> Search:
    box = np.array([[1.0] * dim, [0.0] * dim, [0.0] * dim])  # empty
    return Search(box, np.empty(patches + 1, np.intp), np.empty(patches + 1, np.intp))


def balls(radii: np.ndarray, dim: int) -> np.ndarray:
    """The maps of round patches."""
    return np.eye(dim) / radii[:, None, None]


def is_stretched(maps: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(maps, axis=2)
    return np.ptp(lengths, axis=1) > 1e-3 * lengths[:, 0]


def semi_axes(maps: np.ndarray) -> np.ndarray:
    return maps / np.sum(maps**2, axis=2, keepdims=True)


def indexed(centers: np.ndarray, maps: np.ndarray, domain: np.ndarray | None = None) -> Cover:
    """Add the heap of boxes that finds a point's patches in logarithmic time."""
    heap = heap_of(centers, np.linalg.norm(semi_axes(maps), axis=1), 1)
    if domain is not None:
        heap.boxes[1] = domain
    return Cover(centers, maps, heap)


def neighbours_together(x: np.ndarray, box: np.ndarray) -> np.ndarray:
    """An order of the points, cell by cell of a grid, in which the caches stay useful."""
    if len(x) < 1000:
        return np.arange(len(x))
    cells = 1 << min(16, len(x).bit_length() - 3) // x.shape[1]
    key = np.zeros(len(x), np.uint16)  # 16 bits sort in linear time
    with np.errstate(invalid="ignore", over="ignore"):  # points outside may go anywhere
        for coordinate, low, high in zip(x.T, *box, strict=True):
            key *= cells % 2**16
            key += ((coordinate - low) * (cells / (high - low))).astype(np.uint16)
    return np.argsort(key, kind="stable")


def pairs(cover: Cover, weights: int, x: np.ndarray) -> np.ndarray:
    """Rows (point, patch) for each patch with a weight at each point, a point's rows together."""
    order, patches = neighbours_together(x, cover.heap.boxes[1]), len(cover.centers)
    x, search = x.take(order, axis=0), new_search(x.shape[1], patches)
    blocks, start = [np.empty((0, 2), np.intp)], 0
    while start < len(x):
        block = np.empty((2 * len(x) + patches, 2), np.intp)
        start, count = _pairs(cover, weights, x, start, search, block)
        blocks.append(block[:count])
    found = np.concatenate(blocks)
    found[:, 0] = order[found[:, 0]]
    return found


@entry_point_in_place
def _pairs(
    cover: Cover, weights: int, x: np.ndarray, start: int, search: Search, out: np.ndarray
) -> tuple[int, int]:
    """Fill `out` from the point `start` on. Returns the next point, and the number of rows."""
    count = 0
    for i in range(start, len(x)):
        found = find_patches(cover, weights, x[i], search)
        if count + found > len(out):
            return i, count
        for k in range(found):
            out[count + k, 0], out[count + k, 1] = i, search.found[k]
        count += found
    return len(x), count


@inlined
def find_patches(cover: Cover, weights: int, x: np.ndarray, search: Search) -> int:
    """Write the patches with a weight at x into `search.found`, and count them."""
    known, domain = True, cover.heap.boxes[1]
    for a in range(dimension(x)):
        if not domain[0, a] <= x[a] <= domain[1, a]:  # true of NaN too
            return 0
        known &= (search.box[0, a] <= x[a]) & (x[a] <= search.box[1, a])
    if not known:
        _look_around(cover.heap, x, search)
    count, nearest = 0, 1.0
    for k in range(1, 1 + search.near[0]):
        r2 = relative_r2(cover, search.near[k], x)
        if weights == NEAREST and r2 < nearest:
            search.found[0], count = search.near[k], 1
            nearest = r2 - 1e-12  # rounding must not settle a tie
        elif weights != NEAREST:
            search.found[count] = search.near[k]
            count += r2 < 1
    return count


@compiled_in_place
def _look_around(heap: Heap, x: np.ndarray, search: Search) -> None:
    """Walk the heap for the patches that meet a small box around x.

    The next box reaches a quarter of the way across the narrowest of them.
    """
    low, high, reach = search.box[0], search.box[1], search.box[2]
    for a in range(dimension(x)):
        low[a], high[a] = x[a] - reach[a], x[a] + reach[a]
    width, count, node = len(heap.boxes) // 2, 0, 1
    while node:
        meets, box = True, heap.boxes[node]
        for a in range(dimension(x)):
            meets &= (box[0, a] <= high[a]) & (low[a] <= box[1, a])
        if meets and node < width:
            node *= 2
            continue
        if meets:
            for a in range(dimension(x)):
                reach[a] = min(reach[a] if count else np.inf, (box[1, a] - box[0, a]) / 4)
            for k in range(heap.starts[node - width], heap.starts[node - width + 1]):
                count += 1
                search.near[count] = heap.order[k]
        while node & 1:  # climb out of every finished right branch
            node >>= 1
        node += node > 0
    search.near[0] = count


@inlined
def relative_r2(cover: Cover, index: int, x: np.ndarray) -> float:
    r2 = 0.0
    for a in range(dimension(x)):
        r2 += mapped(cover.maps[index], a, x, cover.centers[index]) ** 2
    return r2
