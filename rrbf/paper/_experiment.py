"""The experiment of the paper's section 4, and its tables."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

from .._common.checks import one_of, whole
from .._interpolator import Form, RRBFInterpolator
from ..errors import observed_orders, relative_error
from ..method import MU, SHAPE
from ..problems import Problem
from ._formula import as_problem
from ._published import TABLES, verdict
from ._run import Run, on_grid, sample

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST, _MOST = 16, 2048  # grid intervals a side: no holes, and a few gigabytes at most
_KERNELS = ("matern2", "matern4", "matern6", "gaussian", "inverse_multiquadric")
_HEADINGS = {
    "error": "spectral error",
    "l2": "ℓ2 error",
    "l2_order": "ℓ2 order",
    "max": "max error",
}


def error(
    f: RRBFInterpolator,
    problem: Problem,
    nu: Sequence[int] | None = None,
    form: Form = "direct",
    norm: str = "spectral",
) -> float:
    """The relative error of `f` or its derivative, on the paper's 100 × 100 grid."""
    x = on_grid()
    return relative_error(f(x, nu, form), problem(x, nu), norm)


class Experiment(Run):
    """One run of the paper's section 4: f and ∂f/∂x from (n + 1)² nodes, on a 100 × 100 grid.

    The defaults are the paper's settings. Any others are run alike, but compared with nothing.
    A warning says when the errors mislead: if the evaluation points coincide with nodes, or if
    the fit is found to have a pole that the function lacks.

    Parameters
    ----------
    problem : str, callable or rrbf.problems.Problem
        A name in `PROBLEMS`, a formula such as ``"tanh(40*(x - y))"``, or a function of x and y.
    n, nodes
        As for `rrbf.problems.nodes`.
    shape, kernel, weights, mu, radius_factor
        As for `interpolator`.
    form : {"direct", "standard"}

    Attributes
    ----------
    problem : rrbf.problems.Problem
    f : RRBFInterpolator
    x : (100, 100, 2) array
        The evaluation points.
    approximate, exact : (2, 100, 100) array
        The values, then ∂/∂x.
    settings : dict
        The arguments, with the numbers of nodes and patches.
    as_in_paper : bool
        Whether the paper reports this very run.

    Examples
    --------
    >>> [entry["verdict"] for entry in Experiment("test1", 32).entries()]
    ['agrees', 'agrees']
    >>> [entry["verdict"] for entry in Experiment("test1", 32, shape=30).entries()]
    [None, None]
    """

    def __init__(
        self,
        problem: str | Callable,
        n: int = 128,
        *,
        shape: float | str = SHAPE,
        kernel: str = "matern6",
        nodes: str = "grid",
        weights: str = "wendland",
        form: Form = "direct",
        mu: float | str = MU,
        radius_factor: float | str = 1.0,
    ) -> None:
        function = as_problem(problem)
        one_of("kernel", kernel, _KERNELS)
        _check_size(n)
        given = {"shape": shape, "mu": mu, "radius_factor": radius_factor}
        numbers = {name: _number(name, value) for name, value in given.items()}
        for k in (0, 1):
            sample(function, on_grid(), "evaluation point", k)
        super().__init__(
            function, nodes, n, form, kernel=kernel, rational=True, weights=weights, **numbers
        )
        choices = {"kernel": kernel, "nodes": nodes, "weights": weights, "form": form}
        sizes = {"n": int(n), "N": len(self.f.points), "patches": len(self.f.patches)}
        name = problem if isinstance(problem, str) else function.title
        self.settings: dict[str, Any] = {"problem": name, **sizes, **numbers, **choices}
        papers = [SHAPE, MU, 1, "matern6", "grid", "wendland", "direct"]
        self.as_in_paper = (
            isinstance(problem, str)
            and (problem, n, 0) in TABLES
            and [*numbers.values(), *choices.values()] == papers
        )

    def __str__(self) -> str:
        """The settings, in two lines."""
        return (
            "{title}, {whose}: N = {N} {nodes} nodes, {patches} patches{radius}\n"
            "{kernel} kernel, c = {shape:.12g}, μ = {mu:g}, {weights} weights, {form} derivative"
        ).format(
            title=self.problem.title,
            whose="the paper's settings" if self.as_in_paper else "not a run of the paper",
            radius=f", radius × {k:g}" if (k := self.settings["radius_factor"]) != 1 else "",
            **self.settings,
        )

    def entries(self) -> list[dict[str, Any]]:
        """The relative errors of f and of ∂f/∂x. "error" is in the spectral norm.

        "published" and "verdict" are None unless the paper reports this run.
        """
        run = {name: self.settings[name] for name in ("problem", "n", "N")}
        entries = []
        for k in (0, 1):
            spectral = self._error(k)
            entry = TABLES[run["problem"], run["n"], k] if self.as_in_paper else None
            entries.append(
                run
                | {"derivative": k, "error": spectral}
                | {norm: self._error(k, norm) for norm in ("l2", "max")}
                | {"published": entry and entry.published}
                | {"verdict": entry and verdict(spectral, entry)}
            )
        return entries

    def results(self) -> dict[str, Any]:
        """The settings, the entries and a sweep's summary, for `rrbf.results.save_json`."""
        entries = self.entries()
        summary = {f"e{entry['derivative']}": entry["error"] for entry in entries}
        return {"summary": summary | self._warning(), "settings": self.settings, "entries": entries}

    def _warning(self) -> dict[str, str]:
        """The warnings as a column of a sweep's table, since nobody reads a sweep's notebooks."""
        return {"warning": "; ".join(self._caveats)} if self._caveats else {}


