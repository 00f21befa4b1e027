"""Which patches a later round is for, and the stencils and metrics that it offers them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.spatial.distance import cdist

from .blend.evaluate import along_levels, local_jets
from .cover.neighbours import DENSE, SPARSE
from .cover.patches import nearest_in
from .layout import Layout
from .local.contest import FAIR, GOOD_ENOUGH
from .local.estimate import MAX_MISS
from .local.fit import Stencils
from .local.frame import FADING, Fit
from .local.values import usual_range
from .numerics.places import Places, axis_map
from .numerics.tables import packed, take
from .numerics.tuning import MIN_AXIS_RATIO, NEGLIGIBLE, PILOT

FREE_WORK = 1.25e8  # of N nodes, with n in a stencil, a round refits FREE_WORK/n³ + N/n patches
SMALL = 0.62  # the size of a small stencil, over the usual one
NEARLY_EMPTY = 0.15  # of a stencil: a patch with no more nodes than this lies in a gap
FAR_APART = 0.22  # there, a stencil's gaps are at least this share of the distance to its centre
HOPELESS = 0.02  # of the usual range: a score above this, and above the spread, predicts nothing
MESH_SHARE = 0.15  # of the patches may prefer their own metric, on what counts as rough tracks


@dataclass
class State:
    """One column of values, and the best fit of each patch so far."""

    layout: Layout
    values: np.ndarray
    fit: Fit

    def poor(self, bar: float) -> np.ndarray:
        """Whether each patch's score is above this share of its values' spread."""
        least = np.maximum(bar * self.fit.patches["spread"], NEGLIGIBLE * usual_range(self.values))
        return self.fit.patches["score"] > least

    def stretched(self) -> np.ndarray:
        """Whether each patch is, and its metric too."""
        places = self.fit.places
        return places.stretched & (places._replace(maps=places.frames).stretched | places.bent)

    def most_urgent(self, marked: np.ndarray) -> np.ndarray:
        """As many as a round can afford, of those that err most in the hull, in a random order."""
        size, patch = self.layout.settings.patch_size, np.flatnonzero(marked)
        if len(patch) > (most := int(FREE_WORK / size**3 + len(self.values) / size)):
            beyond = self.layout.nodes.beyond_hull(take(self.fit.places, patch))
            found, usual = self.fit.patches[patch], usual_range(self.values) + 1e-300
            # Beside a pole, a score counts in relation to the values.
            errors = np.nan_to_num(found["score"] / found["spread"].clip(usual))
            urgency = errors * np.clip(1 - beyond / FADING, 0, 1)
            patch = np.sort(patch[np.argsort(-urgency, kind="stable")[:most]])
        return np.random.default_rng(0).permutation(patch)


def least_rough(state: State) -> np.ndarray:
    """By turns, the patch that looks smoothest and the one that errs most, as at a front."""
    found = state.fit.patches[varied := np.flatnonzero(state.fit.patches["spread"])]
    ranks = np.argsort(np.argsort([found["score"] / found["spread"], -found["score"]]))
    return varied[np.argsort(ranks.min(axis=0))]


def poor_on_a_mesh(state: State) -> np.ndarray:
    """Those that are stretched, or hopeless on a graded mesh, as beside a thin layer."""
    mesh = state.stretched().any() and state.layout.nodes.graded_mesh
    return state.most_urgent(state.poor(GOOD_ENOUGH) & state.stretched() | state.poor(1) & mesh)


def inexact(state: State) -> np.ndarray:
    """Those whose error is not negligible, unless their data are just rough."""
    large = state.poor(0) & ~state.fit.models["rough"] | state.poor(GOOD_ENOUGH) & state.stretched()
    return state.most_urgent(large & (state.layout.nodes.dim > 1))


def in_a_gap(state: State) -> np.ndarray:
    """Those that are poor, and lie in the hull but hold few nodes."""
    layout = state.layout
    held = np.sum(layout.patches.inner >= 0, axis=1)
    marked = (held <= NEARLY_EMPTY * layout.settings.patch_size) & ~state.fit.places.stretched
    marked &= state.poor(GOOD_ENOUGH)
    marked[marked] = layout.nodes.in_hull(state.fit.places.centers[marked])
    return state.most_urgent(marked)


def among_few_nodes(state: State) -> np.ndarray:
    return np.flatnonzero(state.layout.few_nodes and state.poor(0) & ~state.fit.places.stretched)


def missing_a_twin(state: State) -> np.ndarray:
    """Twins were left out, since they make a fit singular. These patches miss the value of one."""
    patch, column = np.nonzero(state.layout.patches.twins >= 0)
    twins = state.layout.patches.twins[patch, column]
    found = local_jets(state.fit, patch, state.layout.nodes.points[twins], 0)[:, 0]
    miss = np.abs(found - state.values[twins])
    return np.unique(patch[~(miss <= MAX_MISS * state.fit.patches["spread"][patch])])


def likelier_if_round(state: State, step: int = 1) -> np.ndarray:
    """A mesh is stretched as its field is, but a ship's track says nothing of the sea floor."""
    fit = state.fit

    def likelier(k: int) -> bool:
        members = fit.members[k, : fit.patches["n"][k]]
        x, g = state.layout.nodes.points[members], state.values[members]
        return deviance(x, g) < deviance((x - x[0]) @ fit.places.frames[k].T, g)

    patch = np.flatnonzero(state.stretched() & ~fit.places.bent & state.poor(FAIR))[::step]
    # Its metric predicts nothing. On a plateau the spread is tiny, so the usual range counts too.
    hopeless = state.poor(1) & (fit.patches["score"] > HOPELESS * usual_range(state.values))
    return patch[[bool(hopeless[k] or likelier(k)) for k in patch]]


