"""The CPU time of the paper's 16 errors from `rrbf.method`: python benchmarks/method.py."""

import time

from common import record

from rrbf import method, paper
from rrbf.errors import relative_error
from rrbf.problems import PROBLEMS, grid, nodes


def sixteen_errors() -> dict[tuple[str, int, int], float]:
    errors, x = {}, grid(100)
    for name, n in dict.fromkeys(key[:2] for key in paper.TABLES):
        f, points = PROBLEMS[name], nodes("grid", n)
        S = method.fit(points, f(points), grid(n // 4), 4 / n)
        for k in 0, 1:
            errors[name, n, k] = relative_error(S(x, (k, 0)), f(x, (k, 0)), "spectral")
    return errors


def main() -> None:
    seconds = []
    for _ in range(3):
        start = time.process_time()
        errors = sixteen_errors()
        seconds.append(time.process_time() - start)
    drift = max(abs(errors[key] / entry.reference - 1) for key, entry in paper.TABLES.items())
    print(f"{min(seconds):.1f} s of CPU; the errors are within {drift:.1e} of the reference")
    record("method", {"seconds": min(seconds), "drift": drift})


if __name__ == "__main__":
    main()
