"""Checks of single options. Each error names the argument and what it must be."""

from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np


def one_of(name: str, value: Any, choices: Any) -> None:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}")


def name_or_function(name: str, value: Any, names: Any) -> None:
    if not callable(value) and not (isinstance(value, str) and value in names):
        known = f", or one of {', '.join(map(repr, names))}" * bool(names)
        raise ValueError(f"`{name}` must be a function{known}; got {value!r}")


def truth(name: str, value: Any) -> bool:
    """A truth value. Papermill passes `true` as text, and `false` too."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError(f"`{name}` must be True or False; got {value!r}")
    return word in ("true", "yes", "1")


def number(name: str, value: Any, zero_allowed: bool = False) -> Any:
    """A positive number. Papermill passes 1e-6 from YAML as text."""
    with suppress(ValueError):
        value = float(value) if isinstance(value, str) else value
    positive(name, value, zero_allowed)
    return value


def whole(name: str, value: Any, low: int, high: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low} to {high}" if high < np.inf else f"of at least {low}"
        raise ValueError(f"`{name}` must be an integer {span}; got {value!r}")


def positive(name: str, value: Any, zero_allowed: bool = False) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) < np.inf and (value or zero_allowed)):
        kind = "non-negative" if zero_allowed else "positive"
        raise ValueError(f"`{name}` must be a finite, {kind} number; got {value!r}")


def is_standard(form: Any, order: int, nearest: bool) -> bool:
    """Whether a derivative of this order and form differentiates the weights."""
    one_of("form", form, ("direct", "standard"))
    if order and form == "standard" and nearest:
        raise ValueError(
            "with weights='nearest' the interpolant jumps between patches and has no standard "
            "derivative: use form='direct'"
        )
    return order > 0 and form == "standard"


def patch_size(held: int, largest: int) -> None:
    if held > largest:
        raise ValueError(
            f"a patch holds {held} nodes, and the limit is {largest}, because its cost grows like "
            "their cube: use more and smaller patches, or the default cover"
        )
