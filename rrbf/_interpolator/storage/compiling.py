"""Compile the engine before it is needed."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np

from ..blend.evaluate import Blend
from ..cover.neighbours import around
from ..cover.nodes import Nodes
from ..cover.search import indexed
from ..local.fit import Stencils, fit_patches
from ..local.frame import empty_fit
from ..local.lines import lines_among
from ..local.models import DEFAULT, as_records
from ..numerics.cache import folder
from ..numerics.places import balls
from ..numerics.runtime import INTERPRETED

_X = np.array([[0.0], [0.3], [0.6]])
_STENCIL = Stencils(balls(_X[:1]), np.arange(3)[None])


def use_every_part(interpolator: type) -> None:
    """Make tiny fits with the class `interpolator` that between them call all the compiled code."""
    f = interpolator([0, 1, 2], [0, 1, 0])
    f(0.5)
    f.matrix(0.5)
    f.std(0.5)
    interpolator([0, 1, 2], [1, 2, 4], kernel="matern6", rational=True).std(0.5)
    x = np.linspace(0, 1, 40)
    step = x > 0.5
    noisy_step = step + 0.01 * np.sin(1e4 * x * x)
    interpolator(x, step, jumps=True)(0.5)
    interpolator(x, noisy_step, noise=0.01, jumps=True).std(0.5)
    interpolator(x[:9], noisy_step[:9], noise=0.01).std(0.1)
    lines_among(_X.T, 1.0)  # `std` calls it only for uneven nodes


@cache
def compile_side_by_side() -> None:
    """Shorten the first wait: compile the contest here, and other parts in a second process.

    The processes meet in the cache. Whatever the second fails to put there is compiled later.
    """
    path = folder()
    if INTERPRETED or not path or any(Path(path).glob("*.nbi")):
        return
    # In a frozen or embedded Python, `sys.executable` would start the application again.
    if not Path(sys.executable or "").name.lower().startswith("python"):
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
    fit = empty_fit(_STENCIL.places, _STENCIL.members, as_records(DEFAULT, 1))
    Blend(fit, indexed(_STENCIL.places)).jets(_X, 0)
