"""The error that a local fit is expected to have: its power function, times a scale σ.

The power function depends on the nodes, the kernel and Q. Each node and each line of nodes gives
a sample of σ², when it is left out. docs/algorithm.md has the formulas, under "The estimate".
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.linalg import dot, times
from ..numerics.products import subtract_product, subtract_rows
from ..numerics.runtime import compiled
from .quotient import Denominator, Quotient, penalised
from .system import Data, System
from .values import with_level_lines

MISS_WEIGHT = 300.0  # an error at a node counts this many times one between nodes,
MAX_MISS = 1e-6  # and beyond this share of the values' range it counts ever more
UNTESTED = 1e-3  # the least score where a polynomial of the next degree vanishes at all the nodes


class Errors(NamedTuple):
    score: float  # the RMS error that is expected over the patch
    line_variance: float  # the σ² that the lines alone give
    loo: float  # the RMS leave-one-out error, with q held fixed
    relative: float  # the same, with each error divided by √(1 + g²)
    miss: float  # the largest error at a node


@compiled
def plain_errors(
    system: System, model: Any, table: np.ndarray, data: Data, fit: Quotient
) -> Errors:
    g, n = data.values, len(data.values)
    samples = np.empty(n + len(data.lines))
    for j in range(n):
        samples[j] = fit.top[j - n] ** 2 / (abs(system.diagonal[j]) + 1e-300)
    if len(data.lines):
        G = penalised(system.inverse, table, model.penalty)
        for k in range(len(data.lines)):
            row = times(G, data.lines[k])
            samples[n + k] = dot(row, g) ** 2 / (abs(dot(row, data.lines[k])) + 1e-300)
    return _errors(system, model, data, fit, data.lines, samples, dot(data.weights, system.power2))


@compiled
def rational_errors(
    system: System, model: Any, data: Data, fit: Quotient, found: Denominator
) -> Errors:
    g, power2 = data.values, 0.0
    if not len(data.weights):  # a lone model without probes needs no score
        return _errors(system, model, data, fit, data.lines[:0], np.zeros(len(g)), power2)
    slopes = np.empty(system.cardinal.shape)  # Q² ∂R/∂q
    for j in range(len(g)):
        row, shape = slopes[j], system.cardinal[j]
        for i in range(len(row)):
            row[i] = found.theta[j] * shape[i] * (g[j] * fit.below[i] - fit.top[i])
    through_q = _variances(found.root, slopes)
    for i in range(len(through_q)):
        P, Q = fit.top[i], fit.below[i]
        variance = system.power2[i] * (P * P + Q * Q) + through_q[i]
        power2 += data.weights[i] * variance / (Q * Q + (P / data.large) ** 2) ** 2
    lines = with_level_lines(data.lines, g) if data.tied else data.lines
    return _errors(system, model, data, fit, lines, rational_samples(found, g, lines), power2 / 2)


@compiled
def rational_samples(found: Denominator, g: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """A sample of σ² from each node and then each line, for which q may change as well.

    q was chosen to fit the very values that are left out. Were it held fixed, the errors would seem
    about ten times smaller than they are.
    """
    G, n, count = found.G, len(g), len(g) + len(lines)
    coupling, precision, gq = np.empty((n, count)), np.empty(count), np.empty(n)
    for j in range(n):
        row, source = coupling[j], G[j]
        for i in range(n):
            row[i] = found.theta[j] * g[j] * source[i]
        precision[j], gq[j] = G[j, j], g[j] * found.q[j]
    alpha, samples, shift = times(G, gq), np.empty(count), np.empty(n)
    for k in range(len(lines)):
        for j in range(n):
            shift[j] = lines[k, j] * found.q[j]
        row = times(G, shift)
        samples[n + k], precision[n + k] = dot(alpha, shift), dot(row, shift)
        for j in range(n):
            coupling[j, n + k] = found.theta[j] * g[j] * row[j]
    freed = _variances(found.root, coupling)
    for k in range(count):
        left = max(precision[k] - found.balance * freed[k], 1e-6 * abs(precision[k]), 1e-300)
        samples[k] = (alpha[k] if k < n else samples[k]) ** 2 / left
    return samples


@compiled
def _variances(root: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """vᵀΛ⁻¹v for each column v, where Λ⁻¹ = rootᵀ root."""
    whitened, total = np.zeros(columns.shape), np.zeros(columns.shape[1])
    subtract_product(whitened[:, :], root[:, :], columns[:, :])
    for row in whitened:
        for i in range(len(row)):
            total[i] += row[i] ** 2
    return total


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
    g, q, n = data.values, fit.q, len(fit.q)
    top = _at_nodes(system.values, fit.top, n)
    bottom = _at_nodes(system.values, fit.below, n) if model.rational else q
    variance = line_variance = misses = loo = relative = miss = central = size = 0.0
    for j in range(n):
        share, of_line = (system.leverage[j] + 1 / n) / 2, 0.0
        for k in range(len(lines)):
            of_line += lines[k, j] * samples[n + k]
        size2, off = 1 + (g[j] / data.large) ** 2, abs(top[j] / bottom[j] - g[j])
        variance += share * max(samples[j], of_line) / (1.0 if model.rational else size2)
        line_variance += share * of_line
        misses, miss = misses + off**2 / size2, max(miss, off)
        alpha, beta = fit.top[j - n], fit.below[j - n]
        left_out = (alpha - g[j] * beta) / (q[j] * system.diagonal[j] - beta)  # Rippa's formula
        loo, relative = loo + left_out**2 / n, relative + left_out**2 / (n + n * g[j] ** 2)
        central, size = central + share * left_out**2 / size2, size + g[j] ** 2 / size2 / n
    # Where leaving out a node leaves its value unknown, no kernel can promise much less error.
    unresolved = min(central / (size + 1e-300), 1 / 4) * central if n > model.n_monomials else 0.0
    score = math.sqrt(variance * power2 + unresolved + MISS_WEIGHT**2 * misses + 1e-32)
    score *= 1 + misses / (MAX_MISS * data.large) ** 2
    score = max(score, UNTESTED) if data.monomials < model.tested_by else score
    loo = math.sqrt(loo) if n > model.n_monomials else np.nan
    return Errors(score, line_variance, loo, math.sqrt(relative), miss)


@compiled
def _at_nodes(values: np.ndarray, function: np.ndarray, n: int) -> np.ndarray:
    """What the coefficients really give at the nodes, with rounding and without μ."""
    out = np.zeros(n)
    subtract_rows(out, function[-n:], values[:, :])
    subtract_rows(out, function[-len(values) : -n], values[n:, :])
    for j in range(n):
        out[j] = -out[j]
    return out
