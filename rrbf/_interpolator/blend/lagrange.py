"""A patch's basis, and the Lagrange form of the blend (eq. 2.6)."""

from collections.abc import Callable
from itertools import chain
from math import comb, prod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..local.frame import Fit
from ..numerics.basis import basis_values, monomial_table, squared_distances
from ..numerics.jets import position
from ..numerics.newton import cardinal, newton_basis
from ..numerics.runtime import entry_point, in_chunks
from ..numerics.tables import take
from .evaluate import Shares, local_jets

CHUNK = 2048  # points of one patch at a time; it bounds the memory, and changes no result


class Basis:
    """The monomials and then the kernels of one patch."""

    def __init__(self, fit: Fit, index: int) -> None:
        self.fit = take(fit, slice(index, index + 1))
        self.index = index
        self.patch = fit.patches[index]
        self.model = fit.models[index]
        self.m = self.model["n_monomials"]
        self.n = self.patch["n"]
        self.alpha, self.beta, self.q = fit.coefficients[index, :, : self.m + self.n]

    def coordinates(self, x: np.ndarray) -> np.ndarray:
        """The patch's own, of points x with any leading axes."""
        offsets = self.fit.places.straightened(x.reshape(1, -1, x.shape[-1]))
        return (offsets @ self.fit.places.frames.mT - self.fit.offsets).reshape(x.shape)

    def at(self, x: np.ndarray) -> np.ndarray:
        """A row for each function: its values at the nodes, and then at the points x, (M, d)."""
        nodes = self.fit.nodes[0, :, : self.n]
        y = np.ascontiguousarray(np.hstack([nodes, self.coordinates(x).T]))
        return _values(self.model, self.patch["c"], monomial_table(len(y)), y, self.n)

    def denominator(self, x: np.ndarray) -> np.ndarray:
        """Q, at points x with any leading axes."""
        functions = self.at(x.reshape(-1, x.shape[-1]))[:, self.n :]
        return (self.beta @ functions).reshape(x.shape[:-1])

    def jets(self, x: np.ndarray, order: int) -> np.ndarray:
        """Of each function over Q: it is the fit whose α is 1 there, and 0 elsewhere."""
        each = np.arange(self.m + self.n)
        units = take(self.fit, np.zeros_like(each))
        units.coefficients[:, 0] = np.eye(*units.coefficients.shape[::2])
        units.patches["spread"] = 1
        found = local_jets(units, each.repeat(len(x)), np.tile(x, (len(each), 1)), order, False)
        return found.reshape(len(each), len(x), -1)

    def lagrange(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes, and a row of qj [φᵀA⁻¹]j for each, at the columns after the nodes' own."""
        rows = factorised(values, self.n, self.model["mu"])[1][:, : -len(values)]
        return self.fit.members[0, : self.n], self.q[: self.n, None] * rows


@entry_point
def _values(model: Any, c: float, table: np.ndarray, y: np.ndarray, n: int) -> np.ndarray:
    return basis_values(model, c, table, y, squared_distances(y, n))


@entry_point
def factorised(values: np.ndarray, n: int, mu: float) -> tuple[np.ndarray, np.ndarray]:
    """The Newton basis, and the cardinal functions: after the nodes, and then as coefficients."""
    newton = newton_basis(values, n, mu)
    return newton, cardinal(newton, len(values) - n, n, newton.shape[1], 0.0)


def each_patch(fit: Fit, found: Shares, use: Callable[[Basis, np.ndarray], Any]) -> list:
    """Call `use(basis, entries)` for each patch, with some of its entries of `found` at a time."""
    order = np.argsort(found.patch, kind="stable")
    new_patch = np.diff(found.patch[order], prepend=-1) != 0
    new_chunk = np.arange(len(order)) % CHUNK == 0
    groups = np.split(order, np.flatnonzero(new_patch | new_chunk))[1:]

    def work(start: int, stop: int) -> list:
        return [use(Basis(fit, found.patch[mine[0]]), mine) for mine in groups[start:stop]]

    return list(chain.from_iterable(in_chunks(work, len(groups), 16)))


def differentiation_matrix(
    fit: Fit, found: Shares, x: np.ndarray, nu: tuple[int, ...], lagrange: Callable, sites: int
) -> csr_array:
    """The rows Σ D(ω Ψj), with the jets of ω as in `found`. Outside the cover a row holds a NaN."""

    def block(basis: Basis, mine: np.ndarray) -> tuple[np.ndarray, ...]:
        """The entries, rows and columns that one patch adds."""
        point = found.point[mine]
        derivatives = _of_products(found.weight[mine], basis.jets(x[point], sum(nu)), nu)
        members, entries = lagrange(basis, np.hstack([basis.at(x[:0]), derivatives]))
        return entries.ravel(), np.tile(point, len(members)), members.repeat(len(point))

    outside = np.setdiff1d(np.arange(len(x)), found.point)
    undefined = np.full(len(outside), np.nan), outside, np.zeros_like(outside)
    blocks = [undefined, *each_patch(fit, found, block)]
    entries, rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    return csr_array((entries, (rows, columns)), shape=(len(x), sites))


def _of_products(omega: np.ndarray, phi: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
    """The derivative `nu` of ω φ from their jets, by Leibniz's rule. That of ω may stop early."""
    total = np.zeros(phi.shape[:2])
    for of_omega in np.ndindex(*np.add(nu, 1)):
        if position(of_omega) < omega.shape[1]:
            binomial = prod(map(comb, nu, of_omega))
            of_phi = np.subtract(nu, of_omega)
            total += binomial * omega[:, position(of_omega)] * phi[..., position(of_phi)]
    return total
