"""The figures, tables and files of `10_why`."""

from collections.abc import Mapping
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
        """Maps of f, Q and fQ on each of the notebook's patches."""
        picture(lambda: _patches(patches), self._folder / "why_patches")

    def draw_estimates(self, maps: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> None:
        """For each function, the error of ∂f/∂x on the paper's grid beside its estimate."""
        picture(lambda: _estimates(maps), self._folder / "why_estimates")

    def save(self) -> None:
        """Write why.json, from which the report takes its tables."""
        found = {"n": self._n, "tables": self._tables, "verdicts": self._verdicts}
        results.save_json(found, self._folder / "why.json")


def _patches(patches: Mapping[str, Any]) -> Figure:
    figure, rows = plt.subplots(len(patches), 3, figsize=(7.6, 1.95 * len(patches)))
    for (left, middle, right), (name, patch) in zip(rows, patches.items(), strict=True):
        x = patch.center + patch.radius * (2 * grid(120) - 1)
        f, Q = patch.f(x), patch.Q(x.reshape(-1, 2), (0, 0)).reshape(x.shape[:2])
        at_nodes = np.abs(patch.f(patch.nodes))
        _disc(left, patch, f, np.quantile(at_nodes, 0.8), f"{name}: $f$")
        _disc(middle, patch, Q, 1, "$Q$")
        _disc(right, patch, f * Q, np.max(at_nodes * np.abs(patch.q)), "$fQ$")
        Q = np.ma.masked_where(np.linalg.norm(x - patch.center, axis=2) > patch.radius, Q.round(3))
        if Q.min() < 0 < Q.max():
            middle.contour(x[..., 0], x[..., 1], Q, [0], colors="k", linewidths=0.8)
        left.set_ylabel("$y$")
    for panel in rows[-1]:
        panel.set_xlabel("$x$")
    return figure


def _disc(panel: Any, patch: Any, image: np.ndarray, top: float, title: str) -> None:
    top = float(rounded(top, 2))
    (left, low), (right, high) = patch.center - patch.radius, patch.center + patch.radius
    place = {"origin": "lower", "extent": (left, right, low, high)}
    shown = panel.imshow(image.round(3), "RdBu_r", vmin=-top, vmax=top, **place)
    shown.set_clip_path(Circle(patch.center, patch.radius, transform=panel.transData))
    panel.plot(*patch.nodes.T, "k.", ms=1.5)
    panel.set_title(title)
    panel.locator_params(nbins=3)
    plt.colorbar(shown, ax=panel, ticks=[-top, 0, top], extend="both", aspect=14)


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
