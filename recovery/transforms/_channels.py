"""One transform for all the channels of a picture."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix, Number
from recovery.transforms._term import Term
from recovery.transforms._transform import Transform


def across_channels(transform: Transform, count: int) -> Transform:
    """Return the norm that `joint=True` gives, for signals of the shape (count, *dims).

    With `joint=True` the solvers see only a matrix. This keeps the basis in which DᵀD is diagonal.
    """
    return Transform(
        tuple((t, Channels(term, (count, *term.dims))) for t, term in transform._terms)
    )


@dataclass(frozen=True)
class Channels(Term):
    """A term on each slice along the first axis. Each of its groups spans all the slices."""

    term: Term
    dims: tuple[int, ...]

    @property
    def rows(self) -> int:
        return self.dims[0] * self.term.rows

    @property
    def width(self) -> int:
        return self.dims[0] * self.term.width

    def forward(self, x: Array) -> Array:
        return np.concatenate([self.term.forward(part) for part in x.reshape(self.dims[0], -1)])

    def adjoint(self, u: Array) -> Array:
        return np.concatenate([self.term.adjoint(part) for part in u.reshape(self.dims[0], -1)])

    def entries(self) -> Matrix:
        return sparse.block_diag([self.term.entries()] * self.dims[0], format="csr")

    @property
    def nonzeros(self) -> int:
        return self.dims[0] * self.term.nonzeros

    @property
    def column_norms(self) -> Number:
        norms = self.term.column_norms
        return np.tile(np.ravel(norms), self.dims[0]) if np.ndim(norms) else norms

    @property
    def basis(self) -> str | None:
        return self.term.basis

    def spectrum(self, basis: str) -> Number | None:
        # TᵀT is the identity along the first axis, and so in any basis there.
        return self.term.spectrum(basis)

    @property
    def is_exact(self) -> bool:
        return self.term.is_exact

    def null_basis(self) -> Array:
        return np.kron(np.eye(self.dims[0]), self.term.null_basis())
