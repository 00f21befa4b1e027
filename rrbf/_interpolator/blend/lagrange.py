"""The blend taken apart: each patch's share at each point, and the Lagrange form (eq. 2.6)."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from ..._common.blas import serial_blas
from ..cover.search import Cover, pairs
from ..local.fit import Fit
from ..local.quotient import basis_of
from ..numerics import bending, jets
from ..numerics.basis import add_polynomials, basis_values, kernel_sums, squared_distances
from ..numerics.newton import cardinal, newton_basis
from ..numerics.runtime import entry_point, entry_point_in_place, in_chunks
from .evaluate import Work, local_jet, scratch
from .weights import shepard

T = TypeVar("T")


class Shares(NamedTuple):
    """An entry for each point and each patch that has a weight there."""

    point: np.ndarray
    patch: np.ndarray
    weight: np.ndarray  # the jet of ω
    local: np.ndarray  # the jet of R


def shares(cover: Cover, fit: Fit, weights: int, x: np.ndarray, order: int) -> Shares:
    point, patch = pairs(cover, weights, x).T.copy()
    return shares_of(cover, fit, x, point, patch, order)


def shares_of(
    cover: Cover, fit: Fit, x: np.ndarray, point: np.ndarray, patch: np.ndarray, order: int
) -> Shares:
    """The weights are shared out among these pairs alone. Those of one point stand together."""
    omega = np.empty((len(point), jets.length(x.shape[1], order)))
    _weights(cover, fit.patches, x, point, patch, scratch(fit, order).omega, omega)
    return Shares(point, patch, omega, local_jets(fit, patch, x[point], order))


@entry_point_in_place
def _weights(
    cover: Cover,
    patches: np.ndarray,
    x: np.ndarray,
    point: np.ndarray,
    patch: np.ndarray,
    omega: np.ndarray,
    out: np.ndarray,
) -> None:
    start = 0
    for stop in range(1, len(point) + 1):
        if stop == len(point) or point[stop] != point[start]:
            shepard(cover, patches, patch[start:stop], x[point[start]], omega)
            for k in range(start, stop):
                for t in range(out.shape[1]):
                    out[k, t] = omega[k - start, t]
            start = stop


def summed(found: Shares, x: np.ndarray, standard: bool) -> np.ndarray:
    """The jets of Σ ω R, in the standard or the direct form."""
    out = np.zeros((len(x), found.local.shape[1]))
    found.weight[:, 1:] *= standard
    _sum(found, x.shape[1], out)
    return out


@entry_point_in_place
def _sum(found: Shares, dim: int, out: np.ndarray) -> None:
    for k in range(len(found.point)):
        jets.add_product(dim, found.weight[k], found.local[k], out[found.point[k]])


def local_jets(fit: Fit, patch: np.ndarray, x: np.ndarray, order: int) -> np.ndarray:
    """The jet of the fit of patch[j] at x[j], which need not lie in it."""
    out = np.empty((len(x), jets.length(x.shape[1], order)))
    _local_jets(fit, patch.astype(np.intp), np.ascontiguousarray(x), scratch(fit, order), out)
    return out


@entry_point_in_place
def _local_jets(fit: Fit, patch: np.ndarray, x: np.ndarray, work: Work, out: np.ndarray) -> None:
    for i in range(len(x)):
        local_jet(fit, patch[i], x[i], 0.0, work)
        for t in range(out.shape[1]):
            out[i, t] = work.jets[0, t]


def each_patch(found: Shares, use: Callable[[int, np.ndarray], T], threads: int) -> list[T]:
    """Call `use(patch, entries)` for each patch, with its entries of `found`."""
    order = np.argsort(found.patch, kind="stable")
    patches, starts = np.unique(found.patch[order], return_index=True)
    groups = np.split(order, starts[1:])

    def work(start: int, stop: int) -> list[T]:
        return list(map(use, patches[start:stop], groups[start:stop]))

    with serial_blas():
        return list(chain.from_iterable(in_chunks(work, len(patches), 16, threads)))


def by_patch(
    fit: Fit,
    found: Shares,
    x: np.ndarray,
    nu: tuple[int, ...],
    use: Callable[[int, np.ndarray, np.ndarray], T],
    threads: int,
) -> list[T]:
    """As `each_patch`, with the call `use(patch, entries, values)`.

    `values` is as from `basis_values`, with D(ω φ/Q) for each entry after the nodes' columns.
    """

    def with_values(index: int, mine: np.ndarray) -> T:
        points, omega, space = x[found.point[mine]], found.weight[mine], scratch(fit, sum(nu))
        return use(index, mine, _basis_jets(fit, index, points, omega, jets.position(nu), space))

    return each_patch(found, with_values, threads)


def interpolating_rows(fit: Fit, index: int, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A patch's nodes, and a row of Ψj = qj [φᵀA⁻¹]j / Q for each, from the basis `values`."""
    patch = fit.patches[index]
    n, mu = patch["n"], fit.models["mu"][patch["model"]]
    q = fit.coefficients[2, patch["start"] :][:n, None]
    return fit.members[patch["first"] :][:n], q * cardinal_functions(values, n, mu)[
        :, : -len(values)
    ]


