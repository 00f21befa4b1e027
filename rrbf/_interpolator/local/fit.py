"""Fit every patch, each in coordinates and values of its own that have no units."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..cover.nodes import Nodes
from ..numerics.basis import squared_distances
from ..numerics.linalg import assign, dot
from ..numerics.places import Places
from ..numerics.runtime import entry_point, in_chunks
from ..numerics.tables import take
from .contest import choose
from .estimate import with_slopes
from .frame import Fit, Scene, coordinates, empty_fit, framed, gaps_of, scene_of
from .lines import lines_of
from .models import UNIT_FREE, Model, as_records
from .system import Data, no_system
from .values import large_value, measure, usual_range

EQUAL_SCORES = 1e-10  # of the usual range: patches with smaller scores are trusted alike
LEAST_TRUST = 1e-150  # even the worst patch may be the only one at some point


class Stencils(NamedTuple):
    """A table of patches, each with the nodes to fit. Their frames may have any scale."""

    places: Places
    members: np.ndarray


class _Task(NamedTuple):
    scene: Scene
    models: np.ndarray
    stretches: np.ndarray  # the condition number of each frame
    columns: np.ndarray  # (C, N): each row is fitted by itself,
    patches: np.ndarray  # and has these two parts of a `Fit` for itself
    coefficients: np.ndarray


def fit_patches(
    nodes: Nodes,
    columns: np.ndarray,
    stencils: Stencils,
    models: tuple[Model, ...],
    share: float = 0,
) -> list[Fit]:
    """Hold the contest on each stencil, for each row of `columns`. The fits share their nodes."""
    members = stencils.members
    records = as_records(models, nodes.dim)
    fit = empty_fit(stencils.places, members, records)
    task = _Task(
        scene=scene_of(nodes, stencils.places, records),
        models=records,
        stretches=np.linalg.cond(stencils.places.frames),
        columns=np.ascontiguousarray(columns),
        patches=np.tile(fit.patches, (len(columns), 1)),
        coefficients=np.zeros((len(columns), *fit.coefficients.shape)),
    )
    centred = all(model.rational or model.degree >= 0 for model in models)
    for values, patches in zip(columns, task.patches, strict=True):
        if models[0].eigenproblem == UNIT_FREE:
            measure(np.where(members < 0, np.nan, values[members]), centred, patches)
        patches["large"] = large_value(values, patches["spread"])

    cost = len(columns) ** 0.5 * max(1, fit.patches["n"].mean() / 50) ** 2
    chunk = max(1, int(np.clip(len(members) / 8, 8, 64) / cost))  # milliseconds, and several
    in_chunks(partial(_fit_range, task, fit), len(members), chunk, share)
    shared = take(fit, slice(None))  # as views, which `put` copies before it writes
    return [
        shared._replace(patches=patches, models=records[patches["model"]], coefficients=found)
        for patches, found in zip(task.patches, task.coefficients, strict=True)
    ]


def set_trust(fit: Fit, values: np.ndarray) -> Fit:
    """Divide each patch's weight in the blend by its estimated error."""
    floor = EQUAL_SCORES * usual_range(values) or 1.0  # constant values have no errors
    trust = floor / (floor + fit.patches["score"])
    fit.patches["trust"] = np.fmax(trust, LEAST_TRUST)
    return fit


@entry_point
def _fit_range(task: _Task, fit: Fit, start: int, stop: int) -> None:
    """Frame each patch of the range once, and hold its contest for every column."""
    scene = task.scene
    probes = len(scene.probes)
    for index in range(start, stop):
        n = fit.patches[index].n
        members = fit.members[index][:n]
        frame = framed(scene, fit, index, members)
        weights = with_slopes(frame.weights, frame.gaps[n:])

        y = frame.y
        gaps = frame.gaps
        stretch = task.stretches[index]
        if stretch > 1:  # lines show in the nodes' own distances, and a stretch evens those out
            y = coordinates(scene, fit, index, np.eye(len(y)), members, probes)
            gaps = gaps_of(squared_distances(y, n))
        lines = lines_of(y, n, dot(frame.weights, gaps[n:]))

        system = no_system()
        for k in range(len(task.columns)):
            patch = task.patches[k, index]
            g = np.empty(n)
            for j in range(n):
                g[j] = (task.columns[k, members[j]] - patch.shift) / (patch.spread or 1.0)
            data = Data(frame, scene.table, stretch, weights, lines, g, patch)
            best, system = choose(task.models, data, system)
            out = task.coefficients[k, index]
            for row, found in enumerate((best.top[probes:], best.below[probes:], best.q)):
                assign(out[row][: len(found)], 1.0, found)
