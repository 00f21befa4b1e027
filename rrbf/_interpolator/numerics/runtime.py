"""Compilation and threads."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.compiler import Compiler

from .cache import Cache, folder, one_process_at_a_time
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
compiled = partial(_njit, no_cpython_wrapper=True)
# For one that has a single caller. Numba would optimise it by itself, and then again in the caller.
merged = partial(compiled, inline="always")
# For one that allocates nothing: threads then do not fight over shared reference counts.
compiled_in_place = partial(compiled, _nrt=False)
# For a step of the innermost loops, where a call would cost more than the step.
inlined = partial(compiled_in_place, forceinline=True)


class _Announced(Compiler):
    def define_pipelines(self) -> Any:
        _explain_the_wait()
        return super().define_pipelines()


@cache
def _explain_the_wait() -> None:
    print("rrbf: compiling for this machine; later runs reuse the result.", file=sys.stderr)


def entry_point(function: Callable, **options: Any) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk if possible."""
    if INTERPRETED:
        return np.errstate(all="ignore")(function)  # as silent as compiled arithmetic
    dispatcher = _njit(function, pipeline_class=_Announced, **options)
    if folder():
        dispatcher._cache = Cache(function)
        dispatcher.compile = one_process_at_a_time(function, dispatcher.compile)
    return dispatcher


entry_point_in_place = partial(entry_point, _nrt=False)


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
    pool = ThreadPoolExecutor(_threads.get())
    starts = range(0, count, chunk)
    results = []
    try:
        for result in pool.map(lambda start: work(start, min(start + chunk, count)), starts):
            advance(1 - (1 - share) ** (1 / len(starts)))
            results.append(result)
        pool.shutdown()
        return results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C waits for no chunk
