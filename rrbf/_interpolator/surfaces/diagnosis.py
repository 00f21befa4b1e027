"""Refuse a fit that failed, and say when one that did not is still not to be trusted."""

import numpy as np
from scipy.spatial import cKDTree

from ..cover.nodes import Nodes
from ..inputs.sites import unit_box
from ..local.frame import Fit
from ..local.models import Model

# A patch is poor if its estimated error is above these shares of the values' range: among even
# nodes, where such an error may be mere noise, and between tracks or clumps.
POOR_IF_EVEN = 1.0
POOR_IF_UNEVEN = 0.15
POOR_SHARE = 0.3  # of the hull earns a warning; a round body half as wide as its mesh fills less
THIN = 0.01  # of their extent: nodes in a thinner layer may lie on one line or plane,
GAPS_PER_THICKNESS = 10  # and do so if their gaps are this many times the layer's thickness


def require_success(fit: Fit, model: Model) -> None:
    if (fit.patches["model"] < 0).any() or not np.isfinite(fit.coefficients.sum()):
        raise ValueError(
            f"the local systems of the kernel {model.kernel!r} with degree {model.degree} are "
            "singular on these points: lower `degree`, enlarge the patches, raise `shape` "
            "or `mu`, pass scale_axes=True, or use kernel='auto'"
        )
    if np.isinf(fit.patches["miss"]).any():
        raise ValueError(
            f"the denominator is zero at some points, because the kernel {model.kernel!r} "
            "underflows between them: lower `shape`, or use kernel='auto'"
        )


def single_layer(sites: np.ndarray) -> str | None:
    """The warning for sites that scatter about a line or a plane by far less than their gaps."""
    unit = unit_box(sites)
    thickness = np.sqrt(np.linalg.eigvalsh(np.atleast_2d(np.cov(unit)))[0])
    if thickness > THIN:
        return None
    gaps = cKDTree(unit.T).query(unit.T, 2)[0][:, 1]
    if GAPS_PER_THICKNESS * thickness > np.median(gaps):
        return None
    return (
        f"the `points` lie nearly {'on one line' if len(unit) == 2 else 'in one plane'}, so they "
        f"cannot support values off it or derivatives across it: interpolate in {len(unit) - 1}-D, "
        "with coordinates measured along it"
    )


def poorly_supported(nodes: Nodes, values: np.ndarray, fit: Fit, noise: float) -> str | None:
    """The warning for a fit whose estimated error is large over much of the nodes' hull."""
    span = np.ptp(np.quantile(values, [0.01, 0.99]))
    limit = span * np.where(fit.places.stretched, POOR_IF_UNEVEN, POOR_IF_EVEN)
    poor = fit.patches["error"] > limit + noise
    if not span or not poor.any():
        return None
    inside = nodes.beyond_hull(fit.places) < 0
    volumes = inside / np.abs(np.linalg.det(fit.places.maps))
    if volumes @ poor <= POOR_SHARE * volumes.sum():
        return None
    return (
        "the `points` cannot support these `values` everywhere: over about "
        f"{volumes @ poor / volumes.sum():.0%} of their region, the fit may be off by "
        f"{np.median(fit.patches['error'][poor & inside]):.2g} or so. `f.std(x)` shows where. "
        "Add points there, or pass noise='auto' if the values are measured"
    )
