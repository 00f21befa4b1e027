"""Decide whether a table is interpolated or smoothed, and which of its rows are gross errors."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._arguments.checks import one_of, truth
from ..._interpolator import RRBFInterpolator
from .. import rounded
from .held_out import HeldOut
from .table import Data, as_noise

LEAST_GAIN = 0.03  # smoothing must lower a typical miss by this share,
SURE = 2.0  # and by so many standard errors
SLIGHT = 3e-4  # of the values' range: a computed solution has errors that look like so much noise
ROUNDING = 1e-9  # of the values' range: smaller misses count as equal
# Among exact values, a suspect is left out only if it is missed by this share of their range, and
# by so many times the RMS miss. A computed solution may have a singular node.
GROSS_SHARE = 0.1
GROSS_MISSES = 20.0


class Settings(NamedTuple):
    noise: str | float | None  # "" leaves it to the held-out test
    outliers: str
    jumps: bool
    duplicates: str


def settings(noise: Any, outliers: Any, jumps: Any, duplicates: str) -> Settings:
    """The notebook's parameters, checked. Papermill passes most of them as text."""
    outliers = str(outliers).strip().lower()
    one_of("outliers", outliers, ("keep", "omit"))
    one_of("duplicates", duplicates, ("raise", "mean"))
    return Settings(as_noise(noise), outliers, truth("jumps", jumps), duplicates)


class Choice:
    """How the table is fitted: `RRBFInterpolator(points[rows], values[rows], **options)`."""

    def __init__(self, data: Data, asked: Settings) -> None:
        self.data, self.asked = data, asked
        self._exact: dict[str, Any] = {"jumps": asked.jumps, "duplicates": "mean"}
        self._smooth: dict[str, Any] = self._exact | {"noise": "auto", "outliers": asked.outliers}
        if asked.noise not in ("", None):
            self._smooth["noise"] = asked.noise
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the last fit warns
            self.smoothed = RRBFInterpolator(data.points, data.values, **self._smooth)
        suspects = self.smoothed.outliers & (asked.noise is not None)

        self.held_out = HeldOut(data, ~suspects)
        self.interpolating = self.held_out.of_rrbf(**self._exact)
        self.smoothing = self.held_out.of_rrbf(**self._smooth | {"outliers": "keep"})
        self._slight = bool(np.all(self.smoothed.noise < SLIGHT * np.ptp(data.values[~suspects])))
        self.smoothing_is_better = not self._slight and self._smoothing_is_better()
        self._clashes = self._clashing(~suspects) & (asked.duplicates == "raise")
        if asked.noise == "":
            self.smooths = self.smoothing_is_better or bool(self._clashes.any())
        else:
            self.smooths = asked.noise is not None
        if self._clashes.any() and not self.smooths:
            raise ValueError(
                f"one site has differing values, at {data.lines(self._clashes)}: correct them, or "
                'set `duplicates` to "mean", or `noise` to "auto"'
            )

        self.left_out = suspects if self.smooths else self._gross(suspects)
        self.options = self._smooth if self.smooths else self._exact
        # A smoothing fit leaves its outliers out itself, and then still reaches their places.
        self.rows = np.ones(len(suspects), bool) if self.smooths else ~self.left_out

    def _smoothing_is_better(self) -> bool:
        """Compare the logarithms of the misses site by site, which a few wild ones cannot sway."""
        floor = ROUNDING * np.ptp(self.data.values) or 1.0
        gain = np.log((self.interpolating + floor) / (self.smoothing + floor))
        return bool(gain.mean() > max(LEAST_GAIN, SURE * gain.sem()))

    def _clashing(self, rows: np.ndarray) -> np.ndarray:
        """The rows of the first site whose values differ, if there is one."""
        by_site = pd.Series(self.data.values[rows]).groupby(self.held_out.site[rows])
        spans = by_site.max() - by_site.min()
        sites = spans.index[spans > ROUNDING * np.ptp(self.data.values)]
        return rows & np.isin(self.held_out.site, sites[:1])

    def _gross(self, suspects: np.ndarray) -> np.ndarray:
        if not suspects.any():
            return suspects
        data = self.data
        misses = np.abs(self.smoothed(data.points) - data.values)
        usual = (self.interpolating**2).mean() ** 0.5
        bar = max(GROSS_SHARE * np.ptp(data.values[~suspects]), GROSS_MISSES * usual)
        return suspects & (misses > bar)

    def __str__(self) -> str:
        smooths = f"The fit smooths, for noise of about {short(self.smoothed.noise)}"
        to_interpolate = 'set `noise` to "none" to interpolate instead'
        if self.asked.noise != "":
            return f"{smooths if self.smooths else 'The fit interpolates'}, as `noise` asks."
        if self.smoothing_is_better:
            return f"{smooths}, since that predicts hidden sites better: {to_interpolate}."
        if self.smooths:
            return (
                f"{smooths}, since one site has differing values, at "
                f'{self.data.lines(self._clashes)}: set `duplicates` to "mean" to interpolate.'
            )
        reason = "smoothing does not predict hidden sites clearly better"
        if self._slight:
            reason = "the values show hardly any noise"
        return f'The fit interpolates, since {reason}: set `noise` to "auto" to smooth instead.'

    def warn(self) -> None:
        """Say what was left out, and what interpolation costs. This reaches a terminal too."""
        if self.left_out.any():
            warnings.warn(
                f"left out the gross errors at {self.data.lines(self.left_out)}, which their "
                'neighbours contradict: set `outliers` to "keep" to follow them',
                stacklevel=2,
            )
        if self.smoothing_is_better and not self.smooths:
            warnings.warn(
                "smoothing predicts the hidden sites better than interpolation. The values seem to "
                f"hold noise of about {short(self.smoothed.noise)}, which this fit's gradients "
                "magnify: leave `noise` empty, or run again with `-p noise auto`",
                stacklevel=2,
            )


def short(number: float) -> str:
    """Two digits, which are the same on every processor."""
    return f"{float(rounded(number, 2)):g}"
