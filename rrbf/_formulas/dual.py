"""Exact first and second derivatives of a NumPy formula, by hyper-dual numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

# The first and second derivative of each function, from its argument u and its value f.
_RULES: dict[Any, Callable] = {
    np.negative: lambda u, f: (-1, 0),
    np.absolute: lambda u, f: (np.sign(u), 0),
    np.square: lambda u, f: (2 * u, 2),
    np.sqrt: lambda u, f: (0.5 / f, -0.25 / f**3),
    np.exp: lambda u, f: (f, f),
    np.log: lambda u, f: (1 / u, -1 / u**2),
    np.sin: lambda u, f: (np.cos(u), -f),
    np.cos: lambda u, f: (-np.sin(u), -f),
    np.tan: lambda u, f: (1 + f**2, 2 * f * (1 + f**2)),
    np.sinh: lambda u, f: (np.cosh(u), f),
    np.cosh: lambda u, f: (np.sinh(u), f),
    np.tanh: lambda u, f: (1 - f**2, -2 * f * (1 - f**2)),
    np.arctan: lambda u, f: (1 / (1 + u**2), -2 * u / (1 + u**2) ** 2),
}


def _is_zero(part: Any) -> bool:
    return isinstance(part, (int, float)) and part == 0


def _dot(*pairs: tuple[Any, Any]) -> Any:
    """The sum of the pairs' products. Most factors are plain zeros, which cost nothing."""
    terms = [u * v for u, v in pairs if not (_is_zero(u) or _is_zero(v))]
    return sum(terms[1:], terms[0]) if terms else 0.0


def _times(slope: Any, change: Any) -> Any:
    """Where its argument stands still, a function does too, even if its slope is infinite."""
    product = _dot((slope, change))
    return np.where(change == 0, 0.0, product) if np.isnan(product).any() else product


class _Dual(np.lib.mixins.NDArrayOperatorsMixin):
    """A value, its derivatives along two directions a and b, and the mixed derivative."""

    def __init__(self, value: Any, a: Any = 0.0, b: Any = 0.0, ab: Any = 0.0) -> None:
        self.value, self.a, self.b, self.ab = value, a, b, ab

    def chain(self, f: Any, first: Any, second: Any) -> "_Dual":
        if self.is_first_order():
            return _Dual(f, _times(first, self.a))
        ab = _times(first, self.ab) + _times(second, _dot((self.a, self.b)))
        return _Dual(f, _times(first, self.a), _times(first, self.b), ab)

    def is_first_order(self) -> bool:
        """Whether only the derivative along a is followed, which spares most of the work."""
        return _is_zero(self.b) and _is_zero(self.ab)

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if method != "__call__":
            raise ValueError(f"cannot differentiate np.{function.__name__}.{method}")
        result, (out,) = self._apply(function, *arguments), options.get("out", (None,))
        if not (isinstance(out, _Dual) and isinstance(result, _Dual)):
            return result
        vars(out).update(vars(result))  # as with an array, every name for it sees the change
        return out

    @staticmethod
    def _apply(function: Any, *arguments: Any) -> Any:
        u: Any
        u, *others = map(_as_dual, arguments)
        if function in _RULES:
            f = function(u.value)
            return u.chain(f, *_RULES[function](u.value, f))
        v = others[0] if others else u
        if function in (np.less, np.less_equal, np.greater, np.greater_equal):
            return function(u.value, v.value)
        if function in (np.add, np.subtract):
            parts = zip(vars(u).values(), vars(v).values(), strict=True)
            return _Dual(*(p if _is_zero(q) else function(p, q) for p, q in parts))
        if function is np.multiply:
            a = _dot((u.a, v.value), (u.value, v.a))
            if u.is_first_order() and v.is_first_order():
                return _Dual(u.value * v.value, a)
            b = _dot((u.b, v.value), (u.value, v.b))
            ab = _dot((u.ab, v.value), (u.a, v.b), (u.b, v.a), (u.value, v.ab))
            return _Dual(u.value * v.value, a, b, ab)
        if function is np.divide:
            return u * v**-1.0
        if function is np.power and not isinstance(arguments[1], _Dual):
            x, p = u.value, float(v.value)
            return u.chain(x**p, p and p * x ** (p - 1), p * (p - 1) and p * (p - 1) * x ** (p - 2))
        if function is np.power:
            return np.exp(v * np.log(u))
        if function is np.hypot:
            return np.sqrt(u * u + v * v)
        if function in (np.maximum, np.minimum):
            return _where(function(u.value, v.value) == u.value, u, v)
        known = ", ".join(rule.__name__ for rule in _RULES)
        raise ValueError(
            f"cannot differentiate np.{function.__name__}: use arithmetic, comparisons, "
            f"hypot, maximum, minimum, where, clip, {known}"
        )

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return _where(arguments[0], *map(_as_dual, arguments[1:]))
        if function is np.clip:
            return arguments[0].clip(*arguments[1:], **options)
        return function._implementation(*arguments, **options)  # as for any other object

    def clip(self: Any, min: Any = None, max: Any = None) -> Any:
        above = self if min is None else np.maximum(self, min)
        return above if max is None else np.minimum(above, max)


def _as_dual(x: Any) -> _Dual:
    return x if isinstance(x, _Dual) else _Dual(x)


def _where(condition: Any, u: _Dual, v: _Dual) -> _Dual:
    """Each part is chosen, and not multiplied by 0 or 1: the branch not taken may hold a NaN."""
    parts = zip(vars(u).values(), vars(v).values(), strict=True)
    return _Dual(*(np.where(condition, p, q) for p, q in parts))


def differentiate(formula: Callable, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
    """The partial derivative `nu` of formula(x₁, ..., x_d) at the points x, (M, d)."""
    axes = [axis for axis, count in enumerate(nu) for _ in range(count)]
    if not axes:
        with np.errstate(all="ignore"):  # at a pole the result is infinite
            return formula(*x.T) + np.zeros(len(x))
    a, b = axes[0], axes[1] if len(axes) == 2 else None
    with np.errstate(all="ignore"):  # the slope of a branch that is not taken may be infinite
        result = formula(*(_Dual(u, float(k == a), float(k == b)) for k, u in enumerate(x.T)))
    return (_as_dual(result).a if b is None else _as_dual(result).ab) + np.zeros(len(x))


def slopes(formula: Callable, r: np.ndarray, order: int) -> list[Any]:
    """The derivatives of orders 1 to `order` of a formula in one variable."""
    with np.errstate(all="ignore"):
        result = formula(_Dual(r, 1.0, float(order == 2)))
    if not isinstance(result, _Dual):
        raise TypeError("the formula does not pass its argument through NumPy's arithmetic")
    # A function such as np.polyval wraps a dual number in an array of objects, which fails here.
    return [np.asarray(part, float) for part in (result.value, result.a, result.ab)][1 : order + 1]
