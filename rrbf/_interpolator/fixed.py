"""Fits with one kernel that the caller has chosen. They take part in none of the later rounds."""

import numpy as np

from .._misfit import explain_misfit
from .cover.neighbours import SPARSE
from .cover.patches import nearest_in
from .layout import Layout
from .local.fit import Stencils, set_trust
from .local.frame import Fit
from .numerics.kernels import KERNELS
from .numerics.tables import packed, put, take
from .refits import whitening

MAX_GROWTH = 100.0  # a stencil whose fit magnifies errors by more hardly determines that fit
WIDEST = 700  # further nodes: if so many do not determine a polynomial, the whole set hardly does
WIDENING_GAIN = 1.25  # a wider stencil is kept if it lowers the growth by this factor


def completed(layout: Layout, fit: Fit, values: np.ndarray) -> Fit:
    """Add nodes from farther out to each stencil on which a polynomial of the model vanishes.

    That is so on a few lines of a lattice, as in the corners of a Chebyshev grid. Unless the
    caller chose the patches, a stencil on which one nearly vanishes is widened too.
    """
    size = 2 * fit.models["n_monomials"][0]
    limit = MAX_GROWTH if layout.settings.balls is None and size > 2 else 1e300
    while len(patch := np.flatnonzero(_growth(fit) > limit)) and 0 < size <= WIDEST:
        patches = take(layout.patches, patch)._replace(inner=packed(fit.members[patch]))
        patches = patches._replace(twins=patches.twins[:, :0])
        wider = size + patches.inner.shape[1]
        rows = nearest_in(layout.nodes, patches, patches.places, wider, SPARSE)
        (new,) = layout.contest(values[None], whitening(layout, patches.places, rows))
        mended = WIDENING_GAIN * _growth(new) < _growth(fit)[patch]
        fit, size = put(fit, patch[mended], take(new, mended)), 2 * size
    fit.patches["trust"] = 1
    return set_trust(fit, values) if len(layout.settings.models) > 1 else fit


def _growth(fit: Fit) -> np.ndarray:
    return np.where(fit.patches["model"] < 0, np.inf, fit.patches["growth"])


def misfit(layout: Layout, fit: Fit, values: np.ndarray) -> str | None:
    """The warning for a fit that does not interpolate."""

    def misses(patch: np.ndarray, others: np.ndarray) -> np.ndarray:
        stencils = take(Stencils(fit.places, fit.members), patch)
        return layout.contest(others[None], stencils)[0].patches["miss"]

    name = layout.settings.models[0].kernel
    fault = "is nearly singular on these points: lower `degree`"
    if KERNELS[name].shape:
        fault = "is too flat for these points: raise `shape`, lower `mu`"
    fault = f"the kernel {name!r} {fault}, or use kernel='auto'"
    return explain_misfit(fit.patches["miss"], values, misses, fault)
