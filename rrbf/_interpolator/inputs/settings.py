"""What the caller's options mean for the engine."""

from typing import NamedTuple

import numpy as np

from ..local.models import Model


class Settings(NamedTuple):
    models: tuple[Model, ...]  # a PER_DOMAIN shape is in the caller's units
    patch_size: int
    automatic: bool = True  # whether the models are the default's
    balls: tuple[np.ndarray, np.ndarray] | None = None  # the caller's centres and radii
    scale_axes: bool | None = None
    nearest: bool = False  # whether the nearest patch gets all the weight
    jumps: bool = False
    noisy: bool = False
