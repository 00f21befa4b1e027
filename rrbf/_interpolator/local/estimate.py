"""The error that a local fit is expected to have: its power function, times a scale σ.

The power function depends on the nodes, the kernel and Q. Each node and each line of nodes gives a
sample of σ², when it is left out. docs/algorithm.md has the formulas, under "The estimate".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.linalg import assign, dot, product, ratio, squared_norms, times
from ..numerics.runtime import compiled, merged
from ..numerics.tuning import ROUNDING
from .quotient import Denominator, Quotient, penalised
from .system import Data, System

RATIONAL_SHARE = 0.5  # of a quotient's samples counts: in full they overstate its errors
LEAST_PRECISION = 1e-6  # freeing q leaves at least this share of a sample's precision
MAX_MISS = 1e-6  # in relation to the values: a larger miss at the nodes soon rules a fit out
# Of the weight in the mean leave-one-out error, only this is shared evenly. The outer nodes must be
# extrapolated, which says little of the patch and favours the rough models.
EVEN_SHARE = 0.1
LEAST_SCORE = 1e-16  # no fit is better than rounding, and ratios of scores stay finite


class Errors(NamedTuple):
    score: float  # the RMS error that is expected over the patch
    power2: float  # the mean squared power function
    line_variance: float  # the σ² that the lines alone give
    loo: float  # the RMS leave-one-out error, with q held fixed
    relative: float  # the same, with each error divided by √(1 + g²)
    miss: float  # the largest error at a node


@compiled
def with_slopes(weights: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Weights of the probes under which the error's slope counts as well as the error.

    An interpolant has no error at a node, so an error e at the distance d from one is a mean slope
    of e/d. That is multiplied by the probes' RMS distance, to give it the units of a value.
    """
    mean = dot(weights, gaps**2)
    floor = mean / max(len(weights), 1)  # keeps the weight finite at a node
    return weights * (1 + mean / (gaps**2 + floor)) / 2


@merged
def plain_errors(system: System, model: Any, data: Data, fit: Quotient) -> Errors:
    """A sample of σ² is the squared error of predicting what was left out, over its variance."""
    g = data.values
    n = len(g)
    alpha = fit.top[-n:]
    samples = np.empty(n + len(data.lines))
    for j in range(n):
        samples[j] = ratio(alpha[j] ** 2, abs(system.diagonal[j]))
    if len(data.lines):
        wG = product(data.lines, penalised(system.inverse, data.table, model.penalty))
        for k in range(len(data.lines)):
            samples[n + k] = ratio(dot(wG[k], g) ** 2, abs(dot(wG[k], data.lines[k])))
    return _errors(system, model, data, fit, samples, dot(data.weights, system.power2))


@merged
def rational_errors(
    system: System, model: Any, data: Data, fit: Quotient, found: Denominator
) -> Errors:
    g = data.values
    if not len(data.weights):  # a lone model without probes needs no score
        return _errors(system, model, data, fit, np.zeros(len(g) + len(data.lines)), 0.0)
    slopes = np.empty(system.cardinal.shape)  # Q² ∂R/∂q
    for j in range(len(g)):
        row = slopes[j]
        cardinal = system.cardinal[j]
        for i in range(len(row)):
            row[i] = cardinal[i] * (g[j] * fit.below[i] - fit.top[i])
    through_q = squared_norms(product(found.root, slopes))
    power2 = 0.0
    for i in range(len(through_q)):
        P = fit.top[i]
        Q = fit.below[i]
        variance = system.power2[i] * (P * P + Q * Q) + through_q[i]
        # This would be Q⁴, but beside a pole the error counts in relation to the value.
        divisor = (Q * Q + (P / data.patch.large) ** 2) ** 2
        power2 += data.weights[i] * variance / divisor
    return _errors(system, model, data, fit, rational_samples(found, g, data.lines), power2)


