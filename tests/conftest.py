"""Settings for the whole test run."""

import gc

# Numba, SymPy and Matplotlib keep so many objects that frequent collections slow every test.
gc.set_threshold(50_000, 10, 10)
