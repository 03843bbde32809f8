"""Sizes of embeddings into ℓ1, and of the schemes that the top-k reduction gives.

KW is Krahmer and Ward, "A unified framework for linear dimensionality reduction in L1". F is
Foucart, "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1 via Deterministic Dimension-Reducing
Maps". MN is Morgan and Nelson, "A note on reductions between compressed sensing guarantees".
"""

import math
from bisect import bisect_left

from matrices import _golomb
from matrices._checks import count
from matrices._field import prime
from recovery.theory._arguments import (
    OrderOfGrowth,
    at_least_one,
    growth,
    log,
    positive,
    share,
    sizes,
)


def masked_rows(n: int, s: int, delta: float, failure: float, points: int = 1) -> int:
    """Rows with which `masked_gaussian` keeps the block norm within 0.63 − δ and 1.63 + δ.

    It is the least multiple of s at which, for any `points` fixed vectors, KW's Theorem 2 gives

        points·(4n·exp(−δ²m/8) + 2·exp(−δ²m/(4πs))) ≤ failure.

    >>> masked_rows(1000, 10, 0.3, 0.01)
    7400
    """
    (n, s), delta, points = sizes(n, s), share(delta, "delta"), count(points, "points")
    allowed = share(failure, "failure") / points

    def enough(d: int) -> bool:
        rate = delta**2 * d
        return 4 * n * math.exp(-rate * s / 8) + 2 * math.exp(-rate / (4 * math.pi)) <= allowed

    if not enough(2**62):
        raise ValueError(f"delta = {delta:g} needs more than 2^62 rows")
    return s * bisect_left(range(2**62), True, key=enough)


def mask_column_sparsity(n: int, delta: float, failure: float) -> int:
    """⌈2·ln(n/failure)/δ²⌉: the d of KW's Corollary 13.

    With m = d·s rows, `random_binary` then has (1 − 2/e − 2δ)·‖z‖₁ ≤ ‖Az‖₁ ≤ ‖z‖₁ for all s-sparse
    z, except with probability `failure`.

    >>> mask_column_sparsity(1000, 0.1, 0.01)
    2303
    """
    logarithm = math.log(count(n, "n")) - math.log(share(failure, "failure"))
    return math.ceil(2 * logarithm / share(delta, "delta") ** 2)


def johnson_lindenstrauss_rows(points: int, delta: float) -> int:
    """⌈9·ln(points)/δ²⌉: rows that keep all ℓ2 distances within 1 ± δ (KW, Section 1).

    >>> johnson_lindenstrauss_rows(1000, 0.5)
    249
    """
    return math.ceil(9 * math.log(count(points, "points", least=2)) / share(delta, "delta") ** 2)


