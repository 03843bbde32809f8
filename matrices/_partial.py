"""Some rows of a fast transform."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from matrices._checks import Seed, count, require_memory
from matrices._dense import random_signs
from matrices._long_fft import LongCosine, LongFourier, grid
from matrices._operator import FastOperator, Transform
from matrices._structure import Structure


def partial_dct(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of the orthonormal DCT-II of size n, times √(n/m).

    The scale makes E‖Ax‖₂² = ‖x‖₂². A product costs O(n·log n). The attribute `rows` lists the
    rows kept, in increasing order. Random rows of an orthonormal matrix with entries O(1/√n) are
    close to an ℓ2 isometry on k-sparse vectors once m is k times a power of log n.

    Examples
    --------
    >>> A = partial_dct(4, 16, rng=0)
    >>> np.allclose(A @ (A.H @ np.eye(4)), 4 * np.eye(4))
    True
    """
    rows = _random_rows(m, n, rng)
    structure = Structure((int(n),), "cosine", rows, math.sqrt(n / m))
    if shape := grid(int(n)):
        cosine = LongCosine(rows, shape, math.sqrt(n / m))
        return _told(_with_rows(rows, n, float, cosine.forward, cosine.adjoint), structure)
    return _told(
        _keep(rows, n, math.sqrt(n / m), float, *_on_grid(fft.dctn, fft.idctn, (n,))), structure
    )


