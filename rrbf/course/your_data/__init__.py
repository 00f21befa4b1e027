"""What `06_your_data` keeps out of sight: its tables, its held-out test, its figures and files."""

from ..._files.reader import Form
from .choice import Choice, settings
from .comparison import Comparison
from .output import save, where
from .pictures import Pictures
from .table import Data

__all__ = ["Choice", "Comparison", "Data", "Form", "Pictures", "save", "settings", "where"]
