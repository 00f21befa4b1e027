"""The experiment of the paper's section 4, and its tables."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import method, problems
from ..errors import observed_orders, relative_error
from ..method import MU, SHAPE
from ..problems import Problem
from ._choices import _PAPERS, Settings, as_sizes
from ._published import TABLES, verdict
from ._run import Measured, evaluated, on_grid
from ._settings import compiled_fit

if TYPE_CHECKING:
    from pandas import DataFrame

    from .._interpolator import RRBFInterpolator

_HEADINGS = {
    "error": "spectral error",
    "l2": "ℓ2 error",
    "l2_order": "ℓ2 order",
    "max": "max error",
}


def error(
    f: Callable,
    problem: Problem,
    nu: Sequence[int] | None = None,
    form: str = "direct",
    norm: str = "spectral",
) -> float:
    """The relative error of the fit `f` or its derivative, on the paper's 100 × 100 grid.

    `nu` and `form` are as for the fit's call, and `norm` as for `rrbf.errors.relative_error`.
    """
    x = on_grid()
    return relative_error(f(x, nu, form), problem(x, nu), norm)


def _fitted(fit: Callable, given: Settings, problem: Problem, points: np.ndarray) -> Any:
    m = given.n // 4
    options = {"shape": given.c, "mu": given.mu, "eigenproblem": given.eigenproblem}
    cover = problems.grid(m), given.radius_factor / m
    return fit(points, problem(points), *cover, phi=given.phi, psi=given.weights, **options)


class Outcome(Measured):
    """A fit `S` of the function `problem` that was made with the settings `given`."""

    def __init__(
        self, given: Settings, problem: Problem, S: Any, approximate: Any, exact: Any
    ) -> None:
        super().__init__(problem, given.n, S, approximate, exact)
        self.S, self.as_in_paper, self._given = S, given.as_in_paper, given
        sizes = {"n": given.n, "N": len(S.points), "patches": len(S.patches)}
        choices = {key: getattr(given, key) for key in _PAPERS}
        self.settings: dict[str, Any] = {"problem": given.name, **sizes, **choices}

    @cached_property
    def f(self) -> "RRBFInterpolator":
        """The same fit by the compiled engine. It is built when it is first asked for."""
        if self._given.compiled:
            return self.S
        if callable(self._given.phi):
            raise ValueError("the compiled `f` needs a named kernel: use `S`, the same fit")
        return _fitted(compiled_fit, self._given, self.problem, self.S.points)

    def __str__(self) -> str:
        """The settings, in two lines."""
        given = self._given
        return (
            "{title}, {whose}: N = {N} {nodes} nodes, {patches} patches{radius}\n"
            "{kernel} kernel{c}, μ = {mu:g}{balance}, {weights} weights, {form} derivative"
        ).format(
            title=self.problem.title,
            whose="the paper's settings" if self.as_in_paper else "not a run of the paper",
            radius=f", radius × {given.radius_factor:g}" * (given.radius_factor != 1),
            c=f", c = {given.shape:.12g}" * given._uses_shape,
            balance=f", {given.eigenproblem} eigenproblem" * (given.eigenproblem != "tables"),
            **self.settings,
        )

    def entries(self) -> list[dict[str, Any]]:
        """Two dictionaries, with the relative errors of f and of ∂f/∂x.

        "error" is in the spectral norm, and "l2" and "max" are in those norms. "published" and
        "verdict" are None unless the paper reports this run.
        """
        run = {name: self.settings[name] for name in ("problem", "n", "N")}
        entries = []
        for k in (0, 1):
            errors = self._errors(k)
            entry = TABLES[run["problem"], run["n"], k] if self.as_in_paper else None
            entries.append(
                run
                | {"derivative": k, "error": errors["spectral"]}
                | {norm: errors[norm] for norm in ("l2", "max")}
                | {"published": entry and entry.published}
                | {"verdict": entry and verdict(errors["spectral"], entry)}
            )
        return entries

    def results(self) -> dict[str, Any]:
        """The settings, the entries and a sweep's summary, for `rrbf.results.save_json`."""
        entries = self.entries()
        summary = {f"e{entry['derivative']}": entry["error"] for entry in entries}
        return {"summary": summary | self._warning(), "settings": self.settings, "entries": entries}

    def _errors(self, k: int) -> dict[str, float]:
        return {norm: self._error(k, norm) for norm in ("spectral", "l2", "max")}

    def _warning(self) -> dict[str, str]:
        """The warnings as a column of a sweep's table, since nobody reads a sweep's notebooks."""
        said = [*filter(None, [getattr(self.S, "_fault", None)]), *self._caveats]
        return {"warning": "; ".join(said)} if said else {}


