"""Shorten the first wait: compile the contest here, and the other parts in a second process."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

from .blend.evaluate import Blend
from .cover.neighbours import around
from .cover.nodes import Nodes
from .cover.search import indexed
from .local.fit import Stencils, fit_patches
from .local.frame import empty_fit
from .local.models import DEFAULT, as_records
from .numerics.cache import folder
from .numerics.places import balls
from .numerics.runtime import INTERPRETED

_X = np.array([[0.0], [0.3], [0.6]])
_STENCIL = Stencils(balls(_X[:1]), np.arange(3)[None])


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
    fit_patches(Nodes(_X), _X.T, _STENCIL, DEFAULT)


def compile_the_rest() -> None:
    around(Nodes(_X), _STENCIL.places, 3)
    Blend(empty_fit(*_STENCIL, as_records(DEFAULT, 1)), indexed(_STENCIL.places)).jets(_X, 0)
