"""Smooth each pool with several models in several metrics, and mix the fits by their risks."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._common.blas import serial_blas
from ..blend.lagrange import local_jets
from ..cover.search import balls, semi_axes
from ..local.fit import Fit, empty_fit, picked
from ..local.models import SMOOTH, SMOOTHEST, with_role
from ..local.probes import PROBES, points_in_ball
from ..numerics.runtime import in_chunks
from ..refits import axis_map
from ..settings import Settings
from .pools import Pools
from .smoother import RISK, Noisy, Task, smooth_range

# Sizes in stencils. Up to the first, a pool has a kernel at every node, and up to the second if its
# values are rough. A larger one has only SPARSE_KERNELS.
MAX_FULL_POOL, MAX_FULL_ROUGH_POOL, SPARSE_KERNELS = 2.2, 4.4, 1.2
MAX_ROUGH_POOL = 8  # a larger pool is fitted by the smoothest models alone
SHORTLIST = 2  # so many of the best models are tried in other metrics, and in smaller cells
MIN_AXIS_RATIO = 0.25  # one change of metric shrinks the level lines at most by this factor
TEMPERATURE = 6.0  # a fit's weight in the mixture is exp(-risk / (TEMPERATURE × variance)),
MIN_MIXTURE_WEIGHT = 0.06  # and it is dropped if weight < MIN_MIXTURE_WEIGHT × the best fit's
VARIANCE_RATIO = 3.0  # the variance between nodes counts in full beyond this × the error at them
METRIC_COST = 4.0, 0.1  # of each change of metric: in variances, and as a share of the misfit
MAX_UNEXPLAINED = 0.2  # a fit lacks kernels if unexplained > MAX_UNEXPLAINED × posterior variance
MAX_PATTERN = 4.5  # in standard deviations, of a sum of neighbouring residuals


class Candidates(NamedTuple):
    """The record k of `fit` and of `risks` belongs to the pool pool[k]."""

    pool: np.ndarray
    changes: np.ndarray  # how often the metric was changed
    fit: Fit
    risks: np.ndarray

    def only(self, chosen: np.ndarray, *more: "Candidates") -> "Candidates":
        """`chosen` numbers these candidates and then those of `more`."""
        pool, changes, fits, risks = zip(self, *more, strict=True)
        pool, changes, risks = (np.concatenate(field)[chosen] for field in (pool, changes, risks))
        return Candidates(pool, changes, picked(list(fits), chosen), risks)


class Mixture(NamedTuple):
    """The candidates that are worth keeping, and then for each pool what their mixture achieves."""

    kept: Candidates
    shares: np.ndarray
    risk: np.ndarray  # on the cell's own nodes
    central: np.ndarray  # for one node near its centre
    unit: np.ndarray  # the variance against which differences of risk are measured
    wanting: np.ndarray  # whether its best fit lacks kernels, or leaves a pattern in the residuals
    leading: np.ndarray  # the models with the least risks


def smoothed(
    data: Noisy,
    pools: Pools,
    metrics: np.ndarray,
    settings: Settings,
    threads: int,
    models: np.ndarray | None = None,
    full: float = MAX_FULL_POOL,
) -> Candidates:
    """Fit a row of `models`, or all that smooth, to each pool. A failure has an infinite risk."""
    (count, dim), size = pools.centers.shape, settings.patch_size
    models = _entrants(pools, settings) if models is None else models
    pool = np.arange(count).repeat(models.shape[1])
    kernels = np.where(pools.sizes > full * size, int(SPARSE_KERNELS * size), pools.sizes)[pool]
    fit = empty_fit(settings.models, dim, kernels, np.zeros(kernels.sum(), np.intp))
    fit.patches["model"], fit.patches["bend"] = -1, pools.bends[pool]
    risks = np.zeros(len(pool), RISK)
    starts, probes = np.append(0, np.cumsum(pools.sizes)), points_in_ball(dim, PROBES[dim])
    arrays = map(np.ascontiguousarray, (semi_axes(pools.maps), metrics, starts, probes, models))
    task = Task(data, pools, *arrays)
    with serial_blas():
        in_chunks(partial(smooth_range, task, fit, risks), count, 1, threads, report=True)
    failed = (fit.patches["model"] < 0) | ~np.isfinite(risks["loo"][:, 0] + risks["unexplained"])
    risks[failed] = 0
    risks["loo"][failed] = 1e200
    fit.patches["loo_error"] = np.sqrt(risks["loo"][:, 0] / pools.sizes[pool])
    fit.patches["error"] = np.sqrt(risks["posterior"])
    return Candidates(pool, np.zeros(len(pool)), fit, risks)


def _entrants(pools: Pools, settings: Settings) -> np.ndarray:
    models = np.tile(smoothers(settings), (len(pools.sizes), 1))
    models[pools.sizes > MAX_ROUGH_POOL * settings.patch_size, SMOOTHEST:] = -1
    return models


def smoothers(settings: Settings) -> np.ndarray:
    return np.arange(len(settings.models))[with_role(settings.models, SMOOTH)]


def mixture(
    data: Noisy,
    pools: Pools,
    stretched: np.ndarray,
    settings: Settings,
    threads: int,
    shortlists: np.ndarray | None = None,
) -> Mixture:
    """A `stretched` pool also tries its cell's metric, and the others one from their values.

    A pool tries only the models in its row of `shortlists`, if that names any.
    """
    every, dim = _entrants(pools, settings), pools.centers.shape[1]
    models = every.copy()
    if shortlists is not None:
        models[
            (shortlists[:, :1] >= 0) & (every[..., None] != shortlists[:, None]).all(axis=2)
        ] = -1
    contest = _Contest(data, pools, models, settings, threads)
    failed = np.flatnonzero(contest.found.fit.patches["model"][contest.best] < 0)
    models[failed] = every[failed]
    contest.add(failed, balls(np.ones(len(failed)), dim), np.zeros(len(failed)), models[failed])
    chosen = np.flatnonzero(stretched)
    contest.add(chosen, pools.frames[chosen], np.ones(len(chosen)), models[chosen])
    leading = contest.leading()
    for changes in (1, 2) if dim > 1 else ():
        contest.follow_levels(~stretched, changes, leading)
    contest.fill_in_rough()
    return contest.mixed()


class _Contest:
    """The candidates so far, their losses, and the best of each pool. The first are round."""

    def __init__(
        self, data: Noisy, pools: Pools, models: np.ndarray, settings: Settings, threads: int
    ) -> None:
        self.data, self.pools, self.settings, self.threads = data, pools, settings, threads
        count, dim = pools.centers.shape
        self.rank(smoothed(data, pools, balls(np.ones(count), dim), settings, threads, models))

    def leading(self) -> np.ndarray:
        """Each pool's best models, in whatever metric; -1 where too few could be fitted."""
        least = np.full((len(self.best), len(self.settings.models) + 1), np.inf)
        np.minimum.at(least, (self.found.pool, self.found.fit.patches["model"]), self.loss[:, 0])
        ranks = least[:, :-1].argsort(axis=1)[:, :SHORTLIST]  # the last column has the failures
        return np.where(np.take_along_axis(least, ranks, 1) < np.inf, ranks, -1)

    def rank(self, found: Candidates) -> None:
        self.found, self.loss = found, _losses(found, self.pools, self.data.variance)
        order = np.lexsort((self.loss[:, 0], found.pool))
        self.best = order[np.searchsorted(found.pool[order], np.arange(len(self.pools.sizes)))]

    def add(
        self,
        chosen: np.ndarray,
        metrics: np.ndarray,
        changes: np.ndarray,
        models: np.ndarray,
        full: float = MAX_FULL_POOL,
    ) -> None:
        """Fit the chosen pools again. The next three arguments have a row for each of them."""
        if len(chosen):
            some = self.pools.only(chosen)
            new = smoothed(self.data, some, metrics, self.settings, self.threads, models, full)
            new = new._replace(pool=chosen[new.pool], changes=changes[new.pool])
            self.rank(self.found.only(np.arange(len(self.found.pool) + len(new.pool)), new))

    def follow_levels(self, allowed: np.ndarray, changes: int, models: np.ndarray) -> None:
        """Change the metric once more where the last change won, if the fit has a direction."""
        chosen = np.flatnonzero(allowed & (self.found.changes[self.best] == changes - 1))
        squeeze, metrics = _along_levels(self.pools, chosen, self.found.fit, self.best[chosen])
        marked = np.abs(np.linalg.det(squeeze)) < 0.7
        chosen, metrics = chosen[marked], (squeeze @ metrics)[marked]
        self.add(chosen, metrics, np.full(len(chosen), changes), models[chosen])

    def fill_in_rough(self) -> None:
        """Where a rough model leads with kernels at only some of the nodes, give it them all."""
        rough, sizes = smoothers(self.settings)[SMOOTHEST:], self.pools.sizes
        present, dim = self.found.fit.patches[self.best], self.pools.centers.shape[1]
        lacking = np.isin(present["model"], rough) & (present["n"] < sizes)
        chosen = np.flatnonzero(lacking & (sizes <= MAX_FULL_ROUGH_POOL * self.settings.patch_size))
        metrics, models = present["map"][chosen, :dim, :dim], np.tile(rough, (len(chosen), 1))
        self.add(
            chosen, metrics, self.found.changes[self.best[chosen]], models, MAX_FULL_ROUGH_POOL
        )

    def mixed(self) -> Mixture:
        found, loss, best, variance = self.found, self.loss, self.best, self.data.variance
        unit = np.maximum(variance, found.fit.patches["loo_error"][best] ** 2)
        shares = np.exp((loss[best, 0][found.pool] - loss[:, 0]) / (TEMPERATURE * unit[found.pool]))
        kept = np.flatnonzero(shares > MIN_MIXTURE_WEIGHT)
        pool, shares = found.pool[kept], shares[kept]
        shares /= np.bincount(pool, shares)[pool]
        risk, central = (np.bincount(pool, shares * loss[kept, k]) for k in (1, 2))
        own = found.risks[best]
        cramped = own["unexplained"] > MAX_UNEXPLAINED * own["posterior"]
        pattern = own["pattern"] > MAX_PATTERN**2 * variance
        return Mixture(
            found.only(kept), shares, risk, central, unit, cramped | pattern, self.leading()
        )


