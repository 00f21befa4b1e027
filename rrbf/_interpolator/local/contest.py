"""Choose a patch's model: the least estimated error wins, after the guard's penalties."""

import math
from typing import Any

import numpy as np

from ..numerics.kernels import GAUSSIAN
from ..numerics.newton import interpolant
from ..numerics.runtime import merged
from ..numerics.tuning import ROUNDING
from .estimate import Errors, plain_errors, rational_errors
from .guard import Verdict, judge
from .models import PER_GAP
from .quotient import Quotient, denominator, penalised
from .system import Data, System, factored, shape_of

GOOD_ENOUGH = 1e-5  # after a score below this, no rougher kernel is tried,
FAIR = 1e-2  # and after one below this, only until a kernel does worse
EXACT = 1e-10  # of half the usual range: after a fit with a smaller error, no quotient is tried
HARMLESS_PENALTY = 1.25  # if the guard's factor is no larger, it has no objection to a fit
# In a metric that is stretched more, the sharp multiquadric is only the last resort. Its gradient
# at a mesh's wall is about half of the true one.
MAX_STRETCH = 4.0


@merged
def choose(models: np.ndarray, data: Data, first: System) -> tuple[Quotient, System]:
    """Record the best model in `data.patch` and return its fit. A lone model just wins.

    The first model's system is returned too. Other values at the same nodes can pass it as `first`.
    """
    g = data.values
    patch = data.patch
    alone = len(models) == 1
    exact = EXACT * patch.large + ROUNDING * abs(patch.shift) / (patch.spread or 1.0)
    least_gap = data.frame.gaps[: len(g)].min()

    best = Quotient(g[:0], g[:0], g[:0])
    best_score = np.inf
    kernel_score = np.inf  # the best with the latest kernel
    guard_objected = False
    system = first
    kernels_tried = 0
    patch.score = np.inf
    for k in range(len(models)):
        model = models[k]
        if not _suits(model, data, best_score < np.inf):
            continue
        c = shape_of(model, data.frame.size, least_gap)
        if alone or not model.rational:
            # The models run from smooth to rough, so once they get worse the rest are too.
            past_best = best_score < FAIR and best_score < kernel_score < np.inf
            finished = past_best or best_score < max(GOOD_ENOUGH, exact)
            if finished and model.family != GAUSSIAN:
                break
            if kernels_tried or not len(first.diagonal):
                following = models[min(k + 1, len(models) - 1)]
                system = factored(model, following, c, data)
            if not kernels_tried:
                first = system
            kernels_tried += 1
            kernel_score = np.inf
        elif best_score < exact:
            continue
        elif models[k - 1].rational and not guard_objected:
            continue  # the stronger penalty is only for a fit that fails under the weaker

        fit, errors = fitted(system, model, data, alone)
        verdict = judge(data, fit, errors)
        score = errors.score * verdict.penalty
        guard_objected = verdict.penalty > HARMLESS_PENALTY
        kernel_score = min(kernel_score, score)
        if alone or score < best_score:
            best = fit
            best_score = score
            patch.model = k
            patch.c = c
            patch.growth = system.growth
            _record(patch, errors, verdict)
    if math.isnan(patch.loo_error):  # with no node to spare, it may be as wrong as it is large
        patch.score = max(patch.score, patch.spread)
    return best, first


@merged
def _suits(model: Any, data: Data, has_rival: bool) -> bool:
    """Whether the model can be tried on these nodes."""
    if len(data.values) < model.min_nodes or data.frame.monomials < model.n_monomials:
        return False
    too_stretched = model.c_unit == PER_GAP and data.stretch > MAX_STRETCH
    return not (too_stretched and has_rival)


@merged
def _record(patch: Any, errors: Errors, verdict: Verdict) -> None:
    """Keep what is known of the leading fit, with its errors in the units of the values."""
    patch.error = errors.score * patch.spread
    patch.score = errors.score * verdict.penalty * patch.spread
    patch.loo_error = errors.loo * patch.spread
    patch.miss = errors.miss * patch.spread
    patch.power2 = errors.power2
    patch.least_variance = errors.line_variance
    patch.suspect = verdict.suspect
    patch.pole = verdict.pole


@merged
def fitted(system: System, model: Any, data: Data, exact_q: bool) -> tuple[Quotient, Errors]:
    """One model's fit with its errors. P interpolates g q, and Q interpolates q."""
    g = data.values
    if not model.rational:
        top = interpolant(system.newton, g)
        fit = Quotient(top, np.full(len(top), 1.0), np.full(len(g), 1.0))
        return fit, plain_errors(system, model, data, fit)
    G = penalised(system.inverse, data.table, model.penalty)
    found = denominator(G, g, model.eigenproblem, exact_q)
    top = interpolant(system.newton, g * found.q)
    below = interpolant(system.newton, found.q)
    fit = Quotient(top, below, found.q)
    return fit, rational_errors(system, model, data, fit, found)
