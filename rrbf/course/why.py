"""The figures, tables and files of `10_why`."""

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .. import results
from .._arguments.checks import whole
from ..problems import grid
from . import rounded
from ._findings import Findings, size
from ._shell import picture

__all__ = ["Notes", "size"]


class Notes(Findings):
    """Checks the notebook's parameters, draws its figures, and records its tables."""

    def __init__(self, n: int, output_dir: str) -> None:
        whole("n", n, 64, 512)
        if n % 16:
            raise ValueError(f"`n` must be a multiple of 16, since it is quartered; got {n}")
        super().__init__(output_dir)
        self._n = n

    def draw_patches(self, patches: Mapping[str, Any]) -> None:
        """Maps of f and Q on each patch, which has `center`, `radius`, `nodes`, `f` and `Q`."""
        picture(lambda: _patches(patches), self._folder / "why_patches")

    def draw_estimates(self, maps: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> None:
        """For each function, the error of ∂f/∂x on the paper's grid beside its estimate."""
        picture(lambda: _estimates(maps), self._folder / "why_estimates")

    def save(self) -> None:
        """Write why.json, from which the report takes its tables."""
        found = {"n": self._n, "tables": self._tables, "verdicts": self._verdicts}
        results.save_json(found, self._folder / "why.json")


def _patches(patches: Mapping[str, Any]) -> Figure:
    figure, panels = plt.subplots(1, 2 * len(patches), figsize=(8.2, 2.45))
    for (left, right), (name, patch) in zip(panels.reshape(-1, 2), patches.items(), strict=True):
        top = float(rounded(np.quantile(np.abs(patch.f(patch.nodes)), 0.8), 1))
        _disc(left, patch, patch.f, top, f"{name}: $f$")
        Q = _disc(right, patch, lambda x, p=patch: p.Q(x, (0, 0)), 1, f"{name}: $Q$")
        if Q.min() < 0 < Q.max():
            x = patch.center + patch.radius * (2 * grid(len(Q)) - 1)
            right.contour(x[..., 0], x[..., 1], Q, [0], colors="k", linewidths=0.8)
    panels[0].set_ylabel("$y$")
    return figure


def _disc(panel: Any, patch: Any, u: Callable, top: float, title: str) -> np.ndarray:
    z = 2 * grid(120) - 1
    image = u(patch.center + patch.radius * z.reshape(-1, 2)).reshape(z.shape[:2]).round(3)
    (left, low), (right, high) = patch.center - patch.radius, patch.center + patch.radius
    box = left, right, low, high
    shown = panel.imshow(image, "RdBu_r", vmin=-top, vmax=top, origin="lower", extent=box)
    shown.set_clip_path(Circle(patch.center, patch.radius, transform=panel.transData))
    panel.plot(*patch.nodes.T, "k.", ms=1.5)
    panel.set(title=title, xlabel="$x$")
    panel.locator_params(nbins=3)
    plt.colorbar(shown, ax=panel, location="bottom", ticks=[-top, 0, top], extend="both", aspect=14)
    return np.ma.masked_where(np.linalg.norm(z, axis=2) > 1, image)


def _estimates(maps: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    figure: Any = plt.figure(figsize=(8.2, 2.85))
    for part, (name, pair) in zip(figure.subfigures(1, len(maps)), maps.items(), strict=True):
        most = 10 ** np.ceil(np.log10(np.abs(pair[0]).max()))
        norm, panels = LogNorm(1e-7 * most, most), part.subplots(1, 2, sharey=True)
        for panel, image, what in zip(panels, pair, ("error", "estimate"), strict=True):
            image = rounded(np.abs(image).clip(1e-7 * most), 2)
            shown = panel.imshow(image, "magma", norm, origin="lower", extent=(0, 1, 0, 1))
            panel.set(title=f"{name}: {what}", xlabel="$x$", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        panels[0].set_ylabel("$y$")
        part.colorbar(shown, ax=panels, location="bottom", extend="min", aspect=35)
    return figure
