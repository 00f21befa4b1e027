"""Other stencils and metrics for the patches whose first fit is poor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .cover.rings import rings
from .cover.search import balls
from .cover.stencils import DENSE, SPARSE, Stencils, from_rows, spans, thinned, with_outer_nodes
from .layout import Layout
from .local.fit import Fit
from .numerics import bending

SQUEEZE = 0.35  # the most that the directions along which the values hardly vary are shrunk
LARGER = 1.6  # the size of a stencil that follows a front, over that of a round one


class Rivals(NamedTuple):
    layout: Layout
    size: int  # of a stencil
    threads: int

    def whitened_again(self, patch: np.ndarray) -> Stencils:
        metrics = self._whitened(patch, self.layout.held.members[patch])
        return self._reselected(patch, metrics, 1, SPARSE)

    def in_rings(self, patch: np.ndarray) -> Stencils:
        points, size = self.layout.nodes.points, self.size
        rows = rings(points, self.layout.held, patch, 3 * size // 5, 3 * size // 2)
        return from_rows(patch, self._whitened(patch, rows), rows)

    def wider(self, patch: np.ndarray) -> Stencils:
        return self._reselected(patch, self.layout.frames[patch], LARGER, SPARSE)

    def along_front(self, patch: np.ndarray, fit: Fit, jets_at: Callable) -> Stencils:
        present = fit.patches["map"][patch, : len(fit.nodes), : len(fit.nodes)]
        return self._reselected(patch, self.squeezed(patch, present, fit, jets_at), LARGER, DENSE)

    def round_if_likelier(self, patch: np.ndarray, fit: Fit, values: np.ndarray) -> Stencils:
        """The present stencils in the round metric, of the patches whose values favour it."""
        found, dim = fit.patches[patch], len(fit.nodes)
        likelier = np.zeros(len(patch), bool)
        for n in np.unique(found["n"]):
            alike = np.flatnonzero(found["n"] == n)
            for some in np.array_split(alike, 1 + len(alike) * n**2 // 10**6):  # bounds the memory
                members = fit.members[found["first"][some, None] + np.arange(n)]
                x, g = self.layout.nodes.points[members], values[members]
                x -= x[:, :1].copy()
                present = _deviance(x @ found["map"][some, :dim, :dim].mT, g)
                likelier[some] = _deviance(x, g) < present
        first, sizes = found["first"][likelier], found["n"][likelier]
        metrics = balls(np.ones(len(sizes)), dim)
        return Stencils(patch[likelier], metrics, sizes, fit.members[spans(first, sizes)])

    def squeezed(
        self, patch: np.ndarray, metrics: np.ndarray, fit: Fit, jets_at: Callable
    ) -> np.ndarray:
        """The metrics, with the directions along the blend's level lines shrunk."""
        layout, found, dim = self.layout, fit.patches[patch], len(fit.nodes)
        members = fit.members[spans(found["first"], found["n"])]
        owner = np.repeat(np.arange(len(patch)), found["n"])
        jets, spread, each = jets_at(members, 1), found["spread"][owner], patch[owner]
        offsets, slopes = layout.nodes.points[members] - layout.cover.centers[each], jets[:, 1:]
        bent = np.flatnonzero(bending.are_bent(layout.bends[patch])[owner])
        _, normals, curves = bending.parts(layout.bends[each[bent]], dim)
        tilts = np.einsum("jab,jb->ja", curves, offsets[bent])
        slopes[bent] -= 2 * np.sum(slopes[bent] * normals, axis=1, keepdims=True) * tilts
        offsets[bent] += np.sum(offsets[bent] * tilts, axis=1, keepdims=True) * normals
        r2 = np.sum(np.einsum("jab,jb->ja", layout.frames[each], offsets) ** 2, axis=1)
        # The slopes of arctan g stay finite at a pole. Those near the centre count most.
        g = (jets[:, 0] - found["shift"][owner]) / spread
        slopes /= (spread * (1 + g * g) * (1 + r2))[:, None]
        slopes = np.nan_to_num(np.einsum("ja,jab->jb", slopes, np.linalg.inv(metrics)[owner]))
        tensors = np.add.reduceat(
            slopes[:, :, None] * slopes[:, None], np.cumsum(found["n"]) - found["n"]
        )
        return axis_map(tensors, 1, SQUEEZE) @ metrics

    def _reselected(
        self, patch: np.ndarray, metrics: np.ndarray, larger: float, gap: float
    ) -> Stencils:
        """Stencils whose outer nodes are the nearest in other metrics."""
        nodes, cover, held, _, bends, frames, _ = self.layout
        # Scaled so that the unit ball, in which no node is skipped, lies inside the patch.
        reach = np.linalg.norm(frames[patch] @ np.linalg.inv(metrics), axis=(1, 2))
        maps, size = metrics * reach[:, None, None], int(larger * self.size)
        outer = thinned(nodes, cover.centers[patch], maps, size, gap, self.threads, bends[patch])
        return from_rows(patch, metrics, with_outer_nodes(held, patch, outer, size))

    def _whitened(self, patch: np.ndarray, members: np.ndarray) -> np.ndarray:
        """The metrics in which the patches' nodes spread equally far in every direction."""
        layout, maps = self.layout, self.layout.frames[patch]
        x = bending.straightened(layout.bends[patch], layout.nodes.points[members])
        z = (x - layout.cover.centers[patch, None]) @ maps.mT * (members >= 0)[..., None]
        return axis_map(z.mT @ z, -1, 1e-3) @ maps


def _deviance(x: np.ndarray, g: np.ndarray) -> np.ndarray:
    """-2 log of the likelihood of each row of g at the points x, as a Brownian surface.

    The variance of such a surface's differences grows in proportion to the distance. Unlike
    leave-one-out errors, the likelihood sees the differences between tracks as well as along them.
    """
    r = np.sqrt(sum((axis[:, None] - axis[..., None]) ** 2 for axis in np.moveaxis(x, 2, 0)))
    covariance, steps = r[:, :1, 1:] + r[:, 1:, :1] - r[:, 1:, 1:], g[:, 1:] - g[:, :1]
    covariance += 1e-12 * r.max(axis=(1, 2), keepdims=True) * np.eye(steps.shape[1])
    lower = np.linalg.cholesky(covariance)
    steps /= np.abs(steps).max(axis=1, keepdims=True) + 1e-300
    size = np.linalg.norm(np.linalg.solve(lower, steps[..., None]), axis=(1, 2)) + 1e-300
    return 2 * np.log(np.diagonal(lower, axis1=1, axis2=2) * size[:, None]).sum(axis=1)


def axis_map(tensors: np.ndarray, power: int, floor: float) -> np.ndarray:
    """Maps that scale each principal axis by a power of its relative length, at least `floor`."""
    squares, axes = np.linalg.eigh(tensors)
    lengths = np.sqrt(np.maximum(squares / (squares[:, -1:] + 1e-300), floor**2))
    return (axes * lengths[:, None] ** power).transpose(0, 2, 1)
