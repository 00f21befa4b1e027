"""Merge the rows of one component of noisy values by site."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm


class Observed(NamedTuple):
    """The rows of one component, merged by site."""

    values: np.ndarray  # the weighted mean at each site
    weights: np.ndarray  # its variance is level² over this
    wild: np.ndarray  # whether an outlier went into it
    shares: np.ndarray  # of each row that was not omitted, in its site's mean
    level: float | None  # if it was given
    scatter: float  # the root of the sum of squares within the sites whose rows differ,
    freedom: int  # and its degrees of freedom


def observed(
    values: np.ndarray, sigma: np.ndarray | None, site: np.ndarray, wild: np.ndarray
) -> Observed:
    """`sigma` is each row's standard deviation, if it was given, and `wild` marks the outliers."""
    level, weights = (None, np.ones(len(site))) if sigma is None else _level_and_weights(sigma)
    totals = np.bincount(site, weights)
    shares = weights / totals[site]
    scatter, freedom = _within_sites(values[~wild], weights[~wild], site[~wild])
    if sigma is None and not freedom:  # rows that never differ are copies, not measurements
        totals = np.ones_like(totals)
    spoilt = np.bincount(site, wild) > 0
    return Observed(_means(values, weights, site), totals, spoilt, shares, level, scatter, freedom)


def _level_and_weights(sigma: np.ndarray) -> tuple[float, np.ndarray]:
    """The median standard deviation, and each row's weight. Zeros count as far below the others."""
    if not np.isfinite(sigma).all():  # only an omitted row may lack one
        wrong = sigma[~np.isfinite(sigma)][0]
        raise ValueError(f"`noise` must be finite and not negative; got {wrong}")
    if not sigma.any():
        return 0.0, np.ones(len(sigma))
    low, level = np.quantile(sigma[sigma > 0], [0.05, 0.5]).tolist()
    least = max(1e-3 * low / level, 1e-50)  # the outer bounds keep the weights finite
    return level, np.clip(sigma / level, least, 1e100) ** -2.0


def _within_sites(values: np.ndarray, weights: np.ndarray, site: np.ndarray) -> tuple[float, int]:
    """The `scatter` and the `freedom` of `Observed`."""
    _, site = np.unique(site, return_inverse=True)
    offsets = values - _means(values, weights, site)[site]
    rows_differ = np.bincount(site, offsets != 0) > 0
    return norm(offsets), int(np.sum(np.bincount(site)[rows_differ] - 1))


def _means(values: np.ndarray, weights: np.ndarray, site: np.ndarray) -> np.ndarray:
    """At each site. That of equal values is exact."""
    first = values[np.unique(site, return_index=True)[1]]
    shares = weights / np.bincount(site, weights)[site]
    return first + np.bincount(site, shares * (values - first[site]))
