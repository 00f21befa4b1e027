"""Strip a patch's values of their units."""

from typing import Any

import numpy as np

from ..numerics.runtime import compiled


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
