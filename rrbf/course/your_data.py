"""The parameters, figures, held-out test and files of `06_your_data`."""

import math
import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull, KDTree

from .. import plots, problems, results
from .._common import fonts
from .._common.checks import one_of, truth
from .._files.reader import Form, read_data, read_queries
from .._files.writing import DISCARDED, discard
from .._interpolator import RRBFInterpolator
from . import rounded

Predictor = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the kept rows and the hidden ones
SMOOTHED = "rrbf, noise=auto"  #: The smoothing fit's name in the table of errors.
MOST_HIDDEN = 2000  #: The held-out test predicts at most this many sites.
#: The kernels that SciPy gets, each with the degree of its polynomial part.
SCIPY_KERNELS = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 4}
#: The values of SciPy's `smoothing` that are tried, with lengths in mean spacings of the sites.
SCIPY_SMOOTHING = 10.0 ** np.arange(-2, 6)


def as_columns(given: Any) -> list[str | int]:
    """Names and positions, from a list or from the text that papermill's -p makes of one."""
    if not isinstance(given, list | tuple):
        text = re.sub(r"^\[(.*)\]$", r"\1", "" if given is None else str(given))
        # Only a pair of quotes is removed, because the prime in u' is part of the name.
        given = [re.sub(r"^(['\"])(.*)\1$", r"\2", word.strip()) for word in text.split(",")]
    words = [str(word).strip() for word in given]
    return [int(word) if word.isdecimal() else word for word in words if word]


def as_noise(given: Any) -> str | float | None:
    """The interpolator's `noise`, from a number or from text."""
    word = str(given).strip().lower()
    if word in ("", "none", "auto"):
        return word if word == "auto" else None
    with suppress(ValueError):
        if 0 <= float(word) < math.inf:
            return float(word)
    raise ValueError(
        "`noise` must be auto, or a standard deviation in the units of the values such as 0.02, "
        f"or none to interpolate; got {given!r}"
    )


def as_jumps(given: Any) -> bool:
    """A truth value. Papermill passes `true` as text, and `false` too."""
    return truth("jumps", given)


def as_outliers(given: Any, noise: str | float | None) -> str:
    """The interpolator's `outliers`, with its errors in the notebook's own terms."""
    word = str(given).strip().lower()
    one_of("outliers", word, ("keep", "omit"))
    if word == "omit" and noise is None:
        raise ValueError("`outliers` set to omit needs `noise` too: set that to auto, for example")
    return word


def _found(name: str, file: str) -> str:
    if not Path(file).expanduser().is_file():
        raise FileNotFoundError(
            f"`{name}`: there is no file {str(Path(file).expanduser().absolute())!r}. A relative "
            "path starts in the folder where the notebook runs, which in JupyterLab is its own"
        )
    return file


