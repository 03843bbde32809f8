"""How the method meets any A: through its products, and a bound on AᴴA."""

import numpy as np
from scipy import sparse

from matrices._structure import Structure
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

    def signal_and_image(self, c: Array) -> tuple[Array, Array]:
        """Return x and Ax, given the coefficients of x. This may overwrite them."""
        return (x := self.basis.synthesise(c)), self.image_of(x)

    def gradient(self, g: Array | None, dual: Array) -> Array:
        """Return the coefficients of g − Aᴴλ. This may overwrite g."""
        pull = self.adjoint(dual)
        return self.basis.analyse(np.negative(pull, out=pull) if g is None else g - pull)

    def image_of(self, x: Array) -> Array:
        """Return Ax."""
        setup = self._setup
        image = setup.A.in_any_precision(x, False) if setup.is_operator else setup.apply(x)
        return as_kind(image, x, setup.is_complex)

    def adjoint(self, dual: Array) -> Array:
        """Return Aᴴλ."""
        setup = self._setup
        pull = setup.A.in_any_precision(dual, True) if setup.is_operator else setup.correlate(dual)
        return as_kind(pull, dual, setup.domain.is_complex)

    def _spectrum(self, structure: Structure | None) -> Number:
        setup = self._setup
        if structure and structure.filter is not None and shares(structure, self.basis):
            return (
                self.basis.kept(np.abs(structure.filter) ** 2) * np.abs(structure.gains).max() ** 2
            )
        if structure and structure.filter is None:
            return float(np.abs(structure.gains).max()) ** 2
        if (envelope := getattr(setup.A, "envelope", None)) and not self.basis.name:
            return envelope[0] ** 2
        if bound := getattr(setup.A, "norm_bound", None):
            return bound**2
        lengths = setup.column_norms
        if self.basis.name:
            lengths = np.broadcast_to(lengths.max(), lengths.shape)
        return diagonal_bound(self.image_of, self.adjoint, lengths, setup.domain.is_complex)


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


def as_kind(v: Array, like: Array, is_complex: bool) -> Array:
    """Return v in the precision of `like`, and without an imaginary part unless it may have one."""
    real = like.real.dtype
    if is_complex:
        return v.astype(np.result_type(real, np.complex64), copy=False)
    return np.ascontiguousarray(v.real, real)
