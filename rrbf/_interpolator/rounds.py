"""Fit the patches in rounds. Each round offers the poor ones other nodes, metrics or models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import rivals
from .cover.stencils import Stencils
from .layout import Layout, contest, first_fits, own_stencils
from .local.fit import Fit, picked
from .local.models import FEW, ROUGH, USUAL
from .rivals import State
from .settings import Settings

BATCH = 20_000  # patches in one contest of a later round, which bounds the memory
PILOT = 48  # the most patches on which a round is tried first
MIN_PILOT_GAIN = 1.06  # the mean factor by which their scores must fall for the round to go on
# All patches start with the rough models alone if, on this share of a pilot, their best score is
# below ALIKE times that of the whole contest.
MOSTLY_ROUGH, ALIKE = 0.85, 1.5
BATCHES = 32  # in which those then hold the whole contest, for as long as that pays


class Round(NamedTuple):
    patches: Callable[[State], np.ndarray]  # those that take part
    stencils: Callable[[State, np.ndarray], Stencils]
    role: int = USUAL  # of the models that compete
    forced: bool = False  # whether its fits replace the present ones whatever their scores


ROUNDS = (
    Round(rivals.poor_and_stretched, rivals.whitened),
    Round(rivals.poor_and_stretched, rivals.fewer_nodes),
    Round(rivals.worst, rivals.along_front),
    Round(rivals.among_few_nodes, rivals.all_nodes),
    Round(rivals.among_few_nodes, rivals.all_nodes, FEW),
    Round(rivals.among_few_nodes, rivals.all_nodes_along_front, FEW),
    Round(rivals.missing_a_twin, rivals.with_twins, forced=True),
    Round(rivals.unresolved_and_stretched, rivals.round_if_likelier, ROUGH, forced=True),
)


def interpolants(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int, progress: bool = False
) -> list[Fit]:
    """All the rounds. If a sample of a column's patches is rough, it starts with those models."""
    every, roles = np.arange(len(layout.walls)), np.full(len(columns), USUAL)
    if settings.automatic and len(every) > 10 * PILOT:
        pilot = own_stencils(layout, every[:: len(every) // PILOT], settings)
        usual, rough = (
            np.array(
                [
                    fit.patches["score"]
                    for fit in contest(layout, columns, pilot, settings, threads, role)
                ]
            )
            for role in (USUAL, ROUGH)
        )
        alike = np.sum(rough < ALIKE * usual, axis=1)
        roles[alike > MOSTLY_ROUGH * np.count_nonzero(rough, axis=1)] = ROUGH
    fits: dict[int, Fit] = {}
    for role in np.unique(roles).tolist():
        which = np.flatnonzero(roles == role).tolist()
        first = first_fits(layout, columns[which], settings, threads, role, progress)
        for k in which:  # a first fit is let go as soon as a round replaces it
            state = State(layout, columns[k], first.pop(0), settings, threads)
            if role == ROUGH:
                _find_smooth(state)
            for one in ROUNDS if settings.automatic else ():
                _hold(one, state)
            fits[k] = state.weighted()
    return [fits[k] for k in range(len(columns))]


def _hold(one: Round, state: State) -> None:
    """Hold a round for a sample of its patches, and for the others if it pays there."""
    patch = one.patches(state)
    pilot = np.arange(len(patch)) % (1 + len(patch) // PILOT) == 0
    for k, batch in enumerate(
        [patch[pilot], *np.array_split(patch[~pilot], 1 + len(patch) // BATCH)]
    ):
        if not len(batch):
            return
        gain = _offer(state, one.stencils(state, batch), one.role, one.forced)
        if not (k or gain > MIN_PILOT_GAIN or one.forced):
            return


def _find_smooth(state: State) -> None:
    """Offer all the models to the patches that look smoothest, and to those that err most."""
    score, spread = state.fit.patches["score"], state.fit.patches["spread"]
    varied = np.flatnonzero(spread)
    for key in score[varied] / spread[varied], -score[varied]:
        for batch in np.array_split(varied[np.argsort(key)], BATCHES):
            if _offer(state, own_stencils(state.layout, batch, state.settings)) < ALIKE:
                break


def _offer(state: State, stencils: Stencils, role: int = USUAL, forced: bool = False) -> float:
    """Keep the new fits that beat the present ones, and return the mean factor that is gained."""
    if not len(stencils.patch):
        return 1.0
    (new,) = contest(
        state.layout, state.values[None], stencils, state.settings, state.threads, role
    )
    with np.errstate(all="ignore"):
        gains = state.fit.patches["score"][stencils.patch] / new.patches["score"]
    gains[np.isnan(new.patches["loo_error"])] = 0  # a fit that cannot be tested replaces none
    wins = np.flatnonzero(new.patches["model"] >= 0 if forced else gains > 1)
    if len(wins):
        chosen = np.arange(len(state.fit.patches))
        chosen[stencils.patch[wins]] = len(chosen) + wins
        state.fit = picked([state.fit, new], chosen)
    return float(np.exp(np.log(np.fmax(gains, 1)).mean()))
