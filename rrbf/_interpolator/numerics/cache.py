"""Where compiled code is kept, and when it is still valid.

Numba's own rule reuses a function after a callee in another file has changed. So here the folder
is named after the whole engine's source.
"""

import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from llvmlite import binding
from numba.core import caching, codegen
from numba.misc.appdirs import user_cache_dir

from ..._files.digest import digest

_ENGINE = Path(__file__).parents[1]
SOURCE_HASH = digest(_ENGINE)[:16]
_config: Any = numba.config


def _target() -> str:
    """Numba's version, and the processor's features. Two kinds of machine may share a disk."""
    features = _config.CPU_FEATURES
    processor = _config.CPU_NAME or binding.get_host_cpu_name()
    processor += codegen.get_host_cpu_features() if features is None else features
    return f"numba{numba.__version__}-{zlib.crc32(processor.encode()):08x}"


@cache
def folder() -> str | None:
    """The first place that can be written to; none if there is no source to name it after."""
    for parent in _config.CACHE_DIR, _ENGINE / "__pycache__", user_cache_dir("rrbf", False):
        if parent and (_ENGINE / "__init__.py").exists():
            path = os.path.abspath(os.path.join(parent, f"{SOURCE_HASH}-{_target()}"))
            with suppress(OSError):
                os.makedirs(path, exist_ok=True)
                tempfile.TemporaryFile(dir=path).close()
                return path
    return None


def one_process_at_a_time(function: Callable, compile: Callable) -> Callable:
    """Processes that share the cache let the first of them compile, and then load its result."""
    name = f"{function.__module__}.{function.__name__.strip('<>')}.lock"

    def in_turn(signature: Any) -> Any:
        with FileLock(Path(folder() or "", name)):
            return compile(signature)

    return in_turn


class _Locator:
    """What Numba asks about a function's files. Its own base class has no stable name."""

    def __init__(self, function: Callable) -> None:
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable, file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str | None:
        return folder()

    def ensure_cache_path(self) -> None:
        os.makedirs(folder() or "", exist_ok=True)

    def get_source_stamp(self) -> str:
        return SOURCE_HASH

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]  # noqa: RUF012


class Cache(caching.FunctionCache):
    _impl_class: Any = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file can raise anything, and compiling will replace it
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # as when the disk is full
            super().save_overload(signature, compiled)
