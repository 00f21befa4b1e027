"""What awkward nodes cost, and how that grows with their number: python -m benchmarks.cost."""

import sys
import time
import warnings

import numpy as np

from benchmarks.common import fresh_python, memory, record
from benchmarks.generators import graded, helix, lattice, polar, sphere
from rrbf import RRBFInterpolator

COUNT = 2000


def wall(count: int, rng: np.random.Generator) -> np.ndarray:
    side = round(count**0.5)
    return polar(lattice(1 + graded(1e-4, 2, side), np.linspace(0, np.pi, side)))


def tracks(count: int, rng: np.random.Generator) -> np.ndarray:
    lines = round((count / 10) ** 0.5)
    x = lattice(np.linspace(0, 1, lines), np.linspace(0, 1, count // lines))
    return x + rng.normal(0, 0.02 / lines, x.shape)


def boreholes(count: int, rng: np.random.Generator) -> np.ndarray:
    collars = rng.random((count // 40, 2))
    return np.column_stack([collars.repeat(40, 0), np.tile(np.linspace(0, 0.2, 40), len(collars))])


def pipe(count: int, rng: np.random.Generator) -> np.ndarray:
    layers, around, along = (round(k * (count / 2000) ** (1 / 3)) for k in (12, 24, 7))
    angles = np.linspace(0, 2 * np.pi, around, endpoint=False)
    u = lattice(1 - graded(1e-3, 0.8, layers), angles, np.linspace(0, 3, along))
    return np.column_stack([polar(u), u[:, 2]])


KINDS = {
    "wall": wall,
    "tracks": tracks,
    "boreholes": boreholes,
    "helix": lambda count, rng: helix(count),
    "sphere": lambda count, rng: sphere(count),
    "pipe": pipe,
}
NOISY = "tracks", "boreholes"


def seconds(x: np.ndarray, noise: float) -> float:
    """Of CPU, to fit a front on a smooth background."""
    values = np.sin(4 * x[:, 0]) * np.cos(3 * x[:, -1]) + np.tanh(20 * (x[:, 1] - 0.5))
    values += np.random.default_rng(1).normal(0, noise, len(x))
    start = time.process_time()
    RRBFInterpolator(x, values, threads=1, noise="auto" if noise else None)
    return time.process_time() - start


def alone(kind: str, count: int, noise: float) -> None:
    """Print the seconds, the memory that the fit adds, and the seconds on as many random nodes."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    x = KINDS[kind](count, rng)
    seconds(rng.random((60, x.shape[1])), noise)  # loads the compiled code
    before = memory("VmRSS")
    print(seconds(x, noise), memory("VmHWM") - before, seconds(rng.random(x.shape), 0))


def measure(kind: str, noise: float) -> dict:
    small, large = (
        np.array(fresh_python("-m", "benchmarks.cost", kind, str(count), str(noise)).split(), float)
        for count in (COUNT, 10 * COUNT)
    )
    row = {"kind": kind + ", with noise" * bool(noise), "seconds": large[0]}
    row |= {"over_random": [small[0] / small[2], large[0] / large[2]]}
    row |= {"time_growth": large[0] / small[0], "memory_growth": large[1] / small[1]}
    print(row, flush=True)
    return row


if __name__ == "__main__":
    if sys.argv[1:]:
        alone(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
    else:
        work = [(kind, 0) for kind in KINDS] + [(kind, 0.02) for kind in NOISY]
        record("cost", {"nodes": COUNT, "kinds": [measure(*one) for one in work]})
