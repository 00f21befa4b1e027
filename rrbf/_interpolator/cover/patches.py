"""Cover the domain with overlapping ellipsoids, and give each the nodes that it is fitted to."""

import numpy as np
from scipy.sparse import csr_array

from ..numerics.progress import advance
from . import cells
from .judge import Level, judge
from .neighbours import Nodes
from .search import WENDLAND, Cover, balls, indexed, pairs
from .stencils import Stencils

PATCH_SIZE = {1: 16, 2: 50, 3: 100}
MAX_PATCH_SIZE = 2000
MARGIN = 0.1  # how far the domain reaches beyond the nodes, as a share of their extent


def given_cover(
    nodes: np.ndarray, centers: np.ndarray, radii: np.ndarray
) -> tuple[Cover, Stencils]:
    """The caller's balls, each with the nodes strictly inside it. Empty ones are dropped."""
    dim = nodes.shape[1]
    open_balls = indexed(centers, balls(radii * (1 - 1e-12), dim))
    node, ball = pairs(open_balls, WENDLAND, nodes).T
    inside = csr_array((np.ones(len(node), bool), (ball, node)), (len(radii), len(nodes)))
    counts, members = np.diff(inside.indptr).astype(np.intp), inside.indices.astype(np.intp)
    if counts.max() > MAX_PATCH_SIZE:
        raise ValueError(
            f"a patch holds {counts.max()} nodes and the limit is {MAX_PATCH_SIZE}: use more and "
            "smaller patches, or the default cover, which adapts to the nodes"
        )
    missed = np.count_nonzero(np.bincount(members, minlength=len(nodes)) == 0)
    if missed:
        raise ValueError(f"the patches leave {missed} of the points uncovered: increase `radius`")
    used = counts > 0
    cover = indexed(centers[used], balls(radii[used], dim))
    metrics = balls(np.ones(used.sum()), dim)
    return cover, Stencils(np.arange(used.sum()), metrics, counts[used], members)


def domain(points: np.ndarray) -> np.ndarray:
    """The low and the high corner of the box in which the fit is defined."""
    count, dim = points.shape
    low, high = (np.array([bound(axis) for axis in points.T]) for bound in (np.min, np.max))
    margin = np.maximum(MARGIN * (high - low), 2 * (np.prod(high - low) / count) ** (1 / dim))
    # Uneven margins keep the centres off a lattice's lines of symmetry, where distances tie.
    return np.array([low - margin, high + margin * (1 + 0.1 * np.sqrt([2, 3, 5][:dim]))])


def adaptive_cover(
    nodes: Nodes, size: int, threads: int, sample: np.ndarray | None = None
) -> tuple[Cover, list[Level]]:
    """Cut cells in two until the patch around each holds at most `size` nodes, evenly spaced.

    With a `sample` of points, only the cells that hold one of them are kept, for a trial fit.
    """
    box = domain(nodes.points)
    todo, levels = cells.box(*box), []
    holder = np.zeros(0 if sample is None else len(sample), np.intp)
    while len(todo.corners):
        level = judge(nodes, cells.shapes(todo), size, threads)
        levels.append(level)
        advance(level.done.mean() / 4)
        rest = ~level.done
        todo = cells.cut(todo.only(rest), level.centers[rest], level.normals[rest])
        if sample is not None:
            sample, holder = sample[rest[holder]], holder[rest[holder]]
            kept, holder = np.unique(level.half_of(holder, sample), return_inverse=True)
            todo = todo.only(kept)
    centers = np.concatenate([level.centers[level.done] for level in levels])
    maps = np.concatenate([level.maps[level.done] for level in levels])
    return indexed(centers, maps, box), levels
