"""Convex cells that tile the domain, many at a time: their shapes, and how to cut them in two."""

from itertools import product
from typing import NamedTuple

import numpy as np


class Cells(NamedTuple):
    """Each cell is a list of corners, and each corner is where d numbered planes meet."""

    corners: np.ndarray  # (C, V, d)
    planes: np.ndarray  # (C, V, d); -1 where a cell has fewer than V corners


class Shapes(NamedTuple):
    centers: np.ndarray  # (C, d)
    directions: np.ndarray  # (C, d, d): the principal axes as rows, the longest first
    lengths: np.ndarray  # (C, d): the semi-axes of an ellipsoid that just encloses the cell
    radii: np.ndarray  # (C,): of a ball that does


def box(low: np.ndarray, high: np.ndarray) -> Cells:
    """One cell. Along axis a, its planes have the numbers 2a and 2a + 1."""
    upper = np.array(list(product((0, 1), repeat=len(low))))
    corners = np.where(upper, high, low)
    planes = 2 * np.arange(len(low)) + upper
    return Cells(corners[None], planes[None])


def shapes(cells: Cells) -> Shapes:
    real = cells.planes[..., :1] >= 0
    centers = np.where(real, cells.corners, 0).sum(axis=1) / real.sum(axis=1)
    offsets = np.where(real, cells.corners - centers[:, None], 0)
    unit, lengths, directions = np.linalg.svd(offsets, full_matrices=False)
    lengths *= np.linalg.norm(unit, axis=2).max(axis=1, keepdims=True)
    return Shapes(centers, directions, lengths, np.linalg.norm(offsets, axis=2).max(axis=1))


def cut(cells: Cells, through: np.ndarray, normals: np.ndarray) -> Cells:
    """Cut each cell by a plane. Cell k becomes the cells 2k and 2k + 1."""
    count, _, dim = cells.corners.shape
    height = np.einsum("cvd,cd->cv", cells.corners - through[:, None], normals)
    real = cells.planes[..., 0] >= 0
    above = real & (height > 0)
    below = real & ~above

    # A new corner lies on each edge that runs from a corner a below the plane to b above it.
    cell, a, b = np.nonzero(below[:, :, None] & above[:, None])
    shared = (cells.planes[cell, a, :, None] == cells.planes[cell, b, None]).any(axis=2)
    is_edge = shared.sum(axis=1) == dim - 1  # the ends of an edge share all but one of their planes
    cell, a, b, shared = (column[is_edge] for column in (cell, a, b, shared))
    share = height[cell, a] / (height[cell, a] - height[cell, b])
    start = cells.corners[cell, a]
    corners = start + share[:, None] * (cells.corners[cell, b] - start)
    planes = np.where(shared, cells.planes[cell, a], cells.planes.max(initial=0) + 1)

    # An old corner goes to one child, and a new one to both.
    child = np.concatenate([2 * np.nonzero(real)[0] + above[real], 2 * cell, 2 * cell + 1])
    order = np.argsort(child, kind="stable")
    sizes = np.bincount(child, minlength=2 * count)
    used = np.arange(sizes.max(initial=1)) < sizes[:, None]
    children = Cells(np.zeros((*used.shape, dim)), np.full((*used.shape, dim), -1))
    children.corners[used] = np.concatenate([cells.corners[real], corners, corners])[order]
    children.planes[used] = np.concatenate([cells.planes[real], planes, planes])[order]
    return children
