"""Evaluate the local fits and blend them (eqs. 2.2, 3.1 and 3.2)."""

from typing import NamedTuple

import numpy as np

from ..cover.search import Cover, Search, find_patches, neighbours_together, new_search
from ..local.fit import Fit
from ..local.quotient import basis_of
from ..numerics import bending, jets
from ..numerics.basis import LANES, add_polynomials, kernel_sums
from ..numerics.runtime import entry_point_in_place, in_chunks, inlined
from .weights import shepard

CHUNK = 2048


class Work(NamedTuple):
    """Scratch space for one thread."""

    y: np.ndarray  # a point in a patch's own coordinates
    bent: np.ndarray  # the Jacobian of its bend, and the point after that
    basis: np.ndarray  # φ, φ₁, φ₂ and r² at each node; the monomials
    jets: np.ndarray  # P or R, and Q
    omega: np.ndarray  # the jet of each weight
    search: Search


def scratch(fit: Fit, order: int, standard: bool = True) -> Work:
    dim = len(fit.nodes)
    terms = jets.length(dim, order)
    return Work(
        np.empty(dim),
        np.empty((dim + 1, dim)),
        np.zeros((5, max(fit.width + LANES, len(fit.table)))),
        np.zeros((2, terms)),
        np.empty((len(fit.patches) + 1, terms if standard else 1)),
        new_search(dim, len(fit.patches)),
    )


def blend(
    cover: Cover, fit: Fit, weights: int, x: np.ndarray, order: int, standard: bool, threads: int
) -> np.ndarray:
    """The jets at the points x, (M, d); NaN outside the cover."""
    out = np.empty((len(x), jets.length(x.shape[1], order)))

    sequence = neighbours_together(x, cover.heap.boxes[1])

    def work(start: int, stop: int) -> None:
        rows = sequence[start:stop]
        found = np.empty((len(rows), out.shape[1]))
        _blend(cover, fit, weights, x.take(rows, axis=0), scratch(fit, order, standard), found)
        out[rows] = found

    in_chunks(work, len(x), CHUNK, threads)
    return out


@entry_point_in_place
def _blend(
    cover: Cover, fit: Fit, weights: int, x: np.ndarray, work: Work, out: np.ndarray
) -> None:
    """S = Σ ω R. In the direct form the jet of ω stops after its value."""
    dim, terms, local = jets.dimension(work.y), jets.terms(work.jets[0]), work.jets[0]
    for i in range(len(x)):
        count, result = find_patches(cover, weights, x[i], work.search), out[i]
        jets.fill(result, 0.0 if count else np.nan)
        if not count:
            continue
        found = work.search.found[:count]
        shepard(cover, fit.patches, found, x[i], work.omega)
        # Summing differences from one patch's level keeps a large offset out of the derivatives.
        level = fit.patches[found[0]].shift
        for k in range(count):
            local_jet(fit, found[k], x[i], level, work)
            if work.omega.shape[1] > 1:
                jets.add_product(dim, work.omega[k], local, result)
            else:
                for t in range(terms):
                    result[t] += work.omega[k, 0] * local[t]
        result[0] += level


@inlined
def local_jet(fit: Fit, index: int, x: np.ndarray, level: float, work: Work) -> None:
    """Leave the jet of R - level in work.jets[0]; x and Q stay too, in the patch's coordinates."""
    patch, dim = fit.patches[index], jets.dimension(x)
    model = fit.models[patch.model]
    basis = basis_of(model, patch.c)
    first, start, n = patch.first, patch.start, patch.n
    bending.straighten(patch.bend, x, work.bent[dim])
    for a in range(dim):
        work.y[a] = jets.mapped(patch.map, a, work.bent[dim], patch.origin)
    alpha, beta, m = fit.coefficients[0][start:], fit.coefficients[1][start:], basis.n_monomials
    kernel_sums(basis, work.y, fit.nodes, first, alpha[:n], beta[:n], work.basis, work.jets)
    if m:
        add_polynomials(fit.table, work.y, alpha[n : n + m], beta[n : n + m], work.basis, work.jets)
    p, q = work.jets[0], work.jets[1]
    if model.rational:
        jets.divide(dim, p, q)
    else:
        jets.fill(q, 0.0)
        q[0] = 1.0
    jets.pull_back(dim, p, patch.spread, patch.map)
    if bending.is_bent(patch.bend):
        bending.pull_back(patch.bend, x, p, work.bent)
    p[0] += patch.shift - level
