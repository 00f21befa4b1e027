"""Compile ahead of the runs, so that no kernel does it again or against its timeout."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rrbf._tools.runner import Job

# What in a notebook's code shows that it uses each part of the engine. A part that this misses is
# compiled by the run that needs it.
_ENGINE = r"RRBFInterpolator|interpolator\(|\brun\.f\b|engine=True"
_PARTS = {
    "matrix": r"\.matrix\(",
    "std": r"\bf\.std\(",
    "noise": r"\bnoise\b",
    "jumps": r"jumps.?.?=.?True",
}
_compiled: list[dict[str, bool]] = []  # what this process has seen to


def needs(jobs: Iterable[Job]) -> dict[str, bool] | None:
    """The arguments of `compile_for` that serve these runs; None if they need no engine."""
    lines = set()
    for job in jobs:
        cells = json.loads(job.source)["cells"]
        lines |= {"".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"}
        lines |= {f"{name}=True" for name, value in job.parameters.items() if value is True}
    code = "\n".join(lines)
    if "rrbf" not in code or not re.search(rf"{_ENGINE}|compiled(: bool)?.?=.?True", code):
        return None
    return {part: bool(re.search(sign, code)) for part, sign in _PARTS.items()}


def compile_here(jobs: Iterable[Job]) -> None:
    if (parts := needs(jobs)) is not None:
        from rrbf._interpolator import compile_for

        compile_for(**parts)


def compile_once(job: Job, unwanted: Callable[[], bool]) -> None:
    """For a cluster's worker. Those on one machine wait for whichever compiles first."""
    if (parts := needs([job])) is None or parts in _compiled:
        return
    with compiling_beside([job]) as ready:
        while not ready(job):
            if unwanted():
                return
            time.sleep(0.2)
    _compiled.append(parts)


@contextmanager
def compiling_beside(jobs: Iterable[Job]) -> Iterator[Callable[[Job], bool]]:
    """Compile in another process, and give the test of whether a job can start."""
    script = "pass"
    if (parts := needs(jobs)) is not None:
        script = f"from rrbf._interpolator import compile_for; compile_for(**{parts})"
    # -P keeps the current folder off the path. Detached, it prints no traceback at Ctrl-C.
    # With one thread it starts no second compiling process, which would take a core from the runs.
    command, one_core = [sys.executable, "-P", "-c", script], {"NUMBA_NUM_THREADS": "1"}
    with subprocess.Popen(command, env=os.environ | one_core, start_new_session=True) as process:
        try:
            yield lambda job: process.poll() is not None or needs([job]) is None
        finally:
            process.kill()
