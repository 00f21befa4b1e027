"""Cover the domain with overlapping ellipsoids, and give each the nodes that it is fitted to."""

from typing import NamedTuple

import numpy as np

from ..._arguments.checks import patch_size
from ..numerics.places import Places, balls, ellipsoids
from ..numerics.tables import packed, padded, put, take
from . import cells
from .gaps import across_gaps
from .judge import Level, judge
from .neighbours import DENSE, SPARSE, around
from .nodes import Nodes
from .search import indexed, neighbours_together, pairs

PATCH_SIZE = {1: 16, 2: 50, 3: 100}
MAX_PATCH_SIZE = 2000
BEYOND_ENDS = 3  # nodes, on each side of a fixed kernel's patch on a line


class Patches(NamedTuple):
    """A table. Its lists of nodes start with the nearest."""

    places: Places
    stencils: np.ndarray  # all the nodes under a patch's weight, and others from every side
    inner: np.ndarray  # the former alone
    twins: np.ndarray  # those of them that are left out, since they nearly coincide with another


def given_patches(nodes: Nodes, centers: np.ndarray, radii: np.ndarray) -> Patches:
    """The caller's balls, each with the nodes strictly inside it. Empty ones are dropped."""
    for k in range(0, len(radii), 1 + len(radii) // 4):  # listing huge patches would take long
        offsets = nodes.points - centers[k]
        patch_size(np.sum(np.vecdot(offsets, offsets) < radii[k] ** 2 * (1 - 1e-9)), MAX_PATCH_SIZE)
    order = neighbours_together(nodes.points, nodes.domain)
    point, ball = pairs(indexed(balls(centers, radii * (1 - 1e-12))), nodes.points[order], False)
    sizes = np.bincount(ball, minlength=len(radii))
    patch_size(sizes.max(), MAX_PATCH_SIZE)
    missed = np.count_nonzero(np.bincount(point, minlength=len(order)) == 0)
    if missed:
        raise ValueError(f"the patches leave {missed} of the points uncovered: increase `radius`")
    by_ball = np.sort(ball * len(order) + order[point])  # and then by node
    rows = padded(by_ball % len(order), sizes)
    return take(Patches(balls(centers, radii), rows, rows, rows[:, :0]), sizes > 0)


def divided(
    nodes: Nodes, size: int, may_bend: bool, sample: np.ndarray | None = None
) -> list[Level]:
    """Cut cells in two until the patch around each holds at most `size` nodes, evenly spaced.

    With a `sample` of points, only the cells that hold one of them are kept, for a trial fit.
    """
    todo = cells.box(*nodes.domain)
    levels = []
    holder = np.zeros(0 if sample is None else len(sample), np.intp)
    while len(todo.corners):
        level = judge(nodes, cells.shapes(todo), size, may_bend)
        levels.append(level)
        rest = ~level.done
        todo = cells.cut(take(todo, rest), level.places.centers[rest], level.normals[rest])
        if sample is not None:
            sample = sample[rest[holder]]
            holder = holder[rest[holder]]
            kept, holder = np.unique(level.child(holder, sample), return_inverse=True)
            todo = take(todo, kept)
    return levels


def with_nodes(nodes: Nodes, places: Places, size: int) -> Patches:
    """Give each patch its stencil: the nodes inside it, and thinned ones from around it."""
    found = around(nodes, ellipsoids(places.centers, places.maps), size, DENSE)
    inside = found.distances < 1
    patches = Patches(
        places,
        stencils=packed(found.members, ~found.twin),
        inner=packed(found.members, inside & ~found.twin),
        twins=packed(found.members, inside & found.twin),
    )
    bent = places.bent
    # A bent frame may hold more than a stencil, so its thinning starts at half the distance.
    cores = take(places._replace(frames=2 * places.frames), bent)
    stencils = nearest_in(nodes, take(patches, bent), cores, size, SPARSE)
    stencils = put(patches.stencils, bent, stencils)
    far = across_gaps(nodes, places, stencils, inside.sum(axis=1))
    if far.size:
        stencils = packed(_without_repeats(np.hstack([stencils, far])))
    return patches._replace(stencils=stencils)


def two_sided(nodes: Nodes, patches: Patches) -> Patches:
    """On a line, give each stencil a few nodes beyond both ends of its patch.

    If the rows of a differentiation matrix look only left on one side of a place, and only right on
    the other, a solution is free to have a kink there. In a plane, other nodes tie it together.
    """
    order = np.argsort(nodes.points[:, 0])
    ordered = nodes.points[order, 0]
    centers = patches.places.centers[:, 0]
    radii = np.abs(patches.places.axes[:, 0, 0])
    steps = np.arange(BEYOND_ENDS)
    left = np.searchsorted(ordered, centers - radii)[:, None] - 1 - steps
    right = np.searchsorted(ordered, centers + radii)[:, None] + steps
    further = order[np.hstack([left, right]).clip(0, len(order) - 1)]
    members = _without_repeats(np.hstack([patches.twins, patches.stencils, further]))
    return patches._replace(stencils=packed(members[:, patches.twins.shape[1] :]))


def nearest_in(nodes: Nodes, patches: Patches, frames: Places, size: int, gap: float) -> np.ndarray:
    """Stencils of the inner nodes, and then of size/2 or more that are nearest in `frames`."""
    found = around(nodes, frames, size, gap)
    rows = np.hstack([patches.twins, patches.inner, np.where(found.twin, -1, found.members)])
    rows = _without_repeats(rows)[:, patches.twins.shape[1] :]
    most = np.maximum(size, np.count_nonzero(patches.inner >= 0, axis=1) + size // 2)
    return packed(rows, np.cumsum(rows >= 0, axis=1) <= most[:, None])


def _without_repeats(rows: np.ndarray) -> np.ndarray:
    """The lists of nodes, with -1 in place of each node that stands earlier in its list too."""
    order = np.argsort(rows, axis=1, kind="stable")
    ordered = np.take_along_axis(rows, order, axis=1)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = -1
    distinct = np.empty_like(rows)
    np.put_along_axis(distinct, order, ordered, axis=1)
    return distinct
