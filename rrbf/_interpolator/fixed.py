"""Fits with one kernel that the caller has chosen. They take part in none of the later rounds."""

from typing import NamedTuple

import numpy as np

from .._common.misfit import explain_misfit
from .cover.neighbours import Nodes
from .cover.search import Cover, balls
from .cover.stencils import SPARSE, Stencils, from_rows, spans, thinned
from .local.fit import Fit, fit_patches, picked
from .local.models import PER_DOMAIN
from .numerics.kernels import KERNELS
from .refits import axis_map
from .settings import Settings

MAX_GROWTH = 100.0  # a stencil whose fit magnifies errors by more hardly determines that fit
WIDEST = 400  # nodes: if so many do not determine a polynomial, the whole set hardly does


class Refit(NamedTuple):
    """Fits some of a cover's patches again."""

    nodes: np.ndarray
    cover: Cover
    settings: Settings
    threads: int

    def with_polynomials_determined(self, fit: Fit, values: np.ndarray) -> Fit:
        """Add nodes from farther out to each stencil on which a polynomial of the model vanishes.

        That is so on a few lines of a lattice, as in the corners of a Chebyshev grid. Unless the
        caller chose the patches, a stencil on which one nearly vanishes is widened too.
        """
        size, count, nodes = 2 * len(fit.table), len(fit.patches), None
        limit = MAX_GROWTH if self.settings.balls is None and len(fit.table) > 1 else 1e300
        while len(patch := np.flatnonzero(_growth(fit) > limit)) and 0 < size <= WIDEST:
            nodes, found = nodes or Nodes(self.nodes), fit.patches[patch]
            where = self.cover.centers[patch], self.cover.maps[patch]
            outer = thinned(nodes, *where, size + found["n"].max(), SPARSE, self.threads)
            inner = np.full((len(patch), found["n"].max()), -1)
            inner[np.arange(inner.shape[1]) < found["n"][:, None]] = self._members(fit, patch)
            rows = np.sort(np.hstack([inner, np.where(outer.twin, -1, outer.members)]), axis=1)
            rows[np.diff(rows, axis=1, prepend=-1) == 0] = -1
            new = self._fitted(from_rows(patch, self._whitening(rows), rows), fit, values)
            chosen, mended = (
                np.arange(count),
                np.flatnonzero(2 * _growth(new) < _growth(fit)[patch]),
            )
            chosen[patch[mended]] = count + mended
            fit, size = picked([fit, new], chosen), 2 * size
        return fit

    def misfit(self, fit: Fit, values: np.ndarray) -> str | None:
        """The warning for a fit that does not interpolate."""

        def misses(patch: np.ndarray, others: np.ndarray) -> np.ndarray:
            dim = len(fit.nodes)
            sizes, members = fit.patches["n"][patch], self._members(fit, patch)
            stencils = Stencils(patch, fit.patches["map"][patch, :dim, :dim], sizes, members)
            return self._fitted(stencils, fit, others).patches["miss"]

        name = self.settings.models[0].kernel
        fault = "is nearly singular on these points: lower `degree`"
        if KERNELS[name].shape:
            fault = "is too flat for these points: raise `shape`, lower `mu`"
        fault = f"the kernel {name!r} {fault}, or use kernel='auto'"
        return explain_misfit(fit.patches["miss"], values, misses, fault)

    def _members(self, fit: Fit, patch: np.ndarray) -> np.ndarray:
        return fit.members[spans(fit.patches["first"][patch], fit.patches["n"][patch])]

    def _whitening(self, rows: np.ndarray) -> np.ndarray:
        """The metric in which each row's nodes spread alike in all directions."""
        if self.settings.models[0].c_unit == PER_DOMAIN:  # the caller's shape is for balls
            return balls(np.ones(len(rows)), self.nodes.shape[1])
        x, real = self.nodes[rows], (rows >= 0)[..., None]
        x = (x - x.mean(axis=1, keepdims=True, where=real)) * real
        return axis_map(x.mT @ x, -1, 1e-6)

    def _fitted(self, stencils: Stencils, fit: Fit, values: np.ndarray) -> Fit:
        walls = np.zeros((len(fit.patches), 1, len(fit.nodes) + 1))
        data = self.nodes, values[None], self.cover, walls, stencils
        how = self.settings.models, self.settings.eigenproblem, self.threads
        return fit_patches(*data, *how, bends=np.ascontiguousarray(fit.patches["bend"]))[0]


def _growth(fit: Fit) -> np.ndarray:
    return np.where(fit.patches["model"] < 0, np.inf, fit.patches["growth"])
