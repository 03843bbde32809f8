"""Sizes at which a random binary matrix is provably RIP-p, by Chernoff's and the union bound.

Both arguments are those of Allen-Zhu, Gelashvili and Razenshteyn (AGR). Each finds a number d of
nonzeros and a density d/m. More rows, or more nonzeros at that density, only help.
"""

import math

import numpy as np
from scipy import optimize, special

from matrices._checks import require_memory
from matrices._expanders import log_choose
from recovery._arrays.types import Array
from recovery.theory._arguments import at_least_one, share, sizes
from recovery.theory._expander_gains import gain_slopes

_MARGIN = 1 - 1e-6
"""The share of the allowed distortion that is used. The rest covers rounding."""
_FILL = 0.2
"""The mean loss of a set over the allowed loss. This maximises s·(s − 1 − ln s), to 0.1%."""


def binary_size(
    n: int, k: int, p: float, distortion: float, *, failure: float = 0.01
) -> tuple[int, int]:
    """Return (m, d) with which `random_binary`(m, n, d) is (k, D)-RIP-p; no constant is hidden.

    Except with probability `failure`, the largest ‖Ax‖_p/‖x‖_p on k-sparse x is then at most
    D = `distortion` times the least. That stays true if the entries are given any signs. These are
    Theorems 2.2 and 3.1 of Allen-Zhu, Gelashvili and Razenshteyn, "Restricted Isometry Property
    for General p-Norms", with their union bounds evaluated. If c_i of the k columns use row i,

        min_j mean_i [c_i = 1]  ≤  ‖Ax‖_p^p/‖x‖_p^p  ≤  max_j mean_i c_i^(p−1),

    with means over the rows of column j: their (2.1) and (2.2). For p < 2 the expander argument
    of their Section 3 is tried too, and the fewer rows are returned. As k grows, m is
    O(k^p·ln n). d goes with that m, and may fall where another argument takes over. For small n,
    m may exceed n.

    Parameters
    ----------
    n, k : int
        Time and memory grow with k, but not with n.
    p : float
        Finite, and at least 1.
    distortion : float
        Above 1.
    failure : float

    Examples
    --------
    >>> binary_size(10**9, 100, 1, 2)
    (112861, 114)
    """
    (n, k), p, failure = sizes(n, k), at_least_one(p, "p"), share(failure, "failure")
    if at_least_one(distortion, "distortion") == 1:
        raise ValueError("distortion must be above 1, since random columns may overlap")
    if k == 1:
        return 1, 1
    if p * math.log(k) > 500:
        raise ValueError(f"at k = {k} and p = {p:g}, the sizes are too large for double precision")
    require_memory(80 * k, f"the union bound at k = {k}")
    # The least that the ratio of the two bounds may be. Raising it is safe, and keeps it above 0.
    ratio = math.exp(-min(_MARGIN * p * math.log(distortion), 600))
    if 1 - ratio < 1e-6:
        raise ValueError(f"distortion = {distortion} is too close to 1 for double precision")
    found = [by_overlaps(n, k, p, ratio, failure)] if p > 1 else []
    if p < 2:
        orders = {k, *(2 * int(half) for half in np.geomspace(1, k / 2, 40))}
        found += [by_expansion(n, k, p, ratio, failure, order) for order in orders]
    return min(found)


def by_overlaps(n: int, k: int, p: float, ratio: float, failure: float) -> tuple[int, int]:
    """Return sizes at which (2.1) over (2.2) is at least `ratio`.

    Fix a column and k − 1 others. The numbers X_i of others in its d rows are binomial and
    negatively associated (AGR, Lemma 2.6). So for an increasing f and any τ > 0, the mean of
    f(X_i) exceeds (ln E exp(τ·f(X)) + Λ/d)/τ with probability at most exp(−Λ). This is applied to
    f = [X > 0] and to f = (X + 1)^(p−1) − 1. Any density and any two τ are valid, so the search
    over them need not be exact.
    """
    others = np.arange(1.0, k)
    charges, log_ways = np.expm1((p - 1) * np.log1p(others)), log_choose(k - 1, others)
    events = math.log(2 * n) - math.log(failure) + (k - 1) * math.log(n) - math.lgamma(k)

    def nonzeros(density: float, low: float, high: float) -> float:
        log_chances = log_ways + others * math.log(density) + (k - 1 - others) * np.log1p(-density)
        shared = _log_moment(special.logsumexp(log_chances), np.array([low])) / low
        charge = _log_moment(log_chances, high * charges) / high
        room = 1 - ratio - shared - ratio * charge
        return events * (1 / low + ratio / high) / room if room > 0 else math.inf

    def log_rows(logs: Array) -> float:
        return math.log(nonzeros(*np.exp(logs))) - logs[0]

    # Since f(X) ≤ steepest·X, this start leaves room.
    steepest = max(float((charges / others).max()), 1.0)
    start = np.log([(1 - ratio) / (4 * k * (1 + ratio * steepest)), 1, 1 / steepest])
    best = optimize.minimize(
        log_rows,
        start,
        method="Nelder-Mead",
        bounds=[(-600, -0.01), (-30, 10), (start[2] - 30, start[2] + 30)],
        options={"initial_simplex": start - np.tri(4, 3, -1), "xatol": 1e-2, "fatol": 1e-4},
    )
    d = math.ceil(nonzeros(*np.exp(best.x)))
    return math.ceil(d / math.exp(best.x[0])), d


def by_expansion(
    n: int, k: int, p: float, ratio: float, failure: float, order: int
) -> tuple[int, int]:
    """Return sizes at which sets of up to `order` columns expand enough for `ratio`.

    The i-th column of a set meets at most (i − 1)·d used rows. So u columns lose over θ·d·u with
    probability at most exp(−θ·d·u·(s − 1 − ln s)), if (d/m)·(order − 1)/2 ≤ s·θ. There are at most
    n^u/u! such sets, and Σ_(u≥2) z^u/u! ≤ z² for z = √failure.
    """
    fall, rise = gain_slopes(k, p, order)
    # Near p = 1, the triangle inequality's k^(p−1) is the better upper bound.
    loss = max((1 - ratio) / (fall + ratio * rise), (1 - ratio * k ** (p - 1)) / fall)
    rate = loss * (_FILL - 1 - math.log(_FILL))
    d = math.ceil((math.log(n) - math.log(failure) / 2) / rate)
    return math.ceil(d * (order - 1) / (2 * _FILL * loss)), d


def _log_moment(log_chances: Array, exponents: Array) -> float:
    """Return ln E exp(Y), where Y takes these positive values and is otherwise 0."""
    terms = log_chances + exponents + np.log(-np.expm1(-exponents))
    return float(np.logaddexp(0, special.logsumexp(terms)))
