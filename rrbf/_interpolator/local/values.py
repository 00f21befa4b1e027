"""Strip a patch's values of their units."""

import numpy as np

SAMPLE = 2048  # the most values from which the usual range is taken
LEAST_RANGE = 1e-6  # of the largest distance from the median
SPREAD = 1.5  # times the mean distance from the median, so that a linear g spans about ±1.5
PLATEAU = 1e-20  # of the largest distance: below this mean, nine tenths of the values are equal
LARGEST = 1e100  # a `large_value` whose square does not overflow


def usual_range(values: np.ndarray) -> float:
    """The range of the middle 80% of the values, which no pole can set.

    Where those are all equal, it is the median distance of the others from them. The tails of a
    narrow peak are all but equal, so it is at least LEAST_RANGE of the peak.
    """
    some = np.sort(values[:: 1 + len(values) // SAMPLE])
    tenth = len(some) // 10
    low = some[tenth]
    size = some[-1 - tenth] - low
    if not size and np.any(values != low):
        size = np.median(np.abs(values[values != low] - low))
    middle = some[len(some) // 2]
    return float(max(size, LEAST_RANGE * np.abs(values - middle).max()))


def large_value(values: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """For each patch, half the usual range in units of its spread, but at least 1.

    Where |g| is larger, as beside a pole, an error counts in relation to the value.
    """
    half = usual_range(values) / 2
    if not half:
        return np.ones(len(spreads))
    with np.errstate(divide="ignore", over="ignore"):  # on a plateau the spread is 0
        return np.clip(half / spreads, 1, LARGEST)


def measure(values: np.ndarray, centred: bool, patches: np.ndarray) -> None:
    """Record the median of each patch's values, and a spread that ignores the wildest tenth.

    Its row of `values` is padded with NaN. If a model cannot reproduce constants, the values are
    not `centred`.
    """
    n = patches["n"]
    row = np.arange(len(values))
    if centred:
        ordered = np.sort(values)  # the padding comes last
        patches["shift"] = ordered[row, (n - 1) // 2] / 2 + ordered[row, n // 2] / 2
    sizes = np.sort(np.abs(values - patches["shift"][:, None]))
    kept = n - n // 10
    spread = SPREAD * np.cumsum(sizes / kept[:, None], axis=1)[row, kept - 1]
    largest = sizes[row, n - 1]
    patches["spread"] = np.where(spread > PLATEAU * largest, spread, largest)
