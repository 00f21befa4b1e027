"""Place a jump between its sides, and at a query keep only the fits of the query's own side.

A side's *gate* is a function that is larger on that side than the other sides' gates are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from ..blend.evaluate import Blend, local_jets
from ..cover.nodes import Nodes
from ..local.frame import Fit, empty_fit
from ..local.models import Model, as_records
from ..numerics.jets import position
from ..numerics.places import Places, ellipsoids
from ..numerics.tables import put, take
from .pieces import CONSTANT, NEAR, Pieces


class Sides(NamedTuple):
    """A table for the last patches of a fit. One that holds a jump is there once for each side."""

    gates: Fit
    group: np.ndarray  # the patch that was split


def gated(
    nodes: Nodes, pieces: Pieces, places: Places, fine: np.ndarray, size: int
) -> tuple[np.ndarray, Sides | None]:
    """The `fine` pieces that need no gate, then those that gates can tell apart; and the gates."""
    lone, rows = np.bincount(pieces.patch)[pieces.patch] == 1, pieces.pools[:, : int(NEAR * size)]
    split, places = np.flatnonzero(fine & ~lone), ellipsoids(places.centers, places.maps)
    rows, places = rows[split], take(places, split)
    gates = empty_fit(places, 0 * rows, as_records((Model("gaussian", 0),), nodes.dim))
    y = places.straightened(nodes.points[rows]) @ places.maps.mT * (rows >= 0)[..., None]
    radii = np.linalg.norm(y, axis=2).max(axis=1)[:, None, None]
    gates.places.frames[:], gates.nodes[:] = places.maps / radii, y.mT / radii
    gates.patches["c"], alpha, group = 1, gates.coefficients[:, 0], pieces.patch[split]
    gates.members[:], signs = rows, np.where(pieces.mine[split, : rows.shape[1]], 1.0, -1.0)
    for k, known in enumerate(rows >= 0):
        alpha[k, 1:][known] = _separating(gates.nodes[k].T[known], signs[k, known])
    alpha[:, 0] = CONSTANT * alpha.sum(axis=1)
    sound = ~np.isin(group, group[np.isnan(alpha[:, 0])])
    sides = take(Sides(gates, group), sound) if sound.any() else None
    return np.append(np.flatnonzero(fine & lone), split[sound]), sides


def _separating(y: np.ndarray, signs: np.ndarray) -> np.ndarray | float:
    """The coefficients of the smoothest function f with sign · f ≥ 1 at the nodes, or NaN for none.

    This is a support vector machine with a hard margin.
    """
    kernel = np.exp(-cdist(y, y, "sqeuclidean")) + CONSTANT
    upper = np.linalg.cholesky(kernel * np.outer(signs, signs) + 1e-10 * np.eye(len(y))).T
    ones = solve_triangular(upper, np.ones(len(y)), trans=1, check_finite=False)
    try:
        alpha = signs * nnls(upper, ones, maxiter=30 * len(y))[0]
    except RuntimeError:
        return np.nan
    return alpha if np.all(signs * (kernel @ alpha) > 0.5) else np.nan


def with_kinks(nodes: Nodes, fit: Fit, sides: Sides) -> Sides:
    """Two sides meet in a kink if the sign of their difference tells their nodes apart.

    Their own fits then serve as the gates, magnified so that the choice is never in doubt.
    """
    first = len(fit.patches) - len(sides.group)
    two = np.flatnonzero(np.bincount(sides.group)[sides.group] == 2).reshape(-1, 2)
    rows = sides.gates.members[two[:, 0]]
    x, patch = nodes.points[rows.ravel()], two.repeat(rows.shape[1], axis=0).T.copy()
    a, b = (local_jets(fit, first + k, x, 0) for k in patch)
    side = np.sign(local_jets(sides.gates, patch[0], x, 0))
    signed = ((a - b) * side).reshape(rows.shape) * (rows >= 0)
    slack = 1e-4 * np.abs(signed).max(axis=1, keepdims=True)  # a node may lie on the kink
    sign = 1 * np.all(signed > -slack, axis=1) - np.all(signed < slack, axis=1)
    kinks, factor = two[sign != 0].ravel(), 1e4 / slack[sign != 0, 0] * sign[sign != 0]
    gates = take(fit, first + kinks)
    for name in "shift", "spread":
        gates.patches[name] *= factor.repeat(2)
    return sides._replace(gates=put(sides.gates, kinks, gates))


@dataclass(kw_only=True)
class SidedBlend(Blend):
    sides: Sides

    def _choice(self, x: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, ...]:
        """The pairs of `found` with a query's likeliest side and its next, and the next's chance.

        The patch in which the query is most central chooses. If each patch chose for itself, they
        would blur the jump wherever their gates differ.
        """
        (gates, group), first = self.sides, len(self.fit.patches) - len(self.sides.group)
        point, patch = found[:, (split := np.flatnonzero(found[1] >= first))]
        margin = local_jets(gates, patch - first, x[point], 0)[:, 0]
        z = np.einsum("jab,jb->ja", self.cover.maps[patch], x[point] - self.cover.centers[patch])
        ranked = np.lexsort((-margin, group[patch - first], np.sum(z * z, axis=1), point))
        starts = np.flatnonzero(np.diff(point[ranked], prepend=-1))
        best, second = ranked[starts], ranked[starts + 1]
        return split[best], split[second], np.maximum(2 - margin[best] + margin[second], 0) / 4

    def pairs(self, x: np.ndarray) -> np.ndarray:
        """Those in which the patch agrees with the query's side; one at most of each group."""
        point, patch = found = super().pairs(x)
        best, second, _ = self._choice(x, found)
        near, value = np.flatnonzero(np.isin(point, point[best])), np.zeros(len(point))
        value[near] = local_jets(self.fit, patch[near], x[point[near]], 0)[:, 0]
        chosen, other = np.full((2, len(x)), np.nan)
        chosen[point[best]], other[point[best]] = value[best], value[second]
        off = np.abs(value - chosen[point])
        kept, off[best] = ~(off > np.abs(value - other[point])), -1
        whole = len(self.fit.patches) - len(self.sides.group)
        group = np.append(-1 - np.arange(whole), self.sides.group)[patch]
        ranked = near[np.lexsort((off[near], group[near], point[near]))]
        kept[ranked[1:][(np.diff(point[ranked]) == 0) & (np.diff(group[ranked]) == 0)]] = False
        return found[:, kept]

    def wrong_side(self, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        """The standard error that comes from choosing a side."""
        point, patch = found = super().pairs(x)
        best, second, chance = self._choice(x, found)
        a, b = (local_jets(self.fit, patch[k], x[point[k]], sum(nu)) for k in (best, second))
        return np.bincount(point[best], np.sqrt(chance) * (a - b)[:, position(nu)], len(x))
