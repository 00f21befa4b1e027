"""Find the layers of a graded mesh: which way they face, and how they curve.

The gap between nodes grows in proportion to the distance from the wall. So a polynomial that fits
the gaps has the layers for its level surfaces, at whatever angle the mesh lines meet them.
"""

from typing import NamedTuple

import numpy as np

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
    centers, lengths, dim = shapes.centers, shapes.lengths.copy(), shapes.centers.shape[1]
    lengths[:, -1] = np.maximum(lengths[:, -1], NEAR * lengths[:, -2])
    maps = shapes.directions / lengths[..., None]
    found = around(nodes, ellipsoids(centers, maps / NEAR), size, SPARSE)
    members, distances = found.members[:, :size], NEAR * found.distances[:, :size, None]
    x, gaps = nodes.points[members], nodes.gaps[members][..., None]
    steps = x - nodes.points[nodes.nearest[members]]
    # The first cells at a wall often break the rule, so the least gaps must not count most.
    weight = 1 / np.hypot(1, distances) / (gaps + 2 * np.median(gaps, axis=1, keepdims=True))
    # A node's nearest lies on its finer side. With that sign, gaps are linear through a wake too.
    target = weight * np.copysign(gaps, steps @ steps[:, 0, :, None])
    z, (a, b) = (x - centers[:, None]) @ maps.mT, np.triu_indices(dim)
    line = steps[:, :1] / gaps[:, :1]
    depth = (x - centers[:, None]) @ line.mT
    design = weight * np.dstack([np.ones_like(weight), depth, z, z[..., a] * z[..., b]])
    fits, left = _nested_fits(design, target, (1, 2, 2 + dim, None))
    constant, upright, linear, quadratic = left  # upright layers are normal to the line

    curved = quadratic < LEFT_OVER * linear  # a term counts if it leaves little of what was left
    chosen = np.where(curved[:, None], fits[3], fits[2])[:, None]
    slopes = chosen[..., 1:2] * line + chosen[..., 2 : 2 + dim] @ maps
    rate = np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
    normals, half = slopes / rate, np.zeros(maps.shape)
    half[:, a, b] = fits[3][:, 2 + dim :] / 2
    half[~(np.abs(quadratic) < LEFT_OVER * constant)] = 0
    along = maps @ (np.eye(dim) - normals.mT @ normals)
    # Unless the layers clearly slant, the lines themselves are the more exact normal.
    graded = np.abs(np.where(curved, quadratic, linear)) < LEFT_OVER * np.minimum(constant, upright)
    curves, spacing = along.mT @ (half + half.mT) @ along / rate, _spacing(x, steps[:, 0])
    return Layers(graded, curved, normals[:, 0], curves, spacing)


def _spacing(x: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The distance from the line through each stencil's first node to the nearest node off it."""
    offsets = x - x[:, :1]
    whole = np.sum(offsets**2, axis=2)
    aside = whole - (offsets @ line[..., None])[..., 0] ** 2 / np.sum(line**2, axis=1)[:, None]
    return np.sqrt(
        np.where(aside > OFF_LINE * whole, aside, whole.max(axis=1)[:, None]).min(axis=1)
    )


def _nested_fits(
    design: np.ndarray, target: np.ndarray, counts: tuple[int | None, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares on the first few columns: the coefficients, and the squares that they leave."""
    norms = np.linalg.norm(design, axis=1, keepdims=True) + 1e-300
    design = design / norms
    gram, moments = design.mT @ design + 1e-12 * np.eye(design.shape[2]), design.mT @ target
    fits = np.zeros((len(counts), *moments.shape))
    for fit, count in zip(fits, counts, strict=True):
        fit[:, :count] = np.linalg.solve(gram[:, :count, :count], moments[:, :count])
    left = np.sum(target**2, axis=(1, 2)) - np.sum(fits * moments, axis=(2, 3))
    return fits[..., 0] / norms[:, 0], left
