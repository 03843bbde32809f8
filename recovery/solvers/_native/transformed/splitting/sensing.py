"""How the method meets A: through its products, or as samples of the coefficients themselves."""

from functools import cached_property

import numpy as np
from scipy import sparse

from matrices._structure import Structure
from recovery._arrays import tally
from recovery._arrays.types import Array, Number
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.spectra import Basis
from recovery.solvers._native.transformed.splitting.power import diagonal_bound


class Products:
    """Any A. Vectors keep their precision."""

    is_diagonal = False
    """Whether `spectrum` is AᴴA itself."""

    def __init__(self, setup: Setup, basis: Basis) -> None:
        self._setup, self.basis = setup, basis
        self.spectrum = self._spectrum(structure_of(setup))
        """Bounds AᴴA in the basis."""

    def image(self, c: Array, x: Array | None = None) -> Array:
        """Return Ax, given the coefficients of x, and x too if it is at hand."""
        return self._forward(self.basis.synthesise(c.copy()) if x is None else x)

    def image_of(self, x: Array) -> Array:
        """Return Ax."""
        return self._forward(x)

    def gradient(self, g: Array | None, dual: Array) -> Array:
        """Return the coefficients of g − Aᴴλ. This may overwrite g."""
        pull = self._adjoint(dual)
        return self.basis.analyse(np.negative(pull, out=pull) if g is None else g - pull)

    def _forward(self, x: Array) -> Array:
        setup = self._setup
        image = setup.A.in_any_precision(x, False) if setup.is_operator else setup.apply(x)
        return _as_kind(image, x, setup.is_complex)

    def _adjoint(self, dual: Array) -> Array:
        setup = self._setup
        pull = setup.A.in_any_precision(dual, True) if setup.is_operator else setup.correlate(dual)
        return _as_kind(pull, dual, setup.domain.is_complex)

    def _spectrum(self, structure: Structure | None) -> Number:
        setup = self._setup
        if structure and structure.filter is not None and shares(structure, self.basis):
            return self.basis.kept(np.abs(structure.filter) ** 2) * np.abs(structure.gains).max() ** 2
        if structure and structure.filter is None:
            return float(np.abs(structure.gains).max()) ** 2
        if (envelope := getattr(setup.A, "envelope", None)) and not self.basis.name:
            return envelope[0] ** 2
        if bound := getattr(setup.A, "norm_bound", None):
            return bound**2
        lengths = setup.column_norms
        if self.basis.name:
            lengths = np.broadcast_to(lengths.max(), lengths.shape)
        return diagonal_bound(self._forward, self._adjoint, lengths, setup.domain.is_complex)


class Samples(Products):
    """Ax = gains·(Bx)[rows], in the method's own basis B, so that A costs no transform."""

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
        self._places, self._signs = rows, None
        if basis.is_half:
            self._fold(rows, dims)

    def _fold(self, rows: Array, dims: tuple[int, ...]) -> None:
        """A real x has at −k the conjugate of its coefficient at k, and only half are kept."""
        side, kept = dims[-1], dims[-1] // 2 + 1
        lines = np.arange(len(self.spectrum) // kept).reshape(dims[:-1] or 1)
        opposite = np.roll(np.flip(lines), 1, range(lines.ndim)).ravel()
        line, last = np.divmod(rows, side)
        own, mirrored = line * kept + last, opposite[line] * kept + np.where(last, side - last, 0)
        is_kept, is_mirrored = last < kept, (last == 0) | (2 * last >= side)
        self._places = np.where(is_kept, own, mirrored)
        self._signs = np.where(is_kept, np.float32(1), np.float32(-1))
        sides = (own, np.flatnonzero(is_kept)), (mirrored, np.flatnonzero(is_mirrored))
        self._sides = [(places[chosen], chosen) for places, chosen in sides]
        self._rows = rows

    @cached_property
    def _twins(self) -> Array:
        order = np.full(self.basis.dims, -1)
        order.flat[self._rows] = own = np.arange(len(self._rows))
        others = np.roll(np.flip(order), 1, range(order.ndim)).ravel()[self._rows]
        return np.where(others < 0, own, others)

    def twins(self, values: Array) -> Array:
        """Return for each sample the value of the other one of the same coefficient, or its own."""
        return values.take(self._twins) if self.basis.is_half else values

    def fit(self, r: Array) -> Array:
        """Return the shortest x that fits r in least squares."""
        return self.basis.synthesise(self._fit(r))

    def in_range(self, r: Array) -> Array:
        """Return the image of that x."""
        return self.image(self._fit(r))

    def _fit(self, r: Array) -> Array:
        c = self.gradient(None, r)
        c *= self._inverse.astype(c.real.dtype, copy=False)
        return c

    @cached_property
    def _inverse(self) -> Array:
        s = self.spectrum
        return np.divide(-1, s, out=np.zeros(len(s)), where=s > 0)

    def image_of(self, x: Array) -> Array:
        return self.image(self.basis.analyse(x.copy()))

    def image(self, c: Array, x: Array | None = None) -> Array:
        tally.add()
        values = c.take(self._places)
        if self._signs is not None:
            values.imag *= self._signs
        values = values if self._gains is None else values * self._gains
        return _as_kind(values, c, self._setup.is_complex)

    def gradient(self, g: Array | None, dual: Array) -> Array:
        tally.add()
        is_complex = self.basis.is_half or self._setup.domain.is_complex
        pull = _as_kind(dual if self._gains is None else dual * self._gains.conj(), dual, is_complex)
        c = np.zeros(len(self.spectrum), pull.dtype) if g is None else self.basis.analyse(g)
        if self._signs is None:
            np.subtract.at(c, self._places, pull)
            return c
        pull, ((places, chosen), (mirrors, others)) = pull / 2, self._sides
        np.subtract.at(c, places, pull.take(chosen))
        np.subtract.at(c, mirrors, pull.take(others).conj())
        return c


def structure_of(setup: Setup) -> Structure | None:
    """Return what is known of an operator, or see that a sparse matrix only picks entries."""
    A = setup.A
    if sparse.issparse(A) and A.nnz == A.shape[0] and (np.diff(A.indptr) <= 1).all():
        picks = A.tocsr()
        if (np.diff(picks.indptr) == 1).all() and picks.data.all():
            return Structure((A.shape[1],), "pixel", picks.indices, picks.data)
    return getattr(A, "structure", None)


def shares(structure: Structure, basis: Basis) -> bool:
    """Say whether A is built on this basis."""
    if structure.basis == "pixel":
        return not basis.name
    return structure.basis == basis.name and structure.dims == basis.dims


def _as_kind(v: Array, like: Array, is_complex: bool) -> Array:
    real = like.real.dtype
    if is_complex:
        return v.astype(np.result_type(real, np.complex64), copy=False)
    return np.ascontiguousarray(v.real, real)
