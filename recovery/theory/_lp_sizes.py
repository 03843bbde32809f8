"""Sizes of RIP-p matrices, from Allen-Zhu, Gelashvili and Razenshteyn (AGR).

Their paper is "Restricted Isometry Property for General p-Norms".
"""

import math
from bisect import bisect_left

from matrices._checks import count
from recovery.theory._arguments import (
    OrderOfGrowth,
    at_least_one,
    growth,
    log,
    power,
    share,
    sizes,
)


def binary_rows(n: int, k: int, p: float, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """Rows with which `random_binary` keeps ‖Ax‖_p^p within 1 ± δ of ‖x‖_p^p on k-sparse x.

        p = 1:      k·ln(n/k)/δ²                                  (AGR, Table 1)
        1 < p < 2:  (k^p/δ² + k^(4−2/p−p)/δ^(2/(p−1)))·ln n        (Theorem 3.1)
        p ≥ 2:      k^p·ln^(p−1) n/δ²                              (Theorem 2.2)

    The hidden constant depends on p; for p ≥ 2 it is p^O(p). `binary_size` hides none.

    >>> binary_rows(1000, 10, 2, 0.5)
    OrderOfGrowth(2763.1)
    """
    (n, k), p, delta = sizes(n, k), at_least_one(p, "p"), share(delta, "delta")
    if p == 1:
        return growth(constant, k * log(n / k) / delta**2)
    if p < 2:
        second = k ** (4 - 2 / p - p) * power(delta, -2 / (p - 1))
        return growth(constant, (k**p / delta**2 + second) * log(n))
    return growth(constant, power(k, p) * power(log(n), p - 1) / delta**2)


def binary_column_sparsity(
    n: int, k: int, p: float, delta: float, *, constant: float = 1
) -> OrderOfGrowth:
    """The nonzeros in a column that go with `binary_rows`, from the same theorems.

        p = 1:      ln(n/k)/δ
        1 < p < 2:  (k^(p−1)/δ + k^(1−1/p)/δ^(1/(p−1)))·ln n
        p ≥ 2:      (k·ln n)^(p−1)/δ

    >>> binary_column_sparsity(1000, 10, 2, 0.5)
    OrderOfGrowth(138.155)
    """
    (n, k), p, delta = sizes(n, k), at_least_one(p, "p"), share(delta, "delta")
    if p == 1:
        return growth(constant, log(n / k) / delta)
    if p < 2:
        second = k ** (1 - 1 / p) * power(delta, -1 / (p - 1))
        return growth(constant, (k ** (p - 1) / delta + second) * log(n))
    return growth(constant, power(k * log(n), p - 1) / delta)


def gaussian_rows(n: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """k·ln(n/k)/δ²: rows with which a Gaussian matrix has ℓ2 distortion 1 + δ (AGR, Section 1.1).

    >>> gaussian_rows(1000, 10, 0.5)
    OrderOfGrowth(184.207)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n / k) / share(delta, "delta") ** 2)


def min_rows(n: int, k: int, p: float, distortion: float) -> int:
    """The rows that every (k, D)-RIP-p matrix with n columns must have; no constant is hidden.

    It is the least m ≥ k that meets the inequality in the proof of AGR's Theorem 4.1:

        1 ≤ p < 2:  n·(k/m)^(2/p−1) ≤ (p/(2−p))·m·D²·k^(2/p−1) + n·D²·k^((1/p−1)(2−p))
        p > 2:      (n − km)·(D·k^(1/p−1))^(2−p) ≤ n·D²·(k/m)^(2/p−1)

    For large n it grows as k^p. At p = 1 and 2 it gives only k; see `min_recovery_rows`.

    >>> min_rows(10**12, 100, 3, 1.1)
    424044
    """
    (n, k), p, D = sizes(n, k), at_least_one(p, "p"), at_least_one(distortion, "distortion")

    def allows(m: int) -> bool:
        if p < 2:
            head = p / (2 - p) * m * k ** (2 / p - 1)
            right = D * D * (head + n * k ** ((1 / p - 1) * (2 - p)))
            return n * (k / m) ** (2 / p - 1) <= right * (1 + 1e-12)
        if k * m >= n:
            return True
        left = math.log1p(-k * m / n) + (2 - p) * (math.log(D) + (1 / p - 1) * math.log(k))
        return left <= 2 * math.log(D) + (2 / p - 1) * math.log(k / m) + 1e-12

    return bisect_left(range(min(n, 2**62)), True, lo=k, key=allows)


def min_column_sparsity(m: int, n: int, k: int, p: float, distortion: float) -> float:
    """The nonzeros that some column of every m×n (k, D)-RIP-p matrix must have.

    It is k^(p−1)/D^p if m ≤ n/k (AGR, Theorem 5.1), and never less than 1. No constant is hidden.

    >>> round(min_column_sparsity(1000, 10**6, 20, 3, 2), 9)
    50.0
    """
    (n, k), p, D = sizes(n, k), at_least_one(p, "p"), at_least_one(distortion, "distortion")
    return max(power(k ** (1 - 1 / p) / D, p), 1.0) if count(m, "m") * k <= n else 1.0


def min_recovery_rows(n: int, k: int, *, constant: float = 1) -> OrderOfGrowth:
    """k·ln(n/k): the rows that stable recovery, RIP-1 and RIP-2 all need (AGR, Table 1).

    >>> min_recovery_rows(1000, 10)
    OrderOfGrowth(46.0517)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n / k))


def min_nonnegative_rows(n: int, k: int, *, constant: float = 1) -> OrderOfGrowth:
    """k²·ln(n/k): the rows of an RIP-2 matrix with no negative entry (AGR, Section 1.1).

    Random binary matrices attain it (their footnote 3).

    >>> min_nonnegative_rows(1000, 10)
    OrderOfGrowth(460.517)
    """
    return OrderOfGrowth(k * min_recovery_rows(n, k, constant=constant))


def min_column_sparsity_at_optimal_rows(
    n: int, k: int, p: float, *, constant: float = 1
) -> OrderOfGrowth:
    """The nonzeros in a column of an RIP-p matrix with O(k·ln(n/k)) rows (AGR, Table 1).

    It is ln(n/k) at p = 1 and k·ln(n/k) at p = 2. No other p allows so few rows.

    >>> min_column_sparsity_at_optimal_rows(1000, 10, 1)
    OrderOfGrowth(4.60517)
    """
    if p not in (1, 2):
        raise ValueError(f"p must be 1 or 2, got {p}; for other p, see min_column_sparsity")
    return OrderOfGrowth(k ** (p - 2) * min_recovery_rows(n, k, constant=constant))
