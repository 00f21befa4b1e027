"""Switch each model, guard and correction off in turn: python benchmarks/ablation.py [NAME ...].

A name is that of a switch, or of one of the groups exact, noise and jumps. Each switch gets a fresh
process, which compiles the engine anew if the switch is in compiled code.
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
from small import jumping_cases, noisy_cases, small_cases

from rrbf import RRBFInterpolator
from rrbf._interpolator import options, rivals, rounds, surface
from rrbf._interpolator.cover import judge, layers, stencils
from rrbf._interpolator.jumps import splitting
from rrbf._interpolator.local import contest, poles, probes
from rrbf._interpolator.local.models import Model
from rrbf._interpolator.noise import candidates, level, shortlists, tree
from rrbf._interpolator.numerics import newton

FLOOR = 1e-7  # of a case's range: smaller errors count as equal


def without_models(unwanted: Callable, group: str = "DEFAULT") -> None:
    """A plain model stays, with no chance to win, if a rational one needs its system."""
    models = getattr(options, group)
    needed = {(model.kernel, model.c) for model in models if model.rational and not unwanted(model)}
    kept = tuple(
        model._replace(handicap=1e30) if unwanted(model) else model
        for model in models
        if not unwanted(model) or (not model.rational and (model.kernel, model.c) in needed)
    )
    setattr(options, group, kept)


def with_every_model(**fields: float) -> None:
    options.DEFAULT = tuple(model._replace(**fields) for model in options.DEFAULT)


def without_smoother(k: int) -> None:
    options.SMOOTHERS = options.SMOOTHERS[:k] + options.SMOOTHERS[k + 1 :]
    candidates.SMOOTHEST -= k < candidates.SMOOTHEST


def no_stencils(self: rivals.Rivals, patch: np.ndarray, *_: object) -> stencils.Stencils:
    return stencils.from_rows(patch[:0], np.empty(0), np.empty((0, 0), int))


def setting(owner: object, name: str, value: object) -> Callable[[], None]:
    return partial(setattr, owner, name, value)


def label(model: Model) -> str:
    detail = f"penalty {model.penalty:g}" if model.rational else f"degree {model.degree}"
    return f"{model.name}, {detail}"


IN_PYTHON = {
    **{label(model): partial(without_models, model.__eq__) for model in options.DEFAULT},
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
WITH_NOISE = {
    **{
        f"{model.name}, c = {model.c:g}": partial(without_smoother, k)
        for k, model in enumerate(options.SMOOTHERS)
    },
    "smoothing along a front": setting(candidates, "SQUEEZE", 1.0),
    "all the kernels if rough": setting(candidates, "FULL_IF_ROUGH", 0.0),
    "mixing of candidates": setting(candidates, "SLIGHT", 0.999),
    "variance between nodes": setting(candidates, "UNSEEN", 1e30),
    "cost of a metric": setting(candidates, "METRIC_COST", (0.0, 0.0)),
    "descent for lack of kernels": setting(candidates, "CRAMPED", 1e30),
    "descent for a pattern": setting(candidates, "PATTERN", 1e30),
    "shortlists": setting(shortlists, "ALIKE", 2.0),
    "empty leaves": setting(tree, "EMPTY", 0),
    "interpolating leaves": partial(vars(tree).update, CAUTION=1e30, CAUTION_IF_ROUGH=1e30),
    "less caution if rough": setting(tree, "CAUTION_IF_ROUGH", tree.CAUTION),
    "halved pools for the level": setting(level, "FALL", 0.0),
}
WITH_JUMPS = {
    "kinks": setting(splitting, "_with_kinks", lambda *arguments: arguments[-1]),
    "gain of a side": setting(splitting, "GAIN", 1.0),
    "tails of fronts": setting(splitting, "SLIGHT", 0.0),
}
# The switches, their cases, and the options of those.
GROUPS: dict[str, tuple[dict, Callable, dict]] = {
    "exact": (IN_PYTHON | COMPILED, small_cases, {}),
    "noise": (WITH_NOISE, noisy_cases, {"noise": "auto"}),
    "jumps": (WITH_JUMPS, jumping_cases, {"jumps": True}),
}


def errors(group: str, switch: str | None) -> dict[str, float]:
    switches, cases, chosen = GROUPS[group]
    switches.get(switch, lambda: None)()
    warnings.simplefilter("ignore")
    found = {}
    for case in cases(1):
        try:
            f = RRBFInterpolator(case.points, case.values, threads=1, **chosen)
            error = rms(f(case.queries) - case.exact) / np.ptp(case.exact)
        except ValueError:
            error = np.inf
        found[case.name] = float(np.clip(np.nan_to_num(error, nan=np.inf), FLOOR, 1e3))
    return found


def in_fresh_process(group: str, switch: str | None) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, {"NUMBA_CACHE_DIR": empty} if switch in COMPILED else {}),
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        return pool.submit(errors, group, switch).result()


def compare(group: str, switches: list[str]) -> None:
    whole = in_fresh_process(group, None)
    print(f"{group}: the errors of {len(whole)} cases without each part, over those with it")
    for switch in switches:
        found = in_fresh_process(group, switch)
        ratios = {name: error / whole[name] for name, error in found.items()}
        worst = (f"{name} {ratios[name]:.3g}" for name in sorted(ratios, key=ratios.get)[:-4:-1])
        print(f"{switch}: mean {gmean(list(ratios.values())):.3f}", *worst, sep="; ", flush=True)


def main(names: list[str]) -> None:
    if unknown := set(names).difference(GROUPS, *(group[0] for group in GROUPS.values())):
        sys.exit(f"{sorted(unknown)} name no switch, and none of the groups {list(GROUPS)}")
    for group, (switches, *_) in GROUPS.items():
        if chosen := [one for one in switches if not names or one in names or group in names]:
            compare(group, chosen)


if __name__ == "__main__":
    main(sys.argv[1:])
