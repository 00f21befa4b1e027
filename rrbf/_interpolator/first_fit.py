"""Shorten the first wait: compile the contest here, and the other parts in a second process."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

from .blend.evaluate import blend
from .cover.neighbours import Nodes, around
from .cover.search import WENDLAND, balls, indexed
from .cover.stencils import from_rows
from .local.fit import empty_fit, fit_patches
from .local.models import DEFAULT
from .local.quotient import UNIT_FREE
from .numerics.cache import folder
from .numerics.runtime import INTERPRETED

_X, _MAPS = np.array([[0.0], [0.3], [0.6]]), balls(np.ones(1), 1)


@cache
def compile_side_by_side() -> None:
    """The processes meet in the cache. Whatever the second fails to put there is compiled later."""
    path, program = folder(), Path(sys.executable or "").name.lower()
    # In a frozen or embedded Python, `sys.executable` would start the application again.
    if INTERPRETED or not path or any(Path(path).glob("*.nbi")) or not program.startswith("python"):
        return
    command = [sys.executable, "-P", "-c", f"import {__name__} as m; m.compile_the_rest()"]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    none = subprocess.DEVNULL
    try:
        other = subprocess.Popen(command, env=variables, stdin=none, stdout=none, stderr=none)
    except OSError:
        return
    try:
        compile_the_contest()
        other.wait()
    finally:
        other.kill()
        other.wait()


def compile_the_contest() -> None:
    stencils = from_rows(np.arange(1), _MAPS, np.arange(3)[None])
    data = _X, _X.T, indexed(_X[:1], _MAPS), np.zeros((1, 1, 2)), stencils
    fit_patches(*data, DEFAULT, UNIT_FREE, 1)


def compile_the_rest() -> None:
    around(Nodes(_X), _X[:1], _MAPS, 3, 0, 1)
    fit = empty_fit(DEFAULT, 1, np.array([3]), np.arange(3))
    blend(indexed(_X[:1], _MAPS), fit, WENDLAND, _X[:0], 0, False, 1)
