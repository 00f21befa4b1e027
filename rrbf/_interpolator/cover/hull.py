"""The convex hull of the nodes, beyond which a fit extrapolates."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

MOST_FACES = 256
MOST_POINTS = 50_000  # for Qhull in 3-D, which Ctrl-C cannot stop, and which is slow on a sphere


def faces_of(points: np.ndarray) -> np.ndarray:
    """Rows (n, b) with n · x + b ≤ 0 at every node. Of a finely curved hull, only some are kept."""
    dim = points.shape[1]
    low, high = (np.array([bound(axis) for axis in points.T]) for bound in (np.min, np.max))
    box = np.vstack([np.c_[-np.eye(dim), low], np.c_[np.eye(dim), -high]])
    step = 1 + len(points) // MOST_POINTS if dim == 3 else 1
    try:
        faces = ConvexHull(points[::step]).equations if dim > 1 else box
    except QhullError:  # the nodes are too nearly flat
        return box
    faces = faces[np.unique(faces.round(9), axis=0, return_index=True)[1]]
    faces = faces[:: 1 + len(faces) // MOST_FACES]
    for face in faces if step > 1 else ():
        face[-1] = -np.max(points @ face[:-1])
    return faces


def nearest_walls(
    faces: np.ndarray, centers: np.ndarray, axes: np.ndarray, each: int = 3
) -> np.ndarray:
    """The `each` × d faces that cut deepest into each patch, (P, k, d + 1), in its unit ball."""
    dim, walls = centers.shape[1], []
    count = min(each * dim, len(faces))
    for start in range(0, len(centers), 1024):
        normals = axes[start : start + 1024] @ faces[:, :dim].T
        heights = centers[start : start + 1024] @ faces[:, :dim].T + faces[:, dim]
        local = np.hstack([normals, heights[:, None]]) / np.linalg.norm(normals, axis=1)[:, None]
        deepest = np.argpartition(-local[:, dim], count - 1, axis=1)[:, None, :count]
        walls.append(np.take_along_axis(local, deepest, axis=2).transpose(0, 2, 1))
    return np.ascontiguousarray(np.concatenate(walls))
