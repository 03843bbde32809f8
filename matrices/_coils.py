"""Fourier samples through the sensitivities of several coils, as in parallel MRI."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from matrices._checks import finite_array, flag
from matrices._masks import fourier_samples, masked_rows
from matrices._operator import Constant, FastOperator, in_double
from matrices._structure import Structure

_CACHED = 2**16
"""Coils are transformed together up to so many pixels, which stay in the second-level cache."""
_MOST_LINES = 0.8
"""If a larger share of the lines holds samples, picking them out costs more than it saves."""


def sampled_coils(mask: ArrayLike, maps: ArrayLike, *, centered: bool = False) -> LinearOperator:
    """Sample the unitary DFT of an image as each of several coils sees it (the SENSE model).

        A @ image.ravel() == concatenate([fftn(s * image, norm="ortho")[mask] for s in maps])

    The solvers take y as those samples, or as all of k-space, in the shape of `maps`. They then
    ignore what lies outside the mask.

    Parameters
    ----------
    mask : array of bool
        The image's shape, and true at the frequencies measured.
    maps : array of shape (coils, *mask.shape)
        Each coil's sensitivity at each pixel.
    centered : bool
        Put the origin of the image and of the spectrum in the middle, as in `sampled_fourier`.

    Examples
    --------
    >>> maps = [[1, 1, 1, 1], [1, 1, 0, 0]]
    >>> (sampled_coils([True, False, False, False], maps) @ np.ones(4)).real
    array([2., 1.])
    """
    rows, shape = masked_rows(mask)
    array = finite_array(maps, "maps")
    if array.shape[1:] != shape:
        raise ValueError(
            f"maps must have the shape (coils, {', '.join(map(str, shape))}), with an image for "
            f"each coil, but has {array.shape}"
        )
    coils = _Coils(array, fourier_samples(rows, shape, flag(centered, "centered")))
    count, n = len(array), math.prod(shape)
    lengths = np.hypot.reduce(np.abs(in_double(array))).ravel()
    operator = FastOperator(
        (count * len(rows), n),
        complex,
        coils.forward,
        coils.adjoint,
        dims=shape,
        dimsd=(count, len(rows)),
        norm_bound=float(lengths.max()),
        full=(array.shape, (n * np.arange(count)[:, None] + rows).ravel()),
    )
    operator._envelope = lengths, math.sqrt(len(rows) / n)
    return operator


class _Coils:
    """The products. After the DFT along an axis, only frequencies with a sample need go on."""

    def __init__(self, maps: NDArray[Any], samples: Structure) -> None:
        assert samples.rows is not None
        self._shape, self._count, n = samples.dims, len(maps), maps[0].size
        self._maps = Constant(maps.astype(np.result_type(maps.dtype, np.complex64), copy=False))
        self._gains = Constant(np.asarray(samples.gains / math.sqrt(n), complex))
        together = max(_CACHED // n, 1)
        self._batches = [slice(c, c + together) for c in range(0, len(maps), together)]

        places, kept = list(np.unravel_index(samples.rows, self._shape)), list(self._shape)
        used = [np.unique(along) for along in places]
        shares = np.divide([len(lines) for lines in used], self._shape)
        self._pruned: list[tuple[int, NDArray[Any]]] = []
        for axis in np.argsort(shares, kind="stable")[:-1].tolist():
            if shares[axis] <= _MOST_LINES:
                self._pruned.append((axis + 1, used[axis]))
                places[axis], kept[axis] = used[axis].searchsorted(places[axis]), len(used[axis])
        self._whole = [a + 1 for a, side in enumerate(self._shape) if kept[a] == side]
        self._places, self._kept = np.ravel_multi_index(places, kept), kept

    def forward(self, X: NDArray[Any]) -> NDArray[Any]:
        maps = self._maps.like(X)
        Y = np.empty((X.shape[1], self._count, len(self._places)), maps.dtype)
        for x, y in zip(X.T, Y, strict=True):
            image = np.ascontiguousarray(x, maps.dtype).reshape(self._shape)
            for batch in self._batches:
                self._sample(maps[batch] * image, y[batch])
        Y *= self._gains.like(X)
        return Y.reshape(len(Y), self._count * len(self._places)).T

    def adjoint(self, Y: NDArray[Any]) -> NDArray[Any]:
        """Aᴴy is the conjugate of Aᵀȳ, which needs no conjugate of the maps."""
        maps = self._maps.like(Y)
        X = np.zeros((Y.shape[1], *self._shape), maps.dtype)
        for x, y in zip(X, Y.T, strict=True):
            samples = y.conj().reshape(self._count, -1) * self._gains.like(Y)
            for batch in self._batches:
                images = self._spread(samples[batch])
                images *= maps[batch]
                x += images[0] if len(images) == 1 else images.sum(axis=0)
        return np.conjugate(X, out=X).reshape(len(X), math.prod(self._shape)).T

    def _sample(self, Z: NDArray[Any], out: NDArray[Any]) -> None:
        for axis, lines in self._pruned:
            Z = fft.fft(Z, axis=axis, overwrite_x=True).take(lines, axis)
        Z = fft.fftn(Z, axes=self._whole, overwrite_x=True)
        Z.reshape(len(Z), -1).take(self._places, 1, out, mode="clip")

    def _spread(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Apply the transpose of `_sample`."""
        Z = np.zeros((len(samples), *self._kept), samples.dtype)
        for spectrum, values in zip(Z, samples, strict=True):
            spectrum.reshape(-1)[self._places] = values
        Z = fft.fftn(Z, axes=self._whole, overwrite_x=True)
        for axis, lines in reversed(self._pruned):
            wider = np.zeros(
                (*Z.shape[:axis], self._shape[axis - 1], *Z.shape[axis + 1 :]), Z.dtype
            )
            wider.swapaxes(0, axis)[lines] = Z.swapaxes(0, axis)
            Z = fft.fft(wider, axis=axis, overwrite_x=True)
        return Z
