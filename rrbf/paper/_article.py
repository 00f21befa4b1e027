"""A comparison as an article needs it: a CSV file, a LaTeX table and a figure."""

import math
import unicodedata
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files.writing import replacing
from ..results import save_csv
from ._compare import summarize

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

POLE, FAILED = "†", "‡"
_OF = "$f$", r"$\partial f/\partial x$"
_NORMS = {"spectral": "spectral", "l2": r"$\ell_2$", "max": "maximum"}
_NODES = {"halton": "Halton", "random": "random", "grid": "grid"}


def save_comparison(table: "DataFrame", stem: str | PathLike = "compare") -> None:
    """Write a table from `compare` to ``stem.csv``, ``stem.tex``, ``stem.pdf`` and ``stem.png``.

    The CSV file has every run. The LaTeX table has the medians, ranges and orders, and needs the
    packages booktabs and longtable. The figure shows the medians and the ranges against n.
    """
    import matplotlib.pyplot as plt

    from .. import plots

    text = latex(table)
    with plt.style.context(["default", {"font.size": 8, "pdf.fonttype": 42, "savefig.dpi": 200}]):
        plots.save(_figure(table), stem)
    save_csv(table, f"{stem}.csv", "%.6g")
    with replacing(Path(f"{stem}.tex")) as partial:
        partial.write_bytes(text.encode())


def marks(row: Any) -> str:
    """How many of the runs behind a row of `summarize` had a spurious pole, or failed."""
    counts = {POLE: row.poles, FAILED: row.failed}
    return " ".join(f"{count}{mark}" for mark, count in counts.items() if count)


# The table


def latex(table: "DataFrame") -> str:
    """A longtable, which may run over several pages."""
    head = [
        r"\toprule",
        rf" & & \multicolumn{{3}}{{c}}{{error of {_OF[0]}}}"
        rf" & \multicolumn{{3}}{{c}}{{error of {_OF[1]}}} & \\",
        r"\cmidrule(lr){3-5} \cmidrule(lr){6-8}",
        r"method & $n$ & median & range & order & median & range & order & \\",
    ]
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}",
        r"\begin{longtable}{p{0.17\linewidth}rrrrrrrl}",
        rf"\caption{{{_caption(table)}}} \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\midrule\endhead",
    ]
    for problem, rows in summarize(table).groupby("problem", sort=False):
        lines += [r"\midrule", rf"\multicolumn{{9}}{{l}}{{\textbf{{{_escaped(problem)}}}}} \\*"]
        for repeated, row in zip(rows.duplicated("method"), rows.itertuples(), strict=True):
            name = "" if repeated else rf"\raggedright{{}}{_escaped(row.method)}"
            cells = [name, str(row.n), *_errors(row, 0), *_errors(row, 1), _escaped(marks(row))]
            lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", r"\endgroup", ""])


def _caption(table: "DataFrame") -> str:
    norms = " and ".join(_NORMS[norm] for norm in table["norm"].unique())
    kinds = " and ".join(_NODES[kind] for kind in table["nodes"].unique())
    sets = table["seed"].nunique()
    over = f"over {sets} sets of" if sets > 1 else "on"
    caption = (
        f"Relative errors in the {norms} norm, {over} {kinds} nodes with $(n+1)^2$ to the unit "
        "square. Each order is that of the median since the size before."
    )
    if table["pole"].any():
        caption += f" {POLE} counts the runs with a spurious pole, which are included."
    if table["failed"].any():
        caption += f" {FAILED} counts the runs that failed, which are left out."
    return caption.replace(POLE, r"\dag{}").replace(FAILED, r"\ddag{}")


def error_cells(row: Any, k: int, median_as: Callable, range_as: Callable) -> list[str]:
    """The median, the range and the order for the derivative of order k, as text."""
    median, least, most = (getattr(row, f"e{k}{end}") for end in ("", "_least", "_most"))
    order = getattr(row, f"order{k}")
    if math.isnan(median):
        return ["none", "", ""]
    spread = f"{range_as(least)} to {range_as(most)}" if row.runs - row.failed > 1 else ""
    return [median_as(median), spread, f"{order:z.1f}" if math.isfinite(order) else ""]


def _errors(row: Any, k: int) -> list[str]:
    median, spread, order = error_cells(row, k, _number, _number)
    return [median, spread, f"${order}$" if order else ""]


