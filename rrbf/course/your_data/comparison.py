"""The errors at hidden sites of the chosen fit, of the other one, and of SciPy's."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator

from .choice import Choice, short

#: The kernels that SciPy gets, each with the degree of its polynomial part.
SCIPY_KERNELS = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 4}
#: The values of SciPy's `smoothing` that are tried, with lengths in mean spacings of the sites.
SCIPY_SMOOTHING = 10.0 ** np.arange(-2, 6)
LEVEL = 1.25  # errors within this factor are called level


class Comparison:
    """Only the rows that were kept count. A gross error is missed by every method."""

    def __init__(self, choice: Choice) -> None:
        self.choice, self.data, self._held_out = choice, choice.data, choice.held_out
        if choice.smooths:
            ours = {"rrbf": choice.smoothing, "rrbf, noise=none": choice.interpolating}
        else:
            ours = {"rrbf": choice.interpolating, "rrbf, noise=auto": choice.smoothing}
        self._predicted = ours["rrbf"].notna()
        self.misses = pd.DataFrame(ours | self._scipys_misses())[self._predicted]
        rms = (self.misses**2).mean(skipna=False) ** 0.5
        others = self.misses.agg(["median", "max"], skipna=False).T
        self.errors = others.assign(RMS=rms)[["RMS", "median", "max"]]
        self.ours = rms["rrbf"]
        self.theirs = rms.filter(like="SciPy").min()

    def __str__(self) -> str:
        heading = f"Errors in {self.data.name} at {len(self.misses)} hidden sites"
        if not self._predicted.all():
            heading += f" (rrbf could not predict {np.sum(~self._predicted)} more)"
        return f"{heading}\n{self.errors.to_string(float_format=short, na_rep='no fit')}"

    def verdict(self) -> str:
        """How rrbf compares with the best of SciPy's settings."""
        ours, theirs = self.ours, self.theirs
        if np.isnan(ours + theirs):
            return "No comparison: without the hidden sites, the rest are too few to fit."
        if max(ours, theirs) <= 1e-12 * abs(self.data.values).max():
            return "Both are exact, up to rounding."
        verdict = "better than" if ours < theirs else "worse than"
        if max(ours, theirs) <= LEVEL * min(ours, theirs):
            verdict = "level with"
        return f"rrbf is {verdict} SciPy's best, whose RMS error is {theirs:.3g}."

    def _scipys_misses(self) -> dict[str, pd.Series]:
        extent = self.data.high - self.data.low
        scales = {"": extent.max()}
        if extent.max() > 1.5 * extent.min():
            scales[", axes scaled"] = extent
        found = {}
        for kernel, degree in SCIPY_KERNELS.items():
            for note, scale in scales.items():
                predict = partial(self._scipy, scale, kernel=kernel, degree=degree)
                found[f"SciPy {kernel}{note}"] = self._held_out.misses(predict)
        for note, scale in scales.items() if self.choice.smooths else ():
            predict = partial(self._scipy, scale * self._held_out.spacing, kernel="cubic", degree=1)
            tried = (self._held_out.misses(partial(predict, smoothing=s)) for s in SCIPY_SMOOTHING)
            found[f"SciPy cubic, smoothed{note}"] = min(tried, key=self._squared)
        return found

    def _squared(self, misses: pd.Series) -> float:
        return (misses[self._predicted].fillna(np.inf) ** 2).sum()

    def _scipy(self, scale: Any, known: np.ndarray, hidden: np.ndarray, **how: Any) -> np.ndarray:
        x = (self.data.points - self.data.low) / scale
        merged = pd.Series(self.data.values[known]).groupby(self._held_out.site[known]).mean()
        count = 100 if "smoothing" in how else (16, 50, 100)[self.data.dim - 1]
        sites = x[self._held_out.row_of_site[merged.index]]
        return RBFInterpolator(sites, merged, neighbors=count, **how)(x[hidden])
