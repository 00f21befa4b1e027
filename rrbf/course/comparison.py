"""The tables, the figure and the files of `11_compare`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import Image, display

from .. import paper, results
from ..paper._article import FAILED, POLE, error_cells, marks
from ._shell import as_text, show_table


def show(table: pd.DataFrame) -> None:
    """For each problem, the medians, ranges and orders. Then what failed, and why."""
    header = ["n", "f: median", "range", "order", "∂f/∂x: median", "range", "order", "runs"]
    for problem, rows in paper.summarize(table).groupby("problem", sort=False):
        names = rows["method"].map(as_text).mask(rows.duplicated("method"), "")
        cells = [
            [row.n, *_errors(row, 0), *_errors(row, 1), marks(row)] for row in rows.itertuples()
        ]
        body = [[name, *row] for name, row in zip(names, cells, strict=True)]
        show_table([as_text(str(problem)), *header], body)
    print(f"{POLE} counts the runs with a spurious pole, and {FAILED} those that failed.")
    for run in table[table["failed"]].drop_duplicates(["method", "message"]).itertuples():
        print(f"{run.method} failed on {run.problem} with n = {run.n}: {run.message}")


def _errors(row: Any, k: int) -> list[str]:
    return error_cells(row, k, "{:.1e}".format, "{:.0e}".format)


def picture(output_dir: str) -> None:
    """Show the figure that `rrbf.paper.save_comparison` wrote."""
    display(Image(Path(str(output_dir), "compare.png").read_bytes(), width=780))


def record(table: pd.DataFrame, output_dir: str) -> None:
    """Write compare.json, with what a sweep collects: a typical error for each method."""
    medians = paper.summarize(table[table["n"] == table["n"].max()])
    with np.errstate(all="ignore"):
        summary: dict[str, Any] = {
            f"e1 {method}": np.exp(np.log(rows["e1"].to_numpy()).mean())
            for method, rows in medians.groupby("method", sort=False)
        }
    if table["failed"].any() or table["pole"].any():
        failed, poles = table["failed"].sum(), table["pole"].sum()
        summary["warning"] = f"{failed} runs failed, and {poles} had a spurious pole"
    results.save_json({"summary": summary}, Path(str(output_dir), "compare.json"))
