"""Write a file without risking the old one, and keep text as text in it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The runner names a file here. It works in a scratch folder, and so must be told what to remove.
DISCARDED = "RRBF_DISCARDED"


@contextmanager
def replacing(path: Path, quiet: bool = False) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only if the block succeeds.

    Windows cannot replace a file that another program has open. The new one then gets another
    name beside it, and a message says so unless it is `quiet`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield partial
        kept = _put_in_place(partial, path)
    except OSError as error:
        if error.errno and error.filename in (None, partial, str(partial)):  # as on a full disk
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)
    if kept != path and not quiet:
        _say(f"{path} is open in another program, so it is the old one; the new one is {kept.name}")


def _put_in_place(partial: Path, path: Path) -> Path:
    """Give `partial` the first name that can be replaced, and remove the outdated spare ones."""
    names = [path, *(path.with_name(f"{path.stem}.rrbf-new-{k}{path.suffix}") for k in (1, 2, 3))]
    for name in names:
        try:
            partial.replace(name)
        except PermissionError:
            if name == names[-1] or not name.is_file():
                raise
            continue
        break
    for outdated in names[names.index(name) + 1 :]:
        if os.path.isfile(outdated):
            remove(outdated)
    return name


def remove(path: Path) -> None:
    """Delete an outdated file. If another program has it open, say that it is outdated."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        _say(f"{path} is out of date, but it is open in another program and cannot be removed")


def _say(message: str) -> None:
    print(f"rrbf: {message}", file=sys.stderr)


def discard(*paths: Path) -> None:
    """Remove outputs that an earlier run made and this one does not, since they would mislead."""
    for path in paths:
        remove(path)
        if listing := os.environ.get(DISCARDED):
            with open(listing, "a", encoding="utf-8") as file:
                print(path.name, file=file)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def save_table(text: str, path: Path, quiet: bool = False) -> None:
    """Write a CSV file. Excel reads accents only after a byte-order mark, so they bring one."""
    with replacing(path, quiet) as partial:
        partial.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))
