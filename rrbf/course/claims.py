"""The fits, tables, figures and files of `05_claims`."""

import warnings
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import pairwise, product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from .. import method, paper, results
from .._arguments.checks import whole
from .._interpolator import Form, RRBFInterpolator
from ..errors import observed_orders, relative_error
from ..problems import PROBLEMS, grid, nodes
from . import rounded
from ._findings import Findings, number, size, span
from ._shell import as_markdown, picture

__all__ = ["NU", "SIZES", "TESTS", "TITLE", "Study", "X", "number", "size", "span"]

TESTS = "test1", "test2"  #: The paper's two functions.
SIZES = 32, 64, 128, 256  #: The paper's numbers of grid intervals a side.
X = grid(100)  #: The points at which the paper measures errors.
#: The `nu` of each derivative, by its name in the tables.
NU = {"f": (0, 0), "∂/∂x": (1, 0), "∂/∂y": (0, 1), "∂²/∂x²": (2, 0)}
#: The title of each problem, by its name.
TITLE = {name: problem.title for name, problem in PROBLEMS.items()}
_DRAWS = 5  # scattered node sets of each size


class Study(Findings):
    """Checks the notebook's parameters, remembers its fits, and records what it displays.

    A node set is named by its `seed`: None for the grid, or an integer for Halton points.
    """

    def __init__(self, n: int, largest_n: int, seed: int, output_dir: str) -> None:
        if n not in (64, 128, 256):
            raise ValueError(f"`n` must be 64, 128 or 256; got {n!r}")
        if largest_n not in (512, 1024, 2048):
            raise ValueError(f"`largest_n` must be 512, 1024 or 2048; got {largest_n!r}")
        whole("seed", seed, 0)
        warnings.filterwarnings("ignore", "the fit misses its own data")  # some are meant to fail
        self.halton = list(range(seed, seed + _DRAWS))
        self.node_sets = [None, *self.halton]
        self._parameters = {"n": n, "largest_n": largest_n, "seed": seed}
        self._opening: Any = None
        super().__init__(output_dir)

    def fit(self, name: str, n: int, seed: int | None = None, **options: Any) -> RRBFInterpolator:
        """A function of `PROBLEMS` on (n + 1)² nodes, with the paper's settings or `options`."""
        if weights := options.pop("weights", None):  # they take no part in the local fits
            return self.fit(name, n, seed, **options)._with_weights(weights)
        return (_recent_fit if options or n > SIZES[-1] else _kept_fit)(name, n, seed, **options)

    def error(
        self, name: str, n: int, what: str = "f", seed: int | None = None, **options: Any
    ) -> float:
        """The relative spectral error of "Laplacian" or of a key of `NU`. `form` is an option."""
        form = options.pop("form", "direct")
        if options.get("shape") == method.SHAPE:  # the paper's fit, which is already known
            del options["shape"]
        if not options:
            return _kept_error(name, n, what, seed, form)
        return _error(self.fit(name, n, seed, **options), name, what, form)

    def fit_for_errors(self, name: str, n: int, **options: Any) -> RRBFInterpolator:
        """As `fit` on a grid, but sure to have a value only at the evaluation points `X`.

        On the finest grids most patches hold none of those, and so need no fit.
        """
        return self.fit(name, n, **options) if n <= SIZES[-1] else _sparse_fit(name, n, **options)

    def ratios(self, name: str, quantities: Sequence[str], ratio: Callable) -> pd.DataFrame:
        """Summarise ``ratio(test, n, what, seed)``, and return it with a column for each set."""
        cases = list(product(TESTS, SIZES, self.node_sets, quantities))
        found = pd.Series([ratio(test, n, what, seed) for test, n, seed, what in cases])
        keys = [(test, what, n, self.node_sets.index(seed)) for test, n, seed, what in cases]
        found.index = pd.MultiIndex.from_tuples(keys, names=["test", "what", "n", "set"])
        table = found.unstack()
        rows = []
        for test, what in product(TESTS, quantities):
            on_grid, scattered = np.hsplit(table.loc[test, what].to_numpy(), [1])
            middle = number(float(np.median(scattered)))
            rows.append([TITLE[test], what, span(on_grid), middle, span(scattered)])
        self.show(name, ["function", "error of", "grids", "Halton: median", "Halton: range"], rows)
        return table

    def draw_bound(self, looseness: dict[str, dict[str, np.ndarray]]) -> None:
        """The distribution of bound / error over the points, for each test and bound."""
        figure, panels = plt.subplots(1, 2, figsize=(7, 2.5), sharey=True)
        shares = np.linspace(0.02, 0.98, 25)
        for panel, (name, links) in zip(panels, looseness.items(), strict=True):
            for label, ratios in links.items():
                panel.semilogx(rounded(np.quantile(ratios, shares), 2), shares, label=label)
            panel.set(title=f"{TITLE[name]}, ∂/∂x", xlabel="bound / error", xlim=(0.3, 3e9))
        panels[0].set(ylabel="share of points below", ylim=(0, 1))
        figure.legend(*panel.get_legend_handles_labels(), loc="outside right center", frameon=False)
        self._finish(figure, "bound")
        rows = [
            [TITLE[name], *(number(float(np.median(ratios))) for ratios in links.values())]
            for name, links in looseness.items()
        ]
        self.show("tightness", ["median of bound / error", *links], rows)

    def draw_rational(self) -> None:
        """Rational and plain fits on grids: the two tests, and a section across the jump."""
        figure, panels = plt.subplots(1, 3, figsize=(7, 2.3))
        for (name, panel), rational in product(zip(TESTS, panels, strict=False), (True, False)):
            options = {} if rational else {"rational": False}
            found = [[self.error(name, n, what, **options) for what in list(NU)[:2]] for n in SIZES]
            for errors, what, style in zip(rounded(found).T, NU, ("o-", "s--"), strict=False):
                label, colour = ("rational", "C0") if rational else ("plain", "C1")
                panel.loglog(SIZES, errors, style, c=colour, ms=3, label=f"{label}, {what}")
            panel.set(title=TITLE[name], xlabel="n", ylim=(3e-6, 10))
            _ticks(panel, SIZES)
        panels[0].set_ylabel("relative error")
        legend = panel.get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)

        n, jump, fine = self._parameters["n"], PROBLEMS["jump"], grid(400).reshape(-1, 2)
        f, plain = self.fit("jump", n), self.fit("jump", n, rational=False)
        x0, y0 = fine[rounded(np.abs(f(fine) - jump(fine))).argmax()]  # the first of equal twins
        line = np.column_stack([x0 + np.linspace(-4, 4, 801) / n, np.full(801, y0)])
        for g, colour, width in ((jump, "0.75", 3), (f, "C0", 1), (plain, "C1", 1)):
            panels[2].plot(line[:, 0], g(line).clip(-9, 9).round(2), c=colour, lw=width)
        panels[2].set(title=f"jump, at y = {y0:.2f}", xlabel="x", ylabel="f")
        panels[2].set_ylim(-2, 4)
        self._finish(figure, "rational")

    def draw_shapes(self, shapes: Sequence[float], errors: dict[tuple, np.ndarray]) -> None:
        """`errors` holds, for each test and n, a row for each node set and a column for each c."""
        figure, panels = plt.subplots(1, 4, figsize=(7, 2.3), sharey=True)
        rows = []
        for panel, ((name, n), found) in zip(panels, errors.items(), strict=True):
            drawn = rounded(found, 2)
            lines = panel.loglog(shapes, drawn[1:].T, c="C1", lw=0.6)
            lines += panel.loglog(shapes, drawn[0], "o-", c="C0", ms=3)
            panel.axvline(method.SHAPE, color="0.6", lw=0.7, ls=":")
            panel.set(title=f"{TITLE[name]}, n = {n}", xlabel="c", ylim=(5e-5, 10))
            _ticks(panel, shapes)
            loss = found[:, list(shapes).index(method.SHAPE)] / found.min(axis=1)
            best = np.take(shapes, found.argmin(axis=1))
            cells = [number(loss[0]), best[0], span(loss[1:]), span(best[1:], "{:g}".format)]
            rows.append([TITLE[name], n, *cells])
        panels[0].set_ylabel("error of ∂/∂x")
        names = ["Halton sets", "grid"]
        figure.legend(lines[-2:], names, loc="outside lower center", ncols=2, frameon=False)
        self._finish(figure, "shape")
        header = ["grid: loss", "best c", "Halton: loss", "best c"]
        self.show("shape", ["function", "n", *header], rows)

    def draw_orders(self, records: list[tuple]) -> pd.DataFrame:
        """Plot and store (series, region, k, n, error), and show the order of every step."""
        table = pd.DataFrame(records, columns=["series", "region", "k", "n", "error"])
        results.save_csv(table, self._folder / "claims_orders.csv", "%.3g")
        errors = table.pivot_table("error", ["series", "region", "k"], "n")
        series, regions, styles = table.series.unique(), table.region.unique(), ("o-", "x:", "s--")

        figure, panels = plt.subplots(1, 3, figsize=(7, 2.8), sharey=True)
        for panel, region in zip(panels, regions, strict=True):
            for k, (name, style) in product(range(3), zip(series, styles, strict=True)):
                found = rounded(errors.loc[name, region, k].to_numpy(), 2)
                panel.loglog(errors.columns, found, style, color=f"C{k}", ms=3, lw=1)
            panel.set(title=region, xlabel="n")
            _ticks(panel, list(errors.columns))
        panels[0].set_ylabel("relative ℓ2 error")
        handles = [Line2D([], [], color=f"C{k}") for k in range(3)]
        handles += [Line2D([], [], color="0.3", marker=s[0], ls=s[1:], ms=3, lw=1) for s in styles]
        labels, look = ["f", "∂/∂x", "∂²/∂x²", *series], {"frameon": False, "columnspacing": 1}
        figure.legend(handles, labels, loc="outside lower center", ncols=6, **look)
        self._finish(figure, "orders")

        rows = []
        for region, name in product(regions, series):
            by_k = errors.loc[name, region].to_numpy()
            orders = np.array([observed_orders(1 / errors.columns, row)[1:] for row in by_k])
            steps = [", ".join(f"{p:z.1f}" for p in step) for step in orders.T]
            rows.append([region, name, *("" if "nan" in step else step for step in steps)])
        self.show("orders", ["", "", *(f"{a} to {b}" for a, b in pairwise(errors.columns))], rows)
        return errors

    def announce(self) -> None:
        """Keep a place at the top of the notebook, which `conclude` fills with the verdicts."""
        waiting = Markdown("*The verdicts appear here once Part I has run.*")
        self._opening = display(waiting, display_id="verdicts")

    def conclude(self, **claims: tuple[str, str]) -> None:
        """Show each claim with its place and verdict. One that was not judged has a proof."""
        rows = [
            [i, claim, place, self._verdicts.get(name, "holds by proof")]
            for i, (name, (claim, place)) in enumerate(claims.items(), 1)
        ]
        header = ["", "the paper's claim", "where", "verdict"]
        self.show("verdicts", header, rows)
        if self._opening:
            self._opening.update(as_markdown(header, rows))

    def save(self) -> None:
        """Write claims.json, from which the report takes its tables."""
        n = self._parameters["n"]
        summary = {"e0": self.error("test1", n), "e1": self.error("test1", n, "∂/∂x")}
        found = {"parameters": self._parameters, "summary": summary, "tables": self._tables}
        results.save_json(found, self._folder / "claims.json", digits=5)

    def _finish(self, figure: Figure, name: str) -> None:
        for panel in figure.axes:
            panel.minorticks_off()  # they would take half the time of drawing
        picture(lambda: figure, self._folder / f"claims_{name}")