class Data:
    """A table of coordinates and a value; without a file, a sample of the terrain."""

    def __init__(self, file: str, columns: Any, form: Form) -> None:
        if file:
            table = read_data(_found("data_file", file), as_columns(columns), form)
        else:
            sample = np.random.default_rng(0).permutation(np.column_stack(problems.terrain()))
            table = pd.DataFrame(sample[:20_000], columns=["east (m)", "north (m)", "height (m)"])
        fonts.use_for("".join(table.columns))  # Matplotlib's own font lacks Chinese, for example
        self.table, self.form, self.files = table, form, [file]
        *self.axes, self.name = table.columns
        self.points, self.values = table.to_numpy()[:, :-1], table.to_numpy()[:, -1]
        self.dim, self.low, self.high = len(self.axes), self.points.min(0), self.points.max(0)

    def __str__(self) -> str:
        roles = ["coordinate"] * self.dim + ["value"]
        lines = (
            f"{role:<10}  {heading}: {column.min():.7g} to {column.max():.7g}"
            for role, (heading, column) in zip(roles, self.table.items(), strict=True)
        )
        return "\n".join([f"{len(self.table)} rows", *lines])

    def grid(self, *sizes: int) -> np.ndarray:
        """A grid over the bounding box, shaped ``(*sizes, dim)``."""
        lines = map(np.linspace, self.low, self.high, sizes)
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    def queries(self, file: str, columns: Any) -> np.ndarray:
        """The points of a table; without a file, a grid."""
        if file:
            self.files.append(file)
            file = _found("query_file", file)
            asked = read_queries(file, as_columns(columns), self.axes, self.form)
            print(f"{len(asked)} queries, with the columns {list(asked)} for {self.axes}")
            return asked.to_numpy()
        grid = self.grid(*[(2001,), (201, 201), (41, 41, 41)][self.dim - 1]).reshape(-1, self.dim)
        print(f"{len(grid)} queries on a grid")
        return grid

    def in_unit_box(self, x: np.ndarray) -> np.ndarray:
        """The points `x` in coordinates that run from 0 to 1 over the data's bounding box."""
        return (x - self.low) / (self.high - self.low)

    def beyond_hull(self, x: np.ndarray) -> np.ndarray:
        """Whether each of the points `x` lies outside the convex hull of the data."""
        faces = np.array([[-1.0, 0], [1, -1]])
        if self.dim > 1:
            faces = ConvexHull(self.in_unit_box(self.points)).equations
        u = self.in_unit_box(x).reshape(-1, self.dim)
        beyond = np.zeros(len(u), bool)
        for face in faces[:: 1 + len(faces) // 2000]:  # sites on a sphere give a face for each site
            beyond |= u @ face[:-1] + face[-1] > 1e-9
        return beyond.reshape(x.shape[:-1])


def _plain(text: str) -> str:
    """A heading as plain text: Matplotlib would typeset what stands between dollar signs."""
    return (text if len(text) <= 20 else f"{text[:11]}…{text[-8:]}").replace("$", r"\$")


class Pictures:
    """Draws a fit under the table's headings, and keeps the figures by name."""

    def __init__(self, data: Data, f: RRBFInterpolator) -> None:
        self.data, self.f = data, f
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
        if (wild := self.f.outliers).any():
            label = f"outliers ({wild.sum()})"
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
        sound = data.values[~self.f.outliers]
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


def _short(number: float) -> str:
    """Two digits, which are the same on every processor."""
    return f"{float(rounded(number, 2)):g}"


class HeldOut:
    """The errors at hidden sites: of rrbf with `options`, of its smoothing fit, and of SciPy."""

    def __init__(self, data: Data, options: dict[str, Any]) -> None:
        self.data, self.options = data, options
        self._smoothing: dict[str, Any] = options | {"noise": "auto"}
        self._unit = data.in_unit_box(data.points)
        _, self._row_of_site, self._site = np.unique(
            self._unit.round(11), axis=0, return_index=True, return_inverse=True
        )
        self._tested = np.random.default_rng(0).permutation(self._row_of_site)[:MOST_HIDDEN]
        self._spacing = len(self._row_of_site) ** (-1 / data.dim)
        tenth = math.ceil(len(self._row_of_site) / 10)
        turns = np.split(self._tested, range(tenth, len(self._tested), tenth))
        self._turns = [(self._apart_from(hidden), hidden) for hidden in turns]

        misses = {"rrbf": self._misses(partial(self._rrbf, options))}
        self._predicted = misses["rrbf"].notna()
        if options["noise"] is None:
            misses[SMOOTHED] = self._misses(partial(self._rrbf, self._smoothing))
        self.misses = pd.DataFrame(misses | self._scipys_misses())[self._predicted]
        self.rms = (self.misses**2).mean(skipna=False) ** 0.5
        others = self.misses.agg(["median", "max"], skipna=False).T
        self.errors = others.assign(RMS=self.rms)[["RMS", "median", "max"]]
        self.ours, self.theirs = self.rms["rrbf"], self.rms.filter(like="SciPy").min()

    def __str__(self) -> str:
        lost = len(self._tested) - len(self.misses)
        return (
            f"Errors in {self.data.name} at {len(self.misses)} hidden sites"
            + f" (rrbf could not predict {lost} more)" * (lost > 0)
            + f"\n{self.errors.to_string(float_format=_short, na_rep='no fit')}"
        )

    def verdict(self) -> str:
        """How rrbf compares with the best of SciPy's settings."""
        ours, theirs = self.ours, self.theirs
        if np.isnan(ours + theirs):
            return "No comparison: without the hidden sites, the rest are too few to fit."
        if self._is_rounding(max(ours, theirs)):
            return "Both are exact, up to rounding."
        verdict = "better than" if ours < theirs else "worse than"
        if max(ours, theirs) <= 1.25 * min(ours, theirs):
            verdict = "level with"
        return f"rrbf is {verdict} SciPy's best, whose RMS error is {theirs:.3g}."

    def smoothing_is_better(self) -> bool:
        """Whether smoothing lowers the RMS error by 5%, and by more than chance would."""
        if SMOOTHED not in self.rms or self._is_rounding(self.ours):
            return False
        # Site by site, and not squared: a few wild misses would drown the evidence of the rest.
        gain = self.misses["rrbf"] - self.misses[SMOOTHED]
        return bool(self.rms[SMOOTHED] < 0.95 * self.ours and gain.mean() > 2 * gain.sem())

    def advise(self, f: RRBFInterpolator) -> None:
        """Say whether to smooth. A warning reaches the terminal too, in a batch run."""
        if f.noise is not None:
            print(f"This fit smooths, for noise with a standard deviation of {_short(f.noise)}.")
        elif np.isnan(self.rms[SMOOTHED]):
            print("The sites are too few to tell whether smoothing would help.")
        elif not self.smoothing_is_better():
            print("Smoothing does not predict the hidden sites clearly better than interpolation.")
        else:
            data = self.data
            smooth = RRBFInterpolator(data.points, data.values, **self._smoothing)
            x = data.points[self._tested]
            rough, calm = (fit.gradient(x) * (data.high - data.low) for fit in (f, smooth))
            mostly = np.linalg.norm(rough - calm) > np.linalg.norm(rough) / 2
            warnings.warn(
                "smoothing predicts the hidden sites better than interpolation, with an RMS error "
                f"of {self.rms[SMOOTHED]:.3g} against {self.ours:.3g}. The values seem to hold "
                f"noise of about {_short(smooth.noise)}, and the gradients of this fit are "
                f"{'mostly' if mostly else 'partly'} noise. Run again with `-p noise auto`, or "
                'set noise = "auto" in the notebook',
                stacklevel=2,
            )

    def _is_rounding(self, error: float) -> bool:
        return error <= 1e-12 * abs(self.data.values).max()

    def _apart_from(self, hidden: np.ndarray) -> np.ndarray:
        tree = KDTree(self._unit[hidden])
        return np.isinf(tree.query(self._unit, distance_upper_bound=self._spacing / 1000)[0])

    def _misses(self, predict: Predictor) -> pd.Series:
        misses = pd.Series(np.nan, self._tested)
        for kept, hidden in self._turns:
            with suppress(ValueError, np.linalg.LinAlgError):  # too few sites, or a singular system
                misses.loc[hidden] = abs(predict(kept, hidden) - self.data.values[hidden])
        return misses

    def _rrbf(self, options: dict[str, Any], kept: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        points, values = self.data.points, self.data.values
        # The whole fit has given its warnings, and the rows in these would be misnumbered.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return RRBFInterpolator(points[kept], values[kept], **options)(points[hidden])

    def _scipys_misses(self) -> dict[str, pd.Series]:
        extent, found = self.data.high - self.data.low, {}
        scales = {"": extent.max()}
        if extent.max() > 1.5 * extent.min():
            scales[", axes scaled"] = extent
        for kernel, degree in SCIPY_KERNELS.items():
            for note, scale in scales.items():
                predict = partial(self._scipy, scale, kernel=kernel, degree=degree)
                found[f"SciPy {kernel}{note}"] = self._misses(predict)
        if self.options["noise"] is not None:
            for note, scale in scales.items():
                predict = partial(self._scipy, scale * self._spacing, kernel="cubic", degree=1)
                tried = (self._misses(partial(predict, smoothing=s)) for s in SCIPY_SMOOTHING)
                found[f"SciPy cubic, smoothed{note}"] = min(tried, key=self._squared)
        return found

    def _squared(self, misses: pd.Series) -> float:
        return (misses[self._predicted].fillna(np.inf) ** 2).sum()

    def _scipy(self, scale: Any, kept: np.ndarray, hidden: np.ndarray, **how: Any) -> np.ndarray:
        x = (self.data.points - self.data.low) / scale
        merged = pd.Series(self.data.values[kept]).groupby(self._site[kept]).mean()
        count = 100 if "smoothing" in how else (16, 50, 100)[self.data.dim - 1]
        fit = RBFInterpolator(x[self._row_of_site[merged.index]], merged, neighbors=count, **how)
        return fit(x[hidden])


def save(folder: str, columns: Sequence[np.ndarray], held_out: HeldOut, pictures: Pictures) -> None:
    """Write the table of results, the held-out errors and the figures into `folder`.

    `columns` are the coordinates, the value, the gradient and `outside`, and may go on with the
    standard errors of the value and the gradient.
    """
    data, noise = held_out.data, pictures.f.noise
    fitted = [data.name, *(f"d({data.name})/d({axis})" for axis in data.axes)]
    wanted = [*data.axes, *fitted, "outside"]
    if len(columns) > len(wanted):
        wanted += [f"std({heading})" for heading in fitted]
    headings: list[str] = []
    for heading in wanted:
        while heading in headings:
            heading += "_"
        headings.append(heading)
    table = pd.DataFrame(dict(zip(headings, columns, strict=True)))
    for heading in headings[data.dim :]:  # the coordinates keep all their digits
        if table[heading].dtype == float:
            table[heading] = _shortened(table[heading].to_numpy())

    target = Path(folder, "your_data_values.csv")
    if target.resolve() in [Path(path).resolve() for path in data.files if path]:
        raise ValueError(f"{target.name} is an input too: choose another `output_dir`")
    results.save_csv(table, target)
    report = {
        "summary": {"e0": held_out.ours, "e1": None, "e0_scipy": held_out.theirs},
        "hidden_sites": len(held_out.misses),
        "errors": held_out.errors.to_dict("index"),
        "noise": noise,
        "smoothing_is_better": held_out.smoothing_is_better() if noise is None else None,
    }
    results.save_json(report, Path(folder, "your_data.json"))
    for key, figure in pictures.figures.items():
        plots.save(figure, Path(folder, f"your_data_{key}"), ("png",))
    undrawn = {"slope", "patches", "std"}.difference(pictures.figures)
    discard(*(Path(folder, f"your_data_{key}.png") for key in undrawn))
    print(f"{len(table)} rows of {headings}")


def where(folder: str) -> None:
    """Say where `save` has put its files."""
    place = "the folder given as --output" if DISCARDED in os.environ else Path(folder).absolute()
    print(f"your_data_values.csv, your_data.json and the pictures are in {place}")


def _shortened(column: np.ndarray) -> np.ndarray:
    """Ten digits, which fit in a viewer's cell; more if the first few are the same in all rows."""
    finite = column[np.isfinite(column)]
    if not len(finite) or not np.ptp(finite):
        return rounded(column, 10)
    shared = np.log10(np.abs(finite).max() / np.ptp(finite))
    return rounded(column, 10 + int(max(shared - 2, 0)))
