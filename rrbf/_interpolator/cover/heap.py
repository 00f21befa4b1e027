"""A binary heap of bounding boxes: box k encloses the boxes 2k and 2k + 1."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree


class Heap(NamedTuple):
    """With L leaves, the box L + k encloses the items order[starts[k]:starts[k + 1]]."""

    boxes: np.ndarray  # (2L, 2, d): the low and the high corner
    starts: np.ndarray  # (L + 1,)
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
    while width := width // 2:
        children = boxes[2 * width : 4 * width]
        boxes[width : 2 * width, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        boxes[width : 2 * width, 1] = np.maximum(children[::2, 1], children[1::2, 1])
    return Heap(boxes, starts, order)
