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
from .._formulas.parser import short
from ..paper._description import method_in_words, title
from ..paper._square import as_sizes
from ..paper._tables import QUANTITIES, formatted, with_orders
from . import rounded
from ._shell import as_text, picture, show_table
from .replication import _OF_IN_TEX, _stable, explain_undefined

__all__ = ["Convergence", "as_sizes"]

_VERDICTS = ["error", "published", "verdict", "order", "published_order", "order_verdict"]


class Convergence:
    """Shows and stores runs that differ in function and size.

    ``order(n, error, finer n, error)`` gives an observed order.
    """

    def __init__(self, runs: Iterable[paper.Experiment], order: Callable, output_dir: str) -> None:
        self._runs, self._folder = list(runs), Path(str(output_dir))
        self._entries = with_orders(self._runs, order)
        self._by_name: dict[str, list[dict]] = {}
        for entry in self._entries:
            self._by_name.setdefault(entry["problem"], []).append(entry)

    def _label(self) -> str:
        """What was run: one line, or one for each run if they differ in more than their size."""
        settings = [run.settings for run in self._runs]
        lines = [f"{each['nodes']} nodes, {method_in_words(each)}" for each in settings]
        if len(set(lines)) == 1:
            names = dict.fromkeys(short(title(each["problem"])) for each in settings)
            return f"{' and '.join(names)}: {lines[0]}"
        places = [f"{title(each['problem'])}, n = {each['n']}" for each in settings]
        return "\n".join(f"{place}: {line}" for place, line in zip(places, lines, strict=True))

    def table(self, columns: Sequence[str] = _VERDICTS) -> None:
        """Print the settings, and show these fields of the entries."""
        print(self._label())
        cells, rows, above = formatted(self._entries, columns), [], None
        for k, entry in enumerate(self._entries):
            name = as_text(short(title(entry["problem"])))
            column = f"{name}, {QUANTITIES[entry['derivative']]}"
            first = column if column != above else ""
            rows.append([first, entry["N"], *(texts[k] for texts in cells.values())])
            above = column
        show_table(["of", "N", *cells], rows)
        explain_undefined(self._runs)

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
            panel.set_title(short(title(name), 45), parse_math=False)
        rrbf.plots._heading(figure, self._label())
        panels[0].set_ylabel("relative error")
        legend = panels[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False)
        return figure

    def save(self) -> None:
        """Write a CSV table for each of the paper's tests or one for all others, and the JSON."""
        entries = _stable(self._entries)
        headings = {"error": "e", "published": "published_e", "l2": "l2_e", "max": "max_e"}
        fields, keys = [*_VERDICTS, "l2", "l2_order", "max"], ["problem", "n", "N"]
        wide = pd.DataFrame(entries).pivot(index=keys, columns="derivative", values=fields)
        wide.columns = [f"{headings.get(field, field)}{j}" for field, j in wide.columns]
        settings = pd.DataFrame([run.settings for run in self._runs]).set_index(keys)
        table = wide.infer_objects().join(settings).reset_index()
        table["problem"] = table.pop("problem")  # as the last column
        files = table.problem.map({"test1": "table1.csv", "test2": "table2.csv"})
        for file, rows in table.groupby(files.fillna("table.csv")):
            results.save_csv(rows, self._folder / str(file), float_format="%.6g")

        finest = [e for e in entries if e["n"] == entries[-1]["n"]]
        summary = {f"e{j}": max(e["error"] for e in finest if e["derivative"] == j) for j in (0, 1)}
        if notes := [f"n = {e['n']}: {e['warning']}" for e in entries if "warning" in e]:
            summary["warning"] = "; ".join(dict.fromkeys(notes))
        shared = {  # null where the runs differ
            key: value if settings[key].nunique(dropna=False) == 1 else None
            for key, value in self._runs[0].settings.items()
            if key not in (*keys, "patches")
        }
        found = {"summary": summary, **shared, "entries": entries}
        results.save_json(found, self._folder / "convergence.json")


def _place(e: dict) -> str:
    return f"Table {e['problem'][-1]}, {QUANTITIES[e['derivative']]}, N = {e['N']}"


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
