"""Fits with one kernel that the caller has chosen. They take part in none of the later rounds."""

import numpy as np

from ..._misfit import explain_misfit
from ..cover.neighbours import SPARSE
from ..cover.patches import nearest_in
from ..local.fit import Stencils, set_trust
from ..local.frame import Fit
from ..numerics.kernels import KERNELS
from ..numerics.tables import packed, put, take
from .layout import Layout
from .offers import whitening

MAX_GROWTH = 100.0  # a stencil whose fit magnifies errors by more hardly determines that fit
WIDEST = 700  # further nodes: if so many do not determine a polynomial, the whole set hardly does
WIDENING_GAIN = 1.25  # a wider stencil is kept if it lowers the growth by this factor


def completed(layout: Layout, fit: Fit, values: np.ndarray) -> Fit:
    """Add nodes from farther out to each stencil on which a polynomial of the model vanishes.

    That is so on a few lines of a lattice, as in the corners of a Chebyshev grid. Unless the
    caller chose the patches, a stencil on which one nearly vanishes is widened too.
    """
    monomials = fit.models["n_monomials"][0]
    widen_poor_ones = layout.settings.balls is None and monomials > 1
    further = 2 * monomials
    while 0 < further <= WIDEST:
        growth = _growth(fit)
        patch = np.flatnonzero(growth > MAX_GROWTH if widen_poor_ones else np.isinf(growth))
        if not len(patch):
            break
        members = packed(fit.members[patch])
        patches = take(layout.patches, patch)._replace(inner=members, twins=members[:, :0])
        size = further + members.shape[1]
        wider = nearest_in(layout.nodes, patches, patches.places, size, SPARSE)
        (new,) = layout.contest(values[None], whitening(layout, patches.places, wider))
        mended = WIDENING_GAIN * _growth(new) < growth[patch]
        fit = put(fit, patch[mended], take(new, mended))
        further *= 2
    if len(layout.settings.models) > 1:
        return set_trust(fit, values)
    fit.patches["trust"] = 1  # the weights must not depend on the values
    return fit


def _growth(fit: Fit) -> np.ndarray:
    """By how much each patch magnifies errors in its values; infinite if it has no fit."""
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
