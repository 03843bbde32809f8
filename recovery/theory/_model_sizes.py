"""Sizes of model-based RIP-1 matrices, from Indyk and Razenshteyn (IR).

Their paper is "On Model-Based RIP-1 Matrices".
"""

import math

from matrices._checks import count
from recovery.theory._arguments import OrderOfGrowth, growth, log, share, sizes


def block_column_sparsity(n: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """log_k(n)/δ: the nonzeros in a column that go with `block_rows` (IR, Appendix C).

    >>> block_column_sparsity(10**6, 100, 0.5)
    OrderOfGrowth(6)
    """
    n, k = sizes(n, k)
    return growth(constant, log(n) / log(k) / share(delta, "delta"))


def block_rows(n: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """k·log_k(n)/δ²: rows enough for block RIP-1, with blocks well above ln n (IR, Theorem 9).

    >>> block_rows(10**6, 100, 0.5)
    OrderOfGrowth(1200)
    """
    return OrderOfGrowth(block_column_sparsity(n, k, delta, constant=constant) * k / delta)


def min_block_rows(n: int, k: int, *, constant: float = 1) -> OrderOfGrowth:
    """k·log_k(n): the rows that block RIP-1 needs, with at least two blocks (IR, Theorem 6).

    >>> min_block_rows(10**6, 100)
    OrderOfGrowth(300)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n) / log(k))


def tree_column_sparsity(n: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """ln(n/k)/(δ·ln ln(n/k)): the nonzeros in a column that go with `tree_rows` (IR, Appendix D).

    >>> tree_column_sparsity(10**6, 100, 0.5)
    OrderOfGrowth(8.29638)
    """
    return OrderOfGrowth(min_tree_rows(n, k, constant=constant) / k / share(delta, "delta"))


def tree_rows(n: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """k·ln(n/k)/(δ²·ln ln(n/k)): rows enough for tree RIP-1, for k ≫ ln n (IR, Theorem 10).

    >>> tree_rows(10**6, 100, 0.5)
    OrderOfGrowth(1659.28)
    """
    return OrderOfGrowth(min_tree_rows(n, k, constant=constant) / share(delta, "delta") ** 2)


def min_tree_rows(n: int, k: int, *, constant: float = 1) -> OrderOfGrowth:
    """k·ln(n/k)/ln ln(n/k): the rows that tree RIP-1 needs, for k ≫ ln n (IR, Theorem 7).

    >>> min_tree_rows(10**6, 100)
    OrderOfGrowth(414.819)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n / k) / log(log(n / k)))


def min_model_rows(n: int, k: int, free: int, *, constant: float = 1) -> OrderOfGrowth:
    """k·ln(n/k)/ln(k/free): the rows that RIP-1 needs for a general model (IR, Theorem 3).

    Every set of `free` coordinates must lie within a support, and disjoint sets of about k
    coordinates, each within a support, must cover a constant share of all n.

    >>> min_model_rows(10**6, 100, 10)
    OrderOfGrowth(400)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n / k) / log(k / count(free, "free", most=k)))


def min_rows_at_column_sparsity(n: int, k: int, d: int, *, constant: float = 1) -> OrderOfGrowth:
    """d·k·(n/k)^(constant/d): the rows of an RIP-1 matrix with d nonzeros a column.

    This solves d·ln(m/(dk)) ≥ constant·ln(n/k) for m (IR, Theorem 5). That is least at
    d = constant·ln(n/k), and denser columns need no more rows, so a larger d counts as that.

    >>> min_rows_at_column_sparsity(10**6, 100, 4)
    OrderOfGrowth(4000)
    """
    n, k = sizes(n, k)
    exponent = growth(constant, math.log(n / k))
    d_used = min(count(d, "d"), max(exponent, 1))
    return OrderOfGrowth(d_used * k * math.exp(exponent / d_used))


def sparsified_column_sparsity(m: int, k: int) -> float:
    """3m/k: the nonzeros in a column after `matrices.sparsify`, if k divides n (IR, Theorem 1).

    >>> sparsified_column_sparsity(100, 20)
    15.0
    """
    return 3 * count(m, "m") / count(k, "k")


def max_block_sets(n: int, k: int, b: int, size: int) -> int:
    """min(C(n/b, k/b)·C(k, size), C(n, size)): a bound on the block-sparse sets (IR, Lemma 7).

    >>> max_block_sets(100, 10, 10, 3)
    1200
    """
    (n, k), b = sizes(n, k), count(b, "b")
    if n % b or k % b:
        raise ValueError(f"b must divide n and k, got n = {n}, k = {k}, b = {b}")
    return _sets(n, k, math.comb(n // b, k // b), size)


def max_tree_sets(n: int, k: int, size: int) -> int:
    """min(Catalan(k)·C(k, size), C(n, size)): a bound on the tree-sparse sets (IR, Lemma 7).

    The lemma rounds Catalan(k) up to 4^k.

    >>> max_tree_sets(127, 4, 3)
    56
    """
    n, k = sizes(n, k)
    return _sets(n, k, math.comb(2 * k, k) // (k + 1), size)


def _sets(n: int, k: int, supports: int, size: int) -> int:
    size = count(size, "size", most=k)
    return min(supports * math.comb(k, size), math.comb(n, size))
