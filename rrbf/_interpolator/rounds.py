"""Fit the patches in rounds. Each round offers the poor ones other nodes, metrics or models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import refits
from .cover.search import is_stretched
from .cover.stencils import Stencils
from .layout import Layout, contest, first_fits, own_stencils
from .local.fit import Fit, picked
from .local.models import FEW, ROUGH, USUAL
from .numerics.progress import stage
from .refits import State
from .settings import Settings

BATCH = 20_000  # patches in one contest of a later round, which bounds the memory
PILOT = 48  # the most patches on which a round is tried first
MIN_PILOT_GAIN = 1.06  # the mean factor by which their scores must fall for the round to go on
# All patches start with the rough models alone if, on this share of a pilot, their best score is
# below MAX_ROUGH_LOSS times that of the whole contest.
MIN_ROUGH_SHARE, MAX_ROUGH_LOSS = 0.85, 1.5
BATCHES = 32  # in which those then hold the whole contest, for as long as that pays


class Round(NamedTuple):
    patches: Callable[[State], np.ndarray]  # those that take part
    stencils: Callable[[State, np.ndarray], Stencils]
    role: int = USUAL  # of the models that compete
    forced: bool = False  # whether its fits replace the present ones whatever their scores


ROUNDS = (
    Round(refits.poor_and_stretched, refits.whitened),
    Round(refits.poor_and_stretched, refits.fewer_nodes),
    Round(refits.worst, refits.along_front),
    Round(refits.among_few_nodes, refits.all_nodes),
    Round(refits.among_few_nodes, refits.all_nodes, FEW),
    Round(refits.among_few_nodes, refits.all_nodes_along_front, FEW),
    Round(refits.missing_a_twin, refits.with_twins, forced=True),
    Round(refits.unresolved_and_stretched, refits.round_if_likelier, ROUGH, forced=True),
)


def interpolants(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int
) -> list[Fit]:
    """The first contest for each row of `columns`, and then the later rounds."""
    with stage(0.02):
        roles = _first_roles(layout, columns, settings, threads)
    fits: dict[int, Fit] = {}
    for role in np.unique(roles).tolist():
        which = np.flatnonzero(roles == role).tolist()
        share = 0.75 - 0.4 * is_stretched(layout.cover.maps).mean()  # of the time, roughly
        with stage(share * len(which) / (len(columns) - len(fits))):
            first = first_fits(layout, columns[which], settings, threads, role)
        for k in which:  # a first fit is let go as soon as a round replaces it
            state = State(layout, columns[k], first.pop(0), settings, threads)
            with stage(1 / (len(columns) - len(fits))):
                if role == ROUGH:
                    _find_smooth(state)
                for one in ROUNDS if settings.automatic else ():
                    _hold(one, state)
            fits[k] = state.weighted()
    return [fits[k] for k in range(len(columns))]


def _first_roles(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int
) -> np.ndarray:
    """A column starts with the rough models alone if they nearly suffice on a sample of patches."""
    every = np.arange(len(layout.walls))
    if not settings.automatic or len(every) <= 10 * PILOT:
        return np.full(len(columns), USUAL)
    pilot = own_stencils(layout, every[:: len(every) // PILOT], settings)

    def scores(role: int) -> np.ndarray:
        fits = contest(layout, columns, pilot, settings, threads, role)
        return np.array([fit.patches["score"] for fit in fits])

    rough = scores(ROUGH)
    alike = np.sum(rough < MAX_ROUGH_LOSS * scores(USUAL), axis=1)
    return np.where(alike > MIN_ROUGH_SHARE * np.count_nonzero(rough, axis=1), ROUGH, USUAL)


def _hold(one: Round, state: State) -> None:
    """Hold a round for a sample of its patches, and for the others if it pays there."""
    patch = one.patches(state)
    patch = patch if one.forced else refits.most_urgent(state, patch)
    pilot = np.arange(len(patch)) % (1 + len(patch) // PILOT) == 0
    batches = [patch[pilot], *np.array_split(patch[~pilot], 1 + len(patch) // BATCH)]
    for k, batch in enumerate(batches):
        if not len(batch):
            return
        with stage(0.4 * len(batch) / len(patch)):
            gain = _offer(state, one.stencils(state, batch), one.role, one.forced)
        if not (k or gain > MIN_PILOT_GAIN or one.forced):
            return


def _find_smooth(state: State) -> None:
    """Offer all the models to the patches that look smoothest, and to those that err most."""
    score, spread = state.fit.patches["score"], state.fit.patches["spread"]
    varied = np.flatnonzero(spread)
    for key in score[varied] / spread[varied], -score[varied]:
        for batch in np.array_split(varied[np.argsort(key)], BATCHES):
            with stage(1 / BATCHES):
                gain = _offer(state, own_stencils(state.layout, batch, state.settings))
            if gain < MAX_ROUGH_LOSS:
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
