"""Compilation and threads."""

import gc
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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


class _Record(np.record):  # type: ignore[misc]
    """Its fields hide NumPy's own attributes, such as `size`, as they do in compiled code."""

    def __getattribute__(self, name: str) -> Any:
        fields = super().__getattribute__("dtype").names
        return np.void.__getitem__(self, name) if name in fields else super().__getattribute__(name)


def _with_records(item: Any) -> Any:
    """`item`, with each structured array in it viewed as an array of `_Record`."""
    if isinstance(item, tuple):
        return getattr(item, "_make", tuple)(map(_with_records, item))
    if isinstance(item, np.ndarray) and item.dtype.names:
        return item.view(np.dtype((_Record, item.dtype)))
    return item


class _WhileCompiling(event.Listener):
    """Explain the wait, and shorten it a little by not collecting garbage meanwhile."""

    said, depth, collecting = False, 0, False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""  # `exec` can leave it None
        if self.depth:
            self.depth += 1
        elif module.startswith("rrbf."):
            if not self.said:
                print(
                    "rrbf: compiling for this machine; later runs reuse the result.",
                    file=sys.stderr,
                )
            self.said, self.depth, self.collecting = True, 1, gc.isenabled()
            gc.disable()

    def on_end(self, event: Any) -> None:
        if self.depth == 1 and self.collecting:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


event.register("numba:compile", _WhileCompiling())


def in_chunks(
    work: Callable[[int, int], T], count: int, chunk: int, threads: int, report: bool = False
) -> list[T]:
    """Call `work(start, stop)` over `range(count)` in threads, and `report` to the progress bar."""
    if count <= chunk:
        return [work(0, count)]
    work(0, 0)  # compile in this thread, where Ctrl-C can stop it
    pool, starts = ThreadPoolExecutor(threads, initializer=limit_thread), range(0, count, chunk)
    try:
        results: list[T] = []
        for result in pool.map(lambda start: work(start, min(start + chunk, count)), starts):
            advance(report / (len(starts) - len(results)))
            results.append(result)
        pool.shutdown()
        return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C waits for no chunk
