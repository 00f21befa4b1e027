"""Merge the rows of one component of noisy values by site."""

from typing import NamedTuple

import numpy as np

GROSS = 8.0  # in median deviations: a repeat that is farther from the others is an outlier


class Observed(NamedTuple):
    """The rows of one component, merged by site."""

    values: np.ndarray  # the weighted mean at each site
    weights: np.ndarray  # its variance is level² over this
    shares: np.ndarray  # of each row that was not omitted, in its site's mean
    level: float | None  # if it was given
    scatter: np.ndarray  # the standard deviation at each site whose rows differ,
    freedom: np.ndarray  # and its degrees of freedom


def observed(values: np.ndarray, sigma: np.ndarray | None, site: np.ndarray) -> Observed:
    """`sigma` is each row's standard deviation. Zeros count as far less than the others."""
    level, weights = None if sigma is None else 0.0, np.ones(len(site))
    if sigma is not None and not np.isfinite(sigma).all():  # only an omitted row may lack one
        wrong = sigma[~np.isfinite(sigma)][0]
        raise ValueError(f"`noise` must be finite and not negative; got {wrong}")
    if sigma is not None and sigma.any():
        low, level = np.quantile(sigma[sigma > 0], [0.05, 0.5]).tolist()
        weights = np.clip(sigma / level, max(1e-3 * low / level, 1e-50), 1e100) ** -2.0
    totals, first = np.bincount(site, weights), values[np.unique(site, return_index=True)[1]]
    shares = weights / totals[site]
    means = first + np.bincount(site, shares * (values - first[site]))
    if (values != first[site]).any():
        return Observed(means, totals, shares, level, *_scatter(values, site))
    if sigma is None:  # rows that never differ are copies, and not measurements of their own
        totals = np.ones_like(totals)
    return Observed(means, totals, shares, level, np.empty(0), np.empty(0, np.intp))


def _scatter(values: np.ndarray, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last two fields of `Observed`, from the rows that are no gross outliers at their site."""
    counts, ordered = np.bincount(site), values[np.lexsort((values, site))]
    starts = np.cumsum(counts) - counts
    low, high = ordered[starts + (counts - 1) // 2], ordered[starts + counts // 2]
    offsets = values - (low + (high - low) / 2)[site]  # from the site's median
    unit = np.median(np.abs(offsets[offsets != 0]))
    sound = np.abs(offsets) <= GROSS * unit
    site, offsets = site[sound], offsets[sound] / unit
    counts = np.bincount(site)
    squares = np.bincount(site, (offsets - np.bincount(site, offsets)[site] / counts[site]) ** 2)
    differ = squares > 0
    return unit * np.sqrt(squares[differ] / (counts[differ] - 1)), counts[differ] - 1
