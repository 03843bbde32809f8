"""Error constants from any m×n matrix H, after Juditsky and Nemirovski.

Let z = x̂ − x and V = I − HᴴA. Then z = Vz + HᴴAz, where ‖Az‖_p ≤ 2·eps. So the j largest entries
of z sum to at most α_j·‖z‖₁ + 2β_j·eps, where α_j is the largest sum of j moduli in a column of V,
and β_j the sum of the j largest ℓq norms of H's columns. Since ‖x̂‖₁ ≤ ‖x‖₁, the k largest hold at
least ‖z‖₁/2 − σ_k(x)₁. That bounds ‖z‖₁, the case j = 1 bounds ‖z‖_∞, and ‖z‖_p lies between.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays import blocks
from recovery._arrays.norms import column_norms, conjugate_exponent, scale_columns
from recovery._arrays.types import Array, Matrix
from recovery.rip import _null_search
from recovery.rip._guarantee import Guarantee, below, nothing, with_evidence
from recovery.rip._operator_norm import operator_norm
from recovery.rip._profile import ROUNDING, TINY, Profile
from recovery.rip._row_space import row_factors, scale_rows
from recovery.rip._subject import Subject


def by_null_space(subject: Subject, profile: Profile, k: int, p: float, bar: Any) -> Guarantee:
    """Return the least c1 that the search finds, or that a multiple of A gives."""
    A, searched = subject.A, _null_search.can_search(subject)
    if found := by_left_inverse(subject, p):
        return found
    if subject.m < (size := min(2 * k, subject.n)):
        return nothing(k, f"some {size} columns of a {subject.m}x{subject.n} matrix are dependent")
    # V keeps the null space fixed, so the squares of its entries sum to at least n − m. A column
    # whose k largest entries sum to less than 1/2 has at most max(1, n/k²)/4 of that.
    if (n := subject.n) * max(1, n / k**2) <= 4 * (n - subject.m):
        return nothing(k, f"no H can prove k = {k} for a {subject.m}x{n} matrix")
    candidates = [column_multiples(profile, k)]
    if searched and (rows := subject.rows) and 2 * k <= rows.rank < subject.n:
        candidates.append(rows.lift(_null_search.least_sum(subject, k, bar)))
        if k > 1 and p > 1:  # Then c1 grows with μ as well as α.
            candidates.append(rows.lift(_null_search.least_peak(subject, bar)))
    checked = sorted(((column_sums(A, H, k), H) for H in candidates), key=lambda pair: pair[0][-1])
    best = min((_constants(*pair, p) for pair in checked), key=lambda found: found.c1)
    if best.c1 == math.inf and not searched:
        return nothing(k, f"{best.reason}; A is too large to search for a better H")
    return best


def by_left_inverse(subject: Subject, p: float) -> Guarantee | None:
    """Return the proof that c1 = 0, if A is one-to-one and small enough to invert."""
    if subject.m < subject.n or not (rows := subject.rows) or rows.rank < subject.n:
        return None
    # The check is for A·C, where C balances the columns by powers of 2.
    with np.errstate(over="ignore", invalid="ignore"):
        A, H = scale_columns(subject.A, rows.columns), rows.lift(rows.Q) / rows.columns
    return _one_to_one(float(column_sums(A, H, 1)[0]), H, p, rows.columns)


def _one_to_one(mu: float, H: Matrix, p: float, columns: Array) -> Guarantee | None:
    """With z = C·w, w = Vw + HᴴAz bounds w, since ‖V‖_p ≤ n·μ. Then z = CVw + (HC)ᴴAz."""
    n = H.shape[1]
    if not n * mu < 0.5:
        return None
    gain = operator_norm(H.conj().T, p)
    rest = n * mu / (1 - n * mu) * float(columns.max()) * gain
    if (columns != 1).any():
        with np.errstate(over="ignore"):
            H = scale_columns(H, columns)
        gain = operator_norm(H.conj().T, p)
    if not (c2 := 2 * (gain + rest) * (1 + ROUNDING)) < math.inf:
        return None
    reason = f"A is one-to-one: H' is its left inverse to within {below(mu, 1)}"
    return with_evidence(Guarantee(c1=0.0, c2=c2, order=n, proof="left inverse", reason=reason), H)


def column_multiples(profile: Profile, k: int) -> Matrix:
    """Return the cheap H. Its scale makes V's diagonal as large as the k-th entry beside it."""
    crowding = profile.correlations
    last = min(k, crowding.shape[1] - 1)
    beside = crowding[:, last] - crowding[:, max(last - 1, 0)]
    with np.errstate(over="ignore", invalid="ignore"):
        unit = blocks.divide_columns(profile.A, profile.lengths)
        return blocks.divide_columns(unit, profile.lengths * (1 + beside) * profile.scale)


