"""Before a run, make sure that its output folder can be written, and by this command alone."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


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
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = _lock(path)
    except OSError as error:
        raise ValueError(
            f"{folder} cannot be written to ({error.strerror}): give another --output"
        ) from None
    if handle is None:
        raise ValueError(
            f"another rrbf command is writing the same results to {folder}: wait for it to end, "
            "or give another --output"
        )
    try:
        if any(_is_held(other) for other in folder.glob(".rrbf-*.lock") if other != path):
            print(
                f"rrbf: another command is writing to {folder} too; where both write a file of "
                "one name, the later one stays",
                file=sys.stderr,
            )
        yield
    finally:
        _unlock(path, handle)


def _is_held(path: Path) -> bool:
    with suppress(OSError):
        if (handle := _lock(path)) is None:
            return True
        _unlock(path, handle)  # a killed command left it
    return False


def _lock(path: Path) -> int | None:
    """An open file that holds the lock; None if another does."""
    if sys.platform == "win32":
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None
    import fcntl

    while True:
        handle = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(handle)
            return None
        except OSError:  # some network file systems have no locks
            return handle
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(handle), path.stat()):
                return handle
        os.close(handle)  # its last holder has just removed this file


def _unlock(path: Path, handle: int) -> None:
    with suppress(OSError):
        path.unlink()
    os.close(handle)
