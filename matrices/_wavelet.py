"""Orthonormal wavelet bases."""

import math
import warnings
from typing import Any

from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from matrices._checks import as_shape, count, require_memory
from matrices._filters import fitting_level, tabulated
from matrices._operator import FastOperator
from matrices._pyramid import Pyramid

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
    >>> (wavelet_basis(4, "haar").H @ [1, 1, 1, 1]).round(12)
    array([2., 0., 0., 0.])
    """
    sides = as_shape(shape, least=2)
    n = math.prod(sides)
    require_memory(32 * n, f"a wavelet transform of {n} samples")
    filters = tabulated(wavelet)
    if level is None:
        halvings = min((side & -side).bit_length() - 1 for side in sides)
        fitting = fitting_level(min(sides), filters.shape[1])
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
    transform = Pyramid(sides, filters, level)
    return FastOperator(
        (n, n), float, transform.synthesise, transform.analyse, dimsd=sides, norm_bound=1.0
    )


def _remedy(sides: tuple[int, ...], level: int) -> str:
    """Name the nearest shapes that can be halved so many times."""
    step = 2**level
    above = tuple(side + -side % step for side in sides)
    below = tuple(side - side % step for side in sides)
    padded, cropped = (shape if len(shape) > 1 else shape[0] for shape in (above, below))
    return f"pad the signal to {padded}" + f" or crop it to {cropped}" * all(below)


class _Transform:
    """What a basis that was pickled by an earlier release refers to."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._state = state
        self._pyramid = Pyramid(state["sides"], tabulated(state["wavelet"]), state["level"])

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def analyse(self, X: NDArray[Any]) -> NDArray[Any]:
        return self._pyramid.analyse(X)

    def synthesise(self, C: NDArray[Any]) -> NDArray[Any]:
        return self._pyramid.synthesise(C)
