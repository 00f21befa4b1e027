"""What the caller's options mean for the engine."""

from typing import NamedTuple

import numpy as np

from .local.models import Model


class Settings(NamedTuple):
    models: tuple[Model, ...]  # a PER_DOMAIN shape is in the caller's units
    eigenproblem: int
    weights: int
    patch_size: int
    balls: tuple[np.ndarray, np.ndarray] | None  # the caller's centres and radii
    scale_axes: bool | None
    automatic: bool  # whether the models are the default's
    jumps: bool = False
