"""From cells of text to finite numbers: decimal marks, thousands and gaps."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rrbf._arguments.codes import are_codes
from rrbf._files.splitting import MISSING, NUMBER

MIN_SUMMED = 5  # rows above a total, in a table without labels
MOST_ROUNDING = 0.02  # of a column's range: the most by which a total's last digit may be off
_PLAIN = str.maketrans("−–dD’\xa0\u2009\u202f", "--ee'   ")


def convert(cells: pd.DataFrame, delimiter: str, decimal: str | None, skip: bool) -> pd.DataFrame:
    """Turn text into finite floats, or name the first cell that is not one.

    The result is indexed by line, as `cells` is. With `skip` it lacks the rows that have a gap.
    """
    text = cells.to_numpy()
    gaps = np.zeros(text.shape, dtype=bool)
    if skip:  # the rest of such a row is still read, as it may prove the decimal mark
        gaps = np.frompyfunc(lambda cell: bool(MISSING.fullmatch(cell)), 1, 1)(text).astype(bool)
        text = np.where(gaps, "0", text)
    # One string a column, a cell to a line, lets each search and replacement run at C speed.
    texts = ["\n".join(column).translate(_PLAIN) for column in text.T]
    mark = decimal or _find_decimal(texts, delimiter)
    numbers = np.column_stack([_parse(text, mark, grouped=bool(decimal)) for text in texts])
    bad = np.argwhere(~np.isfinite(numbers))
    if len(bad):
        i, j = bad[0]
        fault = _fault(cells.iat[i, j], mark, guessed=not decimal)
        raise ValueError(f"line {cells.index[i]}, column {cells.columns[j]!r}: {fault}")
    codes = np.transpose([are_codes(column) for column in np.where(gaps, np.nan, numbers).T])
    if codes.any() and not skip:
        i, j = np.argwhere(codes)[0]
        raise ValueError(
            f"line {cells.index[i]}, column {cells.columns[j]!r}: {cells.iat[i, j]} is a code for "
            'a missing value; fill it in, or pass missing="skip" to leave out the rows with a gap'
        )
    whole = ~(gaps | codes).any(axis=1)
    if not whole.any():
        worst = cells.columns[gaps.sum(axis=0).argmax()]
        raise ValueError(f"every row has a gap, most often in {worst!r}; choose other columns")
    return pd.DataFrame(numbers[whole], index=cells.index[whole], columns=cells.columns)


def _fault(cell: str, mark: str, guessed: bool) -> str:
    """What is wrong with a cell, and the remedy."""
    if guessed and NUMBER.fullmatch(cell) and set(cell) & set(".,") - {mark}:
        return (
            f"{cell!r} may have a decimal mark or a thousands separator; "
            "use one decimal mark throughout, and pass it as decimal='.' or decimal=','"
        )
    fault = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
    if MISSING.fullmatch(cell):
        return f'{fault}; fill it in, or pass missing="skip" to leave out the rows with a gap'
    return f"{fault}; correct it, put # before a line that is not data, or choose other columns"


def _find_decimal(texts: list[str], delimiter: str) -> str:
    """Return the decimal mark that some cell proves, as 0,5 does and 1,234 does not, or ""."""
    counts = {mark: sum(text.count(mark) for text in texts) for mark in ".,"}
    for mark in sorted(filter(counts.get, counts), key=counts.__getitem__, reverse=True):
        proof = rf"(?m)^(?![-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+$).*[{mark}][^.,\n]*$"
        if any(re.search(proof, text) for text in texts):
            return mark
    # Semicolons are the delimiter of the countries where 1.234 is a thousand and more.
    return "" if delimiter == ";" else "."


def _parse(text: str, mark: str, grouped: bool) -> NDArray[np.float64]:
    """Parse each line of `text`, with NaN where it fails; `grouped` admits 1,234 as 1234."""
    foreign = "_" + ".,".replace(mark, "")  # float() would take 1_0, and 1.5 among commas
    if not any(character in text for character in foreign):
        with suppress(ValueError):
            return np.array(text.replace(",", ".").split("\n"), dtype=np.float64)
    point = f"[{mark}]" if mark else "(?!)"
    groups = re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '{foreign[1:]}])\d{{3}}(\1\d{{3}})*({point}\d*)?")
    cells = text.split("\n")
    numbers = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        match = groups.fullmatch(cell)
        if match and (grouped or match[1] in " '" or match[2] or match[3]):
            cell = cell.replace(match[1], "")
        try:
            numbers[i] = float("" if set(cell) & set(foreign) else cell.replace(",", "."))
        except ValueError:
            break  # only the first fault is reported
    return numbers


def refuse_totals(table: pd.DataFrame, last_line: int, labelled: bool) -> None:
    """Refuse a last row that holds the sums or the means of the rows above it.

    A few numbers can add up by chance, and a grid's middle is its mean. So those count only in a
    table that has labels, as a row of totals has.
    """
    if table.index[-1] != last_line or len(table) <= (2 if labelled else MIN_SUMMED):
        return
    numbers = table.to_numpy()
    numbers = numbers[:, np.ptp(numbers[:-1], axis=0) > 0]
    above, last = numbers[:-1], numbers[-1]
    decimals = [len(np.format_float_positional(number).partition(".")[2]) for number in last]
    slack = np.minimum(0.5 * 10.0 ** -np.array(decimals), MOST_ROUNDING * np.ptp(above, axis=0))
    slack += len(above) * np.spacing(np.abs(last))
    is_sum = np.abs(last - above.sum(axis=0)) <= slack * np.sqrt(len(above))
    is_mean = np.abs(last - above.mean(axis=0)) <= slack
    # Centred numbers sum to nothing, which is an ordinary value among them.
    stands_out = is_sum & (last.clip(above.min(axis=0), above.max(axis=0)) != last)
    if len(last) > 1 and (is_sum | is_mean).all() and (stands_out.any() or labelled):
        raise ValueError(
            f"line {last_line} holds the totals or the means of the rows above it, and is no "
            "point; put # before it"
        )
