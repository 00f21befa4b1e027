"""Fit every patch, each in coordinates and values of its own that have no units."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._common.blas import serial_blas
from ..cover.search import Cover, semi_axes
from ..cover.stencils import Stencils
from ..numerics import bending
from ..numerics.basis import fill_monomials, monomial_table, squared_distances
from ..numerics.jets import dimension, mapped
from ..numerics.newton import leja_order
from ..numerics.runtime import compiled, compiled_in_place, entry_point, in_chunks
from .contest import UNSETTLED, choose
from .models import USUAL, Model, as_records, is_probed, with_role
from .probes import PROBES, lines_among, points_in_ball, probe_radius, probe_weights, with_slopes
from .quotient import UNIT_FREE
from .system import Data, no_system
from .values import unit_free, usual_range

# The local fit is R(x) = shift + spread · P(y)/Q(y), where y = map (x' - origin) after the bend.
PATCH = np.dtype(
    [
        ("first", np.intp),  # the column of its first node,
        ("start", np.intp),  # that of its first coefficient,
        ("n", np.intp),  # and the number of nodes
        ("origin", float, 3),
        ("map", float, (3, 3)),
        ("bend", float, bending.SHAPE),
        ("shift", float),
        ("spread", float),
        ("model", np.intp),  # -1 where none could be fitted
        ("c", float),
        ("error", float),  # as it is estimated; this and the next three have the values' units
        ("score", float),  # that error with the guard's penalties, by which fits are compared
        ("loo_error", float),
        ("miss", float),
        ("line_variance", float),  # σ², as leaving out lines of nodes estimates it
        ("growth", float),  # by how much its plain fit magnifies errors in the data
        ("trust", float),  # multiplies the patch's weight
        ("pole", bool),
    ],
    align=True,
)


class Fit(NamedTuple):
    models: np.ndarray
    table: np.ndarray  # of monomials
    patches: np.ndarray
    members: np.ndarray  # (total,): which of all the nodes each one is
    nodes: np.ndarray  # (d, total), in each patch's own coordinates
    coefficients: np.ndarray  # (3, total + P · len(table)): α, β and q
    width: int  # the most nodes in a patch


class Task(NamedTuple):
    nodes: np.ndarray
    columns: np.ndarray  # (C, N): each row is fitted by itself
    ranges: np.ndarray  # (C,): the `usual_range` of each
    centers: np.ndarray  # of the patches
    maps: np.ndarray
    axes: np.ndarray
    walls: np.ndarray
    metrics: np.ndarray  # of the fits
    stretches: np.ndarray  # their condition numbers
    probes: np.ndarray  # in the unit ball
    table: np.ndarray  # of the monomials up to one degree above the models'
    eigenproblem: int
    centred: bool  # whether every model reproduces constants, so that one may be subtracted
    models: np.ndarray  # those that compete


def empty_fit(models: tuple[Model, ...], dim: int, sizes: np.ndarray, members: np.ndarray) -> Fit:
    """Room for patches with `sizes` kernels each."""
    records = as_records(models, dim)
    table = monomial_table(dim)[: records["n_monomials"].max()].copy()
    patches = np.zeros(len(sizes), PATCH)
    patches["n"], patches["first"] = sizes, np.cumsum(sizes) - sizes
    patches["start"] = patches["first"] + len(table) * np.arange(len(sizes))
    coefficients = np.zeros((3, sizes.sum() + len(sizes) * len(table)))
    return Fit(
        records,
        table,
        patches,
        members.copy(),
        np.zeros((dim, sizes.sum())),
        coefficients,
        int(sizes.max()),
    )


def fit_patches(
    nodes: np.ndarray,
    columns: np.ndarray,
    cover: Cover,
    walls: np.ndarray,
    stencils: Stencils,
    models: tuple[Model, ...],
    eigenproblem: int,
    threads: int,
    role: int = USUAL,
    bends: np.ndarray | None = None,
) -> list[Fit]:
    """Hold the contest on each stencil, for each row of `columns`. The fits share their nodes."""
    dim, count, total = nodes.shape[1], len(stencils.patch), len(stencils.members)
    fit, entrants = (
        empty_fit(models, dim, stencils.sizes, stencils.members),
        with_role(models, role),
    )
    if bends is not None:
        fit.patches["bend"] = bends[stencils.patch]
    patches = np.tile(fit.patches, (len(columns), 1))
    coefficients = np.zeros((len(columns), *fit.coefficients.shape))
    probes = points_in_ball(dim, PROBES[dim] if is_probed(models) else 0)
    centred = all(model.rational or model.degree >= 0 for model in models)
    centers, maps = cover.centers[stencils.patch], cover.maps[stencils.patch]
    metrics = np.ascontiguousarray(stencils.metrics)
    task = Task(
        nodes,
        np.ascontiguousarray(columns),
        np.array([usual_range(column) for column in columns]),
        centers,
        maps,
        semi_axes(maps),
        walls[stencils.patch],
        metrics,
        np.linalg.cond(metrics),
        probes,
        monomial_table(dim)[: fit.models["tested_by"].max()],
        eigenproblem,
        centred,
        fit.models[entrants],
    )
    work = len(columns) ** 0.5 * max(1, total / (50 * count)) ** 2
    chunk = max(1, int(min(64, max(8, count / 8)) / work))  # milliseconds, and some for each thread
    with serial_blas():
        in_chunks(
            lambda start, stop: _fit_range(task, fit, patches, coefficients, start, stop),
            count,
            chunk,
            threads,
            report=True,
        )
    patches["model"][patches["model"] >= 0] += entrants.start
    return [
        fit._replace(patches=patches[k], coefficients=own) for k, own in enumerate(coefficients)
    ]


def set_trust(fit: Fit, values: np.ndarray) -> Fit:
    """Where models compete, each patch's weight in the blend is divided by its estimated error."""
    floor = 1e-10 * usual_range(values) + 1e-300
    trust = floor / (floor + fit.patches["score"]) if len(fit.models) > 1 else 1.0
    fit.patches["trust"] = np.fmax(trust, 1e-150)  # it may be the only patch at some point
    return fit


