"""The norms in which the papers state their bounds."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import count, stable_exponent
from recovery._arrays.inputs import as_quasi_exponent, as_vector
from recovery._arrays.norms import largest, lp_norm


def tail_norm(x: ArrayLike, k: int, q: float = 1) -> float:
    """Return σ_k(x)_q, the ℓq norm of x without its k largest entries, for 0 < q ≤ ∞.

    >>> tail_norm([3, -9, 4, 0], 1, q=2)
    5.0
    """
    sizes = np.abs(as_vector(x, "x"))
    return lp_norm(
        np.delete(sizes, largest(sizes, count(k, "k", least=0))), as_quasi_exponent(q, "q")
    )


def block_norm(x: ArrayLike, s: int) -> float:
    """Return ‖x‖_{1,2,s}: the ℓ2 norm of the ℓ1 norms of runs of s entries, sorted by size.

    This is (2) in Krahmer and Ward, "A unified framework for linear dimensionality reduction in
    L1". It is ‖x‖₂ at s = 1, and ‖x‖₁ if x is s-sparse.

    >>> block_norm([1, -2, 2, 2], 2)
    5.0
    """
    sizes, s = np.sort(np.abs(as_vector(x, "x")))[::-1], count(s, "s")
    return lp_norm(np.add.reduceat(sizes, np.arange(0, len(sizes), s)), 2)


def interpolation_norm(x: ArrayLike, s: int) -> float:
    """Return K(x, √s): the ℓ1 norm of the s largest entries, plus √s times the ℓ2 norm of the rest.

    It lies between 1 and 1.63 times `block_norm` (Krahmer and Ward, Remark 3).

    >>> interpolation_norm([5, 5, 5, 5, 3, 4], 4)
    30.0
    """
    sizes, s = np.abs(as_vector(x, "x")), count(s, "s")
    return float(sizes[largest(sizes, s)].sum()) + math.sqrt(s) * tail_norm(sizes, s, 2)


def cauchy_median(y: ArrayLike) -> float:
    """Estimate ‖x‖₁, for a real x, by the median of |y|, where y = `matrices.cauchy`(m, n) @ x.

    This is an estimate, not a bound: its relative standard error is about π/(2√m). See Remark 4 of
    Krahmer and Ward.

    >>> cauchy_median([-100, 2, 3])
    3.0
    """
    sizes = np.abs(as_vector(y, "y"))
    if not len(sizes):
        raise ValueError("y must not be empty")
    return float(np.median(sizes))


def stable_median(y: ArrayLike, p: float) -> float:
    """Estimate ‖x‖_p, for a real x and 0 < p ≤ 2, from y = `matrices.stable`(m, n, p) @ x.

    It is the median of |y| over the median of |Z|, where Z is one entry of that matrix. This is an
    estimate, not a bound: its relative standard error is about c/√m, where c is 1.17 at p = 2,
    1.57 at p = 1 and 2.97 at p = 1/2. See Remark 4 of Krahmer and Ward.

    >>> round(stable_median([-100, 2, 3], 2), 3)
    3.145
    """
    return cauchy_median(y) / _median_modulus(stable_exponent(p))


@lru_cache(maxsize=64)
def _median_modulus(p: float) -> float:
    """Return the median of |Z|. SciPy rounds p to 1 from within 0.005, an error under 0.1%."""
    from scipy.stats import levy_stable  # Slow to import, and needed nowhere else.

    if p < 1e-3:  # The median grows as (ln 2)^(−1/p).
        raise ValueError(f"p = {p:g} is too small for double precision; use p >= 0.001")
    return float(levy_stable.ppf(0.75, p, 0))
