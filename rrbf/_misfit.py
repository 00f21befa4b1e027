"""Say why a fit with a fixed kernel misses its own data."""

from collections.abc import Callable

import numpy as np

TOLERANCE = 1e-3  # of the data's range: a larger miss earns a warning
RETRIED = 32  # the worst patches, which are fitted again to find the cause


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
    misses = np.nan_to_num(misses, nan=np.inf)
    if misses.max() <= TOLERANCE * span:
        return None
    start = f"the fit misses its own data by up to {misses.max() / span:.1g} of their range"
    tiny = 1e-9 * (values - np.median(values)) / span  # these have no say in the denominator
    if refit(np.argsort(misses)[-RETRIED:], tiny).max() <= 1e-9 * TOLERANCE:
        return (
            f"{start}, because this eigenproblem depends on the unit and the level of the values: "
            "set `eigenproblem` to 'unit-free'"
        )
    return f"{start}, because {kernels_fault}"
