"""Which patches each later round is for. Every function returns their numbers."""

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.spatial.distance import cdist

from ..blend.evaluate import local_jets
from ..local.contest import FAIR, GOOD_ENOUGH
from ..local.estimate import MAX_MISS
from ..local.values import usual_range
from ..numerics.tuning import PILOT
from .state import State

NEARLY_EMPTY = 0.15  # of a stencil: a patch with no more nodes than this lies in a gap
HOPELESS = 0.02  # of the usual range: a score above this, and above the spread, predicts nothing
MESH_SHARE = 0.15  # of the patches may prefer their own metric, on what counts as rough tracks


def least_rough(state: State) -> np.ndarray:
    """Those that may gain most from a smooth model, after only rough ones were tried.

    They come by turns: the patch that looks smoothest, and the one that errs most, as at a front.
    """
    varied = np.flatnonzero(state.fit.patches["spread"])
    found = state.fit.patches[varied]
    rank_by_smoothness = np.argsort(np.argsort(found["score"] / found["spread"]))
    rank_by_error = np.argsort(np.argsort(-found["score"]))
    return varied[np.argsort(np.minimum(rank_by_smoothness, rank_by_error))]


def poor_on_a_mesh(state: State) -> np.ndarray:
    """Stretched patches that are poor. On a graded mesh, round ones that are hopeless join them."""
    stretched = state.stretched()
    marked = stretched & state.poor(GOOD_ENOUGH)
    if stretched.any() and state.layout.nodes.graded_mesh:
        marked |= state.poor(1)  # as beside a thin layer
    return state.most_urgent(marked)


def inexact(state: State) -> np.ndarray:
    """Those whose error is not negligible, unless their data are just rough."""
    if state.layout.nodes.dim == 1:  # a line has only one metric
        return np.empty(0, int)
    smooth = state.poor(0) & ~state.fit.models["rough"]
    stretched = state.poor(GOOD_ENOUGH) & state.stretched()
    return state.most_urgent(smooth | stretched)


def in_a_gap(state: State) -> np.ndarray:
    """Round patches that are poor, and lie in the hull but hold few nodes."""
    layout = state.layout
    held = np.sum(layout.patches.inner >= 0, axis=1)
    marked = held <= NEARLY_EMPTY * layout.settings.patch_size
    marked &= ~state.fit.places.stretched
    marked &= state.poor(GOOD_ENOUGH)
    marked[marked] = layout.nodes.in_hull(state.fit.places.centers[marked])
    return state.most_urgent(marked)


def among_few_nodes(state: State) -> np.ndarray:
    """Every inexact round patch, if the nodes are so few that a stencil can hold them all."""
    if not state.layout.few_nodes:
        return np.empty(0, int)
    return np.flatnonzero(state.poor(0) & ~state.fit.places.stretched)


def missing_a_twin(state: State) -> np.ndarray:
    """Those that miss the value of a twin: a node left out for nearly coinciding with another."""
    patch, column = np.nonzero(state.layout.patches.twins >= 0)
    twins = state.layout.patches.twins[patch, column]
    fitted = local_jets(state.fit, patch, state.layout.nodes.points[twins], 0)[:, 0]
    miss = np.abs(fitted - state.values[twins])
    reproduced = miss <= MAX_MISS * state.fit.patches["spread"][patch]
    return np.unique(patch[~reproduced])


def likelier_if_round(state: State, step: int = 1) -> np.ndarray:
    """Stretched patches whose values vary alike in all directions; every `step`-th is tested.

    A mesh is stretched as its field is, but a ship's track says nothing of the sea floor.
    """
    # On a plateau the spread is tiny, so the usual range counts too.
    hopeless = state.poor(1) & (state.fit.patches["score"] > HOPELESS * usual_range(state.values))
    tested = _poor_and_straight(state)[::step]
    return tested[[bool(hopeless[k] or _is_likelier_if_round(state, k)) for k in tested]]


def all_if_rough_tracks(state: State) -> np.ndarray:
    """Every poor stretched patch, if a sample shows that nearly all are likelier if round.

    They are then spared the rounds that serve a mesh.
    """
    count = len(state.fit.patches)
    step = 1 + count // PILOT
    likelier = step * len(likelier_if_round(state, step))
    if likelier > (1 - MESH_SHARE) * count:
        return _poor_and_straight(state)
    return np.empty(0, int)


def _poor_and_straight(state: State) -> np.ndarray:
    """The poor patches that are stretched, but not bent along a wall."""
    straight = state.stretched() & ~state.fit.places.bent
    return np.flatnonzero(straight & state.poor(FAIR))


def _is_likelier_if_round(state: State, patch: int) -> bool:
    members = state.fit.members[patch, : state.fit.patches["n"][patch]]
    x = state.layout.nodes.points[members]
    in_own_metric = (x - x[0]) @ state.fit.places.frames[patch].T
    return deviance(x, state.values[members]) < deviance(in_own_metric, state.values[members])


def deviance(x: np.ndarray, g: np.ndarray) -> float:
    """-2 log of the likelihood of the values g at the points x, as a Brownian surface.

    The variance of such a surface's differences grows in proportion to the distance. Unlike
    leave-one-out errors, the likelihood sees the differences between tracks as well as along them.
    """
    if not np.ptp(g):  # equal values are as likely in any metric
        return 0.0
    steps = (g[1:] - g[0]) / np.ptp(g)
    r = cdist(x, x)
    covariance = r[1:, :1] + r[:1, 1:] - r[1:, 1:]
    covariance += np.diag(1e-12 * r[0, 1:])  # against rounding
    cholesky, solution, _ = dposv(covariance, steps)
    with np.errstate(divide="ignore"):  # a metric may make two nodes coincide
        log_determinant = 2 * np.log(np.abs(cholesky.diagonal())).sum()
        return log_determinant + len(steps) * np.log(abs(steps @ solution))
