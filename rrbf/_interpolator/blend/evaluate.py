"""Evaluate the local fits, and blend them with Shepard's weights (eqs. 2.2, 2.4, 3.1 and 3.2)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..cover.search import Cover, neighbours_together, pairs
from ..local.frame import Fit
from ..numerics import jets
from ..numerics.basis import LANES, Work, basis_jets, monomial_table
from ..numerics.linalg import assign, dot
from ..numerics.places import axis_map, balls, into_frame, is_bent, relative_r2, unbend
from ..numerics.runtime import entry_point_in_place, in_chunks, inlined

CHUNK = 2048  # points at a time; it bounds the memory, and changes no result


class Shares(NamedTuple):
    """An entry for each point and each patch that has a weight there."""

    point: np.ndarray  # those of one point stand together
    patch: np.ndarray
    weight: np.ndarray  # the jet of ω; in the direct form it stops after the value
    local: np.ndarray  # the jet of R


@dataclass
class Blend:
    fit: Fit
    cover: Cover
    nearest: bool = False  # whether the nearest patch gets all the weight

    def pairs(self, x: np.ndarray) -> np.ndarray:
        """The first two fields of `Shares`."""
        return pairs(self.cover, x, self.nearest)

    def jets(self, x: np.ndarray, order: int, standard: bool = False) -> np.ndarray:
        """Of S = Σ ω R at the points x, (M, d); NaN outside the cover."""
        out = np.empty((len(x), jets.LENGTHS[x.shape[1]][order]))
        sequence = neighbours_together(x, self.cover.heap.boxes[1])

        def work(start: int, stop: int) -> None:
            rows = sequence[start:stop]
            out[rows] = self.shares(x.take(rows, axis=0), order, standard)[1]

        in_chunks(work, len(x), CHUNK)
        return out

    def shares(self, x: np.ndarray, order: int, standard: bool) -> tuple[Shares, np.ndarray]:
        """The blend taken apart, and its sum."""
        point, patch = np.ascontiguousarray(self.pairs(x))
        local = local_jets(self.fit, patch, x.take(point, axis=0), order, shifted=False)
        weight = np.empty(local.shape if standard else (len(point), 1))
        found = Shares(point, patch, weight, local)
        total = np.full((len(x), local.shape[1]), np.nan)
        _blend(self.cover, self.fit.patches, x, found, total)
        return found, total


def local_jets(
    fit: Fit, patch: np.ndarray, x: np.ndarray, order: int, shifted: bool = True
) -> np.ndarray:
    """The jet of the fit of patch[j] at x[j], which need not lie in it."""
    dim = x.shape[1]
    width = fit.coefficients.shape[2] + LANES
    terms = jets.LENGTHS[dim][order]
    out = np.empty((len(x), terms))
    work = Work(
        y=np.zeros(dim),
        radial=np.zeros((4, width)),
        basis=np.zeros((terms, width)),
        jets=np.zeros((2, terms)),
        jacobian=np.zeros((dim, dim)),
    )
    patch = np.ascontiguousarray(patch)
    _local_jets(fit, monomial_table(dim), patch, np.ascontiguousarray(x), work, out)
    if shifted:
        out[:, 0] += fit.patches["shift"][patch]
    return out


def jets_in_patches(fit: Fit, x: np.ndarray, order: int) -> np.ndarray:
    """The jets of each patch's fit at a row of points of its own. x is (P, M, d)."""
    count, each, dim = x.shape
    out = np.empty((count, each, jets.LENGTHS[dim][order]))

    def work(start: int, stop: int) -> None:
        patch = np.arange(start, stop).repeat(each)
        found = local_jets(fit, patch, x[start:stop].reshape(-1, dim), order)
        out[start:stop] = found.reshape(out[start:stop].shape)

    in_chunks(work, count, 1 + 4 * CHUNK // max(each, 1))
    return out


def along_levels(fit: Fit, floor: float) -> np.ndarray:
    """Maps that shrink each fit's own coordinates along its level lines, at most to `floor`."""
    count, dim, width = fit.nodes.shape
    origins = np.zeros_like(fit.offsets)
    in_own_coordinates = fit._replace(places=balls(origins), offsets=origins)
    patch = np.arange(count).repeat(width)
    found = local_jets(in_own_coordinates, patch, fit.nodes.mT.reshape(-1, dim), 1, shifted=False)
    found = found.reshape(count, width, 1 + dim) / fit.patches["spread"][:, None, None]
    g = found[..., :1]
    slopes = np.nan_to_num(found[..., 1:] / (1 + g * g))  # of arctan g, which are finite at a pole
    slopes[fit.members < 0] = 0
    return axis_map(slopes.mT @ slopes, 1, floor)


@entry_point_in_place
def _local_jets(
    fit: Fit, table: np.ndarray, chosen: np.ndarray, x: np.ndarray, work: Work, out: np.ndarray
) -> None:
    """R = spread · P/Q (eq. 2.3)."""
    dim = jets.dimension(work.y)
    p = work.jets[0]
    q = work.jets[1]
    places = fit.places
    for i, k in enumerate(chosen):
        patch = fit.patches[k]
        model = fit.models[k]
        place = places.centers[k], places.bends[k], places.frames[k]
        into_frame(place, x[i], work.y)
        for a in range(dim):
            work.y[a] -= fit.offsets[k, a]
        basis_jets(model, patch, table, fit.nodes[k], work)
        for t in range(jets.terms(p)):
            row = work.basis[t][: model.n_monomials + patch.n]
            p[t] = dot(row, fit.coefficients[k, 0])
            q[t] = dot(row, fit.coefficients[k, 1])
        if model.rational:
            jets.divide(dim, p, q)
        bent = is_bent(places.bends[k])
        jets.pull_back(dim, p, patch.spread, places.frames[k], q if bent else out[i])
        if bent:
            unbend(place, x[i], q, work.jacobian, out[i])


@entry_point_in_place
def _blend(cover: Cover, table: np.ndarray, x: np.ndarray, found: Shares, out: np.ndarray) -> None:
    """Fill in ω = ψ/Σψ, add the shift in the patches' `table` to each R, and sum."""
    point, patch, weight, local = found
    dim = min(x.shape[1], 3)
    start = 0
    stop = 0
    while start < len(point):
        # Summing differences from one patch's level keeps a large offset out of the derivatives.
        i = point[start]
        level = table[patch[start]].shift
        total = out[point[start]]
        while stop < len(point) and point[stop] == i:
            _wendland(cover, patch[stop], table[patch[stop]].trust, x[i], weight[stop])
            for t in range(jets.terms(weight[stop])):
                total[t] = weight[stop, t] + (total[t] if stop > start else 0.0)
            stop += 1
        for k in range(start, stop):
            jets.divide(dim, weight[k], total)
        for k in range(start, stop):
            local[k, 0] += table[patch[k]].shift - level
            jets.multiply(dim, weight[k], local[k], k > start, total)
            local[k, 0] += level
        total[0] = total[0] + level
        start = stop


@inlined
def _wendland(cover: Cover, index: int, factor: float, x: np.ndarray, out: np.ndarray) -> None:
    """The jet of factor · ψ(r), where ψ(r) = (1 - r)⁶(35r² + 18r + 3) (eq. 4.3)."""
    dim = jets.dimension(x)
    M = cover.maps[index]
    center = cover.centers[index]
    r2 = relative_r2(cover, index, x)
    r = math.sqrt(r2)
    t = (1 - r2) / (1 + r)  # 1 - r, but positive wherever the patch was found
    t4 = factor * (t * t) ** 2
    out[0] = t4 * t * t * (35 * r2 + 18 * r + 3)
    # as φ₁ and φ₂ of a kernel
    psi1 = -56 * t4 * t * (5 * r + 1)
    psi2 = 1680 * t4
    for a in range(dim if len(out) > 1 else 0):
        out[1 + a] = 0.0  # half the gradient of r², for now
        for i in range(dim):
            out[1 + a] += M[i, a] * jets.mapped(M, i, x, center)
    for k in range(1 + dim, jets.terms(out)):
        a, b = divmod(k - 1 - dim, dim)
        out[k] = psi2 * out[1 + a] * out[1 + b] + psi1 * dot(M[:, a], M[:, b])
    assign(out[1 : 1 + dim], psi1, out[1:])
