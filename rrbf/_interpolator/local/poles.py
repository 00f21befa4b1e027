"""Tell a true pole from a spurious one, and penalise overshoot. See docs/algorithm.md."""

import math
from typing import Any

import numpy as np

from ..numerics.runtime import compiled
from .estimate import UNTESTED, Errors
from .quotient import Quotient
from .system import Data

MIN_Q_PER_ERROR = 0.3  # Q is clear of zero if min Q / max Q > MIN_Q_PER_ERROR × error
MAX_ERROR = 0.05  # of a fit that is believed about a pole
OVERSHOOT = 0.5  # a spike leaves its values' range by this share of that range and of the usual one
MIN_SEPARATION = 0.15  # below this, P and Q nearly vanish together


@compiled
def judge(model: Any, data: Data, fit: Quotient, errors: Errors, explained: bool) -> tuple:
    """The factor on a fit's score, which is infinite if it is refused, and whether Q vanishes.

    At a spurious pole P vanishes close to where Q does, so √(P² + Q²) dips. None is believed if
    a fit without one has `explained` the values. A spike with such a dip counts as a pole.
    """
    low = low_in_hull = pair_low = np.inf
    high = pair_high = 0.0
    g, patch, R = data.values, data.patch, np.empty(len(data.weights) + len(data.values))
    for i in range(-len(g), len(data.weights)):  # the nodes, and then the probes
        P, Q = (g[i] * fit.q[i], fit.q[i]) if i < 0 else (fit.top[i], fit.below[i])
        low, high, R[i] = min(low, Q), max(high, Q), P / Q
        pair_low, pair_high = min(pair_low, P * P + Q * Q), max(pair_high, P * P + Q * Q)
        if i < 0 or data.frame.fading[i] > 1 / 2:
            low_in_hull = min(low_in_hull, Q)
    span, beyond = g.max() - g.min(), overshoot(g, R, data.frame.fading)
    score = errors.score / max(1.0, min(patch.large, span / 3))  # a linear g spans 3
    error, loo = max(score, errors.relative), errors.relative
    clear, separation = MIN_Q_PER_ERROR * error * high, math.sqrt(pair_low / pair_high)
    # A quartic passes through any step on five lines of a lattice, and swings out beside it.
    untested = data.frame.monomials < model.tested_by and data.table[model.n_monomials].degree > 3
    suspect = untested if low == high else separation < MIN_SEPARATION
    spike = suspect and beyond * min(1.0, span / (2 * patch.large)) > 1
    if (low == high or low > clear) and not spike:
        return (1 + min(1.0, error / MAX_ERROR) * beyond) ** 2, False
    # A step between two lines fits a pole fairly well, but no values then stand out beside it.
    plausible = patch.long_tails or (low_in_hull > clear and not spike)
    doubt = OVERSHOOT * beyond if low > clear else 1 / separation  # a peak, or a pole
    bar = MAX_ERROR if plausible else 0.0 if untested else UNTESTED / doubt
    believed = low < high and not explained and score < bar * separation and loo < bar
    return 1 / separation if believed else np.inf, low <= 0


@compiled
def overshoot(values: np.ndarray, at_probes: np.ndarray, fading: np.ndarray) -> float:
    """How far a fit leaves the range of its values, in units of OVERSHOOT × that range."""
    least, most, beyond = values.min(), values.max(), 0.0
    for i in range(len(fading)):
        beyond = max(beyond, fading[i] * max(least - at_probes[i], at_probes[i] - most))
    return beyond / (most - least) / OVERSHOOT if most > least else 0.0
