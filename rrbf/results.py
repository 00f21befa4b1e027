"""Write a notebook's results, and read a benchmark's. A failed write leaves the old file whole."""

import json
import math
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._files import SOURCES
from ._files.writing import replacing, save_table, spreadsheet_safe

if TYPE_CHECKING:
    from pandas import DataFrame, Series


def save_json(results: dict[str, Any], path: str | PathLike, digits: int = 6) -> None:
    """Write `results` as JSON, with numbers rounded to `digits` digits and null for NaN.

    The entries under the key "summary" become columns of a sweep's summary.csv.
    """

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            item = item.tolist()
        if isinstance(item, dict):
            return {str(key): plain(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [plain(value) for value in item]
        if isinstance(item, float):
            return float(f"{item:.{digits}g}") if math.isfinite(item) else None
        return item

    with replacing(Path(path)) as partial:
        partial.write_bytes(json.dumps(plain(results), indent=1).encode() + b"\n")


def save_csv(table: "DataFrame", path: str | PathLike, float_format: str | None = None) -> None:
    """Write a table without its index, and with no text that a spreadsheet would run."""
    table = table.apply(_as_text)
    header = [spreadsheet_safe(str(name)) for name in table.columns]
    text = table.to_csv(index=False, header=header, float_format=float_format, lineterminator="\n")
    save_table(text, Path(path))


def _as_text(column: "Series") -> "Series":
    if column.dtype.kind != "O":
        return column
    safe = [spreadsheet_safe(cell) if isinstance(cell, str) else cell for cell in column]
    return type(column)(safe, column.index, object)


def load_benchmark(name: str) -> dict[str, Any]:
    """The recorded run of benchmarks/NAME.py, with its "hardware". It ships with the package."""
    recorded = {path.stem: path for path in (SOURCES / "benchmarks" / "results").glob("*.json")}
    if name not in recorded:
        raise ValueError(f"`name` must be one of {sorted(recorded)}; got {name!r}")
    return json.loads(recorded[name].read_bytes())
