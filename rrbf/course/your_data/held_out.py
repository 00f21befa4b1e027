"""Hide some sites, fit the rest, and see how far the hidden values are missed."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..._interpolator import RRBFInterpolator
from .table import Data

MOST_HIDDEN = 2000  # sites that are predicted
TWIN = 1e-3  # of the mean spacing: so close a site would give a hidden value away
Predictor = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the known rows and the hidden


class HeldOut:
    """Turns in which a tenth of the sites is hidden. Only the `rows` take part."""

    def __init__(self, data: Data, rows: np.ndarray) -> None:
        self.data = data
        unit = data.in_unit_box(data.points)
        _, self.row_of_site, self.site = np.unique(
            unit.round(11), axis=0, return_index=True, return_inverse=True
        )
        usable = np.flatnonzero(rows)
        sites = usable[np.unique(self.site[usable], return_index=True)[1]]
        self.tested = np.random.default_rng(0).permutation(sites)[:MOST_HIDDEN]
        self.spacing = len(sites) ** (-1 / data.dim)
        tenth = math.ceil(len(sites) / 10)
        self._turns = []
        for hidden in np.split(self.tested, range(tenth, len(self.tested), tenth)):
            distance, _ = KDTree(unit[hidden]).query(unit, distance_upper_bound=TWIN * self.spacing)
            self._turns.append((rows & np.isinf(distance), hidden))

    def misses(self, predict: Predictor) -> pd.Series:
        """The size of the error at each tested row; NaN where there is no fit."""
        misses = pd.Series(np.nan, self.tested)
        for known, hidden in self._turns:
            with suppress(ValueError, np.linalg.LinAlgError):  # too few sites, or a singular system
                misses.loc[hidden] = abs(predict(known, hidden) - self.data.values[hidden])
        return misses

    def of_rrbf(self, **options: Any) -> pd.Series:
        points, values = self.data.points, self.data.values

        def predict(known: np.ndarray, hidden: np.ndarray) -> np.ndarray:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                return RRBFInterpolator(points[known], values[known], **options)(points[hidden])

        return self.misses(predict)
