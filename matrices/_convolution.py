"""Convolution with a kernel, by FFT."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from matrices._checks import as_shape, finite_array, require_memory
from matrices._operator import Constant, FastOperator, Shape, in_double
from matrices._structure import Structure

_BOUNDARIES = ("periodic", "reflect", "zero", "valid")
_ASYMMETRY = 8 * np.finfo(float).eps
"""The share of its ℓ1 norm by which rounding may part a kernel from its mirror image."""


def convolution(
    kernel: ArrayLike, shape: int | tuple[int, ...], *, boundary: str = "periodic"
) -> LinearOperator:
    """Convolve a signal, or an image with any number of axes, with a kernel.

        A @ image.ravel() == scipy.ndimage.convolve(image, kernel, mode=...).ravel()

    The kernel's centre is at the index `side // 2` of each axis. A product costs O(n·log n).

    Parameters
    ----------
    kernel : array
        Real or complex, with as many axes as the image.
    shape : int or tuple of int
        The signal's length, or the image's shape.
    boundary : str
        What lies beyond the edge: the image again ("periodic", SciPy's "wrap"), its mirror image
        ("reflect"), or zeros ("zero", SciPy's "constant"). "valid" keeps only the outputs that need
        nothing from there, so each side shrinks by one less than the kernel's.

    Examples
    --------
    >>> (convolution([1, 2, 1], 4, boundary="reflect") @ [4, 0, 0, 1]).round(12)
    array([12.,  4.,  1.,  3.])
    >>> convolution(np.ones((3, 3)), (8, 6), boundary="valid").shape
    (24, 48)
    """
    dims, taps = as_shape(shape), in_double(finite_array(kernel, "kernel"))
    if not isinstance(boundary, str) or boundary not in _BOUNDARIES:
        raise ValueError(f"boundary must be one of {_BOUNDARIES}, got {boundary!r:.60}")
    if taps.ndim != len(dims):
        raise ValueError(
            f"kernel must have as many axes as the shape {dims}, but has the shape {taps.shape}; "
            "give it a side of 1 along an axis that it leaves alone"
        )
    if boundary == "valid" and np.greater(taps.shape, dims).any():
        raise ValueError(
            f"boundary='valid' needs a kernel that fits in the shape {dims}, got {taps.shape}"
        )
    axes = [_Axis(side, width, boundary) for side, width in zip(dims, taps.shape, strict=True)]
    require_memory(64 * math.prod(axis.grid for axis in axes), f"a convolution of shape {dims}")
    blur = _Convolution(taps, axes)
    return FastOperator(
        (math.prod(blur.dimsd), math.prod(dims)),
        taps.dtype,
        blur.forward,
        blur.adjoint,
        dims=dims,
        dimsd=blur.dimsd,
        structure=_structure(taps, blur, boundary),
        norm_bound=blur.peak if boundary == "zero" else None,
    )


class _Axis:
    """How a line lies on a periodic grid that is long enough for nothing unwanted to wrap round."""

    def __init__(self, side: int, width: int, boundary: str) -> None:
        # An output reads so many samples before and after its own.
        before, after = (width - 1) // 2, width // 2
        margins = {"zero": after, "reflect": before + after}.get(boundary, 0)
        self.side = side
        self.grid = side if boundary == "periodic" else fft.next_fast_len(side + margins, real=True)
        self.output = slice(before, side - after) if boundary == "valid" else slice(0, side)
        self.mirrors: list[tuple[slice, slice]] = []
        """Stretches of the grid beyond the line, and those of the line that they repeat."""
        if boundary == "reflect":
            cuts = sorted(
                {-before, side + after, *range(-(before // side) * side, side + after, side)}
            )
            self.mirrors = [self._mirror(start, stop) for start, stop in pairwise(cuts) if start]

    def _mirror(self, start: int, stop: int) -> tuple[slice, slice]:
        copy, first = divmod(start, self.side)
        last, place = first + stop - start, start % self.grid
        source = slice(-1 - first, -1 - last, -1) if copy % 2 else slice(first, last)
        return slice(place, place + stop - start), source


class _Convolution:
    """The products: lay the image on the grid, filter it, and cut out the output."""

    def __init__(self, kernel: NDArray[Any], axes: list[_Axis]) -> None:
        self._axes, self._is_real = axes, not np.iscomplexobj(kernel)
        self.dims, self._grid = tuple(a.side for a in axes), tuple(a.grid for a in axes)
        self._input, self.output = tuple(map(slice, self.dims)), tuple(a.output for a in axes)
        self.dimsd = tuple(part.stop - part.start for part in self.output)
        response = _response(kernel, self._grid)
        self.peak = float(np.abs(response).max())
        self._response = Constant(response[..., None])

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        Z = self._padded(X, self.dims, self._input)
        for number, axis in enumerate(self._axes):
            lines = Z.swapaxes(0, number)
            for beyond, source in axis.mirrors:
                lines[beyond] = lines[: axis.side][source]
        Z = self._filtered(Z, adjoint=False)
        return Z[self.output].reshape(math.prod(self.dimsd), X.shape[1])

    def adjoint(self, Y: NDArray[Any]) -> NDArray[Any]:
        Z = self._filtered(self._padded(Y, self.dimsd, self.output), adjoint=True)
        for number, axis in enumerate(self._axes):
            lines = Z.swapaxes(0, number)
            for beyond, source in axis.mirrors:
                lines[: axis.side][source] += lines[beyond]
        return Z[self._input].reshape(math.prod(self.dims), Y.shape[1])

    def _padded(self, X: NDArray[Any], shape: Shape, place: tuple[slice, ...]) -> NDArray[Any]:
        images = X.reshape(*shape, X.shape[1])
        if shape == self._grid:
            return images
        Z = np.zeros((*self._grid, X.shape[1]), X.dtype)
        Z[place] = images
        return Z

    def _filtered(self, Z: NDArray[Any], adjoint: bool) -> NDArray[Any]:
        axes, is_real = range(len(self._grid)), self._is_real and not np.iscomplexobj(Z)
        spectrum = (fft.rfftn if is_real else fft.fftn)(Z, axes=axes)
        response = self._response.like(Z)[..., : spectrum.shape[-2], :]
        spectrum *= response.conj() if adjoint else response
        return (fft.irfftn if is_real else fft.ifftn)(spectrum, self._grid, axes, overwrite_x=True)


def _response(kernel: NDArray[Any], grid: Shape, periods: int = 1) -> NDArray[Any]:
    """Return the DFT of a kernel with its centre at the origin, or the start of a longer DFT."""
    for axis, (width, side) in enumerate(zip(kernel.shape, grid, strict=True)):
        lines = kernel.swapaxes(0, axis)
        wrapped = np.zeros((periods * side, *lines.shape[1:]), lines.dtype)
        np.add.at(wrapped, (np.arange(width) - width // 2) % len(wrapped), lines)
        kernel = fft.fft(wrapped, axis=0)[:side].swapaxes(0, axis)
    return np.ascontiguousarray(kernel)


def _structure(kernel: NDArray[Any], blur: _Convolution, boundary: str) -> Structure | None:
    dims = blur.dims
    if boundary in ("periodic", "valid"):
        rows = np.arange(math.prod(dims)).reshape(dims)[blur.output].ravel()
        kept = None if blur.dimsd == dims else rows
        return Structure(dims, "fourier", kept, filter=_response(kernel, dims))
    if boundary == "reflect" and _is_symmetric(kernel):
        # A reflected line has twice the period, and its cosines are the first half of that DFT.
        response = _response(kernel, dims, periods=2)
        return Structure(
            dims, "cosine", filter=response if np.iscomplexobj(kernel) else response.real
        )
    return None


def _is_symmetric(kernel: NDArray[Any]) -> bool:
    """Say whether a kernel is its own mirror image about its centre, along each axis."""
    odd = np.pad(kernel, [(0, 1 - width % 2) for width in kernel.shape])
    allowed = _ASYMMETRY * np.abs(odd).sum()
    return all(np.abs(odd - np.flip(odd, axis)).sum() <= allowed for axis in range(odd.ndim))
