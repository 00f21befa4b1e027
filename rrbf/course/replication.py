"""The figures, tables and files of `02_test1`, `03_test2` and `04_convergence`."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import paper, plots, results
from ..problems import PROBLEMS
from . import rounded

_OF = ("f", "∂f/∂x")
_OF_IN_TEX = ("$f$", r"$\partial f/\partial x$")
_VERDICTS = ["error", "published", "verdict", "order", "published_order", "order_verdict"]


def surfaces(run: paper.Experiment, name: str, output_dir: str, **view: Any) -> None:
    plots.save(plots.surfaces(run, **view), Path(str(output_dir), name))
    plt.show()
    for of, ours, exact in zip(_OF, run.approximate, run.exact, strict=True):
        print(f"{of:5} runs from {ours.min():.3g} to {ours.max():.3g}", end="; ")
        print(f"exactly, from {exact.min():.3g} to {exact.max():.3g}")


def cut(run: paper.Experiment) -> Sequence[float]:
    """The heights at which to cut off the surfaces of a function that may have poles."""
    if run.problem is PROBLEMS["test2"]:
        return 15, 1000
    heights = rounded(3 * np.percentile(np.abs(run.exact), 95, axis=(1, 2)), 1)
    return [height or np.inf for height in heights]


def error_maps(run: paper.Experiment, name: str, output_dir: str) -> None:
    """Draw NAME_errors, and write NAME.json."""
    plots.save(plots.error_maps(run), Path(str(output_dir), f"{name}_errors"))
    plt.show()
    found = run.results()
    found["entries"] = _stable(found["entries"])
    results.save_json(found, Path(str(output_dir), f"{name}.json"))


def shares(run: paper.Experiment, distance: np.ndarray, widths: Sequence[float]) -> None:
    """Print the shares of the points and of the squared errors that lie within each distance."""
    squared = (run.approximate - run.exact) ** 2
    print("within  points  error² of f  of ∂f/∂x")
    for width in widths:
        near = distance < width
        share = squared[:, near].sum(axis=1) / squared.sum(axis=(1, 2))
        print(f"{width:6} {near.mean():7.1%} {share[0]:12.0%} {share[1]:9.0%}")


def poles(
    run: paper.Experiment, lines: np.ndarray, d: np.ndarray, errors: np.ndarray, output_dir: str
) -> None:
    """A section across Test 2's poles at y - x = `lines`, and the `errors` at distances `d`."""
    t = np.linspace(-1, 1, 4001)
    section = np.column_stack([1 - t, 1 + t]) / 2  # here y - x = t
    gaps = np.searchsorted(t, lines)  # lift the pen at each pole
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), width_ratios=(3, 2))
    figure.suptitle(str(run), fontsize="medium")
    for g, label, look in ((run.problem, "exact", "-"), (run.f, "approximate", "k:")):
        heights = np.insert(rounded(g(section)), gaps, np.nan)
        left.plot(np.insert(t, gaps, np.nan), heights, look, label=label)
    left.set_yscale("symlog", linthresh=1, linscale=0.5)
    left.set(xlabel="$y - x$", ylabel="$f$ along $x + y = 1$", xlim=(-1, 1))
    right.loglog(d, rounded(errors.T, 2), "o-", label=_OF_IN_TEX)
    right.set(xlabel="distance $d$ to the pole", ylabel="median relative error")
    for panel in (left, right):
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    plots.save(figure, Path(str(output_dir), "test2_poles"))
    plt.show()
    print("      d  median relative error of f  of ∂f/∂x  d × error of f")
    for row in zip(d[:6:2], *errors[:, :6:2], strict=True):
        print("{:7.0e} {:27.1e} {:9.1e} {:15.1e}".format(*row, row[0] * row[1]))


