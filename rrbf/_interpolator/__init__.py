"""The compiled interpolator. Stored pickles name this module, so the class stays in it.

The class holds the public interface. The data then take this way through the folders beside it:

    inputs/  ->  cover/  ->  local/  ->  rounds/  ->  blend/

`inputs` cleans the samples, `cover` places the patches, and `local` fits one of them. `rounds` fits
them all, and the poor ones again. `blend` evaluates the result. `noise/` and `jumps/` serve those
two options. `surfaces/` runs the stages in turn, `numerics/` lies beneath them all, and `storage/`
has the pickling and the compiling. docs/algorithm.md explains the ideas.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Literal, Never

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from .._arguments import arrays, checks
from .._threads import serial_blas, usable_cores
from .inputs.options import refuse_unknown, settle
from .inputs.units import unlabelled
from .numerics import jets
from .numerics.kernels import KERNELS
from .numerics.progress import shown
from .numerics.runtime import using
from .storage.compiling import compile_side_by_side, use_every_part
from .storage.pickling import Contents, restored, stored
from .surfaces.components import Components, fit_components
from .surfaces.description import Patches, in_words, patches_of
from .surfaces.surface import Surface

Form = Literal["direct", "standard"]
Nu = Sequence[int] | int | None


class RRBFInterpolator:
    """Rational RBF partition of unity interpolation in 1, 2 or 3 dimensions, with derivatives.

    Overlapping patches cover the points. Each gets a local fit R, either a plain RBF interpolant
    or a quotient P/Q of two, and weights ω that sum to one blend them: S = Σ ω R. With no options,
    each patch takes the model with the least estimated error, and nothing depends on units.

    Parameters
    ----------
    points : (N, d) or (N,) array_like, or a tuple of d arrays
        A tuple ``(X, Y)`` holds one array for each coordinate, in the shape of `values`. The rows
        of the data are then those of ``X.ravel()``.
        If it is a DataFrame, a DataFrame of queries or `centers` is matched to it by column name.
        If it is a quantity of astropy or pint, queries that have a unit are converted to its own.
    values : (N, ...) array_like
        Real or complex. Each real component gets a fit of its own.
    noise : "auto", float or array_like, optional
        The standard deviation of the errors in `values`: one number, or one for each point, each
        component or each value. ``"auto"`` estimates one for each component. The fit then smooths,
        and sites may repeat. Without it the fit interpolates.
    outliers : {"keep", "omit"}, optional
        By default a fit with `noise` leaves out gross errors, and one warning names them.
        "omit" does so in silence, and "keep" follows them.
    jumps : bool
        Find where the values jump, and fit each side from its own points.
    kernel : str
        ``"auto"``, or one kernel for all patches: ``"matern2"``, ``"matern4"``, ``"matern6"``,
        ``"gaussian"``, ``"inverse_multiquadric"``, ``"multiquadric"``, or ``"phs1"``, ``"phs3"``,
        ..., ``"phs9"`` for the polyharmonic r, r³, ..., r⁹.
    shape : float, optional
        The c of a fixed kernel φ(c r), in inverse units of `points`. By default it follows the
        size of each patch.
    degree : int, optional
        Of a fixed kernel's polynomial part; -1 for none. By default the least that the kernel
        needs, and at least 0.
    rational : bool, optional
        By default each patch chooses, and spurious poles are rejected. False keeps to plain fits.
        True, with a fixed kernel, makes every fit rational and rejects nothing.
    mu : float, optional
        The increment on the diagonal of a fixed kernel's matrix; 1e-14 by default. It is never
        below 4e-15 of the matrix's largest entry, which rounding would hide.
    eigenproblem : {"unit-free", "tables", "printed", "mean-square"}
        Which Λ gives a fixed kernel's denominator: one for values stripped of their units, the
        one behind the paper's tables, the one printed as its eq. 2.5, or that with the mean of f²
        in place of ‖f‖².
    weights : {"wendland", "nearest"}
        Smooth Shepard weights, or all the weight on the patch whose centre is nearest in radii.
    patch_size : int, optional
        Nodes in each patch of the adaptive cover: 16, 50 and 100 in 1, 2 and 3 dimensions.
    centers, radius : array_like, optional
        A cover of your own: (P, d) centres, with one radius or P of them.
    scale_axes : bool, optional
        Whether to scale each axis to the extent of the points. By default the data decide.
    duplicates : {"raise", "mean"}
        What to do where one site has differing values. Equal ones are always merged.
    nan_policy : {"raise", "omit", "by_column"}
        What to do with a NaN, an infinity, a masked entry or a code such as -9999: refuse it, leave
        out its whole row, or fit each component from the rows in which it has a value.
    threads : int, optional
        By default NUMBA_NUM_THREADS if it is set, and else the cores that the process may use,
        within a container's quota. The result does not depend on it.
    progress : bool
        Show a progress bar while fitting.

    Notes
    -----
    Queries outside the cover give NaN. The adaptive cover is the points' bounding box, widened on
    each side by a tenth of its extent or by two node spacings, whichever is more.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((2000, 2))
    >>> f = RRBFInterpolator(x, np.tanh(20 * (x[:, 0] - x[:, 1])))
    >>> f([[0.52, 0.5]]).round(4)  # tanh(0.4)
    array([0.3799])
    >>> f.gradient([[0.5, 0.5]]).round(1)
    array([[ 20., -20.]])
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        *,
        noise: Literal["auto"] | ArrayLike | None = None,
        outliers: Literal["keep", "omit"] | None = None,
        jumps: bool = False,
        kernel: str = "auto",
        shape: float | None = None,
        degree: int | None = None,
        rational: bool | None = None,
        mu: float | None = None,
        eigenproblem: Literal["unit-free", "tables", "printed", "mean-square"] = "unit-free",
        weights: Literal["wendland", "nearest"] = "wendland",
        patch_size: int | None = None,
        centers: ArrayLike | None = None,
        radius: ArrayLike | None = None,
        scale_axes: bool | None = None,
        duplicates: Literal["raise", "mean"] = "raise",
        nan_policy: Literal["raise", "omit", "by_column"] = "raise",
        threads: int | None = None,
        progress: bool = False,
        **_unknown: Never,
    ) -> None:
        refuse_unknown(_unknown)
        options = {
            "noise": noise,
            "outliers": outliers,
            "jumps": jumps,
            "kernel": kernel,
            "shape": shape,
            "degree": degree,
            "rational": rational,
            "mu": mu,
            "eigenproblem": eigenproblem,
            "weights": weights,
            "patch_size": patch_size,
            "centers": centers,
            "radius": radius,
            "scale_axes": scale_axes,
            "duplicates": duplicates,
            "nan_policy": nan_policy,
            "threads": threads,
        }
        self._points, self._values, self._options, self._labels = unlabelled(
            points, values, options
        )
        self._settings = settle(self._options, self._dim)
        if self._threads > 1:
            compile_side_by_side()
        task = "fitting" if noise is None else "smoothing"
        with shown(task) if progress else nullcontext(), self._working():
            self._components, cautions = fit_components(
                self._points, self._values, self._options, self._settings
            )
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)

    def __call__(self, x: ArrayLike, nu: Nu = None, form: Form = "direct") -> np.ndarray:
        """The values at `x`, or a partial derivative.

        Parameters
        ----------
        x : (..., d) array_like, or a tuple of d arrays
            In 1-D the last axis may be left out. A tuple ``(X, Y)`` holds one array for each
            coordinate, and they are broadcast together. A tuple of tuples holds points.
        nu : d integers, optional
            How often to differentiate along each axis, at most twice in all.
        form : {"direct", "standard"}
            The direct derivative Σ ω DR (eq. 3.2) approximates the derivative of the sampled
            function, but it is not the derivative of the interpolant. The standard one,
            Σ D(ω R) (eq. 3.1), is.

        Returns
        -------
        array of shape ``x.shape[:-1] + values.shape[1:]``
        """
        return self._derivatives(x, [self._orders(nu)], (), form)

    def gradient(self, x: ArrayLike, form: Form = "direct") -> np.ndarray:
        """The first derivatives, along a last axis of length d."""
        nus = [tuple(row) for row in np.eye(self._dim, dtype=int).tolist()]
        return self._derivatives(x, nus, (self._dim,), form)

    def hessian(self, x: ArrayLike, form: Form = "direct") -> np.ndarray:
        """The second derivatives, along two last axes of length d."""
        unit = np.eye(self._dim, dtype=int)
        nus = [tuple((a + b).tolist()) for a in unit for b in unit]
        return self._derivatives(x, nus, (self._dim, self._dim), form)

    def laplacian(self, x: ArrayLike, form: Form = "direct") -> np.ndarray:
        """The sum of the unmixed second derivatives."""
        return np.trace(self.hessian(x, form), axis1=-2, axis2=-1)

    def std(self, x: ArrayLike, nu: Nu = None) -> np.ndarray:
        """The standard error of ``f(x, nu)``, in the same shape: an estimate of its typical error.

        It grows between tracks and in holes of the data. It assumes that the function is as smooth
        between the points as it is at them, and with `noise` that their errors are independent.
        """
        nu = self._orders(nu)
        x, shape = self._labels.queries(x, self._dim)
        with self._working():
            out = np.column_stack([surface.std(x, nu) for surface in self._surfaces])
        return out.view(self._values.dtype).reshape(shape + self._values.shape[1:])

    @property
    def noise(self) -> Any:
        """The noise's standard deviation as it was given or estimated, or None without `noise`.

        An estimate has the shape of one value, with a level for each real component.
        """
        given = self._options["noise"]
        if not isinstance(given, str):
            return None if given is None else given.copy()[()]
        found = (surface.smoothing for surface in self._surfaces if surface.smoothing)
        levels = np.array([one.level for one in found])
        return levels.view(self._values.dtype).reshape(self._values.shape[1:])[()]

    @property
    def outliers(self) -> np.ndarray:
        """Whether each value was left out as an outlier, in the shape of `values`."""
        return np.asarray(self._components.outliers.reshape(*self._values.shape, -1).any(axis=-1))

    def matrix(self, x: ArrayLike, nu: Nu = None, form: Form = "direct") -> csr_array:
        """The sparse (M, N) matrix with ``f.matrix(x, nu) @ values == f(x, nu)`` (eq. 2.6).

        The matrix belongs to the values that were fitted: they chose each patch's model and
        denominator. It suits other values only as far as they resemble those. A fixed kernel with
        ``rational=False`` and a given `scale_axes` makes a matrix that depends on the points alone.
        """
        nu = self._orders(nu)
        standard = self._is_standard(form, sum(nu))
        surface = self._scalar("matrix")
        x, _ = self._labels.queries(x, self._dim)
        with self._working():
            return surface.matrix(x, nu, standard)

    def weights(self, x: ArrayLike) -> csr_array:
        """The sparse (M, P) matrix of each patch's weight ω at each point (eq. 2.4)."""
        return self._by_patch(x, (0,) * self._dim, "weight")

    def local_fits(self, x: ArrayLike, nu: Nu = None) -> csr_array:
        """Each patch's own R, or its derivative, stored exactly where `weights` has an entry."""
        return self._by_patch(x, self._orders(nu), "local")

    @property
    def patches(self) -> Patches:
        """Each patch's place, model and estimated error."""
        return patches_of(self._scalar("patches"))

    @property
    def points(self) -> np.ndarray:
        """A copy of the points, (N, d)."""
        return self._points.copy()

    def component(self, index: int) -> "RRBFInterpolator":
        """The fit of one real component: values are flattened, real part before imaginary."""
        checks.whole("index", index, 0, len(self._surfaces) - 1)
        options = self._options
        if isinstance(options["noise"], np.ndarray):
            sigma = arrays.as_noise(options["noise"], self._values)[:, index].copy()
            options = options | {"noise": sigma if np.ptp(sigma) else sigma[:1].reshape(())}
        return self._changed(
            values=arrays.real_columns(self._values)[:, index].copy(),
            options=options,
            components=Components([self._surfaces[index]], self._components.outliers[:, [index]]),
        )

    def __repr__(self) -> str:
        data = f"{len(self._points)} points in {self._dim}-D"
        if len(self._surfaces) > 1:
            data += f", {len(self._surfaces)} components"
        return f"<RRBFInterpolator: {data}; {in_words(self._surfaces)}>"

    def __getstate__(self) -> dict[str, Any]:
        return stored(self._contents)

    def __setstate__(self, state: dict[str, Any]) -> None:
        def fit_again(*data: np.ndarray, **options: Any) -> Contents:
            return RRBFInterpolator(*data, **options)._contents

        self._contents = restored(state, fit_again)

    @property
    def _contents(self) -> Contents:
        return Contents(self._points, self._values, self._options, self._labels, self._components)

    @_contents.setter
    def _contents(self, contents: Contents) -> None:
        self._points, self._values, self._options, self._labels, self._components = contents
        self._settings = settle(self._options, self._dim)

    def _changed(self, **parts: Any) -> "RRBFInterpolator":
        """A copy in which some of the `Contents` are replaced."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        other._contents = self._contents._replace(**parts)
        return other

    @property
    def _dim(self) -> int:
        return self._points.shape[1]

    @property
    def _surfaces(self) -> list[Surface]:
        return self._components.surfaces

    @property
    def _threads(self) -> int:
        return self._options["threads"] or usable_cores()

    @contextmanager
    def _working(self) -> Iterator[None]:
        with serial_blas(), using(self._threads):
            yield

    def _with_weights(self, weights: str) -> "RRBFInterpolator":
        """The same local fits, blended by other weights."""
        surfaces = [
            surface._replace(blend=replace(surface.blend, nearest=weights == "nearest"))
            for surface in self._surfaces
        ]
        return self._changed(
            options=self._options | {"weights": weights},
            components=Components(surfaces, self._components.outliers),
        )

    def _orders(self, nu: Nu) -> tuple[int, ...]:
        # In f(X, Y), Y arrives as `nu`.
        return arrays.as_derivative(nu, self._dim, arrays.how_to_stack(self._dim))

    def _is_standard(self, form: str, order: int) -> bool:
        """Check that the derivative exists, and say whether the weights are differentiated."""
        if not isinstance(form, str):  # in f.gradient(X, Y), Y arrives as `form`
            raise ValueError(
                f"`form` must be one of 'direct', 'standard'; got a {type(form).__name__}"
                + arrays.how_to_stack(self._dim)
            )
        kernel = self._settings.models[0].kernel
        if order > KERNELS[kernel].smoothness:
            raise ValueError(
                f"the kernel {kernel!r} has no derivative of order {order}: choose a smoother one"
            )
        return checks.is_standard(form, order, self._options["weights"] == "nearest")

    def _derivatives(
        self, x: ArrayLike, nus: list[tuple[int, ...]], axes: tuple[int, ...], form: str
    ) -> np.ndarray:
        """The derivatives `nus`, all of one order, arranged along last axes of shape `axes`."""
        x, shape = self._labels.queries(x, self._dim)
        standard = self._is_standard(form, sum(nus[0]))
        with using(self._threads):
            out = self._components.derivatives(x, nus, standard)
        out = out.view(self._values.dtype).transpose(0, 2, 1)
        return out.reshape(shape + self._values.shape[1:] + axes)

    def _scalar(self, what: str) -> Surface:
        if len(self._surfaces) > 1:
            raise ValueError(
                f"these `values` have {len(self._surfaces)} real components, each with a fit of "
                f"its own: use f.component(k).{what}"
            )
        return self._surfaces[0]

    def _by_patch(self, x: ArrayLike, nu: tuple[int, ...], part: str) -> csr_array:
        self._is_standard("direct", sum(nu))
        surface = self._scalar("weights" if part == "weight" else "local_fits")
        x, _ = self._labels.queries(x, self._dim)
        found, _ = surface.blend.shares(surface.inward(x), sum(nu), False)
        entries = getattr(found, part)[:, jets.position(nu)] / surface.unit(nu)
        shape = len(x), len(surface.blend.fit.patches)
        return csr_array((entries, (found.point, found.patch)), shape)


def precompile() -> None:
    """Compile the whole engine now, if this machine has not done so before."""
    use_every_part(RRBFInterpolator)
