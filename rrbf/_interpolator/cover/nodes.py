"""The sites, and what is known of them as a whole. Each part is found when it is first needed."""

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, QhullError, cKDTree

from ..numerics.places import Places
from ..numerics.tuning import ROUNDING
from .search import Heap, heap_of

MARGIN = 0.1  # how far the domain reaches beyond the nodes, as a share of their extent
MOST_FACES = 256  # of a finely curved hull, only so many are kept
MOST_POINTS = 50_000  # for Qhull in 3-D, which Ctrl-C cannot stop, and which is slow on a sphere


class Nodes:
    def __init__(self, points: np.ndarray, also: np.ndarray | None = None) -> None:
        """The domain is to hold the points that are given as `also`, though they are no nodes."""
        self._also = points[:0] if also is None else also
        self.points = points
        self.dim = points.shape[1]
        coordinates = points.T.copy()
        self.low = coordinates.min(axis=1)
        self.high = coordinates.max(axis=1)

    @cached_property
    def domain(self) -> np.ndarray:
        """The low and the high corner of the box in which the fit is defined."""
        corners = np.vstack([self.low, self.high, self._also])
        low = corners.min(axis=0)
        high = corners.max(axis=0)
        extent = high - low
        spacing = (np.prod(extent) / len(self.points)) ** (1 / self.dim)
        margin = np.maximum(MARGIN * extent, 2 * spacing)
        # Uneven margins keep the centres off a lattice's lines of symmetry, where distances tie.
        uneven = 1 + MARGIN * np.sqrt([2, 3, 5][: self.dim])
        return np.array([low - margin, high + uneven * margin])

    @cached_property
    def faces(self) -> np.ndarray:
        """Of the convex hull, as rows (n, b) with n · x + b ≤ 0 at every node."""
        step = 1 + len(self.points) // MOST_POINTS if self.dim == 3 else 1
        try:
            faces = ConvexHull(self.points[::step]).equations
        except (QhullError, ValueError):  # the nodes are in 1-D, or too nearly flat
            unit = np.eye(self.dim)
            return np.vstack([np.c_[-unit, self.low], np.c_[unit, -self.high]])
        faces = faces[np.unique(faces.round(9), axis=0, return_index=True)[1]]
        faces = faces[:: 1 + len(faces) // MOST_FACES].copy()
        if step > 1:  # the sample's hull must grow to hold every node
            for face in faces:
                face[-1] = -np.max(self.points @ face[:-1])
        return faces

    def beyond_hull(self, places: Places) -> np.ndarray:
        """How far each centre lies outside the hull, in radii of its patch."""
        axes = places.axes
        beyond = np.full(len(axes), -np.inf)
        for face in self.faces:
            height = places.centers @ face[:-1] + face[-1]
            beyond = np.maximum(beyond, height / np.linalg.norm(axes @ face[:-1], axis=1))
        return beyond

    def in_hull(self, x: np.ndarray) -> np.ndarray:
        """Whether each of the points x, (M, d), lies in the hull or on it."""
        inside = np.ones(len(x), bool)
        for face in self.faces:
            inside &= x @ face[:-1] + face[-1] <= ROUNDING
        return inside

    @cached_property
    def heap(self) -> Heap:
        return heap_of(self.points, 0.0, 8)

    @cached_property
    def ordered(self) -> np.ndarray:
        """The points in the heap's order, in which neighbours stand together."""
        return self.points[self.heap.order]

    @cached_property
    def nearest(self) -> np.ndarray:
        """The number of each node's nearest neighbour."""
        return cKDTree(self.points).query(self.points, 2)[1][:, 1]

    @cached_property
    def gaps(self) -> np.ndarray:
        """The distance from each node to that neighbour."""
        return np.linalg.norm(self.points - self.points[self.nearest], axis=1)

    @cached_property
    def graded(self) -> np.ndarray:
        """Whether the gaps shrink twice in a row from each node on, as they do towards a wall."""
        finer = self.gaps[self.nearest] < (1 - 1e-3) * self.gaps
        return finer & finer[self.nearest]

    @property
    def graded_mesh(self) -> bool:
        return bool(self.graded.mean() > 1 / 2)
