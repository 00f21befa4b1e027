"""Offer each poor patch a fit with several sides, and keep it where it is far better."""

from typing import NamedTuple

import numpy as np

from ..blend.lagrange import local_jets
from ..cover.search import Cover, indexed
from ..cover.stencils import DENSE, from_rows, thinned
from ..layout import Layout
from ..local.contest import GOOD_ENOUGH
from ..local.fit import Fit, fit_patches, picked, set_trust
from ..local.values import usual_range
from ..settings import Settings
from .gates import as_fit, gate
from .pieces import MAX_PIECES, NONE, labels_of, planes
from .sides import Sides

POOL, NEAR = 3.0, 1.5  # in stencils: the nodes that are sorted, and those whose sides count
MIN_GAIN = 5.0  # a patch is split if the score of each side is this many times below its own
MIN_ERROR = 1e-6  # of the values' range: a continuous fit that errs less is not split
MIN_ROUGHNESS = 3.0  # in standard deviations: less roughness than this is the noise's


class Pieces(NamedTuple):
    """Patches whose nodes fall into several pieces. The pieces of one patch stand together."""

    patch: np.ndarray  # of each piece
    rows: np.ndarray  # its nodes, the nearest first; -1 for those of other pieces
    pools: np.ndarray  # those of all the patch's pieces
    radius: np.ndarray  # of the nodes that are near, in radii of the patch


def split_exact(
    layout: Layout, values: np.ndarray, fit: Fit, settings: Settings, threads: int
) -> tuple[Cover, Fit, Sides | None]:
    cover, points, size = layout.cover, layout.nodes.points, settings.patch_size
    if not settings.jumps:
        return cover, fit, None
    score, spread = fit.patches["score"], fit.patches["spread"]
    # A quotient can hide a stray node from the other side, so a poor patch's neighbours count too.
    held, beside = layout.held, np.zeros(len(values) + 1, bool)
    beside[held.members[held.inside & (score > GOOD_ENOUGH * spread)[:, None]]] = True
    poor = np.flatnonzero(beside[held.members].any(axis=1) | (score > GOOD_ENOUGH * spread))
    pieces = find_pieces(layout, values, np.zeros(len(values)), poor, size, threads)
    if not len(pieces.patch):
        return cover, fit, None
    patch, rank = pieces.patch, np.cumsum(pieces.rows >= 0, axis=1)
    rows, each = np.where(rank <= size, pieces.rows, -1), np.arange(len(patch))
    stencils = from_rows(each, cover.maps[patch], rows)
    walls = np.hstack([layout.walls[patch], _borders(layout, pieces, size)[:, None]])
    data = points, values[None], Cover(cover.centers[patch], cover.maps[patch], cover.heap), walls
    (new,) = fit_patches(*data, stencils, settings.models, settings.eigenproblem, threads)

    gain = score[patch] / (new.patches["score"] + 1e-300 + 1e-15 * score[patch])
    fine = ~np.isin(patch, patch[~(gain > MIN_GAIN)])
    # The tail of a front is fitted far better in two pieces, but it holds no jump worth the name.
    fine &= (np.bincount(patch)[patch] == 1) | (score[patch] > MIN_ERROR * usual_range(values))
    kept, sides = gated(layout, pieces, fine, size)
    whole = np.setdiff1d(np.arange(len(score)), patch[kept])
    where = np.append(whole, patch[kept])
    fit = set_trust(picked([fit, new], np.append(whole, len(score) + kept)), values)
    cover = indexed(cover.centers[where], cover.maps[where], cover.heap.boxes[1])
    if sides := after(len(whole), sides):
        rows = pieces.rows[kept[sides.gate[len(whole) :] >= 0], :size]
        sides = _with_kinks(points, rows, fit, sides)
    return cover, fit, sides


def _borders(layout: Layout, pieces: Pieces, size: int) -> np.ndarray:
    """For each piece, a wall of its patch beyond which it is not used, and so not judged.

    It stands halfway to the other pieces, and has all the piece's own near nodes behind it.
    """
    patch, pools = pieces.patch, pieces.pools[:, : int(NEAR * size)]
    z = (layout.nodes.points[pools] - layout.cover.centers[patch, None]) @ layout.cover.maps[
        patch
    ].mT
    mine = pieces.rows[:, : pools.shape[1]] >= 0
    others = (pools >= 0) & ~mine
    middles = [
        np.sum(z * some[..., None], 1) / (some.sum(1)[:, None] + 1e-9) for some in (mine, others)
    ]
    normals = (middles[1] - middles[0]) * others.any(axis=1, keepdims=True)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    heights = np.einsum("pjd,pd->pj", z, normals)
    last = heights.max(axis=1, where=mine, initial=-1e9)
    return np.column_stack(
        [normals, -np.maximum(last, (last + heights.min(axis=1, where=others, initial=1e9)) / 2)]
    )


