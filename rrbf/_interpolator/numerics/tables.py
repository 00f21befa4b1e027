"""A *table* is a named tuple of arrays, or of other tables, with a row for each patch.

Rows of unequal length are padded at the end: lists of nodes with -1, and numbers with 0.
"""

from typing import Any, TypeVar, cast

import numpy as np

Table = TypeVar("Table", bound=Any)


def record(fields: list) -> np.dtype:
    """A type of row whose fields are attributes in Python too, as they are in compiled code."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


def take(table: Table, chosen: np.ndarray | slice) -> Table:
    """The `chosen` rows of a table."""
    if isinstance(table, np.ndarray):
        return cast(Table, table[chosen])
    return table._make(take(column, chosen) for column in table)


def join(*tables: Table) -> Table:
    """The rows of several tables, one after another."""
    if isinstance(tables[0], np.ndarray):
        return cast(Table, np.concatenate(_equally_wide(*tables), dtype=tables[0].dtype))
    return tables[0]._make(map(join, *tables))


def put(table: Table, chosen: np.ndarray, new: Table) -> Table:
    """The table with `new` in place of the `chosen` rows.

    Do not use `table` afterwards: its arrays are changed in place. Views are copied first.
    """
    if isinstance(table, np.ndarray):
        column, rows = _equally_wide(table, new)
        column = np.require(column, requirements="O")
        column[chosen] = rows
        return column
    return table._make(put(old, chosen, rows) for old, rows in zip(table, new, strict=True))


def padded(members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A row for each list of nodes, from all the lists one after another."""
    rows = np.full((len(sizes), sizes.max(initial=0)), -1, np.int32)
    rows[np.arange(rows.shape[1]) < sizes[:, None]] = members
    return rows


def packed(rows: np.ndarray, kept: np.ndarray | bool = True) -> np.ndarray:
    """The lists of the nodes that are `kept`, without gaps."""
    kept = kept & (rows >= 0)
    return padded(rows[kept], np.count_nonzero(kept, axis=1))


def _equally_wide(*given: np.ndarray) -> list[Any]:
    columns = list(given)
    width = max(column.shape[-1] for column in given)
    for k, column in enumerate(columns):
        if column.ndim > 1 and column.shape[-1] < width:
            padding = -1 if column.dtype.kind == "i" else 0
            columns[k] = np.full((*column.shape[:-1], width), padding, column.dtype)
            columns[k][..., : column.shape[-1]] = column
    return columns
