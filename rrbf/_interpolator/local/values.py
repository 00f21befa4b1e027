"""Strip a patch's values of their units."""

from typing import Any

import numpy as np

from ..numerics.runtime import compiled

FILL = 1e6  # a value that is this many times farther from the median than all before it is a fill
MIN_LEVEL = 4  # nodes with one value, which are then left out together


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


def _middle_and_range(values: np.ndarray) -> tuple[float, float]:
    some = np.sort(values[:: 1 + len(values) // 4096])
    low, middle, high = some[[len(some) // 10, len(some) // 2, -1 - len(some) // 10]]
    others = values[values != low] if low == high else values[:0]
    return middle, float(np.median(np.abs(others - low)) if len(others) else high - low)


@compiled
def unit_free(g: np.ndarray, centred: bool, patch: Any) -> float:
    """Take the median off the values g, and divide by a spread that ignores the wildest tenth.

    Returns the share of the values that repeat the commonest one.
    """
    n, ordered = len(g), _sorted(g)
    if centred:
        patch.shift = ordered[(n - 1) // 2] / 2 + ordered[n // 2] / 2
    run = longest = 1
    for j in range(1, n):
        run = run + 1 if ordered[j] - ordered[j - 1] <= 1e-9 * (ordered[-1] - ordered[0]) else 1
        longest = max(longest, run)
    for j in range(n):
        g[j] -= patch.shift
        ordered[j] = abs(g[j])
    ordered = _sorted(ordered)
    kept, spread = n - n // 10, 0.0
    for j in range(kept):
        spread += ordered[j] * (1.5 / kept)
    patch.spread = spread if spread > 1e-20 * ordered[-1] else ordered[-1]
    for j in range(n if patch.spread else 0):
        g[j] /= patch.spread
    return (longest - 1) / n


@compiled
def _sorted(values: np.ndarray) -> np.ndarray:
    """By counting the smaller values, which has no branches to mispredict."""
    ordered = np.full(len(values), -np.inf)
    for value in values:
        smaller = 0
        for j in range(len(values)):
            smaller += values[j] < value
        ordered[smaller] = value
    for j in range(1, len(values)):  # equal values fell on one place, and left gaps behind it
        ordered[j] = max(ordered[j - 1], ordered[j])
    return ordered


@compiled
def with_level_lines(lines: np.ndarray, g: np.ndarray) -> np.ndarray:
    """The `lines`, and then a row for each set of nodes with equal values.

    On a lattice such nodes predict each other, however wrong a fit is between their levels.
    """
    n, count = len(g), len(lines)
    rows, seen = np.zeros((count + n // MIN_LEVEL + 1, n)), np.zeros(n)
    for k in range(count):
        for j in range(n):
            rows[k, j] = lines[k, j]
    for i in range(n):
        row, size = rows[count], 0.0
        for j in range(0 if seen[i] else n):
            row[j] = (1 - seen[j]) * (abs(g[j] - g[i]) <= 1e-9)
            seen[j], size = seen[j] + row[j], size + row[j]
        count += MIN_LEVEL <= size < n
    return rows[:count]
