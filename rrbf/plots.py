"""Figures: one style, reproducible files, and pictures of a fit."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ._common.fonts import cover
from ._files.writing import replacing

if TYPE_CHECKING:
    from ._interpolator import Patches, RRBFInterpolator
    from .paper import Experiment

_QUANTITIES = ("$f$", r"$\partial f/\partial x$")


def use_style() -> None:
    """Set the project's style, whatever the user's matplotlibrc says."""
    ours = {"figure.constrained_layout.use": True, "font.size": 9, "savefig.dpi": 150}
    style.use(["default", ours])


def save(figure: Figure, stem: str | PathLike, formats: tuple[str, ...] = ("png", "pdf")) -> None:
    """Write `stem`.png and `stem`.pdf, with the same bytes on every rerun."""
    cover(figure)
    engine = figure.get_layout_engine()
    # With the second setting on, Matplotlib gives a figure without a layout one when it is saved.
    with plt.rc_context({"svg.hashsalt": "0", "figure.constrained_layout.use": False}):
        try:
            for suffix in formats:
                undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(suffix)
                with replacing(Path(f"{stem}.{suffix}")) as partial:
                    figure.savefig(partial, metadata=undated)
                figure.set_layout_engine(None)  # the other formats keep this layout
        finally:
            figure.set_layout_engine(engine)


def patches(f: "RRBFInterpolator") -> Figure:
    """Each patch's model, leave-one-out error and radius, drawn at its centre.

    A cross marks a pole, and a plus a jump. In 1-D the height is the radius. In 2-D the last
    panel draws the patches' outlines, which are ellipses where the nodes are stretched.
    """
    found = f.patches
    dim = found.center.shape[1]
    where = found.center.T if dim > 1 else (found.center[:, 0], found.radius)
    figure, panels = plt.subplots(
        1,
        2 if dim == 1 else 3,
        figsize=(11, 4.2),
        layout="constrained",
        subplot_kw={"projection": "3d"} if dim == 3 else None,
    )
    size = np.clip(12_000 / len(found), 1, 30)

    names, counts = np.unique(found.model, return_counts=True)
    for name, count in zip(names, counts, strict=True):
        mine = (axis[found.model == name] for axis in where)
        panels[0].scatter(*mine, s=size, linewidths=0, label=f"{name} ({count})")
    for name, marked, marker in ("pole", found.pole, "x"), ("jump", found.jump, "+"):
        if marked.any():
            at, label = (axis[marked] for axis in where), f"{name} ({marked.sum()})"
            panels[0].scatter(*at, s=2 * size, marker=marker, c="k", linewidths=0.6, label=label)
    panels[0].set_title("model")
    scale = np.sqrt(30 / size)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, markerscale=scale)

    measures = ("leave-one-out error", found.loo_error), ("radius", found.radius)
    for panel, (title, measure) in zip(panels[1:], measures, strict=False):
        top = measure[measure > 0].max(initial=0) or 1.0
        shown = np.maximum(np.nan_to_num(measure), 1e-16 * top)  # an exact fit has no logarithm
        dots: Collection = panel.scatter(*where, c=shown, s=size, linewidths=0, norm=LogNorm())
        if dim == 2 and measure is found.radius:
            dots.set_visible(False)
            dots = panel.add_collection(_outlines(found), autolim=False)
        figure.colorbar(dots, ax=panel, shrink=0.7, pad=0.15 if dim == 3 else 0.03)
        panel.set_title(title)
    for panel in panels:
        _label(panel, dim, found.aspect)
    return figure


def _outlines(found: "Patches") -> LineCollection:
    angles = np.linspace(0, 2 * np.pi, 49)
    ellipses = (
        found.center[:, None] + np.column_stack([np.cos(angles), np.sin(angles)]) @ found.axes
    )
    width = np.clip(20 / np.sqrt(len(found)), 0.2, 1)
    return LineCollection(list(ellipses), array=found.radius, norm=LogNorm(), linewidths=width)


def _label(panel: Axes, dim: int, aspect: np.ndarray) -> None:
    if dim == 1:
        panel.set(xlabel="x", ylabel="radius", yscale="log")
    else:
        panel.set(**{f"{name}label": name for name in "xyz"[:dim]})
    if dim == 2 and aspect.min() == 1:
        panel.set_aspect("equal", adjustable="datalim")


def surfaces(
    run: "Experiment", cut: Sequence[float] = (np.inf, np.inf), view: Sequence[float] = (24, -62)
) -> Figure:
    """The paper's Figures 1-2: approximate left and exact right, f above and ∂f/∂x below.

    Each row shares its limits and colours. It is cut off, and says so, where its magnitude passes
    that row's `cut`. `view` is the elevation and the azimuth, in degrees.
    """
    figure, rows = plt.subplots(
        2, 2, figsize=(7.5, 6.2), layout="none", subplot_kw={"projection": "3d"}
    )
    # Constrained layout misjudges 3-D axes, and would draw each surface twice.
    figure.subplots_adjust(left=0.03, right=0.97, bottom=0.05, top=0.9, wspace=0.05, hspace=0.2)
    figure.suptitle(str(run), fontsize="medium", parse_math=False)
    for k, row in enumerate(rows):
        pair = np.stack([run.approximate[k], run.exact[k]])
        norm = Normalize(*np.clip([pair.min(), pair.max()], -cut[k], cut[k]))
        note = f", cut off at magnitude {cut[k]:g}" if np.abs(pair).max() > cut[k] else ""
        for panel, z, name in zip(row, pair, ("approximate", "exact"), strict=True):
            triangles = _triangles(run.x, z, cut[k])
            colors = plt.colormaps["viridis"](norm(triangles[..., 2].mean(axis=1)))
            surface = Poly3DCollection(
                triangles, facecolors=colors, linewidths=0, antialiased=False, rasterized=True
            )
            panel.add_collection(surface, autolim=False)
            panel.set(xlim=(0, 1), ylim=(0, 1), zlim=(norm.vmin, norm.vmax))
            panel.set(xlabel="$x$", ylabel="$y$", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
            panel.set_title(f"{name} {_QUANTITIES[k]}{note}", y=1.02)
            panel.locator_params(axis="z", nbins=5)
            panel.tick_params(pad=1)
            panel.zaxis.set_tick_params(pad=4)
            panel.view_init(*view)
            panel.set_box_aspect((1, 1, 0.6), zoom=1.1)
    return figure


def _triangles(x: np.ndarray, z: np.ndarray, cut: float) -> np.ndarray:
    """Triangles over a grid, less those wholly beyond the cut, which would bridge a pole."""
    p = np.dstack([x, z])
    # Splitting each cell along y = x keeps Test 2's ridges straight.
    halves = [np.stack([p[:-1, :-1], p[:-1, 1:], p[1:, 1:]], axis=2)]
    halves += [np.stack([p[:-1, :-1], p[1:, 1:], p[1:, :-1]], axis=2)]
    triangles = np.reshape(halves, (-1, 3, 3))
    triangles = triangles[(np.abs(triangles[..., 2]) <= cut).any(axis=1)]
    triangles[..., 2] = triangles[..., 2].clip(-cut, cut)
    return triangles


def error_maps(run: "Experiment") -> Figure:
    """The absolute errors of f and ∂f/∂x over the square, down to a millionth of the largest."""
    figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.5), layout="constrained")
    figure.suptitle(str(run), fontsize="medium", parse_math=False)
    errors = np.abs(run.approximate - run.exact)
    for panel, error, name in zip(panels, errors, _QUANTITIES, strict=True):
        most = float(f"{error.max():.1e}") or 1.0  # further digits differ between processors
        least = 1e-6 * most
        x, y = np.moveaxis(run.x, -1, 0)
        mesh = panel.pcolormesh(
            x, y, error.clip(least), norm=LogNorm(least, most), cmap="magma", rasterized=True
        )
        figure.colorbar(mesh, ax=panel, extend="min", shrink=0.9)
        panel.set(title=f"absolute error of {name}", xlabel="$x$", ylabel="$y$", aspect="equal")
    return figure
