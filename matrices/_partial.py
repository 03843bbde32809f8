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
from matrices._masks import fourier_samples, masked_rows
from matrices._operator import FastOperator, Transform, scattered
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
    known = Structure((int(n),), "cosine", rows, math.sqrt(n / m))
    if shape := grid(int(n)):
        cosine = LongCosine(rows, shape, known.gains)
        return _with_rows(rows, n, float, cosine.forward, cosine.adjoint, structure=known)
    pair = _on_grid(fft.dctn, fft.idctn, (n,))
    return _keep(rows, n, known.gains, float, *pair, structure=known)


def partial_fourier(m: int, n: int, *, rng: Seed = None) -> LinearOperator:
    """Keep m random rows of the DFT: A_ij = exp(−2πi·rows[i]·j/n)/√m. See `partial_dct`.

    Examples
    --------
    >>> np.abs(partial_fourier(4, 16, rng=0) @ np.eye(16)[3])
    array([0.5, 0.5, 0.5, 0.5])
    """
    rows = _random_rows(m, n, rng)
    known = Structure((int(n),), "fourier", rows, math.sqrt(n / m))
    if shape := grid(int(n)):
        fourier = LongFourier(rows, shape, 1 / math.sqrt(m))
        return _with_rows(rows, n, complex, fourier.forward, fourier.adjoint, structure=known)
    pair = _on_grid(fft.fftn, fft.ifftn, (n,))
    return _keep(rows, n, known.gains, complex, *pair, structure=known)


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
    return _keep(
        rows, n, 1 / math.sqrt(m), float, _hadamard, _hadamard, norm_bound=math.sqrt(n / m)
    )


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
    signs = random_signs(n, 1.0, generator)
    spectrum = fft.rfft(signs)[:, None]
    forward, adjoint = partial(_convolve, spectrum), partial(_convolve, spectrum.conj())
    known = Structure((int(n),), "fourier", rows, 1 / math.sqrt(m), fft.fft(signs))
    return _keep(rows, n, known.gains, float, forward, adjoint, structure=known)


def sampled_fourier(mask: ArrayLike, *, centered: bool = False) -> LinearOperator:
    """Sample the unitary DFT of an image, or of an array with any number of axes.

        A @ image.ravel() == numpy.fft.fftn(image, norm="ortho")[mask]

    There is no further scale, so measured samples can be used as they are, and A·Aᴴ = I. The
    solvers also take y in the mask's shape, and then ignore what lies outside the mask.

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
    rows, shape = masked_rows(mask)
    pair = fft.fftn, fft.ifftn
    if centered:
        pair = partial(_centered, fft.fftn), partial(_centered, fft.ifftn)
    known = fourier_samples(rows, shape, centered)
    return _sampled(rows, known, complex, *_on_grid(*pair, shape))


def sampled_dct(mask: ArrayLike) -> LinearOperator:
    """Sample the orthonormal DCT-II of an image, or of an array with any number of axes.

        A @ image.ravel() == scipy.fft.dctn(image, norm="ortho")[mask]

    Examples
    --------
    >>> (sampled_dct([[True, False], [False, False]]) @ np.ones(4)).round(12)
    array([2.])
    """
    rows, shape = masked_rows(mask)
    pair = _on_grid(fft.dctn, fft.idctn, shape)
    return _sampled(rows, Structure(shape, "cosine", rows), float, *pair)


def sampled_pixels(mask: ArrayLike) -> LinearOperator:
    """Keep some pixels of an image, or of an array with any number of axes.

        A @ image.ravel() == image[mask]

    The solvers take y as those pixels, or as the whole image. They then ignore what lies outside
    the mask, which may be NaN.

    Examples
    --------
    >>> sampled_pixels([[True, False], [False, True]]) @ [1, 2, 3, 4]
    array([1., 4.])
    """
    rows, shape = masked_rows(mask)
    return _sampled(rows, Structure(shape, "pixel", rows), float, np.asarray, np.asarray)


def _random_rows(m: int, n: int, rng: Seed) -> NDArray[Any]:
    n = count(n, "n")
    m = count(m, "m", most=n)
    require_memory(32 * n, f"a transform of length {n}")
    return np.sort(np.random.default_rng(rng).choice(n, m, replace=False))


def _sampled(
    rows: NDArray[Any], known: Structure, dtype: type, forward: Transform, adjoint: Transform
) -> LinearOperator:
    dims, n = known.dims, math.prod(known.dims)
    return _keep(
        rows, n, 1.0, dtype, forward, adjoint, dims=dims, structure=known, full=(dims, rows)
    )


def _keep(
    rows: NDArray[Any],
    n: int,
    scale: float,
    dtype: type,
    forward: Transform,
    adjoint: Transform,
    **facts: Any,
) -> LinearOperator:
    restrict = partial(_restrict, forward, rows, scale)
    return _with_rows(rows, n, dtype, restrict, partial(_extend, adjoint, rows, scale, n), **facts)


def _with_rows(
    rows: NDArray[Any], n: int, dtype: type, forward: Transform, adjoint: Transform, **facts: Any
) -> LinearOperator:
    rows.flags.writeable = False
    operator = FastOperator((len(rows), int(n)), dtype, forward, adjoint, **facts)
    operator.rows = rows
    return operator


def _restrict(
    forward: Transform, rows: NDArray[Any], scale: float, X: NDArray[Any]
) -> NDArray[Any]:
    Y = forward(X)
    # `take` is the quicker, but would first copy an array that lies by columns.
    return scale * (Y.take(rows, axis=0) if Y.flags.c_contiguous else Y[rows])


def _extend(
    adjoint: Transform, rows: NDArray[Any], scale: float, n: int, Y: NDArray[Any]
) -> NDArray[Any]:
    return adjoint(scattered(scale * Y, rows, n))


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
    Z = fft.rfft(X, axis=0)
    return fft.irfft(np.multiply(spectrum, Z, out=Z), len(X), axis=0)