def convergence(
    sizes: Iterable[int] | int | str,
    shape: float | str = SHAPE,
    *,
    mu: float | str = MU,
    radius_factor: float | str = 1.0,
    problem: str | Callable | None = None,
) -> list[dict]:
    """Tables 1-2: the `Experiment.entries` of both tests, by test, derivative and rising n.

    Each also has its observed "order" and "l2_order" since the size before. Where the paper takes
    the same step it has a "published_order", and an "order_verdict" that "agrees" within 0.01, a
    unit of the last printed digit. `sizes` may be text, such as "[32, 64]", as papermill passes it.
    A `problem`, given as for `Experiment`, takes the place of the two tests. An entry whose run
    gave a warning repeats it as "warning".
    """
    entries: list[dict] = []
    orders = dict.fromkeys(("order", "l2_order", "published_order", "order_verdict"))
    for each, n in product([problem] if problem else ["test1", "test2"], _sizes(sizes)):
        run = Experiment(each, n, shape=shape, mu=mu, radius_factor=radius_factor)
        entries += [entry | orders | run._warning() for entry in run.entries()]
    entries.sort(key=lambda entry: (entry["problem"], entry["derivative"], entry["n"]))
    for coarse, fine in pairwise(entries):
        if coarse["n"] >= fine["n"]:  # another column begins
            continue
        spacings = [1 / coarse["n"], 1 / fine["n"]]
        for name, norm in (("order", "error"), ("l2_order", "l2")):
            fine[name] = float(observed_orders(spacings, [coarse[norm], fine[norm]])[1])
        if coarse["published"] and fine["published"] and fine["n"] == 2 * coarse["n"]:
            entry = TABLES[fine["problem"], fine["n"], fine["derivative"]]
            fine["published_order"] = entry.published_order
            close = abs(fine["order"] - entry.published_order) <= 0.01
            fine["order_verdict"] = "agrees" if close else "differs"
    return entries


def table(entries: Iterable[dict], columns: Iterable[str]) -> "DataFrame":
    """Some fields of one test's entries, rounded for display. Empty columns are left out."""
    import pandas as pd

    formats = {"order": ".2f", "published_order": ".2f", "l2_order": ".1f", "max": ".1e"}

    def text(name: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return format(value, formats.get(name, ".2e"))

    entries = list(entries)
    cells = {
        _HEADINGS.get(name, name.replace("_", " ")): [text(name, entry[name]) for entry in entries]
        for name in columns
        if any(entry[name] is not None for entry in entries)
    }
    rows = [(("f", "∂f/∂x")[entry["derivative"]], entry["N"]) for entry in entries]
    return pd.DataFrame(cells, pd.MultiIndex.from_tuples(rows, names=["of", "N"]))


def _number(name: str, value: Any) -> Any:
    """Papermill passes 1e-6 from YAML as text. The interpolator checks the range."""
    if value is None:  # the interpolator would choose one, and the label would not say which
        raise ValueError(f"`{name}` must be a finite, positive number; got None")
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _check_size(n: Any) -> None:
    whole("n", n, 1)
    if n < _FEWEST:
        raise ValueError(
            f"with n = {n} the paper's patches leave holes in the square: "
            f"`n` must be at least {_FEWEST}"
        )
    if n > _MOST:
        raise ValueError(
            f"`n` counts the grid intervals a side, so n = {n} means {(n + 1) ** 2:,} nodes: "
            f"it must be at most {_MOST}"
        )


def _sizes(sizes: Any) -> list[int]:
    """The distinct sizes in rising order, all checked before the first one runs."""
    if isinstance(sizes, str):
        words = sizes.strip("[]() ").replace(",", " ").split()
        sizes = [int(word) if word.isdecimal() else word for word in words]
    sizes = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not sizes:
        raise ValueError("`sizes` is empty: give at least one n, as in [32, 64]")
    for n in sizes:
        try:
            _check_size(n)
        except ValueError as error:
            raise ValueError(f"in `sizes`: {error}") from None
    return sorted(set(sizes))
