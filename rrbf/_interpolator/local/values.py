"""Strip a patch's values of their units."""

import numpy as np

FILL = 1e6  # a value that is this many times farther from the median than all before it is a fill
SAME_VALUE = 1e-9  # as a share of the values' range
SAMPLE = 2048  # the most values from which the usual range is taken


def usual_range(values: np.ndarray) -> float:
    """The range of the middle 80% of the values, which neither a pole nor a fill value can set.

    Where those are all equal, it is the median distance of the others from them. The tails of a
    narrow peak are all but equal, so it is at least 1/FILL of the peak.
    """
    middle, size = _middle_and_range(values)
    if np.ptp(values) <= FILL * size:
        return size
    return max(size, np.abs(values[~are_fill_values(values)] - middle).max() / FILL)


def are_fill_values(values: np.ndarray) -> np.ndarray:
    """Whether each value is cut off from the usual ones by a gap of a factor FILL, as 1e38 is."""
    middle, size = _middle_and_range(values)
    distances = np.abs(values - middle)
    ordered = np.append(size, np.sort(distances[distances > size]))
    return distances >= ordered[1:][ordered[1:] / FILL > ordered[:-1]].min(initial=np.inf)


def has_long_tails(values: np.ndarray) -> bool:
    """Whether the √N values at either end span most of the range, as they do beside a pole."""
    k = min(int(len(values) ** 0.5), (len(values) - 1) // 2)
    low, high = np.partition(values, [k, -1 - k])[[k, -1 - k]]
    kept = values if np.ptp(values) / FILL <= high - low else values[~are_fill_values(values)]
    return bool(high - low < np.ptp(kept) / 2)


def _middle_and_range(values: np.ndarray) -> tuple[float, float]:
    some = np.sort(values[:: 1 + len(values) // SAMPLE])
    low, middle, high = some[[len(some) // 10, len(some) // 2, -1 - len(some) // 10]]
    others = values[values != low] if low == high else values[:0]
    return middle, float(np.median(np.abs(others - low)) if len(others) else high - low)


def measure(values: np.ndarray, centred: bool, patches: np.ndarray) -> None:
    """Record the median of each patch's values, and a spread that ignores the wildest tenth.

    Its row of `values` is padded with NaN. If a model cannot reproduce constants, the values are
    not `centred`.
    """
    n, ordered, row = patches["n"], np.sort(values), np.arange(len(values))
    patches["shift"] = centred * (ordered[row, (n - 1) // 2] / 2 + ordered[row, n // 2] / 2)
    sizes, kept = np.sort(np.abs(values - patches["shift"][:, None])), n - n // 10
    spread, largest = 1.5 * np.cumsum(sizes / kept[:, None], 1)[row, kept - 1], sizes[row, n - 1]
    patches["spread"] = np.where(spread > 1e-20 * largest, spread, largest)
    patches["tied"] = np.any(np.diff(ordered) <= SAME_VALUE * largest[:, None], axis=1)
