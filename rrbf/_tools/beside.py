"""The code that a notebook can import from its own folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from rrbf._files.digest import digest_of

MOST_PLAIN_FOLDERS = 2  # in a row without a module, before the search for packages gives up
_ENVIRONMENTS = {"pyvenv.cfg", "conda-meta"}  # a folder with one of these holds installed packages
_UNIMPORTED = ".pyc", ".ipynb"


def code_beside(notebook: Path, output: Path) -> str:
    """A checksum of the modules and packages beside `notebook`, with the packages' data."""
    folder = notebook.resolve().parent
    paths = _importable(folder, output.resolve(), MOST_PLAIN_FOLDERS, top=True)
    return digest_of(folder, (path.relative_to(folder) for path in paths))


def _importable(folder: Path, output: Path, patience: int, top: bool = False) -> Iterator[Path]:
    try:
        names = [name for name in os.listdir(folder) if not name.startswith(".")]
    except OSError:  # Python cannot import from it either
        return
    if not top and (folder == output or _ENVIRONMENTS.intersection(names)):
        return
    is_package = "__init__.py" in names and not top
    if any(name.endswith(".py") for name in names):
        patience = MOST_PLAIN_FOLDERS
    for path in (folder / name for name in names):
        if path.is_dir():
            if patience and path.name.isidentifier() and path.resolve() not in path.parents:
                yield from _importable(path, output, patience - 1)
        elif path.is_file():
            is_module = path.suffix in (".py", ".so", ".pyd")
            if is_module or (is_package and path.suffix not in _UNIMPORTED):
                yield path
