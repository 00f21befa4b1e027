"""The bookkeeping of `rrbf.method`: which points lie in which patches, and sums over them.

A loop over thousands of patches would spend its time in Python. So the method lists every pair of
a point and a patch that holds it, and evaluates each formula for all the pairs at once.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from .calculus import Nu, Profile, radial
from .checks import as_queries

_CHUNK = 15_000  # kernel values at a time: such arrays stay in the processor's cache


def members(points: np.ndarray, centers: np.ndarray, radii: np.ndarray) -> Iterator[np.ndarray]:
    """For each ball, the numbers of the points that lie strictly inside it."""
    tree = KDTree(points, balanced_tree=False)
    for start in range(0, len(radii), 4096):  # Python's lists of a whole large cover would be huge
        some = slice(start, start + 4096)
        for found in tree.query_ball_point(centers[some], radii[some] * (1 - 1e-12)):
            yield np.array(found, np.intp)


class Pairs:
    """Pair k is the query number `point[k]`, at `x[k]`, in the patch number `patch[k]`.

    The pairs of one patch stand together. With `nearest`, a query has only its nearest patch.
    """

    def __init__(self, x: ArrayLike, centers: np.ndarray, radii: np.ndarray, nearest: bool) -> None:
        x, self._shape = as_queries(x, centers.shape[1])
        near = np.flatnonzero((np.abs(x) < 1e150).all(axis=1))  # the tree takes no NaN
        tree = KDTree(x[near], balanced_tree=False)
        found = tree.query_ball_point(centers, radii * (1 - 1e-12), return_sorted=False)
        point = near[np.fromiter(chain.from_iterable(found), np.intp)]
        patch = np.repeat(np.arange(len(radii)), np.fromiter(map(len, found), np.intp))
        if nearest:
            r = np.linalg.norm(x[point] - centers[patch], axis=1) / radii[patch]
            order = np.lexsort((r.round(12), point))  # rounding must not settle a tie
            kept = np.sort(order[np.unique(point[order], return_index=True)[1]])
            point, patch = point[kept], patch[kept]
        self.point, self.patch, self.x = point, patch, x[point]
        self.center, self.radius = centers[patch], radii[patch]
        self._outside = np.bincount(point, minlength=len(x)) == 0

    def total(self, terms: np.ndarray) -> np.ndarray:
        """The sum of each query's terms, in the shape of the queries."""
        sums = np.bincount(self.point, terms, len(self._outside))
        return np.where(self._outside, np.nan, sums).reshape(self._shape)

    def by_patch(self, patches: Sequence[Any]) -> Iterator[tuple[Any, slice]]:
        """Each patch that holds a query, with its pairs."""
        used, starts, counts = np.unique(self.patch, return_index=True, return_counts=True)
        for k, start, count in zip(used, starts, counts, strict=True):
            yield patches[k], slice(start, start + count)

    def matrix(self, blocks: list[tuple[slice, np.ndarray, np.ndarray]], width: int) -> csr_array:
        """The sum of blocks (pairs, columns, entries). The row of a query outside holds a NaN."""
        outside = np.flatnonzero(self._outside)
        parts = [(np.full(len(outside), np.nan), outside, np.zeros_like(outside))]
        for mine, J, block in blocks:
            parts.append((block.ravel(), self.point[mine].repeat(len(J)), np.tile(J, len(block))))
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((entries, (rows, columns)), (len(self._outside), width))


class KernelSums:
    """P = Σ α φ and Q = Σ β φ of every patch. Patches are padded to one size with zeros."""

    def __init__(self, phi: Profile, points: np.ndarray, patches: Sequence[Any]) -> None:
        self.centers = np.reshape([patch.center for patch in patches], (-1, points.shape[1]))
        self.radii = np.array([patch.radius for patch in patches])
        self._phi, self._sizes = phi, np.array([len(patch.J) for patch in patches], np.intp)
        self._plain = any(patch.beta is None for patch in patches)
        width = self._sizes.max(initial=1)
        self._nodes = np.repeat(self.centers[..., None], width, axis=2)
        self._coefficients = np.zeros((len(patches), 2, width))
        for nodes, both, patch in zip(self._nodes, self._coefficients, patches, strict=True):
            n = len(patch.J)
            nodes[:, :n], both[0, :n] = points[patch.J].T, patch.alpha
            both[1, :n] = 0 if self._plain else patch.beta

    def __call__(self, patch: np.ndarray, x: np.ndarray, nu: Nu) -> np.ndarray:
        """The derivative `nu` of P, and then of Q, of the patch `patch[k]` at each `x[k]`."""
        sums, step = np.empty((len(x), 2)), 1 + _CHUNK // self._nodes.shape[2]
        for start in range(0, len(x), step):
            rows = slice(start, start + step)
            some, n = patch[rows], self._sizes[patch[rows]].max()
            nodes, length = self._nodes[some, :, :n].mT, self.radii[some, None]
            phi = radial(self._phi, x[rows, None], nodes, nu, length)
            sums[rows] = np.einsum("kcj,kj->kc", self._coefficients[some, :, :n], phi)
        sums[:, 1] += self._plain and not any(nu)  # a plain fit has Q = 1
        return sums.T
