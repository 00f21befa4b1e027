"""The figures, tables and files of `02_test1` and `03_test2`.

Each function that draws takes `figures`. If that is false, it gives only its numbers, and
Matplotlib is never loaded.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rrbf

from .. import results
from ..paper import Experiment
from ..paper._tables import QUANTITIES, formatted
from . import rounded
from ._shell import picture, show_table

_OF_IN_TEX = ("$f$", r"$\partial f/\partial x$")
_VIEWS = {"test1": (9, -60), "test2": (28, -128)}  # as in the paper's figures


def table(run: Experiment) -> None:
    """Show the errors, beside the published ones if the paper reports this very run."""
    cells = formatted(run.entries(), ["error", "published", "verdict", "l2", "max"])
    show_table(["of", *cells], list(zip(QUANTITIES, *cells.values(), strict=True)))
    explain_undefined([run])


def explain_undefined(runs: Sequence[Experiment]) -> None:
    for k, of in enumerate(QUANTITIES):
        if any(np.isnan((run.e0, run.e1)[k]) for run in runs):
            print(f"The exact {of} is zero everywhere, so its relative error is undefined.")


def surfaces(run: Experiment, name: str, output_dir: str, figures: bool = True) -> None:
    """Draw the paper's figure into files called `name`, and print the range of each surface."""
    view = _VIEWS.get(run.settings["problem"])
    stem = Path(str(output_dir), name)
    picture(lambda: rrbf.plots.surfaces(run, _cut(run), view), stem, figures)
    for of, ours, exact in zip(QUANTITIES, run.approximate, run.exact, strict=True):
        print(f"{of:5} runs from {np.nanmin(ours):.3g} to {np.nanmax(ours):.3g}", end="; ")
        print(f"exactly, from {np.nanmin(exact):.3g} to {np.nanmax(exact):.3g}")


def _cut(run: Experiment) -> Sequence[float]:
    """The heights at which to cut off the surfaces, if the function seems to have poles."""
    if run.settings["problem"] == "test2":
        return 15, 1000
    heights = rounded(3 * np.nanpercentile(np.abs(run.exact), 95, axis=(1, 2)), 1)
    # A narrow peak is as far above most values as a pole is, but it is not that much steeper.
    steepness = np.nanmax(np.abs(run.exact[1])) / (np.nanmax(np.abs(run.exact[0])) or 1)
    has_poles = np.nanmax(np.abs(run.exact[0])) > heights[0] and steepness > len(run.x)
    return [height if has_poles and height else np.inf for height in heights]


def error_maps(run: Experiment, name: str, output_dir: str, figures: bool = True) -> None:
    """Draw the errors into NAME_errors.png, and write NAME.json, with `name` for NAME."""
    picture(lambda: rrbf.plots.error_maps(run), Path(str(output_dir), f"{name}_errors"), figures)
    found = run.results()
    found["entries"] = _stable(found["entries"])
    results.save_json(found, Path(str(output_dir), f"{name}.json"))


def shares(run: Experiment, distance: np.ndarray, widths: Sequence[float]) -> None:
    """Print the shares of the points and of the squared errors that lie within each distance."""
    squared = (run.approximate - run.exact) ** 2
    print("within  points  error² of f  of ∂f/∂x")
    for width in widths:
        near = distance < width
        share = squared[:, near].sum(axis=1) / squared.sum(axis=(1, 2))
        print(f"{width:6} {near.mean():7.1%} {share[0]:12.0%} {share[1]:9.0%}")


def poles(
    run: Experiment,
    lines: np.ndarray,
    d: np.ndarray,
    errors: np.ndarray,
    output_dir: str,
    figures: bool = True,
) -> None:
    """A section across Test 2's poles at y - x = `lines`, and the `errors` at distances `d`."""
    picture(lambda: _poles(run, lines, d, errors), Path(str(output_dir), "test2_poles"), figures)
    print("      d  median relative error of f  of ∂f/∂x  d × error of f")
    for row in zip(d[:6:2], *errors[:, :6:2], strict=True):
        print("{:7.0e} {:27.1e} {:9.1e} {:15.1e}".format(*row, row[0] * row[1]))


def no_poles(output_dir: str) -> None:
    """Remove the picture that `poles` drew in an earlier run."""
    picture(lambda: None, Path(str(output_dir), "test2_poles"), wanted=False)


def _poles(run: Experiment, lines: np.ndarray, d: np.ndarray, errors: np.ndarray) -> Any:
    import matplotlib.pyplot as plt

    t = np.linspace(-1, 1, 4001)
    section = np.column_stack([1 - t, 1 + t]) / 2  # here y - x = t
    gaps = np.searchsorted(t, lines)  # lift the pen at each pole
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), width_ratios=(3, 2))
    rrbf.plots._heading(figure, str(run))
    for g, label, look in ((run.problem, "exact", "-"), (run.S, "approximate", "k:")):
        heights = np.insert(rounded(g(section)), gaps, np.nan)
        left.plot(np.insert(t, gaps, np.nan), heights, look, label=label)
    left.set_yscale("symlog", linthresh=1, linscale=0.5)
    left.set(xlabel="$y - x$", ylabel="$f$ along $x + y = 1$", xlim=(-1, 1))
    right.loglog(d, rounded(errors.T, 2), "o-", label=_OF_IN_TEX)
    right.set(xlabel="distance $d$ to the pole", ylabel="median relative error")
    for panel in (left, right):
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


def _stable(entries: list[dict]) -> list[dict]:
    """The entries without the digits that differ between processors."""
    digits = {"error": 5, "l2": 4, "max": 4, "order": 5, "l2_order": 4}
    return [
        e | {key: float(rounded(e[key], count)) for key, count in digits.items() if e.get(key)}
        for e in entries
    ]
