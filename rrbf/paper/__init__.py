"""The paper's settings, its experiment and its published errors.

V. Mohammadi and S. De Marchi, arXiv:2501.05902. `rrbf.method` has the method itself.
"""

from ..method import MU, SHAPE
from ..problems import PROBLEMS
from ._experiment import Experiment, convergence, error, table
from ._published import TABLES, TOLERANCE, Entry, verdict
from ._settings import compiled_fit, interpolator

__all__ = [
    "MU",
    "PROBLEMS",
    "SHAPE",
    "TABLES",
    "TOLERANCE",
    "Entry",
    "Experiment",
    "compiled_fit",
    "convergence",
    "error",
    "interpolator",
    "table",
    "verdict",
]
