"""The figures and tables of `09_pde`."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from .._common.checks import number
from ..errors import observed_orders


def checked(**parameters: float | str) -> list[float]:
    """The parameters as positive numbers. Papermill passes 1e-2 as text."""
    return [float(number(name, value)) for name, value in parameters.items()]


def table(sizes: Sequence[int], errors: dict[str, Sequence[float]]) -> pd.DataFrame:
    """Each method's largest error at each size, and its order since the size before."""
    columns = {}
    for name, found in errors.items():
        orders = observed_orders(1 / np.array(sizes), found)
        columns[name, "error"] = ["blows up" if np.isnan(e) else f"{e:.1e}" for e in found]
        columns[name, "order"] = ["" if np.isnan(p) else f"{p:z.1f}" for p in orders]
    return pd.DataFrame(columns, pd.Index(sizes, name="n"))


def solution(
    x: np.ndarray, u: np.ndarray, exact: Callable, title: str, start: Callable | None = None
) -> None:
    """The values `u` at the nodes beside the exact solution, and their error."""
    fine = np.linspace(0, 1, 2000)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3))
    figure.suptitle(f"{title}, {len(x)} nodes", fontsize="medium")
    if start:
        left.plot(fine, start(fine), ":", c="gray", label="at the start")
    left.plot(fine, exact(fine), "k", lw=0.8, label="exact")
    left.plot(x, u, ".", label="computed")
    left.set(xlabel="$x$", ylabel="$u$")
    left.legend(loc="lower left")
    right.plot(x, u - exact(x), ".-", lw=0.8)
    right.set(xlabel="$x$", ylabel="error")
    plt.show()
