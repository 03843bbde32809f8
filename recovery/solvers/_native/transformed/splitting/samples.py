"""An A that takes samples in an orthonormal basis, and so has a diagonal AᴴA there."""

from functools import cached_property

import numpy as np

from matrices._structure import Structure
from recovery._arrays import tally
from recovery._arrays.types import Array
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.spectra import Basis, mirrored
from recovery.solvers._native.transformed.splitting.sensing import Products, as_kind
from recovery.solvers._native.transformed.splitting.vectors import inverted


class Samples(Products):
    """Ax = gains·(Bx)[rows], with B as `basis`. If that is the method's, A costs no transform."""

    is_diagonal = True

    def __init__(self, setup: Setup, structure: Structure) -> None:
        name = None if structure.basis == "pixel" else structure.basis
        self._setup, self.basis = setup, Basis(name, structure.dims, setup.domain.is_complex)
        basis = self.basis
        dims, n = structure.dims, setup.A.shape[1]
        rows = np.arange(n) if structure.rows is None else structure.rows
        self._gains = None if np.all(structure.gains == 1) else np.asarray(structure.gains)
        squares = np.zeros(n)
        squares[rows] = np.abs(structure.gains) ** 2
        self.spectrum = basis.kept(squares.reshape(dims)) if basis.name else squares
        self._places = rows
        self._signs: Array | None = None
        self.has_twins = setup.is_complex and not setup.domain.is_complex
        """Whether samples may contradict each other, or a real x."""
        if basis.is_half:
            self._fold(rows, dims)

    def _fold(self, rows: Array, dims: tuple[int, ...]) -> None:
        """A real x has at −k the conjugate of its coefficient at k, and only half are kept."""
        side, kept = dims[-1], dims[-1] // 2 + 1
        lines = np.arange(len(self.spectrum) // kept).reshape(dims[:-1] or 1)
        opposite = mirrored(lines).ravel()
        line, last = np.divmod(rows, side)
        own, twin = line * kept + last, opposite[line] * kept + np.where(last, side - last, 0)
        self._places = np.where(last < kept, own, twin)
        self._signs = np.ones(2 * len(rows), np.float32)
        self._signs[1::2][last >= kept] = -1
        # On the first and the middle plane, both k and −k are kept.
        self._doubled = np.flatnonzero((last == 0) | (2 * last == side))
        self._mirrors = twin[self._doubled]
        self._rows = rows

    @cached_property
    def _twins(self) -> Array:
        order = np.full(self.basis.dims, -1)
        order.flat[self._rows] = own = np.arange(len(self._rows))
        others = mirrored(order).ravel()[self._rows]
        return np.where(others < 0, own, others)

    def twins(self, values: Array) -> Array:
        """Return for each sample the value of the other one of the same coefficient, or its own."""
        return values.take(self._twins) if self.basis.is_half else values

    def fit(self, r: Array) -> Array:
        """Return the shortest x that fits r in least squares."""
        return self.basis.synthesise(self._fit(r))

    def in_range(self, r: Array) -> Array:
        """Return the image of that x."""
        return self._image(self._fit(r))

    def _fit(self, r: Array) -> Array:
        c = self.gradient(None, r)
        c *= self._inverse.astype(c.real.dtype, copy=False)
        return c

    @cached_property
    def _inverse(self) -> Array:
        return -inverted(self.spectrum, np.float64)

    def image_of(self, x: Array) -> Array:
        return self._image(self.basis.analyse(x.copy()))

    def signal_and_image(self, c: Array) -> tuple[Array, Array]:
        image = self._image(c)
        return self.basis.synthesise(c), image

    def adjoint(self, dual: Array) -> Array:
        return self.basis.synthesise(self.gradient(None, -dual))

    def _image(self, c: Array) -> Array:
        tally.add()
        values = c.take(self._places)
        if self._signs is not None:
            parts = values.view(values.real.dtype)
            parts *= self._signs
        values = values if self._gains is None else values * self._gains
        return as_kind(values, c, self._setup.is_complex)

    def gradient(self, g: Array | None, dual: Array) -> Array:
        tally.add()
        is_complex = self.basis.is_half or self._setup.domain.is_complex
        pull = as_kind(dual if self._gains is None else dual * self._gains.conj(), dual, is_complex)
        c = np.zeros(len(self.spectrum), pull.dtype) if g is None else self.basis.analyse(g)
        if self._signs is None:
            np.subtract.at(c, self._places, pull)
            return c
        pull = (np.ascontiguousarray(pull).view(pull.real.dtype) * self._signs).view(pull.dtype)
        pull *= 0.5
        np.subtract.at(c, self._places, pull)
        np.subtract.at(c, self._mirrors, pull[self._doubled].conj())
        return c
