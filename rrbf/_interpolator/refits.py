"""Which patches a later round is for, and the stencils and metrics that it offers them."""

from dataclasses import dataclass

import numpy as np

from .blend.evaluate import blend
from .cover.search import WENDLAND, balls, is_stretched
from .cover.stencils import DENSE, SPARSE, Stencils, from_rows, spans, thinned, with_outer_nodes
from .layout import Layout
from .local.brownian import deviance
from .local.contest import FAIR, GOOD_ENOUGH
from .local.fit import Fit, set_trust
from .local.models import ROUGH
from .local.values import usual_range
from .numerics import bending
from .settings import Settings

MIN_ERROR = 1e-8  # of the values' usual range: an error that is not worth another round
TAIL = 0.03  # a patch is among the worst if error > TAIL × the errors' quantile at 1 - TAIL
# Of N nodes, with n in a stencil, a round refits at most FREE_WORK/n³ + PER_STENCIL N/n patches.
FREE_WORK, PER_STENCIL = 1.25e8, 2.0
FEW_NODES = 3  # in stencils: with no more than this many nodes, a patch can afford them all
MIN_AXIS_RATIO = 0.35  # the most that the directions along which the values hardly vary are shrunk
SIZE_RATIO = 1.6  # of a stencil along a front to the usual one, and of that to a small one


@dataclass
class State:
    """One column of values, and the best fit of each patch so far."""

    layout: Layout
    values: np.ndarray
    fit: Fit
    settings: Settings
    threads: int

    def weighted(self) -> Fit:
        return set_trust(self.fit, self.values)

    def jets_at(self, members: np.ndarray, order: int) -> np.ndarray:
        """Of the blend, at some of the nodes."""
        needed, which = np.unique(members, return_inverse=True)
        cover, x = self.layout.cover, self.layout.nodes.points[needed]
        return blend(cover, self.weighted(), WENDLAND, x, order, False, self.threads)[which]

    def errors(self) -> np.ndarray:
        """The scores, which beside a pole count in relation to the values."""
        found = self.fit.patches
        at_pole = np.minimum(1, usual_range(self.values) / (found["spread"] + 1e-300))
        return np.nan_to_num(found["score"] * at_pole)

    def poor(self, bar: float) -> np.ndarray:
        """Whether each patch's score is above this share of its values' spread."""
        least = np.maximum(bar * self.fit.patches["spread"], MIN_ERROR * usual_range(self.values))
        return self.fit.patches["score"] > least


def is_rough(fit: Fit) -> np.ndarray:
    return fit.models["role"][fit.patches["model"]] == ROUGH


def most_urgent(state: State, patch: np.ndarray) -> np.ndarray:
    """As many of the patches as one round can afford: those that err most in the nodes' hull."""
    size = state.settings.patch_size
    most = int(FREE_WORK / size**3 + PER_STENCIL * len(state.values) / size)
    beyond = state.layout.walls[patch, :, -1].max(axis=1)  # the hull, in radii of the patch
    urgency = state.errors()[patch] * np.clip(1 - 2 * beyond, 0, 1)
    return np.sort(patch[np.argsort(-urgency, kind="stable")[:most]])


def poor_and_stretched(state: State) -> np.ndarray:
    return np.flatnonzero(state.poor(GOOD_ENOUGH) & is_stretched(state.layout.cover.maps))


def worst(state: State) -> np.ndarray:
    """The patches whose errors matter beside the largest, unless their data are just rough."""
    error = state.errors()
    large = (error > TAIL * np.quantile(error, 1 - TAIL)) & state.poor(0) & ~is_rough(state.fit)
    patch = np.union1d(np.flatnonzero(large), poor_and_stretched(state))
    return patch if len(state.fit.nodes) > 1 else patch[:0]


def among_few_nodes(state: State) -> np.ndarray:
    few = len(state.fit.nodes) + 1 < len(state.values) <= FEW_NODES * state.settings.patch_size
    return np.flatnonzero(few and state.poor(0) & ~is_stretched(state.layout.cover.maps))


def missing_a_twin(state: State) -> np.ndarray:
    """Twins were left out, since they make a fit singular. These patches miss the value of one."""
    held = state.layout.held
    patch, column = np.nonzero(held.twin & held.inside)
    twins = held.members[patch, column]
    miss = np.abs(state.jets_at(twins, 0)[:, 0] - state.values[twins])
    return np.unique(patch[~(miss <= GOOD_ENOUGH / 10 * state.fit.patches["spread"][patch])])


def unresolved_and_stretched(state: State) -> np.ndarray:
    """A mesh is stretched as its field is, but a ship's track says nothing of the sea floor."""
    layout = state.layout
    stretched = is_stretched(layout.cover.maps) & ~bending.are_bent(layout.bends)
    return np.flatnonzero(stretched & state.poor(FAIR))


def whitened(state: State, patch: np.ndarray) -> Stencils:
    """The nearest nodes in the metric in which the first stencil spreads equally every way."""
    metrics = _whitening(state.layout, patch, state.layout.held.members[patch])
    return _nearest_in(state, patch, metrics, 1, SPARSE)


def fewer_nodes(state: State, patch: np.ndarray) -> Stencils:
    """The nearer part of the first stencil, which may keep clear of a layer beside the patch."""
    held = state.layout.held
    rows = np.where(held.twin[patch], -1, held.members[patch])
    outer = SIZE_RATIO * np.cumsum(rows >= 0, axis=1) > state.settings.patch_size
    rows[outer & ~held.inside[patch]] = -1
    return from_rows(patch, _whitening(state.layout, patch, rows), rows)


