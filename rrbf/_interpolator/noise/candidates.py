"""Smooth each patch in several metrics, and keep the fit with the least risk."""

from typing import NamedTuple

import numpy as np

from ..blend.evaluate import along_levels
from ..local.frame import Fit, empty_fit, scene_of
from ..local.models import SMOOTHERS, as_records
from ..numerics.places import Places
from ..numerics.runtime import in_chunks
from ..numerics.tables import padded, put, take
from ..numerics.tuning import MIN_AXIS_RATIO
from ..rounds.layout import Layout
from .smoother import RISK, Noisy, Task, smooth_pool

# A *pool* is the set of nodes that a smoothing patch is fitted to. These sizes are in stencils.
POOL = 1.5  # the least pool, and the number of kernels of a large one
MAX_FULL_POOL = 2  # up to this size, every node has a kernel
MAX_ROUGH_POOL = 8  # a larger pool tries none of the rough models
SHORTLIST = 2  # so many of the best models are tried in other metrics, and in the smallest cells
SQUEEZES = 2  # how often a metric may be changed along the level lines
LEAST_SQUEEZE = 1.25  # a metric is worth trying if it shrinks volumes by this factor


class Pools(NamedTuple):
    """A table of patches, each with the nodes that it is fitted to. There may be thousands."""

    places: Places
    members: np.ndarray  # an array for each patch, ordered by place or by distance
    own: np.ndarray  # the same: whether each member lies in the patch's cell
    tried: np.ndarray  # whether each model competes


def pools_of(layout: Layout, places: Places, members: list, own: list | None = None) -> Pools:
    """Pools that try every model that suits their size. By default all their nodes are `own`."""
    own = own or [np.ones(len(pool), bool) for pool in members]
    small = np.array(list(map(len, members))) <= MAX_ROUGH_POOL * layout.settings.patch_size
    tried = small[:, None] | [not model.rough for model in SMOOTHERS]
    return Pools(places, np.fromiter(members, object), np.fromiter(own, object), tried)


class Smoothed(NamedTuple):
    """A table of smoothing fits. A patch that interpolates has no members."""

    fit: Fit
    members: np.ndarray  # as in `Pools`
    trials: np.ndarray  # the `RISK` of each model; infinite if it was not tried

    @property
    def risks(self) -> np.ndarray:
        """The `RISK` of each patch's chosen model."""
        return self.trials[np.arange(len(self.trials)), self.fit.patches["model"]]

    @property
    def shortlists(self) -> np.ndarray:
        """Whether each model is among its patch's best few."""
        ranks = self.trials["overall"].argsort().argsort()
        return ranks < SHORTLIST


def unsmoothed(fit: Fit) -> Smoothed:
    count = len(fit.patches)
    return Smoothed(fit, np.fromiter([()] * count, object), np.zeros((count, len(SMOOTHERS)), RISK))


def smoothed(layout: Layout, data: Noisy, pools: Pools) -> Smoothed:
    """The best model for each pool, in the frame of its place."""
    models = as_records(SMOOTHERS, layout.nodes.dim)
    size = layout.settings.patch_size
    sizes = np.array(list(map(len, pools.members)))
    kernels = np.where(sizes > MAX_FULL_POOL * size, int(POOL * size), sizes)
    fit = empty_fit(pools.places, padded(np.zeros(kernels.sum()), kernels), models)
    trials = np.full(pools.tried.shape, np.inf, RISK)
    task = Task(data, scene_of(layout.nodes, fit.places, models), models, pools.tried, trials)

    def work(start: int, stop: int) -> None:
        for k in range(start, stop) if stop else [0]:  # an empty range is for the compiler
            pool = pools.members[k]
            n = kernels[k]
            centres = pool[np.arange(1, 2 * n, 2) * len(pool) // (2 * n)]  # at even steps
            smooth_pool(task, fit, k, np.append(centres, pool), pools.own[k])

    in_chunks(work, len(sizes), 1, share=0.3)
    return Smoothed(fit._replace(models=models[fit.patches["model"]]), pools.members, trials)


def best_fits(layout: Layout, data: Noisy, pools: Pools, uneven: np.ndarray) -> Smoothed:
    """Each pool tries the round metric, and then its own frame if its nodes are `uneven`.

    The others change their metric along the level lines of their fit, and again if that wins.
    """
    found = smoothed(layout, data, pools._replace(places=pools.places.in_round_metric()))
    found, _ = _improved(layout, data, found, np.flatnonzero(uneven), take(pools, uneven))

    pools = pools._replace(tried=found.shortlists)
    chosen = np.flatnonzero(~uneven)
    for _ in range(SQUEEZES):
        squeeze = along_levels(take(found.fit, chosen), MIN_AXIS_RATIO)
        worth_trying = LEAST_SQUEEZE * np.abs(np.linalg.det(squeeze)) < 1
        chosen = chosen[worth_trying]
        squeezed = take(pools, chosen)
        squeezed.places.frames[:] = squeeze[worth_trying] @ found.fit.places.frames[chosen]
        found, chosen = _improved(layout, data, found, chosen, squeezed)
    return found


def _improved(
    layout: Layout, data: Noisy, found: Smoothed, chosen: np.ndarray, others: Pools
) -> tuple[Smoothed, np.ndarray]:
    """Offer the `chosen` patches the fits to `others`. Returns all the fits, and the winners."""
    if not len(chosen):
        return found, chosen
    new = smoothed(layout, data, others)
    wins = new.risks["overall"] < found.risks["overall"][chosen]
    return put(found, chosen[wins], take(new, wins)), chosen[wins]
