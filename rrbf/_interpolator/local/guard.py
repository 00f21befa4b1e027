"""Penalise a fit that overshoots or claims a pole, and mark one that needs a second opinion."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.runtime import compiled, merged
from .estimate import Errors
from .quotient import Quotient
from .system import Data

MIN_Q_PER_ERROR = 0.3  # Q is clear of zero if min Q / max Q is above this times the fit's error
MAX_ERROR = 0.05  # a fit with a larger relative error is not believed about a pole or a peak
LINEAR_SPAN = 3.0  # the range of a linear g; see `values.measure`
# A fit is suspect if a probe leaves the range by so many times its estimated error, but always
# above the largest of these shares of the range, and never below the least.
SUSPECT_ERRORS = 10.0
LEAST_SUSPECT = 0.04
SURELY_SUSPECT = 0.2


class Verdict(NamedTuple):
    penalty: float  # the factor on the fit's score; infinite if the fit is refused
    suspect: bool  # whether it seems to leave its values' range
    pole: bool  # whether Q changes sign


@merged
def judge(data: Data, fit: Quotient, errors: Errors) -> Verdict:
    """An accurate fit may rise to a peak between its nodes, and a poor one may not."""
    g = data.values
    probes = len(data.weights)
    R = np.empty(probes)
    for i in range(probes):
        R[i] = fit.top[i] / fit.below[i]
    excess = overshoot(g, R, data.frame.fading)
    least_Q, most_Q, separation = _denominator_range(g, fit, probes)
    pole = least_Q <= 0

    span = g.max() - g.min()
    scale = max(span, 2 * data.patch.large)  # a bump on a plateau is measured by the usual range
    allowed = min(max(SUSPECT_ERRORS * errors.score / scale, LEAST_SUSPECT), SURELY_SUSPECT)
    suspect = pole or excess * span > allowed * scale

    score = errors.score / max(1.0, min(data.patch.large, span / LINEAR_SPAN))
    error = max(score, errors.relative)
    if least_Q == most_Q or least_Q > MIN_Q_PER_ERROR * error * most_Q:
        doubt = min(1.0, error / MAX_ERROR)
        return Verdict((1 + 2 * excess * doubt) ** 2, suspect, False)
    believed = score < MAX_ERROR * separation and errors.relative < MAX_ERROR
    return Verdict(1 / separation if believed else np.inf, suspect, pole)


@merged
def _denominator_range(g: np.ndarray, fit: Quotient, probes: int) -> tuple[float, float, float]:
    """The least and the greatest Q at the nodes and probes, and the *separation* of P and Q.

    That is min/max of √(P² + Q²). It is small at a spurious pole, where P vanishes nearby too.
    """
    least_Q = least_pair = np.inf
    most_Q = most_pair = 0.0
    for i in range(probes + len(g)):
        if i < probes:
            Q = fit.below[i]
            P = fit.top[i]
        else:
            Q = fit.q[i - probes]
            P = g[i - probes] * Q
        least_Q = min(least_Q, Q)
        most_Q = max(most_Q, Q)
        least_pair = min(least_pair, P * P + Q * Q)
        most_pair = max(most_pair, P * P + Q * Q)
    return least_Q, most_Q, math.sqrt(least_pair / most_pair)


@compiled
def overshoot(values: np.ndarray, at_probes: np.ndarray, fading: np.ndarray) -> float:
    """How far a fit leaves the range of its values, as a share of that range."""
    least = values.min()
    most = values.max()
    if most == least:
        return 0.0
    beyond = 0.0
    for i in range(len(fading)):
        outside = max(least - at_probes[i], at_probes[i] - most)
        beyond = max(beyond, fading[i] * outside)
    return beyond / (most - least)
