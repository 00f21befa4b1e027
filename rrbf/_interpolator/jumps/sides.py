"""At a query near a jump, keep only the fits of the query's own side."""

from typing import NamedTuple

import numpy as np

from ..blend.evaluate import blend
from ..blend.lagrange import Shares, local_jets, shares_of, summed
from ..cover.search import WENDLAND, Cover, pairs
from ..local.fit import Fit


class Sides(NamedTuple):
    """A patch that holds a jump stands in the cover once for each side, with a gate for each."""

    gates: Fit
    gate: np.ndarray  # of each patch in the cover; -1 for the others
    group: np.ndarray  # of each gate: the patch that was split
    zone: Cover  # those patches
    kink: np.ndarray  # of each gate: 1 if its side is the upper of two that meet, -1 if the lower,
    twin: np.ndarray  # and then the other one's patch


class Choice(NamedTuple):
    """For each query that lies in a split patch."""

    point: np.ndarray
    chosen: np.ndarray  # the fit of its side,
    other: np.ndarray  # that of the next likeliest,
    chance: np.ndarray  # and the chance that it lies on that one


def one_sided(
    cover: Cover, fit: Fit, sides: Sides, x: np.ndarray, order: int
) -> tuple[Shares, Choice]:
    """The patch in which a query is most central chooses the side, and the others follow it.

    If each patch chose for itself, they would blur the jump wherever their gates differ.
    """
    point, patch = pairs(cover, WENDLAND, x).T
    value, gate = local_jets(fit, patch, x[point], 0)[:, 0], sides.gate[patch]
    split = np.flatnonzero(gate >= 0)
    at, group = point[split], sides.group[gate[split]]
    margin = local_jets(sides.gates, gate[split], x[at], 0)[:, 0]
    kinked = np.flatnonzero(sides.kink[gate[split]])  # there the fits themselves place the border
    above = (
        value[split[kinked]]
        - local_jets(fit, sides.twin[gate[split[kinked]]], x[at[kinked]], 0)[:, 0]
    )
    margin[kinked] = 2 * np.sign(above) * sides.kink[gate[split[kinked]]]
    z = np.einsum("jab,jb->ja", cover.maps[patch[split]], x[at] - cover.centers[patch[split]])
    ranked = np.lexsort((-margin, group, np.sum(z * z, axis=1), at))
    first = np.flatnonzero(np.diff(at[ranked], prepend=-1))
    leader, second = split[ranked[first]], split[ranked[first + 1]]

    chosen, other = np.full((2, len(x)), np.nan)
    chosen[point[leader]], other[point[leader]] = value[leader], value[second]
    off = np.abs(value - chosen[point])
    kept = ~(off > np.abs(value - other[point]))
    nearest = np.lexsort((off[split], margin < -1, group, at))
    again = (np.diff(at[nearest], prepend=-1) == 0) & (np.diff(group[nearest], prepend=-1) == 0)
    kept[split[nearest[again]]] = kept[second] = False
    kept[leader] = True
    chance = np.clip((1 - margin[ranked[first]]) / 2, 0, 0.5)
    found = shares_of(cover, fit, x, point[kept], patch[kept], order)
    return found, Choice(point[leader], patch[leader], patch[second], chance)


def blend_sides(
    cover: Cover, fit: Fit, sides: Sides, x: np.ndarray, order: int, standard: bool, threads: int
) -> np.ndarray:
    """The jets at the points x, as from `blend`."""
    out = blend(cover, fit, WENDLAND, x, order, standard, threads)
    near = np.unique(pairs(sides.zone, WENDLAND, x)[:, 0])
    for some in np.array_split(near, 1 + len(near) // 100_000):
        out[some] = summed(one_sided(cover, fit, sides, x[some], order)[0], x[some], standard)
    return out
