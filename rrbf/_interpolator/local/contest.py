"""Choose a patch's model: the least estimated error wins, unless its pole is spurious.

docs/algorithm.md gives the reason for each constant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import basis_values
from ..numerics.newton import cardinal, interpolant, inverse_diagonal, newton_basis
from ..numerics.products import subtract_product, subtract_rows
from ..numerics.runtime import compiled, pasted
from . import quotient
from .models import PER_DOMAIN, PER_GAP
from .poles import judge_range, judge_zeros, overshoot

EXACT, GOOD_ENOUGH, FAIR = 1e-13, 1e-5, 1e-2  # scores at which the contest ends early
WELL_SUPPORTED = 30.0  # the growth above which it never does
ROUNDING = 1e-14  # of the values themselves: an error that no model can improve on
MISS_WEIGHT = 300.0  # how much more an error counts at a node than between nodes
DOUBT_WEIGHT = 2.0  # and one that comes from the denominator's uncertainty
VAGUE = 1e-4  # a q that still changes by more must be found exactly, unless its score is lower
BLIND = 30.0  # the factor by which leaving one out may understate a known function's error
UNTESTED = 1e-3  # the least score of a fit that leaving one out cannot test at all


class Data(NamedTuple):
    """A patch in its own coordinates."""

    points: np.ndarray  # (d, n + p): its nodes, and then probes that are spread over it
    r2: np.ndarray  # (n, n + p): the squared distances from the nodes to both
    monomials: int  # how many of them the nodes determine
    size: float  # what the coordinates were divided by
    least_gap: float  # between two nodes
    blind: float  # the distance from the probes to the nodes, over that between nodes; at least 1
    values: np.ndarray  # g
    weights: np.ndarray  # (p,): how much each probe counts in the blend; they sum to 1
    tests: np.ndarray  # (d, n + p): known functions at the nodes and the probes
    tied: float  # the share of the values that repeat the commonest one


class System(NamedTuple):
    """What the plain and the rational fit in one basis share."""

    values: np.ndarray  # of the kernels and the monomials
    newton: np.ndarray
    diagonal: np.ndarray  # of A⁻¹
    cardinal: np.ndarray  # (n, p): the cardinal functions at the probes
    inverse: np.ndarray  # their coefficients, if a rational model needs them
    leverage: np.ndarray  # each node's share in the mean square of the cardinal functions
    growth: float  # by how much the interpolant magnifies noise in the data; at least 1
    blind: float  # by how much leaving a node out understates the error between the nodes


class Quotient(NamedTuple):
    """P and Q, each as its values at the probes and then its coefficients. Q is 1 if plain."""

    top: np.ndarray
    below: np.ndarray
    q: np.ndarray  # Q at the nodes
    change: float  # of those, in the last step of the search for them


class Errors(NamedTuple):
    score: float  # the error expected over the patch, relative to √(1 + g²)
    relative: float  # RMS leave-one-out error, relative to √(1 + g²)
    absolute: float  # RMS leave-one-out error
    variance: float  # of the Gaussian process that would have these leave-one-out errors
    miss: float  # the largest error at a node


@pasted
def no_system() -> System:
    matrix, vector = np.empty((0, 0)), np.empty(0)
    return System(matrix, matrix, vector, matrix, matrix, vector, 1.0, 1.0)


@pasted
def choose(
    models: np.ndarray,
    table: np.ndarray,
    data: Data,
    eigenproblem: int,
    thorough: bool,
    careful: bool,
    first: System,
    patch: Any,
) -> tuple[Quotient, System]:
    """Record the best model in `patch` and return its fit. A lone model just wins.

    Unless it is `careful`, it gives up the search for a q that is slow to find.
    The first model's system is returned too. Other values at the same nodes can pass it as `first`.
    """
    g, alone, p = data.values, len(models) == 1, len(data.weights)
    best, least, latest = Quotient(g[:0], g[:0], g[:0], 0.0), np.inf, np.inf
    exact = EXACT + ROUNDING * abs(patch.shift) / (patch.spread or 1.0)
    patch.model, patch.merit, suspicion, system, systems = -1, np.inf, 1.0, first, 0
    for k in range(len(models)):
        model = models[k]
        if len(g) < model.min_nodes or data.monomials < model.n_monomials:
            continue
        c = shape_of(model, data.size, data.least_gap)
        if alone or not model.rational:
            good = least < max(GOOD_ENOUGH, exact) and system.growth < WELL_SUPPORTED
            # The models run from smooth to rough, so once they get worse the rest are too.
            if not thorough and (good or (least < FAIR and least < latest < np.inf)):
                break
            if systems or not len(first.diagonal):
                system = _system(model, models[min(k + 1, len(models) - 1)], c, table, data)
            first, systems, latest = first if systems else system, systems + 1, np.inf
        elif least < exact or (models[k - 1].rational and suspicion == 1):
            continue

        if model.rational:
            fit, errors, beyond, suspicion, pole = _rational(
                system, model, table, data, eigenproblem, careful
            )
        else:
            top = interpolant(system.newton, g)
            fit = Quotient(top, np.zeros(len(top)), np.full(len(g), 1.0), 0.0)
            errors = _errors(system, model, data, fit)
            beyond, suspicion, pole = overshoot(g, top[:p], fit.below[:0]), 1.0, False
        factor = judge_range(beyond, errors.relative) if suspicion == 1 else suspicion
        merit = errors.score * factor * model.handicap
        latest = min(latest, merit)
        if alone or merit < least:
            best, least, patch.merit = fit, merit, merit * patch.spread
            patch.model, patch.c, patch.pole, patch.growth = k, c, pole, system.growth
            patch.score, patch.miss = errors.score * patch.spread, errors.miss * patch.spread
            patch.loo_error = errors.absolute * patch.spread
    return best, first


@compiled
def shape_of(model: Any, size: float, least_gap: float) -> float:
    if model.c_unit == PER_DOMAIN:
        return model.c * size
    return model.c / least_gap if model.c_unit == PER_GAP else model.c


@pasted
def _system(model: Any, following: Any, c: float, table: np.ndarray, data: Data) -> System:
    n, p = len(data.values), len(data.weights)
    values = basis_values(quotient.basis_of(model, c), table, data.points, data.r2)
    newton = newton_basis(values, n, model.mu)
    m, stop = model.n_monomials, newton.shape[1] if following.rational else n + p
    diagonal, at_probes = inverse_diagonal(newton, m), cardinal(newton, m, n, n + p, 0.0)
    inverse = cardinal(newton, m, n + p, stop, following.damping)
    leverage, total = np.full(n, 1e-300), 0.0  # equal shares if there are no probes
    for j in range(n):
        row, share = at_probes[j], 0.0
        for i in range(len(row)):
            share += data.weights[i] * row[i] ** 2
        leverage[j] += share
    for j in range(n):
        total += leverage[j]
    for j in range(n):
        leverage[j] /= total
    growth, blind = math.sqrt(max(total, 1.0)), 1.0 if model.c_unit == PER_GAP else data.blind
    # On a few lines of a lattice each node is predicted by the others on its line, however wrong
    # the fit is between the lines. Functions whose true error is known show that.
    for test in data.tests[: len(data.tests) if p else 0]:
        found, left_out, between = interpolant(newton, test[:n]), 1e-300, 0.0
        for j in range(n):
            left_out += leverage[j] * (found[j - n] / diagonal[j]) ** 2
        for i in range(p):
            between += data.weights[i] * (found[i] - test[n + i]) ** 2
        blind = max(blind, min(BLIND**4, between / left_out / (BLIND * growth) ** 2))
    return System(values, newton, diagonal, at_probes, inverse, leverage, growth, blind)


@compiled
def _errors(system: System, model: Any, data: Data, fit: Quotient) -> Errors:
    """Estimate a fit's error without refitting.

    Without node j, P and Q would be off there by α_j/d_j and β_j/d_j, with d = diag(A⁻¹)
    (Rippa's formula). The score spreads these errors over the patch as the cardinal functions
    would, so it also grows where the nodes cannot support the basis.
    """
    g, q, n = data.values, fit.q, len(fit.q)
    top = _at_nodes(system.values, fit.top, n)
    bottom = _at_nodes(system.values, fit.below, n) if model.rational else q
    score = relative = absolute = variance = miss = 0.0
    for j in range(n):
        alpha, beta = fit.top[j - n], fit.below[j - n]
        left_out = (alpha - g[j] * beta) / (q[j] * system.diagonal[j] - beta)
        off = abs(top[j] / bottom[j] - g[j])
        size2 = 1 + g[j] ** 2
        score += system.leverage[j] * ((system.blind * left_out) ** 2 / size2 + 1e-32)
        score += (MISS_WEIGHT * off) ** 2 / size2
        relative += left_out**2 / size2 / n
        absolute += left_out**2 / n
        variance += (alpha - g[j] * beta) ** 2 / abs(system.diagonal[j] * size2 * n)
        miss = max(miss, off)
    score = math.sqrt(score) * system.growth**model.caution
    if system.blind >= BLIND**4:  # the nodes would be predicted exactly, however wrong the fit
        score = max(score, UNTESTED)
    if n == model.n_monomials:  # no node can be left out
        score, absolute = miss, np.nan
    return Errors(score, math.sqrt(relative), math.sqrt(absolute), variance, miss)


@compiled
def _at_nodes(values: np.ndarray, function: np.ndarray, n: int) -> np.ndarray:
    """What the coefficients really give at the nodes, with rounding and without μ."""
    out = np.zeros(n)
    subtract_rows(out, function[-n:], values[:, :])
    subtract_rows(out, function[-len(values) : -n], values[n:, :])
    for j in range(n):
        out[j] = -out[j]
    return out


@pasted
def _rational(
    system: System, model: Any, table: np.ndarray, data: Data, eigenproblem: int, careful: bool
) -> tuple[Quotient, Errors, float, float, bool]:
    """A rational model's fit, errors and overshoot, and the verdict on its zeros."""
    g, probes = data.values, len(data.weights)
    found = quotient.denominator(system.inverse, table, g, eigenproblem, model.penalty, careful)
    p = g.copy()
    for j in range(len(g)):
        p[j] *= found.q[j]
    functions = interpolant(system.newton, p), interpolant(system.newton, found.q)
    fit = Quotient(*functions, found.q, found.change)
    score, relative, absolute, variance, miss = _errors(system, model, data, fit)
    top, below = fit.top[:probes], fit.below[:probes]
    score = math.sqrt(
        score**2 + DOUBT_WEIGHT**2 * variance * _doubt(system, data, found, top, below)
    )
    beyond = overshoot(g, top, below)
    suspicion, pole = judge_zeros(p, found.q, top, below, score, relative, data.tied, beyond)
    if suspicion > 1 and data.monomials < len(table):  # a few lines fit a pole between any two
        suspicion = np.inf
    return fit, Errors(score, relative, absolute, variance, miss), beyond, suspicion, pole


@compiled
def _doubt(
    system: System, data: Data, found: quotient.Denominator, top: np.ndarray, below: np.ndarray
) -> float:
    """How far P/Q would move over the patch if q were another vector with as small a qᵀΛq.

    Leave-one-out errors hold q fixed, so they miss this: on a lattice, a front may lie anywhere
    between two columns of nodes. Distances are chordal, which keeps them finite at a pole.
    """
    slopes = np.empty(system.cardinal.shape)  # Q² ∂R/∂q
    for j in range(len(slopes)):
        row, shape, value, theta = slopes[j], system.cardinal[j], data.values[j], found.theta[j]
        for i in range(len(row)):
            row[i] = theta * shape[i] * (value * below[i] - top[i])
    whitened, variance, total = np.zeros(slopes.shape), np.zeros(len(top)), 0.0
    subtract_product(whitened[:, :], found.root[:, :], slopes[:, :])
    for row in whitened:
        for i in range(len(row)):
            variance[i] += row[i] ** 2
    for i in range(len(top)):
        total += data.weights[i] * variance[i] / (top[i] ** 2 + below[i] ** 2) ** 2
    return total