@lru_cache(maxsize=32)
def _nodes(n: int, seed: int | None) -> np.ndarray:
    return nodes("grid", n) if seed is None else nodes("halton", n, seed=seed)


def _new_fit(name: str, n: int, seed: int | None, **options: Any) -> RRBFInterpolator:
    return paper.interpolator(_nodes(n, seed), PROBLEMS[name](_nodes(n, seed)), **options)


@lru_cache(maxsize=1)
def _sparse_fit(name: str, n: int, **options: Any) -> RRBFInterpolator:
    centers, radius, points = grid(n // 4).reshape(-1, 2), 4 / n, _nodes(n, None)
    centers = centers[KDTree(X.reshape(-1, 2)).query(centers)[0] < radius]
    reach = KDTree(centers).query(points, distance_upper_bound=radius * (1 - 1e-9), workers=-1)[0]
    points = points[reach < np.inf]
    options = {"shape": method.SHAPE, "centers": centers, "radius": radius} | options
    return paper.interpolator(points, PROBLEMS[name](points), **options)


_kept_fit, _recent_fit = cache(_new_fit), lru_cache(maxsize=2)(_new_fit)


def _error(f: RRBFInterpolator, name: str, what: str, form: Form) -> float:
    if what == "Laplacian":
        return relative_error(f.laplacian(X, form), PROBLEMS[name].laplacian(X), "spectral")
    return paper.error(f, PROBLEMS[name], NU[what], form)


@cache
def _kept_error(name: str, n: int, what: str, seed: int | None, form: Form) -> float:
    return _error(_kept_fit(name, n, seed), name, what, form)


def _ticks(panel: Axes, values: Sequence[float]) -> None:
    panel.set_xticks(values, [f"{value:g}" for value in values])
    panel.set_xticks([], minor=True)
