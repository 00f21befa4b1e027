"""A hash of Python source that changes only when the code does."""

import hashlib
import re
from pathlib import Path

_STRING = "|".join([r'"""(?:[^\\]|\\.)*?"""', r'"(?:[^"\\\n]|\\.)*"', r"'(?:[^'\\\n]|\\.)*'"])
# Strings are matched so that a # in one is not taken for a comment. The module `ast` would be
# plainer, but it would add a tenth of a second to each import, and differ between Pythons.
_COMMENT = re.compile(rf"({_STRING})|[ \t]*#[^\n]*", re.DOTALL)
_DOCSTRING = re.compile(r'(\A|:\n)(\s*)r?"""(?:[^\\]|\\.)*?"""(?=\n)', re.DOTALL)


def code_of(source: str) -> str:
    """The source without its comments, blank lines and the text of its docstrings."""
    code = _DOCSTRING.sub(r'\1\2""', _COMMENT.sub(lambda found: found[1] or "", source))
    return "\n".join(line.rstrip() for line in code.splitlines() if line.strip())


def digest(folder: Path) -> str:
    """Of the modules under `folder`. Editors' checkpoints and lock files cannot be imported."""
    names = (path.relative_to(folder).with_suffix("") for path in folder.rglob("*.py"))
    modules = sorted(name.as_posix() for name in names if all(map(str.isidentifier, name.parts)))
    texts = (
        name + code_of((folder / f"{name}.py").read_text("utf-8", "replace")) for name in modules
    )
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
