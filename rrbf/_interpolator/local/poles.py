"""Tell a true pole from a spurious one. docs/algorithm.md gives the reason for each constant."""

import math

import numpy as np

from ..numerics.runtime import compiled_in_place

CLEAR_OF_ZERO = 1e-4, 0.3  # min Q / max Q must pass the first, and the second times the LOO error
SEPARATION = 0.003  # the least min/max of √(P² + Q²) at a true pole
LARGEST_ERROR = 0.05  # of a fit that is believed about a pole
PEAK_ERROR = 0.01  # and of one that is believed about a peak between its nodes
PEAK = 0.5  # what counts as one: this share of the values' range beyond it
MOST_TIED = 1 / 3  # a larger share of equal values is a plateau, which no pole has
TIED_SEPARATION = 0.5  # times that share, the least separation unless a value is large
UNWITNESSED = 30.0  # the handicap of a zero with no node beyond it, or no large value beside it
OVERSHOOT = 3.0  # the handicap of a poor fit, for each range of its data that it overshoots
LARGE = 3.0  # a value that hints at a pole, in spreads from the median


@compiled_in_place
def judge_zeros(
    p: np.ndarray,
    q: np.ndarray,
    top: np.ndarray,
    below: np.ndarray,
    score: float,
    loo_error: float,
    tied: float,
    beyond: float,
) -> tuple[float, bool]:
    """The factor by which a fit must beat its rivals, and whether its Q vanishes.

    P and Q are p and q at the nodes, and `top` and `below` at the probes. At a spurious pole P
    vanishes close to where Q does, so √(P² + Q²) dips. So it does at a spurious peak.
    """
    low = node_low = pair_low = np.inf
    high = pair_high = beside = 0.0
    closest, large = np.inf, False
    for i in range(len(q) + len(below)):
        k = i - len(q)
        p_here, q_here = (p[i], q[i]) if k < 0 else (top[k], below[k])
        pair = p_here**2 + q_here**2
        low, high = min(low, q_here), max(high, q_here)
        pair_low, pair_high = min(pair_low, pair), max(pair_high, pair)
        if k < 0:
            node_low, large = low, large or abs(p_here) > LARGE * abs(q_here)
        if abs(q_here) < closest:
            closest, beside = abs(q_here), abs(p_here)
    safe = low > max(CLEAR_OF_ZERO[0], CLEAR_OF_ZERO[1] * loo_error) * high
    separation = math.sqrt(pair_low / pair_high)
    few_values = tied >= MOST_TIED or (not large and separation <= TIED_SEPARATION * tied)
    if safe:
        return np.inf if beyond > PEAK and (few_values or loo_error > PEAK_ERROR) else 1.0, False
    good = separation > SEPARATION and max(score / separation, loo_error) < LARGEST_ERROR
    if few_values or not good:
        return np.inf, low <= 0
    witnessed = node_low <= 0 and beside > LARGE * closest
    return (1.0 if witnessed or low > 0 else UNWITNESSED) / separation, low <= 0


@compiled_in_place
def overshoot(g: np.ndarray, top: np.ndarray, below: np.ndarray) -> float:
    """How far a fit leaves the range of its data, as a share of it. A plain one has no `below`."""
    low, high, beyond = np.inf, -np.inf, 0.0
    for value in g:
        low, high = min(low, value), max(high, value)
    for i in range(len(top)):
        value = top[i] / below[i] if len(below) else top[i]
        beyond = max(beyond, low - value, value - high)
    return beyond / (high - low) if high > low else 0.0


@compiled_in_place
def judge_range(beyond: float, loo_error: float) -> float:
    """The handicap of a poor fit that overshoots."""
    return 1 + OVERSHOOT * min(1.0, loo_error / LARGEST_ERROR) * beyond
