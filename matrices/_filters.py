"""Orthogonal wavelet filters, and their circular convolutions along one axis."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


def low_pass(wavelet: str) -> NDArray[Any]:
    """Return the analysis filter of an orthogonal wavelet, as PyWavelets has it."""
    import pywt

    if not isinstance(wavelet, str):
        raise TypeError(f"wavelet must be a name such as 'db4', got {wavelet!r:.60}")
    filters = pywt.Wavelet(wavelet)
    # PyWavelets calls "dmey" orthogonal, but its filter is so only to three digits.
    if not filters.orthogonal or abs(np.dot(filters.dec_lo, filters.dec_lo) - 1) > 1e-9:
        raise ValueError(f"wavelet must be orthogonal (haar, dbN, symN, coifN), got {wavelet!r}")
    return np.array(filters.dec_lo)


def fitting_level(length: int, taps: int) -> int:
    """Return the deepest level at which a filter still fits, as `pywt.dwt_max_level` does."""
    return max((length // (taps - 1)).bit_length() - 1, 0)


@cache
def filter_pair(wavelet: str) -> NDArray[Any]:
    """Return the low-pass and the high-pass filter, orthogonal to rounding.

    The tables of "symN" hold only 11 or 12 digits. One least-norm Newton step restores the rest.
    """
    h = low_pass(wavelet)
    taps = len(h)
    shifts = [np.eye(taps, k=k) + np.eye(taps, k=-k) for k in range(0, taps, 2)]
    jacobian = np.array(shifts) @ h
    defect = jacobian @ h / 2 - np.eye(taps // 2)[0]
    if np.abs(defect).max() > 4 * np.finfo(float).eps:
        h = h - np.linalg.lstsq(jacobian, defect, rcond=1e-5)[0]
    pair = np.array([h, h[::-1] * (-1) ** np.arange(1, taps + 1)])
    pair.flags.writeable = False
    return pair


class Bank:
    """Two circular filters on lines of one length: out[k] = Σ_j f[j]·x[step·k + gap·(F/2 − j)].

    A sample that `step` leaves over is carried to the end of the first output.
    """

    def __init__(self, filters: NDArray[Any], length: int, step: int, gap: int) -> None:
        self._filters, self._length, self._step, self._gap = filters, length, step, gap
        self._halves = self.entries()

    def entries(self) -> list[Any]:
        """Return the two filters as sparse arrays."""
        number, left = divmod(self._length, self._step)
        taps = self._filters.shape[1]
        rows, j = np.indices((number, taps)).reshape(2, -1)
        columns = (self._step * rows + self._gap * (taps // 2 - j)) % (self._length - left)
        shape = number, self._length
        low, high = (sparse.csr_array((f[j], (rows, columns)), shape) for f in self._filters)
        carried = sparse.eye_array(left, self._length, k=self._length - 1)
        return [sparse.vstack([low, carried], format="csr"), high]

    def split(self, X: Any, axis: int) -> list[Any]:
        return [_apply(M, X, axis) for M in self._halves]

    def merge(self, low: Any, high: Any, axis: int) -> Any:
        return _apply(self._halves[0].T, low, axis) + _apply(self._halves[1].T, high, axis)


def _apply(M: Any, X: Any, axis: int) -> Any:
    X = np.moveaxis(X, axis, 0)
    out = M.astype(X.real.dtype) @ X.reshape(len(X), -1)
    return np.moveaxis(out.reshape(-1, *X.shape[1:]), 0, axis)
