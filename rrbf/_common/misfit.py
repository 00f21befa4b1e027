"""Say why a fit with a fixed kernel misses its own data."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .calculus import radial

TOLERANCE = 1e-3  # of the data's range: a larger miss earns a warning
RETRIED = 32  # the worst patches, on which a remedy is tried before it is advised


def explain_misfit(
    misses: np.ndarray,
    values: np.ndarray,
    refit: Callable[[np.ndarray, np.ndarray], np.ndarray],
    kernels_fault: str,
) -> str | None:
    """The warning, if one is due. `misses` has each patch's largest miss.

    ``refit(patches, values)`` gives the misses of some patches for other values. If values in
    other units are fitted well, the units are the cause. If not, it is the `kernels_fault`.
    """
    span = np.ptp(values) or np.abs(values[0]) or 1.0
    if not misses.max() > TOLERANCE * span:
        return None
    start = f"the fit misses its own data by up to {misses.max() / span:.1g} of their range"
    worst, middle = np.argsort(misses)[-RETRIED:], np.median(values)
    # Tiny values have no say in the denominator. If even they are missed, the kernel is the cause.
    if not refit(worst, 1e-9 * values / span).max() <= 1e-9 * TOLERANCE:
        return f"{start}, because {kernels_fault}"
    far_from_zero = abs(middle) > 1 + 3 * np.quantile(np.abs(values - middle), 0.9)
    for level in (float(f"{middle:.3g}"), 0.0) if far_from_zero else (0.0,):
        sizes = np.quantile(np.abs(values - level), [0.9, 1]).clip(1)
        for unit in np.unique([1, *10 ** np.log10(sizes).round()]):
            changed = (values - level) / unit
            if (level or unit > 1) and refit(worst, changed).max() <= TOLERANCE * span / unit:
                return f"{start}, because {_remedy(level, unit)}"
    return f"{start}, because {kernels_fault}"


def _remedy(level: float, unit: float) -> str:
    if level:
        return (
            f"the values lie far from zero, and the paper's eigenproblem depends on their level: "
            f"subtract {level:g} from them" + f" and divide by {unit:g}" * bool(unit > 1)
        )
    return (
        f"the values are large, and the eigenproblem 'tables' depends on their scale: divide them "
        f"by {unit:g}, or set `eigenproblem` to 'mean-square', which does not"
    )


def warn_of_faults(
    patches: Sequence[Any], points: np.ndarray, values: np.ndarray, phi: Callable, fit: Callable
) -> str | None:
    """For `rrbf.method`: `fit(center, radius, J, values)` makes one of the `patches` again.

    The warning is also returned, for a sweep's table.
    """
    if not patches:
        return None

    def refit(some: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.array([fit(*patches[k][:3], others).miss for k in some])

    largest = max(patches, key=lambda patch: len(patch.J))
    nodes = points[largest.J[:200]]
    A = radial(phi, nodes[:, None], nodes, (0,) * points.shape[1], largest.radius)
    spectrum = np.linalg.eigvalsh(A)
    if spectrum[0] < -1e-9 * abs(spectrum[-1]):
        fault: str | None = (
            "the kernel is not positive definite, so the eigenproblem has no least roughness to "
            "find and the fit may be poor: a kernel such as r³ needs a polynomial part, which "
            "rrbf.RRBFInterpolator adds"
        )
    elif len(A) > 1 and np.abs(np.triu(A, 1)).max() < 0.01 * A[0, 0]:
        fault = (
            "the kernel is too narrow for these points: it falls below a hundredth before it "
            "reaches the next node. Widen it by a lower `shape`, which is in units of 1/length"
        )
    else:
        too_flat = (
            "the kernel is too flat for these points: narrow it by its `shape`, or lower `mu`"
        )
        fault = explain_misfit(np.array([p.miss for p in patches]), values, refit, too_flat)
    if fault:
        warnings.warn(fault, stacklevel=3)
    return fault
