"""Error constants and uniqueness for one support and its signs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import count
from recovery._arrays.aligning import like_columns
from recovery._arrays.inputs import as_exponent, as_vector
from recovery._arrays.norms import largest
from recovery._arrays.types import Array, MatrixLike
from recovery._result import Result
from recovery.rip import _null_search, _null_space, _support_proof, _uniqueness
from recovery.rip._guarantee import below
from recovery.rip._row_space import row_factors, scale_rows
from recovery.rip._searching import searching
from recovery.rip._subject import Subject
from recovery.rip._support_search import dense_columns, left_inverse, separate

_PEAK_BUDGET = 4e10
"""The search for H here is a short one: about 15 steps at 500×2000."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SupportGuarantee:
    """Constants as in `Guarantee`, for the signals that share one support and its signs.

    Attributes
    ----------
    c1, c2 : float
        Proven, or inf.
    support : ndarray of shape (k,)
        S, the places of the k largest entries, in increasing order.
    unique : bool or None
        Whether x, cut down to S, is the only vector of least ℓ1 norm with its measurements. True
        and False are proven. None is a doubt, which `reason` explains.
    reason : str
        In words, the condition that holds, or the one that fails and by how much.
    dual, left_inverse : ndarray of shape (m,) and (k, m), or None
        The evidence: A_Sᴴ·dual holds the signs, the other entries of Aᴴ·dual have moduli below 1,
        and left_inverse·A_S = I.
    H : ndarray of shape (m, n), or None
        As in `Guarantee`, if it sharpens the constants.
    witness : ndarray of shape (n,), or None
        If `unique` is False, an h with Ah = 0 and ‖h‖₁ = 1 such that, for every small δ > 0,
        x − δ·h is no longer than x.
    """

    c1: float = math.inf
    c2: float = math.inf
    support: Array = field(repr=False)
    unique: bool | None
    reason: str
    dual: Array | None = field(default=None, repr=False)
    left_inverse: Array | None = field(default=None, repr=False)
    H: Array | None = field(default=None, repr=False)
    witness: Array | None = field(default=None, repr=False)


def guarantee_for(
    A: MatrixLike,
    x: ArrayLike | Result,
    k: int | None = None,
    p: float = 2,
    *,
    progress: bool | None = None,
) -> SupportGuarantee:
    """Prove an error bound for all signals whose k largest entries have x's places and signs.

    The bound is that of `guarantee`. It holds up to the k at which recovery really fails, which for
    a random matrix is far beyond what can be proven for all signals. It costs about one solve.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    x : array of shape (n,), or Result
        Real or complex; the sign of a complex entry is its phase.
    k : int, optional
        By default the number of nonzeros. Then, for an answer of `recover` with the plain ℓ1 norm
        and no other constraint on x, `unique` says whether it is the only minimiser. At p = 1 and ∞
        with eps > 0, that is among the vectors with the same residual.
    p : float
        From 1 to ∞.
    progress : bool, optional
        As for `guarantee`.

    Examples
    --------
    >>> A = [[1.0, 0.0, 0.75, 0.5], [0.0, 1.0, 0.75, -0.5]]
    >>> g = guarantee_for(A, [0, 0, 2, 0], p=1)
    >>> print(g.unique, round(g.c1, 4))
    True 10.0
    >>> g = guarantee_for(A, [1, 1, 0, 0])
    >>> print(g.unique, g.witness.round(4) + 0)
    False [ 0.3  0.3 -0.4  0. ]
    """
    p, subject = as_exponent(p), Subject.of(A)
    support, signs = head_of(A, x, k, subject.n)
    if not len(support):
        reason = "x is zero, so it has no support to prove constants for"
        return SupportGuarantee(support=support, unique=True, reason=reason)
    with searching(progress) as bar:
        found = _prove(subject, support, signs, p, bar)
    if isinstance(found, SupportGuarantee):
        return found
    if isinstance(x, Result) and k is None:
        found = _uniqueness.for_answer(found, x, support, signs)
    unique = None if found.witness is None else False
    return SupportGuarantee(
        support=support, unique=unique, reason=found.reason, witness=found.witness
    )


