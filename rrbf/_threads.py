"""How many threads can run at once, and how BLAS is kept from starting its own."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_limiting = threading.Lock()


def usable_cores() -> int:
    """NUMBA_NUM_THREADS if it is set, and else the cores that this process may use."""
    chosen = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, int(chosen)) if chosen.isdecimal() else _cores()


@cache
def _cores() -> int:
    from joblib import cpu_count  # it knows a container's quota, but is slow to import

    return cpu_count()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread: its own would slow small systems and vary their rounding.

    Of fits that overlap in time, only the first sets the limit. A later one would take that limit
    for the caller's own, and restore it for good.
    """
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        _limiting.release()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the libraries are listed)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
