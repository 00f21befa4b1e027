"""The paper's tests beside methods that can also have poles: python -m benchmarks.poles."""

import warnings
from itertools import product

import numpy as np
from pymor.core.logger import set_log_levels
from pymor.reductors.aaa import PAAAReductor

from benchmarks.common import record
from rrbf import method, paper
from rrbf.errors import relative_error
from rrbf.problems import PROBLEMS, Problem, grid, nodes

N = 32  # p-AAA is global, so its cost grows fast with the grid
TOLERANCES = 1e-2, 1e-4, 1e-7, 1e-10, 1e-13
MOST_LINES = 6, 10, 14, 20, N  # of the grid, along each axis, on which it interpolates


def paaa_error(problem: Problem, tolerance: float, most_lines: int) -> float:
    """The error of f, as the paper measures it."""
    line = np.linspace(0, 1, N + 1)
    samples = problem(grid(N + 1)).T  # the first index goes with x
    reductor = PAAAReductor([line, line.copy()], samples, conjugate=False)
    fit = reductor.reduce(tol=tolerance, max_itpl=[most_lines, most_lines])
    parameters = [fit.parameters.parse([y]) for y in np.linspace(0, 1, 100)]
    found = [[fit.tf(x, mu=y) for x in np.linspace(0, 1, 100)] for y in parameters]
    return relative_error(np.real(found).reshape(100, 100), problem(grid(100)), "spectral")


def case(name: str) -> dict:
    problem, points = PROBLEMS[name], nodes("grid", N)
    data = points, problem(points), *paper.cover(N)
    errors = [paaa_error(problem, *settings) for settings in product(TOLERANCES, MOST_LINES)]
    return {
        "name": problem.title,
        "paper": paper.error(method.fit(*data, eigenproblem="tables"), problem),
        "phs9": paper.error(method.fit(*data, phi="phs9"), problem),
        "paaa": np.nanmin(errors),
        "paaa_default": paaa_error(problem, 1e-7, N),
    }


if __name__ == "__main__":
    set_log_levels({"pymor": "ERROR"})
    warnings.simplefilter("ignore")
    settings = len(TOLERANCES) * len(MOST_LINES)
    record("poles", {"n": N, "settings": settings, "cases": [case("test1"), case("test2")]})
