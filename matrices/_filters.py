"""Orthogonal wavelet filters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_WEAKEST = 1e-6
"""Weaker equations tie only a filter's tiny ends. Solving them would magnify rounding."""


def tabulated(wavelet: str) -> NDArray[Any]:
    """Return the low-pass and the high-pass analysis filter, as PyWavelets has them."""
    import pywt

    if not isinstance(wavelet, str):
        raise TypeError(f"wavelet must be a name such as 'db4', got {wavelet!r:.60}")
    filters = pywt.Wavelet(wavelet)
    # PyWavelets calls "dmey" orthogonal, but its filter is so only to three digits.
    if not filters.orthogonal or abs(np.dot(filters.dec_lo, filters.dec_lo) - 1) > 1e-9:
        raise ValueError(f"wavelet must be orthogonal (haar, dbN, symN, coifN), got {wavelet!r}")
    return np.array([filters.dec_lo, filters.dec_hi])


def polished(wavelet: str) -> NDArray[Any]:
    """Return the same two filters, orthogonal to rounding.

    The tables of "symN" hold only about 12 digits. One least-norm Newton step on the equations
    Σ_j h[j]·h[j + 2k] = δ_k restores the rest.
    """
    h = tabulated(wavelet)[0]
    taps = len(h)
    jacobian = np.array([(np.eye(taps, k=k) + np.eye(taps, k=-k)) @ h for k in range(0, taps, 2)])
    defect = jacobian @ h / 2 - np.eye(taps // 2)[0]
    if np.abs(defect).max() > 4 * np.finfo(float).eps:
        h = h - np.linalg.lstsq(jacobian, defect, rcond=_WEAKEST)[0]
    return np.array([h, h[::-1] * (-1) ** np.arange(1, taps + 1)])


def fitting_level(length: int, taps: int) -> int:
    """Return the deepest level at which a filter still fits, as `pywt.dwt_max_level` does."""
    return max((length // (taps - 1)).bit_length() - 1, 0)