class Convergence:
    """Shows and stores the entries of `paper.convergence`, which were made with `settings`."""

    def __init__(self, entries: list[dict], output_dir: str, **settings: float | str) -> None:
        self._entries, self._folder = entries, Path(str(output_dir))
        self._settings = {name: float(value) for name, value in settings.items()}
        self._label = "c = {shape:.12g}, μ = {mu:g}".format(**self._settings)
        if (factor := self._settings["radius_factor"]) != 1:
            self._label += f", radius × {factor:g}"
        self._by_name: dict[str, list[dict]] = {}
        for entry in entries:
            self._by_name.setdefault(entry["problem"], []).append(entry)

    def table(self, columns: Sequence[str] = _VERDICTS) -> pd.DataFrame:
        print(self._label)
        return pd.concat({_title(k): paper.table(e, columns) for k, e in self._by_name.items()})

    def differences(self, allowed_orders: Callable) -> None:
        """For each value that differs, say whether the paper's own numbers are consistent."""
        for label, key in (("errors", "verdict"), ("orders", "order_verdict")):
            counts = Counter(e[key] for e in self._entries if e[key])
            tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
            print(f"Published {label} that apply: {counts.total()}" + f" ({tally})" * bool(counts))
        for e in self._entries:
            if e["verdict"] in ("differs", "drifted"):
                _explain_error(e, allowed_orders)
        for coarse, e in pairwise(self._entries):
            if e["order_verdict"] == "differs":
                order = e["published_order"]
                low, high = allowed_orders(coarse["published"], e["published"])
                print(f"\n{_place(e)}: the order is {e['order']:.2f}, printed as {order:.2f}.")
                if not low <= order <= high:
                    print(f"  The paper's own errors allow only {low:.2f} to {high:.2f}.")

    def plot(self) -> None:
        count = len(self._by_name)
        figure, [panels] = plt.subplots(1, count, figsize=(7.5, 3.8), sharey=True, squeeze=False)
        for panel, (name, entries) in zip(panels, self._by_name.items(), strict=True):
            _against_size(panel, pd.DataFrame(entries))
            panel.set_title(f"{_title(name)}, {self._label}", parse_math=False)
        panels[0].set_ylabel("relative error")
        legend = panels[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False)
        plots.save(figure, self._folder / "convergence")
        plt.show()

    def save(self) -> None:
        headings = {"error": "e", "published": "published_e", "l2": "l2_e", "max": "max_e"}
        fields = [*_VERDICTS, "l2", "l2_order", "max"]
        for name, entries in self._by_name.items():
            table = pd.DataFrame(_stable(entries))
            wide = table.pivot(index=["n", "N"], columns="derivative", values=fields)
            wide.columns = [f"{headings.get(field, field)}{j}" for field, j in wide.columns]
            wide = wide.infer_objects().assign(**self._settings).reset_index()
            file = {"test1": "table1.csv", "test2": "table2.csv"}.get(name, "table.csv")
            results.save_csv(wide, self._folder / file, float_format="%.6g")

        entries = _stable(self._entries)
        finest = [e for e in entries if e["n"] == entries[-1]["n"]]
        summary = {f"e{j}": max(e["error"] for e in finest if e["derivative"] == j) for j in (0, 1)}
        if notes := {f"n = {e['n']}: {e['warning']}": 0 for e in entries if "warning" in e}:
            summary["warning"] = "; ".join(notes)
        found = {"summary": summary, **self._settings, "entries": entries}
        results.save_json(found, self._folder / "convergence.json")


def _stable(entries: list[dict]) -> list[dict]:
    """The entries without the digits that differ between processors."""
    digits = {"error": 5, "l2": 4, "max": 4, "order": 5, "l2_order": 4}
    return [
        e | {key: float(rounded(e[key], count)) for key, count in digits.items() if e.get(key)}
        for e in entries
    ]


def _title(name: str) -> str:
    return PROBLEMS[name].title if name in PROBLEMS else name


def _place(e: dict) -> str:
    return f"Table {e['problem'][-1]}, {_OF[e['derivative']]}, N = {e['N']}"


def _explain_error(e: dict, allowed_orders: Callable) -> None:
    print(f"\n{_place(e)}: the error is {e['error']:.2e}, printed as {e['published']:.2e}.")
    following = paper.TABLES.get((e["problem"], 2 * e["n"], e["derivative"]))
    if e["verdict"] == "drifted":
        print("  Ours has drifted from the reference, so it says nothing about the paper.")
    elif following:
        order = following.published_order
        low, high = allowed_orders(e["published"], following.published)
        ours = np.log2(e["error"] / following.published).round(2)
        print(f"  The next order is printed as {order:.2f}. The printed error allows", end=" ")
        print(f"{low:.2f} to {high:.2f}; ours gives {ours:.2f}.")
        if ours == order and not low <= order <= high:
            print("  So the paper's own order supports our value, which suggests a misprint.")


def _against_size(panel: Axes, table: pd.DataFrame) -> None:
    table[["error", "l2"]] = rounded(table[["error", "l2"]])
    for j, of in enumerate(_OF_IN_TEX):
        rows = table[table.derivative == j]
        panel.loglog(rows.n, rows.error, ".-", c=f"C{j}", label=f"{of}, spectral")
        panel.loglog(rows.n, rows.l2, "x--", c=f"C{j}", lw=0.8, ms=4, label=rf"{of}, $\ell_2$")
    known = table.dropna(subset="published")
    if len(known):
        panel.loglog(known.n, known.published, "ko", mfc="none", mew=0.7, ms=8, label="published")
    ns = table.n.unique()
    if len(ns) > 1:
        for order, start in ((2, 3 * table.error.max()), (4, table.error[0] / 8)):
            guide = start * (ns / ns[0]) ** -order
            panel.loglog(ns, guide, ":", c="gray")
            panel.annotate(f" $h^{order}$", (ns[-1], guide[-1]), c="gray", va="center")
    panel.set(xlabel="$n = 1/h$, with $N = (n + 1)^2$ nodes", xlim=(ns[0] / 1.15, ns[-1] * 1.3))
    panel.set_xticks(ns, map(str, ns))
    panel.set_xticks([], minor=True)