def all_if_rough_tracks(state: State) -> np.ndarray:
    """If nearly every patch is likelier if round, all are spared the rounds that serve a mesh."""
    step = 1 + len(state.fit.patches) // PILOT
    rough = step * len(likelier_if_round(state, step)) > (1 - MESH_SHARE) * len(state.fit.patches)
    return np.flatnonzero(rough & state.stretched() & ~state.fit.places.bent & state.poor(FAIR))


def deviance(x: np.ndarray, g: np.ndarray) -> float:
    """-2 log of the likelihood of the values g at the points x, as a Brownian surface.

    The variance of such a surface's differences grows in proportion to the distance. Unlike
    leave-one-out errors, the likelihood sees the differences between tracks as well as along them.
    """
    r, steps = cdist(x, x), (g[1:] - g[0]) / (np.ptp(g) + 1e-300)
    covariance = r[1:, :1] + r[:1, 1:] - r[1:, 1:] + np.diag(1e-12 * r[0, 1:])
    upper, solution, _ = dposv(covariance, steps)
    squares = abs(steps @ solution) + 1e-300
    return 2 * np.log(np.abs(upper.diagonal()) + 1e-300).sum() + len(steps) * np.log(squares)


def own(state: State, patch: np.ndarray, twins: bool = False) -> Stencils:
    return state.layout.stencils(patch, twins)


def in_round_metric(state: State, patch: np.ndarray) -> Stencils:
    places = take(state.fit.places, patch)
    return Stencils(places.in_round_metric(), packed(state.fit.members[patch]))


def whitened(state: State, patch: np.ndarray) -> Stencils:
    """The nearest nodes in the metric in which the first stencil spreads equally every way."""
    return _nearest_in(state, patch, whitening(state.layout, *own(state, patch)).places, SPARSE)


def fewer_nodes(state: State, patch: np.ndarray) -> Stencils:
    """The nearer part of the first stencil, which may keep clear of a layer beside the patch."""
    places, rows, inner, _ = take(state.layout.patches, patch)
    most = np.maximum(np.sum(inner >= 0, axis=1), state.layout.settings.patch_size * SMALL)
    return whitening(state.layout, places, packed(rows, np.arange(rows.shape[1]) < most[:, None]))


def far_apart(state: State, patch: np.ndarray) -> Stencils:
    """Nodes whose spacing suits the gap. Close ones would carry their noise into it, magnified."""
    layout = state.layout
    patches = take(layout.patches, patch)
    size = layout.settings.patch_size
    gap = FAR_APART * size ** (1 / layout.nodes.dim)
    return Stencils(patches.places, nearest_in(layout.nodes, patches, patches.places, size, gap))


def along_front(state: State, patch: np.ndarray) -> Stencils:
    fit = take(state.fit, patch)
    frames = along_levels(fit, MIN_AXIS_RATIO) @ fit.places.frames
    return _nearest_in(state, patch, fit.places._replace(frames=frames), DENSE)


def all_nodes(state: State, patch: np.ndarray) -> Stencils:
    rows = np.tile(np.arange(len(state.values)), (len(patch), 1))
    return Stencils(take(state.fit.places, patch).in_round_metric(), rows)


def whitening(layout: Layout, places: Places, rows: np.ndarray) -> Stencils:
    """The stencils in the metrics in which they spread equally far in every direction."""
    z = places.straightened(layout.nodes.points[rows]) @ places.frames.mT * (rows >= 0)[..., None]
    return Stencils(places._replace(frames=axis_map(z.mT @ z, -1, 1e-3) @ places.frames), rows)


def _nearest_in(state: State, patch: np.ndarray, places: Places, gap: float) -> Stencils:
    """Stencils whose outer nodes are the nearest in the frames of `places`."""
    patches, size = take(state.layout.patches, patch), state.layout.settings.patch_size
    # Scaled so that the unit ball, in which no node is skipped, lies inside the patch.
    reach = np.linalg.norm(patches.places.frames @ np.linalg.inv(places.frames), axis=(1, 2))
    places = places._replace(frames=places.frames * reach[:, None, None])
    return Stencils(places, nearest_in(state.layout.nodes, patches, places, size, gap))
