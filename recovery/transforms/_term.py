"""What the solvers may ask of one kind of transform."""

import math
from abc import ABC, abstractmethod

import numpy as np

from recovery._arrays.types import Array, Matrix, Number


class Term(ABC):
    """A real matrix T on signals of the shape `dims`, flattened by rows.

    A basis B is "fourier" (the unitary `fftn`) or "cosine" (the orthonormal `dctn` of type II).
    """

    dims: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of columns."""
        return math.prod(self.dims)

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of rows."""

    @property
    def width(self) -> int:
        """The size of a group: as a table of `width` rows, Tx has a group in each column."""
        return 1

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Return Tx, as a new flat array of x's type. x is flat and contiguous."""

    @abstractmethod
    def adjoint(self, u: Array) -> Array:
        """Return Tᵀu, in the same way."""

    @abstractmethod
    def entries(self) -> Matrix:
        """Return T as a sparse array."""

    @property
    @abstractmethod
    def nonzeros(self) -> int:
        """At least the number of its entries, found without forming them."""

    @property
    @abstractmethod
    def column_norms(self) -> Number:
        """At least the ℓ2 norm of each column."""

    @property
    @abstractmethod
    def basis(self) -> str | None:
        """The basis in which `spectrum` is tightest, or None if TᵀT = I."""

    @abstractmethod
    def spectrum(self, basis: str) -> Number | None:
        """Return s with TᵀT ≤ B⁻¹·diag(s)·B, which broadcasts to `dims`. None if it has none."""

    @property
    def is_exact(self) -> bool:
        """Whether `spectrum` gives an equality in the term's own basis."""
        return True

    @abstractmethod
    def null_basis(self) -> Array:
        """Return orthonormal columns that span the null space."""


class TightFrame(Term):
    """A term with TᵀT = I."""

    @property
    def column_norms(self) -> float:
        return 1.0

    @property
    def basis(self) -> None:
        return None

    def spectrum(self, basis: str) -> float:
        return 1.0

    def null_basis(self) -> Array:
        return np.zeros((self.size, 0))
