"""Numbers that are no values: codes for "missing", and samples that fell on a pole."""

import numpy as np

HUGE_CODE = 1e20  # any number of this size or more may be a code, as 1e30 and 9.97e36 are
HUGE_FACTOR = 1e3  # if it is so many times as large as every other value
MOST_HUGE_CODES = 2  # more such numbers that differ are values in a tiny unit
ON_A_POLE = 1e10  # a value of this size or more may be 1/0 after rounding,
POLE_FACTOR = 1e9  # if it is so many times as large as every other value
MOST_ON_POLES = 0.2  # of the values

# ±999, ±9999 and so on, also with nines after the point, and the null of well logs.
_NINES = [
    float("9" * digits + tail) for digits in range(3, 10) for tail in ("", ".9", ".99", ".999")
]
_SINGLE = [
    float(x) for x in np.array(_NINES, np.float32) if x % 1
]  # as single precision stores them
_DECIMAL = [*_NINES, *_SINGLE, 999.25]
# The ends of 16-bit and 32-bit integers. They must stand farther apart from the other values,
# since each power of two is farther from all the smaller ones than their range.
_BINARY = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31]
BINARY_DISTANCE = 4.0


def are_codes(values: np.ndarray) -> np.ndarray:
    """Whether each value is such a code, and farther from all the others than their whole range.

    >>> are_codes(np.array([12.5, -9999, 14.0])), are_codes(np.array([-1003.0, -999, -980]))
    (array([False,  True, False]), array([False, False, False]))
    """
    sizes = np.abs(values)
    finite = np.isfinite(values)
    huge = finite & (sizes >= HUGE_CODE)
    if len(np.unique(sizes[huge])) > MOST_HUGE_CODES:
        huge[:] = False
    binary = np.isin(sizes, _BINARY)
    listed = binary | np.isin(sizes, _DECIMAL)
    if not (huge.any() or listed.any()):
        return listed
    others = values[finite & ~huge & ~listed]
    if len(others) < 2 or others.min() == others.max():  # it may be a step between two levels
        return np.zeros(len(values), bool)
    distance = np.abs(values - values.clip(others.min(), others.max()))
    huge &= sizes / HUGE_FACTOR > np.abs(others).max()
    far = distance > np.where(binary, BINARY_DISTANCE, 1) * np.ptp(others)
    return huge | (listed & far)


def are_on_poles(values: np.ndarray) -> np.ndarray:
    """Whether each value is infinite but for rounding, as tan(π/2) is."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    none = np.zeros(len(values), bool)
    if sizes.max(initial=0) < ON_A_POLE:
        return none
    ordered = np.sort(sizes)[-int(MOST_ON_POLES * len(sizes)) - 1 :]
    jumps = np.flatnonzero((ordered[1:] >= ON_A_POLE) & (ordered[1:] / POLE_FACTOR > ordered[:-1]))
    if not len(jumps):
        return none
    # Beside a pole the other values are moderate. The tails of a narrow peak fall on and on.
    below = ordered[jumps[0]]
    if not 0 < below < min(POLE_FACTOR * np.median(sizes), HUGE_CODE):
        return none
    return sizes > below