def head_of(A: Any, x: Any, k: int | None, n: int, name: str = "x") -> tuple[Array, Array]:
    """Return the places and signs of the k largest entries of a user's signal."""
    x = as_vector(x.x if isinstance(x, Result) else like_columns(A, x, name), name)
    if len(x) != n:
        raise ValueError(f"{name} has {len(x)} entries, but A has {n} columns")
    nonzeros = int(np.count_nonzero(x))
    if k is not None and count(k, "k") > nonzeros:
        raise ValueError(
            f"k is {k}, but {name} has only {nonzeros} nonzeros, and a zero has no sign"
        )
    if max(np.abs(x.real).max(), np.abs(x.imag).max()) > 1e308:  # A modulus would overflow.
        x = np.where(np.abs(x / 4) > 1e-300, x / 4, x)
    support = largest(np.abs(x), nonzeros if k is None else count(k, "k"))
    # A subnormal entry would give its phase to only a few digits.
    head = x[support] * np.where(np.abs(x[support]) < 1e-200, 2.0**600, 1.0)
    return support, np.sign(head)


def _prove(
    subject: Subject, support: Array, signs: Array, p: float, bar: Any
) -> SupportGuarantee | _uniqueness.Verdict:
    A, rows, k = subject.A, subject.rows, len(support)
    if whole := _null_space.by_left_inverse(subject, p):
        assert whole.H is not None
        inside = whole.H[:, support]
        evidence = {"dual": inside @ signs, "left_inverse": inside.conj().T, "H": whole.H}
        return SupportGuarantee(
            c1=0.0, c2=whole.c2, support=support, unique=True, reason=whole.reason, **evidence
        )
    factors = row_factors(A)
    Q = rows.Q if rows else scale_rows(A, factors)
    if (dependent := _uniqueness.from_dependence(subject, support, signs)) is not None:
        return dependent
    if rows and k > rows.rank:
        return _uniqueness.HIDDEN
    dual, null = separate(Q, support, signs, orthonormal=bool(rows))
    if rows:
        dual, L = rows.lift(dual), rows.lift(left_inverse(Q, support, p, bar)).conj().T
    else:
        dual, L = dual * factors, np.linalg.pinv(dense_columns(Q, support)) * factors
    found = _support_proof.measure(A, support, signs, dual, L, p)
    if not found.theta < 1:
        return _uniqueness.from_null_vector(subject, support, signs, null, found.theta)

    H, (c1, c2) = None, _support_proof.constants(found, k, p)
    reason = f"the dual vector is at most {below(found.theta, 1)} off the support, which is below 1"
    if p > 1 and rows and rows.rank < subject.n and _null_search.can_search(subject):
        flat, mu = _flat_proof(subject, bar)
        sharper = _support_proof.constants(found, k, p, mu, _null_space.noise_gains(flat, p)[0])
        if sharper[0] < c1:
            H, (c1, c2) = flat, sharper
    if not c2 < math.inf:
        c1, c2, reason = math.inf, math.inf, f"{reason}, but c2 overflows; rescale A"
    return SupportGuarantee(
        c1=float(c1),
        c2=float(c2),
        support=support,
        unique=True,
        reason=reason,
        dual=dual,
        left_inverse=L,
        H=H,
    )


def _flat_proof(subject: Subject, bar: Any) -> tuple[Array, float]:
    """Return an H and its μ."""
    if "flat proof" not in subject.found:
        assert subject.rows
        H = subject.rows.lift(_null_search.least_peak(subject, bar, _PEAK_BUDGET))
        subject.found["flat proof"] = H, float(_null_space.column_sums(subject.A, H, 1)[0])
    return subject.found["flat proof"]
