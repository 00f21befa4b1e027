"""Find the places at which a patch's fit leaves the range of its values."""

from typing import NamedTuple

import numpy as np

from ..blend.evaluate import jets_in_patches
from ..cover.nodes import Nodes
from ..local.frame import Fit, points_in_ball, scene_of
from ..numerics.tables import take

POOR = 0.1  # of the range: a smooth model that errs more may swing out between its probes
DEEP_VALLEY = 0.1  # if min |q| / max |q| is below this, Q may come near zero between the probes
STEEP = 0.5  # of the usual range: a plain fit to values that span more may swing out unseen
STARTS = 6  # the nodes from which a quick search sets out
NEWTON_STEPS = 5  # each halves the distance to a double zero of Q
LONGEST_STEP = 0.2  # in radii of the patch
REACH = 0.98  # in radii: the search stays within this distance of the centre
KEPT = 48  # places of a patch at which a second opinion is asked
LEAST_EXCESS = 0.05  # of the range: a smaller overshoot is never questioned,
SURPRISING = 10.0  # nor one below so many times the fit's estimated error,
SPIKE = 0.33  # unless it is above this share of the range, which makes it a *spike*


class Excursions(NamedTuple):
    """A table of patches, each with a row of places at which its fit was examined."""

    x: np.ndarray
    R: np.ndarray  # the fit there
    excess: np.ndarray  # by how much it leaves the range of the patch's values, over `span`
    out: np.ndarray  # whether that is enough to need a second opinion
    middle: np.ndarray  # (P, 1): of that range
    span: np.ndarray  # (P, 1): its length, or the usual range of all the values if that is larger


def suspects(nodes: Nodes, values: np.ndarray, usual: float, fit: Fit) -> np.ndarray:
    """Whether each patch's probes, or a quick search between them, suggest an excursion."""
    poor = fit.patches["error"] > POOR * np.maximum(fit.patches["spread"], usual)
    marked = fit.patches["suspect"] | (poor & ~fit.models["rough"])
    sizes = _sizes_of_q(fit)
    deep_valley = np.nanmin(sizes, axis=1) < DEEP_VALLEY * np.nanmax(sizes, axis=1)
    steep = (np.ptp(_own_values(values, fit), axis=1) > STEEP * usual) & ~fit.models["rough"]
    patch = np.flatnonzero(~marked & np.where(fit.models["rational"], deep_valley, steep))
    if len(patch):
        some = take(fit, patch)
        x = _climb(nodes, some, _starts(nodes, values, some))
        marked[patch] = _examined(nodes, values, usual, some, x).out.any(axis=1)
    return marked


def excursions(nodes: Nodes, values: np.ndarray, usual: float, fit: Fit) -> Excursions:
    """A thorough search: twice as many points as the probes, and the way up from each."""
    probes = points_in_ball(nodes.dim)
    ball = np.vstack([probes, -probes[:, ::-1]])
    axes = scene_of(nodes, fit.places, fit.models).axes
    x = np.clip(fit.places.centers[:, None] + ball @ axes, nodes.low, nodes.high)
    starts = np.hstack([x[:, : len(probes)], _starts(nodes, values, fit)])
    found = _examined(nodes, values, usual, fit, np.hstack([x, _climb(nodes, fit, starts)]))
    # Keep the tallest place, and others of every height, which may belong to other spikes.
    ranks = np.linspace(0, np.maximum(found.out.sum(axis=1) - 1, 0), KEPT, axis=1).astype(int)
    row = np.arange(len(ranks))[:, None]
    kept = row, np.argsort(-found.excess, axis=1, kind="stable")[row, ranks]
    return found._replace(
        x=found.x[kept], R=found.R[kept], excess=found.excess[kept], out=found.out[kept]
    )


def _own_values(values: np.ndarray, fit: Fit) -> np.ndarray:
    """The values at each patch's nodes. The first of them fills the padding."""
    return values[np.where(fit.members < 0, fit.members[:, :1], fit.members)]


def _sizes_of_q(fit: Fit) -> np.ndarray:
    """|Q| at each patch's nodes, and NaN in the padding."""
    q = fit.coefficients[:, 2, : fit.members.shape[1]]
    return np.where(fit.members < 0, np.nan, np.abs(q))


def _starts(nodes: Nodes, values: np.ndarray, fit: Fit) -> np.ndarray:
    """Each patch's few nodes with the least |Q|, or with the most extreme values if it has no Q."""
    from_median = np.abs(values[fit.members] - fit.patches["shift"][:, None])
    keys = np.where(fit.models["rational"][:, None], _sizes_of_q(fit), -from_median)
    keys[fit.members < 0] = np.inf
    first = np.argsort(keys, axis=1, kind="stable")[:, :STARTS]
    return nodes.points[np.take_along_axis(fit.members, first, axis=1)]


def _climb(nodes: Nodes, fit: Fit, x: np.ndarray) -> np.ndarray:
    """The steps of Newton's method for Q = 0, from a row of points x for each patch.

    They end at a pole, or crowd into the valley of |Q| where the fit has a narrow peak. A plain fit
    P is treated as 1/Q, so the steps lead away from its median. That finds a swing beyond the
    stencil's last plane of a lattice, which may fill only a thin cap of the patch.
    """
    rational = fit.models["rational"]
    Q = take(fit, np.arange(len(rational)))  # a copy
    Q.coefficients[rational, 0] = Q.coefficients[rational, 1]
    Q.models["rational"] = False
    Q.patches["shift"] = 0
    direction = np.where(rational, -1, 1)[:, None, None]
    centers = Q.places.centers[:, None]
    axes = Q.places.axes
    steps = []
    for _ in range(NEWTON_STEPS):
        jets = jets_in_patches(Q, x, 1)
        slopes = jets[..., 1:] @ axes.mT  # per radius
        with np.errstate(all="ignore"):  # where Q is level, the point stays
            steepness = np.linalg.norm(slopes, axis=2, keepdims=True)
            length = (jets[..., :1] / steepness).clip(-LONGEST_STEP, LONGEST_STEP)
            step = np.nan_to_num(length * slopes / steepness)
        offsets = (x + direction * step @ axes).clip(nodes.low, nodes.high) - centers
        radii = np.linalg.norm(offsets @ Q.places.maps.mT, axis=2, keepdims=True)
        x = (centers + offsets / np.maximum(radii / REACH, 1)).clip(nodes.low, nodes.high)
        steps.append(x)
    return np.hstack(steps)


def _examined(
    nodes: Nodes, values: np.ndarray, usual: float, fit: Fit, x: np.ndarray
) -> Excursions:
    """Only points in the patch and in the nodes' hull count, since a fit may grow beyond them."""
    own = _own_values(values, fit)
    low = own.min(axis=1, keepdims=True)
    high = own.max(axis=1, keepdims=True)
    span = np.maximum(high - low, usual)
    R = jets_in_patches(fit, x, 0)[..., 0]
    excess = np.nan_to_num(np.abs(R - R.clip(low, high)) / span, nan=np.inf)
    allowed = np.clip(SURPRISING * fit.patches["error"][:, None] / span, LEAST_EXCESS, SPIKE)
    among_values = R.clip(values.min(), values.max()) == R  # as at the foot of a nearby front
    allowed = np.where(among_values, SPIKE, allowed)
    z = (x - fit.places.centers[:, None]) @ fit.places.maps.mT
    out = (excess > allowed) & (np.vecdot(z, z) < 1 + 1e-9)
    out[out] = nodes.in_hull(x[out])
    return Excursions(x, R, np.where(out, excess, 0), out, low / 2 + high / 2, span)
