"""The figures of `08_rough_data`."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Polygon

from .._interpolator import RRBFInterpolator


def _maps(
    x: np.ndarray, images: Mapping[str, np.ndarray], label: str, norm: Normalize, colours: str
) -> None:
    """Images on the grid `x`, side by side under one colour scale."""
    size = 1 + 2.8 * len(images), 3
    figure, panels = plt.subplots(1, len(images), figsize=size, sharex=True, sharey=True)
    box = x[0, 0, 0], x[-1, -1, 0], x[0, 0, 1], x[-1, -1, 1]
    for panel, (title, image) in zip(panels, images.items(), strict=True):
        shown = panel.imshow(image, colours, norm, origin="lower", extent=box, aspect="auto")
        panel.set(title=title, xlabel="$x$")
    panels[0].set_ylabel("$y$")
    figure.colorbar(shown, ax=panels, label=label, extend="both")
    plt.show()


def fields(x: np.ndarray, label: str, exact: np.ndarray, fits: Mapping[str, np.ndarray]) -> None:
    """The exact field and its approximations, on the scale of the first."""
    signed, top = exact.min() < 0 < exact.max(), np.abs(exact).max()
    norm = Normalize(-top, top) if signed else Normalize(exact.min(), exact.max())
    _maps(x, {"exact": exact, **fits}, label, norm, "RdBu_r" if signed else "viridis")


def errors(x: np.ndarray, label: str, found: Mapping[str, np.ndarray]) -> None:
    """Absolute errors on a logarithmic scale."""
    sizes = {title: np.abs(error).clip(1e-9) for title, error in found.items()}
    _maps(x, sizes, label, LogNorm(1e-8, 10), "magma")


def mesh(nodes: np.ndarray, f: RRBFInterpolator, near: list[float], top: float) -> None:
    """The nodes below y = `top`, with the nearest fifty to `near`, and with the nearest patch."""
    _, panels = plt.subplots(1, 2, figsize=(9, 3), sharex=True, sharey=True)
    found = f.patches
    z = np.linalg.solve(found.axes.transpose(0, 2, 1), (near - found.center)[..., None])[..., 0]
    patch = np.linalg.norm(z, axis=1).argmin()
    center, axes = found.center[patch], found.axes[patch]
    inside = np.linalg.norm((nodes - center) @ np.linalg.inv(axes), axis=1) < 1
    nearest = np.linalg.norm(nodes - near, axis=1).argsort()[:50]
    titles = "the 50 nodes nearest to the cross", "rrbf's patch at the cross"
    for panel, title, chosen in zip(panels, titles, (nearest, inside), strict=True):
        panel.plot(*nodes.T, ".", c="0.7", ms=2)
        panel.plot(*nodes[chosen].T, "C3.", ms=4)
        panel.plot(*near, "kx")
        panel.set(title=title, xlabel="$x$", xlim=(0, 1), ylim=(0, top))
    angles = np.linspace(0, 2 * np.pi, 200)
    outline = center + np.column_stack([np.cos(angles), np.sin(angles)]) @ axes
    panels[1].add_patch(Polygon(outline, fill=False, color="C3", lw=0.8))
    panels[0].set_ylabel("$y$")
    plt.show()


def band(x: np.ndarray, error: np.ndarray, std: np.ndarray, label: str) -> None:
    """An error along a line of constant y, within two standard errors of zero."""
    _, panel = plt.subplots(figsize=(7, 2.8))
    panel.fill_between(x[:, 0], -2 * std, 2 * std, alpha=0.25, lw=0, label="± 2 standard errors")
    panel.plot(x[:, 0], error, "k", lw=1, label="actual error")
    panel.set(xlabel="$x$", ylabel=label, xlim=(0, 1), title=f"along $y$ = {x[0, 1]:.2g}")
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    plt.show()


def section(x: np.ndarray, exact: np.ndarray, fits: Mapping[str, np.ndarray]) -> None:
    """The exact values and the fits along a line of constant y."""
    _, panel = plt.subplots(figsize=(7, 2.8))
    panel.plot(x[:, 0], exact, c="0.8", lw=4, label="exact")
    for (title, values), colour in zip(fits.items(), ("C3", "C0"), strict=False):
        panel.plot(x[:, 0], values, colour, lw=1.2, label=title)
    panel.set(xlabel="$x$", ylabel="$f$", xlim=x[[0, -1], 0], title=f"along $y$ = {x[0, 1]:.2g}")
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    plt.show()
