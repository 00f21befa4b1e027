"""One patch's smoothing fit: a ridge regression on the Newton basis of some of its nodes.

The fit minimises Σ wj (gj - R(xj))² + λ‖R‖², where ‖R‖ is the kernel's native norm. This is also
the mean of a Gaussian process with the covariance (σ²/λ) φ, which is how λ is chosen.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..local.fit import Fit, in_coordinates, place, store, with_probes
from ..local.probes import probe_radius, probe_weights
from ..local.quotient import basis_of
from ..local.system import shape_of
from ..numerics.basis import basis_values, squared_distances
from ..numerics.jets import dimension, mapped
from ..numerics.linalg import ZERO, add_product, eliminate, times, upper_gram
from ..numerics.newton import newton_basis, power_function
from ..numerics.runtime import compiled, compiled_in_place, entry_point
from .pools import Pools

SPAN = math.log(1e-12), math.log(1e3)  # of λ, over the largest diagonal entry that it is added to
STEPS = 9  # of the golden-section search for it
TIE = 1e-3  # deviances this close are equal, and the larger λ is taken: rounding must not decide

# What a fit reports about itself. Its residuals are weighted.
RISK = np.dtype(
    [
        ("ridge", float),  # λ
        ("variance", float),  # σ², as this fit estimates it
        # Squared leave-one-out errors: their sum, that in the cell, and their mean near its centre.
        ("loo", float, 3),
        ("spill", float),  # the misfit outside the cell, where the patch still has a weight
        ("posterior", float),  # the mean variance of the fit at the probes,
        ("unexplained", float),  # and that of what its basis cannot represent
        ("pattern", float),  # the largest squared sum of neighbouring residuals, over their number
        ("typical", float),  # the mean size of the standardised residuals, as a σ
        ("largest", float),  # the largest of them,
        ("worst", np.intp),  # and which member has it
    ],
    align=True,
)


class Noisy(NamedTuple):
    nodes: np.ndarray
    values: np.ndarray
    weights: np.ndarray  # each value's variance is σ² over its weight
    variance: float  # σ²
    belief: float  # in it, as a number of observations


class Task(NamedTuple):
    data: Noisy
    pools: Pools
    axes: np.ndarray  # of their patches
    metrics: np.ndarray
    starts: np.ndarray  # of their members
    probes: np.ndarray
    entrants: np.ndarray  # a row of models for each pool; -1 for none


class Sample(NamedTuple):
    """A pool's data."""

    root: np.ndarray  # for each member: √w,
    g: np.ndarray  # √w times its value,
    own: np.ndarray  # whether it lies in the cell,
    z2: np.ndarray  # and its squared distance from the centre, in radii
    probes: np.ndarray  # their weights


@entry_point
def smooth_range(task: Task, fit: Fit, risks: np.ndarray, start: int, stop: int) -> None:
    """Fit each model to each pool. `fit` and `risks` have a record for each such pair."""
    data, pools, each = task.data, task.pools, task.entrants.shape[1]
    for index in range(start, stop):
        entries, first = (
            slice(task.starts[index], task.starts[index + 1]),
            fit.patches[index * each],
        )
        members, center, m = pools.members[entries], pools.centers[index], first.n
        centres = _spread_out(data.nodes, members, task.metrics[index], m)
        both = np.concatenate((centres, members))
        radius = probe_radius(data.nodes, members, center, pools.maps[index])
        x = with_probes(data.nodes, both, task.probes, radius, center, task.axes[index], first.bend)
        size, monomials = place(x, centres, task.metrics[index], fit.table, first)
        y, level = in_coordinates(first.map, first.origin, x), _weighted_mean(data, members)
        r2, weights = (
            squared_distances(y, m),
            probe_weights(task.probes, pools.walls[index], radius)[0],
        )
        root, g, z2 = np.zeros(len(members)), np.zeros(len(members)), np.zeros(len(members))
        for j in range(len(members)):
            root[j] = math.sqrt(data.weights[members[j]])
            g[j] = root[j] * (data.values[members[j]] - level)
            for a in range(dimension(center)):
                z2[j] += mapped(pools.maps[index], a, data.nodes[members[j]], center) ** 2
        sample = Sample(root, g, pools.own[entries], z2, weights)
        for k in range(each):
            patch, model = fit.patches[index * each + k], fit.models[task.entrants[index, k]]
            determined = min(monomials, len(z2) - 1) >= model.n_monomials
            if task.entrants[index, k] < 0 or not determined or len(z2) < model.min_nodes:
                continue
            patch.model, patch.c = task.entrants[index, k], shape_of(model, size, _gap(r2))
            patch.shift, patch.spread = level, 1.0
            for a in range(3):
                patch.origin[a] = first.origin[a]
                for b in range(3):
                    patch.map[a, b] = first.map[a, b]
            values = basis_values(basis_of(model, patch.c), fit.table, y, r2)
            alpha = _regress(data, sample, values, m, risks[index * each + k])
            store(fit.nodes, fit.coefficients, patch, y, alpha, np.zeros(len(alpha)))


