"""The constants in the error bounds. None hides a factor."""

import math

from matrices._checks import count
from recovery._arrays.inputs import as_exponent, as_quasi_exponent, as_radius
from recovery.theory._arguments import positive, power


def rip_error_constants(
    k: int, order: int, p: float, min_gain: float, max_gain: float
) -> tuple[float, float]:
    """Return c1 and c2 for ℓ1 recovery: ‖x − x̂‖_p ≤ c1·k^(1/p−1)·σ_k(x)₁ + c2·eps.

    Let L·‖z‖_p ≤ ‖Az‖_p on K-sparse z, with K = `order`, and ‖Az‖_p ≤ U·‖z‖_p on (K − k)-sparse z.
    With D = U/L and a = (K/k − 1)^(1−1/p),

        c1 = 2(D + 1)/(a − D),   c2 = 2(a + 1)/((a − D)·L),

    or inf unless a > D. This is what Lemma A.5 and the proof of Theorem A.6 give in Allen-Zhu,
    Gelashvili and Razenshteyn, "Restricted Isometry Property for General p-Norms".

    >>> rip_error_constants(1, 10, 2, 1.0, 2.0)
    (6.0, 8.0)
    """
    k = count(k, "k")
    a = (count(order, "order", least=k + 1) / k - 1) ** (1 - 1 / as_exponent(p))
    least, most = _gains(min_gain, max_gain)
    if a * least <= most:
        return math.inf, math.inf
    D = most / least
    return 2 * (D + 1) / (a - D), 2 * (a + 1) / ((a - D) * least)


def expander_error_constants(loss: float, column_norm: float = 1) -> tuple[float, float]:
    """Return c1 and c2 for ℓ1 recovery at p = 1: ‖x − x̂‖₁ ≤ c1·σ_k(x)₁ + c2·eps.

    Let each column of A have d nonzeros of one modulus and ℓ1 norm N, and let sets of up to 2k
    columns lose at most the share θ = `loss` of their neighbours. Then

        c1 = 2(1 − 2θ)/(1 − 6θ),   c2 = 4/((1 − 6θ)·N),

    or inf unless θ < 1/6. The result is due to Berinde, Gilbert, Indyk, Karloff and Strauss.

    Notes
    -----
    Take N = 1, h = x̂ − x, and S its k largest entries. On the rows of S, A·h_S has norm at least
    (1 − 2θ)·‖h_S‖₁. Each later block of k entries sends at most 2θdk edges to those rows, with
    entries no larger than the mean of the block before, so together they add at most 2θ·‖h‖₁.
    Hence (1 − 2θ)·‖h_S‖₁ ≤ 2θ·‖h‖₁ + 2·eps. Minimality gives ‖h‖₁ ≤ 2·‖h_S‖₁ + 2·σ_k(x)₁, and the
    two combine to the bound.

    >>> expander_error_constants(0.125, 8)
    (6.0, 2.0)
    """
    loss, norm = as_radius(loss, "loss"), positive(column_norm, "column_norm")
    if 6 * loss >= 1:
        return math.inf, math.inf
    return 2 * (1 - 2 * loss) / (1 - 6 * loss), 4 / ((1 - 6 * loss) * norm)


def model_error_constants(min_gain: float, max_gain: float) -> tuple[float, float]:
    """Return c1 = 1 + 2U/L and c2 = 2/L, for ‖x − x̂‖₁ ≤ c1·σ_M(x)₁ + c2·‖e‖₁.

    Here y = Ax + e, and x̂ is the best ℓ1 fit in the model M. L·‖z‖₁ ≤ ‖Az‖₁ for z on the union of
    two supports, and U is the largest ℓ1 norm of any column. This is the 3 + O(ε) in Appendix A of
    Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices".

    >>> model_error_constants(0.5, 1.0)
    (5.0, 4.0)
    """
    least, most = _gains(min_gain, max_gain)
    return (1 + 2 * most / least, 2 / least) if least > 0 else (math.inf, math.inf)


def reduction_constant(
    constant: float, p: float, q: float, r: float, s: float, *, keep_k: bool = False
) -> float:
    """Return C for ‖x − z‖_r ≤ C·k^(1/r−1/s)·σ_k(x)_s, where z holds the largest entries of w.

    With p ≥ r ≥ s > 0 and q ≥ s, let ‖x − w‖_p ≤ C′·k^(1/p−1/q)·σ_2k(x)_q, for C′ = `constant`,
    and let z keep 2k entries. Then

        r ≤ 1:  C = (1 + 3·2^(1−r/p)·C′^r)^(1/r)
        r > 1:  C = 1 + 2·4^(1/r−1/p)·(1 + C′).

    With `keep_k`, z keeps k entries and the hypothesis has σ_k. That needs q = r = s ≤ 1, and gives
    C = (1 + 3·C′^r)^(1/r). These are Theorem 8 and Corollary 9 of Morgan and Nelson, "A note on
    reductions between compressed sensing guarantees".

    >>> reduction_constant(1.0, 2, 1, 2, 1), reduction_constant(1.0, 2, 1, 1, 1, keep_k=True)
    (5.0, 4.0)
    """
    inner = as_radius(constant, "constant")
    p, q, r, s = (as_quasi_exponent(*pair) for pair in zip((p, q, r, s), "pqrs", strict=True))
    given = f"got p = {p:g}, q = {q:g}, r = {r:g}, s = {s:g}"
    if not (p >= r >= s and q >= s):
        raise ValueError(f"the reduction needs p >= r >= s and q >= s; {given}")
    if keep_k and not q == r == s <= 1:
        raise ValueError(f"keeping only k entries needs q = r = s <= 1; {given}")
    if r > 1:
        return 1 + 2 * 4 ** (1 / r - 1 / p) * (1 + inner)
    return power(1 + 3 * (1 if keep_k else 2 ** (1 - r / p)) * inner**r, 1 / r)


def welch_bound(m: int, n: int) -> float:
    """Return √((n − m)/(m·(n − 1))), the least coherence of n vectors in dimension m; 0 if n ≤ m.

    >>> welch_bound(2, 3)
    0.5
    """
    m, n = count(m, "m"), count(n, "n")
    return math.sqrt((n - m) / (m * (n - 1))) if n > m else 0.0


def sidelnikov_bound(m: int, order: int = 1, *, is_complex: bool = False) -> float:
    """Return the least `frame_potential` of unit vectors in dimension m.

    It is the mean of |⟨u, v⟩|^(2t) over the sphere, for t = `order`: the product over i < t of
    (2i + 1)/(m + 2i) for real vectors, and of (i + 1)/(m + i) for complex ones. See Section 7 of
    Foucart's paper.

    >>> sidelnikov_bound(2, 2)
    0.375
    """
    m, step = count(m, "m"), 1 if is_complex else 2
    return math.prod((1 + step * i) / (m + step * i) for i in range(count(order, "order")))


def _gains(least: float, most: float) -> tuple[float, float]:
    least, most = as_radius(least, "min_gain"), as_quasi_exponent(most, "max_gain")
    if least > most:
        raise ValueError(f"min_gain = {least:g} exceeds max_gain = {most:g}")
    return least, most
