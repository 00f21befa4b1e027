"""One patch's smoothing fit: a ridge regression on the Newton basis of some of its nodes.

The fit minimises Σ wj (gj - R(xj))² + λ‖R‖², where ‖R‖ is the kernel's native norm. This is also
the mean of a Gaussian process with the covariance (σ²/λ) φ, which is how λ is chosen.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..local.frame import Fit, Frame, Scene, framed
from ..local.guard import overshoot
from ..local.system import shape_of
from ..numerics import linalg
from ..numerics.basis import basis_values
from ..numerics.linalg import ZERO, assign, dot, normalised, product, squared_norms, times
from ..numerics.newton import newton_basis, power_function
from ..numerics.places import relative_r2
from ..numerics.products import HEIGHT, add_product
from ..numerics.runtime import compiled, entry_point, merged
from ..numerics.tables import record

SPAN = math.log(1e-12), math.log(1e3)  # of λ, over the largest diagonal entry that it is added to
STEPS = 9  # of the golden-section search for it
TIE = 1e-3  # deviances this close are equal, and the larger λ is taken: rounding must not decide
MU = 1e-11  # on A's diagonal, so that rounding does not shape the last functions of the basis
MAX_RISK = 3.0  # a risk above this many times the squared error at the nodes is not mere noise

# What a fit reports about itself. A *risk* is a squared leave-one-out error, plus the one that is
# expected between the nodes.
RISK = record(
    [
        ("ridge", float),  # λ
        ("variance", float),  # σ², as this fit estimates it
        ("loo", float),  # the mean squared leave-one-out error
        ("posterior", float),  # the mean variance of the fit at the probes,
        ("unexplained", float),  # and that of what its basis cannot represent
        ("pattern", float),  # the largest squared sum of neighbouring residuals, over their number
        ("overall", float),  # the mean risk,
        ("central", float),  # that near the patch's centre,
        ("in_cell", float),  # and the sum for its cell's own nodes
    ]
)


class Noisy(NamedTuple):
    values: np.ndarray
    weights: np.ndarray  # each value's variance is σ² over its weight
    variance: float  # σ²
    belief: float  # in it, as a number of observations


class Task(NamedTuple):
    data: Noisy
    scene: Scene
    models: np.ndarray
    tried: np.ndarray  # for each pool and model: whether it competes,
    risks: np.ndarray  # and how it fared


class Sample(NamedTuple):
    """A pool's data."""

    root: np.ndarray  # for each member: √w,
    g: np.ndarray  # its value,
    own: np.ndarray  # whether it lies in the cell,
    z2: np.ndarray  # and its squared distance from the centre, in radii
    frame: Frame


@entry_point
def smooth_pool(task: Task, fit: Fit, index: int, members: np.ndarray, own: np.ndarray) -> None:
    """Keep the model with the least risk on one pool. The last stands in if all others fail."""
    patch = fit.patches[index]
    frame = framed(task.scene, fit, index, members)
    pool = members[patch.n :]  # the kernels' centres come first
    weights = task.data.weights[pool]
    g = task.data.values[pool]
    patch.shift = dot(weights, g) / weights.sum()  # any one value may be wild and have no weight
    z2 = np.empty(len(pool))
    for j, node in enumerate(pool):
        g[j] -= patch.shift
        z2[j] = relative_r2(fit.places, index, task.scene.points[node])
    sample = Sample(np.sqrt(weights), g, own, z2, frame)

    least = np.inf
    for k in range(len(task.models)):
        model = task.models[k]
        last_resort = k == len(task.models) - 1 and least == np.inf
        if not (task.tried[index, k] or last_resort):
            continue
        determined = min(frame.monomials, len(pool) - 1) >= model.n_monomials
        if not determined or len(pool) < model.min_nodes:
            continue
        c = shape_of(model, frame.size, frame.gaps[: patch.n].mean())
        values = basis_values(model, c, task.scene.table, frame.y, frame.r2)
        risk = task.risks[index, k]
        alpha = _regress(task, sample, values, patch.n, risk)
        if risk.overall < least:
            least = risk.overall
            patch.model = k
            patch.c = c
            patch.loo_error = math.sqrt(risk.loo)
            patch.error = math.sqrt(risk.posterior)
            assign(fit.coefficients[index, 0][: len(alpha)], 1.0, alpha)


@compiled
def _regress(task: Task, sample: Sample, values: np.ndarray, n: int, risk: Any) -> np.ndarray:
    """Fill in `risk`, and return the coefficients of the monomials and the n kernels."""
    data = task.data
    m = len(values) - n
    count = len(sample.g)
    newton = newton_basis(values, n, MU)
    features = normalised(newton, n, newton.shape[1])  # in the pool, at the probes; coefficients
    gram = _gram(features, sample)
    risk.ridge = _ridge(gram, m, count, data)

    # Eliminating in [G + λI, b, I] gives the rows of an inverse Cholesky factor, and the solution.
    rows = _factored(gram, m, risk.ridge, n + 1)
    misfit = max(rows[n, n], 0.0)
    risk.variance = (misfit + data.belief * data.variance) / (count - m + data.belief)
    root = normalised(rows, n + 1, 2 * n + 1)[:n]
    fitted = times(rows[n][n + 1 : -1], features)
    assign(fitted, -1.0, fitted)

    variances = squared_norms(product(root, features[:, : -len(values)]))
    power2 = power_function(values, newton, np.full(len(sample.frame.weights), values[m, 0]))
    risk.posterior = risk.variance * dot(sample.frame.weights, variances[count:])
    risk.unexplained = risk.variance / risk.ridge * dot(sample.frame.weights, power2)
    _judge(task, sample, fitted, variances, risk)
    return fitted[-len(values) :]


