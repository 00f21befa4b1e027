"""Where compiled code is kept, and when it is still valid.

Numba's own rule fails both ways. It reuses a function after a callee in another file has changed,
and it compiles again after a comment has. Here the folder is named after the whole engine's code.
"""

import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.misc.appdirs import user_cache_dir

from ..._common.source import digest

_ENGINE = Path(__file__).parents[1]
SOURCE_HASH = digest(_ENGINE)[:16]
_config: Any = numba.config


@cache
def folder() -> str | None:
    """The first place that can be written to."""
    for parent in _config.CACHE_DIR, _ENGINE / "__pycache__", user_cache_dir("rrbf", False):
        if parent:
            path = os.path.abspath(os.path.join(parent, SOURCE_HASH))
            try:
                os.makedirs(path, exist_ok=True)
                tempfile.TemporaryFile(dir=path).close()
            except OSError:
                continue
            return path
    return None


class _Locator(caching._CacheLocator):
    def __init__(self, module: str, file: str) -> None:
        self._module, self._py_file = module, file

    def get_cache_path(self) -> str | None:
        return folder()

    def get_source_stamp(self) -> str:
        return SOURCE_HASH

    def get_disambiguator(self) -> str:
        return self._module.split(".")[-2]  # and not the line number, which a comment would move

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function.__module__, file)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class Cache(caching.FunctionCache):
    _impl_class: Any = _Files
