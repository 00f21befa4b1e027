"""Turn a formula that a user has typed into a function."""

import ast
import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

_UNARY = "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan"
_FUNCTIONS = {name: getattr(np, name) for name in (*_UNARY, "hypot", "maximum", "minimum")}
_ALIASES = {"atan": "arctan", "max": "maximum", "min": "minimum"}
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: partial(operator.mul, 1.0),
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_HINTS = {  # what people often type, and what to write instead
    r"\d\s*(?![eE][-+]?\d)[A-Za-z(]|\)\s*[\w(]|\w\s+[\w]|\b(xy|yx|cr)\b|\b[xyrc]\s*\(": (
        "write each product with *, as in 2*x"
    ),
    r"\be\b": "write exp(x) for e^x",
    r"\b(ln|lg|log10|log2)\b": "write log(x) for the natural logarithm",
    r"\|": "write abs(x) for |x|",
    r"[²³]": "write x^2 for x²",
}
# A formula is kept as a list of steps, and run with a stack, so that no depth is too great.
_Step = tuple[Any, int]  # a function and its number of arguments; or a name or a number, and 0


def mentions(text: str, variable: str) -> bool:
    return bool(re.search(rf"\b{variable}\b", text))


def short(text: str, most: int = 60) -> str:
    return text if len(text) <= most else f"{text[: most - 21]}…{text[-20:]}"


def parsed(what: str, text: str, variables: str, advice: str) -> Callable:
    """A function of the `variables`, each of which is one letter."""
    try:
        tree = ast.parse(text.replace("^", "**").replace("np.", ""), mode="eval").body
        return partial(_value, _steps(tree, variables), variables)
    except (RecursionError, MemoryError):
        cause = "it is too long, or too deeply nested: write it as a Python function"
    except OverflowError:
        cause = "one of its numbers is too large"
    except (SyntaxError, ValueError) as error:
        cause = error.args[0].partition(";")[0].rstrip(".")
        if "nested" in cause:
            cause = "it is too deeply nested: write it as a Python function"
        elif "Exceeds the limit" in cause:
            cause = "one of its numbers is too large"
        elif text.count("(") != text.count(")"):
            cause = "its brackets do not match"
        else:
            hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, text))
            cause = "; ".join([cause, *hints])
    raise ValueError(
        f"cannot read the {what} {short(text)!r}: {cause}. Give one of {advice}, pi, numbers, "
        f"+ - * / ^ < > and {', '.join(_FUNCTIONS)}"
    )


def _steps(tree: ast.expr, variables: str) -> list[_Step]:
    """Arithmetic, and nothing else that Python could express. Arguments come before their use."""
    steps: list[_Step] = []
    waiting = [tree]
    arguments: list[ast.expr]
    while waiting:
        step: Any = None
        match node := waiting.pop():
            case ast.Constant(int() | float() as number):
                step, arguments = np.float64(number), []
            case ast.Name(name) if name in (*variables, "pi"):
                step, arguments = np.float64(np.pi) if name == "pi" else name, []
            case ast.UnaryOp(sign, operand):
                step, arguments = _OPERATORS.get(type(sign)), [operand]
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                step, arguments = _OPERATORS.get(type(sign)), [left, right]
            case ast.Call(ast.Name(name), arguments, []):
                step = _FUNCTIONS.get(_ALIASES.get(name, name))
                step = step if step and step.nin == len(arguments) else None
        if step is None:
            raise ValueError(f"{short(ast.unparse(node))!r} is not understood")
        steps.append((step, len(arguments)))
        waiting += arguments
    return steps[::-1]


def _value(steps: list[_Step], variables: str, *values: Any) -> Any:
    stack: list[Any] = []
    for step, count in steps:
        if count:
            result = step(*stack[-count:])
            stack[-count:] = [1.0 * result if getattr(result, "dtype", None) == "?" else result]
        else:
            stack.append(values[variables.index(step)] if isinstance(step, str) else step)
    return stack[0]
