"""Give a patch coordinates of its own, and the *probes* at which its fits are examined."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..cover.nodes import Nodes
from ..numerics.basis import fill_monomials, monomial_table, squared_distances
from ..numerics.jets import dimension
from ..numerics.linalg import ZERO, assign, dot, squared_norms
from ..numerics.newton import leja_order
from ..numerics.places import Places, into_frame
from ..numerics.runtime import compiled
from ..numerics.tables import record

PROBES = 48  # and twice as many in 3-D
RIM = 0.25  # the share of them on the patch's rim, where a pole or an overshoot shows first
FALL = 4  # their weights fall off as (1 - r)^FALL, much as the blend's do
FADING = 0.4  # how far beyond the nodes' hull a probe still counts, in radii of the probes' ball

# The local fit is R(x) = shift + spread · P(y)/Q(y). These have the units of the values:
# `error`, as it is estimated; `score`, which is that error with the guard's penalties; `loo_error`;
# and the largest `miss` at a node.
PATCH = record(
    [(name, float) for name in ("shift", "spread", "error", "score", "loo_error", "miss")]
    + [
        ("n", np.intp),  # its number of kernels
        ("model", np.intp),  # among those that competed; -1 where none could be fitted
        ("c", float),
        ("large", float),  # errors count in relation to g where |g| is above this, as beside a pole
        ("power2", float),  # the mean squared power function: its squared error if σ is 1
        ("least_variance", float),  # the least σ² for `std`, from lines or from a second opinion
        ("growth", float),  # by how much its plain fit magnifies errors in the data
        ("trust", float),  # multiplies the patch's weight
        ("suspect", bool),  # whether its probes suggest that it leaves its values' range
        ("pole", bool),
    ]
)


class Fit(NamedTuple):
    """A table. The coordinates y of a patch are those of its frame, less its offset."""

    places: Places
    offsets: np.ndarray
    patches: np.ndarray
    models: np.ndarray
    members: np.ndarray  # the nodes that have kernels,
    nodes: np.ndarray  # (P, d, n): and their y
    coefficients: np.ndarray  # (P, 3, m + n): α and β, with the polynomial part first, and q


def empty_fit(places: Places, stencils: np.ndarray, models: np.ndarray) -> Fit:
    """A table with room for the fits on these stencils, none of which has been made."""
    count, dim = places.centers.shape
    n = stencils.shape[1]
    m = models["n_monomials"].max()
    patches = np.zeros(count, PATCH)
    patches["n"] = np.sum(stencils >= 0, axis=1)
    patches["spread"] = 1
    patches["model"] = -1
    return Fit(
        places=Places(*map(np.ndarray.copy, places)),
        offsets=np.zeros((count, dim)),
        patches=patches,
        models=models[:1].repeat(count),
        members=stencils.astype(np.int32, "C"),
        nodes=np.zeros((count, dim, n)),
        coefficients=np.zeros((count, 3, m + n)),
    )


@cache
def points_in_ball(dim: int) -> np.ndarray:
    """The probes: evenly spread points of the unit ball, and then of its rim."""
    count = PROBES * max(1, dim - 1)
    # Roberts's additive recurrence takes its steps from the positive root of x^(d+1) = x + 1.
    root = np.roots([1, *[0] * (dim - 1), -1, -1]).real.max().round(10)
    steps = root ** -np.arange(1.0, dim + 1)
    cube = 2 * ((0.5 + np.outer(np.arange(3 * count), steps)) % 1) - 1
    well_inside = np.linalg.norm(cube, axis=1) ** dim < 1 - RIM
    inner = cube[well_inside][: int(count * (1 - RIM))]
    return np.vstack([inner, _on_rim(count - len(inner), dim)])


def _on_rim(count: int, dim: int) -> np.ndarray:
    """Fibonacci's spiral in 3-D, a circle in 2-D, and the circle's shadow in 1-D."""
    k = np.arange(count)
    if dim == 3:
        turns = k * (1 + 5**0.5) / 2
        z = (2 * k + 1) / count - 1
    else:
        turns = k / count
        z = np.zeros(count)
    circle = np.sqrt(1 - z * z) * np.exp(2j * np.pi * turns)
    return np.column_stack([circle.real, circle.imag, z])[:, :dim]


class Scene(NamedTuple):
    """What compiled code must know to frame the patches of a `Fit`."""

    points: np.ndarray
    faces: np.ndarray  # of their hull
    table: np.ndarray  # of monomials
    probes: np.ndarray  # in the unit ball
    radii: np.ndarray  # of each patch's probes, in its own radii,
    axes: np.ndarray  # and the semi-axes of their ball


def scene_of(nodes: Nodes, places: Places, models: np.ndarray) -> Scene:
    table = monomial_table(nodes.dim)[: models["n_monomials"].max()]
    probes = points_in_ball(nodes.dim)
    if len(models) > 1 or len(table) > 0:
        faces = nodes.faces
    else:  # one model without polynomials, as in the paper, has nothing to be checked or chosen
        probes = probes[:0]
        faces = np.empty((0, nodes.dim + 1))
    # Where the nodes are few, a patch is far larger than their bounding box.
    corners = np.maximum(nodes.high - places.centers, places.centers - nodes.low)
    radii = np.linalg.norm(np.abs(places.maps) @ corners[..., None], axis=(1, 2)).clip(max=1)
    axes = np.ascontiguousarray(places.axes * radii[:, None, None])
    return Scene(nodes.points, faces, table, probes, radii, axes)


class Frame(NamedTuple):
    """A patch in its own coordinates. Its points are n nodes with kernels, others, and p probes."""

    y: np.ndarray  # (d, points)
    r2: np.ndarray  # (n, points): the squared distances from the former
    gaps: np.ndarray  # from each point to the nearest other one of those
    monomials: int  # how many of them those nodes determine
    size: float  # what the frame was divided by
    weights: np.ndarray  # (p,): how much each probe counts
    fading: np.ndarray  # (p,): 1 within the hull of all the nodes, and nearly 0 well beyond it


@compiled
def framed(scene: Scene, fit: Fit, index: int, members: np.ndarray) -> Frame:
    """Fit the first n `members` into the unit ball, and put them in Leja order."""
    n = fit.patches[index].n
    frame = fit.places.frames[index]
    offset = fit.offsets[index]
    y = coordinates(scene, fit, index, frame, members[:n], ZERO)
    for a in range(len(y)):
        offset[a] += dot(y[a], np.full(n, 1 / n))
    y = coordinates(scene, fit, index, frame, members[:n], ZERO)
    size = math.sqrt(squared_norms(y).max()) or 1.0  # a lone node has no extent
    for a in range(len(y)):
        assign(frame[a], 1 / size, frame[a])
        assign(y[a], 1 / size, y[a])
        offset[a] /= size
    monomials = np.empty((len(scene.table), n))
    fill_monomials(scene.table, y, monomials)
    determined = leja_order(scene.table, monomials, members)
    y = coordinates(scene, fit, index, frame, members, len(scene.probes))
    for a in range(len(y)):
        assign(fit.nodes[index, a][:n], 1.0, y[a])
    r2 = squared_distances(y, n)
    weights, fading = _probe_weights(scene, fit, index)
    return Frame(y, r2, gaps_of(r2), determined, size, weights, fading)


@compiled
def coordinates(
    scene: Scene, fit: Fit, index: int, frame: np.ndarray, members: np.ndarray, probes: int
) -> np.ndarray:
    """The coordinates in `frame` of some nodes and then some probes, as columns."""
    center = fit.places.centers[index]
    n = len(members)
    y = np.empty((len(center), n + probes))
    x = center.copy()
    dim = dimension(center)
    for j in range(n + probes):
        for a in range(dim):
            if j < n:
                x[a] = scene.points[members[j], a]
                continue
            x[a] = center[a]
            for b in range(dim):
                x[a] += scene.probes[j - n, b] * scene.axes[index, b, a]
        into_frame((center, fit.places.bends[index], frame), x, y[:, j])
        for a in range(dim):
            y[a, j] -= fit.offsets[index, a]
    return y


@compiled
def gaps_of(r2: np.ndarray) -> np.ndarray:
    """The distance from each point to the nearest other node. A lone node gets a diameter."""
    gaps = np.full(r2.shape[1], np.inf if len(r2) > 1 else 4.0)
    for j in range(len(r2)):
        row = r2[j]
        for i in range(len(row)):
            gaps[i] = row[i] if row[i] < gaps[i] and i != j else gaps[i]
    return np.sqrt(gaps)


@compiled
def _probe_weights(scene: Scene, fit: Fit, index: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights that sum to 1 and fall off like the blend's, and their fading beyond the hull."""
    probes = scene.probes
    axes = scene.axes[index]
    center = fit.places.centers[index]
    weights = np.empty(len(probes))
    fading = np.full(len(probes), 1.0)
    normal = center.copy()
    for face in scene.faces:
        for a in range(len(normal)):
            normal[a] = dot(axes[a], face)
        height = dot(center, face) + face[-1]
        unit = math.sqrt(dot(normal, normal))
        if height <= -unit:  # the ball does not reach this face
            continue
        for i in range(len(probes)):
            inside = 1 - (height + dot(normal, probes[i])) / unit / FADING
            fading[i] = min(fading[i], max(inside, 0.01) ** FALL)
    for i in range(len(probes)):
        r = scene.radii[index] * math.sqrt(dot(probes[i], probes[i]))
        weights[i] = fading[i] * max(1 - r, 0.0) ** FALL
    assign(weights, 1 / weights.sum(), weights)
    return weights, fading
