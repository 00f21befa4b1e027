"""The paper's Tables 1 and 2: experiments of several sizes, with their orders."""

from collections.abc import Callable, Iterable
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

from ..errors import observed_orders
from ..method import MU, SHAPE
from ._experiment import Experiment
from ._published import TABLES
from ._square import as_sizes

if TYPE_CHECKING:
    from pandas import DataFrame

QUANTITIES = "f", "∂f/∂x"
_HEADINGS = {
    "error": "spectral error",
    "l2": "ℓ2 error",
    "l2_order": "ℓ2 order",
    "max": "max error",
}
_FORMATS = {"order": ".2f", "published_order": ".2f", "l2_order": ".1f", "max": ".1e"}


def convergence(
    sizes: Iterable[int] | int | str,
    shape: float | str | None = SHAPE,
    *,
    problem: str | Callable | None = None,
    mu: float | str = MU,
    **options: Any,
) -> list[dict]:
    """Tables 1-2: the `Experiment.entries` of both tests, by test, derivative and rising n.

    Each also has its observed "order" and "l2_order" since the size before. Where the paper takes
    the same step it has a "published_order", and an "order_verdict" that "agrees" within 0.01, a
    unit of the last printed digit. `sizes` may be text, such as "[32, 64]", as papermill passes it.
    A `problem` takes the place of the two tests. It and the other arguments, such as `kernel`,
    `eigenproblem`, `radius_factor` and `compiled`, are those of `Experiment`. An entry whose run
    gave a warning repeats it as "warning".
    """
    cases = product([problem] if problem else ["test1", "test2"], as_sizes(sizes))
    runs = (Experiment(each, n, shape=shape, mu=mu, **options) for each, n in cases)
    return with_orders(runs, _order)


def _order(coarse_n: int, coarse_error: float, fine_n: int, fine_error: float) -> float:
    return observed_orders([1 / coarse_n, 1 / fine_n], [coarse_error, fine_error])[1]


def with_orders(runs: Iterable[Experiment], order: Callable) -> list[dict]:
    """The entries of `convergence`, for these runs and this formula for an observed order."""
    entries: list[dict] = []
    for run in runs:
        more = dict.fromkeys(("order", "l2_order", "published_order", "order_verdict"))
        if run.warnings:
            more["warning"] = "; ".join(run.warnings)
        entries += [entry | more for entry in run.entries()]
    entries.sort(key=lambda entry: (entry["problem"], entry["derivative"], entry["n"]))
    for coarse, fine in pairwise(entries):
        same_column = all(coarse[key] == fine[key] for key in ("problem", "derivative"))
        if not same_column or coarse["n"] == fine["n"]:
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

    entries = list(entries)
    rows = [(QUANTITIES[entry["derivative"]], entry["N"]) for entry in entries]
    index = pd.MultiIndex.from_tuples(rows, names=["of", "N"])
    return pd.DataFrame(formatted(entries, columns), index)


def formatted(entries: list[dict], columns: Iterable[str]) -> dict[str, list[str]]:
    """The cells of `table`, by heading."""

    def text(name: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return format(value, _FORMATS.get(name, ".2e")).replace("nan", "undefined")

    return {
        _HEADINGS.get(name, name.replace("_", " ")): [text(name, entry[name]) for entry in entries]
        for name in columns
        if any(entry[name] is not None for entry in entries)
    }
