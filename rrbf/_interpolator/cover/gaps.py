"""What a gap in the nodes, such as a hole or a break in a series, means for the cover.

A smooth model is best among the nodes, but may swing out in the gap. So no patch may serve both.
And a patch in the gap needs nodes from each side of it. Otherwise its fit would extrapolate, and
meet the fit from the other side in a step.
"""

import math
from itertools import product

import numpy as np

from ..numerics.places import Places, balls
from ..numerics.tables import padded
from .neighbours import around
from .nodes import Nodes

DEPTH = 1.5  # a point is in a gap if the nearest node is more than so many spacings away
OFF_CENTRE = 0.2  # nodes may leave a gap if their mean is this share of their reach off the centre,
EMPTY_CENTRE = 0.3  # or if the nearest is this share of it away
NEAR_RIM = 0.9  # of a patch's radius: where it is searched for a gap
MOST_HELD = 0.6  # of a stencil: a patch that holds more nodes is not beside a gap
ENCLOSED = 0.85  # radii: a stencil that reaches less far in some direction is open there
WIDTH = 2.0  # in spacings: the least distance from a stencil to a node beyond a gap
STRIDE = 1.5  # the search across a gap goes so many times farther in each step
FAR_NODES = {1: 4, 2: 3, 3: 2}  # by dimension: how many are added in each open direction


def straddles(
    nodes: Nodes, centers: np.ndarray, radii: np.ndarray, members: np.ndarray
) -> np.ndarray:
    """Whether each ball holds both nodes and part of a gap. `members` are its nearest nodes."""
    result = np.zeros(len(centers), bool)
    if not len(centers) or members.min() < 0:  # one stencil has all the nodes
        return result
    x = nodes.points.take(members, axis=0)
    mean = np.ones(members.shape[1]) @ x / members.shape[1]
    nearest, reach, off_centre = np.linalg.norm([x[:, 0], x[:, -1], mean] - centers, axis=2)
    doubtful = (off_centre > OFF_CENTRE * reach) | (nearest > EMPTY_CENTRE * reach)
    k = np.flatnonzero((doubtful | (nodes.dim == 1)) & (nearest < radii))
    offsets = x[k] - centers[k, None]

    directions = np.vstack([np.zeros(nodes.dim), _compass(nodes.dim)])
    trials = NEAR_RIM * radii[k, None, None] * directions
    squares = np.vecdot(offsets, offsets)[:, None] - 2 * trials @ offsets.mT
    depths2 = squares.min(axis=2) + np.vecdot(trials, trials)
    deep = depths2 > (DEPTH * _spacing(offsets)[:, None]) ** 2
    if nodes.dim > 1:  # on a line the two margins count as gaps too, which costs few patches
        deep[deep] = nodes.in_hull((centers[k, None] + trials)[deep])
    result[k] = deep.any(axis=1)
    return result


def _spacing(x: np.ndarray) -> np.ndarray:
    """The side of the cube that each node has to itself, around the first of each row of nodes."""
    dim = x.shape[2]
    count = min(6 * dim, x.shape[1] - 1)
    distances = np.linalg.norm(x - x[:, :1], axis=2)
    radius = np.partition(distances, count, axis=1)[:, count]
    unit_ball = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return radius * (unit_ball / count) ** (1 / dim)


def across_gaps(nodes: Nodes, places: Places, stencils: np.ndarray, held: np.ndarray) -> np.ndarray:
    """For each round patch, the nodes beyond a gap that its stencil lacks. Some may repeat.

    `held` is the number of nodes in each patch.
    """
    k = np.flatnonzero((held <= MOST_HELD * stencils.shape[1]) & ~places.stretched)
    k = k[nodes.in_hull(places.centers[k])]
    centers = places.centers[k]
    radii = np.linalg.norm(places.axes[k, 0], axis=1)
    x = nodes.points[np.where(stencils[k] < 0, stencils[k, :1], stencils[k])]
    directions = _compass(nodes.dim)
    reach = (directions @ (x - centers[:, None]).mT).max(axis=2)
    row, direction = np.nonzero(reach < ENCLOSED * radii[:, None])
    anchors = _first_beyond(nodes, centers[row], radii[row], directions[direction])
    widths = np.linalg.norm(x[row] - nodes.points[anchors, None], axis=2).min(axis=1)
    beyond_a_gap = (anchors >= 0) & (widths > WIDTH * _spacing(x[row]))
    row = row[beyond_a_gap]
    if not len(row):
        return stencils[:, :0]

    near_anchors = balls(nodes.points[anchors[beyond_a_gap]], radii[row])
    found = around(nodes, near_anchors, FAR_NODES[nodes.dim], 0)
    kept = (found.members >= 0) & ~found.twin
    sizes = np.bincount(k[row], kept.sum(axis=1), len(stencils)).astype(int)
    return padded(found.members[kept], sizes)


def _first_beyond(
    nodes: Nodes, centers: np.ndarray, radii: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Walk along each ray until the nearest node lies beyond the patch, and return that node.

    The result is -1 for a ray that leaves the nodes' hull first.
    """
    anchors = np.full(len(centers), -1)
    walking = np.arange(len(centers))
    distance = ENCLOSED
    while True:
        x = centers[walking] + distance * radii[walking, None] * directions[walking]
        inside = nodes.in_hull(x)
        walking = walking[inside]
        if not len(walking):
            return anchors
        nearest = around(nodes, balls(x[inside]), 1, 0).members[:, 0]
        ahead = np.vecdot(nodes.points[nearest] - centers[walking], directions[walking])
        arrived = ahead >= ENCLOSED * radii[walking]
        anchors[walking[arrived]] = nearest[arrived]
        walking = walking[~arrived]
        distance *= STRIDE


def _compass(dim: int) -> np.ndarray:
    """Unit vectors along the axes and the diagonals."""
    steps = np.array([step for step in product((-1, 0, 1), repeat=dim) if any(step)])
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)