@compiled
def _gram(features: np.ndarray, sample: Sample) -> np.ndarray:
    """The upper triangle of Xᵀ X, where X has the weighted features and then the values."""
    n = len(features)
    count = len(sample.g)
    gram = np.zeros((n + 1, n + 1))
    X = np.empty((count, n + 1))
    for j in range(count):
        assign(X[j][:n], sample.root[j], features[:, j])
        X[j, n] = sample.root[j] * sample.g[j]
    for top in range(0, n + 1, HEIGHT):
        add_product(gram[top : top + HEIGHT, top:], 1.0, X.T[top : top + HEIGHT, :], X[:, top:])
    return gram


@compiled
def _judge(
    task: Task, sample: Sample, fitted: np.ndarray, variances: np.ndarray, risk: Any
) -> None:
    """Without node j the fit would miss it by r/(1 - h), where h is w times the variance there.

    That says little of what happens between tracks or mesh lines. The variance at the probes does.
    """
    n = len(sample.own)
    loo = 0.0
    in_cell = owned = 0.0  # the sum of squared errors in the cell, and the number of nodes there
    central = total = 0.0  # a sum that favours the centre, and the sum of its weights
    spill = 0.0  # what the fit misses beyond the noise, outside the cell but within its reach
    sums = np.zeros(n + 1)  # running sums of the cell's residuals
    for j in range(n):
        root = sample.root[j]
        residual = root * (sample.g[j] - fitted[j])
        left_out2 = (residual / max(1 - variances[j] * root**2, 1e-9)) ** 2
        near = 1 / (1 + sample.z2[j]) ** 8
        loo += left_out2 / n
        central += near * left_out2
        total += near
        sums[j + 1] = sums[j]
        if sample.own[j]:
            in_cell += left_out2
            owned += 1
            sums[j + 1] += residual
        else:
            spill += near * (residual**2 - task.data.variance)

    between = max(risk.posterior + risk.unexplained - MAX_RISK * loo, 0.0)
    between += loo * (2 * overshoot(sample.g, fitted[n:], sample.frame.fading)) ** 2
    risk.loo = loo
    risk.pattern = _pattern(sums)
    # The variance itself tells against a wiggly model. Between sizes it would favour blurring.
    risk.overall = loo + between + risk.posterior
    risk.central = central / total + between + risk.posterior
    risk.in_cell = in_cell + owned * between + max(spill, 0.0)


@merged
def _pattern(sums: np.ndarray) -> float:
    """From running sums, the largest squared sum of 2, 4, 8, … neighbours, over their number."""
    largest = 0.0
    run = 2
    while run < len(sums):
        for end in range(run, len(sums)):
            largest = max(largest, (sums[end] - sums[end - run]) ** 2 / run)
        run *= 2
    return largest


@compiled
def _factored(gram: np.ndarray, free: int, ridge: float, tail: int) -> np.ndarray:
    """The eliminated rows of gram + λI, with an identity beside it if there is a `tail`.

    The first `free` rows are the polynomials', and the last is the values'. They get no λ.
    """
    size = len(gram)
    rows = np.zeros((size, size + tail))
    for i in range(size):
        assign(rows[i][:size], 1.0, gram[i])
        if free <= i < size - 1:
            rows[i, i] += ridge
        if tail:
            rows[i, size + i] = 1.0
    linalg.eliminate(rows, ZERO, tail)
    return rows


@compiled
def _deviance(gram: np.ndarray, free: int, n: int, ridge: float, data: Noisy) -> float:
    """-2 log of the restricted likelihood, with σ² integrated against the belief in its value."""
    rows = _factored(gram, free, ridge, ZERO)
    log_determinant = 0.0
    for i in range(free, len(gram) - 1):
        log_determinant += math.log(abs(rows[i, i]) / ridge)
    misfit = abs(rows[-1, -1]) + 1e-15 * gram[-1, -1]  # never below its own rounding
    freedom = n - free + data.belief
    return log_determinant + freedom * math.log1p(misfit / (data.belief * data.variance))


@compiled
def _ridge(gram: np.ndarray, free: int, n: int, data: Noisy) -> float:
    """The λ with the least deviance, by a golden-section search in its logarithm."""
    largest = 1e-100  # if there are only polynomials, any λ will do
    for i in range(free, len(gram) - 1):
        largest = max(largest, gram[i, i])
    low, high = SPAN
    best = low
    least = np.inf
    trial = low + 0.382 * (high - low)
    for _ in range(STEPS):
        deviance = _deviance(gram, free, n, largest * math.exp(trial), data)
        if deviance < least + math.copysign(TIE, trial - best):
            least = deviance
            best, trial = trial, best
        if trial < best:  # the worse of the two becomes an end of the interval
            low = trial
        else:
            high = trial
        trial = low + high - best
    return largest * math.exp(best)