@compiled
def rational_samples(found: Denominator, g: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """A sample of σ² from each node and then each line, for which q may change as well.

    q was chosen to fit the very values that are left out. Were it held fixed, the errors would seem
    about ten times smaller than they are.
    """
    n = len(g)
    count = n + len(lines)
    gq = np.empty(n)
    w = np.zeros((count, n))  # a row for each sample, which is not zero at what is left out
    for j in range(n):
        gq[j] = g[j] * found.q[j]
        w[j, j] = 1.0
        assign(w[n:, j], found.q[j], lines[:, j])
    wG = product(w, found.G)
    DGw = np.empty((n, count))
    for j in range(n):
        assign(DGw[j], g[j], wG[:, j])
    lost = squared_norms(product(found.root, DGw))  # the precision that freeing q costs
    samples = np.empty(count)
    for k in range(count):
        precision = dot(wG[k], w[k])
        left = max(precision - found.balance * lost[k], LEAST_PRECISION * abs(precision))
        samples[k] = RATIONAL_SHARE * ratio(dot(wG[k], gq) ** 2, left)
    return samples


@compiled
def _errors(
    system: System, model: Any, data: Data, fit: Quotient, samples: np.ndarray, power2: float
) -> Errors:
    """The score is the root of σ² Pow², plus two terms that a random function does not foresee."""
    g = data.values
    n = len(g)
    large = data.patch.large
    sizes2 = np.empty(n)  # beside a pole, a squared error is divided by this
    for j in range(n):
        sizes2[j] = 1 + (g[j] / large) ** 2
    variance, line_variance = _scale(system, model, data, samples, sizes2)
    misses2, miss = _misses(system, model, g, fit, sizes2)

    loo2 = relative2 = central2 = size2 = 0.0
    for j in range(n):
        error2 = _left_out(system, model, g, fit, j) ** 2
        loo2 += error2 / n
        relative2 += error2 / (1 + g[j] ** 2) / n
        share = (1 - EVEN_SHARE) * system.leverage[j] + EVEN_SHARE / n
        central2 += share * error2 / sizes2[j]
        size2 += g[j] ** 2 / sizes2[j] / n
    if loo2 < ROUNDING**2:  # the values are a polynomial's, and the samples mere rounding
        variance = 0.0
    can_leave_out = n > model.n_monomials
    # Where leaving out a node leaves its value unknown, no kernel can promise much less error.
    unresolved = min(ratio(central2, size2), 1.0) * central2 if can_leave_out else 0.0

    score = math.sqrt(variance * power2 + unresolved + misses2 + LEAST_SCORE**2)
    score *= 1 + misses2 / (MAX_MISS * large) ** 2
    loo = math.sqrt(loo2) if can_leave_out else np.nan
    return Errors(score, power2, line_variance, loo, math.sqrt(relative2), miss)


@merged
def _scale(
    system: System, model: Any, data: Data, samples: np.ndarray, sizes2: np.ndarray
) -> tuple[float, float]:
    """σ², and the σ² of the lines alone. Each node gives its own sample, or its line's if larger.

    Half of the weight is shared evenly, and half goes by the nodes' leverage.
    """
    n = len(sizes2)
    variance = line_variance = 0.0
    for j in range(n):
        share = (system.leverage[j] + 1 / n) / 2
        of_line = dot(data.lines[:, j], samples[n:])
        sample = max(samples[j], of_line)
        variance += share * (sample if model.rational else sample / sizes2[j])
        line_variance += share * of_line
    return variance, line_variance


@merged
def _misses(
    system: System, model: Any, g: np.ndarray, fit: Quotient, sizes2: np.ndarray
) -> tuple[float, float]:
    """The sum of the squared errors at the nodes, which rounding and μ cause, and the largest."""
    basis = system.values[:, : len(g)]
    P = times(fit.top[-len(basis) :], basis)
    Q = times(fit.below[-len(basis) :], basis) if model.rational else fit.q
    total = largest = 0.0
    for j in range(len(g)):
        miss = abs(P[j] / Q[j] - g[j])
        total += miss**2 / sizes2[j]
        largest = max(largest, miss)
    return total, largest


@merged
def _left_out(system: System, model: Any, g: np.ndarray, fit: Quotient, j: int) -> float:
    """The error at node j of the fit to the other nodes, with the same q: Rippa's formula."""
    alpha = fit.top[j - len(g)]
    beta = fit.below[j - len(g)] if model.rational else 0.0
    return (alpha - g[j] * beta) / (fit.q[j] * system.diagonal[j] - beta)
