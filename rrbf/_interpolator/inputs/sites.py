"""Reduce the caller's rows to distinct sites in a canonical order."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

SAME_VALUE = 1e-9  # as a share of the values' range
SAME_SITE = 2e-12  # as a share of each axis's extent
SAME_NOISY_SITE = 3e-7  # single precision's rounding; a twin would vouch for its copy's noise
THINNEST = 3e-6  # of the extent: the thickness of a plane whose points were rounded to six digits
NAMED_ROWS = 8  # in a message


class Samples(NamedTuple):
    sites: np.ndarray  # (n, d)
    values: np.ndarray  # (components, n), real
    site_of_row: np.ndarray  # (N,): -1 for an omitted row
    also: np.ndarray  # further points that the fit must reach, though they have no value


def clean(
    points: np.ndarray, columns: np.ndarray, rows: np.ndarray, duplicates: str, noisy: bool
) -> Samples:
    """Keep the `rows`, and merge repeated sites."""
    dim = points.shape[1]
    _require_count(len(rows), dim)
    order, site = _group(points[rows], SAME_NOISY_SITE if noisy else SAME_SITE)
    rows = rows[order]
    starts = np.flatnonzero(np.diff(site, prepend=-1))  # the first row of each site
    sites = points[rows[starts]]
    values = columns[rows]
    if len(sites) < len(rows):
        low = np.minimum.reduceat(values, starts)
        high = np.maximum.reduceat(values, starts)
        rounding = SAME_VALUE * np.ptp(values, axis=0) + 4 * np.spacing(np.abs(high))
        clashes = np.flatnonzero((high - low > rounding).any(axis=1))
        may_differ = noisy or duplicates == "mean"
        if len(clashes) and not may_differ:
            first_clash = np.isin(np.arange(len(points)), rows[site == clashes[0]])
            raise ValueError(_about_clashes(first_clash, len(clashes) - 1))
        # Summing the differences from the least keeps the mean of equal values exact.
        values = low + np.add.reduceat(values - low[site], starts) / np.bincount(site)[:, None]
    _require_count(len(sites), dim)
    _require_span(sites)
    site_of_row = np.full(len(points), -1)
    site_of_row[rows] = site
    return Samples(sites, np.ascontiguousarray(values.T), site_of_row, points[:0])


def _about_clashes(first: np.ndarray, others: int) -> str:
    where = name_rows(first)
    if others:
        where += f", and at {others} other repeated sites"
    return (
        f"`values` differ at the same site in {where}: remove the repeats, or pass "
        "duplicates='mean' to average them"
    )


def name_rows(marked: np.ndarray) -> str:
    """The first few of the rows that have a mark, in words."""
    rows = np.flatnonzero(marked.reshape(len(marked), -1).any(axis=1))
    named = ", ".join(map(str, rows[:NAMED_ROWS]))
    if len(rows) > NAMED_ROWS:
        return f"rows {named} and {len(rows) - NAMED_ROWS} more"
    return f"rows {named}" if len(rows) > 1 else f"row {named}"


def unit_box(points: np.ndarray) -> np.ndarray:
    """The coordinates, (d, N), each mapped to [0, 1]."""
    unit = np.array(points.T, order="C")
    unit -= unit.min(axis=1, keepdims=True)
    extent = unit.max(axis=1, keepdims=True)
    return unit / np.where(extent > 0, extent, 1)


def _group(points: np.ndarray, same: float) -> tuple[np.ndarray, np.ndarray]:
    """An order that depends on the sites alone, and the number of each point's site in it."""
    unit = unit_box(points)
    # No lattice has ties along this direction, so only near neighbours come close in it.
    key = (np.cbrt([1, 2e-3, 3e-6])[: len(unit), None] * unit).sum(axis=0)
    order = np.argsort(key)
    close = np.flatnonzero(np.diff(key[order]) <= 2 * same)
    site = np.arange(len(points))
    if not len(close):
        return order, site

    suspects = np.union1d(close, close + 1)  # places in `order`
    distinct, which = np.unique(unit.T[order[suspects]], axis=0, return_inverse=True)
    settled = np.lexsort((which.ravel(), key[order[suspects]]))  # keys can tie in rounding
    order[suspects] = order[suspects][settled]
    cluster = _clusters(distinct, unit.T, same)[which.ravel()[settled]]
    _, first = np.unique(cluster, return_index=True)
    site[suspects] = suspects[first][cluster]
    by_site = np.argsort(site, kind="stable")
    _, numbers = np.unique(site, return_inverse=True)
    return order[by_site], numbers[by_site]


def _clusters(distinct: np.ndarray, everything: np.ndarray, same: float) -> np.ndarray:
    """Number the points so that those which differ by mere rounding share a number.

    The fine end of a graded mesh is as close, but it does not stand apart from the other points.
    """
    pairs = cKDTree(distinct).query_pairs(same, p=np.inf, output_type="ndarray")
    if len(pairs):
        tree = cKDTree(everything)
        first = distinct[pairs[:, 0]]
        near, far = (
            tree.query_ball_point(first, reach * same, p=np.inf, return_length=True)
            for reach in (3, 100)
        )
        pairs = pairs[near == far]
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(distinct),) * 2)
    return connected_components(graph, directed=False)[1]


def _require_count(count: int, dim: int) -> None:
    if count <= dim:
        sites = "site" if count == 1 else "sites"
        raise ValueError(
            f"`points` has {count} distinct, finite {sites}; the minimum in {dim}-D is {dim + 1}"
        )


def _require_span(sites: np.ndarray) -> None:
    """Refuse sites that lie on a line or in a plane, but for rounding."""
    unit = unit_box(sites)
    dim = sites.shape[1]
    extent = np.ptp(sites.T.copy(), axis=1)
    rounding = np.spacing(np.abs(sites[0]) + extent) / np.where(extent > 0, extent, np.inf)
    unit[rounding > 0.1] = 0  # an axis that varies in its last bits alone
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(unit)))
    thinnest = rounding[rounding <= 0.1].max(initial=THINNEST)
    rank = np.count_nonzero(variances > thinnest**2)
    if rank < dim:
        place = ("at one place", "on one line", "in one plane")[rank]
        raise ValueError(
            f"all `points` lie {place} (they are degenerate in {dim}-D): "
            f"interpolate in {max(rank, 1)}-D, with coordinates measured along it"
        )
