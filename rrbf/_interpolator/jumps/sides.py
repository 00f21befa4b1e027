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

ON_THE_KINK = 1e-4  # of the largest difference between two sides: at a smaller one they meet
MAGNIFIED = 1e4  # the gates of a kink differ by this where the sides just cease to meet


class Sides(NamedTuple):
    """A table for the last patches of a fit. One that holds a jump is there once for each side."""

    gates: Fit
    group: np.ndarray  # the patch that was split


def gated(
    nodes: Nodes, pieces: Pieces, places: Places, fine: np.ndarray, size: int
) -> tuple[np.ndarray, Sides | None]:
    """The `fine` pieces that need no gate, then those that gates can tell apart; and the gates."""
    lone = np.bincount(pieces.patch)[pieces.patch] == 1
    split = np.flatnonzero(fine & ~lone)
    group = pieces.patch[split]
    members = pieces.pools[split, : int(NEAR * size)]
    signs = np.where(pieces.mine[split, : members.shape[1]], 1.0, -1.0)
    gates = _gates(nodes, ellipsoids(places.centers[split], places.maps[split]), members, signs)
    failed = np.isnan(gates.coefficients[:, 0, 0])
    sound = ~np.isin(group, group[failed])
    sides = take(Sides(gates, group), sound) if sound.any() else None
    return np.append(np.flatnonzero(fine & lone), split[sound]), sides


def _gates(nodes: Nodes, places: Places, members: np.ndarray, signs: np.ndarray) -> Fit:
    """For each row of members, a sum of Gaussians with these signs there; NaN if there is none."""
    gates = empty_fit(
        places, np.zeros_like(members), as_records((Model("gaussian", 0),), nodes.dim)
    )
    y = places.straightened(nodes.points[members]) @ places.maps.mT
    y[members < 0] = 0
    radii = np.linalg.norm(y, axis=2).max(axis=1)[:, None, None]
    gates.places.frames[:] = places.maps / radii
    gates.nodes[:] = y.mT / radii
    gates.members[:] = members
    gates.patches["c"] = 1
    alpha = gates.coefficients[:, 0]  # the constant term comes first
    for k, known in enumerate(members >= 0):
        alpha[k, 1:][known] = _separating(gates.nodes[k].T[known], signs[k, known])
    alpha[:, 0] = CONSTANT * alpha.sum(axis=1)
    return gates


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
    first_side = len(fit.patches) - len(sides.group)
    pairs = np.flatnonzero(np.bincount(sides.group)[sides.group] == 2).reshape(-1, 2)
    members = sides.gates.members[pairs[:, 0]]
    x = nodes.points[members.ravel()]
    one, other = pairs.repeat(members.shape[1], axis=0).T
    difference = local_jets(fit, first_side + one, x, 0) - local_jets(fit, first_side + other, x, 0)
    side = np.sign(local_jets(sides.gates, one, x, 0))
    lead = (difference * side).reshape(members.shape)  # of each node's own side over the other
    lead[members < 0] = 0

    slack = ON_THE_KINK * np.abs(lead).max(axis=1, keepdims=True)
    own_is_larger = np.all(lead > -slack, axis=1)
    own_is_smaller = np.all(lead < slack, axis=1)
    is_kink = own_is_larger != own_is_smaller
    factor = np.where(own_is_larger, MAGNIFIED, -MAGNIFIED)[is_kink] / slack[is_kink, 0]
    kinks = pairs[is_kink].ravel()
    gates = take(fit, first_side + kinks)
    for name in "shift", "spread":
        gates.patches[name] *= factor.repeat(2)
    return sides._replace(gates=put(sides.gates, kinks, gates))


@dataclass(kw_only=True)
class SidedBlend(Blend):
    sides: Sides

    @property
    def first_side(self) -> int:
        """The number of the first patch that is a side. All later ones are too."""
        return len(self.fit.patches) - len(self.sides.group)

    def pairs(self, x: np.ndarray) -> np.ndarray:
        """Those in which the patch agrees with the query's side; one at most of each group."""
        found = super().pairs(x)
        point, patch = found
        best, second, _ = self._choice(x, found)
        near_jump = np.flatnonzero(np.isin(point, point[best]))
        value = np.zeros(len(point))
        value[near_jump] = local_jets(self.fit, patch[near_jump], x[point[near_jump]], 0)[:, 0]

        # A patch is dropped if its value is nearer to the other side's than to the chosen side's.
        chosen, other = np.full((2, len(x)), np.nan)
        chosen[point[best]] = value[best]
        other[point[best]] = value[second]
        distance = np.abs(value - chosen[point])
        dropped = distance > np.abs(value - other[point])

        # Of the sides of one patch, only the nearest stays.
        distance[best] = -1
        group = np.append(-1 - np.arange(self.first_side), self.sides.group)[patch]
        ranked = near_jump[np.lexsort((distance[near_jump], group[near_jump], point[near_jump]))]
        repeated = (np.diff(point[ranked]) == 0) & (np.diff(group[ranked]) == 0)
        dropped[ranked[1:][repeated]] = True
        return found[:, ~dropped]

    def wrong_side(self, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        """The standard error that comes from choosing a side."""
        found = super().pairs(x)
        point, patch = found
        best, second, chance = self._choice(x, found)
        chosen = local_jets(self.fit, patch[best], x[point[best]], sum(nu))
        other = local_jets(self.fit, patch[second], x[point[second]], sum(nu))
        jump = (chosen - other)[:, position(nu)]
        return np.bincount(point[best], np.sqrt(chance) * jump, len(x))

    def _choice(self, x: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, ...]:
        """The pairs of `found` with a query's likeliest side and its next, and the next's chance.

        The patch in which the query is most central chooses. If each patch chose for itself, they
        would blur the jump wherever their gates differ.
        """
        split = np.flatnonzero(found[1] >= self.first_side)
        point, patch = found[:, split]
        side = patch - self.first_side
        gate = local_jets(self.sides.gates, side, x[point], 0)[:, 0]
        z = np.einsum("jab,jb->ja", self.cover.maps[patch], x[point] - self.cover.centers[patch])
        ranked = np.lexsort((-gate, self.sides.group[side], np.sum(z * z, axis=1), point))
        starts = np.flatnonzero(np.diff(point[ranked], prepend=-1))
        best = ranked[starts]
        second = ranked[starts + 1]
        # The chance is 1/2 where the gates are level, and 0 at the nodes, where they are ±1.
        chance = np.maximum(2 - gate[best] + gate[second], 0) / 4
        return split[best], split[second], chance
