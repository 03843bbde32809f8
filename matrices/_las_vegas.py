"""Random signs, redrawn until their second and fourth moments are verified."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matrices._checks import Seed, count, real, require_memory
from matrices._dense import dense_shape, random_signs

_MAX_DRAWS = 100
_MAX_WORDS = 10**12
"""About half an hour of checking."""


def las_vegas(m: int, n: int, *, kappa: float | None = None, rng: Seed = None) -> NDArray[Any]:
    """Draw an m×n matrix of ±1 that is verified to satisfy

        (a) |Σ_i A_ia·A_ib| ≤ κ·√m            for all distinct a, b,
        (b) |Σ_i A_ia·A_ib·A_ic·A_id| ≤ κ·√m  for all distinct a, b, c, d.

    If m ≥ κ²·k⁴/δ², it embeds real k-sparse vectors from ℓ2 into ℓ1 with distortion at most
    √3·((1 + δ)/(1 − δ))^(3/2). This is Theorem 1 of Foucart, "Linearly Embedding Sparse Vectors
    from ℓ2 to ℓ1 via Deterministic Dimension-Reducing Maps". At the default κ = √(8·ln n), each
    draw succeeds with probability at least 2/3. A check takes about m·n⁴/1536 word operations.

    Examples
    --------
    >>> A = las_vegas(400, 10, rng=0)
    >>> bool(np.abs(np.triu(A.T @ A, 1)).max() <= np.sqrt(8 * np.log(10) * 400))
    True
    """
    m, n = dense_shape(m, count(n, "n", least=2), 9)
    kappa = math.sqrt(8 * math.log(n)) if kappa is None else real(kappa, "kappa")
    if kappa <= 0:
        raise ValueError(f"kappa must be positive, got {kappa:g}")
    if checking_cost(m, n) > _MAX_WORDS:
        raise ValueError(
            f"checking all {math.comb(n, 4):,} sets of four columns takes "
            f"{checking_cost(m, n):.1e} word operations, above the limit {_MAX_WORDS:.0e}"
        )
    require_memory(9 * m * n + m * n * n // 4, f"checking a {m}x{n} matrix")
    generator, best = np.random.default_rng(rng), math.inf
    for _ in range(_MAX_DRAWS):
        A = random_signs((m, n), 1.0, generator)
        best = min(best, max(largest_moments(A < 0)) / math.sqrt(m))
        if best <= kappa:
            return A
    raise ValueError(f"none of {_MAX_DRAWS} draws met kappa = {kappa:g}; the best needs {best:.4g}")


def checking_cost(m: int, n: int) -> int:
    """Return the number of 64-bit words that `largest_moments` visits."""
    return math.comb(n, 4) * -(-m // 64)


def largest_moments(negative: NDArray[Any]) -> tuple[int, int]:
    """Return the largest sums in conditions (a) and (b), given where a ±1 matrix is negative.

    A product of columns is the XOR of their bits, and its sum is m − 2·(the bits set).
    """
    m, n = negative.shape
    packed = np.packbits(np.pad(negative, ((0, -m % 64), (0, 0))), axis=0)
    words = np.ascontiguousarray(packed.T).view(np.uint64)
    first, second = np.triu_indices(n, 1)
    pairs = words[first] ^ words[second]

    def largest(products: NDArray[Any]) -> int:
        ones = np.bitwise_count(products).sum(axis=-1, dtype=np.int32)
        return int(np.abs(m - 2 * ones).max(initial=0))

    fourth = 0
    for b in range(1, n - 2):
        # Each set a < b < c < d is a pair that ends at b with a pair that starts after it.
        later = pairs[np.searchsorted(first, b + 1) :]
        fourth = max(fourth, *(largest(later ^ pair) for pair in words[:b] ^ words[b]))
    return largest(pairs), fourth
