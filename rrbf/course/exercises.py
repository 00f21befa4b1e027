"""Check the answer to an exercise. The expected values stand here, so that no cell shows them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import paper


def _steepest(v: Any) -> float:
    return np.linalg.norm(v.mine.gradient(v.probes), axis=-1).max()


def _worst_errors(v: Any) -> np.ndarray:
    finest = paper.summarize(v.table[v.table["n"] == v.table["n"].max()])
    return finest.groupby("method", sort=False)["e1_most"].max().to_numpy()


# By lesson and number: the expected value, from the notebook's variables v, and the tolerance.
# Each is found in another way than the exercise asks for.
_EXPECTED: dict[str, tuple[Callable[[Any], ArrayLike], float]] = {
    "1.6": (lambda v: v.one_patch.matrix(v.x, nu=1).toarray(), 1e-3),
    "1.7": (lambda v: v.one_patch(v.x, nu=2), 1e-3),
    "2.6": (lambda v: v.run.e0, 1e-3),
    "3.4": (lambda v: v.lines[3], 1e-4),
    "4.5": (lambda v: np.average(np.log2(v.e[:-1] / v.e[1:]), weights=[3, 4, 3]), 1e-3),
    "5.3": (lambda v: 7, 0.03),
    "6.3": (_steepest, 0.01),
    "7.7": (lambda v: paper.convergence([32, 64], problem="franke")[1]["order"], 1e-3),
    "8.2": (lambda v: v.layer(v.wall, (0, 1)), 1e-3),
    "8.3": (lambda v: 0.01, 0.1),
    "8.4": (lambda v: 0.19, 0.5 / 65 / 0.19),  # half a node spacing
    "9.3": (lambda v: np.sin(np.pi * v.x), 1e-3),
    "9.4": (lambda v: -(np.pi**2), 1e-3),
    "10.2": (lambda v: v.power(v.front, v.x, 0), 1e-3),
    "11.2": (_worst_errors, 1e-3),
}


def check(answer: Any, exercise: str, variables: dict[str, Any]) -> None:
    """Say whether `answer` solves the exercise, such as "4.5", given the notebook's variables."""
    if answer is ...:
        print("Replace the dots with your code, and run this cell again.")
        return
    expected, tolerance = _EXPECTED[exercise]
    print(verdict(answer, expected(SimpleNamespace(**variables)), tolerance))


def verdict(answer: Any, expected: ArrayLike, tolerance: float) -> str:
    """A sentence that does not give the answer away. The tolerance is relative to its size."""
    found, expected = np.asarray(answer), np.asarray(expected)
    if found.dtype.kind not in "iuf":
        return f"Not yet: the answer should be made of real numbers, but it is {answer!r:.60}."
    if found.shape != expected.shape:
        return f"Not yet: the answer should have the shape {expected.shape}, not {found.shape}."
    miss = np.abs(found - expected).max() / np.abs(expected).max()
    if miss <= tolerance:
        return "Correct."
    return "Not yet, but it is near." if miss <= 0.2 else "Not yet: it is far off."
