"""Before a run, make sure that its output folder can be written, and by this command alone."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


def check_writable(folder: Path) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise ValueError(f"{existing} is not a folder: give another --output")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ValueError(f"{existing} cannot be written to: give another --output")


@contextmanager
def claimed(folder: Path, results: str) -> Iterator[None]:
    """Hold `folder` for writing the named `results`. The system lets go if the process dies."""
    check_writable(folder)
    path = folder / f".rrbf-{results}.lock"
    lock = FileLock(path, blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"another rrbf command is writing the same results to {folder}, and holds {path.name} "
            "there: wait for it to end, or give another --output"
        ) from None
    except OSError as error:
        raise ValueError(
            f"{folder} cannot be written to ({error.strerror}): give another --output"
        ) from None
    try:
        if any(_is_held(other) for other in folder.glob(".rrbf-*.lock") if other != path):
            print(
                f"rrbf: another command is writing to {folder} too; where both write a file of "
                "one name, the later one stays",
                file=sys.stderr,
            )
        yield
    finally:
        lock.release()
        with suppress(OSError):
            path.unlink()


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, blocking=False):
            return False
    except OSError:  # which a Timeout is too
        return True
