"""Write a file without risking the old one, and keep text as text in it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The runner names a file here. It works in a scratch folder, and so must be told what to remove.
DISCARDED = "RRBF_DISCARDED"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, partial, str(partial)):  # as on a full disk
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def discard(*paths: Path) -> None:
    """Remove outputs that an earlier run made and this one does not, since they would mislead."""
    for path in paths:
        path.unlink(missing_ok=True)
        if listing := os.environ.get(DISCARDED):
            with open(listing, "a", encoding="utf-8") as file:
                print(path.name, file=file)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def save_table(text: str, path: Path) -> None:
    """Write a CSV file. Excel reads accents only after a byte-order mark, so they bring one."""
    with replacing(path) as partial:
        partial.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))