class Experiment(Outcome):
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
    kernel : str or callable
        A name that `rrbf.method.fit` knows, a formula in the distance r and the `shape` c such as
        ``"exp(-(c*r)^2)"``, or a function of r.
    shape, mu, eigenproblem
        As for `rrbf.method.fit`.
    weights : {"wendland", "nearest"}
        The `psi` of `rrbf.method.fit`.
    form : {"direct", "standard"}
        The form of the derivative: eq. 3.2 or eq. 3.1.
    radius_factor : float
        The radius of the patches over the paper's.
    compiled : bool
        Fit with the compiled engine, which gives the same numbers and is faster for a large `n`.

    Attributes
    ----------
    problem : rrbf.problems.Problem
        The function that was sampled.
    S : rrbf.method.Approximation
        The fit. With `compiled` it is `f`.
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
        kernel: str | Callable = "matern6",
        nodes: str = "grid",
        weights: str = "wendland",
        form: str = "direct",
        mu: float | str = MU,
        radius_factor: float | str = 1.0,
        eigenproblem: str = "tables",
        compiled: bool = False,
    ) -> None:
        given = Settings(
            problem, n, shape=shape, kernel=kernel, nodes=nodes, weights=weights, form=form, mu=mu,
            radius_factor=radius_factor, eigenproblem=eigenproblem, compiled=compiled,
        )  # fmt: skip
        fit = compiled_fit if given.compiled else method.fit
        S = _fitted(fit, given, given.problem, problems.nodes(nodes, n))
        super().__init__(given, given.problem, S, *evaluated(S, given.problem, form))


def convergence(
    sizes: Iterable[int] | int | str,
    shape: float | str = SHAPE,
    *,
    mu: float | str = MU,
    radius_factor: float | str = 1.0,
    problem: str | Callable | None = None,
    kernel: str | Callable = "matern6",
    eigenproblem: str = "tables",
    compiled: bool = False,
) -> list[dict]:
    """Tables 1-2: the `Experiment.entries` of both tests, by test, derivative and rising n.

    Each also has its observed "order" and "l2_order" since the size before. Where the paper takes
    the same step it has a "published_order", and an "order_verdict" that "agrees" within 0.01, a
    unit of the last printed digit. `sizes` may be text, such as "[32, 64]", as papermill passes it.
    A `problem`, given as for `Experiment`, takes the place of the two tests. An entry whose run
    gave a warning repeats it as "warning".
    """
    options: dict[str, Any] = {"shape": shape, "mu": mu, "radius_factor": radius_factor}
    options |= {"kernel": kernel, "eigenproblem": eigenproblem, "compiled": compiled}
    cases = product([problem] if problem else ["test1", "test2"], as_sizes(sizes))
    return with_orders((Experiment(each, n, **options) for each, n in cases), _order)


def _order(coarse_n: int, coarse_error: float, fine_n: int, fine_error: float) -> float:
    return observed_orders([1 / coarse_n, 1 / fine_n], [coarse_error, fine_error])[1]


def with_orders(runs: Iterable[Outcome], order: Callable) -> list[dict]:
    """The entries of `convergence`, for these runs and this formula for an observed order."""
    orders = dict.fromkeys(("order", "l2_order", "published_order", "order_verdict"))
    entries: list[dict] = [
        entry | orders | run._warning() for run in runs for entry in run.entries()
    ]
    entries.sort(key=lambda entry: (entry["problem"], entry["derivative"], entry["n"]))
    for coarse, fine in pairwise(entries):
        if coarse["n"] >= fine["n"]:  # another column begins
            continue
        for name, norm in (("order", "error"), ("l2_order", "l2")):
            fine[name] = float(order(coarse["n"], coarse[norm], fine["n"], fine[norm]))
        if coarse["published"] and fine["published"] and fine["n"] == 2 * coarse["n"]:
            entry = TABLES[fine["problem"], fine["n"], fine["derivative"]]
            fine["published_order"] = entry.published_order
            close = abs(fine["order"] - entry.published_order) <= 0.01
            fine["order_verdict"] = "agrees" if close else "differs"
    return entries


def table(entries: Iterable[dict], columns: Iterable[str]) -> "DataFrame":
    """A DataFrame of some fields of one test's entries, as text. Empty columns are left out."""
    import pandas as pd

    rows, cells = formatted(entries, columns)
    return pd.DataFrame(cells, pd.MultiIndex.from_tuples(rows, names=["of", "N"]))


def formatted(entries: Iterable[dict], columns: Iterable[str]) -> tuple[list, dict[str, list[str]]]:
    """The labels of the rows of `table`, and its cells by heading."""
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
    return [(("f", "∂f/∂x")[entry["derivative"]], entry["N"]) for entry in entries], cells
