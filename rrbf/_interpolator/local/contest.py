"""Choose a patch's model: the least estimated error wins, unless its pole is spurious."""

import math
from typing import Any

import numpy as np

from ..numerics.newton import interpolant
from ..numerics.runtime import compiled
from .estimate import Errors, plain_errors, rational_errors
from .models import FEW, PER_GAP
from .poles import judge
from .quotient import Quotient, denominator, penalised
from .system import Data, System, factored, shape_of

EXACT = 5e-11  # of the values' usual range: a plain fit that errs less needs no quotient
GOOD_ENOUGH, FAIR = 1e-5, 1e-2  # scores below which the contest may end early
ROUNDING = 1e-14  # of the values themselves: an error that no model can improve on
UNSETTLED = 1e-4  # a q that still changes by more must be found exactly, unless its score is lower
MAX_STRETCH = 4.0  # of a metric in which the sharp multiquadric competes


@compiled
def choose(
    models: np.ndarray,
    table: np.ndarray,
    data: Data,
    eigenproblem: int,
    exact_q: bool,
    first: System,
    patch: Any,
) -> tuple[Quotient, System]:
    """Record the best model in `patch` and return its fit. A lone model just wins.

    The first model's system is returned too. Other values at the same nodes can pass it as `first`.
    """
    g, alone = data.values, len(models) == 1
    best, least, latest = Quotient(g[:0], g[:0], g[:0], 0.0), np.inf, np.inf
    exact = 2 * EXACT * data.large + ROUNDING * abs(patch.shift) / (patch.spread or 1.0)
    patch.model, patch.score, doubtful, system, systems = -1, np.inf, False, first, 0
    for k in range(len(models)):
        model = models[k]
        if len(g) < model.min_nodes or data.monomials < model.n_monomials:
            continue
        if model.c_unit == PER_GAP and data.stretch > MAX_STRETCH and least < np.inf:
            continue  # on a mesh, its gradient at a wall is only about half of the true one
        c = shape_of(model, data.size, data.least_gap)
        if alone or not model.rational:
            # The usual models run from smooth to rough, so once they get worse the rest are too.
            past_best = least < FAIR and least < latest < np.inf
            if model.role != FEW and (least < max(GOOD_ENOUGH, exact) or past_best):
                break
            if systems or not len(first.diagonal):
                system = factored(model, models[min(k + 1, len(models) - 1)], c, table, data)
            first, systems, latest = first if systems else system, systems + 1, np.inf
        elif not doubtful if models[k - 1].rational else least < exact:
            continue  # the stronger penalty is for a Q that nears zero under the weaker

        fit, errors = fitted(system, model, table, data, eigenproblem, exact_q)
        few_lines = len(data.lines) > 0 and data.monomials < len(table)
        factor, pole = judge(data, fit, errors.score, errors.relative, few_lines)
        score, doubtful = errors.score * factor, factor > 2
        latest = min(latest, score)
        if alone or score < least:
            best, least = fit, score
            patch.model, patch.c, patch.pole, patch.growth = k, c, pole, system.growth
            patch.error = errors.score * patch.spread
            patch.score = patch.error if alone else score * patch.spread
            patch.loo_error, patch.miss = errors.loo * patch.spread, errors.miss * patch.spread
            patch.line_variance = errors.line_variance
    if math.isnan(patch.loo_error):  # with no node to spare, it may be as wrong as it is large
        patch.score = max(patch.score, patch.spread)
    return best, first


@compiled
def fitted(
    system: System, model: Any, table: np.ndarray, data: Data, eigenproblem: int, exact_q: bool
) -> tuple[Quotient, Errors]:
    """One model's fit, P = I(g q) and Q = I(q), with its errors."""
    g, probes = data.values, len(data.weights)
    if not model.rational:
        top = interpolant(system.newton, g)
        below = np.zeros(len(top))
        for i in range(probes):
            below[i] = 1.0
        fit = Quotient(top, below, np.full(len(g), 1.0), 0.0)
        return fit, plain_errors(system, model, table, data, fit)
    found = denominator(penalised(system.inverse, table, model.penalty), g, eigenproblem, exact_q)
    p = g.copy()
    for j in range(len(g)):
        p[j] *= found.q[j]
    top, below = interpolant(system.newton, p), interpolant(system.newton, found.q)
    fit = Quotient(top, below, found.q, found.change)
    return fit, rational_errors(system, model, data, fit, found)
