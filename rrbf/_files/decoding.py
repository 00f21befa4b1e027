"""From a file as it was saved (compressed, a workbook, any encoding) to lines of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import charset_normalizer
from xopen import xopen

# Within these limits a file is read in under 4 GB. Short cells cost far more than their bytes.
MAX_BYTES = 200_000_000  # after decompression
MAX_LINES = 3_000_000
MAX_CELLS = 10_000_000

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx and .ods begin, and .xls
# Among all code pages, a guess from a few letters in a table of numbers is often wrong.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
COMMENT = r"\s*[#%]"


def read_lines(path: Path, encoding: str | None) -> dict[int, str]:
    """Return the rows that are not empty, by line number from 1."""
    data = _read_bytes(path)
    text = _first_sheet(data) if data.startswith(_WORKBOOKS) else _decode(data, encoding)
    del data
    text = text.replace("\ufeff", "").rstrip("\x1a")
    for end in ("\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(end, "\n")
    check_size(text.count("\n"), MAX_LINES, "lines")
    rows = enumerate(text.split("\n"), 1)
    return {
        number: line
        for number, line in (_join_quoted(rows) if '"' in text else rows)
        if line.strip(' \t\f\xa0,;|"')
    }


def check_size(size: int, limit: int, unit: str) -> None:
    """Refuse a table before it fills the memory."""
    if size > limit:
        raise ValueError(f"over the limit of {limit:,} {unit}; pass data this large as arrays")


def _read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise ValueError("this is a folder; give the path of a file in it")
    check_size(path.stat().st_size, MAX_BYTES, "bytes")
    stored = io.BytesIO(path.read_bytes())  # without a name, its content says how it is packed
    try:
        with xopen(stored, "rb", threads=0) as file:
            data = file.read(MAX_BYTES + 1)
    except Exception as error:  # each format has errors of its own
        raise ValueError(f"damaged or cut short ({error}); copy it again") from None
    check_size(len(data), MAX_BYTES, "bytes")
    return data


def _decode(data: bytes, encoding: str | None) -> str:
    if encoding is None:
        found = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1.0).best()
        text = "\0" if found is None else str(found)
    else:
        try:
            text = data.decode(encoding)
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(f"line {line} is not {encoding}; pass the right encoding=") from None
    if "\0" in text:
        raise ValueError(
            "this is not plain text in UTF-8, UTF-16 or Windows-1252; pass its encoding=, or save "
            "it as CSV"
        )
    return text


def _first_sheet(data: bytes) -> str:
    """A workbook's first sheet as text, with a line for each row and tabs between the cells."""
    # Imported here, so that text is still read on a system where it cannot be loaded.
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_WORKBOOKS[0]):
            parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
            check_size(sum(part.file_size for part in parts), MAX_BYTES, "bytes")
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
    except (CalamineError, zipfile.BadZipFile):
        raise ValueError(
            "this is a zip archive, or a damaged or locked workbook; unpack it, or save it as CSV"
        ) from None
    rows = sheet.to_python(skip_empty_area=False)
    return "\n".join("\t".join(map(_cell_text, row)) for row in rows)


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).replace('"', "'").split())


def _join_quoted(rows: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Rejoin cells with line breaks in them, without letting a stray quote swallow rows."""
    for number, line in rows:
        parts = [line]
        is_open = bool(line.count('"') % 2 and re.search(r'(^|[\s,;|])"([^"]|"")*$', line))
        while is_open and not re.match(COMMENT, line):
            _, more = next(rows, (0, None))
            inside = parts[-1].rpartition('"')[2], (more or "").partition('"')[0]
            if more is None or any(re.search(r"\d[\s,;|]+[-+.]*\d", text) for text in inside):
                raise ValueError(f"line {number}: {line[:60]!r} opens a quote; close or remove it")
            parts.append(more)
            is_open = more.count('"') % 2 == 0
        yield number, " ".join(parts)
