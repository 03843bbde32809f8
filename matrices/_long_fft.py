"""Some outputs of a long transform, computed on a grid.

A transform of length n = a·b is b short ones, a twist, and a more (Bailey's four steps). Short
transforms fit the cache and share out among `scipy.fft.set_workers`, which one long one does not.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

_SHORTEST = 2**17


def grid(n: int) -> tuple[int, int] | None:
    """Return (a, b) with a even and both near √n, or None if one transform would be as quick."""
    if n < _SHORTEST:
        return None
    root = math.isqrt(n)
    return next(((a, n // a) for a in range(root // 2 * 2, root // 8, -2) if n % a == 0), None)


class LongFourier:
    """The given rows of the DFT, times a scale. It maps each column of a 2-D array."""

    def __init__(self, rows: NDArray[Any], shape: tuple[int, int], scale: float) -> None:
        a, b = self._shape = shape
        self._places, self._scale = rows % a * b + rows // a, scale
        self._twist = _twist(a, shape)

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        Z = fft.fft(X.reshape(*self._shape, -1), axis=0)
        Z *= self._twist
        Z = fft.fft(Z, axis=1, overwrite_x=True)
        return self._scale * Z.reshape(X.shape)[self._places]

    def adjoint(self, Y: NDArray[Any]) -> NDArray[Any]:
        Z = np.zeros((math.prod(self._shape), Y.shape[1]), np.result_type(Y.dtype, 1j))
        Z[self._places] = self._scale * Y.conj()
        Z = fft.fft(Z.reshape(*self._shape, -1), axis=1, overwrite_x=True)
        Z *= self._twist
        Z = fft.fft(Z, axis=0, overwrite_x=True)
        return np.conjugate(Z, out=Z).reshape(-1, Y.shape[1])


class LongCosine:
    """The same for the orthonormal DCT-II.

    Its entry k is Re(e^(−iπk/2n)·V_k), up to a scale, where V is the DFT of the even samples
    followed by the odd ones in reverse (Makhoul). As V_k is the conjugate of V_(n−k), half of the
    grid is enough.
    """

    def __init__(self, rows: NDArray[Any], shape: tuple[int, int], scale: float) -> None:
        a, b = self._shape = shape
        n = a * b
        mirrored = rows % a > a // 2
        k = np.where(mirrored, n - rows, rows)
        self._places = k % a * b + k // a
        size = scale * np.where(rows == 0, math.sqrt(1 / n), math.sqrt(2 / n))
        turn = np.where(mirrored, 0.5j, -0.5j) * np.pi * rows / n
        phases = size * np.exp(turn)
        self._phases = phases[:, None]
        # Rows k and n − k may share a place, and hfft counts each inner row of the grid twice.
        weights = phases * np.where(k % (a // 2) == 0, 1.0, 0.5)
        order = np.argsort(self._places)
        entries = weights[order], (self._places[order], order)
        self._scatter = sparse.coo_array(entries, shape=((a // 2 + 1) * b, len(rows)))
        self._twist = _twist(a // 2 + 1, shape)

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(X):
            return self.forward(X.real) + 1j * self.forward(X.imag)
        Z = fft.rfft(np.concatenate([X[::2], X[::-2]]).reshape(*self._shape, -1), axis=0)
        Z *= self._twist
        Z = fft.fft(Z, axis=1, overwrite_x=True).reshape(-1, X.shape[1])
        return (self._phases * Z[self._places]).real.astype(X.dtype)

    def adjoint(self, Y: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(Y):
            return self.adjoint(Y.real) + 1j * self.adjoint(Y.imag)
        a, b = self._shape
        Z = (self._scatter @ Y.astype(complex)).astype(np.result_type(Y.dtype, 1j), copy=False)
        Z = fft.fft(Z.reshape(-1, b, Y.shape[1]), axis=1, overwrite_x=True)
        Z *= self._twist
        V = fft.hfft(Z, a, axis=0, overwrite_x=True).reshape(a * b, -1)
        X = np.empty_like(V)
        X[::2], X[::-2] = np.split(V, 2)
        return X


def _twist(count: int, shape: tuple[int, int]) -> NDArray[Any]:
    angles = np.outer(np.arange(count), np.arange(shape[1])) * (-2 * np.pi / math.prod(shape))
    return np.exp(1j * angles)[:, :, None]
