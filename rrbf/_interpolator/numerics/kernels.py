"""The radial kernels, with their first two derivatives."""

import math
from typing import Any, NamedTuple

import numpy as np

from .runtime import compiled_in_place

MATERN, GAUSSIAN, POWER = range(3)


class Kernel(NamedTuple):
    """A function of s = c r. The POWER family is ±(offset + s²)^(order/2), for odd orders."""

    family: int
    order: int
    offset: float
    min_degree: int  # of the polynomial part that makes interpolation well posed; -1 for none
    smoothness: int  # continuous derivatives, counted up to the two that the engine offers
    shape: float  # the default c, times a patch's radius; 0 if the kernel has no shape


KERNELS = {
    "matern2": Kernel(MATERN, 2, 0.0, -1, 2, 1.0),
    "matern4": Kernel(MATERN, 4, 0.0, -1, 2, 1.0),
    "matern6": Kernel(MATERN, 6, 0.0, -1, 2, 1.0),  # eq. 4.1
    "gaussian": Kernel(GAUSSIAN, 0, 0.0, -1, 2, 2.0),
    "inverse_multiquadric": Kernel(POWER, -1, 1.0, -1, 2, 1.0),
    "multiquadric": Kernel(POWER, 1, 1.0, 0, 2, 1.0),
    "phs1": Kernel(POWER, 1, 0.0, 0, 0, 0.0),
    "phs3": Kernel(POWER, 3, 0.0, 1, 2, 0.0),
    "phs5": Kernel(POWER, 5, 0.0, 2, 2, 0.0),
    "phs7": Kernel(POWER, 7, 0.0, 3, 2, 0.0),
    "phs9": Kernel(POWER, 9, 0.0, 4, 2, 0.0),
}

# Each formula returns φ, φ₁ = φ'/s and φ₂ = φ₁'/s, so that ∇φ = φ₁ x and ∇²φ = φ₁ I + φ₂ x xᵀ.
Profile = tuple[float, float, float]
_TINY = 1e-60  # stands for s² = 0, where φ₂ may be infinite while φ₂ x xᵀ vanishes
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13))


@compiled_in_place
def _decay(s: float) -> float:
    """exp(-s) to rounding, as 2^k exp(t) with |t| < 0.35. Unlike math.exp, this vectorises."""
    k = np.floor(0.5 - s * (1 / math.log(2)))
    t = -s - k * math.log(2)
    c = _TAYLOR
    t2 = t * t
    t4 = t2 * t2
    series = (  # Estrin's scheme: short chains that run side by side
        (c[0] + c[1] * t + t2 * (c[2] + c[3] * t))
        + t4 * (c[4] + c[5] * t + t2 * (c[6] + c[7] * t))
        + t4 * t4 * (c[8] + c[9] * t + t2 * (c[10] + c[11] * t) + t4 * c[12])
    )
    exponent: Any = np.float64(k + (2.0**52 + 1023))  # its low bits are those of 2^k's exponent
    power = np.int64(exponent.view(np.int64) << 52).view(np.float64)
    return series * power if s < 700 else 0.0  # beyond that, k does not fit an exponent


@compiled_in_place
def matern(order: int, s2: float) -> Profile:
    s = math.sqrt(s2 + _TINY)
    e = _decay(s)
    if order == 2:
        return e * (1 + s), -e, e / s
    if order == 4:
        return e * (3 + 3 * s + s2), -e * (1 + s), e
    return e * (15 + 15 * s + 6 * s2 + s * s2), -e * (3 + 3 * s + s2), e * (1 + s)


@compiled_in_place
def _power(k: int, t: float) -> Profile:
    t = max(t, _TINY)
    # The base is ±t^(k/2 - 2), with the sign that makes the kernel conditionally positive definite.
    if k == 9:
        base = math.sqrt(t) * (-t * t)
    elif k == 7:
        base = math.sqrt(t) * t
    elif k == 5:
        base = -math.sqrt(t)
    else:
        if k == 3:
            factor = t * t
        elif k == 1:
            factor = -t
        else:
            factor = 1.0
        base = math.sqrt(t) * factor / (t * t * t)
    return base * t * t, k * base * t, k * (k - 2) * base


@compiled_in_place
def profile(kernel: Any, c: float, r2: np.ndarray, out: np.ndarray) -> None:
    """Write φ, φ₁ and φ₂, as functions of r, at the squared distances `r2` into out[:3]."""
    c2 = c * c
    order = kernel.order
    offset = kernel.offset
    phi = out[0]
    phi1 = out[1]
    phi2 = out[2]
    # One loop a family, because a branch inside the loop would stop it vectorising.
    if order == 9:  # the default's main kernel
        for j in range(len(r2)):
            phi[j], phi1[j], phi2[j] = _power(9, c2 * r2[j])
    elif order == 6:  # the paper's
        for j in range(len(r2)):
            phi[j], phi1[j], phi2[j] = matern(6, c2 * r2[j])
    elif kernel.family == POWER:
        for j in range(len(r2)):
            phi[j], phi1[j], phi2[j] = _power(order, offset + c2 * r2[j])
    elif kernel.family == MATERN:
        for j in range(len(r2)):
            phi[j], phi1[j], phi2[j] = matern(order, c2 * r2[j])
    else:
        for j in range(len(r2)):
            e = _decay(c2 * r2[j])
            phi[j] = e
            phi1[j] = -2 * e
            phi2[j] = 4 * e
    if c != 1:
        for j in range(len(r2)):
            phi1[j] *= c2
            phi2[j] *= c2 * c2
