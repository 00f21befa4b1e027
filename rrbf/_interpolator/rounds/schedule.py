"""Fit the patches in rounds. Each round offers the poor ones other nodes, metrics or models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..local.fit import Stencils, set_trust
from ..local.frame import Fit
from ..local.models import FLAT, ROUGH, Model
from ..numerics.progress import in_stages
from ..numerics.tables import put, take
from ..numerics.tuning import PILOT
from . import offers, selection
from .layout import Layout
from .second_opinion import without_spikes
from .state import State

ROUGH_SLACK = 1.25**2  # the rough models suffice for a patch if their score is within this factor
SMOOTH_SHARE = 0.15  # of the patches may need more than that, in data that count as rough
LEAST_STEP = 10  # that is tested only if the sample is at most one in so many patches
# A round goes on while its last batch cut the kept scores by this factor, as a geometric mean.
WORTHWHILE_GAIN = 1.25
LARGEST_BATCH = 2048  # of patches, after which that is checked again


class Round(NamedTuple):
    patches: Callable[[State], np.ndarray]  # those that take part, in this order
    stencils: Callable[[State, np.ndarray], Stencils]
    models: tuple[Model, ...] = ()  # that compete, if not the usual ones
    forced: bool = False  # whether it takes all its patches, and replaces their fits in any case


AFTER_A_ROUGH_START = Round(selection.least_rough, offers.first_stencil)
ROUNDS = (
    Round(selection.all_if_rough_tracks, offers.in_round_metric, ROUGH, forced=True),
    Round(selection.poor_on_a_mesh, offers.whitened),
    Round(selection.poor_on_a_mesh, offers.fewer_nodes),
    Round(selection.in_a_gap, offers.far_apart),
    Round(selection.inexact, offers.along_front),
    Round(selection.among_few_nodes, offers.all_nodes),
    Round(selection.among_few_nodes, offers.all_nodes, FLAT),
    Round(selection.missing_a_twin, offers.with_twins, forced=True),
    Round(selection.likelier_if_round, offers.in_round_metric, ROUGH, forced=True),
)


def interpolants(layout: Layout, columns: np.ndarray) -> list[Fit]:
    """For each row of `columns`: the first contest, the later rounds, and the test of spikes."""
    rough = _are_rough(layout, columns)
    fits: dict[int, Fit] = {}
    for marked, models in (~rough, layout.settings.models), (rough, ROUGH):
        if marked.any():
            found = layout.contest(columns[marked], layout.stencils(slice(None)), models)
            fits.update(zip(np.flatnonzero(marked).tolist(), found, strict=True))
            del found  # or each first fit would stay in memory beside its successor
    for k in in_stages(range(len(columns))):
        state = State(layout, columns[k], fits.pop(k))
        if rough[k]:
            _hold(AFTER_A_ROUGH_START, state)
        for one in ROUNDS:
            _hold(one, state)
        fits[k] = set_trust(without_spikes(layout, columns[k], state.fit), columns[k])
    return [fits[k] for k in range(len(columns))]


def _are_rough(layout: Layout, columns: np.ndarray) -> np.ndarray:
    """Whether the rough models nearly suffice for each column, on a sample of the patches.

    They are far cheaper, so such a column starts with them alone.
    """
    step = len(layout.patches.inner) // PILOT
    if step < LEAST_STEP:
        return np.zeros(len(columns), bool)
    pilot = layout.stencils(slice(None, None, step))
    rough = np.array([fit.patches["score"] for fit in layout.contest(columns, pilot, ROUGH)])
    best = np.array([fit.patches["score"] for fit in layout.contest(columns, pilot)])
    alike = np.sum(rough < ROUGH_SLACK * best, axis=1)
    return alike > (1 - SMOOTH_SHARE) * np.count_nonzero(rough, axis=1)


def _hold(one: Round, state: State) -> None:
    """Hold a round for ever larger batches of its patches, for as long as that clearly pays."""
    waiting = one.patches(state)
    size = PILOT
    while len(waiting):
        patch, waiting = np.split(waiting, [size])
        (new,) = state.layout.contest(state.values[None], one.stencils(state, patch), one.models)
        with np.errstate(all="ignore"):  # a score may be zero or infinite
            gains = state.fit.patches["score"][patch] / new.patches["score"]
        gains[np.isnan(new.patches["loo_error"])] = 0  # a fit that cannot be tested replaces none
        wins = new.patches["model"] >= 0 if one.forced else gains > 1
        if wins.any():
            state.fit = put(state.fit, patch[wins], take(new, wins))
        mean_gain = np.exp(np.log(np.fmax(gains, 1)).mean())
        if not one.forced and mean_gain <= WORTHWHILE_GAIN:
            return
        size = min(4 * size, LARGEST_BATCH)
