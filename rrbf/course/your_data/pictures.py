"""The figures of `06_your_data`."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ... import plots
from ..._interpolator import RRBFInterpolator
from .. import rounded
from .table import Data


def _plain(text: str) -> str:
    """A heading as plain text: Matplotlib would typeset what stands between dollar signs."""
    return (text if len(text) <= 20 else f"{text[:11]}…{text[-8:]}").replace("$", r"\$")


class Pictures:
    """Draws a fit under the table's headings, and keeps the figures by name."""

    def __init__(self, data: Data, f: RRBFInterpolator, left_out: np.ndarray) -> None:
        self.data, self.f, self.left_out = data, f, left_out
        self.figures: dict[str, Figure] = {}
        view = data.grid(2001) if data.dim == 1 else data.grid(*(301, 301, 3)[: data.dim])
        self.view = view[:, :, 1] if data.dim == 3 else view
        self.slopes = np.moveaxis(f.gradient(self.view), -1, 0)
        self.blank = data.beyond_hull(self.view)
        self._titles = [f"∂({_plain(data.name)}) / ∂({_plain(axis)})" for axis in data.axes]
        # More dots would only hide each other.
        self._dots = np.random.default_rng(0).permutation(len(data.points))[:20_000]
        self._size = np.clip(30_000 / len(self._dots), 2, 25)

    def fit(self) -> None:
        """The data, the fit, and each component of the gradient."""
        self.figures["fit"] = self._curves() if self.data.dim == 1 else self._maps()
        plt.show()

    def standard_error(self) -> None:
        """A map of `std`. In 1-D the figure of the fit shows it as a band."""
        if self.data.dim > 1:
            std = self.f.std(self.view[::2, ::2]).repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
            top = float(rounded(np.quantile(np.where(self.blank, 0, std), 0.99), 2)) or 1.0
            self.figures["std"], panel = plt.subplots(figsize=(5.6, 5), dpi=80)
            title = f"standard error of {_plain(self.data.name)}"
            self._map(panel, std, title, cmap="magma_r", vmin=0, vmax=top)
            plt.show()

    def slope(self, degrees: np.ndarray) -> None:
        """A map of the terrain's slope."""
        self.figures["slope"], panel = plt.subplots(figsize=(5.6, 5), dpi=80)
        self._map(panel, degrees, "slope (degrees)", cmap="magma_r", vmin=0, vmax=35)
        plt.show()

    def patches(self) -> None:
        """Each patch's model and error, as `rrbf.plots.patches` draws them."""
        if not (self.f.patches.loo_error > 0).any():
            print(
                "The patches had nothing to choose: the values are too plain, or the sites too few."
            )
            return
        self.figures["patches"] = plots.patches(self.f)
        for panel in self.figures["patches"].axes[: 2 if self.data.dim == 1 else 3]:
            self._label(panel)
        plt.show()

    def _mark_outliers(self, panel: Any, *coordinates: np.ndarray) -> None:
        if (wild := self.left_out).any():
            label = f"left out ({wild.sum()})"
            panel.scatter(*(x[wild] for x in coordinates), s=30, c="red", marker="x", label=label)
            panel.legend(loc="upper right")

    def _curves(self) -> Figure:
        data, x, dots = self.data, self.view[:, 0], self._dots
        figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5.5))
        top.scatter(data.points[dots], data.values[dots], self._size, "0.6", lw=0, label="data")
        self._mark_outliers(top, data.points[:, 0], data.values)
        for nu, (panel, curve) in enumerate([(top, self.f(x)), (bottom, self.slopes[0])]):
            panel.plot(x, curve, label="fit")
            band, label = 2 * self.f.std(x, nu), "± 2 standard errors"
            panel.fill_between(x, curve - band, curve + band, alpha=0.3, lw=0, label=label)
        top.set_ylabel(_plain(data.name))
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
        bottom.set(xlabel=_plain(data.axes[0]), ylabel=self._titles[0])
        return figure

    def _maps(self) -> Figure:
        data, dim, dots = self.data, self.data.dim, self._dots
        figure = plt.figure(figsize=(4.2 * dim, 6.8), dpi=80)
        sound = data.values[~self.left_out]
        scale = Normalize(sound.min(), sound.max())
        first: Any = figure.add_subplot(2, dim, 1, projection="3d" if dim == 3 else None)
        shown = first.scatter(
            *data.points[dots].T, c=data.values[dots], s=self._size, norm=scale, linewidths=0
        )
        plt.colorbar(shown, extend="both", shrink=0.8, pad=0.15 if dim == 3 else 0.05)
        self._mark_outliers(first, *data.points.T)
        first.set_title(f"data ({len(dots)} of {len(data.points)} rows)")
        self._label(first)
        second = figure.add_subplot(2, dim, 2)
        where = f"\nat {_plain(data.axes[-1])} = {self.view[0, 0, -1]:.4g}" * (dim == 3)
        self._map(second, self.f(self.view), f"fit of {_plain(data.name)}{where}", norm=scale)
        if dim == 2:
            first.set(xlim=second.get_xlim(), ylim=second.get_ylim(), aspect=second.get_aspect())
        for k, slope in enumerate(self.slopes):
            # A few steep places must not fade the rest, nor rounding errors fill a flat map.
            rounding = 1e-9 * (abs(data.values).max() or 1) / (data.high - data.low)[k]
            limit = np.percentile(np.where(self.blank, 0, abs(slope)), 99.5) + rounding
            panel = figure.add_subplot(2, dim, dim + 1 + k)
            self._map(panel, slope, self._titles[k], cmap="RdBu_r", vmin=-limit, vmax=limit)
        return figure

    def _map(self, panel: Any, image: np.ndarray, title: str, **colours: Any) -> None:
        low, high = self.data.low, self.data.high
        width, height = (high - low)[:2]
        aspect = "equal" if 1 / 3 < width / height < 3 else "auto"
        box = low[0], high[0], low[1], high[1]
        image = np.where(self.blank, np.nan, image).T
        shown = panel.imshow(image, origin="lower", extent=box, aspect=aspect, **colours)
        plt.colorbar(shown, extend="both", shrink=0.8)
        panel.set_title(title)
        self._label(panel)

    def _label(self, panel: Any) -> None:
        headings = self.data.axes[: 3 if panel.name == "3d" else 2]
        for axis, heading in zip("xyz", headings, strict=False):
            panel.set(**{f"{axis}label": _plain(heading)})
            panel.locator_params(axis, nbins=5)
