"""Refuse a fit that failed, and say when one that did not is still not to be trusted."""

import numpy as np
from scipy.spatial import cKDTree

from .blend.evaluate import blend
from .cover.hull import faces_of
from .cover.search import WENDLAND, Cover
from .local.fit import Fit
from .local.models import Model
from .numerics.bending import are_bent

POOR = 0.01  # of the data's range: the estimated error above which a value far beyond it is wild


def require_success(fit: Fit, model: Model) -> None:
    if (fit.patches["model"] < 0).any() or not np.isfinite(fit.coefficients.sum()):
        raise ValueError(
            f"the local systems of the kernel {model.kernel!r} with degree {model.degree} are "
            "singular on these points: lower `degree`, enlarge the patches, raise `shape` "
            "or `mu`, or use kernel='auto'"
        )
    if np.isinf(fit.patches["miss"]).any():
        raise ValueError(
            f"the denominator is zero at some points, because the kernel {model.kernel!r} "
            "underflows between them: lower `shape`, or use kernel='auto'"
        )


def single_layer(sites: np.ndarray) -> str | None:
    """The warning for sites that scatter about a line or a plane by far less than their gaps."""
    unit = sites.T.copy()
    unit /= np.ptp(unit, axis=1, keepdims=True)
    thickness = np.sqrt(np.linalg.eigvalsh(np.atleast_2d(np.cov(unit)))[0])
    if thickness > 0.01 or 10 * thickness > np.median(cKDTree(unit.T).query(unit.T, 2)[0][:, 1]):
        return None
    return (
        f"the `points` lie nearly {'on one line' if len(unit) == 2 else 'in one plane'}, so they "
        f"cannot support values off it or derivatives across it: interpolate in {len(unit) - 1}-D, "
        "with coordinates measured along it"
    )


def wild_values(nodes: np.ndarray, values: np.ndarray, cover: Cover, fit: Fit) -> str | None:
    """The warning for poor patches that stray far beyond the data, though nodes surround them."""
    low, high = values.min(), values.max()
    poor = fit.patches["score"] > POOR * (high - low)
    poor &= ~are_bent(fit.patches["bend"])  # behind a curved wall, these rightly stray
    x = np.unique(cover.centers[poor], axis=0)  # smoothing has several fits in one place
    found = blend(cover, fit, WENDLAND, x, 0, False, 1)[:, 0]
    x = x[np.maximum(found - high, low - found) > high - low]
    if not len(x) or fit.patches["pole"].any():
        return None
    faces = faces_of(nodes)
    x = x[(x @ faces[:, :-1].T + faces[:, -1]).max(axis=1) < 0]
    count = np.count_nonzero(_between_nodes(nodes, x))
    if count < 3:  # a lone one may hold a true peak
        return None
    return (
        f"the `points` cannot support these `values` everywhere: in {count} of "
        f"{len(cover.centers)} patches the fit strays far beyond the data. `f.patches.loo_error` "
        "shows where. Add points there, or use coordinates that follow the mesh"
    )


def _between_nodes(nodes: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Whether a step from the nearest node to x, taken once more, comes near other nodes.

    If not, x lies just inside a hole, such as a body in a flow, and the fit extrapolates there.
    """
    tree = cKDTree(nodes)
    gaps, nearest = tree.query(x)
    return tree.query(2 * x - nodes[nearest])[0] < 0.7 * 2 * gaps
