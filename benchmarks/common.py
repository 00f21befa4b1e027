"""What the benchmarks share: timing, and recording a result with its hardware."""

import io
import os
import platform
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import rrbf

ROOT = Path(__file__).parents[1]
RELEASE = "7a9b0ea"  # the commit against which times are compared
PACKAGES = ("numpy", "scipy", "numba", "treverhines-rbf", "ferreus-rbf", "pymor")


def best_of(repeats: int, tasks: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """Each task's least time in seconds. They take turns, so a busy spell slows them all."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(repeats):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def fresh_python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


@contextmanager
def package_at(commit: str) -> Iterator[str]:
    """A folder for PYTHONPATH that holds rrbf as an earlier commit had it."""
    archive = subprocess.check_output(["git", "archive", commit, "rrbf"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


def with_package(folder: str, module: str, *arguments: str) -> str:
    """Run a benchmark with the rrbf that is in `folder`, and return what it prints."""
    path = os.pathsep.join([folder, str(ROOT)])
    return fresh_python("-P", "-m", module, *arguments, PYTHONPATH=path)


def memory(field: str) -> float:
    """This process's memory in GB: "VmRSS" for now, and "VmHWM" at its peak. For Linux alone."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field)) * 1024 / 1e9


def record(name: str, results: dict[str, Any]) -> None:
    """Write results/NAME.json, with the hardware and the versions."""
    cpu = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu.read_text() if cpu.exists() else "")
    processor = model[1] if model else platform.processor()
    hardware = f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    versions = {p: d.version for p in PACKAGES for d in metadata.distributions(name=p)}
    about = {"hardware": hardware, "versions": {"python": platform.python_version()} | versions}
    path = Path(__file__).parent / "results" / f"{name}.json"
    rrbf.results.save_json(about | results, path, digits=4)