def sparse_points_rows(points: int, k: int, delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """k²·ln(points)/δ²: rows that embed given k-sparse points in ℓ1 (KW, Section 1).

    >>> sparse_points_rows(1000, 10, 0.5)
    OrderOfGrowth(2763.1)
    """
    value = count(k, "k") ** 2 * log(count(points, "points")) / share(delta, "delta") ** 2
    return growth(constant, value)


def min_linear_embedding_rows(
    points: int, p: float, distortion: float, *, constant: float = 1
) -> OrderOfGrowth:
    """points/D^(1/|1/p − 1/2|): the rows that a linear map needs on the worst set in ℓp.

    At p = 1 this is points/D², which is tight (KW, Section 1). It says nothing at p = 2.

    >>> min_linear_embedding_rows(1000, 1, 2)
    OrderOfGrowth(250)
    """
    gap = abs(1 / (p if p == math.inf else at_least_one(p, "p")) - 1 / 2)
    if gap == 0:
        raise ValueError("p must not be 2; see johnson_lindenstrauss_rows")
    return growth(
        constant, count(points, "points") * at_least_one(distortion, "distortion") ** (-1 / gap)
    )


def cauchy_rows(delta: float, *, constant: float = 1) -> OrderOfGrowth:
    """1/δ²: rows with which `cauchy_median` is within 1 ± δ of ‖x‖₁ (KW, Remark 4).

    >>> cauchy_rows(0.1)
    OrderOfGrowth(100)
    """
    return growth(constant, share(delta, "delta") ** -2)


def las_vegas_rows(n: int, k: int, delta: float, kappa: float | None = None) -> int:
    """⌈κ²·k⁴/δ²⌉: rows with which `las_vegas` has `las_vegas_distortion` (F, Theorem 1).

    By default κ² = 8·ln n.

    >>> las_vegas_rows(128, 2, 0.5)
    2485
    """
    n, k = sizes(count(n, "n", least=2), k)
    square = 8 * math.log(n) if kappa is None else positive(kappa, "kappa") ** 2
    return math.ceil(square * k**4 / share(delta, "delta") ** 2)


def las_vegas_distortion(delta: float) -> float:
    """√3·((1 + δ)/(1 − δ))^(3/2): the ℓ2→ℓ1 distortion of F's Theorem 1.

    >>> round(las_vegas_distortion(0.5), 9)
    9.0
    """
    delta = share(delta, "delta")
    return math.sqrt(3) * ((1 + delta) / (1 - delta)) ** 1.5


def golomb_rows(q: int) -> int:
    """6q² − 6q + 1: the rows of `golomb(q)`, whose ℓ2→ℓ1 distortion is at most √2 (F, Theorem 3).

    >>> golomb_rows(5)
    121
    """
    return _golomb.golomb_rows(prime(q, least=3))


def golomb_weil_rows(n: int, k: int) -> int:
    """The rows of `golomb_weil(n, k)`, whose ℓ2→ℓ1 distortion is at most 2 (F, Theorem 4).

    They grow as k⁴·ln⁴ n.

    >>> golomb_weil_rows(1000, 2)
    18009337
    """
    return _golomb.golomb_rows(_golomb.theorem_prime(*sizes(n, k)))


def min_fourth_moment_rows(k: int, moment: float) -> float:
    """k²/moment: the rows of a matrix with entries of modulus 1 and ‖Ax‖₄⁴ ≤ moment·m·‖x‖₂⁴.

    So no fourth-moment proof for k-sparse x can use fewer (F, Remark 1).

    >>> min_fourth_moment_rows(10, 4)
    25.0
    """
    return count(k, "k") ** 2 / positive(moment, "moment")


def incoherent_rows(k: int, delta: float, coherence_factor: float = 1) -> int:
    """⌈(c·(k − 1)/δ)²⌉: rows with which coherence c/√m keeps ‖Ax‖₂² within 1 ± δ (F, Section 2).

    c is 1 for `alltop`, and the degree for `devore` and `weil`.

    >>> incoherent_rows(6, 0.5, 2)
    400
    """
    root = positive(coherence_factor, "coherence_factor") * (count(k, "k") - 1)
    return max(math.ceil((root / share(delta, "delta")) ** 2), 1)


def low_rank_rows(n: int, rank: int, *, constant: float = 1) -> OrderOfGrowth:
    """n·rank: the measurements that recover an n×n matrix of that rank (F, Section 6).

    >>> low_rank_rows(100, 3)
    OrderOfGrowth(300)
    """
    return growth(constant, count(n, "n") * count(rank, "rank", most=n))


def reduction_rows(n: int, k: int, *, uniform: bool = True, constant: float = 1) -> OrderOfGrowth:
    """Rows enough for an efficient ℓr/ℓr guarantee, 0 < r ≤ 1.

    It is k·ln(n/k) for all x at once (MN, Corollary 2), and k·ln n for each fixed x by a sketch
    (Corollary 3).

    >>> reduction_rows(1000, 10, uniform=False)
    OrderOfGrowth(69.0776)
    """
    n, k = sizes(n, k)
    return growth(constant, k * log(n / k if uniform else n))
