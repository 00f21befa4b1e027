"""From lines of text to cells: the delimiter, where the table begins, and its header."""

import csv
import io
import re
from collections import Counter
from itertools import islice, takewhile
from typing import NamedTuple

import pandas as pd

from rrbf._files import decoding
from rrbf._files.decoding import COMMENT

_DIGITS = r"[-+−–]?(?:\d{1,3}(?:[.,'’\s]\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d+|\.)?|[.,]\d+)"
NUMBER = re.compile(rf"{_DIGITS}(?:[eEdD][-+−]?\d+)?")
MISSING = re.compile(
    r"(?i)|[-+]?(nan|inf|infinity)|n/?a|null|none|missing|[-–—?.]|\*+|#[^\s\d]\S*|err:\d+"
)
_UNIT = re.compile(
    r"(?i)|[-=_+:]+|[1%]|°\w?|[kcmnµμh]?(m|s|g|pa)|ft|in|h|min|[kcf]|ppm|mgal|nt"
    r"|(deg|met[er]|sec|rad|unit)\w*"
)
_SETTING = re.compile(r"\w[\w ]*=")  # as in TITLE="Run 1", which names no column
# A spreadsheet's error cell, in any language: #N/A, #DIV/0! or #NV
_ERROR_CELL = re.compile(r'\s*"?(#[^\s\d,;|"]+0?!?)(?=(?<=[!?])|(?<=N/A)|"?[,;|\t].*\d)')
_HEAD = 1000  # lines in which the table must begin


class Table(NamedTuple):
    cells: pd.DataFrame  # of text, indexed by line
    delimiter: str
    named: bool  # whether it has a header
    title: list[str]  # the lines above it, but for comments


def split_table(lines: dict[int, str], delimiter: str | None, decimal: str | None) -> Table:
    """The table is the run of like rows at the end of the file, and all above it is a title."""
    first_line = next(iter(lines), 0)
    if declared := re.match(r'(?i)"?sep=(.)', lines.get(first_line, "")):  # written for Excel
        delimiter = delimiter or declared[1]
        del lines[first_line]
    kept = _without_comments(lines)
    delimiter = delimiter or _find_delimiter(list(islice(kept.values(), _HEAD)), decimal)
    head = {n: _split(line, delimiter) for n, line in islice(kept.items(), _HEAD)}
    start, names, width = _find_header(head, lines, delimiter)
    decoding.check_size(len(kept) * width, decoding.MAX_CELLS, "cells")
    title = [kept.pop(n) for n in head if n < start]
    cells = _read_cells(kept, delimiter, width).set_axis(names or [""] * width, axis=1)
    return Table(cells, delimiter, bool(names), title)


def _without_comments(lines: dict[int, str]) -> dict[int, str]:
    """An error cell begins a row, and not a comment. So does #12 in a column of labels."""
    begins = re.compile(COMMENT).match
    plain = list(islice((line for line in lines.values() if not begins(line)), _HEAD))
    has_labels = not re.match(r'[\s"]*[-+−.]*\d', plain[-1] if plain else "")

    def is_row(line: str) -> bool:
        error = _ERROR_CELL.match(line)
        if error and error[1].isupper():
            return True
        return has_labels and bool(re.match(r"\s*#(\d+|[\da-fA-F]{6})\b", line))

    return {n: line for n, line in lines.items() if not begins(line) or is_row(line)}


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if len(line) > 100_000:
        raise ValueError(f"the line that begins {line[:40]!r} is too long; put one point on a line")
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _used(cells: list[str]) -> int:
    """Count cells up to the last that is not empty, so that trailing delimiters add none."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Let each of the last lines vote for the delimiter that puts most of its digits in numbers."""
    votes: Counter[str] = Counter()
    for line in reversed(lines[-20:]):
        scores = {}
        # Commas and spaces also occur inside numbers and labels, so they count for less.
        for delimiter, weight in {";": 2, "\t": 2, "|": 2, ",": 1, " ": 1}.items():
            cells = _split(line, delimiter)
            digits = sum(map(str.isdigit, "".join(filter(NUMBER.fullmatch, cells))))
            scores[delimiter] = weight * digits * (len(cells) > 1)
        if any(scores.values()) and not (decimal == "," and NUMBER.fullmatch(line.strip())):
            votes[max(scores, key=scores.__getitem__)] += 1
    return max(votes, key=votes.__getitem__, default="\t")


