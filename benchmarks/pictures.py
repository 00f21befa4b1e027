"""Draw the pictures in docs/: python -m benchmarks.pictures."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from scipy.interpolate import RBFInterpolator, griddata

from benchmarks.generators import graded, lattice, turned
from rrbf import RRBFInterpolator, plots
from rrbf.problems import PROBLEMS, grid, nodes

DOCS = Path(__file__).parents[1] / "docs"


def cover() -> None:
    tracks = lattice(np.linspace(0, 1, 6), np.linspace(0, 1, 110))
    tracks[:, 0] += 0.02 * np.sin(7 * tracks[:, 1] + 9 * tracks[:, 0])
    sets = {
        "even nodes": nodes("halton", 19),
        "a stretched mesh": turned(lattice(np.linspace(0, 1, 12), graded(0.002, 0.7, 36)), 0.4),
        "survey tracks": tracks,
    }
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.6))
    angles = np.linspace(0, 2 * np.pi, 80)
    for panel, (title, x) in zip(panels, sets.items(), strict=True):
        patches = RRBFInterpolator(x, x[:, 0], scale_axes=False).patches
        rims = patches.center[:, None] + np.c_[np.cos(angles), np.sin(angles)] @ patches.axes
        panel.plot(*x.T, "k.", markersize=2)
        panel.add_collection(LineCollection(list(rims), linewidths=0.4, alpha=0.6), autolim=False)
        panel.set(title=f"{title}: {len(patches)} patches", xlabel="x", ylabel="y", aspect="equal")
    plots.save(figure, DOCS / "cover", ("png",))


def beside_scipy() -> None:
    """SciPy gets the best of `griddata` and four kernels, and with noise the best smoothing too."""
    x, halton = 0.02 + 0.96 * grid(110).reshape(-1, 2), nodes("halton", 44)
    mesh = lattice(np.linspace(0, 1, 30), graded(2e-5, 1, 60))
    noise = np.random.default_rng(0).normal(0, 0.02, len(halton))

    def layer(p: np.ndarray) -> np.ndarray:
        return np.tanh(p[:, 1] / (2e-3 * np.sqrt(0.2 + p[:, 0])))

    cases = (
        ("a front", PROBLEMS["front"], halton, x, {}),
        ("a stretched mesh", layer, mesh, x * (1, 0.005), {}),
        ("a front with noise", PROBLEMS["front"], halton, x, {"noise": "auto"}),
        ("a jump", PROBLEMS["jump"], halton, x, {"jumps": True}),
    )
    figure, panels = plt.subplots(2, 4, figsize=(11, 5.2))
    for column, (title, function, points, at, options) in zip(panels.T, cases, strict=True):
        values, theirs = function(points) + (noise if "noise" in options else 0), []
        theirs.append(np.nan_to_num(griddata(points, values, at, "cubic")))
        for kernel in "linear", "thin_plate_spline", "cubic", "quintic":
            for smoothing in np.logspace(-9, 0, 10) if "noise" in options else [0]:
                theirs.append(RBFInterpolator(points, values, None, smoothing, kernel)(at))
        best = min(theirs, key=lambda found: np.linalg.norm(found - function(at)))
        fits = {"SciPy's best": best, "rrbf": RRBFInterpolator(points, values, **options)(at)}
        for panel, (who, found) in zip(column, fits.items(), strict=True):
            error = np.abs(found - function(at)).reshape(110, 110) + 1e-9
            where = at.T.reshape(2, 110, 110)
            image = panel.pcolormesh(*where, error, norm=LogNorm(1e-6, 1), cmap="magma_r")
            panel.set(title=f"{title}\n{who}", xlabel="x", ylabel="y")
    figure.colorbar(image, ax=panels, label="absolute error", extend="min", shrink=0.8)
    plots.save(figure, DOCS / "beside_scipy", ("png",))


if __name__ == "__main__":
    plots.use_style()
    cover()
    beside_scipy()
