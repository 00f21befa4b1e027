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
