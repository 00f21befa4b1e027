"""The figures and files of `01_method`, and one figure of `07_explore`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .. import method, problems, results
from .._arguments.checks import number, whole
from ..errors import relative_error
from . import largest, rounded
from ._shell import picture


class Lesson:
    """Checks the notebook's parameters. Each method draws a figure and prints its main numbers."""

    def __init__(self, n: int, shape: float | str, steepness: float | str, output_dir: str) -> None:
        whole("n", n, 12, 500)  # fewer patches leave holes
        self.c, self.slope = float(number("shape", shape)), float(number("steepness", steepness))
        self._n, self._folder = n, Path(str(output_dir))

    def follow(self, front: problems.Problem, nodes: np.ndarray, x: np.ndarray) -> None:
        """Take the example that every figure shows."""
        self._nodes, self._f, self._x = nodes, front(nodes), x
        self._exact, self._exact_slope = front(x), front(x, nu=1)

    def plain(self, bumps: np.ndarray, plain: np.ndarray) -> None:
        """A few of the kernel's bumps, and the plain fit beside the function."""
        figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10, 3))
        left.plot(self._x, bumps[:, :: self._n // 4])
        left.set_title("a few of the bumps")
        for panel in (middle, right):
            panel.plot(self._x, self._exact, "k", lw=0.8, label="$f$")
            panel.plot(self._x, plain, "C3", label="plain fit")
            panel.plot(self._nodes, self._f, "k.", label="data")
        middle.set_title("their sum through the data")
        right.set(title="the upper corner, enlarged", xlim=(0.5, 0.75), ylim=(0.85, 1.2))
        self._show(figure, "plain")
        print(f"largest error of the plain fit: {self._error(plain)}")

    def quotient(self, P: np.ndarray, Q: np.ndarray, plain: np.ndarray) -> None:
        """P, Q and P/Q, and the errors of the rational and the plain fit."""
        x, R = self._x, P / Q
        figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10, 3))
        left.plot(x, P, "C1", label="$P$")
        left.plot(x, Q, "C2--", label="$Q$")
        left.axhline(0, c="gray", lw=0.5)
        left.set_title("numerator and denominator")
        middle.plot(x, self._exact, "k", lw=0.8, label="$f$")
        middle.plot(x, R, label="$P/Q$")
        middle.plot(self._nodes, self._f, "k.")
        middle.set_title("their quotient")
        right.plot(x, plain - self._exact, "C3", label="plain")
        right.plot(x, R - self._exact, label="rational")
        right.set_title("error")
        self._show(figure, "rational")
        print(f"Q is least at x = {x[Q.argmin()]:.2f}, where it is {Q.min():.1g}")
        print(f"largest error: plain {self._error(plain)}, rational {self._error(R)}")

    def weights(self, omega: np.ndarray, members: np.ndarray) -> None:
        """The patches with their nodes, and their weights."""
        figure, (top, bottom) = plt.subplots(2, figsize=(9, 3.8), sharex=True)
        for k, (weight, mine) in enumerate(zip(omega, members, strict=True)):
            x, colour = self._x[weight > 0], f"C{k}"
            top.plot(x[[0, -1]], [k + 1] * 2, c=colour, lw=6, alpha=0.3, solid_capstyle="butt")
            top.plot(self._nodes[mine], np.full(mine.sum(), k + 1), ".", c=colour)
            bottom.plot(x, weight[weight > 0], c=colour)
        bottom.plot(self._x, omega.sum(axis=0), "k:", label="their sum")
        top.set(title="the patches and their nodes", ylabel=r"patch $\ell$")
        top.set_ylim(0.4, len(omega) + 0.6)
        top.locator_params(axis="y", integer=True)
        bottom.set(title="their weights", ylabel=r"$\omega_\ell$", ylim=(-0.05, 1.35))
        self._show(figure, "weights")
        print("nodes in each patch:", *members.sum(axis=1))

    def blend(self, R: np.ndarray, inside: np.ndarray, S: np.ndarray, single: np.ndarray) -> None:
        """The errors of the local fits R, of their blend S, and of a `single` patch."""
        figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3), sharey=True)
        for error, mine in zip(R - self._exact, inside, strict=True):
            left.plot(self._x[mine], error[mine])
        left.set(title=r"errors of the local fits, $R_\ell - f$", ylabel="error")
        right.plot(self._x, single - self._exact, c="gray", lw=0.8, label="one patch")
        right.plot(self._x, S - self._exact, "k", label=f"{len(R)} patches")
        right.set_title("error of the blend, $S - f$")
        self._show(figure, "blend")
        worst = largest((R - self._exact)[inside])
        print(f"largest error: worst local fit {worst:.2f}, blend {self._error(S)}")

    def derivatives(self, direct: np.ndarray, standard: np.ndarray, bound: np.ndarray) -> None:
        """The errors of the two forms of derivative, and the bound on the direct one's."""
        x, errors = self._x, np.stack([direct, standard]) - self._exact_slope
        figure, (left, middle, right) = plt.subplots(1, 3, figsize=(10, 3), sharex=True)
        left.plot(x, self._exact_slope, "k", lw=0.8, label="$f'$")
        left.plot(x, direct, label="direct")
        left.set(title="the derivative", xlim=(0.35, 0.65))
        middle.plot(x, errors[0], label="direct")
        middle.plot(x, errors[1], "--", label="standard")
        middle.plot(x, standard - direct, c="gray", lw=0.8, label="dropped term")
        middle.set_title("errors")
        right.fill_between(x, bound, color="0.85", label="bound")
        right.plot(x, np.abs(errors[0]), label="direct")
        right.set_title("absolute error and its bound")
        self._show(figure, "derivatives")
        print("largest error: direct {:.1f}, standard {:.1f}".format(*map(largest, errors)))
        print(f"largest dropped term: {largest(standard - direct):.1f}")
        print("The bound holds everywhere:", np.all(abs(errors[0]) <= bound + 1e-12 * self.slope))

    def cover(self, fit: method.Approximation) -> None:
        """The patches of a fit in the plane."""
        points, centers, radii = fit.points, fit.settings["centers"], fit.settings["radius"]
        inside = np.linalg.norm(points - centers[:, None], axis=2) < radii[:, None] - 1e-12
        k, sizes = int(np.linalg.norm(centers - 0.55, axis=1).argmin()), inside.sum(axis=1)
        mine, omega = inside[k], method.weight(method.wendland(centers, radii), k)
        image = omega(problems.grid(150).reshape(-1, 2), (0, 0)).reshape(150, 150)

        figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6))
        for center, radius in zip(centers, radii, strict=True):
            left.add_patch(Circle(center, radius, fill=False, color="C0", lw=0.4))
        left.scatter(*points.T, s=np.where(mine, 8, 2), c=np.where(mine, "C3", "gray"), lw=0)
        shown = right.imshow(image, origin="lower", extent=(0, 1, 0, 1), cmap="Blues")
        figure.colorbar(shown, label=r"$\omega_\ell$")
        for panel, title in ((left, "nodes and patches"), (right, "the weight of one patch")):
            panel.add_patch(Circle(centers[k], radii[k], fill=False, color="C3"))
            panel.set(title=title, xlabel="$x$", ylabel="$y$", xlim=(0, 1), ylim=(0, 1), aspect=1)
        picture(lambda: figure, self._folder / "method_cover", formats=("png",))
        print(f"{len(centers)} patches of {sizes.min()} to {sizes.max()} nodes")

    def save(self, S: np.ndarray, direct: np.ndarray) -> None:
        """Write method.json, with the relative ℓ2 errors that a sweep collects."""
        e0, e1 = relative_error(S, self._exact), relative_error(direct, self._exact_slope)
        settings = {"n": self._n, "shape": self.c, "steepness": self.slope}
        found = {"summary": {"e0": e0, "e1": e1}, "norm": "l2", "settings": settings}
        results.save_json(found, self._folder / "method.json")

    def _error(self, fit: np.ndarray) -> str:
        return f"{largest(fit - self._exact):.3f}"

    def _show(self, figure: Figure, name: str) -> None:
        for panel in figure.axes:
            panel.set_xlabel("$x$")
            if panel.get_legend_handles_labels()[0]:
                panel.legend(fontsize="small")
        title = f"{self._n + 1} nodes, c = {self.c:g}, steepness {self.slope:g}"
        figure.suptitle(title, fontsize="medium")
        picture(lambda: figure, self._folder / f"method_{name}", formats=("png",))


def trade_off(shapes: Sequence[float], increments: Sequence[float], found: Any) -> None:
    """Draw the condition number and the error against the shape parameter c.

    `found` has a row for each increment μ, which holds (condition number, error) for each c.
    """
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), sharex=True)
    for mu, row in zip(increments, rounded(found, 2), strict=True):
        for panel, values in zip(panels, row.T, strict=True):
            panel.loglog(shapes, values, "o-", ms=3, label=f"μ = {mu:g}")
        print(f"μ = {mu:g}: the least error is at c = {shapes[row[:, 1].argmin()]}")
    for panel, label in zip(panels, ("condition number of $A$", "relative error"), strict=True):
        panel.set(xlabel="shape parameter $c$", ylabel=label)
        panel.set_xticks(shapes, [f"{c:g}" for c in shapes])
        panel.set_xticks([], minor=True)
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center", frameon=False)
    plt.show()
