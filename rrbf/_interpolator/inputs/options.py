"""Check the interpolator's options, and turn them into the engine's settings."""

from typing import Any

import numpy as np

from ..._arguments.arrays import as_balls
from ..._arguments.checks import one_of, positive, whole
from ..cover.patches import MAX_PATCH_SIZE, PATCH_SIZE
from ..local.models import DEFAULT, EIGENPROBLEMS, PER_DOMAIN, Model
from ..numerics.basis import MAX_DEGREE, count_monomials
from ..numerics.kernels import KERNELS
from .settings import Settings

NODES_PER_MONOMIAL = 2  # the fewest in a patch, unless the caller sets its size
MU = 1e-14  # the default increment on the diagonal of a fixed kernel's matrix
# What to write here for the options and kernels of SciPy's RBFInterpolator and Rbf.
_SCIPY_OPTIONS = {
    "neighbors": "drop it, since every fit is local, or set the nodes in a patch by `patch_size`",
    "smoothing": "use `noise`, which is 'auto' or the standard deviation of the values' errors",
    "epsilon": "use `shape` with a fixed `kernel`, or drop it to let each patch choose",
}
_SCIPY_KERNELS = {
    "linear": "the same kernel is 'phs1'",
    "cubic": "the same kernel is 'phs3'",
    "quintic": "the same kernel is 'phs5'",
    "inverse": "the same kernel is 'inverse_multiquadric'",
    "inverse_quadratic": "the nearest kernel is 'inverse_multiquadric'",
    "thin_plate": "the nearest kernel is 'phs3'",
    "thin_plate_spline": "the nearest kernel is 'phs3'",
}


def refuse_unknown(keywords: dict[str, Any]) -> None:
    for name in keywords:
        if name in _SCIPY_OPTIONS:
            raise ValueError(f"`{name}` is SciPy's option, not rrbf's: {_SCIPY_OPTIONS[name]}")
        raise TypeError(f"RRBFInterpolator() got an unexpected keyword argument {name!r}")


def settle(options: dict[str, Any], dim: int) -> Settings:
    """The settings that the options stand for, with their defaults filled in."""
    _check_choices(options)
    size = PATCH_SIZE[dim] if options["patch_size"] is None else options["patch_size"]
    whole("patch_size", size, dim + 2, MAX_PATCH_SIZE)
    _check_noise_and_jumps(options)

    balls = _balls(options, dim)
    scale_axes = options["scale_axes"]
    if balls is not None or options["shape"] is not None:
        if scale_axes:
            raise ValueError("`shape` and `radius` need one unit of length: drop `scale_axes`")
        scale_axes = False
    models = _default_models(options) if options["kernel"] == "auto" else _fixed_models(options)
    if options["patch_size"] is None:
        size = max(size, NODES_PER_MONOMIAL * count_monomials(dim, models[0].degree))
    return Settings(
        models,
        patch_size=int(size),
        automatic=options["kernel"] == "auto",
        balls=balls,
        scale_axes=scale_axes,
        nearest=options["weights"] == "nearest",
        jumps=bool(options["jumps"]),
        noisy=options["noise"] is not None,
    )


def _check_choices(options: dict[str, Any]) -> None:
    kernel = options["kernel"]
    if isinstance(kernel, str) and kernel in _SCIPY_KERNELS:
        raise ValueError(
            f"`kernel` must be one of rrbf's names, and {kernel!r} is SciPy's: "
            f"{_SCIPY_KERNELS[kernel]}, and the default, 'auto', lets each patch choose"
        )
    for name, choices in (
        ("kernel", ("auto", *KERNELS)),
        ("rational", (None, True, False)),
        ("eigenproblem", EIGENPROBLEMS),
        ("weights", ("wendland", "nearest")),
        ("scale_axes", (None, True, False)),
        ("duplicates", ("raise", "mean")),
        ("nan_policy", ("raise", "omit", "by_column")),
        ("outliers", (None, "keep", "omit")),
    ):
        one_of(name, options[name], choices)
    if options["threads"] is not None:
        whole("threads", options["threads"], 1)


def _check_noise_and_jumps(options: dict[str, Any]) -> None:
    if options["outliers"] == "omit" and options["noise"] is None:
        raise ValueError(
            "outliers='omit' needs `noise`, to know what an ordinary error is: add noise='auto'"
        )
    one_of("jumps", options["jumps"], (False, True))
    fixed = {"kernel": options["kernel"] != "auto", "weights": options["weights"] != "wendland"}
    fixed["centers"] = options["centers"] is not None
    for name, asked in ("noise", options["noise"] is not None), ("jumps", options["jumps"]):
        for other, given in fixed.items():
            if asked and given:
                raise ValueError(
                    f"`{name}` chooses the patches, their models and their weights: drop `{other}`"
                )


def _default_models(options: dict[str, Any]) -> tuple[Model, ...]:
    given = [key for key in ("shape", "degree", "mu") if options[key] is not None]
    if options["rational"]:
        given.append("rational=True")
    if options["eigenproblem"] != "unit-free":
        given.append("eigenproblem")
    if given:
        raise ValueError(f"`{given[0]}` needs a fixed `kernel`, such as kernel='matern6'")
    if options["rational"] is None:
        return DEFAULT
    return tuple(model for model in DEFAULT if not model.rational)


def _fixed_models(options: dict[str, Any]) -> tuple[Model, ...]:
    """The caller's kernel: plain, rational, or both if each patch is to choose."""
    name = options["kernel"]
    kernel = KERNELS[name]
    rational, shape, degree, mu = (options[key] for key in ("rational", "shape", "degree", "mu"))
    degree = max(kernel.min_degree, 0) if degree is None else degree
    whole(f"degree` of `{name}", degree, kernel.min_degree, MAX_DEGREE)
    mu = MU if mu is None else mu
    positive("mu", mu, zero_allowed=True)
    model = Model(name, int(degree), c=kernel.shape or 1.0, mu=float(mu))
    model = model._replace(eigenproblem=EIGENPROBLEMS.index(options["eigenproblem"]))
    if shape is not None:
        positive("shape", shape)
        if not kernel.shape:
            raise ValueError(f"the kernel {name!r} has no shape parameter: drop `shape`")
        model = model._replace(c=float(shape), c_unit=PER_DOMAIN)
    if rational is None:
        return model, model._replace(rational=True)
    return (model._replace(rational=bool(rational)),)


def _balls(options: dict[str, Any], dim: int) -> tuple[np.ndarray, np.ndarray] | None:
    if options["centers"] is None and options["radius"] is None:
        return None
    both_given = options["centers"] is not None and options["radius"] is not None
    if not both_given or options["patch_size"]:
        raise ValueError("give `centers` and `radius` together, and then no `patch_size`")
    return as_balls(options["centers"], options["radius"], dim)