def _losses(found: Candidates, pools: Pools, variance: float) -> np.ndarray:
    """Each fit's risk: on all its nodes, on its cell's own, and for one node near the centre.

    Leave-one-out errors miss what happens between tracks or mesh lines. The variance that the
    model itself expects at the probes does not.
    """
    own = np.add.reduceat(pools.own, np.cumsum(pools.sizes) - pools.sizes, dtype=int)
    nodes, risks = np.column_stack([pools.sizes, own, np.ones(len(own))])[found.pool], found.risks
    mean = risks["loo"][:, 0] / nodes[:, 0]
    unseen = np.maximum(risks["posterior"] + risks["unexplained"] - VARIANCE_RATIO * mean, 0)
    cost = METRIC_COST[0] * mean / nodes[:, 0] + METRIC_COST[1] * np.maximum(mean - variance, 0)
    loss = risks["loo"] + nodes * (unseen + found.changes * cost)[:, None]
    # The variance itself tells against a wiggly model. Between sizes it would favour blurring.
    loss[:, ::2] += nodes[:, ::2] * risks["posterior"][:, None]
    loss[:, 1] += np.maximum(risks["spill"], 0)
    return loss


def _along_levels(
    pools: Pools, chosen: np.ndarray, fit: Fit, best: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The maps that shrink each fit of `best` along its level lines, and its present metric."""
    dim, walls = len(fit.nodes), pools.walls[chosen]
    probes, metrics = 0.8 * points_in_ball(dim, PROBES[dim]), fit.patches["map"][best, :dim, :dim]
    x = pools.centers[chosen, None] + probes @ semi_axes(pools.maps[chosen])
    inside = (probes @ walls[..., :dim].transpose(0, 2, 1) + walls[:, None, :, dim] < 0).all(axis=2)
    slopes = local_jets(fit, best.repeat(len(probes)), x.reshape(-1, dim), 1)[:, 1:]
    slopes = slopes.reshape(x.shape) @ np.linalg.inv(metrics) * (inside[..., None] + 1e-3)
    return axis_map(np.nan_to_num(slopes.transpose(0, 2, 1) @ slopes), 1, MIN_AXIS_RATIO), metrics