def _find_header(
    head: dict[int, list[str]], lines: dict[int, str], delimiter: str
) -> tuple[int, list[str], int]:
    """Return the line at which the data start, the column names if any, and the width."""
    rows = [cells for cells in head.values() if any(map(NUMBER.fullmatch, cells))][-20:]
    if not rows:
        raise ValueError("found no rows of numbers; check the file, or pass its delimiter=")
    length = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [cells for cells in rows if len(cells) == length]
    width = max(map(_used, rows))
    numeric = [j for j in range(width) if any(NUMBER.fullmatch(cells[j]) for cells in rows)]

    def picked(cells: list[str]) -> list[str]:
        return [cells[j] for j in numeric if j < len(cells)]

    def is_row(cells: list[str]) -> bool:
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in picked(cells))
        return cells in rows[-1:] or (2 * numbers > len(numeric) and len(cells) <= length + 1)

    def is_header(cells: list[str]) -> bool:
        words = [cell for cell in picked(cells) if not MISSING.fullmatch(cell)]
        named = any(not re.match(r"[-+−.]*\d", word) for word in words)
        numbered = any(map(NUMBER.fullmatch, picked(cells)))
        setting = _SETTING.match(cells[0]) or cells[1:2] == ["="]
        return named and not numbered and not setting

    start = next(n for n, cells in head.items() if is_row(cells))
    following = [cells for n, cells in head.items() if n > start]
    positions = [str(j) for j in range(width)]
    if following and head[start] == ["", *positions[:-1]]:  # pandas, for unnamed columns
        return start + 1, head[start], width
    if following and width > 2 and head[start] == positions and all("." in c for c in following[0]):
        raise ValueError(f"line {start}: {lines[start]!r} may be a header; put # before it if it "
                         "is, or write its 0 as 0.0")  # fmt: skip

    above = [n for n in head if n < start]
    if delimiter == " ":
        spaced = [n for n in above if len(head[n]) > width]
        head = head | {n: _with_units(" ".join(head[n])) for n in spaced}
    texts = [n for n in above if is_header(head[n])]
    full = [
        n for n in texts if _used(head[n]) >= width and (delimiter != " " or len(head[n]) == width)
    ]
    while len(full) > 1 and _are_units(head[full[-1]]):
        full.pop()
    if len(full) > 1 and delimiter != " " and width > 1:
        raise ValueError(f"line {full[-2]} and line {full[-1]} ({lines[full[-1]][:60]!r}) could "
                         "each be the header; put # before the one that is not")  # fmt: skip
    if full:
        names = head[full[-1]][: _used(head[full[-1]])]
        below = (n for n in above if n > full[-1] and not _are_units(head[n]))
        return next(below, start), names, len(names)

    if above and above[-1] in texts:
        names = head[above[-1]][: _used(head[above[-1]])]
        counts = [cells[0] for cells in (head[start], *following[:1])] == ["1", "2"]
        labelled = lines[start].startswith('"') or (counts and delimiter != " " and width > 2)
        if len(names) == width - 1 and labelled:  # R leaves the row names out of its header
            return start, ["", *names], width
        if (len(names) > 1 and delimiter != " ") or (len(names) == width - 1 > 1 and counts):
            return start, names, len(names)  # the rows do not fit this header, and will say so

    # With no header to end the title, the lines just above that may be damaged rows are rows.
    start = min(takewhile(lambda n: _may_be_row(head[n], width), reversed(above)), default=start)
    comments = [lines[n] for n in range(max(above, default=0) + 1, start) if n in lines]
    return start, _names_in_comments(comments, delimiter, width), width


def _names_in_comments(comments: list[str], delimiter: str, width: int) -> list[str]:
    """Find a header in the last two comments, where numpy.savetxt and others write it."""
    found = []
    for comment in comments[:-3:-1]:
        text = comment.lstrip(" \t#%")
        aligned = re.split(r"\s{2,}", text.strip())
        for names in _split(text, delimiter), _split(text, " "), _with_units(text), aligned:
            if _used(names) == width and not names[0].endswith(":"):  # as in "Unit: m"
                found.append(names[:width])
    return min(found, key=_are_units, default=[])


def _with_units(text: str) -> list[str]:
    """Split at blanks. In "x (m)  y (m)" each unit belongs to the name before it."""
    return re.findall(r"\S+(?: [(\[].*?[)\]])?", text)


def _are_units(cells: list[str]) -> bool:
    """Recognise a row of units, or of dashes, such as may follow a header."""
    if all(MISSING.fullmatch(cell) for cell in cells) or any(map(NUMBER.fullmatch, cells)):
        return False
    bare = [cell for cell in cells if not re.fullmatch(r"[(\[].*[)\]]", cell)]
    return all(_UNIT.fullmatch(part) for cell in bare for part in re.split(r"/|\^?-?\d$", cell))


def _may_be_row(cells: list[str], width: int) -> bool:
    words = re.findall(r"[^\s,;|]+", " ".join(cells))
    numbers = sum(bool(re.match(r"[-+−.]*\d", w) or MISSING.fullmatch(w)) for w in words)
    return 2 * numbers > len(words) or (_used(cells) == width and any(map(NUMBER.fullmatch, cells)))


def _read_cells(rows: dict[int, str], delimiter: str, width: int) -> pd.DataFrame:
    """Split the rows with pandas, and refuse any that has too few or too many cells."""
    # The first line fixes the width: pandas would take a longer first row to hold an index.
    text = "\n".join(
        [delimiter.join("_" * width), *(r.rstrip(delimiter + " ") for r in rows.values())]
    )
    try:
        table = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            converters=dict.fromkeys(range(width), str.strip),  # far faster than dtype=str
            na_filter=False,
            skipinitialspace=True,
        )[1:].set_axis(list(rows))
        suspects = list(table.index[table[width - 1] == ""])  # pandas pads short rows
    except ValueError:
        table, suspects = None, list(rows)
    for number in suspects:
        cells = _split(rows[number], delimiter)
        if not _used(cells) <= width <= len(cells):
            raise ValueError(
                f"line {number}: {rows[number][:60]!r} has {len(cells)} cells, not {width}; "
                "correct it, put # before a line that is not data, or pass the right delimiter="
            )
    if table is None:
        raise ValueError("the rows cannot be split; check their quotes, or pass the delimiter=")
    return table