def partial_fourier(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of the DFT: A_ij = exp(−2πi·rows[i]·j/n)/√m. See `partial_dct`.

    Examples
    --------
    >>> np.abs(partial_fourier(4, 16, rng=0) @ np.eye(16)[3])
    array([0.5, 0.5, 0.5, 0.5])
    """
    rows = _random_rows(m, n, rng)
    structure = Structure((int(n),), "fourier", rows, math.sqrt(n / m))
    if shape := grid(int(n)):
        fourier = LongFourier(rows, shape, 1 / math.sqrt(m))
        return _told(_with_rows(rows, n, complex, fourier.forward, fourier.adjoint), structure)
    return _told(
        _keep(rows, n, math.sqrt(n / m), complex, *_on_grid(fft.fftn, fft.ifftn, (n,))), structure
    )


def partial_hadamard(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of Sylvester's Hadamard matrix, over √m. See `partial_dct`.

    n must be a power of 2. The sign of A_ij is the parity of the bits that rows[i] and j share.

    Examples
    --------
    >>> partial_hadamard(4, 16, rng=0) @ np.eye(16)[0]
    array([0.5, 0.5, 0.5, 0.5])
    """
    n = count(n, "n")
    if n & (n - 1):
        below = 1 << (n.bit_length() - 1)
        raise ValueError(f"n must be a power of 2; the nearest are {below} and {2 * below}")
    rows = _random_rows(m, n, rng)
    return _keep(rows, n, 1 / math.sqrt(m), float, _hadamard, _hadamard)


def partial_circulant(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of a convolution: A_ij = c[(rows[i] − j) mod n]/√m, for random signs c.

    Its columns have ℓ2 norm 1, and a product costs O(n·log n). The attribute `rows` lists the
    rows kept. It is close to an ℓ2 isometry on k-sparse vectors once m is k times a power of log n.

    Examples
    --------
    >>> np.abs(partial_circulant(4, 16, rng=0) @ np.eye(16)[3]).round(12)
    array([0.5, 0.5, 0.5, 0.5])
    """
    generator = np.random.default_rng(rng)
    rows = _random_rows(m, n, generator)
    spectrum = fft.rfft(random_signs(n, 1.0, generator))[:, None]
    forward, adjoint = partial(_convolve, spectrum), partial(_convolve, spectrum.conj())
    structure = Structure(
        (int(n),), "fourier", rows, 1 / math.sqrt(m), fft.fft(fft.irfft(spectrum[:, 0], n))
    )
    return _told(_keep(rows, n, 1 / math.sqrt(m), float, forward, adjoint), structure)


def sampled_fourier(mask: ArrayLike, *, centered: bool = False) -> LinearOperator:
    """Sample the unitary DFT of an image, or of an array with any number of axes.

        A @ image.ravel() == numpy.fft.fftn(image, norm="ortho")[mask]

    There is no further scale, so measured samples can be used as they are, and A·Aᴴ = I.

    Parameters
    ----------
    mask : array of bool
        The image's shape, and true at the frequencies measured.
    centered : bool
        Put the origin of the image and of the spectrum in the middle, as is usual in MRI:
        the spectrum is then `fftshift(fftn(ifftshift(image), norm="ortho"))`.

    Examples
    --------
    >>> sampled_fourier([[True, False], [False, False]]) @ np.ones(4)
    array([2.+0.j])
    """
    rows, shape = _masked_rows(mask)
    pair = fft.fftn, fft.ifftn
    structure = Structure(shape, "fourier", rows)
    if centered:
        k = [
            (j - side // 2) % side
            for j, side in zip(np.unravel_index(rows, shape), shape, strict=True)
        ]
        turns = sum(i * (side // 2) % side / side for i, side in zip(k, shape, strict=True))
        structure = Structure(
            shape, "fourier", np.ravel_multi_index(k, shape), np.exp(2j * np.pi * turns)
        )
        pair = partial(_centered, fft.fftn), partial(_centered, fft.ifftn)
    return _told(_keep(rows, math.prod(shape), 1.0, complex, *_on_grid(*pair, shape)), structure)


def sampled_dct(mask: ArrayLike) -> LinearOperator:
    """Sample the orthonormal DCT-II of an image, or of an array with any number of axes.

        A @ image.ravel() == scipy.fft.dctn(image, norm="ortho")[mask]

    Examples
    --------
    >>> (sampled_dct([[True, False], [False, False]]) @ np.ones(4)).round(12)
    array([2.])
    """
    rows, shape = _masked_rows(mask)
    return _told(
        _keep(rows, math.prod(shape), 1.0, float, *_on_grid(fft.dctn, fft.idctn, shape)),
        Structure(shape, "cosine", rows),
    )


def _told(operator: LinearOperator, structure: Structure) -> LinearOperator:
    operator._structure = structure
    return operator


def _random_rows(m: int, n: int, rng: Seed) -> NDArray[Any]:
    n = count(n, "n")
    m = count(m, "m", most=n)
    require_memory(32 * n, f"a transform of length {n}")
    return np.sort(np.random.default_rng(rng).choice(n, m, replace=False))


def _masked_rows(mask: ArrayLike) -> tuple[NDArray[Any], tuple[int, ...]]:
    array = np.asarray(mask)
    if array.ndim == 0 or array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
        raise ValueError("mask must be an array of True and False, or of 1 and 0")
    if not array.any():
        raise ValueError("mask must select at least one sample")
    return np.flatnonzero(array), array.shape


def _keep(
    rows: NDArray[Any], n: int, scale: float, dtype: type, forward: Transform, adjoint: Transform
) -> LinearOperator:
    restrict = partial(_restrict, forward, rows, scale)
    return _with_rows(rows, n, dtype, restrict, partial(_extend, adjoint, rows, scale, n))


def _with_rows(
    rows: NDArray[Any], n: int, dtype: type, forward: Transform, adjoint: Transform
) -> LinearOperator:
    rows.flags.writeable = False
    operator = FastOperator((len(rows), int(n)), dtype, forward, adjoint)
    operator.rows = rows
    return operator


def _restrict(
    forward: Transform, rows: NDArray[Any], scale: float, X: NDArray[Any]
) -> NDArray[Any]:
    return scale * forward(X)[rows]


def _extend(
    adjoint: Transform, rows: NDArray[Any], scale: float, n: int, Y: NDArray[Any]
) -> NDArray[Any]:
    full = np.zeros((n, Y.shape[1]), Y.dtype)
    full[rows] = scale * Y
    return adjoint(full)


def _on_grid(forward: Any, inverse: Any, shape: tuple[int, ...]) -> tuple[Transform, Transform]:
    return partial(_transform, forward, shape), partial(_transform, inverse, shape)


def _transform(function: Any, shape: tuple[int, ...], X: NDArray[Any]) -> NDArray[Any]:
    axes = tuple(range(len(shape)))
    return function(X.reshape(*shape, -1), axes=axes, norm="ortho").reshape(X.shape)


def _centered(function: Any, X: NDArray[Any], axes: tuple[int, ...], norm: str) -> NDArray[Any]:
    return fft.fftshift(function(fft.ifftshift(X, axes), axes=axes, norm=norm), axes)


def _hadamard(X: NDArray[Any]) -> NDArray[Any]:
    """Each pass transforms the leading bit of the index, and rotates it to the end."""
    for _ in range(len(X).bit_length() - 1):
        top, bottom = np.split(X, 2)
        X = np.stack([top + bottom, top - bottom], axis=1).reshape(X.shape)
    return X


def _convolve(spectrum: NDArray[Any], X: NDArray[Any]) -> NDArray[Any]:
    if np.iscomplexobj(X):
        return _convolve(spectrum, X.real) + 1j * _convolve(spectrum, X.imag)
    return fft.irfft(spectrum * fft.rfft(X, axis=0), len(X), axis=0)
