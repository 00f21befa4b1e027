"""Figures: one style, reproducible files, and pictures of a fit."""

import textwrap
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

from ._drawing.fonts import cover
from ._drawing.relief import Relief
from ._files.writing import replacing

if TYPE_CHECKING:
    from ._interpolator import Patches, RRBFInterpolator
    from .paper import Experiment
    from .problems import Problem

_QUANTITIES = ("$f$", r"$\partial f/\partial x$")


def use_style() -> None:
    """Set the project's style, whatever the user's matplotlibrc says."""
    ours = {"figure.constrained_layout.use": True, "font.size": 9, "savefig.dpi": 150}
    style.use(["default", ours])


def save(figure: Figure, stem: str | PathLike, formats: tuple[str, ...] = ("png", "pdf")) -> None:
    """Write the figure to ``stem.png`` and ``stem.pdf``, with the same bytes on every rerun."""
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
    run: "Experiment", cut: Sequence[float] = (np.inf, np.inf), view: Sequence[float] | None = None
) -> Figure:
    """The paper's Figures 1-2: approximate left and exact right, f above and ∂f/∂x below.

    `run` is a `rrbf.paper.Experiment`. The two surfaces of a row share their limits and colours.
    They are cut off, and their titles say so, where their magnitude passes that row's entry in
    `cut`. `view` is the elevation and the azimuth, in degrees. By default it shows a front from
    its low side, at a slant.
    """
    view = _view(run.exact[0]) if view is None else view
    figure, rows = plt.subplots(
        2, 2, figsize=(7.5, 6.2), layout="none", subplot_kw={"projection": "3d"}
    )
    # Constrained layout misjudges 3-D axes.
    top = 0.95 - 0.025 * _heading(figure, run.heading)
    figure.subplots_adjust(left=0.03, right=0.97, bottom=0.05, top=top, wspace=0.05, hspace=0.2)
    x, heights = run.x, np.stack([run.approximate, run.exact], axis=1)
    if np.isinf(cut).all():
        x = _along_fronts(run.problem)
        heights = np.array(
            [[run.S(x, (k, 0), run.settings["form"]), run.problem(x, (k, 0))] for k in (0, 1)]
        )
        heights[..., ~run.problem.inside(x)] = np.nan
    for k, (row, pair) in enumerate(zip(rows, heights, strict=True)):
        finite = pair[np.isfinite(pair)]
        norm = Normalize(*np.clip([finite.min(), finite.max()], -cut[k], cut[k]))
        note = f", cut off at magnitude {cut[k]:g}" if np.abs(finite).max() > cut[k] else ""
        for panel, z, name in zip(row, pair, ("approximate", "exact"), strict=True):
            panel.add_artist(Relief(x, z, cut[k], norm))
            panel.set(xlim=(0, 1), ylim=(0, 1), zlim=(norm.vmin, norm.vmax))
            panel.set(xlabel="$x$", ylabel="$y$", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
            if view[0] < 15:  # seen from so low, the y axis is short, and its 0 would touch x = 1
                panel.set_yticks([0.5, 1])
            panel.set_title(f"{name} {_QUANTITIES[k]}{note}", y=1.02)
            panel.locator_params(axis="z", nbins=5)
            panel.tick_params(pad=1)
            panel.zaxis.set_tick_params(pad=4)
            panel.view_init(*view)
            panel.set_box_aspect((1, 1, 0.6 if view[0] >= 15 else 0.8), zoom=1.1)
    return figure


def _view(z: np.ndarray) -> tuple[float, float]:
    """Seen head-on or from above, a front is a flat wall. So look across it at about 60°."""
    along_y, along_x = np.nan_to_num(np.gradient(z / (np.nanmax(np.abs(z)) or 1)))
    slope = along_x + 1j * along_y
    uphill = np.sqrt(np.sum(slope**2))  # squared, so that the two flanks of a ridge do not cancel
    if np.real(slope.sum() * np.conj(uphill)) < 0:
        uphill = -uphill
    azimuths = np.array([-60, -120, -30, -150, 30, 60, 120, 150])  # none looks along an axis
    across = np.abs(np.angle(-uphill / np.exp(1j * np.radians(azimuths)), deg=True))
    return 24, azimuths[np.abs(across - 60).round(-1).argmin()]


def _along_fronts(problem: "Problem", columns: int = 100, rows: int = 60) -> np.ndarray:
    """A grid to draw on. Along each row, its points crowd where ∂f/∂x changes fast.

    Its columns then follow a thin trough, which an even grid would cut into teeth.
    """
    fine, y = np.linspace(0, 1, 1000), np.linspace(0, 1, rows)
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(problem(np.dstack(np.meshgrid(fine, y)), (1, 0)), posinf=0, neginf=0)
    steps = np.hypot(np.diff(fine), np.diff(slope) / (np.ptp(slope) or 1))
    lengths = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    x = [np.interp(np.linspace(0, row[-1], columns), row, fine) for row in lengths]
    return np.dstack([np.round(x, 5), np.repeat(y[:, None], columns, axis=1)])


def _heading(figure: Figure, text: str) -> int:
    """Put the user's text above a figure, wrapped to its width, and return the number of lines."""
    width, lines = int(12.5 * figure.get_figwidth()), []
    for line in text.splitlines():
        shown = line if len(line) < 2.6 * width else f"{line[: int(1.5 * width)]} … {line[-width:]}"
        lines += textwrap.wrap(shown, width)
    figure.suptitle("\n".join(lines), fontsize="medium", parse_math=False)
    return len(lines)


def error_maps(run: "Experiment") -> Figure:
    """Maps of the absolute errors in f and ∂f/∂x of a `rrbf.paper.Experiment`, over six decades."""
    # Placed by hand, and without minor ticks: otherwise it takes twice as long to draw.
    figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.5), layout="none")
    top = 0.93 - 0.045 * _heading(figure, run.heading)
    figure.subplots_adjust(left=0.07, right=0.95, bottom=0.13, top=top, wspace=0.3)
    errors = np.abs(run.approximate - run.exact)
    for panel, error, name in zip(panels, errors, _QUANTITIES, strict=True):
        most = float(f"{np.nanmax(error):.1e}") or 1.0  # further digits differ between processors
        least = 1e-6 * most
        x, y = np.moveaxis(run.x, -1, 0)
        mesh = panel.pcolormesh(
            x, y, error.clip(least), norm=LogNorm(least, most), cmap="magma", rasterized=True
        )
        figure.colorbar(mesh, ax=panel, extend="min", shrink=0.9, format="%.0e").minorticks_off()
        panel.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        panel.set(title=f"absolute error of {name}", xlabel="$x$", ylabel="$y$", aspect="equal")
    return figure