def _number(error: float) -> str:
    if not 0 < error < math.inf:
        return r"$\infty$" if error else "0"
    mantissa, power = f"{error:.1e}".split("e")
    return rf"${mantissa}\mathrm{{e}}{{{int(power):+}}}$"


_SPECIAL = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "-": "-{}",  # two would make a dash
    POLE: r"\dag{}",
    FAILED: r"\ddag{}",
    "−": "$-$",
    "∂": r"$\partial$",
    "ℓ": r"$\ell$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK = dict(
    zip(
        "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΠΣΦΨΩ",
        """alpha beta gamma delta varepsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau
        varphi chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega""".split(),  # noqa: SIM905
        strict=True,
    )
)


def _escaped(text: Any) -> str:
    """Text that LaTeX prints as it is, also with Greek letters and powers."""
    return "".join(map(_character, " ".join(str(text).split())))


def _character(sign: str) -> str:
    if sign in _GREEK:
        return rf"$\{_GREEK[sign]}$"
    kind, plain = unicodedata.decomposition(sign), unicodedata.normalize("NFKC", sign)
    if kind.startswith(("<super>", "<sub>")):
        command = "textsuperscript" if kind.startswith("<super>") else "textsubscript"
        return rf"\{command}{{{_escaped(plain)}}}"
    return _SPECIAL.get(sign, sign)


# The figure

_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_MARKERS, _LINES = "os^Dv<>P", ("-", "--", "-.", ":")  # so that it can be read without colour
_ACROSS = 3  # problems side by side


def _figure(table: "DataFrame") -> "Figure":
    """For each problem, a panel for f above one for ∂f/∂x, as wide as a journal's page."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    summary = summarize(table)
    problems, methods = summary["problem"].unique(), summary["method"].unique()
    across = min(len(problems), _ACROSS)
    down = 2 * math.ceil(len(problems) / across)
    figure = Figure((min(6.5, 1.6 + 2.2 * across), 0.6 + 1.9 * down), layout="constrained")
    looks: dict[str, dict[str, Any]] = {
        name: {"color": _COLOURS[i % 7], "marker": _MARKERS[i % 8], "ls": _LINES[i % 4], "ms": 3.5}
        for i, name in enumerate(methods)
    }
    for index, problem in enumerate(problems):
        block, column = divmod(index, across)
        for k in 0, 1:
            panel = figure.add_subplot(down, across, (2 * block + k) * across + column + 1)
            runs = table[table["problem"] == problem]
            _panel(panel, summary[summary["problem"] == problem], runs, k, looks)
            panel.set_ylabel(f"relative error of {_OF[k]}" if column == 0 else "")
            panel.set_xlabel("$n$" if k else "")
            panel.set_title("" if k else problem, parse_math=False, wrap=True)

    handles, labels = [Line2D([], [], lw=1, **look) for look in looks.values()], list(methods)
    if table["pole"].any():
        handles.append(Line2D([], [], color="0.2", marker="x", ls="", ms=4))
        labels.append("a run with a spurious pole")
    fitting = max(1, int(figure.get_figwidth() * 15 / (8 + max(map(len, labels)))))
    blank = [" "] * len(labels)  # Matplotlib would drop a label that begins with an underscore
    legend = figure.legend(handles, blank, loc="outside lower center", ncols=fitting, frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return figure


def _panel(panel: Any, summary: "DataFrame", runs: "DataFrame", k: int, looks: dict) -> None:
    error, sizes = f"e{k}", np.unique(summary["n"])
    for index, (method, look) in enumerate(looks.items()):
        shift = 1.012 ** (index - (len(looks) - 1) / 2)  # or the ranges would hide each other
        rows = summary[summary["method"] == method]
        panel.plot(shift * rows["n"], rows[error], lw=1, **look)
        ends = rows[f"{error}_least"], rows[f"{error}_most"]
        panel.vlines(shift * rows["n"], *ends, color=look["color"], lw=0.7)
        marked = runs[(runs["method"] == method) & runs["pole"]]
        panel.plot(shift * marked["n"], marked[error], "x", color=look["color"], ms=4)
    if (summary[error] > 0).any():
        panel.set_yscale("log")
    panel.set(xscale="log", xlim=(sizes[0] / 1.12, sizes[-1] * 1.12))
    panel.set_xticks(sizes, map(str, sizes))
    panel.set_xticks([], minor=True)
    panel.grid(alpha=0.25, lw=0.5)
