"""Keep BLAS to one thread: its own would slow small systems and vary their rounding."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the libraries are listed)
from threadpoolctl import ThreadpoolController


@cache
def _libraries(per_thread: bool = False) -> ThreadpoolController:
    """Those whose limit is for the whole process, or those whose limit is for one thread."""
    found = ThreadpoolController().select(user_api="blas")
    paths = [info["filepath"] for info in found.info() if _is_per_thread(info) == per_thread]
    return found.select(filepath=paths)


def _is_per_thread(info: dict[str, Any]) -> bool:
    kind = info["internal_api"], info.get("threading_layer")
    return kind[0] == "mkl" or kind == ("openblas", "openmp")


class _Limit:
    """A process-wide limit: the first user sets it, and the last one lifts it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()  # held while counting, never during the work
        self.users = 0
        self.limiter: Any = None


_limit = _Limit()


def limit_thread() -> list[tuple[Any, int]]:
    """Limit the libraries that count for each thread, and return them with their earlier limits.

    A worker within `serial_blas` calls this as it starts.
    """
    before = [(one, one.get_num_threads()) for one in _libraries(True).lib_controllers]
    for library, _ in before:
        library.set_num_threads(1)
    return before


@contextmanager
def serial_blas() -> Iterator[None]:
    limit = _limit
    with limit.lock:
        before = limit_thread()
        if not limit.users:
            limit.limiter = _libraries().limit(limits=1)
            _give_up_control()
        limit.users += 1
    try:
        yield
    finally:
        with limit.lock:
            for library, count in before:
                library.set_num_threads(count)
            limit.users -= 1
            if not limit.users:
                limit.limiter.restore_original_limits()
                _give_up_control()


def _give_up_control() -> None:
    """Let any thread set the limit next, whether it is one of ours or the caller's.

    Once a thread has set a limit, threadpoolctl 3.8 ignores all other threads until that one ends
    or leaves its outermost `with` block.
    """
    with _libraries().limit(limits=None):
        pass


def _start_afresh() -> None:
    """A forked child inherits the count and the lock, but not the threads that would free them."""
    global _limit
    inherited, _limit = _limit, _Limit()
    if inherited.users:
        inherited.limiter.restore_original_limits()
        _give_up_control()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(  # not while a limit is half set, or threadpoolctl's own lock is held
        before=lambda: _limit.lock.acquire(),
        after_in_parent=lambda: _limit.lock.release(),
        after_in_child=_start_afresh,
    )
