"""The stencils and the metrics that the later rounds offer to some patches."""

import numpy as np

from ..blend.evaluate import along_levels
from ..cover.neighbours import DENSE, SPARSE
from ..cover.patches import nearest_in
from ..local.fit import Stencils
from ..numerics.places import Places, axis_map
from ..numerics.tables import packed, take
from ..numerics.tuning import MIN_AXIS_RATIO
from .layout import Layout
from .state import State

SMALL = 0.62  # the size of a small stencil, over the usual one
FAR_APART = 0.22  # in a gap, a stencil's spacing is at least this share of the way to its centre
THINNEST = 1e-3  # of a stencil's length: whitening treats a smaller width as this one


def first_stencil(state: State, patch: np.ndarray) -> Stencils:
    return state.layout.stencils(patch)


def with_twins(state: State, patch: np.ndarray) -> Stencils:
    """The first stencil, and the nodes that it left out for nearly coinciding with others."""
    return state.layout.stencils(patch, twins=True)


def in_round_metric(state: State, patch: np.ndarray) -> Stencils:
    """The present stencil, with ordinary distances."""
    places = take(state.fit.places, patch)
    return Stencils(places.in_round_metric(), packed(state.fit.members[patch]))


def whitened(state: State, patch: np.ndarray) -> Stencils:
    """The nearest nodes in the metric in which the first stencil spreads equally every way."""
    first = first_stencil(state, patch)
    places = whitening(state.layout, first.places, first.members).places
    return _nearest_in(state, patch, places, SPARSE)


def fewer_nodes(state: State, patch: np.ndarray) -> Stencils:
    """The nearer part of the first stencil, which may keep clear of a layer beside the patch."""
    patches = take(state.layout.patches, patch)
    held = np.sum(patches.inner >= 0, axis=1)
    size = np.maximum(held, SMALL * state.layout.settings.patch_size)
    nearer = np.arange(patches.stencils.shape[1]) < size[:, None]
    return whitening(state.layout, patches.places, packed(patches.stencils, nearer))


def far_apart(state: State, patch: np.ndarray) -> Stencils:
    """Nodes whose spacing suits the gap. Close ones would carry their noise into it, magnified."""
    layout = state.layout
    patches = take(layout.patches, patch)
    size = layout.settings.patch_size
    gap = FAR_APART * size ** (1 / layout.nodes.dim)
    return Stencils(patches.places, nearest_in(layout.nodes, patches, patches.places, size, gap))


def along_front(state: State, patch: np.ndarray) -> Stencils:
    """The nearest nodes in a metric that shortens distances along the fit's level lines."""
    fit = take(state.fit, patch)
    frames = along_levels(fit, MIN_AXIS_RATIO) @ fit.places.frames
    return _nearest_in(state, patch, fit.places._replace(frames=frames), DENSE)


def all_nodes(state: State, patch: np.ndarray) -> Stencils:
    members = np.tile(np.arange(len(state.values)), (len(patch), 1))
    return Stencils(take(state.fit.places, patch).in_round_metric(), members)


def whitening(layout: Layout, places: Places, members: np.ndarray) -> Stencils:
    """The stencils in the metrics in which they spread equally far in every direction."""
    z = places.straightened(layout.nodes.points[members]) @ places.frames.mT
    z[members < 0] = 0
    frames = axis_map(z.mT @ z, -1, THINNEST) @ places.frames
    return Stencils(places._replace(frames=frames), members)


def _nearest_in(state: State, patch: np.ndarray, places: Places, gap: float) -> Stencils:
    """Stencils whose outer nodes are the nearest in the frames of `places`."""
    patches = take(state.layout.patches, patch)
    # The frames are scaled so that the unit ball, in which no node is skipped, lies in the patch.
    reach = np.linalg.norm(patches.places.frames @ np.linalg.inv(places.frames), axis=(1, 2))
    places = places._replace(frames=places.frames * reach[:, None, None])
    size = state.layout.settings.patch_size
    return Stencils(places, nearest_in(state.layout.nodes, patches, places, size, gap))
