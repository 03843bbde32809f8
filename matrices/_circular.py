"""Short circular filters along one axis, as small dense products.

The filter's matrix is a band that repeats. So a block of outputs is one small matrix times a
window of inputs, and BLAS runs through all the windows several times faster than a loop over taps.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_BLOCK = 16
"""Outputs for each window. More multiply more zeros, and fewer copy the overlaps more often."""
_NARROW = 4
"""With at most so many numbers behind each sample, one wide product beats one for each window."""


class Circular:
    """P filters of F taps that take turns: out[Pk + p] = Σ_j filters[p, j]·x[Pk + gap·(F/2 − j)].

    Indices wrap round at the last multiple of P, and a sample beyond it passes unchanged. A gap
    needs P = 1. Products keep the type of their argument, and return a view of a new array.
    """

    def __init__(self, filters: NDArray[Any], axis: int, length: int, gap: int = 1) -> None:
        self.filters, self.axis, self.length, self.gap = filters, axis, length, gap
        self.cycle = length - length % len(filters)

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        return self._forward.apply(X)

    def adjoint(self, X: NDArray[Any]) -> NDArray[Any]:
        return self._adjoint.apply(X)

    @cached_property
    def _forward(self) -> "_Windows":
        return _Windows(self, transposed=False)

    @cached_property
    def _adjoint(self) -> "_Windows":
        return _Windows(self, transposed=True)

    def entries(self) -> Any:
        """Return the matrix for one line, as a sparse array."""
        period, taps = self.filters.shape
        i, j = np.indices((self.cycle, taps)).reshape(2, -1)
        columns = (i - i % period + self.gap * (taps // 2 - j)) % self.cycle
        band = sparse.coo_array((self.filters[i % period, j], (i, columns)), (self.length,) * 2)
        passed = sparse.diags_array(1.0 * (np.arange(self.length) >= self.cycle))
        return sparse.csr_array(band + passed)


class _Windows:
    """One direction of a `Circular`."""

    def __init__(self, line: Circular, transposed: bool) -> None:
        self._axis, self._length, self._cycle = line.axis, line.length, line.cycle
        size = min(_BLOCK, math.ceil(line.length / line.gap))
        self._block, window = _block(line.filters, size, transposed)
        # With a gap, so many interleaved blocks share the matrix, and lie along a further axis.
        starts = np.arange(0, line.length, size * line.gap)[:, None, None] + np.arange(line.gap)
        self._places = (starts + line.gap * window[:, None]) % line.cycle
        # Haar's windows do not overlap, so they may be the line itself.
        self._is_tiled = np.array_equal(self._places.ravel(), np.arange(line.length))
        self._matrices: dict[tuple[Any, int], NDArray[Any]] = {}

    def apply(self, X: NDArray[Any]) -> NDArray[Any]:
        axis, (count, width, gap) = self._axis, self._places.shape
        gathered = np.ascontiguousarray(X) if self._is_tiled else X.take(self._places, axis)
        windows = gathered.reshape(-1).view(real := X.real.dtype)
        behind = gap * math.prod(X.shape[axis + 1 :]) * (X.itemsize // real.itemsize)
        if 0 < behind <= _NARROW:
            out = windows.reshape(-1, width * behind) @ self._matrix(real, behind)
        else:
            stack = windows.reshape(math.prod(X.shape[:axis]) * count, width, behind)
            out = self._matrix(real, 1).T @ stack
        padded = count * len(self._block) * gap
        out = out.view(X.dtype).reshape(*X.shape[:axis], padded, *X.shape[axis + 1 :])
        lead: Any = (slice(None),) * axis
        if self._cycle < self._length:
            out[*lead, self._cycle] = X[*lead, self._cycle]
        return out[*lead, : self._length]

    def _matrix(self, dtype: Any, copies: int) -> NDArray[Any]:
        if (dtype, copies) not in self._matrices:
            self._matrices[dtype, copies] = np.kron(self._block.T, np.eye(copies)).astype(dtype)
        return self._matrices[dtype, copies]


def _block(filters: NDArray[Any], size: int, transposed: bool) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the first rows of the matrix on an endless line, and the columns that they reach."""
    period, taps = filters.shape
    window = np.arange(-taps, size + taps)
    i, k = np.meshgrid(np.arange(size), window, indexing="ij")
    i, k = (k, i) if transposed else (i, k)
    j = i - i % period + taps // 2 - k
    block = np.where((j >= 0) & (j < taps), filters[i % period, j % taps], 0.0)
    reached = block.any(axis=0)
    return block[:, reached], window[reached]
