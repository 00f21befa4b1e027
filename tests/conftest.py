"""Settings for the whole test run."""

import gc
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