def along_front(state: State, patch: np.ndarray) -> Stencils:
    dim = len(state.fit.nodes)
    metrics = _squeezed(state, patch, state.fit.patches["map"][patch, :dim, :dim])
    return _nearest_in(state, patch, metrics, SIZE_RATIO, DENSE)


def all_nodes(state: State, patch: np.ndarray) -> Stencils:
    rows = np.tile(np.arange(len(state.values)), (len(patch), 1))
    return from_rows(patch, balls(np.ones(len(patch)), len(state.fit.nodes)), rows)


def all_nodes_along_front(state: State, patch: np.ndarray) -> Stencils:
    stencils = all_nodes(state, patch)
    return stencils._replace(metrics=_squeezed(state, patch, stencils.metrics))


def with_twins(state: State, patch: np.ndarray) -> Stencils:
    return from_rows(patch, state.layout.frames[patch], state.layout.held.members[patch])


def round_if_likelier(state: State, patch: np.ndarray) -> Stencils:
    """The present stencils in the round metric, of the patches whose values favour it."""
    fit, dim = state.fit, len(state.fit.nodes)
    found = fit.patches[patch]
    likelier = found["score"] > found["spread"]  # a metric that predicts nothing has no claim
    for k, (first, n, metric) in enumerate(found[["first", "n", "map"]].tolist()):
        members = fit.members[first : first + n]
        x, g = state.layout.nodes.points[members].T, state.values[members]
        x = np.ascontiguousarray(x - x[:, :1])
        likelier[k] = likelier[k] or deviance(x, g) < deviance(metric[:dim, :dim] @ x, g)
    first, sizes = found["first"][likelier], found["n"][likelier]
    metrics = balls(np.ones(len(sizes)), dim)
    return Stencils(patch[likelier], metrics, sizes, fit.members[spans(first, sizes)])


def _squeezed(state: State, patch: np.ndarray, metrics: np.ndarray) -> np.ndarray:
    """The metrics, with the directions along the blend's level lines shrunk."""
    layout, found, dim = state.layout, state.fit.patches[patch], len(state.fit.nodes)
    members = state.fit.members[spans(found["first"], found["n"])]
    owner = np.repeat(np.arange(len(patch)), found["n"])
    jets, spread, each = state.jets_at(members, 1), found["spread"][owner], patch[owner]
    offsets, slopes = layout.nodes.points[members] - layout.cover.centers[each], jets[:, 1:]
    bent = np.flatnonzero(bending.are_bent(layout.bends[patch])[owner])
    _, normals, curves = bending.parts(layout.bends[each[bent]], dim)
    tilts = np.einsum("jab,jb->ja", curves, offsets[bent])
    slopes[bent] -= 2 * np.sum(slopes[bent] * normals, axis=1, keepdims=True) * tilts
    offsets[bent] += np.sum(offsets[bent] * tilts, axis=1, keepdims=True) * normals
    r2 = np.sum(np.einsum("jab,jb->ja", layout.frames[each], offsets) ** 2, axis=1)
    # The slopes of arctan g stay finite at a pole. Those near the centre count most.
    g = (jets[:, 0] - found["shift"][owner]) / spread
    slopes /= (spread * (1 + g * g) * (1 + r2))[:, None]
    slopes = np.nan_to_num(np.einsum("ja,jab->jb", slopes, np.linalg.inv(metrics)[owner]))
    tensors = np.add.reduceat(
        slopes[:, :, None] * slopes[:, None], np.cumsum(found["n"]) - found["n"]
    )
    return axis_map(tensors, 1, MIN_AXIS_RATIO) @ metrics


def _nearest_in(
    state: State, patch: np.ndarray, metrics: np.ndarray, larger: float, gap: float
) -> Stencils:
    """Stencils whose outer nodes are the nearest in other metrics."""
    nodes, cover, held, _, bends, frames, _ = state.layout
    # Scaled so that the unit ball, in which no node is skipped, lies inside the patch.
    reach = np.linalg.norm(frames[patch] @ np.linalg.inv(metrics), axis=(1, 2))
    maps, size = metrics * reach[:, None, None], int(larger * state.settings.patch_size)
    outer = thinned(nodes, cover.centers[patch], maps, size, gap, state.threads, bends[patch])
    return from_rows(patch, metrics, with_outer_nodes(held, patch, outer, size))


def _whitening(layout: Layout, patch: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The metrics in which the patches' nodes spread equally far in every direction."""
    maps = layout.frames[patch]
    x = bending.straightened(layout.bends[patch], layout.nodes.points[members])
    z = (x - layout.cover.centers[patch, None]) @ maps.mT * (members >= 0)[..., None]
    return axis_map(z.mT @ z, -1, 1e-3) @ maps


def axis_map(tensors: np.ndarray, power: int, floor: float) -> np.ndarray:
    """Maps that scale each principal axis by a power of its relative length, at least `floor`."""
    squares, axes = np.linalg.eigh(tensors)
    lengths = np.sqrt(np.maximum(squares / (squares[:, -1:] + 1e-300), floor**2))
    return (axes * lengths[:, None] ** power).transpose(0, 2, 1)