def picked(fits: list[Fit], chosen: np.ndarray) -> Fit:
    """One fit from several: `chosen` numbers the patches of all of them in turn."""
    patches, m = np.concatenate([fit.patches for fit in fits])[chosen], len(fits[0].table)
    source = np.repeat(np.arange(len(fits)), [len(fit.patches) for fit in fits])[chosen]
    n, first, start = (patches[name].copy() for name in ("n", "first", "start"))
    patches["first"] = np.cumsum(n) - n
    patches["start"] = patches["first"] + m * np.arange(len(n))
    # Patches that follow each other in one fit are copied together.
    ends = np.flatnonzero(np.diff(chosen + source, append=-1) != 1)
    begins = np.append(0, ends + 1)[:-1]
    runs = source[ends], first[begins], (first + n)[ends], start[begins], (start + n + m)[ends]
    parts = [
        (fits[k].members[a:b], fits[k].nodes[:, a:b], fits[k].coefficients[:, c:d])
        for k, a, b, c, d in np.column_stack(runs).tolist() or [[0] * 5]
    ]
    arrays = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    members, nodes, coefficients = map(np.ascontiguousarray, arrays)
    return Fit(*fits[0][:2], patches, members, nodes, coefficients, int(n.max(initial=0)))


@entry_point
def _fit_range(
    task: Task, fit: Fit, patches: np.ndarray, coefficients: np.ndarray, start: int, stop: int
) -> None:
    """`patches` and `coefficients` stand for those of `fit`, once for each column."""
    for index in range(start, stop):
        frame, center = fit.patches[index], task.centers[index]
        members, n = fit.members[frame.first : frame.first + frame.n], frame.n
        radius = probe_radius(task.nodes, members, center, task.maps[index])
        x = with_probes(
            task.nodes, members, task.probes, radius, center, task.axes[index], frame.bend
        )
        size, monomials = place(x, members, task.metrics[index], task.table, frame)
        y, system = in_coordinates(frame.map, frame.origin, x), no_system()
        r2, stretch = squared_distances(y, n), task.stretches[index]
        weights, fading = probe_weights(task.probes, task.walls[index], radius)
        # Lines show in the nodes' own distances. A metric that is stretched evens their gaps out.
        lines = lines_among(r2 if stretch == 1 else squared_distances(x.T.copy(), n), weights)
        geometry = y, r2, monomials, size, _least_gap(r2), stretch, with_slopes(weights, r2), fading
        frame.spread, p = 1.0, len(weights)
        for k in range(len(task.columns)):
            patches[k, index] = frame
            patch, g = patches[k, index], np.empty(n)
            for j in range(n):
                g[j] = task.columns[k, members[j]]
            tied = unit_free(g, task.centred, patch) if task.eigenproblem == UNIT_FREE else 0.0
            data = Data(
                *geometry, lines, g, max(1.0, task.ranges[k] / (2 * patch.spread + 1e-300)), tied
            )
            # On rough data q is slow to find, and it is worth the time only if its fit would win.
            for exact_q in len(task.models) == 1, True:
                best, system = choose(
                    task.models, fit.table, data, task.eigenproblem, exact_q, system, patch
                )
                if exact_q or best.change <= UNSETTLED or patch.score <= UNSETTLED * patch.spread:
                    break
            for j in range(len(best.q)):
                coefficients[k, 2, patch.start + j] = best.q[j]
            store(fit.nodes, coefficients[k], patch, y, best.top[p:], best.below[p:])


