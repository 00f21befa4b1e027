"""Tell the caller what a fit did in its patches."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..jumps.sides import SidedBlend
from .surface import Surface


@dataclass(frozen=True)
class Patches:
    """What the fit did in each of its P patches, in the units of the data.

    Attributes
    ----------
    center : (P, d) array
        Where each patch lies.
    radius : (P,) array
        Its longest semi-axis, once the axes are scaled as `aspect` says.
    aspect : (d,) array
        Patch l reaches at most ``radius[l] * aspect`` along the axes, and just so far if it is
        round. `aspect` is all ones, unless the axes were scaled.
    axes : (P, d, d) array
        The true shape: patch l is the ellipsoid of the points ``center[l] + z @ axes[l]`` with
        ``|z| < 1``.
    n_nodes : (P,) array
        How many points it was fitted to.
    model : (P,) array of str
        The chosen model, such as ``"phs3"`` or ``"rational phs9"``.
    loo_error : (P,) array
        Its RMS leave-one-out error; NaN if the patch has no node to spare.
    pole : (P,) array of bool
        Whether its denominator changes sign in the patch, as far as a sample of points shows.
    jump : (P,) array of bool
        Whether it holds a jump. Such a patch is listed once for each side, which has its own fit.
    """

    center: np.ndarray
    radius: np.ndarray
    aspect: np.ndarray
    n_nodes: np.ndarray
    model: np.ndarray
    loo_error: np.ndarray
    pole: np.ndarray
    axes: np.ndarray = field(default_factory=lambda: np.empty((0, 0, 0)))
    jump: np.ndarray = field(default_factory=lambda: np.empty(0, bool))

    def __len__(self) -> int:
        return len(self.radius)


def patches_of(surface: Surface) -> Patches:
    fit = surface.blend.fit
    scale = surface.scale
    n_nodes = fit.patches["n"].copy()
    if surface.smoothing:  # a smoothing fit may have more nodes than kernels
        n_nodes = np.maximum(n_nodes, [len(pool) for pool in surface.smoothing.found.members])
    jump = np.zeros(len(fit.patches), bool)
    if isinstance(surface.blend, SidedBlend):
        jump[surface.blend.first_side :] = True
    return Patches(
        center=surface.origin + scale * fit.places.centers,
        radius=scale.max() * np.linalg.norm(fit.places.axes, axis=2).max(axis=1),
        aspect=scale / scale.max(),
        n_nodes=n_nodes,
        model=np.array(fit.models["name"].astype(str).tolist()),
        loo_error=fit.patches["loo_error"].copy(),
        pole=fit.patches["pole"].copy(),
        axes=fit.places.axes * scale,
        jump=jump,
    )


def in_words(surfaces: list[Surface]) -> str:
    """How many patches there are, with which models, and how many have a pole."""
    fits = [surface.blend.fit for surface in surfaces]
    names = Counter(name.decode() for fit in fits for name in fit.models["name"])
    models = ", ".join(f"{count} {name}" for name, count in names.most_common())
    poles = sum(fit.patches["pole"].sum() for fit in fits)
    return f"{names.total()} patches ({models}); {poles} with a pole"
