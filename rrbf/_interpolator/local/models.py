"""The local models that compete in each patch. docs/algorithm.md gives the reasons."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.basis import count_monomials
from ..numerics.kernels import KERNELS
from ..numerics.tables import record

# What a model's shape parameter is measured against.
PER_DOMAIN, PER_PATCH, PER_GAP = range(3)
EIGENPROBLEMS = "unit-free", "tables", "printed", "mean-square"
UNIT_FREE, TABLES, PRINTED, MEAN_SQUARE = range(4)
SHAPE_STEP = 1.25  # from each flat Gaussian's shape parameter to the next one's


class Model(NamedTuple):
    kernel: str
    degree: int  # of the polynomial part; -1 for none
    rational: bool = False
    c: float = 1.0
    c_unit: int = PER_PATCH
    mu: float = 0.0
    eigenproblem: int = UNIT_FREE
    penalty: float = 1e-3  # on the polynomial part: see `quotient.penalised`
    damping: float = 0.0  # bounds A⁻¹ in the eigenproblem, where its rounding would decide q
    rough: bool = False  # whether it suits rough data
    smoothed: bool = False

    @property
    def name(self) -> str:
        kinds = {
            "rational": self.rational,
            "smoothed": self.smoothed,
            "sharp": self.c_unit == PER_GAP,
        }
        return " ".join([kind for kind, applies in kinds.items() if applies] + [self.kernel])


ROUGH = Model("phs3", 1, rough=True), Model("multiquadric", 0, c=8, c_unit=PER_GAP, rough=True)
# From smooth data to rough. A rational model reuses the system of the plain one above it.
DEFAULT = (
    Model("phs9", 4),
    Model("phs9", 4, rational=True, penalty=1e-6, damping=1e-6),
    Model("phs9", 4, rational=True, damping=1e-6),
    Model("phs5", 2),
    Model("phs5", 2, rational=True),
    *ROUGH,
)
# For a fit whose spike was refuted: ever fewer of those, down to one that does not overshoot.
FALLBACKS: list[tuple[Model, ...]] = [
    (DEFAULT[0], *DEFAULT[2:]),
    DEFAULT[3:],
    (DEFAULT[3], *ROUGH),
    ROUGH,
    ROUGH[1:],
]
# Where the nodes are few, these too are affordable, on a stencil that holds them all.
FLAT = tuple(Model("gaussian", 0, c=SHAPE_STEP**k) for k in range(8))
# For noisy values. The Matérn kernel returns to the mean in a gap.
_SMOOTH = FLAT[1], FLAT[4], Model("phs5", 2)
_SHORT = Model("matern2", 0, c_unit=PER_GAP, rough=True)
SMOOTHERS = tuple(model._replace(smoothed=True) for model in (*_SMOOTH, *ROUGH, _SHORT))


@lru_cache(16)
def as_records(models: tuple[Model, ...], dim: int) -> np.ndarray:
    """The models in a form that compiled code can read."""
    rows = []
    for model in models:
        m = min_nodes = count_monomials(dim, model.degree)
        # A model that competes needs a node to spare, for its leave-one-out errors.
        if model.rational and len(models) > 1:
            min_nodes = 2 * m + 1
        elif model.degree > 1 and len(models) > 2:
            min_nodes = m + 1
        family, order, offset, *_ = KERNELS[model.kernel]
        rows.append((model.name, family, order, offset, m, min_nodes, *model[2:]))
    fields = [("name", "S32"), ("family", int), ("order", int), ("offset", float)]
    fields += [("n_monomials", int), ("min_nodes", int)]
    return np.array(rows, record(fields + list(Model.__annotations__.items())[2:]))
