"""Rational RBF partition of unity interpolation, and a replication of the D-RRBF-PU paper."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import course, errors, explore, method, paper, plots, problems, results
    from ._files.reader import read_points, read_table
    from ._interpolator import Patches, RRBFInterpolator, precompile

__all__ = [
    "Patches",
    "RRBFInterpolator",
    "course",
    "errors",
    "explore",
    "method",
    "paper",
    "plots",
    "precompile",
    "problems",
    "read_points",
    "read_table",
    "results",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the interpolator loads no pandas or Matplotlib, and `--help` no Numba.
    if name not in __all__:
        raise AttributeError(f"module 'rrbf' has no attribute {name!r}")
    if name in ("course", "errors", "explore", "method", "paper", "plots", "problems", "results"):
        return import_module(f".{name}", __name__)
    home = "._files.reader" if name.startswith("read_") else "._interpolator"
    globals()[name] = getattr(import_module(home, __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
