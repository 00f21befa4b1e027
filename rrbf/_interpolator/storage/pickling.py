"""The stored form of an interpolator.

Its inputs are the lasting format. The fit is only a cache, which is valid for the engine that made
it. Any other engine fits the inputs again.
"""

import pickle
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from ..inputs.rows import codes_in
from ..inputs.units import Labels
from ..numerics.cache import SOURCE_HASH
from ..surfaces.components import Components

FORMAT = 1
SLOW_LOAD = 1.0  # seconds: a longer refit earns a warning


class Contents(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    options: dict[str, Any]
    labels: Labels
    components: Components


def stored(contents: Contents) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "points": contents.points,
        "values": contents.values,
        "options": contents.options,
        "columns": contents.labels.columns,
        "unit": contents.labels.unit,
        "engine": SOURCE_HASH,
        "fit": pickle.dumps(contents.components),
    }


def restored(state: dict[str, Any], fit_again: Callable[..., Contents]) -> Contents:
    """`fit_again(points, values, **options)` is called if the stored fit is another engine's."""
    if state["format"] > FORMAT:
        raise ValueError("this interpolator was stored by a later rrbf: upgrade to open it")
    labels = Labels(state.get("columns"), state.get("unit"))  # the first pickles lack them
    points = state["points"]
    values = state["values"]
    options = state["options"]
    if state["engine"] == SOURCE_HASH:
        return Contents(points, values, options, labels, pickle.loads(state["fit"]))

    if options["nan_policy"] == "raise" and codes_in(values).any():
        options = options | {"nan_policy": "by_column"}
        warnings.warn(
            "this interpolator's values hold a code for a missing value, such as -9999, which "
            "the version that stored it took for a value: the fit now leaves it out",
            stacklevel=3,
        )
    compiling: list[float] = []
    start = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        contents = fit_again(points, values, **options)
    if time.perf_counter() - start - sum(compiling) > SLOW_LOAD:
        warnings.warn(
            "this interpolator was stored by another version of rrbf, so loading it had to "
            "fit it again: save it again, and it will load at once",
            stacklevel=3,
        )
    return contents._replace(labels=labels)
