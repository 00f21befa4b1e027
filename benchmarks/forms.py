"""Time the direct derivative (eq. 3.2) against the standard one (eq. 3.1).

Both forms run in one compiled loop, and differ only in whether it differentiates the weights.
"nearest" is the direct form with discontinuous weights, which the standard form cannot use.

Run with `python -m benchmarks.forms`; notebooks/05_claims.ipynb reads the result.
"""

from functools import partial

import numpy as np

from benchmarks.common import best_of, record
from rrbf import paper
from rrbf.problems import PROBLEMS, nodes

N = 128
REPEATS = {False: 200, True: 80}  # by whether the fit is timed: short tasks need more tries
VARIANTS = {
    "standard": ("wendland", "standard"),
    "direct": ("wendland", "direct"),
    "nearest": ("nearest", "direct"),
}


def main() -> None:
    points = nodes("grid", N)
    values = PROBLEMS["test1"](points)
    queries = np.random.default_rng(0).random(points.shape)
    fit = partial(paper.interpolator, points, values, threads=1)  # threads would only add noise
    fitted = {weights: fit(weights=weights) for weights in ("wendland", "nearest")}

    def differentiate(operator: str, with_fit: bool, weights: str, form: str) -> None:
        f = fit(weights=weights) if with_fit else fitted[weights]
        getattr(f, operator)(queries, form)

    cases = []
    for with_fit in (False, True):
        for operator in ("gradient", "laplacian"):
            tasks = {
                name: partial(differentiate, operator, with_fit, *variant)
                for name, variant in VARIANTS.items()
            }
            # The same work twice shows how large a ratio noise alone can make.
            seconds = best_of(REPEATS[with_fit], tasks | {"standard again": tasks["standard"]})
            cases.append({"operator": operator, "with_fit": with_fit, "seconds": seconds})
            ratios = (f"{name} {seconds['standard'] / time:.2f}" for name, time in seconds.items())
            print(f"{operator}{' with the fit' * with_fit}: speed-up of", ", ".join(ratios))
    sizes = {"nodes": len(points), "queries": len(queries), "threads": 1}
    record("forms", sizes | {"repeats": min(REPEATS.values()), "cases": cases})


if __name__ == "__main__":
    main()