def differentiation_matrix(
    fit: Fit,
    found: Shares,
    x: np.ndarray,
    nu: tuple[int, ...],
    rows_of: Callable[[int, np.ndarray], tuple[np.ndarray, np.ndarray]],
    sites: int,
    threads: int,
) -> csr_array:
    """The rows Σ D(ω Ψj), with the jets of ω as in `found`. Outside the cover a row holds a NaN."""

    def block(index: int, mine: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
        members, rows = rows_of(index, values)
        return rows.ravel(), np.tile(found.point[mine], len(rows)), members.repeat(len(mine))

    outside = np.setdiff1d(np.arange(len(x)), found.point)
    blocks: list[tuple[np.ndarray, ...]] = [
        (np.full(len(outside), np.nan), outside, np.zeros_like(outside))
    ]
    blocks += by_patch(fit, found, x, nu, block, threads)
    entries, rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    return csr_array((entries, (rows, columns)), shape=(len(x), sites))


@entry_point
def cardinal_functions(values: np.ndarray, n: int, mu: float) -> np.ndarray:
    """A row for each node: its function at the other columns of `values`, then its coefficients."""
    newton = newton_basis(values, n, mu)
    return cardinal(newton, len(values) - n, n, newton.shape[1], 0.0)


@entry_point
def _basis_jets(
    fit: Fit, index: int, x: np.ndarray, omega: np.ndarray, position: int, work: Work
) -> np.ndarray:
    patch, (dim, terms) = fit.patches[index], (x.shape[1], omega.shape[1])
    first, n, basis = patch.first, patch.n, basis_of(fit.models[patch.model], patch.c)
    y = fit.nodes[:, first : first + n].copy()
    at_nodes = basis_values(basis, fit.table, y, squared_distances(y, n))
    values = np.empty((len(at_nodes), n + len(x)))
    for j in range(len(values)):
        for i in range(n):
            values[j, i] = at_nodes[j, i]
    jet, product = np.empty((2, terms)), np.empty(terms)
    unit = np.zeros(len(fit.table) + 1)  # its last k entries are a unit vector
    unit[-1] = 1
    for i in range(len(x)):
        local_jet(fit, index, x[i], 0.0, work)
        for j in range(len(values)):
            one = unit[-max(1, j - n + 1) :]
            if j < n:
                kernel_sums(basis, work.y, fit.nodes, first + j, one, one, work.basis, jet)
            else:
                jets.fill(jet[0], 0.0)
                add_polynomials(fit.table, work.y, one, one, work.basis, jet)
            jets.divide(dim, jet[0], work.jets[1])
            jets.pull_back(dim, jet[0], 1.0, patch.map)
            if bending.is_bent(patch.bend):
                bending.pull_back(patch.bend, x[i], jet[0], work.bent)
            jets.fill(product, 0.0)
            jets.add_product(dim, omega[i], jet[0], product)
            values[j, n + i] = product[position]
    return values
