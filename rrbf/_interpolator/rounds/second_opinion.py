"""A fit may leave its values' range by far only if a fit to other nodes agrees with it.

On a lattice a stencil has about eight lines, and a quotient of quartics passes through any eight
values. No test on those same nodes can tell its pole from a true one, but other nodes can. The
second stencil is wider, and it lacks the node, or the whole line of nodes, nearest to the spike.
So it is a test even where the first stencil had all the nodes.
"""

import numpy as np

from ..blend.evaluate import jets_in_patches, local_jets
from ..cover.neighbours import DENSE, SPARSE
from ..cover.patches import nearest_in
from ..cover.search import indexed, pairs
from ..local.contest import MAX_STRETCH
from ..local.fit import Stencils
from ..local.frame import Fit
from ..local.models import FALLBACKS, FLAT
from ..local.values import usual_range
from ..numerics.tables import packed, put, take
from .layout import Layout
from .spikes import SPIKE, Excursions, excursions, suspects

WIDER = 1.5  # the size of the second stencil, over the usual one; few nodes are all taken
CONE = 0.1  # a line is sought among nodes within this angle of the spike's crest,
STRAIGHT = 0.02  # and its nodes lie within this angle of it
MIN_LINE = 5  # nodes: fewer lie on a line by chance
# Two values are compared as angles, arctan z, where z is ±1 at the ends of the range. So a pole
# is a point like any other. They agree within TOLERANCE/|z|, or at least within LEAST_TOLERANCE.
TOLERANCE = 0.2
LEAST_TOLERANCE = 0.04
NODE_TOLERANCE = 0.1  # the same, at a node that the second stencil lacks
SHIFT = 0.01  # in radii: two poles or fronts that are only so far apart agree too,
MOST_FOR_SHIFT = 0.5  # but that excuses no more than this angle
FAR_BETTER = 1e3  # a patch whose score is so many times lower can deny its neighbour's pole
MOST_DISSENT = 0.25  # of the range: the largest error that a disagreement makes `std` report
CHUNK = 256  # patches at a time; it bounds the memory, and changes no result


def without_spikes(layout: Layout, values: np.ndarray, fit: Fit) -> Fit:
    """Give each patch whose spike is not confirmed ever tamer models, until it has none."""
    dissent = np.zeros(len(fit.patches))
    patch = np.arange(len(fit.patches))
    for models in FALLBACKS:
        patch = _refuted(layout, values, fit, patch, dissent)
        last_resort = len(models) == 1
        if last_resort and len(patch) and layout.nodes.graded_mesh:
            # The sharp multiquadric would halve the gradient at a wall.
            patch = patch[np.linalg.cond(fit.places.frames[patch]) <= MAX_STRETCH]
        if not len(patch):
            break
        if not any(model.rational for model in layout.settings.models):
            models = tuple(model for model in models if not model.rational)
        places = take(fit.places, patch)
        places = places.in_round_metric() if last_resort else places
        stencils = Stencils(places, packed(fit.members[patch]))
        (tamer,) = layout.contest(values[None], stencils, models)
        fitted = tamer.patches["model"] >= 0
        if last_resort:  # if even this swings out, the patch's error must say so
            found = excursions(layout.nodes, values, usual_range(values), tamer)
            swing = found.excess.max(axis=1) * found.span[:, 0]
            tamer.patches["error"] = np.maximum(tamer.patches["error"], swing)
        fit = put(fit, patch[fitted], take(tamer, fitted))

    # Raise σ² until the error that `std` expects over the patch is the disagreement.
    k = np.flatnonzero(dissent)
    table = fit.patches
    variance = (dissent[k] / table["spread"][k]) ** 2 / table["power2"][k]
    table["least_variance"][k] = np.fmax(table["least_variance"][k], variance)
    return fit


def _refuted(
    layout: Layout, values: np.ndarray, fit: Fit, patch: np.ndarray, dissent: np.ndarray
) -> np.ndarray:
    """Those of some patches whose spike is not confirmed. It raises their `dissent`."""
    usual = usual_range(values)
    some = fit if len(patch) == len(fit.patches) else take(fit, patch)
    patch = patch[suspects(layout.nodes, values, usual, some)]
    refuted = [patch[:0]]
    for start in range(0, len(patch), CHUNK):
        chunk = patch[start : start + CHUNK]
        found = excursions(layout.nodes, values, usual, take(fit, chunk))
        leaves = np.flatnonzero(found.out.any(axis=1))
        if len(leaves):
            chunk = chunk[leaves]
            found = take(found, leaves)
            apart = _disagreement(layout, values, take(fit, chunk), chunk, found)
            apart[_denied_by_neighbour(fit, chunk, found)] = np.inf
            most = MOST_DISSENT * found.span[:, 0]
            dissent[chunk] = np.maximum(dissent[chunk], np.minimum(apart, most))
            refuted.append(chunk[(apart > 0) & (found.excess.max(axis=1) > SPIKE)])
    return np.concatenate(refuted)


