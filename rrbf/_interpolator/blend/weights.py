"""Shepard's weights, made from Wendland's C4 function (eqs. 2.4 and 4.3)."""

import math

import numpy as np

from ..cover.search import Cover, relative_r2
from ..numerics import jets
from ..numerics.runtime import inlined


@inlined
def shepard(
    cover: Cover, patches: np.ndarray, found: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """Write the jet of ω = ψ/Σψ for each of the patches `found` into a row of `out`."""
    total = out[len(found)]
    jets.fill(total, 0.0)
    for k in range(len(found)):
        _wendland(cover, found[k], patches[found[k]].trust, x, out[k])
        for t in range(jets.terms(total)):
            total[t] += out[k, t]
    for k in range(len(found)):
        jets.divide(jets.dimension(x), out[k], total)


@inlined
def _wendland(cover: Cover, index: int, factor: float, x: np.ndarray, out: np.ndarray) -> None:
    """The jet of factor · ψ(r), where ψ(r) = (1 - r)⁶(35r² + 18r + 3)."""
    dim, matrix, center = jets.dimension(x), cover.maps[index], cover.centers[index]
    r2 = relative_r2(cover, index, x)
    r = math.sqrt(r2)
    t = (1 - r2) / (1 + r)  # 1 - r, but positive wherever the patch was found
    t4 = factor * (t * t) ** 2
    out[0] = t4 * t * t * (35 * r2 + 18 * r + 3)
    if len(out) == 1:
        return
    psi1, psi2 = -56 * t4 * t * (5 * r + 1), 1680 * t4  # as φ₁ and φ₂ of a kernel
    for a in range(dim):
        za = jets.mapped(matrix, a, x, center)
        out[1 + a] = psi1 * za
        for b in range(dim if len(out) > 1 + dim else 0):
            outer = za * jets.mapped(matrix, b, x, center)
            out[jets.second(dim, a, b)] = psi2 * outer + (psi1 if a == b else 0.0)
    jets.pull_back(dim, out, 1.0, matrix)
