"""The local models that compete in each patch. docs/algorithm.md gives the reasons."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.basis import MAX_DEGREE, count_monomials
from ..numerics.kernels import KERNELS

# What a model's shape parameter is measured against.
PER_DOMAIN, PER_PATCH, PER_GAP = range(3)
# When it competes: in the usual contest, there and by itself on rough data, where the nodes are
# few, or where the values are noisy.
USUAL, ROUGH, FEW, SMOOTH = range(4)


class Model(NamedTuple):
    kernel: str
    degree: int  # of the polynomial part; -1 for none
    rational: bool = False
    c: float = 1.0
    c_unit: int = PER_PATCH
    mu: float = 0.0
    penalty: float = 1e-3  # on the polynomial part: see `quotient.penalised`
    damping: float = 0.0  # bounds A⁻¹ in the eigenproblem, where its rounding would decide q
    role: int = USUAL

    @property
    def name(self) -> str:
        kind = "rational " * self.rational + "smoothed " * (self.role == SMOOTH)
        return kind + "sharp " * (self.c_unit == PER_GAP) + self.kernel


# From smooth data to rough. A rational model reuses the system of the plain one above it.
DEFAULT = (
    Model("phs9", 4),
    Model("phs9", 4, rational=True, penalty=1e-6, damping=1e-6),
    Model("phs9", 4, rational=True, penalty=1e-3, damping=1e-6),
    Model("phs5", 2),
    Model("phs5", 2, rational=True, penalty=1e-2),
    Model("matern6", 0, c=2),
    Model("matern6", 0, c=2, rational=True),
    Model("phs3", 1, role=ROUGH),
    Model("multiquadric", 0, c=8, c_unit=PER_GAP, role=ROUGH),
)
# Where the nodes are few, these too are affordable, on a stencil that holds them all.
FLAT = tuple(Model("gaussian", 0, c=2 ** (k / 2), role=FEW) for k in range(5))
# For noisy values. These do not interpolate: see `smoother`. The first few suit smooth fields.
SMOOTHEST = 3
SMOOTHERS = (
    Model("gaussian", 0, c=1.3, role=SMOOTH),
    Model("gaussian", 0, c=2.8, role=SMOOTH),
    Model("phs5", 2, role=SMOOTH),
    Model("phs3", 1, role=SMOOTH),
    Model("multiquadric", 0, c=8, c_unit=PER_GAP, role=SMOOTH),
    Model("matern2", 0, c=0.7, c_unit=PER_GAP, role=SMOOTH),  # returns to the mean in a gap
)


def is_probed(models: tuple[Model, ...]) -> bool:
    """One model without polynomials, as in the paper, has nothing to be checked or chosen."""
    return len(models) > 1 or models[0].degree >= 0


def with_role(models: tuple[Model, ...], role: int) -> slice:
    roles = (USUAL, ROUGH) if role == USUAL else (role,)
    found = [k for k, model in enumerate(models) if model.role in roles]
    return slice(found[0], found[-1] + 1)


_INTEGERS = (
    "family",
    "order",
    "n_monomials",
    "tested_by",
    "min_nodes",
    "c_unit",
    "rational",
    "role",
)
_REALS = ("offset", "c", "mu", "penalty", "damping")
_RECORD = np.dtype([(name, np.int64) for name in _INTEGERS] + [(name, float) for name in _REALS])


@lru_cache(16)
def as_records(models: tuple[Model, ...], dim: int) -> np.ndarray:
    """The models in a form that compiled code can read."""
    rows = []
    for model in models:
        m = min_nodes = count_monomials(dim, model.degree)
        if len(models) > 1 and model.rational:  # leave-one-out errors need nodes to spare
            min_nodes = 2 * m + 3
        elif len(models) > 2 and model.degree > 1:
            min_nodes = m + m // 2
        fields = model._asdict() | KERNELS[model.kernel]._asdict()
        fields |= {"n_monomials": m, "min_nodes": min_nodes}
        # A lone model is not judged. One without polynomials needs no more monomials to test it.
        fields["tested_by"] = count_monomials(
            dim, model.degree + (len(models) > 1 and 0 < model.degree < MAX_DEGREE)
        )
        rows.append(tuple(fields[name] for name in _INTEGERS + _REALS))
    return np.array(rows, _RECORD)