@compiled_in_place
def _weighted_mean(data: Noisy, members: np.ndarray) -> float:
    """Any one value may be wild and have no weight. Subtracting it would cost the rest digits."""
    total = weight = 0.0
    for j in members:
        total, weight = total + data.weights[j] * data.values[j], weight + data.weights[j]
    return total / weight


@compiled
def _spread_out(nodes: np.ndarray, members: np.ndarray, metric: np.ndarray, m: int) -> np.ndarray:
    """m of the members, each as far as possible from those before it."""
    some = members[:: 1 + len(members) // (24 * m)]
    z, gaps = np.empty((nodes.shape[1], len(some))), np.full(len(some), np.inf)
    for j in range(len(some)):
        for a in range(len(z)):
            z[a, j] = mapped(metric, a, nodes[some[j]], nodes[some[0]])
    chosen, latest = np.empty(m, np.intp), 0
    for k in range(m):
        chosen[k], farthest, last, gaps[latest] = some[latest], 0.0, latest, -1.0
        for j in range(len(some)):
            r2 = 0.0
            for a in range(min(len(z), 3)):
                r2 += (z[a, j] - z[a, last]) ** 2
            gaps[j] = min(gaps[j], r2)
            if gaps[j] >= farthest * (1 + 1e-9):  # rounding must not settle a tie
                latest, farthest = j, gaps[j]
    return chosen


@compiled_in_place
def _gap(r2: np.ndarray) -> float:
    """The mean distance from a centre to its nearest."""
    total = 0.0
    for i in range(len(r2)):
        least = 4.0
        for j in range(len(r2)):
            least = min(least, r2[i, j] if j != i else 4.0)
        total += math.sqrt(least)
    return total / len(r2)


@entry_point
def features(values: np.ndarray, m: int) -> tuple[np.ndarray, np.ndarray]:
    """The Newton basis of the m centres, of unit norm, and its values at the other points.

    Each function of the basis is a row of factors of the rows of `values`.
    """
    square = np.empty((len(values), m))
    for i in range(len(values)):
        for j in range(m):
            square[i, j] = values[i, j]
    rows, basis, free = newton_basis(square, m, 0.0), np.empty((m, len(values))), len(values) - m
    for i in range(m):
        row, source, scale = basis[i], rows[i][m:], 1 / math.sqrt(abs(rows[i, i]))
        for j in range(free):
            row[m + j] = scale * source[j]
        source = source[free:]
        for j in range(m):
            row[j] = scale * source[j]
    found = np.zeros((m, values.shape[1] - m))
    add_product(found, basis[:, :m], values[:m, m:])  # by itself, as it is triangular
    add_product(found, basis[:, m:], values[m:, m:])
    return basis, found


@compiled
def _regress(data: Noisy, sample: Sample, values: np.ndarray, m: int, risk: Any) -> np.ndarray:
    """Fill in `risk`, and return the coefficients, with their polynomial part first."""
    free, n, (basis, found) = len(values) - m, len(sample.g), features(values, m)
    design = np.empty((n, m + 1))
    for j in range(n):
        row, root = design[j], sample.root[j]
        for i in range(m):
            row[i] = root * found[i, j]
        row[m] = sample.g[j]
    gram = upper_gram(design)
    risk.ridge = _ridge(gram, free, n, data)

    # Eliminating in [G + λI, b, I] gives the rows of an inverse Cholesky factor, and the solution.
    rows = _factored(gram, free, risk.ridge, m + 1)
    risk.variance = (max(rows[m, m], 0.0) + data.belief * data.variance) / (n - free + data.belief)
    whitened, variances, beta = np.zeros(found.shape), np.zeros(found.shape[1]), np.empty(m)
    add_product(whitened, rows[:m, m + 1 : -1], found[:, :])
    for i in range(m):
        beta[i], row, scale = -rows[m, m + 1 + i], whitened[i], 1 / abs(rows[i, i])
        for j in range(len(row)):
            variances[j] += scale * row[j] ** 2
    _judge(sample, times(found, beta), variances, data.variance, risk)
    power2 = power_function(values, found, len(sample.probes), values[0, 0])
    for i in range(len(power2)):
        share = sample.probes[i] * risk.variance
        risk.posterior += share * variances[n + i]
        risk.unexplained += share / risk.ridge * power2[i]

    by_row, alpha = times(basis, beta), np.empty(len(values))
    for j in range(len(values)):
        alpha[j] = by_row[m + j if j < free else j - free]
    return alpha


@compiled
def _judge(
    sample: Sample, fitted: np.ndarray, variances: np.ndarray, variance: float, risk: Any
) -> None:
    """Without node j the fit would miss it by r/(1 - h), where h is w times the variance there."""
    n, total = len(sample.own), 0.0
    sums = np.zeros(n + 1)
    for j in range(n):
        root, own, z2 = sample.root[j], sample.own[j], sample.z2[j]
        residual = sample.g[j] - root * fitted[j]
        spare, central = max(1 - variances[j] * root**2, 1e-9), 1 / (1 + 2 * z2) ** 4
        for k, share in enumerate((1.0, 1.0 * own, central)):
            risk.loo[k] += share * (residual / spare) ** 2
        risk.spill += (1 - own) * max(1 - z2, 0.0) ** 8 * (residual**2 - variance)
        total, sums[j + 1] = total + central, sums[j] + own * residual
        for run in 4, 16, 64:
            risk.pattern = max(risk.pattern, (sums[j + 1] - sums[max(j + 1 - run, 0)]) ** 2 / run)
        size = abs(residual) / math.sqrt(spare)
        risk.typical += size * math.sqrt(math.pi / 2) / n
        if size > risk.largest:
            risk.largest, risk.worst = size, j
    risk.loo[2] /= total


@compiled
def _factored(gram: np.ndarray, free: int, ridge: float, tail: int) -> np.ndarray:
    size = len(gram)
    rows = np.zeros((size, size + tail))
    for i in range(size):
        row, source = rows[i], gram[i]
        for j in range(size):
            row[j] = source[j]
        row[i] += ridge if free <= i < size - 1 else 0.0
        if tail:
            row[size + i] = 1.0
    eliminate(rows, ZERO, tail)
    return rows


@compiled
def _deviance(gram: np.ndarray, free: int, n: int, ridge: float, data: Noisy) -> float:
    """-2 log of the restricted likelihood, with σ² integrated against the belief in its value."""
    rows, total = _factored(gram, free, ridge, ZERO), 0.0
    for i in range(free, len(gram) - 1):
        total += math.log(abs(rows[i, i]) / ridge)
    misfit = abs(rows[-1, -1]) + 1e-15 * gram[-1, -1] + 1e-300
    return total + (n - free + data.belief) * math.log1p(misfit / (data.belief * data.variance))


@compiled
def _ridge(gram: np.ndarray, free: int, n: int, data: Noisy) -> float:
    largest = 1e-100
    for i in range(free, len(gram) - 1):
        largest = max(largest, gram[i, i])
    (low, high), best, least = SPAN, SPAN[0], np.inf
    trial = low + 0.382 * (high - low)
    for _ in range(STEPS):
        deviance = _deviance(gram, free, n, largest * math.exp(trial), data)
        if deviance < least + math.copysign(TIE, trial - best):
            trial, best, least = best, trial, deviance
        low, high = (trial, high) if trial < best else (low, trial)
        trial = low + high - best
    return largest * math.exp(best)
