"""Tell a true pole from a spurious one, and penalise overshoot. See docs/algorithm.md."""

import math

import numpy as np

from ..numerics.runtime import compiled
from .quotient import Quotient
from .system import Data

# Q is clear of zero if min Q / max Q > max(MIN_Q, MIN_Q_PER_ERROR × error).
MIN_Q, MIN_Q_PER_ERROR = 1e-4, 0.3
MIN_SEPARATION = 0.003  # of min / max of √(P² + Q²), at a true pole
MAX_ERROR = 0.05  # of a fit that is believed about a pole
PLATEAU = 1 / 3  # the share of equal values above which no pole is believed
OVERSHOOT_PENALTY = 3.0  # on a poor fit, for each range of its data by which it leaves that range


@compiled
def judge(data: Data, fit: Quotient, score: float, loo: float, no_pole: bool) -> tuple[float, bool]:
    """The factor on a fit's score, which is infinite if it is refused, and whether Q vanishes.

    At a spurious pole P vanishes close to where Q does, so √(P² + Q²) dips.
    """
    low = pair_low = np.inf
    high = pair_high = beyond = 0.0
    g, least, most = data.values, data.values.min(), data.values.max()
    for i in range(-len(g), len(data.weights)):
        P, Q = (g[i] * fit.q[i], fit.q[i]) if i < 0 else (fit.top[i], fit.below[i])
        low, high = min(low, Q), max(high, Q)
        pair_low, pair_high = min(pair_low, P * P + Q * Q), max(pair_high, P * P + Q * Q)
        if i >= 0:
            beyond = max(beyond, data.frame.fading[i] * max(least - P / Q, P / Q - most))
    score /= max(1.0, min(data.large, (most - least) / 3))  # a linear g spans 3
    beyond, error = beyond / (most - least) if most > least else 0.0, max(score, loo)
    if low == high or low > max(MIN_Q, MIN_Q_PER_ERROR * error) * high:
        return 1 + OVERSHOOT_PENALTY * min(1.0, error / MAX_ERROR) * beyond, False
    separation, plateau = math.sqrt(pair_low / pair_high), data.tied >= PLATEAU
    believed = separation > MIN_SEPARATION and max(score / separation, loo) < MAX_ERROR
    return 1 / separation if believed and not (plateau or no_pole) else np.inf, low <= 0
