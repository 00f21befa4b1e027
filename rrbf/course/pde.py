"""The figures and tables of `09_pde`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import results
from .._arguments.checks import number, whole
from ..errors import observed_orders, relative_error
from . import rounded
from ._shell import picture, show_table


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


def fewest_steps(n: int) -> int:
    """How many Runge–Kutta steps one turn of the pulse needs, for convection and for diffusion."""
    return max(100, int(9 * n + 0.002 * n * n))


def stability(n: int, rows: Sequence[Sequence[float]], output_dir: str) -> None:
    """Show and store, for each overlap, two growth rates and the pulse's final error."""
    header = [f"n = {n}: radius ×", "γ, rational", "γ, plain", "final error, rational"]
    table = [[f"{r:g}", f"{a:z.1f}", f"{b:z.1f}", f"{error:.1e}"] for r, a, b, error in rows]
    show_table(header, table)
    results.save_json({"n": n, "table": [header, *table]}, Path(str(output_dir), "stability.json"))


def check_pulse(n: int, steps: int) -> None:
    """Refuse a size, or a number of time steps, with which the pulse cannot be computed."""
    whole("pulse_n", n, 16, 512)
    fewest = fewest_steps(n)
    if steps < fewest or steps != int(steps):
        raise ValueError(
            f"with `pulse_n` = {n}, `pulse_steps` must be an integer of at least {fewest}, or the "
            f"time stepping is unstable; got {steps}"
        )


def strip(
    times: np.ndarray, exact: np.ndarray, frames: Mapping[str, np.ndarray], output_dir: str
) -> None:
    """Draw the pulse and each method's error at some times, and print and store those errors."""
    folder = Path(str(output_dir))
    picture(lambda: _strip(times, exact, frames), folder / "pulse")
    errors = {name: list(map(relative_error, found, exact)) for name, found in frames.items()}
    print("relative ℓ2 error at t =", *(f"{t:7.2f}" for t in times))
    for name, row in errors.items():
        print(f"{name:24}", *(f"{error:7.1e}" for error in row))
    summary = {f"e_pulse_{name.replace(' ', '_')}": row[-1] for name, row in errors.items()}
    found = {"summary": summary, "times": times, "errors": errors}
    results.save_json(found, folder / "pulse.json", digits=3)


def _strip(times: np.ndarray, exact: np.ndarray, frames: Mapping[str, np.ndarray]) -> Figure:
    size = 1 + len(frames), len(times)
    figure, rows = plt.subplots(*size, figsize=(7.6, 5.3), sharex=True, sharey=True)
    errors = {f"{name}\nerror": found - exact for name, found in frames.items()}
    top = float(rounded(max(np.abs(error).max() for error in errors.values()), 1))
    shown, side = [], round(exact.shape[1] ** 0.5)
    for row, (name, images) in zip(rows, ({"exact\n$u$": exact} | errors).items(), strict=True):
        colours, low, high = ("viridis", 0, 1) if images is exact else ("RdBu_r", -top, top)
        for panel, image in zip(row, images.reshape(-1, side, side), strict=True):
            image = (image / high).round(2) * high
            drawn = panel.imshow(
                image, colours, vmin=low, vmax=high, origin="lower", extent=(0, 1, 0, 1)
            )
            panel.set(xticks=[0, 1], yticks=[0, 1])
        row[0].set_ylabel(name)
        shown.append(drawn)
    for panel, t in zip(rows[0], times, strict=True):
        panel.set_title(f"$t$ = {t:.2f}")
    figure.colorbar(shown[0], ax=rows[0], aspect=8)
    figure.colorbar(shown[1], ax=rows[1:], aspect=26, format="%g")
    return figure
