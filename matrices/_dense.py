"""Dense matrices with independent random entries."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from matrices._checks import Seed, count, require_memory, stable_exponent

_CHUNK_ENTRIES = 2**16


def gaussian(m: int, n: int, *, dtype: DTypeLike = float, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent N(0, 1/m) entries, so that E‖Ax‖₂² = ‖x‖₂².

    With `dtype=complex`, real and imaginary parts are independent and share that variance. With m
    of order k·log(n/k), it is close to an ℓ2 isometry on k-sparse vectors (Candès and Tao).

    Examples
    --------
    >>> gaussian(3, 5, rng=0).shape
    (3, 5)
    """
    if np.dtype(dtype) not in (np.float64, np.complex128):
        raise ValueError(f"dtype must be float or complex, got {np.dtype(dtype)}")
    parts = np.dtype(dtype).itemsize // 8
    m, n = dense_shape(m, n, 8 * parts)
    A = np.random.default_rng(rng).standard_normal((m, parts * n))
    A /= math.sqrt(parts * m)
    return A.view(dtype)


def rademacher(m: int, n: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent entries ±1/√m.

    Its columns have ℓ2 norm 1. Like any subgaussian matrix, it is close to an ℓ2 isometry on
    k-sparse vectors once m is of order k·log(n/k) (Baraniuk, Davenport, DeVore and Wakin).

    Examples
    --------
    >>> np.unique(rademacher(4, 9, rng=0))
    array([-0.5,  0.5])
    """
    m, n = dense_shape(m, n, 9)
    return random_signs((m, n), 1 / math.sqrt(m), np.random.default_rng(rng))


def laplace(m: int, n: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent Laplace entries of mean 0 and variance 1/m.

    It embeds k-sparse vectors from ℓ2 into ℓ1 with m of order k·log(n/k), while from ℓ2 to ℓ2 it
    needs k·log²(n/k). See Section 1 of Foucart, "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1
    via Deterministic Dimension-Reducing Maps".

    Examples
    --------
    >>> laplace(3, 5, rng=0).shape
    (3, 5)
    """
    m, n = dense_shape(m, n, 8)
    return np.random.default_rng(rng).laplace(scale=1 / math.sqrt(2 * m), size=(m, n))


def cauchy(m: int, n: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent standard Cauchy entries.

    Each entry of Ax is ‖x‖₁ times a standard Cauchy variable, so the median of |Ax| estimates
    ‖x‖₁. See Remark 4 of Krahmer and Ward, "A unified framework for linear dimensionality
    reduction in L1".

    Examples
    --------
    >>> print(np.median(np.abs(cauchy(100_000, 2, rng=0) @ [3, -4])).round())
    7.0
    """
    return np.random.default_rng(rng).standard_cauchy(dense_shape(m, n, 8))


def stable(m: int, n: int, p: float, *, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix with independent symmetric p-stable entries, for 0 < p ≤ 2.

    An entry Z has E exp(itZ) = exp(−|t|^p): it is standard Cauchy at p = 1, and N(0, 2) at p = 2.
    For a real x, each entry of Ax is distributed as ‖x‖_p·Z, so `recovery.theory.stable_median`
    estimates ‖x‖_p from Ax. See Remark 4 of Krahmer and Ward, "A unified framework for linear
    dimensionality reduction in L1".

    Raises
    ------
    ValueError
        If an entry overflows. Each does so with probability about 10^(−308·p), which matters
        only below p = 0.03.

    Examples
    --------
    >>> print(stable(100_000, 1, 2, rng=0).var().round(1))
    2.0
    """
    from scipy.stats import levy_stable  # Slow to import, and needed nowhere else.

    shape, p = dense_shape(m, n, 8), stable_exponent(p)
    entries, generator = np.empty(math.prod(shape)), np.random.default_rng(rng)
    # SciPy's sampler holds many arrays of the size that it is asked for.
    for start in range(0, len(entries), _CHUNK_ENTRIES):
        chunk = entries[start : start + _CHUNK_ENTRIES]
        with np.errstate(all="ignore"):
            chunk[:] = levy_stable.rvs(p, 0, size=len(chunk), random_state=generator)
        if not np.isfinite(chunk).all():
            raise ValueError(f"at p = {p:g} an entry overflowed double precision; use a larger p")
    return entries.reshape(shape)


def dense_shape(m: int, n: int, bytes_each: int) -> tuple[int, int]:
    """Return a shape that is valid and fits in memory."""
    m, n = count(m, "m"), count(n, "n")
    require_memory(bytes_each * m * n, f"a dense {m}x{n} matrix")
    return m, n


def random_signs(shape: Any, size: float, rng: np.random.Generator) -> NDArray[Any]:
    """Return independent entries ±size."""
    return np.where(rng.integers(2, size=shape, dtype=bool), size, -size)