def _disagreement(
    layout: Layout, values: np.ndarray, first: Fit, patch: np.ndarray, found: Excursions
) -> np.ndarray:
    """For each patch, the most by which the second fit differs, or 0 if it agrees.

    It must agree with the first where that leaves the range, and with the nodes that it lacks.
    """
    stencils, lacking = _other_nodes(layout, first, patch, found)
    flat = FLAT if layout.few_nodes else ()
    (second,) = layout.contest(values[None], stencils, layout.settings.models + flat)
    x = np.hstack([found.x, layout.nodes.points[lacking]])
    expected = np.hstack([found.R, values[lacking]])
    jets = jets_in_patches(second, x, 1)
    with np.errstate(all="ignore"):  # either fit may be infinite
        z = 2 * (expected - found.middle) / found.span
        other = 2 * (jets[..., 0] - found.middle) / found.span
        slopes = 2 * jets[..., 1:] / found.span[..., None] @ first.places.axes.mT
        turning = np.linalg.norm(slopes, axis=2) / (1 + other**2)  # the angle's slope
        tolerance = np.maximum(TOLERANCE / np.abs(z), LEAST_TOLERANCE)
        tolerance[:, found.x.shape[1] :] = NODE_TOLERANCE
        agree = _angle(z, other) < tolerance + np.fmin(SHIFT * turning, MOST_FOR_SHIFT)
        apart = np.nan_to_num(np.abs(expected - jets[..., 0]), nan=np.inf)
    compared = np.hstack([found.out, lacking >= 0])
    return np.where(compared & ~agree, apart, 0).max(axis=1)


def _angle(z: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The sine of the angle between two values, on the circle that joins +∞ to -∞."""
    return np.abs(np.sin(np.arctan(z) - np.arctan(other)))


def _denied_by_neighbour(fit: Fit, patch: np.ndarray, found: Excursions) -> np.ndarray:
    """The rows of `found` with a pole at which a far better fit is finite.

    A resonance that is narrower than the spacing looks like a pole to any model that misses it.
    """
    row, place = np.nonzero(found.out & fit.patches["pole"][patch, None])
    if not len(row):
        return row
    point, rival = pairs(indexed(fit.places), found.x[row, place], False)
    scores = fit.patches["score"]
    better = FAR_BETTER * scores[rival] < scores[patch[row[point]]]
    row = row[point[better]]
    place = place[point[better]]
    other = local_jets(fit, rival[better], found.x[row, place], 0)[:, 0]
    z = 2 * (np.stack([found.R[row, place], other]) - found.middle[row, 0]) / found.span[row, 0]
    return row[_angle(*z) > MOST_FOR_SHIFT]


def _other_nodes(
    layout: Layout, first: Fit, patch: np.ndarray, found: Excursions
) -> tuple[Stencils, np.ndarray]:
    """The second stencils, and the nodes near each patch that they lack."""
    patches = take(layout.patches, patch)
    places = patches.places
    size = int(WIDER * layout.settings.patch_size)
    size = len(layout.nodes.points) if layout.few_nodes else size
    gap = SPARSE if places.stretched.any() else DENSE  # on tracks, to reach more of them
    rows = nearest_in(layout.nodes, patches._replace(inner=patches.stencils), places, size, gap)

    each = np.arange(len(patch))
    z = (layout.nodes.points[rows] - places.centers[:, None]) @ places.maps.mT
    z[rows < 0] = np.nan
    tallest = found.x[each, found.excess.argmax(axis=1)] - places.centers
    nearest = np.nanargmin(np.linalg.norm(z - tallest[:, None] @ places.maps.mT, axis=2), axis=1)
    lacking = _line_through(z - z[each, nearest, None], _across_crest(first, found))
    tested = lacking & (np.linalg.norm(z, axis=2) < 1)
    lacking[each, nearest] = tested[each, nearest] = True
    return Stencils(places, packed(rows, ~lacking)), packed(rows, tested)


def _across_crest(fit: Fit, found: Excursions) -> np.ndarray:
    """The direction, in each patch's unit ball, in which its fit mostly slopes on the spike."""
    slopes = jets_in_patches(fit, found.x, 1)[..., 1:]
    with np.errstate(all="ignore"):  # on a pole there is no slope
        slopes = slopes / found.span[..., None] @ fit.places.axes.mT
        units = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=2, keepdims=True))
    units[~found.out] = 0
    return np.linalg.eigh(units.mT @ units).eigenvectors[..., -1]


def _line_through(offsets: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Which nodes form a line through the one at offset 0, roughly across `normal`, if any do.

    In 3-D it is a plane. It is fitted to the nearest nodes in that direction, which must lie on it.
    """
    distances = np.linalg.norm(offsets, axis=2)
    candidate = np.abs(np.vecdot(offsets, normal[:, None])) <= CONE * distances
    needed = 3 ** (offsets.shape[2] - 1)  # a node of a lattice, and its neighbours in the line
    ranks = np.where(candidate, distances, np.inf).argsort(axis=1).argsort(axis=1)
    close = candidate & (ranks < needed)
    spread = np.where(close[..., None], offsets, 0)
    normal = np.linalg.eigh(spread.mT @ spread).eigenvectors[..., 0]
    on_line = np.abs(np.vecdot(offsets, normal[:, None])) <= STRAIGHT * distances
    straight = np.sum(on_line & close, axis=1) == needed
    return on_line & (straight & (on_line.sum(axis=1) >= MIN_LINE))[:, None]
