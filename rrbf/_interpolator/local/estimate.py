"""The error that a local fit is expected to have: its power function, times a scale σ.

The power function depends on the nodes, the kernel and Q. Each node and each *line* gives a sample
of σ², when it is left out. A line is a chain of nodes whose gaps are unusually short: a stretch of
a track, a clump, or a close pair. docs/algorithm.md has the formulas, under "The estimate".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import squared_distances
from ..numerics.linalg import assign, dot, product, squared_norms, times
from ..numerics.runtime import compiled
from ..numerics.tuning import ROUNDING
from .quotient import Denominator, Quotient, penalised
from .system import Data, System
from .values import SAME_VALUE

RATIONAL_SHARE = 0.5  # of a quotient's samples counts: in full they overstate its errors
UNTESTED = 1e-3  # the least score if a polynomial of the next degree vanishes on all the lines
MAX_MISS = 1e-6  # in relation to the values: a larger miss at the nodes soon rules a fit out
LINK = 1.5  # nodes form a line if gap < LINK × the mean distance from a probe to its nearest node
MIN_TIED = 4  # so many nodes with one value are left out together too


class Errors(NamedTuple):
    score: float  # the RMS error that is expected over the patch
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
    mean, count = dot(weights, gaps**2), max(len(weights), 1)
    return weights * (1 + mean / (gaps**2 + mean / count)) / 2  # finite at a node too


@compiled
def chains(r2: np.ndarray, link2: float, least: int, earlier: np.ndarray) -> np.ndarray:
    """The `earlier` rows, then one of zeros and ones for each chain of at least `least` nodes."""
    n, count, done, found = len(r2), len(earlier), 0, 0
    rows, queue = np.zeros((count + n // least, n)), np.arange(n)
    for k in range(count):
        assign(rows[k], 1.0, earlier[k])
    while found < n:  # a search by breadth, which has reached queue[:found]
        start, found = found, found + 1
        while done < found:
            row, done = r2[queue[done]], done + 1
            for k in range(found, n):
                if row[queue[k]] < link2:
                    queue[found], queue[k], found = queue[k], queue[found], found + 1
        if least <= found - start < n:
            for k in range(start, found):
                rows[count, queue[k]] = 1.0
            count += 1
    return rows[:count]


@compiled
def plain_errors(system: System, model: Any, data: Data, fit: Quotient) -> Errors:
    g, n, lines = data.values, len(data.values), data.lines
    samples = np.empty(n + len(lines))
    for j in range(n):
        samples[j] = fit.top[j - n] ** 2 / (abs(system.diagonal[j]) + 1e-300)
    if len(lines):
        rows = product(lines, penalised(system.inverse, data.table, model.penalty))
        for k in range(len(lines)):
            samples[n + k] = dot(rows[k], g) ** 2 / (abs(dot(rows[k], lines[k])) + 1e-300)
    return _errors(system, model, data, fit, lines, samples, dot(data.weights, system.power2))


@compiled
def rational_errors(
    system: System, model: Any, data: Data, fit: Quotient, found: Denominator
) -> Errors:
    g, lines, power2 = data.values, data.lines, 0.0
    if not len(data.weights):  # a lone model without probes needs no score
        return _errors(system, model, data, fit, lines[:0], np.zeros(len(g)), power2)
    slopes = np.empty(system.cardinal.shape)  # Q² ∂R/∂q
    for j in range(len(g)):
        row, shape = slopes[j], system.cardinal[j]
        for i in range(len(row)):
            row[i] = shape[i] * (g[j] * fit.below[i] - fit.top[i])
    through_q = squared_norms(product(found.root, slopes))
    for i in range(len(through_q)):
        P, Q = fit.top[i], fit.below[i]
        variance = system.power2[i] * (P * P + Q * Q) + through_q[i]
        power2 += data.weights[i] * variance / (Q * Q + (P / data.patch.large) ** 2) ** 2
    if data.patch.tied:  # on a lattice, equal values predict each other, however wrong the fit is
        apart2 = squared_distances(g.reshape(1, -1), len(g))
        lines = chains(apart2, SAME_VALUE**2, np.intp(MIN_TIED), lines)
    return _errors(system, model, data, fit, lines, rational_samples(found, g, lines), power2)


@compiled
def rational_samples(found: Denominator, g: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """A sample of σ² from each node and then each line, for which q may change as well.

    q was chosen to fit the very values that are left out. Were it held fixed, the errors would seem
    about ten times smaller than they are.
    """
    n, count, gq = len(g), len(g) + len(lines), np.empty(len(g))
    w, coupling = np.zeros((count, n)), np.empty((n, count))  # a row of w for each sample
    for j in range(n):
        w[j, j], gq[j] = 1.0, g[j] * found.q[j]
        assign(w[n:, j], found.q[j], lines[:, j])
    wG = product(w, found.G)
    for j in range(n):
        assign(coupling[j], g[j], wG[:, j])
    freed, samples = squared_norms(product(found.root, coupling)), np.empty(count)
    for k in range(count):
        precision = dot(wG[k], w[k])
        left = max(precision - found.balance * freed[k], 1e-6 * abs(precision), 1e-300)
        samples[k] = RATIONAL_SHARE * dot(wG[k], gq) ** 2 / left
    return samples


@compiled
def _errors(
    system: System,
    model: Any,
    data: Data,
    fit: Quotient,
    lines: np.ndarray,
    samples: np.ndarray,
    power2: float,
) -> Errors:
    """σ² is a mean of the samples, in which half of the weight goes by the nodes' leverage."""
    g, q, n, large = data.values, fit.q, len(fit.q), data.patch.large
    basis = system.values[:, :n]  # the coefficients really give these, with rounding and without μ
    top = times(fit.top[-len(basis) :], basis)
    bottom = times(fit.below[-len(basis) :], basis) if model.rational else q
    variance = line_variance = misses = loo = relative = miss = central = size = 0.0
    for j in range(n):
        share, of_line = (system.leverage[j] + 1 / n) / 2, dot(lines[:, j], samples[n:])
        size2, off = 1 + (g[j] / large) ** 2, abs(top[j] / bottom[j] - g[j])
        variance += share * max(samples[j], of_line) / (1.0 if model.rational else size2)
        line_variance += share * of_line
        misses, miss = misses + off**2 / size2, max(miss, off)
        alpha, beta = fit.top[j - n], fit.below[j - n] * model.rational
        left_out = (alpha - g[j] * beta) / (q[j] * system.diagonal[j] - beta)  # Rippa's formula
        loo, relative = loo + left_out**2 / n, relative + left_out**2 / (n + n * g[j] ** 2)
        central, size = central + share * left_out**2 / size2, size + g[j] ** 2 / size2 / n
    # Where leaving out a node leaves its value unknown, no kernel can promise much less error.
    unresolved = min(central / (size + 1e-300), 1.0) * central if n > model.n_monomials else 0.0
    variance *= not loo < ROUNDING**2  # samples of mere rounding say nothing of σ²
    score = math.sqrt(variance * power2 + unresolved + misses + 1e-32)
    score *= 1 + misses / (MAX_MISS * large) ** 2
    if data.frame.monomials < model.tested_by and len(data.lines):
        score = max(score, UNTESTED)
    loo = math.sqrt(loo) if n > model.n_monomials else np.nan
    return Errors(score, line_variance, loo, math.sqrt(relative), miss)
