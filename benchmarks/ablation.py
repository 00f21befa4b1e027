"""Switch each group of parts off in turn: python -m benchmarks.ablation [NAME ...].

A name is that of a switch, or of one of the groups exact, noise and jumps. Each switch gets a fresh
process, which compiles the engine anew if the switch is in compiled code. Without a name,
the results are recorded.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest import mock

import numpy as np
from scipy.stats import gmean

from benchmarks.common import record
from benchmarks.generators import rms
from benchmarks.small import jumping_cases, noisy_cases, small_cases
from rrbf import RRBFInterpolator
from rrbf._interpolator.cover import gaps, judge, patches
from rrbf._interpolator.inputs import options
from rrbf._interpolator.jumps import splitting
from rrbf._interpolator.local import guard, lines
from rrbf._interpolator.noise import candidates, level, smoother, tree
from rrbf._interpolator.rounds import layout, offers, schedule
from rrbf._interpolator.surfaces import surface

SEED = 71  # it had no say in the constants
FLOOR = 1e-7  # of a case's range: smaller errors count as equal


def setting(*changes: tuple[object, dict]) -> Callable[[], object]:
    """Each change is a module, and new values for some of its constants."""
    return lambda: [mock.patch.multiple(module, **new).start() for module, new in changes]


def without_models(unwanted: Callable) -> Callable[[], object]:
    return setting((options, {"DEFAULT": tuple(m for m in options.DEFAULT if not unwanted(m))}))


def without_rounds(*stencils: Callable) -> Callable[[], object]:
    kept = [one for one in schedule.ROUNDS if one.stencils not in stencils]
    return setting((schedule, {"ROUNDS": kept}))


def hopeless_interpolants(*arguments: object) -> list:
    (found,) = schedule.interpolants(*arguments)
    found.patches["error"] = found.patches["loo_error"] = 1e30
    return [found]


def divided_without_bends(nodes: object, size: int, may_bend: bool, sample: object) -> list:
    return patches.divided(nodes, size, False, sample)


IN_PYTHON = {
    "r⁵": without_models(lambda m: m.kernel == "phs5"),
    "the second rational r⁹": without_models(lambda m: m == options.DEFAULT[2]),
    "the sharp multiquadric": without_models(lambda m: m.kernel == "multiquadric"),
    "whitened and smaller stencils": without_rounds(offers.whitened, offers.fewer_nodes),
    "stencils along a front": without_rounds(offers.along_front),
    "all the nodes, if few": without_rounds(offers.all_nodes),
    "the round metric, if likelier": without_rounds(offers.in_round_metric),
    "the second opinion": setting((schedule, {"without_spikes": lambda *given: given[-1]})),
    "the cover's rules for gaps": setting((gaps, {"DEPTH": np.inf, "MOST_HELD": -1})),
    "scaling the axes apart": setting((surface, {"axes_differ": lambda *_: np.array([False])})),
    "bends": setting((layout, {"divided": divided_without_bends})),
    "cuts along layers": setting((judge, {"MIN_CROSSING": np.inf})),
    "thinning": setting((patches, {"DENSE": 1e-9})),
}
COMPILED = {
    "leaving out lines": setting((lines, {"LINK": 0.0})),
    "the guard's penalties": setting((guard, {"MIN_Q_PER_ERROR": 0.0, "MAX_ERROR": 1e30})),
}
COMPILED_WITH_NOISE = {"the variance between nodes": setting((smoother, {"MAX_RISK": 1e30}))}
WITH_NOISE = {
    "smoothing along a front": setting((candidates, {"MIN_AXIS_RATIO": 1.0})),
    "descending further": setting((tree, {"MAX_UNEXPLAINED": 1e30, "by_chance": lambda _: 1e30})),
    "interpolating leaves": setting((tree, {"interpolants": hopeless_interpolants})),
    "halved pools for the level": setting((level, {"HALVING_GAIN": 1e100})),
}
WITH_JUMPS = {
    "placing kinks": setting((splitting, {"with_kinks": lambda *arguments: arguments[-1]})),
    "the gain that a side needs": setting((splitting, {"MIN_GAIN": 1.0, "NEGLIGIBLE": 0.0})),
}
# The switches, their cases, and the options of those.
GROUPS: dict[str, tuple[dict, Callable, dict]] = {
    "exact": (IN_PYTHON | COMPILED, small_cases, {}),
    "noise": (WITH_NOISE | COMPILED_WITH_NOISE, noisy_cases, {"noise": "auto"}),
    "jumps": (WITH_JUMPS, jumping_cases, {"jumps": True}),
}


def errors(group: str, switch: str | None) -> dict[str, tuple[float, bool]]:
    """Each case's RMS error over its range, and whether the fit has a spike."""
    switches, cases, chosen = GROUPS[group]
    switches.get(switch, lambda: None)()
    warnings.simplefilter("ignore")
    found = {}
    for case in cases(SEED):
        fitted = RRBFInterpolator(case.points, case.values, threads=1, **chosen)(case.queries)
        error = np.nan_to_num(rms(fitted - case.exact) / np.ptp(case.exact), nan=np.inf)
        known = np.append(case.values, case.exact)
        beyond = np.abs(fitted - fitted.clip(known.min(), known.max())).max()
        found[case.name] = (
            np.clip(error, FLOOR, 1e3),
            not beyond <= np.ptp(known) and case.kind != "poles",
        )
    return found


def in_fresh_process(group: str, switch: str | None) -> dict[str, tuple[float, bool]]:
    compiled = switch in COMPILED | COMPILED_WITH_NOISE
    with (
        tempfile.TemporaryDirectory() as empty,
        mock.patch.dict(os.environ, {"NUMBA_CACHE_DIR": empty} if compiled else {}),
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        return pool.submit(errors, group, switch).result()


def compare(group: str, switches: list[str]) -> Iterator[dict]:
    whole = in_fresh_process(group, None)
    for switch in switches:
        found = in_fresh_process(group, switch)
        ratios = {name: error / whole[name][0] for name, (error, _) in found.items()}
        worst = max(ratios, key=ratios.get)
        row = {"group": group, "part": switch, "cases": len(found)}
        row |= {"mean": gmean(list(ratios.values())), "worst": worst, "worst_ratio": ratios[worst]}
        row["spikes"] = sum(
            bool(spike and not whole[name][1]) for name, (_, spike) in found.items()
        )
        print(row, flush=True)
        yield row


def main(names: list[str]) -> None:
    if unknown := set(names).difference(GROUPS, *(group[0] for group in GROUPS.values())):
        sys.exit(f"{sorted(unknown)} name no switch, and none of the groups {list(GROUPS)}")
    rows = []
    for group, (switches, *_) in GROUPS.items():
        if chosen := [one for one in switches if not names or one in names or group in names]:
            rows += compare(group, chosen)
    if not names:
        record("ablation", {"parts": rows})


if __name__ == "__main__":
    main(sys.argv[1:])
