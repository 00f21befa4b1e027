"""The tables, the plot and the files of `04_convergence`."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rrbf

from .. import paper, results
from .._files.writing import spreadsheet_safe
from ..paper._choices import Settings, as_sizes
from ..paper._experiment import Outcome, with_orders
from ..paper._formula import short
from ..problems import PROBLEMS
from . import rounded
from ._shell import picture
from .replication import _OF, _OF_IN_TEX, _stable

_VERDICTS = ["error", "published", "verdict", "order", "published_order", "order_verdict"]
_CHOICES = {"kernel": "matern6", "eigenproblem": "tables"}


def plan(function: str | Callable, sizes: Any, **settings: Any) -> list[Settings]:
    """The checked settings of each run: of `function`, or of the two tests if that is empty."""
    functions: list[Any] = [function] if function else ["test1", "test2"]
    return [Settings(each, n, **settings) for each in functions for n in as_sizes(sizes)]


class Convergence:
    """Shows and stores the entries of `paper.convergence`, which were made with `settings`."""

    def __init__(self, entries: list[dict], output_dir: str, **settings: Any) -> None:
        self._entries, self._folder = entries, Path(str(output_dir))
        self._choices = {key: settings.pop(key, usual) for key, usual in _CHOICES.items()}
        self._settings = {name: float(value) for name, value in settings.items()}
        self._label = "c = {shape:.12g}, μ = {mu:g}".format(**self._settings)
        if (factor := self._settings["radius_factor"]) != 1:
            self._label += f", radius × {factor:g}"
        for key, choice in self._choices.items():
            self._label += f", {choice} {key}" * (choice != _CHOICES[key])
        pd.set_option("display.width", 120)
        self._by_name: dict[str, list[dict]] = {}
        for entry in entries:
            self._by_name.setdefault(entry["problem"], []).append(entry)

    @classmethod
    def of(cls, runs: Iterable[Outcome], order: Callable, output_dir: str) -> "Convergence":
        """For runs that differ in function and size, with ``order(n, error, finer n, error)``."""
        runs = list(runs)
        settings = {
            key: runs[0].settings[key] for key in ("shape", "mu", "radius_factor", *_CHOICES)
        }
        return cls(with_orders(runs, order), output_dir, **settings)

    def table(self, columns: Sequence[str] = _VERDICTS) -> pd.DataFrame:
        """Print the settings, and return these fields of the entries as a table."""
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

    def plot(self, figures: bool = True) -> None:
        """Draw the errors against n, beside the published ones, unless `figures` is false."""
        picture(self._figure, self._folder / "convergence", figures)

    def _figure(self) -> Any:
        import matplotlib.pyplot as plt

        count = len(self._by_name)
        figure, [panels] = plt.subplots(1, count, figsize=(7.5, 3.8), sharey=True, squeeze=False)
        for panel, (name, entries) in zip(panels, self._by_name.items(), strict=True):
            _against_size(panel, pd.DataFrame(entries))
            panel.set_title(short(_title(name), 90), parse_math=False)
        rrbf.plots._heading(figure, self._label)
        panels[0].set_ylabel("relative error")
        legend = panels[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False)
        return figure

    def save(self) -> None:
        """Write a CSV table for each function, and convergence.json."""
        headings = {"error": "e", "published": "published_e", "l2": "l2_e", "max": "max_e"}
        fields = [*_VERDICTS, "l2", "l2_order", "max"]
        choices = {key: spreadsheet_safe(text) for key, text in self._choices.items()}
        for name, entries in self._by_name.items():
            table = pd.DataFrame(_stable(entries))
            wide = table.pivot(index=["n", "N"], columns="derivative", values=fields)
            wide.columns = [f"{headings.get(field, field)}{j}" for field, j in wide.columns]
            wide = wide.infer_objects().assign(**self._settings, **choices).reset_index()
            file = {"test1": "table1.csv", "test2": "table2.csv"}.get(name, "table.csv")
            results.save_csv(wide, self._folder / file, float_format="%.6g")

        entries = _stable(self._entries)
        finest = [e for e in entries if e["n"] == entries[-1]["n"]]
        summary = {f"e{j}": max(e["error"] for e in finest if e["derivative"] == j) for j in (0, 1)}
        if notes := [f"n = {e['n']}: {e['warning']}" for e in entries if "warning" in e]:
            summary["warning"] = "; ".join(dict.fromkeys(notes))
        found = {"summary": summary, **self._settings, **self._choices, "entries": entries}
        results.save_json(found, self._folder / "convergence.json")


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


def _against_size(panel: Any, table: pd.DataFrame) -> None:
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
