"""Where each patch lies, and the coordinates in which it is fitted.

A *bend* makes a curved wall straight. It takes the offset d from a patch's centre to d + n dᵀK d,
and is an array with the row n and then those of K. The symmetric K has K n = 0.
"""

from typing import Any, NamedTuple

import numpy as np

from . import jets
from .linalg import ratios
from .runtime import compiled_in_place, inlined


class Places(NamedTuple):
    """Patch l is the ellipsoid |maps[l] (x - centers[l])| < 1."""

    centers: np.ndarray  # (P, d)
    maps: np.ndarray  # (P, d, d), with orthogonal rows
    bends: np.ndarray  # (P, 1 + d, d); zero for none
    frames: np.ndarray  # (P, d, d): the metrics, as linear maps that follow the bends

    @property
    def axes(self) -> np.ndarray:
        """The semi-axes of each patch, as rows."""
        return self.maps / np.sum(self.maps**2, axis=2, keepdims=True)

    @property
    def stretched(self) -> np.ndarray:
        lengths = np.linalg.norm(self.maps, axis=2)
        return np.ptp(lengths, axis=1) > 1e-3 * lengths[:, 0]

    @property
    def bent(self) -> np.ndarray:
        return np.asarray(self.bends.any(axis=(1, 2)))

    def in_round_metric(self) -> "Places":
        return self._replace(frames=balls(self.centers).frames)

    def straightened(self, x: np.ndarray) -> np.ndarray:
        """The offsets, after its bend, of a row of points for each patch."""
        d = x - self.centers[:, None]
        return d + np.sum(d @ self.bends[:, 1:] * d, axis=2, keepdims=True) * self.bends[:, :1]


def ellipsoids(centers: np.ndarray, maps: np.ndarray) -> Places:
    """Patches without bends, each in the metric of its own shape."""
    count, dim = centers.shape
    return Places(centers.copy(), maps.copy(), np.zeros((count, 1 + dim, dim)), maps.copy())


def balls(centers: np.ndarray, radii: np.ndarray | float = 1.0) -> Places:
    sizes = np.full(len(centers), radii)
    return ellipsoids(centers, np.eye(centers.shape[1]) / sizes[:, None, None])


def axis_map(tensors: np.ndarray, power: int, floor: float) -> np.ndarray:
    """Maps that scale each principal axis by a power of its relative length, at least `floor`."""
    squares, axes = np.linalg.eigh(tensors)
    lengths = np.sqrt(np.maximum(ratios(squares, squares[:, -1:]), floor**2))
    return (axes * lengths[:, None] ** power).mT


@inlined
def relative_r2(places: Any, index: int, x: np.ndarray) -> float:
    """The squared distance of x from a patch's centre, in its radii."""
    r2 = 0.0
    for a in range(jets.dimension(x)):
        r2 += jets.mapped(places.maps[index], a, x, places.centers[index]) ** 2
    return r2


@inlined
def is_bent(bend: np.ndarray) -> bool:
    return bend[0, 0] != 0 or bend[0, -1] != 0 or bend[0, bend.shape[1] // 2] != 0


@inlined
def into_frame(place: tuple, x: np.ndarray, out: np.ndarray) -> float:
    """Write the coordinates of x for a centre, a bend and a frame. Returns their squared norm."""
    center, bend, frame = place
    dim = jets.dimension(x)
    sag = 0.0
    r2 = 0.0
    if is_bent(bend):
        for a in range(dim):
            sag += (x[a] - center[a]) * jets.mapped(bend[1:], a, x, center)
    for a in range(dim):
        total = 0.0
        for b in range(dim):
            total += frame[a, b] * (x[b] - center[b] + sag * bend[0, b])
        out[a] = total
        r2 += total**2
    return r2


@compiled_in_place
def sag_range(center: np.ndarray, bend: np.ndarray, box: np.ndarray) -> tuple[float, float]:
    """Bounds on dᵀK d over a box."""
    low = box[0]
    high = box[1]
    curve = bend[1:]
    middle = 0.0
    swing = 0.0
    for a in range(jets.dimension(low)):
        slope = (jets.mapped(curve, a, low, center) + jets.mapped(curve, a, high, center)) / 2
        middle += ((low[a] + high[a]) / 2 - center[a]) * slope
        swing += (high[a] - low[a]) * abs(slope)
        for b in range(jets.dimension(low)):
            swing += (high[a] - low[a]) * abs(curve[a, b]) * (high[b] - low[b]) / 4
    return middle - swing, middle + swing


@compiled_in_place
def unbend(place: tuple, x: np.ndarray, jet: np.ndarray, J: np.ndarray, out: np.ndarray) -> None:
    """From a jet after the bend, write the one before it. J is room for the bend's Jacobian."""
    center, bend, _ = place
    dim = jets.dimension(x)
    if len(jet) == 1:
        out[0] = jet[0]
        return
    across = 0.0  # the slope along the bend's normal
    for a in range(dim):
        across += jet[1 + a] * bend[0, a]
        for b in range(dim):
            identity = 1.0 if a == b else 0.0
            J[a, b] = identity + 2 * bend[0, a] * jets.mapped(bend[1:], b, x, center)
    jets.pull_back(dim, jet, 1.0, J, out)
    if len(jet) > 1 + dim:
        for a in range(dim):
            for b in range(dim):
                out[jets.second(dim, a, b)] += 2 * across * bend[1 + a, b]
