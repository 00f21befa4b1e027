"""Fit every patch, each in coordinates and values of its own that have no units."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._common.blas import serial_blas
from ..cover.search import Cover, is_stretched, semi_axes
from ..cover.stencils import Stencils
from ..numerics import bending
from ..numerics.basis import fill_monomials, monomial_table, squared_distances
from ..numerics.jets import dimension, mapped
from ..numerics.newton import leja_order
from ..numerics.runtime import compiled, compiled_in_place, entry_point, in_chunks
from .contest import VAGUE, Data, choose, no_system
from .models import FEW, FEW_RATIONAL, USUAL, Model, as_records, is_probed, with_role
from .probes import PROBES, known_functions, points_in_ball, probe_weights
from .quotient import UNIT_FREE
from .values import unit_free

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
        ("merit", float),  # what the contest compares
        ("score", float),  # this and the next two are in the units of the values
        ("loo_error", float),
        ("miss", float),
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
    centers: np.ndarray  # of the patches
    maps: np.ndarray
    axes: np.ndarray
    stretched: np.ndarray
    walls: np.ndarray
    metrics: np.ndarray  # of the fits
    probes: np.ndarray  # in the unit ball
    eigenproblem: int
    centred: bool  # whether every model reproduces constants, so that one may be subtracted
    models: np.ndarray  # those that compete
    thorough: bool  # whether all of them must, or the contest may end early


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
    progress: bool = False,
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
        centers,
        maps,
        semi_axes(maps),
        is_stretched(maps),
        walls[stencils.patch],
        metrics,
        probes,
        eigenproblem,
        centred,
        fit.models[entrants],
        role in (FEW, FEW_RATIONAL),
    )
    work = len(columns) ** 0.5 * max(1, total / (50 * count)) ** 2
    chunk = max(1, int(min(64, max(8, count / 8)) / work))  # milliseconds, and some for each thread
    with serial_blas():
        in_chunks(
            lambda start, stop: _fit_range(task, fit, patches, coefficients, start, stop),
            count,
            chunk,
            threads,
            "fitting patches" if progress else None,
        )
    patches["model"][patches["model"] >= 0] += entrants.start
    return [
        fit._replace(patches=patches[k], coefficients=own) for k, own in enumerate(coefficients)
    ]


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
        frame, p = fit.patches[index], len(task.probes)
        members, n = fit.members[frame.first : frame.first + frame.n], frame.n
        center, axes = task.centers[index], task.axes[index]
        x = with_probes(task.nodes, members, task.probes, center, axes, frame.bend)
        size, monomials = place(x, members, task.metrics[index], fit.table, frame)
        y, system = in_coordinates(frame.map, frame.origin, x), no_system()
        r2, weights = squared_distances(y, n), probe_weights(task.probes, task.walls[index])
        least_gap, blind = _gaps(r2, weights) if p else (1.0, 1.0)
        tests = known_functions(task.maps[index], task.stretched[index], frame.origin, x, n)
        frame.spread = 1.0
        for k in range(len(task.columns)):
            patches[k, index] = frame
            patch, g = patches[k, index], np.empty(n)
            for j in range(n):
                g[j] = task.columns[k, members[j]]
            tied = unit_free(g, task.centred, patch) if task.eigenproblem == UNIT_FREE else 0.0
            data = Data(y, r2, monomials, size, least_gap, blind, g, weights, tests, tied)
            # On rough data q is slow to find, and it is worth the time only if its fit would win.
            for careful in len(task.models) == 1, True:
                best, system = choose(
                    task.models,
                    fit.table,
                    data,
                    task.eigenproblem,
                    task.thorough,
                    careful,
                    system,
                    patch,
                )
                if careful or best.change <= VAGUE or patch.score <= VAGUE * patch.spread:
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
                x[n + i, a] += probes[i, b] * axes[b, a]
    for j in range(len(x) if bending.is_bent(bend) else 0):
        bending.straighten(bend, x[j], x[j])
    return x


@compiled
def _gaps(r2: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The least gap between nodes, and how much farther from them the probes are; at least 1."""
    n, nearest = len(r2), np.full(r2.shape[1], np.inf)
    for i in range(n):
        row, own = r2[i], nearest[i]
        for j in range(len(row)):
            nearest[j] = row[j] if row[j] < nearest[j] else nearest[j]
        nearest[i] = own
    least, mean, probes = 2.0, 0.0, 0.0
    for j in range(n):
        gap = math.sqrt(min(nearest[j], 4.0))
        least, mean = min(least, gap), mean + gap / n
    for i in range(len(weights)):
        probes += weights[i] * math.sqrt(nearest[n + i])
    return least, max(1.0, probes / mean)
