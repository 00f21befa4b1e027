"""The CPU time of the paper's 16 errors from `rrbf.method`: python -m benchmarks.method."""

import sys
import time

from benchmarks.common import RELEASE, ROOT, package_at, record, with_package
from rrbf import method, paper
from rrbf.errors import relative_error
from rrbf.problems import PROBLEMS, grid, nodes


def sixteen_errors() -> dict[tuple[str, int, int], float]:
    errors, x = {}, grid(100)
    for name, n in dict.fromkeys(key[:2] for key in paper.TABLES):
        f, points = PROBLEMS[name], nodes("grid", n)
        S = method.fit(points, f(points), grid(n // 4), 4 / n, eigenproblem="tables")
        for k in 0, 1:
            errors[name, n, k] = relative_error(S(x, (k, 0)), f(x, (k, 0)), "spectral")
    return errors


def once() -> None:
    start = time.process_time()
    errors = sixteen_errors()
    drift = max(abs(errors[key] / entry.reference - 1) for key, entry in paper.TABLES.items())
    print(time.process_time() - start, drift)


def main() -> None:
    """This version and the release take turns, each in a process of its own."""
    runs: dict[str, list[list[float]]] = {"now": [], "then": []}
    with package_at(RELEASE) as released:
        for _ in range(3):
            for name, folder in ("now", str(ROOT)), ("then", released):
                printed = with_package(folder, "benchmarks.method", "once")
                runs[name].append([float(word) for word in printed.split()])
    (seconds, drift), (before, _) = min(runs["now"]), min(runs["then"])
    print(f"{seconds:.1f} s of CPU, {seconds / before:.2f} times that of {RELEASE}")
    print(f"The errors are within {drift:.1e} of the reference.")
    record("method", {"seconds": seconds, "ratio": seconds / before, "drift": drift})


if __name__ == "__main__":
    once() if sys.argv[1:] else main()
