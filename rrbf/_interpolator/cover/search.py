"""Find the patches that hold a point, by a binary heap of bounding boxes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.jets import dimension
from ..numerics.places import Places, relative_r2
from ..numerics.runtime import entry_point


class Heap(NamedTuple):
    """A binary tree with L leaves, in which box k encloses the boxes 2k and 2k + 1."""

    boxes: np.ndarray  # (2L, 2, d): the low and the high corner
    starts: np.ndarray  # box L + k encloses the items order[starts[k]:starts[k + 1]]
    order: np.ndarray


def heap_of(centers: np.ndarray, reach: np.ndarray | float, per_leaf: int) -> Heap:
    """The heap for items that reach so far from their centres along each axis."""
    count, dim = centers.shape
    width = 1 << (max(1, count // per_leaf).bit_length() - 1)
    # Neighbours stay together. Rounding must not settle which side of a square is cut first.
    order = cKDTree(centers * (1 + 1e-6 * np.arange(dim)), per_leaf, compact_nodes=False).indices
    order = order.copy()  # SciPy's may be read-only, which is another type to Numba
    starts = np.arange(width + 1) * count // width
    boxes = np.zeros((2 * width, 2, dim))
    boxes[width:, 0] = np.minimum.reduceat((centers - reach)[order], starts[:-1])
    boxes[width:, 1] = np.maximum.reduceat((centers + reach)[order], starts[:-1])
    while width > 1:
        width //= 2
        children = boxes[2 * width : 4 * width]
        boxes[width : 2 * width, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        boxes[width : 2 * width, 1] = np.maximum(children[::2, 1], children[1::2, 1])
    return Heap(boxes, starts, order)


class Cover(NamedTuple):
    centers: np.ndarray  # these two are as in `Places`
    maps: np.ndarray
    heap: Heap  # of the patches; its first box is the domain


def indexed(places: Places, domain: np.ndarray | None = None) -> Cover:
    """The patches, ready for `pairs`. No point outside the `domain` is in any of them."""
    heap = heap_of(places.centers, np.linalg.norm(places.axes, axis=1), 1)
    if domain is not None:
        heap.boxes[1] = domain
    return Cover(places.centers.copy(), places.maps.copy(), heap)


def neighbours_together(x: np.ndarray, box: np.ndarray) -> np.ndarray:
    """An order of the points, cell by cell of a grid, in which the caches stay useful."""
    # 16 bits sort in linear time
    cells = 2 ** (15 // x.shape[1])
    key = np.zeros(len(x), np.uint16)
    with np.errstate(invalid="ignore", over="ignore"):  # points outside may go anywhere
        for coordinate, low, high in zip(x.T, *box, strict=True):
            cell = (coordinate - low) * (cells / (high - low))
            key = key * cells + cell.astype(np.uint16)
    return np.argsort(key, kind="stable")


@entry_point
def pairs(cover: Cover, x: np.ndarray, nearest: bool) -> np.ndarray:
    """Columns (point, patch) for each patch that holds each point, or for the `nearest` alone."""
    boxes, starts, order = cover.heap
    width = len(cover.heap.boxes) // 2
    found = [(0, 0)]  # this entry only tells Numba their type
    for i in range(len(x)):
        node = 1
        least = 1.0
        while node:
            within = True
            for a in range(dimension(x[i])):
                within &= (boxes[node, 0, a] <= x[i, a]) & (x[i, a] <= boxes[node, 1, a])
            if within and node < width:
                node *= 2
                continue
            if within:
                for j in range(starts[node - width], starts[node - width + 1]):
                    r2 = relative_r2(cover, order[j], x[i])
                    if r2 < least:
                        if least < 1:
                            found.pop()  # this patch is nearer
                        found.append((i, order[j]))
                        least = r2 - 1e-12 if nearest else 1.0  # rounding must not settle a tie
            while node & 1:  # climb out of every finished right branch
                node >>= 1
            if node:  # on to the right branch
                node += 1
    return np.array(found)[1:].T
