"""Fit the patches in rounds. Each round offers the poor ones other nodes, metrics or models."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from . import refits
from .layout import Layout
from .local.fit import Stencils, set_trust
from .local.frame import Fit
from .local.models import FLAT, ROUGH, Model
from .numerics.progress import in_stages
from .numerics.tables import put, take
from .numerics.tuning import PILOT
from .refits import State
from .second_opinion import without_spikes

ROUGH_SLACK = 1.25**2  # the rough models suffice for a patch if their score is within this factor
SMOOTH_SHARE = 0.15  # of the patches may need more than that, in data that count as rough
WORTHWHILE_GAIN = 1.25  # a round goes on while its last batch lowered the scores by this factor
LARGEST_BATCH = 2048  # of patches, after which that is checked again


class Round(NamedTuple):
    patches: Callable[[State], np.ndarray]  # those that take part, in this order
    stencils: Callable[[State, np.ndarray], Stencils]
    models: tuple[Model, ...] = ()  # that compete, if not the usual ones
    forced: bool = False  # whether its fits replace the old ones whatever their scores


AFTER_A_ROUGH_START = Round(refits.least_rough, refits.own)
ROUNDS = (
    Round(refits.all_if_rough_tracks, refits.in_round_metric, ROUGH, forced=True),
    Round(refits.poor_on_a_mesh, refits.whitened),
    Round(refits.poor_on_a_mesh, refits.fewer_nodes),
    Round(refits.in_a_gap, refits.far_apart),
    Round(refits.inexact, refits.along_front),
    Round(refits.among_few_nodes, refits.all_nodes),
    Round(refits.among_few_nodes, refits.all_nodes, FLAT),
    Round(refits.missing_a_twin, partial(refits.own, twins=True), forced=True),
    Round(refits.likelier_if_round, refits.in_round_metric, ROUGH, forced=True),
)


def interpolants(layout: Layout, columns: np.ndarray) -> list[Fit]:
    """The first contest for each row of `columns`, and then the later rounds."""
    rough, states = _are_rough(layout, columns), dict[np.intp, State]()
    for which, models in (np.flatnonzero(~rough), ()), (np.flatnonzero(rough), ROUGH):
        if len(which):
            fits = layout.contest(columns[which], layout.stencils(slice(None)), models)
            states |= {k: State(layout, columns[k], fits.pop(0)) for k in which}
    for k in in_stages(np.arange(len(columns))):
        for one in (AFTER_A_ROUGH_START, *ROUNDS) if rough[k] else ROUNDS:
            _hold(one, states[k])
        states[k].fit = without_spikes(layout, columns[k], states[k].fit)
    return [set_trust(states[k].fit, columns[k]) for k in sorted(states)]


def _are_rough(layout: Layout, columns: np.ndarray) -> np.ndarray:
    """Whether the rough models nearly suffice for each column, on a sample of many patches."""
    if (step := len(layout.patches.inner) // PILOT) < 10:
        return np.zeros(len(columns), bool)
    pilot = layout.stencils(slice(None, None, step))
    fits = layout.contest(columns, pilot, ROUGH) + layout.contest(columns, pilot)
    rough, best = np.split(np.array([fit.patches["score"] for fit in fits]), 2)
    alike = np.sum(rough < ROUGH_SLACK * best, axis=1)
    return alike > (1 - SMOOTH_SHARE) * np.count_nonzero(rough, axis=1)


def _hold(one: Round, state: State) -> None:
    """Hold a round for ever larger batches of its patches, for as long as that clearly pays."""
    waiting, size, gain = one.patches(state), PILOT, np.inf
    while len(waiting) and (one.forced or gain > WORTHWHILE_GAIN):
        patch, waiting, size = waiting[:size], waiting[size:], min(4 * size, LARGEST_BATCH)
        (new,) = state.layout.contest(state.values[None], one.stencils(state, patch), one.models)
        with np.errstate(all="ignore"):
            gains = state.fit.patches["score"][patch] / new.patches["score"]
        gains[np.isnan(new.patches["loo_error"])] = 0  # a fit that cannot be tested replaces none
        wins = new.patches["model"] >= 0 if one.forced else gains > 1
        state.fit = put(state.fit, patch[wins], take(new, wins)) if wins.any() else state.fit
        gain = np.exp(np.log(np.fmax(gains, 1)).mean())