def find_pieces(
    layout: Layout,
    values: np.ndarray,
    noise: np.ndarray,
    patch: np.ndarray,
    size: int,
    threads: int,
) -> Pieces:
    """The pieces that come near the patches. `noise` is the variance of each value."""
    nodes, centers, maps = layout.nodes, layout.cover.centers[patch], layout.cover.maps[patch]
    found = thinned(nodes, centers, maps, int(POOL * size), DENSE, threads)
    order = np.argsort(found.twin, axis=1, kind="stable")[:, : int(POOL * size)]
    members = np.take_along_axis(np.where(found.twin, -1, found.members), order, axis=1)
    distances = np.where(members < 0, np.nan, np.take_along_axis(found.distances, order, axis=1))
    rough, some = np.zeros(len(values)), np.unique(members[members >= 0])
    slopes = np.zeros(nodes.points.shape)
    slopes[some], rough[some] = planes(nodes, values, some, threads)
    g = np.where(members < 0, np.nan, values[members] - values[members[:, :1]])
    loud = np.any((members >= 0) & (rough > MIN_ROUGHNESS * np.sqrt(noise))[members], axis=1)
    patch, centers, maps, members, distances, g = (
        a[loud] for a in (patch, centers, maps, members, distances, g)
    )

    offsets = nodes.points[members] - centers[:, None]
    z = offsets @ maps.mT
    y = np.ascontiguousarray(
        z.transpose(0, 2, 1) / np.nanmax(distances, axis=1, initial=0)[:, None, None]
    )
    trend = (offsets @ np.median(slopes[members], axis=1)[..., None])[..., 0]
    sizes = np.abs(g) + np.abs(trend) + np.sqrt(noise[members])
    unit = np.nanmax(sizes, axis=1, keepdims=True, initial=1e-300)
    g -= trend  # it would hide a small jump
    labels = labels_of(y, g / unit, rough[members], noise[members] / unit / unit, threads)
    near = (members >= 0) & (np.arange(members.shape[1]) < NEAR * size)
    sorted_out = ~np.any((labels == NONE) & (distances < 1), axis=1) & (labels > 0).any(axis=1)
    present = np.any((labels[:, None] == np.arange(MAX_PIECES)[:, None]) & near[:, None], axis=2)
    row, label = np.nonzero(present & sorted_out[:, None])
    rows = np.where(labels[row] == label[:, None], members[row], -1)
    radius = np.max(distances, axis=1, where=near, initial=1e-300)
    return Pieces(patch[row], rows, np.where(labels == NONE, -1, members)[row], radius[row])


def _with_kinks(points: np.ndarray, rows: np.ndarray, fit: Fit, sides: Sides) -> Sides:
    """Two sides meet in a kink if the sign of their difference tells their nodes apart.

    `rows` has the nodes of each side that has a gate.
    """
    number = np.flatnonzero(sides.gate >= 0)
    two = np.flatnonzero(np.bincount(sides.group)[sides.group] == 2)[::2]
    nodes = np.maximum(rows[two], rows[two + 1])
    x = points[nodes.ravel()]
    a, b = (local_jets(fit, number[two + k].repeat(nodes.shape[1]), x, 0) for k in (0, 1))
    signed = (a - b).reshape(nodes.shape) * np.where(rows[two] >= 0, 1, -1) * (nodes >= 0)
    slack = 1e-4 * np.abs(signed).max(axis=1, keepdims=True)  # a node may lie on the kink
    sign = 1 * np.all(signed > -slack, axis=1) - np.all(signed < slack, axis=1)
    sides.kink[two], sides.kink[two + 1] = sign, sign
    sides.twin[two], sides.twin[two + 1] = number[two + 1], number[two]
    return sides


def gated(
    layout: Layout, pieces: Pieces, fine: np.ndarray, size: int
) -> tuple[np.ndarray, Sides | None]:
    """The `fine` pieces that gates can tell apart, and the gates. A lone piece needs none."""
    kept: list[int] = []
    owners: list[int] = []  # of the gates
    cover, gates = layout.cover, []
    for patch in np.unique(pieces.patch[fine]):
        mine = np.flatnonzero(pieces.patch == patch)
        rows = pieces.rows[mine, : int(NEAR * size)]
        near = rows.max(axis=0) >= 0
        x = layout.nodes.points[rows.max(axis=0)[near]]
        y = (x - cover.centers[patch]) @ cover.maps[patch].T
        found = [gate(y / pieces.radius[mine[0]], row[near] >= 0) for row in rows[len(mine) < 3 :]]
        if all(found):
            ready = [one for one in found if one]
            if len(mine) == 2:
                ready.insert(0, (ready[0][0], -ready[0][1]))
            kept.extend(mine)
            gates.extend(ready)
            owners.extend(mine[: len(ready)])
    if not gates:
        return np.array(kept, np.intp), None
    group, split = pieces.patch[owners], np.unique(pieces.patch[owners])
    fit = as_fit(
        gates, cover.centers[group], cover.maps[group] / pieces.radius[owners][:, None, None]
    )
    number = np.where(np.isin(kept, owners), np.searchsorted(owners, kept), -1)
    zone = indexed(cover.centers[split], cover.maps[split], cover.heap.boxes[1])
    return np.array(kept), Sides(fit, number, group, zone, *np.zeros((2, len(group)), np.intp))


def after(count: int, sides: Sides | None) -> Sides | None:
    """The sides, once `count` ordinary patches stand before them in the cover."""
    return sides and sides._replace(gate=np.append(np.full(count, -1), sides.gate))
