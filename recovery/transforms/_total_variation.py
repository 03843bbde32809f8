"""Total variation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from matrices._checks import as_shape, flag
from recovery._arrays.types import Array, Matrix
from recovery.transforms._grid import along, difference_spectrum
from recovery.transforms._term import Term
from recovery.transforms._transform import Transform


def total_variation(
    shape: int | tuple[int, ...], isotropic: bool = True, periodic: bool = False
) -> Transform:
    """Return the forward differences along each axis, whose norm is the total variation.

    `(D @ x).reshape(len(shape), *shape)[a]` holds x[i + 1] − x[i] along axis a.

    Parameters
    ----------
    shape : int or tuple of int
        The signal's length, or the shape of an image with any number of axes.
    isotropic : bool
        Sum the ℓ2 norms of the pixels' gradients. Otherwise, sum the differences' magnitudes.
    periodic : bool
        Let the last difference along each axis wrap round to the first sample. Otherwise it is 0.

    Examples
    --------
    >>> image = np.array([[0.0, 3.0], [4.0, 4.0]])
    >>> total_variation((2, 2)).norm(image), total_variation((2, 2), isotropic=False).norm(image)
    (6.0, 8.0)
    """
    term = Gradient(as_shape(shape), flag(isotropic, "isotropic"), flag(periodic, "periodic"))
    return Transform(((1.0, term),))


@dataclass(frozen=True)
class Gradient(Term):
    """Along any axis, a difference is one of the flat array with itself, a stride further on.

    That is a single contiguous pass. It is wrong only at the ends of lines, which are then set.
    """

    dims: tuple[int, ...]
    isotropic: bool
    periodic: bool

    def __repr__(self) -> str:
        options = ", isotropic=False" * (not self.isotropic) + ", periodic=True" * self.periodic
        return f"total_variation({self.dims}{options})"

    @property
    def rows(self) -> int:
        return len(self.dims) * self.size

    @property
    def width(self) -> int:
        return len(self.dims) if self.isotropic else 1

    def forward(self, x: Array) -> Array:
        out = np.empty((len(self.dims), len(x)), x.dtype)
        for part, (side, stride) in zip(out, self._axes(), strict=True):
            np.subtract(x[stride:], x[:-stride], out=part[:-stride])
            ends = part.reshape(-1, side, stride)[:, -1]
            if self.periodic:
                lines = x.reshape(-1, side, stride)
                np.subtract(lines[:, 0], lines[:, -1], out=ends)
            else:
                ends[...] = 0
        return out.reshape(-1)

    def adjoint(self, u: Array) -> Array:
        parts = zip(u.reshape(len(self.dims), -1), self._axes(), strict=True)
        shares = (self._backward(part, *axis) for part, axis in parts)
        total = next(shares)
        for share in shares:
            total += share
        return total

    def _backward(self, u: Array, side: int, stride: int) -> Array:
        """Apply the adjoint for one axis. What u holds in a zero row never reaches the result."""
        if side == 1:
            return np.zeros_like(u)
        out = np.empty_like(u)
        np.subtract(u[:-stride], u[stride:], out=out[stride:])
        lines, result = u.reshape(-1, side, stride), out.reshape(-1, side, stride)
        np.subtract(lines[:, -1] if self.periodic else 0, lines[:, 0], out=result[:, 0])
        if not self.periodic:
            result[:, -1] = lines[:, -2]
        return out

    def _axes(self) -> Iterator[tuple[int, int]]:
        stride = self.size
        for side in self.dims:
            stride //= side
            yield side, stride

    def entries(self) -> Matrix:
        blocks = [along(self._line(side), self.dims, axis) for axis, side in enumerate(self.dims)]
        return sparse.vstack(blocks, format="csr")

    def _line(self, side: int) -> Matrix:
        i = np.arange(side if self.periodic and side > 1 else side - 1)
        places = np.tile(i, 2), np.concatenate([i, (i + 1) % side])
        return sparse.coo_array((np.repeat([-1.0, 1.0], len(i)), places), shape=(side, side))

    @property
    def nonzeros(self) -> int:
        return 2 * self.rows

    @property
    def column_norms(self) -> float:
        return math.sqrt(2 * len(self.dims))

    @property
    def basis(self) -> str:
        return "fourier" if self.periodic else "cosine"

    def spectrum(self, basis: str) -> Array | None:
        # The periodic twin has more rows, so its spectrum is a bound. The converse fails.
        if self.periodic and basis != "fourier":
            return None
        return difference_spectrum(self.dims, basis)

    def null_basis(self) -> Array:
        return np.full((self.size, 1), 1 / math.sqrt(self.size))
