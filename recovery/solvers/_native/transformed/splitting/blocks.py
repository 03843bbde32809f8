"""The rows of D in blocks, each with its own step size and its own set for u."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from recovery._arrays.types import Array, Number
from recovery._problem.analysis import Analysis
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.spectra import Basis, Gram, spectrum_of
from recovery.solvers._native.transformed.splitting.power import diagonal_bound
from recovery.solvers._native.transformed.splitting.vectors import go_past


class Block(ABC):
    """A matrix T and the norm Σ radius_g·‖(Tx)_g‖₂. A pinned group has an infinite radius.

    The groups are the columns of Tx as a table of `width` rows.
    """

    width, has_groups = 1, False
    radius: Number
    spectrum: Number
    """Bounds TᴴT in the basis of the method."""
    rows: slice
    """Where it lies in D."""
    factor: Number
    """The user's u, times this, is the block's."""

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Return Tx, in the precision of x."""

    @abstractmethod
    def adjoint(self, u: Array) -> Array:
        """Return Tᴴu."""

    def sizes(self, z: Array) -> Array:
        """Return the length of each group."""
        if self.width == 1:
            return np.abs(z)
        table = (np.abs(z) if z.dtype.kind == "c" else z).reshape(self.width, -1)
        squares = np.einsum("ij,ij->j", table, table)
        return np.sqrt(squares, out=squares)

    def spread(self, z: Array, shares: Array) -> None:
        """Multiply each group by its share."""
        table = z.reshape(self.width, -1)
        table *= shares

    def project(self, u: Array, level: float = 1.0) -> Array:
        """Shorten the groups that exceed level·radius, in place."""
        if np.ndim(self.radius):
            radius = np.where(self._is_pinned, np.inf, level * self.cost)
            sizes = self.sizes(u)
            self.spread(u, np.divide(radius, sizes, out=np.ones_like(sizes), where=sizes > radius))
            return u
        radius = level * self.radius
        if not self.has_groups and u.dtype.kind != "c":
            return np.clip(u, -radius, radius, out=u)
        sizes = self.sizes(u)
        self.spread(u, np.divide(radius, np.maximum(sizes, radius or 1.0, out=sizes), out=sizes))
        return u

    def advance(self, u: Array, rho: float, x: Array, old: Array, share: float) -> Array:
        """Return the projection of u + ρ·Tx. Move `old`, which may be u, past it by this share."""
        z = self.forward(rho * x)
        z += u
        go_past(old, self.project(z), share)
        return z

    def value(self, z: Array) -> float:
        """Return the norm of z = Tx."""
        sizes = self.sizes(z)
        if np.ndim(self.radius):
            return float((sizes * self.cost).sum())
        return self.radius * float(sizes.sum())

    def excess(self, u: Array) -> float:
        """Return the largest ratio of a group's length to its radius."""
        sizes = self.sizes(u)
        if np.ndim(self.radius):
            return float((sizes / np.where(self.cost > 0, self.cost, np.inf)).max())
        return float(sizes.max()) / self.radius

    @cached_property
    def cost(self) -> Number:
        """The radius, with 0 for a pinned group."""
        return np.where(self._is_pinned, 0.0, self.radius) if np.ndim(self.radius) else self.radius

    @cached_property
    def _is_pinned(self) -> Array:
        return np.isinf(self.radius)


class OfTerm(Block):
    """A term of a `Transform`."""

    def __init__(self, term: Any, factor: float, rows: slice, radius: Number, basis: Basis) -> None:
        self.term, self.has_groups = term, term.width > 1
        self.width, self.rows, self.factor, self.radius = term.width, rows, factor, radius
        self.spectrum = basis.kept(spectrum_of(self.term, basis.name))

    def forward(self, x: Array) -> Array:
        return self.term.forward(x)

    def adjoint(self, u: Array) -> Array:
        return self.term.adjoint(u)


class _Whole(Block):
    """Any D, with any weights and groups. The weights go into T."""

    def __init__(self, setup: Setup, basis: Basis, unit: float) -> None:
        transform, is_complex = setup.transform, setup.domain.is_complex
        assert transform
        self._transform, self._is_complex = transform, is_complex
        self._groups, weights = transform.objective.groups, transform.objective.weights
        self.has_groups = self._groups is not None
        stretch = weights / (weights.max() or 1.0)
        stretch[transform.pinned] = 1
        size = float(transform.column_norms.max()) or 1.0
        self.rows, self._stretch = slice(None), stretch / size
        self.factor = np.divide(size, stretch, out=np.ones(len(stretch)), where=stretch > 0)
        self.radius = size * float(weights.max()) / unit
        if len(transform.pinned):
            self.radius = np.full(len(self.sizes(stretch)), self.radius)
            pinned = transform.pinned
            self.radius[pinned if self._groups is None else self._groups[pinned]] = np.inf
        if terms := Gram.of(setup).terms:
            parts = (t**2 * spectrum_of(term, basis.name) for t, term in terms)
            self.spectrum = basis.kept(sum(parts)) / size**2
        else:
            lengths = np.ones(transform.D.shape[1]) if basis.name else transform.column_norms / size
            self.spectrum = diagonal_bound(self.forward, self.adjoint, lengths, is_complex)

    def forward(self, x: Array) -> Array:
        z = self._stretch * self._transform.apply(x)
        return z.astype(np.result_type(x.dtype, np.complex64 if z.dtype.kind == "c" else x.dtype))

    def adjoint(self, u: Array) -> Array:
        x = self._transform.adjoint(self._stretch * u)
        if self._is_complex:
            return x.astype(np.result_type(u.dtype, np.complex64))
        return x.real.astype(u.real.dtype)

    def sizes(self, z: Array) -> Array:
        if self._groups is None:
            return np.abs(z)
        return np.sqrt(np.bincount(self._groups, np.abs(z) ** 2))

    def spread(self, z: Array, shares: Array) -> None:
        z *= shares if self._groups is None else shares[self._groups]


def make_blocks(setup: Setup, basis: Basis) -> tuple[list[Block], float]:
    """Return the blocks, and the unit of their radii."""
    transform = setup.transform
    assert transform
    radii = _radii(transform)
    if not radii:
        unit = float(transform.column_norms.max() * transform.objective.weights.max()) or 1.0
        return [_Whole(setup, basis, unit)], unit
    unit = max(np.max(radius, where=radius < np.inf, initial=0) for *_, radius in radii) or 1.0
    blocks: list[Block] = []
    for term, factor, rows, radius in radii:
        share = radius / unit if np.ndim(radius) else float(radius / unit)
        blocks.append(OfTerm(term, factor, rows, share, basis))
    return blocks, float(unit)


def _radii(transform: Analysis) -> list[tuple[Any, float, slice, Number]]:
    """Give each term that counts its radii, if all keep their groups, and one weight in each."""
    weights, found, start = transform.objective.weights, [], 0
    if not transform.has_own_groups:
        return []
    if len(transform.pinned):
        weights = weights.copy()
        weights[transform.pinned] = np.inf
    for factor, term in transform.terms:
        rows, start = slice(start, start + term.rows), start + term.rows
        table = weights[rows].reshape(term.width, -1)
        if not (factor and table.size and (top := table.max())):
            continue
        if table.min() == top < np.inf:
            found.append((term, factor, rows, factor * top))
        elif (table == table[0]).all():
            found.append((term, factor, rows, factor * table[0]))
        else:
            return []
    return found
