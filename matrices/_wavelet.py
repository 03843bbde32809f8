"""Orthonormal wavelet bases."""

import math
import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from matrices._checks import count, require_memory
from matrices._operator import FastOperator

_SEVERAL = 3
"""With fewer levels, the coarse band is too large a share of a signal for it to be sparse."""


def wavelet_basis(
    shape: int | tuple[int, ...], wavelet: str = "db4", level: int | None = None
) -> LinearOperator:
    """Return the orthogonal matrix W that turns wavelet coefficients into a signal or an image.

    `W @ c` synthesises and `W.H @ signal` analyses, each in O(n). To recover a signal that is
    sparse in this basis from y = Φ·signal, solve with A = Φ @ W. The boundary is periodic. Images
    are flattened by rows. Coefficients run from coarse to fine, as in `pywt.ravel_coeffs`.

    Parameters
    ----------
    shape : int or tuple of int
        The signal's length, or the image's shape. Each side must be a multiple of 2^level.
    wavelet : str
        An orthogonal wavelet of PyWavelets: "haar", "dbN", "symN" or "coifN".
    level : int, optional
        By default, the deepest that the shape allows and at which the filter still fits. If the
        shape allows only one or two, and twice as many would fit, a warning gives the nearest
        shapes that allow them all.

    Examples
    --------
    >>> (wavelet_basis(4, "haar").H @ np.ones(4)).round(12)
    array([2., 0., 0., 0.])
    """
    import pywt

    sides = tuple(count(side, "shape", least=2) for side in np.ravel(shape).tolist())
    if not sides:
        raise ValueError("shape must have at least one side")
    n = math.prod(sides)
    require_memory(32 * n, f"a wavelet transform of {n} samples")
    filters = pywt.Wavelet(wavelet)
    # PyWavelets calls "dmey" orthogonal, but its filter is so only to three digits.
    if not filters.orthogonal or abs(np.dot(filters.dec_lo, filters.dec_lo) - 1) > 1e-9:
        raise ValueError(f"wavelet must be orthogonal (haar, dbN, symN, coifN), got {wavelet!r}")
    if level is None:
        halvings = min((side & -side).bit_length() - 1 for side in sides)
        fitting = pywt.dwt_max_level(min(sides), filters.dec_len)
        level = max(min(halvings, fitting), 1)
        if 0 < halvings < _SEVERAL and 2 * halvings <= fitting:
            warnings.warn(
                f"the shape {shape} allows only level={level}, where few signals are sparse; for "
                f"{fitting} levels, {_remedy(sides, fitting)}; or pass level={level} to keep it",
                stacklevel=2,
            )
    level = count(level, "level", most=62)
    if any(side % 2**level for side in sides):
        raise ValueError(
            f"an orthonormal basis of level {level} needs sides that are multiples of "
            f"{2**level}, got {shape}; {_remedy(sides, level)}"
        )
    transform = _Transform(sides, wavelet, level)
    return FastOperator((n, n), float, transform.synthesise, transform.analyse)


def _remedy(sides: tuple[int, ...], level: int) -> str:
    """Name the nearest shapes that can be halved so many times."""
    step = 2**level
    above = tuple(side + -side % step for side in sides)
    below = tuple(side - side % step for side in sides)
    padded, cropped = (shape if len(shape) > 1 else shape[0] for shape in (above, below))
    return f"pad the signal to {padded}" + f" or crop it to {cropped}" * all(below)


@dataclass(frozen=True)
class _Transform:
    """The transform of each column, one level at a time."""

    sides: tuple[int, ...]
    wavelet: str
    level: int

    def analyse(self, X: NDArray[Any]) -> NDArray[Any]:
        import pywt

        axes = range(len(self.sides))
        coarse = X.reshape(*self.sides, -1)
        details: list[NDArray[Any]] = []
        for _ in range(self.level):
            bands = pywt.dwtn(coarse, self.wavelet, "periodization", axes)
            coarse, *finer = (bands[key] for key in self._bands())
            details = finer + details
        return np.concatenate([band.reshape(-1, X.shape[1]) for band in (coarse, *details)])

    def synthesise(self, C: NDArray[Any]) -> NDArray[Any]:
        import pywt

        axes, keys = range(len(self.sides)), self._bands()
        coarse = C[: len(C) >> (self.level * len(axes))]
        for depth in range(self.level, 0, -1):
            shape = (*(side >> depth for side in self.sides), C.shape[1])
            size = math.prod(shape[:-1])
            details = C[size : size * len(keys)].reshape(-1, *shape)
            bands = dict(zip(keys, (coarse.reshape(shape), *details), strict=True))
            coarse = pywt.idwtn(bands, self.wavelet, "periodization", axes)
        return coarse.reshape(C.shape)

    def _bands(self) -> list[str]:
        return ["".join(key) for key in product("ad", repeat=len(self.sides))]
