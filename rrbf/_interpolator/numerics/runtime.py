"""Compilation and threads."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from ..._common.blas import limit_thread
from . import cache
from .linking import AS_PART
from .progress import advance

_config: Any = numba.config
INTERPRETED = bool(_config.DISABLE_JIT)
_njit: Any = partial(
    numba.njit,
    nogil=True,
    error_model="numpy",
    fastmath={"reassoc", "contract"},  # lets sums vectorise, yet keeps NaN and inf meaningful
    no_cfunc_wrapper=True,
)
_threads = ContextVar("threads", default=1)
T = TypeVar("T")

# For a function that only compiled code calls.
compiled = partial(_njit, no_cpython_wrapper=True, **AS_PART)
# For one that allocates nothing: threads then do not fight over shared reference counts.
compiled_in_place = partial(compiled, _nrt=False)
# For a step of the innermost loops, where a call would cost more than the step.
inlined = partial(compiled_in_place, forceinline=True)


def entry_point(function: Callable, **options: Any) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    if INTERPRETED:
        return _interpreted(function)
    dispatcher = _njit(function, **options)
    if cache.folder():
        dispatcher._cache = cache.Cache(function)
    return dispatcher


entry_point_in_place = partial(entry_point, _nrt=False)


def _interpreted(function: Callable) -> Callable:
    """Under NUMBA_DISABLE_JIT, give Python the records and the silent arithmetic of Numba."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_records, arguments))

    return call


def _with_records(item: Any) -> Any:
    """`item`, with each structured array in it viewed so that its fields are attributes."""
    if isinstance(item, tuple):
        return getattr(item, "_make", tuple)(map(_with_records, item))
    if isinstance(item, np.ndarray | np.void) and item.dtype.names:
        return np.asarray(item).view(np.dtype((np.record, item.dtype)))[()]
    return item


class _Notice(event.Listener):
    """Explain the wait, once."""

    said = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""  # `exec` can leave it None
        if module.startswith("rrbf.") and not self.said:
            print("rrbf: compiling for this machine; later runs reuse the result.", file=sys.stderr)
            self.said = True

    on_end = on_start


event.register("numba:compile", _Notice())


@contextmanager
def using(threads: int) -> Iterator[None]:
    """Let `in_chunks` use this many threads."""
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def in_chunks(work: Callable[[int, int], T], count: int, chunk: int, share: float = 0) -> list[T]:
    """Call `work(start, stop)` over `range(count)` in threads, for a `share` of the progress."""
    if count <= chunk:
        return [work(0, count)]
    work(0, 0)  # compile in this thread, where Ctrl-C can stop it
    pool = ThreadPoolExecutor(_threads.get(), initializer=limit_thread)
    starts, results = range(0, count, chunk), []
    try:
        for result in pool.map(lambda start: work(start, min(start + chunk, count)), starts):
            advance(1 - (1 - share) ** (1 / len(starts)))
            results.append(result)
        pool.shutdown()
        return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C waits for no chunk
