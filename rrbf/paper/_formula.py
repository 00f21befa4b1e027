"""Turn a user's function, given by name, as text or as Python code, into a `Problem`."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..problems import PROBLEMS, Problem

_UNARY = "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan"
_FUNCTIONS = {name: getattr(np, name) for name in (*_UNARY, "hypot", "maximum", "minimum")}
_ALIASES = {"atan": "arctan", "max": "maximum", "min": "minimum"}
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: lambda u: u,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip


def as_problem(function: Any) -> Problem:
    """A function on the square: a name in `PROBLEMS`, a formula, a callable or a `Problem`.

    >>> as_problem("x^2 + (y > 0.5)")([[3.0, 1.0]])
    array([10.])
    """
    if isinstance(function, str):
        function = PROBLEMS.get(function) or _parsed(function.strip())
    elif callable(function) and not isinstance(function, Problem):
        function = Problem("your function", function)
    if not isinstance(function, Problem) or function.dim != 2:
        raise ValueError(
            "the function must be one of two coordinates: a name, a formula in x and y, "
            "a Python function or an rrbf.problems.Problem"
        )
    return function


def _parsed(text: str) -> Problem:
    try:
        tree = ast.parse(text.replace("^", "**").replace("np.", ""), mode="eval").body
        with np.errstate(all="ignore"):
            _value(tree, np.ones(1), np.ones(1))  # so that a mistake shows before any work is done
    except (SyntaxError, ValueError) as error:
        names = ", ".join(name for name, problem in PROBLEMS.items() if problem.dim == 2)
        cut = " (in a sweep, write \\, for a comma)" * (text.count("(") != text.count(")"))
        raise ValueError(
            f"cannot read the function {text!r}: {error.args[0]}{cut}. Give one of {names}; or a "
            f"formula such as 'tanh(40*(x - y))', made of x, y, pi, numbers, + - * / ^ < > and "
            f"{', '.join(_FUNCTIONS)}"
        ) from None
    return Problem(text, lambda x, y: _value(tree, x, y))


def _value(node: ast.expr, x: Any, y: Any) -> Any:
    """Evaluate arithmetic, and nothing else that Python could express."""
    match node:
        case ast.Constant(int() | float() as number):
            return np.float64(number)
        case ast.Name("x" | "y" | "pi" as name):
            return {"x": x, "y": y, "pi": np.float64(np.pi)}[name]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, x, y))
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
            type(sign) in _OPERATORS
        ):
            return 1.0 * _OPERATORS[type(sign)](_value(left, x, y), _value(right, x, y))
        case ast.Call(ast.Name(name), arguments, []):
            function = _FUNCTIONS.get(_ALIASES.get(name, name))
            if function and function.nin == len(arguments):
                return function(*(_value(argument, x, y) for argument in arguments))
    raise ValueError(f"{ast.unparse(node)!r} is not understood")
