"""Find the layers of a graded mesh: which way they face, and how they curve.

The gap between nodes grows in proportion to the distance from the wall. So a polynomial that fits
the gaps has the layers for its level surfaces, at whatever angle the mesh lines meet them.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.linalg import ratios
from ..numerics.places import ellipsoids
from .cells import Shapes
from .neighbours import SPARSE, around
from .nodes import Nodes

NEAR = 0.2  # of a cell's size: nodes are thinned beyond this, and sought at least so far across it
LEFT_OVER = 0.25  # a fit with more terms counts if it leaves below this share of a simpler one's
OFF_LINE = 0.25  # a node is off a line if the squared sine of its angle to it is above this


class Layers(NamedTuple):
    graded: np.ndarray  # (C,): whether the normal can be trusted
    curved: np.ndarray  # (C,): whether the curve can
    normals: np.ndarray  # (C, d)
    curves: np.ndarray  # (C, d, d): the K of the bend that would straighten them, or zero
    spacing: np.ndarray  # (C,): between mesh lines


def layers(nodes: Nodes, shapes: Shapes, size: int) -> Layers:
    """Fit the gaps around each cell by ever richer polynomials, and see which terms count."""
    centers = shapes.centers
    dim = centers.shape[1]
    lengths = shapes.lengths.copy()
    lengths[:, -1] = np.maximum(lengths[:, -1], NEAR * lengths[:, -2])
    maps = shapes.directions / lengths[..., None]
    found = around(nodes, ellipsoids(centers, maps / NEAR), size, SPARSE)
    members = found.members[:, :size]
    padding = members < 0  # thinning may leave fewer nodes
    members = np.where(padding, members[:, :1], members)
    distances = NEAR * found.distances[:, :size, None]  # infinite in the padding
    x = nodes.points[members]
    gaps = nodes.gaps[members][..., None]
    steps = x - nodes.points[nodes.nearest[members]]  # they run along the mesh lines

    # The first cells at a wall often break the rule, so the least gaps must not count most.
    usual_gap = np.nanmedian(np.where(padding[..., None], np.nan, gaps), axis=1, keepdims=True)
    weight = 1 / np.hypot(1, distances) / (gaps + 2 * usual_gap)
    # A node's nearest lies on its finer side. With that sign, gaps are linear through a wake too.
    target = weight * np.copysign(gaps, steps @ steps[:, 0, :, None])
    line = steps[:, :1] / gaps[:, :1]  # the direction of the mesh line at the nearest node
    depth = (x - centers[:, None]) @ line.mT
    z = (x - centers[:, None]) @ maps.mT
    a, b = np.triu_indices(dim)
    design = weight * np.dstack([np.ones_like(weight), depth, z, z[..., a] * z[..., b]])
    fits, left = _nested_fits(design, target, (1, 2, 2 + dim, None))
    linear_fit = fits[2]
    quadratic_fit = fits[3]
    by_constant, by_depth, by_linear, by_quadratic = left

    curved: np.ndarray = by_quadratic < LEFT_OVER * by_linear
    # Unless the layers clearly slant, the mesh lines themselves are the more exact normal.
    by_chosen = np.abs(np.where(curved, by_quadratic, by_linear))
    graded = by_chosen < LEFT_OVER * np.minimum(by_constant, by_depth)

    chosen = np.where(curved[:, None], quadratic_fit, linear_fit)[:, None]
    slopes = chosen[..., 1:2] * line + chosen[..., 2 : 2 + dim] @ maps
    rate = np.linalg.norm(slopes, axis=2, keepdims=True)  # 0 where the gaps do not grow
    normals = ratios(slopes, rate)

    upper = np.zeros(maps.shape)  # of the symmetric matrix of the quadratic terms
    upper[:, a, b] = quadratic_fit[:, 2 + dim :] / 2
    explains_the_gaps = np.abs(by_quadratic) < LEFT_OVER * by_constant
    upper[~explains_the_gaps] = 0
    along = maps @ (np.eye(dim) - normals.mT @ normals)
    curves = ratios(along.mT @ (upper + upper.mT) @ along, rate)
    return Layers(graded, curved, normals[:, 0], curves, _spacing(x, steps[:, 0]))


def _spacing(x: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The distance from the line through each stencil's first node to the nearest node off it."""
    offsets = x - x[:, :1]
    distance2 = np.sum(offsets**2, axis=2)
    along2 = (offsets @ line[..., None])[..., 0] ** 2 / np.sum(line**2, axis=1, keepdims=True)
    aside2 = distance2 - along2
    off_line = aside2 > OFF_LINE * distance2
    farthest2 = distance2.max(axis=1, keepdims=True)
    return np.sqrt(np.where(off_line, aside2, farthest2).min(axis=1))


def _nested_fits(
    design: np.ndarray, target: np.ndarray, counts: tuple[int | None, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares on the first few columns: the coefficients, and the squares that they leave."""
    norms = np.linalg.norm(design, axis=1, keepdims=True)
    norms[norms == 0] = 1  # as for a coordinate that does not vary
    design = design / norms
    gram = design.mT @ design + 1e-12 * np.eye(design.shape[2])
    moments = design.mT @ target
    fits = np.zeros((len(counts), *moments.shape))
    for fit, count in zip(fits, counts, strict=True):
        fit[:, :count] = np.linalg.solve(gram[:, :count, :count], moments[:, :count])
    left = np.sum(target**2, axis=(1, 2)) - np.sum(fits * moments, axis=(2, 3))
    return fits[..., 0] / norms[:, 0], left
