"""Settings for the whole test run."""

import gc
import os
import warnings
from contextlib import contextmanager

import pytest

# Numba, SymPy and Matplotlib keep so many objects that frequent collections slow every test.
gc.set_threshold(50_000, 10, 10)


@pytest.fixture
def listen():
    """A context that lists every warning, except those from earlier tests' garbage."""

    @contextmanager
    def recording():
        with warnings.catch_warnings(record=True, action="always") as said:
            warnings.simplefilter("ignore", ResourceWarning)
            yield said

    return recording


@pytest.fixture
def lock(monkeypatch):
    """`lock(*names)` lets existing files of these names be neither replaced nor removed.

    That is how Windows treats a file that is open in Excel.
    """
    locked = set()

    def refusing(function, position):
        def guarded(*paths, **options):
            if os.path.basename(paths[position]) in locked and os.path.exists(paths[position]):
                raise PermissionError(13, "Access is denied", str(paths[0]))
            return function(*paths, **options)

        return guarded

    def set_locked(*names):
        locked.clear()
        locked.update(names)

    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 0))
    return set_locked
