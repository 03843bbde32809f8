"""Bases in which DᴴD is diagonal, and what they give: a quick inverse, and its null space."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, linalg

from recovery._arrays.foreign import Shape
from recovery._arrays.types import Array, Number
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.learning import learned

_FEW = 256
"""With so few columns, D is as quickly decomposed as probed."""
_NULL = 1e-9
"""A unit vector that is this near to the null space of each term lies in that of their sum."""


class Basis:
    """An orthonormal transform: "fourier", "cosine", or None for the identity.

    It keeps the precision that it is given. Of a real signal's Fourier transform, it keeps half.
    """

    def __init__(self, name: str | None, dims: Shape, is_complex: bool) -> None:
        self.name, self.dims = name, dims
        self.is_half = name == "fourier" and not is_complex

    def analyse(self, x: Array) -> Array:
        """Return the coefficients. This may overwrite x."""
        if not self.name:
            return x
        function = fft.rfftn if self.is_half else fft.fftn if self.name == "fourier" else fft.dctn
        return function(x.reshape(self.dims), norm="ortho", overwrite_x=True).reshape(-1)

    def synthesise(self, c: Array) -> Array:
        """Undo `analyse`. This may overwrite c."""
        if not self.name:
            return c
        if self.is_half:
            table = c.reshape(*self.dims[:-1], -1)
            return fft.irfftn(table, self.dims, norm="ortho", overwrite_x=True).reshape(-1)
        function = fft.ifftn if self.name == "fourier" else fft.idctn
        return function(c.reshape(self.dims), norm="ortho", overwrite_x=True).reshape(-1)

    def kept(self, spectrum: Number) -> Number:
        """Return the eigenvalues in the layout of the coefficients, as a real x feels them."""
        if np.ndim(spectrum) == 0 or not self.name:
            return spectrum
        table = np.broadcast_to(spectrum, self.dims)
        if self.is_half:
            table = ((table + mirrored(table)) / 2)[..., : self.dims[-1] // 2 + 1]
        return table.ravel()

    @cached_property
    def multiplicity(self) -> Number:
        """How many coefficients each kept one stands for."""
        if not self.is_half:
            return 1.0
        last = np.arange(self.dims[-1] // 2 + 1)
        counts = np.where((last == 0) | (2 * last == self.dims[-1]), np.float32(1), np.float32(2))
        return np.tile(counts, math.prod(self.dims[:-1]))

    def scaled(self, x: Array, factors: Number) -> Array:
        """Multiply the coefficients of x. This may overwrite x."""
        c = self.analyse(x)
        c *= factors
        return self.synthesise(c)


class Gram:
    """DᴴD, or a bound on it, in the basis of its terms. With none, nothing is known of it."""

    @classmethod
    def of(cls, setup: Setup) -> "Gram":
        """Return that of a setup's transform."""
        if "gram" not in setup.memo:
            setup.memo["gram"] = cls(setup)
        return setup.memo["gram"]

    def __init__(self, setup: Setup) -> None:
        transform, dims = setup.transform, setup.A.dims if setup.is_operator else ()
        assert transform
        self.terms = [(factor, term) for factor, term in transform.terms if factor]
        is_worth = not transform.terms and transform.D.shape[1] > _FEW
        if is_worth and (found := learned(transform, dims)):
            self.terms = [(1.0, found)]
        names = {term.basis for _, term in self.terms} - {None}
        dims = self.terms[0][1].dims if self.terms else ()
        self.basis = Basis(max(names, default=None), dims, setup.domain.is_complex)
        self.is_whole = bool(self.terms) and not len(transform.dropped)
        """Whether `null_basis` is known, and spans all the signals of norm 0."""
        self.is_exact = len(names) < 2 and all(term.is_exact for _, term in self.terms)
        self.is_exact &= self.is_whole
        """Whether `inverse` is that of the rows that count."""

    @cached_property
    def spectrum(self) -> Number:
        """The eigenvalues, or bounds on them."""
        parts = (t**2 * spectrum_of(term, self.basis.name) for t, term in self.terms)
        return self.basis.kept(sum(parts))

    @cached_property
    def inverse(self) -> Callable[[Array], Array]:
        """The pseudo-inverse, which may overwrite its argument."""
        s = np.asarray(self.spectrum)
        factors = np.divide(1, s, out=np.zeros(s.shape), where=s > 0)
        return lambda x: self.basis.scaled(x, factors.astype(x.real.dtype, copy=False))

    @cached_property
    def null_basis(self) -> Array | None:
        """Orthonormal columns that span the null space, if it is known."""
        if not self.terms:
            return None
        Z, *others = sorted((term.null_basis() for _, term in self.terms), key=np.size)
        for other in others:
            if Z.size:
                _, sines, turn = linalg.svd(Z - other @ (other.T @ Z), full_matrices=False)
                Z = Z if sines.max() <= _NULL else Z @ turn[sines <= _NULL].T
        return Z


def mirrored(table: Array) -> Array:
    """Swap each frequency k with −k."""
    return np.roll(np.flip(table), 1, range(table.ndim))


def spectrum_of(term: Any, name: str | None) -> Number:
    """Bound a term's TᵀT in a basis: if by nothing better, then by its largest eigenvalue."""
    spectrum = term.spectrum(name) if name else None
    return float(np.max(term.spectrum(term.basis or "cosine"))) if spectrum is None else spectrum
