"""Find a notebook, read its parameters cell, and turn command-line text into checked values."""

import ast
import json
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rrbf._files import SOURCES

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_FORMULAS = ("function", "kernel")  # a comma within their parentheses is part of the value
_NONE = ("none", "null")
_WORDS = {"int": "an integer", "float": "a finite number", "bool": "true or false", "str": "text"}


class Kind(NamedTuple):
    """One alternative of a parameter's type."""

    name: str  # a built-in type, "None" or "Literal"; any other name accepts any value
    of: tuple = ()  # a Literal's choices, or the kinds of a list's items


class Parameter(NamedTuple):
    kinds: tuple[Kind, ...]
    default: object  # its source text, if it is not a literal
    literal: bool
    help: str


def shipped() -> dict[str, Path]:
    """The shipped notebooks that take parameters, by short name."""
    paths = sorted((SOURCES / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem[3:]: path for path in paths if declared(path)}


def find(name: str) -> Path:
    """The notebook that a short name or a path stands for."""
    path = Path(name)
    if path.suffix == ".ipynb" and path.is_file():
        if not declared(path):
            raise ValueError(f"{name} has no parameters: it needs a cell tagged 'parameters'")
        return path
    known = shipped()
    for short, path in known.items():
        if name in (short, path.stem):
            return path
    raise ValueError(f"no batch notebook {name!r}: give {', '.join(known)} or an .ipynb file")


def declared(notebook: Path) -> dict[str, Parameter]:
    """The assignments in the cell tagged `parameters`. Papermill's reader misses unions."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
        source = re.sub(r"(?m)^[%!].*", "", "".join(tagged[0]["source"]) if tagged else "")
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise ValueError(f"{notebook}: parameters cell, line {error.lineno}: {error.msg}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{notebook} is not a Jupyter notebook") from None
    found = {}
    for node in statements:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            if isinstance(target, ast.Name):
                found[target.id] = _parameter(node, node.value, source)
    return found


def _parameter(node: ast.stmt, value: ast.expr, source: str) -> Parameter:
    line = source.encode().splitlines()[(node.end_lineno or node.lineno) - 1]
    comment = line[node.end_col_offset :].decode().partition("#")[2].strip()
    try:
        default, literal = ast.literal_eval(value), True
    except (ValueError, TypeError):
        default, literal = ast.unparse(value), False
    # Papermill cannot read a Literal, so the help may end with the choices instead.
    listed = re.fullmatch(r"(.*): (\S+(?: \| \S+)+)", comment)
    if listed and default in (choices := tuple(listed[2].split(" | "))):
        return Parameter((Kind("Literal", choices),), default, literal, listed[1])
    if isinstance(node, ast.AnnAssign):
        kinds = _annotated(node.annotation)
        if default is None and Kind("None") not in kinds:  # papermill cannot read `float | None`
            kinds += (Kind("None"),)
        return Parameter(kinds, default, literal, comment)
    return Parameter(_like(default if literal else None), default, literal, comment)


def _annotated(node: ast.expr) -> tuple[Kind, ...]:
    if isinstance(node, ast.BinOp):
        return _annotated(node.left) + _annotated(node.right)
    name = ast.unparse(node).partition("[")[0].removeprefix("typing.")
    inside: list[ast.expr] = []
    if isinstance(node, ast.Subscript):
        inside = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
    if name == "Literal":
        return (Kind(name, tuple(map(ast.literal_eval, inside))),)
    if name in ("Optional", "Union"):
        return sum(map(_annotated, inside), (Kind("None"),) if name == "Optional" else ())
    if name.lower() in ("list", "tuple", "sequence"):
        return (Kind("list", _annotated(inside[0]) if inside else _like(None)),)
    return (Kind(name),)


def _like(default: object) -> tuple[Kind, ...]:
    if isinstance(default, list | tuple):
        return (Kind("list", sum(dict.fromkeys(map(_like, default or [None])), ())),)
    return (Kind("None"), Kind("Any")) if default is None else (Kind(type(default).__name__),)


def describe(kinds: tuple[Kind, ...]) -> str:
    """What a parameter accepts, in words."""
    words = []
    for name, of in kinds:
        if name == "Literal":
            words.append("one of " + ", ".join(map(show, of)))
        elif name == "list":
            words.append(f"a list, each item {describe(of)}")
        else:
            words.append("none" if name == "None" else _WORDS.get(name, "any value"))
    return ", or ".join(words)


def show(value: object) -> str:
    """A value as it would be typed."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(show, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _split(text: str, opening: str = "[", closing: str = "]") -> list[str]:
    """Split at the commas that are outside brackets and not after a backslash."""
    items, depth = [""], 0
    for token in re.findall(r"\\,|.", text, re.DOTALL):
        depth = max(0, depth + (token == opening) - (token == closing))
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token if depth and opening == "[" else token[-1]
    return [item.strip() or item for item in items]  # a lone blank may be a delimiter


def _bracketed(text: str) -> bool:
    return text.startswith("[") and text.endswith("]")


def _read(text: str, kind: Kind) -> Any:
    """The value of `text` as one kind; a ValueError or KeyError if it is not of that kind."""
    match kind.name:
        case "None":
            return dict.fromkeys(_NONE)[text.lower()]
        case "Literal":
            return {show(choice): choice for choice in kind.of}[text]
        case "bool":
            return _TRUTH[text.lower()]
        case "int":
            return int(text)
        case "float":
            if not math.isfinite(float(text)):
                raise ValueError(text)
            return float(text)
        case "str":
            return text
        case "list":
            items = [] if text == "[]" else _split(text[1:-1] if _bracketed(text) else text)
            if not all(map(str.strip, items)):
                raise ValueError(text)
            return [_convert(re.sub(r"""^(["'])(.*)\1$""", r"\2", s), kind.of) for s in items]
    with suppress(ValueError):
        return json.loads(text.lower() if text in ("True", "False") else text)
    return _read(text, Kind("list", (kind,))) if _bracketed(text) else text


def _convert(text: str, kinds: tuple[Kind, ...]) -> object:
    # None first and text last, or the kinds that accept anything would hide the others.
    for kind in sorted(kinds, key=lambda kind: (kind.name != "None", kind.name == "str")):
        with suppress(ValueError, KeyError):
            return _read(text, kind)
    raise ValueError(f"must be {describe(kinds)}; got {text!r}")


def _alternatives(name: str, text: str, kinds: tuple[Kind, ...]) -> list[str]:
    """The values of a sweep. Without brackets, a list parameter gets one list, as in a run."""
    items = _split(text)
    if any(kind.name == "list" for kind in kinds):
        return items if all(_bracketed(s) or s.lower() in _NONE for s in items) else [text]
    return _split(text, "(", ")") if name in _FORMULAS and "[" not in text else items


def choose(notebook: Path, pairs: list[list[str]], *, sweep: bool) -> dict[str, list[object]]:
    """Check `-p NAME VALUE` pairs, and give the values of each name: one, unless in a sweep."""
    known = declared(notebook)
    chosen: dict[str, list[object]] = {}
    for name, text in pairs:
        if name == "output_dir":
            raise ValueError("output_dir is set for each run: use --output")
        if name not in known:
            names = ", ".join(key for key in known if key != "output_dir") or "none"
            raise ValueError(f"{notebook.name} has no parameter {name!r}; it has {names}")
        if name in chosen:
            raise ValueError(f"{name} is given twice; a sweep takes its values as in 32,64")
        kinds = known[name].kinds
        try:
            texts = _alternatives(name, text, kinds) if sweep else [text]
            values = [_convert(each, kinds) for each in texts]
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
        chosen[name] = list({repr(value): value for value in values}.values())
    return chosen
