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
from .values import measure, usual_range

EQUAL_SCORES = 1e-10  # of the usual range: patches with smaller scores are trusted alike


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
    records, (places, members) = as_records(models, nodes.dim), stencils
    fit, columns = empty_fit(places, members, records), np.ascontiguousarray(columns)
    own = np.tile(fit.patches, (len(columns), 1)), np.zeros((len(columns), *fit.coefficients.shape))
    scene = scene_of(nodes, places, records)
    task = _Task(scene, records, np.linalg.cond(places.frames), columns, *own)
    centred = all(model.rational or model.degree >= 0 for model in models)
    for values, patches in zip(columns, task.patches, strict=True):
        if models[0].eigenproblem == UNIT_FREE:
            measure(np.where(members < 0, np.nan, values[members]), centred, patches)
        half = usual_range(values) / 2 + 1e-300
        patches["large"] = half / patches["spread"].clip(1e-100 * half + 1e-300, half)
    cost = len(columns) ** 0.5 * max(1, fit.patches["n"].mean() / 50) ** 2
    chunk = max(1, int(np.clip(len(members) / 8, 8, 64) / cost))  # milliseconds, and several
    in_chunks(partial(_fit_range, task, fit), len(members), chunk, share)
    shared = take(fit, slice(None))  # as views, which `put` copies before it writes
    return [
        shared._replace(patches=patches, models=records[patches["model"]], coefficients=found)
        for patches, found in zip(*own, strict=True)
    ]


def set_trust(fit: Fit, values: np.ndarray) -> Fit:
    """Divide each patch's weight in the blend by its estimated error."""
    floor = EQUAL_SCORES * usual_range(values) + 1e-300
    trust = floor / (floor + fit.patches["score"])
    fit.patches["trust"] = np.fmax(trust, 1e-150)  # it may be the only patch at some point
    return fit


@entry_point
def _fit_range(task: _Task, fit: Fit, start: int, stop: int) -> None:
    scene, p = task.scene, len(task.scene.probes)
    for index in range(start, stop):
        n, stretch, system = fit.patches[index].n, task.stretches[index], no_system()
        members = fit.members[index][:n]
        frame = framed(scene, fit, index, members)
        r2, gaps, weights = frame.r2, frame.gaps, with_slopes(frame.weights, frame.gaps[n:])
        if stretch > 1:  # lines show in the nodes' own distances, and a stretch evens those out
            y = coordinates(scene, fit, index, np.eye(len(frame.y)), members, p)
            r2 = squared_distances(y, n)
            gaps = gaps_of(r2)
        lines = lines_of(r2, dot(frame.weights, gaps[n:]))
        for k in range(len(task.columns)):
            patch, g, out = task.patches[k, index], np.empty(n), task.coefficients[k, index]
            for j in range(n):
                g[j] = (task.columns[k, members[j]] - patch.shift) / (patch.spread or 1.0)
            data = Data(frame, scene.table, stretch, weights, lines, g, patch)
            best, system = choose(task.models, data, system)
            for row, found in enumerate((best.top[p:], best.below[p:], best.q)):
                assign(out[row][: len(found)], 1.0, found)
