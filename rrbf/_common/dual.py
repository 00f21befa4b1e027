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


class _Dual(np.lib.mixins.NDArrayOperatorsMixin):
    """A value, its derivatives along two directions a and b, and the mixed derivative."""

    def __init__(self, value: Any, a: Any = 0.0, b: Any = 0.0, ab: Any = 0.0) -> None:
        self.value, self.a, self.b, self.ab = value, a, b, ab

    def chain(self, f: Any, first: Any, second: Any) -> "_Dual":
        return _Dual(f, first * self.a, first * self.b, first * self.ab + second * self.a * self.b)

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> Any:
        u: Any
        u, *others = (x if isinstance(x, _Dual) else _Dual(x) for x in arguments)
        if function in _RULES:
            f = function(u.value)
            return u.chain(f, *_RULES[function](u.value, f))
        v = others[0] if others else u
        if function in (np.less, np.less_equal, np.greater, np.greater_equal):
            return function(u.value, v.value)
        if function in (np.add, np.subtract):
            return _Dual(*map(function, vars(u).values(), vars(v).values()))
        if function is np.multiply:
            ab = u.ab * v.value + u.a * v.b + u.b * v.a + u.value * v.ab
            a, b = u.a * v.value + u.value * v.a, u.b * v.value + u.value * v.b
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
            first = function(u.value, v.value) == u.value
            return u * first + v * ~first
        known = ", ".join(rule.__name__ for rule in _RULES)
        raise ValueError(
            f"cannot differentiate np.{function.__name__}: use arithmetic, comparisons, "
            f"hypot, maximum, minimum, {known}"
        )


def differentiate(formula: Callable, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
    """The partial derivative `nu` of formula(x₁, ..., x_d) at the points x, (M, d)."""
    axes = [axis for axis, count in enumerate(nu) for _ in range(count)]
    if not axes:
        return formula(*x.T) + np.zeros(len(x))
    result = formula(
        *(_Dual(u, float(k == axes[0]), float(k == axes[-1])) for k, u in enumerate(x.T))
    )
    result = result if isinstance(result, _Dual) else _Dual(result)
    return (result.a if len(axes) == 1 else result.ab) + np.zeros(len(x))
