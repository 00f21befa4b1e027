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
    """`sigma` is each row's standard deviation. Zeros count as far less than the others."""
    level, weights = None if sigma is None else 0.0, np.ones(len(site))
    if sigma is not None and not np.isfinite(sigma).all():  # only an omitted row may lack one
        wrong = sigma[~np.isfinite(sigma)][0]
        raise ValueError(f"`noise` must be finite and not negative; got {wrong}")
    if sigma is not None and sigma.any():
        low, level = np.quantile(sigma[sigma > 0], [0.05, 0.5]).tolist()
        weights = np.clip(sigma / level, max(1e-3 * low / level, 1e-50), 1e100) ** -2.0
    means, totals = _means(values, weights, site), np.bincount(site, weights)
    shares, sound = weights / totals[site], np.unique(site[~wild], return_inverse=True)[1]
    offsets = values[~wild] - _means(values[~wild], weights[~wild], sound)[sound]
    freedom = np.sum((np.bincount(sound) - 1)[np.bincount(sound, offsets != 0) > 0])
    if sigma is None and not freedom:  # rows that never differ are copies, not measurements
        totals = np.ones_like(totals)
    spoilt = np.bincount(site, wild) > 0
    return Observed(means, totals, spoilt, shares, level, norm(offsets), int(freedom))


def _means(values: np.ndarray, weights: np.ndarray, site: np.ndarray) -> np.ndarray:
    """At each site. That of equal values is exact."""
    first = values[np.unique(site, return_index=True)[1]]
    shares = weights / np.bincount(site, weights)[site]
    return first + np.bincount(site, shares * (values - first[site]))
