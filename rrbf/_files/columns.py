"""Which columns of a table hold numbers, and which the caller means by a name or a position."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rrbf._files.splitting import MISSING, NUMBER

Column = str | int

MIN_COUNT = 5  # rows: fewer may rise by one by chance
# Meant as a number, though it may carry a unit, a currency sign or a second number.
_QUANTITY = re.compile(rf"[<>~≈$€£('=\"\s]*{NUMBER.pattern}(\D{{0,8}}|[\s°±][\W\d]+[NSEW]?)")
_ROW_LABELS = re.compile(r"(?i)|unnamed: 0|index|id|fid|objectid")
_GROUPED = re.compile(r"[1-9]\d{0,2}([,'’\s]\d{3})+([.,]0*)?")


def numeric(cells: pd.DataFrame, named: bool) -> list[int]:
    """The positions of the columns of numbers, less a first column of row labels."""
    found = [j for j in range(cells.shape[1]) if _is_numeric(cells.iloc[:, j])]
    first = cells.iloc[:, 0]
    if named and found[:1] == [0] and _ROW_LABELS.fullmatch(str(first.name)) and is_whole(first):
        del found[0]
    return found


def _is_numeric(column: pd.Series) -> bool:
    """Say whether a column is meant to hold numbers, however many are mistyped or missing."""
    filled = column[column != ""]
    if is_remark(str(column.name)):
        return False
    if filled.empty:
        return False
    sample = filled.iloc[:: 1 + len(filled) // 1000]
    given = [cell for cell in sample if not MISSING.fullmatch(cell)]
    return 3 * sum(bool(_QUANTITY.fullmatch(cell)) for cell in given) >= len(given)


def is_remark(heading: str) -> bool:
    return bool(re.fullmatch(r"(?i)(note|comment|remark)s?", heading))


def is_whole(column: pd.Series) -> bool:
    """Whether a column could hold identifiers: 17, 17.0, 1.7e+01, 1,017 or 17b, and gaps."""

    def whole(cell: str) -> bool:
        if MISSING.fullmatch(cell) or _GROUPED.fullmatch(cell):
            return True
        try:
            return float(cell.replace(",", ".")).is_integer() and not cell.startswith("-")
        except ValueError:
            return not re.search(r"[.,]\d", cell)

    return all(cell.isdigit() or whole(cell) for cell in column.to_numpy())


def counts_rows(column: pd.Series) -> bool:
    """Whether a column holds whole numbers that rise by one from row to row."""
    numbers = leading_numbers(column)
    return len(numbers) >= MIN_COUNT and (np.diff(numbers) == 1).all() and numbers[0] % 1 == 0


def leading_numbers(column: pd.Series) -> np.ndarray:
    """The plain numbers among a column's first cells, which is enough to tell its kind."""
    text = column.iloc[:1000].str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").dropna().to_numpy(float)


def listed(cells: pd.DataFrame, positions: Sequence[int] | None = None) -> str:
    positions = range(cells.shape[1]) if positions is None else positions
    return "[" + ", ".join(f"{j}: {cells.columns[j]!r}" for j in positions[:30]) + "]"


def find(cells: pd.DataFrame, wanted: Column | Sequence[Column], argument: str) -> list[int]:
    """Turn names and positions into positions; an exact name wins over one in another case."""
    names, positions = list(enumerate(cells.columns)), []
    for key in [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else wanted:
        if isinstance(key, str):
            found = [j for j, name in names if name == key.strip()]
            found = found or [j for j, name in names if name.casefold() == key.strip().casefold()]
        else:
            found = [j for j, _ in names if key in (j, j - len(names))]
        if len(found) != 1:
            raise ValueError(
                f"{argument}: {key!r} matches {len(found) or 'no'} columns; "
                f"give a position or a name from {listed(cells)}"
            )
        positions += found
    return positions
