"""Switch each model, guard and correction off in turn: python benchmarks/ablation.py [NAME ...].

Each switch gets a fresh process, which compiles the engine anew if the switch is in compiled code.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest import mock

import numpy as np
from cases import rms
from scipy.stats import gmean
from small import small_cases

from rrbf import RRBFInterpolator, _options
from rrbf._engine import rivals, rounds, surface
from rrbf._engine.cover import judge, layers, stencils
from rrbf._engine.local import contest, poles, probes
from rrbf._engine.local.models import Model
from rrbf._engine.numerics import newton

FLOOR = 1e-7  # of a case's range: smaller errors count as equal


def without_models(unwanted: Callable, group: str = "DEFAULT") -> None:
    """A plain model stays, with no chance to win, if a rational one needs its system."""
    models = getattr(_options, group)
    needed = {(model.kernel, model.c) for model in models if model.rational and not unwanted(model)}
    kept = tuple(
        model._replace(handicap=1e30) if unwanted(model) else model
        for model in models
        if not unwanted(model) or (not model.rational and (model.kernel, model.c) in needed)
    )
    setattr(_options, group, kept)


def with_every_model(**fields: float) -> None:
    _options.DEFAULT = tuple(model._replace(**fields) for model in _options.DEFAULT)


def no_stencils(self: rivals.Rivals, patch: np.ndarray, *_: object) -> stencils.Stencils:
    return stencils.from_rows(patch[:0], np.empty(0), np.empty((0, 0), int))


def setting(owner: object, name: str, value: object) -> Callable[[], None]:
    return partial(setattr, owner, name, value)


def label(model: Model) -> str:
    detail = f"penalty {model.penalty:g}" if model.rational else f"degree {model.degree}"
    return f"{model.name}, {detail}"


IN_PYTHON = {
    **{label(model): partial(without_models, model.__eq__) for model in _options.DEFAULT},
    "all the nodes, if few": setting(rounds, "FEW_NODES", 0),
    "flat rationals": partial(without_models, lambda model: model.rational, "FLAT"),
    "range of flat kernels": setting(rounds, "STRAY", np.inf),
    "handicaps": partial(with_every_model, handicap=1.0),
    "growth": partial(with_every_model, caution=0.0),
    "damping": partial(with_every_model, damping=0.0),
    "whitened metric": setting(rivals.Rivals, "whitened_again", no_stencils),
    "rings": setting(rivals.Rivals, "in_rings", no_stencils),
    "wider stencils": setting(rivals.Rivals, "wider", no_stencils),
    "metric along a front": setting(rivals.Rivals, "along_front", no_stencils),
    "round metric if likelier": setting(rivals.Rivals, "round_if_likelier", no_stencils),
    "admitting twins": setting(rounds, "TWIN_MISS", np.inf),
    "trust": setting(rounds, "TRUST", 0.0),
    "axes together": setting(surface, "axes_differ", lambda *_: False),
    "axes apart": setting(surface, "axes_differ", lambda *_: True),
    "stretched patches": setting(judge, "CROWDED", np.inf),
    "cuts along layers": setting(layers, "GRADED", 0.0),
    "bends": setting(judge, "SAG", np.inf),
    "lopsided patches": setting(judge, "LOPSIDED", np.inf),
    "thinning": setting(stencils, "DENSE", 1e-9),
}
COMPILED = {
    "misses at nodes": setting(contest, "MISS_WEIGHT", 0.0),
    "doubt of q": setting(contest, "DOUBT_WEIGHT", 0.0),
    "known sextic": setting(contest, "BLIND", 1.0),
    "fading beyond the hull": setting(probes, "OUTSIDE", 1e9),
    "independent monomials": setting(newton, "INDEPENDENT", 1e-300),
    "overshoot": setting(poles, "OVERSHOOT", 0.0),
    "unseen peaks": setting(poles, "PEAK", np.inf),
    "separation": setting(poles, "SEPARATION", 0.0),
    "plateaus": setting(poles, "MOST_TIED", np.inf),
    "ties": setting(poles, "TIED_SEPARATION", 0.0),
    "witnesses": setting(poles, "UNWITNESSED", 1.0),
    "uncertain denominators": setting(poles, "CLEAR_OF_ZERO", (1e-4, 0.0)),
}


def errors(switch: str | None) -> dict[str, float]:
    (IN_PYTHON | COMPILED).get(switch, lambda: None)()
    warnings.simplefilter("ignore")
    found = {}
    for case in small_cases(1):
        try:
            f = RRBFInterpolator(case.points, case.values, threads=1)
            error = rms(f(case.queries) - case.exact) / np.ptp(case.exact)
        except ValueError:
            error = np.inf
        found[case.name] = float(np.clip(np.nan_to_num(error, nan=np.inf), FLOOR, 1e3))
    return found


def in_fresh_process(switch: str | None) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, {"NUMBA_CACHE_DIR": empty} if switch in COMPILED else {}),
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        return pool.submit(errors, switch).result()


def main(names: list[str]) -> None:
    whole = in_fresh_process(None)
    print(f"The errors of {len(whole)} cases without each part, over those with it")
    for switch in names or IN_PYTHON | COMPILED:
        ratios = {name: error / whole[name] for name, error in in_fresh_process(switch).items()}
        worst = (f"{name} {ratios[name]:.3g}" for name in sorted(ratios, key=ratios.get)[:-4:-1])
        print(f"{switch}: mean {gmean(list(ratios.values())):.3f}", *worst, sep="; ", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
