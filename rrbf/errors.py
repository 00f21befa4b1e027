"""Error norms and observed orders of convergence."""

import numpy as np
from numpy.typing import ArrayLike

from ._arguments.checks import one_of
from ._threads import serial_blas


def relative_error(approximate: ArrayLike, exact: ArrayLike, norm: str = "l2") -> float:
    """‖approximate - exact‖/‖exact‖; NaN if an entry is not finite.

    The norm is "l2" (of all the entries, as the paper's text says), "spectral" (of a 2-D array,
    as in the paper's tables) or "max".

    >>> relative_error([3.0, 4.5], [3.0, 4.0])
    0.1
    """
    one_of("norm", norm, ("l2", "spectral", "max"))
    approximate, exact = np.asarray(approximate), np.asarray(exact)
    if approximate.shape != exact.shape:
        raise ValueError(f"the shapes {approximate.shape} and {exact.shape} must be equal")
    error = approximate - exact
    if norm != "spectral":
        error, exact = error.ravel(), exact.ravel()
    elif error.ndim != 2:
        raise ValueError(f"the spectral norm needs 2-D arrays; got shape {error.shape}")
    if not np.isfinite(error).all():
        return np.nan
    order = np.inf if norm == "max" else 2
    with serial_blas():  # on a busy machine, threads make a small SVD fifty times slower
        return float(np.linalg.norm(error, order) / np.linalg.norm(exact, order))


def observed_orders(spacings: ArrayLike, errors: ArrayLike) -> np.ndarray:
    """The p of error ∝ spacingᵖ between each entry and the one before; NaN for the first.

    >>> observed_orders([0.1, 0.05], [8e-3, 1e-3]).round(2)
    array([nan,  3.])
    """
    return np.append(np.nan, np.diff(np.log(errors)) / np.diff(np.log(spacings)))
