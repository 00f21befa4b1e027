"""Try one setting of the method on one function, by a call or with sliders."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from . import method, paper, plots, problems
from ._arguments.checks import one_of, positive, whole
from ._method.arguments import EIGENPROBLEMS
from .course._widgets import ipywidgets, live_panel, show

__all__ = ["Trial", "plot_quotient", "quotient_sliders", "sliders"]

_SHAPES = 1, 2, 3, 5, 7, 10, 15, 20, 25, 35, 50, 70, 100, 150, 200, 300
_FOR_FIXED_KERNELS = "shape", "mu", "eigenproblem", "radius_factor"
_STEEP = {
    "front": lambda d, width: np.tanh(d / width),
    "pole": lambda d, width: d / (d**2 + width**2) / 10,
}


class Trial(paper.Experiment):
    """The `rrbf.paper.Experiment` behind the sliders. It prints as its two errors.

    Parameters
    ----------
    problem, n, **options
        As for `rrbf.paper.Experiment`.
    kernel : str
        As there, or ``"auto"`` for the default `RRBFInterpolator`. That ignores `shape`, `mu`,
        `eigenproblem` and `radius_factor`, and with `rational` each patch chooses its fit.
    jumps : bool
        As for `RRBFInterpolator`. It needs ``kernel="auto"``.

    Examples
    --------
    >>> print(Trial(problems.PROBLEMS["test1"], n=32))
    e0 = 1.6e-02, e1 = 2.7e-01
    """

    def __init__(
        self,
        problem: str | Callable,
        *,
        nodes: str = "grid",
        n: int = 64,
        kernel: str = "matern6",
        rational: bool = True,
        weights: Literal["wendland", "nearest"] = "wendland",
        form: str = "direct",
        jumps: bool = False,
        **options: Any,
    ) -> None:
        one_of("jumps", jumps, (False, True))
        if kernel != "auto":
            if jumps:
                raise ValueError(f"`jumps` needs kernel='auto'; got {kernel!r}")
            options |= {"nodes": nodes, "rational": rational, "weights": weights, "form": form}
            super().__init__(problem, n, kernel=kernel, **options)
            return
        from ._interpolator import RRBFInterpolator

        if unknown := options.keys() - {*_FOR_FIXED_KERNELS, "seed"}:
            raise TypeError(f"Trial() got an unexpected keyword argument {min(unknown)!r}")
        one_of("eigenproblem", options.get("eigenproblem", "auto"), ("auto", *EIGENPROBLEMS))
        problem, seed = problems.as_problem(problem), options.get("seed", 1)
        points, choice = problem.nodes(nodes, n, seed), None if rational else False
        S = RRBFInterpolator(points, problem(points), rational=choice, weights=weights, jumps=jumps)
        self._measure(S, problem, form, n, seed)

    def __repr__(self) -> str:
        return f"{_error('e0', self.e0, 1)}, {_error('e1', self.e1, 1)}"

    __str__ = __repr__

    def plot(self) -> Figure:
        """The approximations of f and ∂f/∂x, each beside its absolute error."""
        # Placed by hand: an automatic layout would double the time of a redraw.
        figure, panels = plt.subplots(2, 2, figsize=(7.4, 6.2), layout="none")
        top = 0.93 - 0.03 * plots._heading(figure, self.heading)
        figure.subplots_adjust(left=0.07, right=0.94, bottom=0.07, top=top, wspace=0.32, hspace=0.3)
        pairs = zip(self.approximate, self.exact, strict=True)
        rows = zip(panels, ("f", "∂f/∂x"), pairs, (self.e0, self.e1), strict=True)
        for order, ((left, right), name, (found, exact), error) in enumerate(rows):
            # The scales follow the exact function, so that they hold still as the settings change.
            finite = exact[np.isfinite(exact)]
            low, high = finite.min(), finite.max()
            size = max(abs(low), abs(high)) or 1.0
            miss = np.maximum(np.abs(found - exact), 1e-11 * size)
            scale, decades = Normalize(low, high), LogNorm(1e-10 * size, size)
            for panel, image, norm, colours, title in (
                (left, found, scale, "viridis", f"approximation of {name}"),
                (right, miss, decades, "magma", _error(f"error: e{order}", error, 2)),
            ):
                shown = panel.imshow(image, colours, norm, origin="lower", extent=(0, 1, 0, 1))
                panel.set(xlabel="x", ylabel="y", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
                panel.set_title(title, y=1)
                ticks = "%g" if panel is left else "%.0e"
                figure.colorbar(shown, extend="both", format=ticks).minorticks_off()
        return figure


def _error(name: str, error: float, digits: int) -> str:
    if np.isnan(error):
        return f"{name} is undefined (relative to zero)"
    return f"{name} = {error:.{digits}e}"


def sliders(functions: Mapping[str, problems.Problem] = problems.PROBLEMS) -> None:
    """Show controls that redraw a `Trial` of one of `functions`; in a batch run, a note."""
    show(lambda: _panel(functions))


def _panel(functions: Mapping[str, problems.Problem]) -> Any:
    w = ipywidgets()
    menu = [(problem.title, problem) for problem in functions.values() if problem.dim == 2]
    if not menu:
        raise ValueError("`functions` must hold a Problem of two coordinates")
    kernels = [name for name in method.KERNELS if name != "phs1"]  # r has no derivative
    controls = {
        "problem": w.Dropdown(options=menu, description="function"),
        "formula": w.Text(placeholder="tanh(40*(x - y)), then Enter", description="or formula"),
        "nodes": w.Dropdown(options=["grid", "halton", "random"], description="nodes"),
        "n": w.IntSlider(64, min=16, max=128, step=4, description="n"),
        "kernel": w.Dropdown(options=[*kernels, "auto"], value="matern6", description="kernel"),
        "shape": w.SelectionSlider(options=_SHAPES, value=35, description="c"),
        "mu": w.FloatLogSlider(
            method.MU, min=-14, max=-2, step=1, readout_format=".0e", description="μ"
        ),
        "radius_factor": w.FloatSlider(1, min=0.8, max=2, step=0.1, description="radius ×"),
        "rational": w.Dropdown(options=[("rational", True), ("plain", False)], description="fit"),
        "eigenproblem": w.Dropdown(options=["auto", *EIGENPROBLEMS], description="eigenproblem"),
        "weights": w.Dropdown(options=["wendland", "nearest"], description="weights"),
        "form": w.Dropdown(options=["direct", "standard"], description="derivative"),
        "jumps": w.Checkbox(False, description="find jumps (kernel auto)"),
    }

    def draw(problem: problems.Problem, formula: str, **settings: Any) -> Figure:
        controls["problem"].disabled = bool(formula.strip())
        automatic = settings["kernel"] == "auto"
        for name in _FOR_FIXED_KERNELS:
            controls[name].disabled = automatic
        controls["shape"].disabled |= settings["kernel"].startswith("phs")
        controls["eigenproblem"].disabled |= not settings["rational"]
        controls["jumps"].disabled = not automatic
        settings["jumps"] &= automatic
        return Trial(formula.strip() or problem, **settings).plot()

    return live_panel(controls, draw)


def plot_quotient(
    kind: str = "front", width: float = 0.02, n: int = 32, shape: float = 20.0
) -> Figure:
    """P, Q and P/Q for one patch that holds n + 1 equally spaced nodes on [0, 1].

    With d = x - 0.452, the "front" is tanh(d/width), which becomes a jump as `width` falls to zero.
    The "pole" is d/(d² + width²)/10, which becomes 1/(10 d). `shape` is the kernel's c.
    The eigenproblem is the one behind the paper's tables.
    """
    one_of("kind", kind, _STEEP)
    whole("n", n, 2, 500)
    positive("width", width)
    positive("shape", shape)
    nodes, x = np.linspace(0, 1, n + 1)[:, None], np.linspace(0, 1, 2000)[:, None]
    f, exact = (_STEEP[kind](points[:, 0] - 0.452, width) for points in (nodes, x))
    phi = method.kernel(nodes, shape)
    A = phi(nodes, (0,)) + method.MU * np.eye(n + 1)
    q = method.eigenvector(A, f, "tables")
    q /= q[np.abs(q).argmax()]
    P, Q, plain = np.linalg.solve(A, np.column_stack([q * f, q, f])).T @ phi(x, (0,)).T

    figure, (top, bottom) = plt.subplots(2, figsize=(7.4, 5), sharex=True, layout="constrained")
    top.axhline(0, c="gray", lw=0.5)
    top.plot(x, P, "C1", label="$P$")
    top.plot(x, Q, "C2--", label="$Q$")
    zeros = int(np.count_nonzero(np.diff(np.sign(Q))))
    words = {0: "keeps its sign", 1: "changes sign once", 2: "changes sign twice"}
    crossing = words.get(zeros, "changes sign repeatedly")
    top.set(title=f"{kind} of width {width:.2g}, {n + 1} nodes, c = {shape:g}: Q {crossing}")
    top.set(ylabel="numerator and denominator")
    bottom.plot(x, exact, c="0.8", lw=4, label="$f$")
    bottom.plot(x, plain, "C3", lw=0.8, label="plain fit")
    bottom.plot(x, P / Q, "C0", lw=1.2, label="$P/Q$")
    bottom.plot(nodes, f, "k.", ms=4, label="data")
    height = 1.6 * np.abs(f).max()
    bottom.set(xlabel="$x$", ylabel="function and fits", xlim=(0, 1), ylim=(-height, height))
    for panel in (top, bottom):
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def quotient_sliders() -> None:
    """Show controls that redraw `plot_quotient`; in a batch run, a note."""
    show(_quotient_panel)


def _quotient_panel() -> Any:
    w = ipywidgets()
    widths = [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0001]
    controls = {
        "kind": w.Dropdown(options=list(_STEEP), value="pole", description="function"),
        "width": w.SelectionSlider(options=widths, value=0.02, description="width"),
        "n": w.IntSlider(32, min=8, max=64, step=4, description="n"),
        "shape": w.SelectionSlider(options=_SHAPES, value=20, description="c"),
    }
    return live_panel(controls, plot_quotient)