def column_sums(A: Matrix, H: Matrix, k: int) -> Array:
    """Return upper bounds on α_1, …, α_k that allow for rounding; α_1 is μ."""
    if sparse.issparse(H):
        A = sparse.csc_array(A)
    elif sparse.issparse(A) and A.nnz > 0.02 * H.size:
        A = A.toarray()
    # Powers of 2 change no product, but keep the bound on rounding sharp for rows in any units.
    factors = row_factors(A)
    with np.errstate(over="ignore", invalid="ignore"):
        A, H = scale_rows(A, factors), scale_rows(H, 1 / factors)
        longest, lengths = column_norms(H).max(), column_norms(A)
    if not (longest < 1e100 and np.isfinite(lengths).all()):
        return np.full(k, math.inf)
    terms = np.diff(A.indptr) if sparse.issparse(A) else len(A)
    error = math.ulp(1.0) * ((terms + 4) * longest * (lengths + math.sqrt(TINY)) + 2)
    diagonal = np.abs(1 - np.asarray((A * H.conj()).sum(axis=0)).ravel())
    sums, orders = np.zeros(k), np.arange(1, k + 1)
    for columns, G in blocks.gram_blocks(A, H):
        top = np.column_stack([diagonal[columns], blocks.largest_in_rows(blocks.packed(G), k)])
        top = blocks.largest_in_rows(top, k).cumsum(axis=1) + np.outer(error[columns], orders)
        sums = np.maximum(sums, top.max(axis=0))
    return sums * (1 + ROUNDING + k * math.ulp(1.0))


def noise_gains(H: Matrix, p: float) -> Array:
    """Return upper bounds on the ℓq norms of H's columns, in decreasing order."""
    norms = np.sort(blocks.column_lp_norms(H, conjugate_exponent(p)))[::-1]
    return norms * (1 + ROUNDING + sum(H.shape) * math.ulp(1.0))


def _constants(sums: Array, H: Matrix, p: float) -> Guarantee:
    k, n, t = len(sums), H.shape[1], 1 - 1 / p
    mu, alpha = float(sums[0]), float(sums[-1])
    largest = f"{k} largest entries of a column of |I - H'A| sum to"
    condition = "largest entry of |I - H'A| is" if k == 1 else largest
    if not alpha < 0.5:
        return nothing(k, f"the {condition} {alpha:.4g} for the best H found, and not below 1/2")
    if found := _one_to_one(mu, H, p, np.ones(n)):
        return found
    gains = noise_gains(H, p)[:k].tolist()
    c1 = 2 * (k * mu) ** t / (1 - 2 * alpha) * (1 + ROUNDING)
    c2 = mu**t * (4 * sum(gains) / (1 - 2 * alpha) + 2 * t * gains[0] / mu) * (1 + ROUNDING)
    if not c2 < math.inf:
        return nothing(k, "c2 lies beyond the range of floating point; rescale A")
    reason = f"the {condition} at most {below(alpha, 0.5)}, which is below 1/2"
    return with_evidence(Guarantee(c1=c1, c2=c2, order=k, proof="null space", reason=reason), H)
