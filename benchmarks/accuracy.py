"""The default interpolator's accuracy beside its peers': python -m benchmarks.accuracy."""

import numpy as np
import pandas as pd

from benchmarks.cases import (
    Case,
    cases,
    peer_gradient_error,
    scipy_errors,
    scipy_settings,
    unseen_cases,
)
from benchmarks.common import record
from benchmarks.generators import rms
from rrbf import RRBFInterpolator

SEEDS = range(1, 7)  # the first gives the table, and the others its spread
LEADING = 4  # of SciPy's settings on the first seed: only these are tried on the others
_leading: dict[str, list[dict]] = {}


def measure(case: Case, gradients: bool) -> dict:
    f = RRBFInterpolator(case.points, case.values)
    ranked = scipy_errors(case, _leading.get(case.name) or scipy_settings(case))
    _leading.setdefault(case.name, [setting for _, setting in ranked[:LEADING]])
    error, (theirs, best) = rms(f(case.queries) - case.exact), ranked[0]
    kernel = "{kernel}, degree {degree}, {neighbors}".format(**best)
    row = {"name": case.name, "kind": case.kind, "nodes": len(case.points), "error": error}
    row |= {"scipy_error": theirs, "scipy_kernel": kernel, "gain": theirs / error}
    row["gradient_gain"] = None
    if gradients and case.gradient is not None:
        error, (theirs, setting) = (
            rms(f.gradient(case.queries) - case.gradient),
            peer_gradient_error(case, best),
        )
        row |= {"gradient_error": error, "peer_gradient_error": theirs, "peer_setting": setting}
        row["gradient_gain"] = theirs / error
    if gradients and case.kind != "rough":
        allowed = RRBFInterpolator(case.points, case.values, jumps=True)
        row["with_jumps"] = rms(allowed(case.queries) - case.exact) / row["error"]
    return row


def show(title: str, rows: list[dict], *columns: str) -> None:
    table = pd.DataFrame(rows)[["name", *columns]].set_index("name").astype(float)
    print(f"\n{title}\n{table.to_string(float_format='{:.3g}'.format, na_rep='')}", flush=True)


def main() -> None:
    first, *others = ([measure(case, seed == 1) for case in cases(seed)] for seed in SEEDS)
    for row, *repeats in zip(first, *others, strict=True):
        gains = [repeat["gain"] for repeat in (row, *repeats)]
        row["median_error"] = np.median([one["error"] for one in (row, *repeats)])
        row |= {"least_gain": min(gains), "most_gain": max(gains)}
    values = "error", "scipy_error", "gain", "least_gain", "most_gain"
    show("Values, against SciPy's best; least and most are of all six seeds", first, *values)
    gradients = "gradient_error", "peer_gradient_error", "gradient_gain"
    smooth = [row for row in first if row["gradient_gain"]]
    show("Gradients, against treverhines-rbf's best", smooth, *gradients)

    unseen = [measure(case, False) for case in unseen_cases()]
    show("Further functions, on random nodes", unseen, *values[:3])

    record("accuracy", {"cases": first, "unseen": unseen})


if __name__ == "__main__":
    main()
