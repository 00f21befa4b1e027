"""The error of a smoothing patch between lines of nodes that are too far apart for the function.

A smooth kernel expects a far smaller error between two lines than on a line that is left out. If
the latter is as large as the values' own variation, nothing supports that belief. So it is assumed
only that halving the gap squares the relative error, as it does for an analytic function.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..local.probes import LINK, PROBES, points_in_ball
from ..numerics.bending import straightened
from .smoother import Noisy

MIN_LINE = 4  # nodes


def aliasing(
    data: Noisy, patch: np.void, members: np.ndarray, root: np.ndarray, x: np.ndarray, order: int
) -> np.ndarray | float:
    """That error at x, for a derivative of this order. With weights W, W R = rootᵀ root g."""
    nodes, x = (straightened(patch["bend"][None], z[None])[0] for z in (data.nodes[members], x))
    dim, tree, g = nodes.shape[1], cKDTree(nodes), data.values[members]
    probes = points_in_ball(dim, PROBES[dim]) / 2 @ np.linalg.inv(patch["map"][:dim, :dim]).T
    gap = np.median(tree.query(patch["origin"][:dim] + probes)[0])
    if gap < np.median(tree.query(nodes, 2)[0][:, 1]):  # the nodes are even
        return 0.0
    pairs = tree.query_pairs(LINK * gap, output_type="ndarray")
    label = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(g),) * 2))[1]
    lines = label == np.flatnonzero(np.bincount(label) >= MIN_LINE)[:, None]
    if len(lines) < 2 or not g.std():
        return 0.0
    g, w, u = (g - g.mean()) / g.std(), data.weights[members], root @ lines.T
    with np.errstate(all="ignore"):  # a line that the others cannot test counts in full
        left_out = (lines @ (w * g) - (root @ g) @ u) / (lines @ w - np.sum(u * u, axis=0))
    size = data.values[members].std() * np.mean(np.fmin(left_out**2, 1))
    return size * ((2 * gap) ** -order if order else np.minimum(tree.query(x)[0] / (2 * gap), 1))
