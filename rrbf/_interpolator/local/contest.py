"""Choose a patch's model: the least estimated error wins, unless its pole is spurious."""

import math
from typing import Any

import numpy as np

from ..numerics.kernels import GAUSSIAN
from ..numerics.newton import interpolant
from ..numerics.runtime import compiled
from ..numerics.tuning import ROUNDING
from .estimate import Errors, plain_errors, rational_errors
from .models import PER_GAP
from .poles import judge
from .quotient import Quotient, denominator, penalised
from .system import Data, System, factored, shape_of

GOOD_ENOUGH, FAIR = 1e-5, 1e-2  # scores below which the contest may end early
MAX_STRETCH = 4.0  # of a metric in which the sharp multiquadric competes
EXACT = 1e-10  # of half the usual range: after a fit with a smaller error, no quotient is tried
HARMLESS_PENALTY = 1.25  # if the guard's factor is no larger, it has no objection to a fit


@compiled
def choose(models: np.ndarray, data: Data, first: System) -> tuple[Quotient, System]:
    """Record the best model in `data.patch` and return its fit. A lone model just wins.

    The first model's system is returned too. Other values at the same nodes can pass it as `first`.
    """
    g, patch, alone = data.values, data.patch, len(models) == 1
    best, least, latest = Quotient(g[:0], g[:0], g[:0]), np.inf, np.inf
    exact = EXACT * patch.large + ROUNDING * abs(patch.shift) / (patch.spread or 1.0)
    least_gap = data.frame.gaps[: len(g)].min()
    patch.score, doubtful, system, systems = np.inf, False, first, 0
    for k in range(len(models)):
        model, c = models[k], shape_of(models[k], data.frame.size, least_gap)
        if len(g) < model.min_nodes or data.frame.monomials < model.n_monomials:
            continue
        if model.c_unit == PER_GAP and data.stretch > MAX_STRETCH and least < np.inf:
            continue  # on a mesh, its gradient at a wall is only about half of the true one
        if alone or not model.rational:
            # The usual models run from smooth to rough, so once they get worse the rest are too.
            past_best = least < FAIR and least < latest < np.inf
            if model.family != GAUSSIAN and (least < max(GOOD_ENOUGH, exact) or past_best):
                break
            if systems or not len(first.diagonal):
                system = factored(model, models[min(k + 1, len(models) - 1)], c, data)
            first, systems, latest = first if systems else system, systems + 1, np.inf
        elif least < exact or (models[k - 1].rational and not doubtful):
            continue  # the stronger penalty is for a fit that the guard doubts under the weaker

        fit, errors = fitted(system, model, data, alone)
        factor, pole = judge(model, data, fit, errors, least < GOOD_ENOUGH)
        score, doubtful = errors.score * factor, factor > HARMLESS_PENALTY
        latest = min(latest, score)
        if alone or score < least:
            best, least = fit, score
            patch.model, patch.c, patch.pole, patch.growth = k, c, pole, system.growth
            patch.error, patch.score = errors.score * patch.spread, score * patch.spread
            patch.loo_error, patch.miss = errors.loo * patch.spread, errors.miss * patch.spread
            patch.line_variance = errors.line_variance
    if math.isnan(patch.loo_error):  # with no node to spare, it may be as wrong as it is large
        patch.score = max(patch.score, patch.spread)
    return best, first


@compiled
def fitted(system: System, model: Any, data: Data, exact_q: bool) -> tuple[Quotient, Errors]:
    """One model's fit, P = I(g q) and Q = I(q), with its errors."""
    g = data.values
    if not model.rational:
        top = interpolant(system.newton, g)
        fit = Quotient(top, np.full(len(top), 1.0), np.full(len(g), 1.0))
        return fit, plain_errors(system, model, data, fit)
    G = penalised(system.inverse, data.table, model.penalty)
    found, basis = denominator(G, g, model.eigenproblem, exact_q), system.newton
    fit = Quotient(interpolant(basis, g * found.q), interpolant(basis, found.q), found.q)
    return fit, rational_errors(system, model, data, fit, found)
