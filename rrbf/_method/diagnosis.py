"""Say why the kernel that `rrbf.method.fit` was given does not suit the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import null_space

from .._misfit import explain_misfit


def fault(S: Any, system: Callable, local_fit: Callable) -> str | None:
    """The warning for the fit S, if one is due. `system` and `local_fit` are the method's own."""
    if not S.patches or "local" in S.settings:
        return None
    nodes = S.points[max(S.patches, key=lambda patch: len(patch.J)).J[:200]]
    zero, n = (0,) * nodes.shape[1], len(nodes)
    A = system(nodes, S.settings)[1]
    if S.settings["rational"] and not _is_positive(A, n):
        return (
            "the kernel is not positive definite, so the eigenproblem has no least roughness to "
            "find and the fit may be poor. A kernel such as r³ or -r⁵ needs that very sign, and "
            "polynomials: raise `degree`, or name it, as in 'phs3'"
        )
    if n > 1 and np.abs(np.triu(A[:n, :n], 1)).max() < 0.01 * A[0, 0]:
        return (
            "the kernel is too narrow for these points, and falls below a hundredth before it "
            "reaches the next node: lower `shape`"
        )

    def misses(chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = []
        for J in (S.patches[k].J for k in chosen):
            R, _ = local_fit(S.points[J], values[J], S.settings)
            found.append(np.abs(R(S.points[J], zero)[:, 0] - values[J]).max())
        return np.array(found)

    remedy = "raise `shape`, or lower `mu`" if "shape" in S.settings else "lower `mu`"
    too_flat = f"the kernel is too flat for these points: {remedy}"
    return explain_misfit(np.array([patch.miss for patch in S.patches]), S.values, misses, too_flat)


def _is_positive(A: np.ndarray, n: int) -> bool:
    """Whether vᵀ A v ≥ 0, to rounding, for the v that are orthogonal to any polynomials in A."""
    basis = null_space(A[n:, :n]) if len(A) > n else np.eye(n)
    spectrum = np.linalg.eigvalsh(basis.T @ A[:n, :n] @ basis)
    return spectrum.min(initial=0) >= -1e-9 * np.abs(A[:n, :n]).max() * n