@compiled
def place(
    x: np.ndarray, members: np.ndarray, metric: np.ndarray, table: np.ndarray, patch: Any
) -> tuple[float, int]:
    """Give a patch coordinates in which its nodes just fit the unit ball, and order the nodes.

    The first rows of x are their places, and are put in the same order.
    Returns what the metric was divided by, and how many monomials the nodes determine.
    """
    n, dim, size = len(members), dimension(x[0]), 0.0
    for a in range(dim):
        patch.origin[a] = 0.0
        for j in range(n):
            patch.origin[a] += x[j, a] / n
    y, monomials = np.empty((dim, n)), np.empty((len(table), n))
    for j in range(n):
        r2 = 0.0
        for a in range(dim):
            y[a, j] = mapped(metric, a, x[j], patch.origin)
            r2 += y[a, j] ** 2
        size = max(size, r2)
    size = math.sqrt(size) if size else 1.0
    for a in range(dim):
        for b in range(dim):
            patch.map[a, b] = metric[a, b] / size
        for j in range(n):
            y[a, j] /= size
    fill_monomials(table, y, monomials)
    (order, count), before, places = leja_order(monomials), members.copy(), x[:n].copy()
    for j in range(n):
        members[j] = before[order[j]]
        for a in range(dim):
            x[j, a] = places[order[j], a]
    return size, count


@compiled
def in_coordinates(matrix: np.ndarray, origin: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The points x, (M, d), as the columns of matrix (x - origin)."""
    y = np.empty((x.shape[1], len(x)))
    for j in range(len(x)):
        for a in range(dimension(x[j])):
            y[a, j] = mapped(matrix, a, x[j], origin)
    return y


@compiled_in_place
def store(
    nodes: np.ndarray,
    coefficients: np.ndarray,
    patch: Any,
    y: np.ndarray,
    alpha: np.ndarray,
    beta: np.ndarray,
) -> None:
    """Keep a patch's nodes, and coefficients that have their polynomial part first."""
    for a in range(len(y)):
        for j in range(patch.n):
            nodes[a, patch.first + j] = y[a, j]
    m = len(alpha) - patch.n
    for j in range(len(alpha)):
        column = patch.start + (patch.n + j if j < m else j - m)
        coefficients[0, column], coefficients[1, column] = alpha[j], beta[j]


@compiled
def with_probes(
    nodes: np.ndarray,
    members: np.ndarray,
    probes: np.ndarray,
    radius: float,
    center: np.ndarray,
    axes: np.ndarray,
    bend: np.ndarray,
) -> np.ndarray:
    """A patch's nodes, and then its probes, after its bend."""
    n, dim = len(members), dimension(center)
    x = np.empty((n + len(probes), dim))
    for a in range(dim):
        for j in range(n):
            x[j, a] = nodes[members[j], a]
        for i in range(len(probes)):
            x[n + i, a] = center[a]
            for b in range(dim):
                x[n + i, a] += radius * probes[i, b] * axes[b, a]
    for j in range(len(x) if bending.is_bent(bend) else 0):
        bending.straighten(bend, x[j], x[j])
    return x


@compiled_in_place
def _least_gap(r2: np.ndarray) -> float:
    least = 4.0
    for i in range(len(r2)):
        row = r2[i]
        for j in range(i):
            least = min(least, row[j])
    return math.sqrt(least)
