"""The paper's settings, its experiment and its published errors.

V. Mohammadi and S. De Marchi, arXiv:2501.05902. `rrbf.method` has the method itself.
"""

from ._article import save_comparison
from ._compare import compare, summarize
from ._compiled import compiled_fit, interpolator
from ._description import is_test
from ._experiment import Experiment, error
from ._published import TABLES, TOLERANCE, Entry, verdict
from ._square import cover
from ._tables import convergence, table

__all__ = [
    "TABLES",
    "TOLERANCE",
    "Entry",
    "Experiment",
    "compare",
    "compiled_fit",
    "convergence",
    "cover",
    "error",
    "interpolator",
    "is_test",
    "save_comparison",
    "summarize",
    "table",
    "verdict",
]
