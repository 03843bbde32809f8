"""Rank, span and residual of floating-point data taken as exact, for when rounding leaves a doubt.

Each double is an integer times a power of 2, so Python's integers lose nothing. `vectors` is a
dense table with one vector in each row, real or complex.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import linalg, sparse

from recovery._arrays.guessing import whole_multiples
from recovery._arrays.types import Array, Matrix

MAX_WORK = 2 * 10**7
"""A few seconds, in operations on short integers."""
_CLEAR = 1e-9
"""A singular value above this share of the largest is not the work of rounding."""


def rounding(count: int, length: int) -> float:
    """Return the allowance for the relative error in factorising `count` unit vectors."""
    return math.ulp(1.0) * (4 + count + math.sqrt(length))


def exact_rank(vectors: Array) -> int | None:
    """Return the rank, or None if proving it would take too long."""
    vectors = vectors[vectors.any(axis=1)][:, vectors.any(axis=0)]
    if not vectors.size:
        return 0
    balanced = _balanced(_balanced(vectors).T)
    values = np.linalg.svd(balanced, compute_uv=False)
    least = int((values > _CLEAR * values[0]).sum())
    if least == len(values):
        return least
    if not np.iscomplexobj(vectors) and _has_simple_relations(vectors, least):
        return least
    basis = exact_basis(vectors)
    return None if basis is None else len(basis)


def are_dependent(vectors: Array) -> bool | None:
    """Say whether some combination is exactly zero, or None if that would take too long."""
    if len(vectors) > vectors.any(axis=0).sum() or not vectors.any(axis=1).all():
        return True
    rank = exact_rank(vectors)
    return None if rank is None else rank < len(vectors)


def exact_basis(
    vectors: Array, work: float = MAX_WORK, expired: Callable[[], bool] = bool
) -> Array | None:
    """Return a basis of the span, rounded only at the end; None if it needs more time or work.

    Bareiss's elimination keeps to integers. Pivoting on each vector's largest entry makes the basis
    well-conditioned in practice, however close the given vectors are.
    """
    # Repeats cost time and say nothing, and tables of categories have few distinct coordinates.
    vectors = np.array(list({vector.tobytes(): vector for vector in vectors}.values()))
    real = _as_real(vectors)
    distinct, places = np.unique(real, axis=1, return_inverse=True)
    steps = distinct.size * min(distinct.shape) / 2
    if steps > work:
        return None
    table = _primitive(distinct)
    bits = sum(
        sorted(int(top).bit_length() + 1 for top in np.abs(table).max(axis=1))[-len(table.T) :]
    )
    if steps * (1 + (bits / 400) ** 2) > work:
        return None
    basis, previous = [], 1
    for j, vector in enumerate(table):
        if expired():
            return None
        place = np.abs(vector).argmax()
        if pivot := vector[place]:
            rest = table[j + 1 :]
            rest[:] = (rest * pivot - np.outer(rest[:, place], vector)) // previous
            previous = pivot
            # The real form of a complex v is followed by that of iv, which adds nothing over ℂ.
            if not (np.iscomplexobj(vectors) and j % 2):
                basis.append(vector / pivot)
    found = np.array(basis, float).reshape(-1, table.shape[1])[:, places.ravel()]
    return _as_complex(found) if np.iscomplexobj(vectors) else found


def exact_residual(vectors: Array, x: Array, y: Array) -> Array:
    """Return y − Σ_j x_j·vectors[j], rounded only at the end."""
    table, weights = np.vstack([vectors, y]), np.append(-x, 1)
    is_complex = np.iscomplexobj(table) or np.iscomplexobj(weights)
    if is_complex:
        table, weights = _as_real(table.astype(complex)), weights.astype(complex).view(float)
    (entries, first), (factors, second) = _integers(table), _integers(weights)
    scale = Fraction(2) ** (first + second)
    result = ((factors @ entries) * scale.numerator / scale.denominator).astype(float)
    return _as_complex(result) if is_complex else result


def annihilates(M: Matrix, W: Array) -> bool:
    """Say whether M·W is exactly zero, for a dense or sparse M and columns W of integers.

    M is peeled into layers of so few bits that floating point multiplies each without error.
    """
    used = np.flatnonzero(W.any(axis=1))
    M, W = M[:, used], W[used]
    if np.iscomplexobj(M) or np.iscomplexobj(W):
        M = (sparse.hstack if sparse.issparse(M) else np.hstack)([M.real, M.imag])
        W = np.block([[W.real, W.imag], [-W.imag, W.real]])
    layer = sparse.csr_array(M, copy=True) if sparse.issparse(M) else M.copy()
    bits = layer.data if sparse.issparse(layer) else layer
    rest, weight, total = bits.copy(), float(np.abs(W).sum(axis=0).max()), np.zeros(1)
    while reach := float(np.abs(rest).max(initial=0.0)) * weight:
        # What the earlier layers left must be small enough for the others to cancel it.
        if weight > 2**45 or reach > 1e300 or np.abs(total).max() > reach * (1 + 1e-9):
            return False
        anchor = math.ldexp(4.0, math.frexp(reach)[1])
        bits[...] = (anchor + rest) - anchor
        rest -= bits
        total = total + layer @ W
    return not total.any()


def _has_simple_relations(vectors: Array, rank: int) -> bool:
    """Try to prove that the rank is no larger, by guessing the relations as small fractions.

    That is quick at any size for a matrix of small integers, whose rows or columns add up simply.
    """
    table = _primitive(vectors)
    if np.abs(table).max() > 2**20:
        return False
    for M in (table.astype(float), table.astype(float).T):
        R, order = linalg.qr(M, mode="r", pivoting=True)
        if not np.diag(R)[:rank].all():
            continue
        shares, kept = linalg.solve_triangular(R[:rank, :rank], R[:rank, rank:]), M[:, order[:rank]]
        for denominator, whole in whole_multiples(shares):
            # Sums of integers below 2⁵³ are exact in floating point.
            if (np.abs(kept) @ np.abs(whole)).max() < 2**52 and np.array_equal(
                kept @ whole, denominator * M[:, order[rank:]]
            ):
                return True
    return False


def _balanced(vectors: Array) -> Array:
    """Scale each vector by a power of 2, to entries of about 1."""
    exponents = np.frexp(np.abs(vectors).max(axis=1, keepdims=True))[1]
    return vectors * np.ldexp(1.0, -exponents.clip(-1020, 1020))


def _integers(values: Array) -> tuple[Array, int]:
    """Return Python integers, and the power of 2 that turns them into the values."""
    fractions, exponents = np.frexp(values)
    lowest = int(exponents[values != 0].min(initial=1024))
    shifts = np.where(values != 0, exponents - lowest, 0).astype(object)
    return np.ldexp(fractions, 53).astype(np.int64).astype(object) << shifts, lowest - 53


def _primitive(vectors: Array) -> Array:
    """Return the least integer multiple of each real vector."""
    table = _integers(vectors)[0]
    return table // np.array([[math.gcd(*vector) or 1] for vector in table], object)


def _as_real(vectors: Array) -> Array:
    """Write each complex v as two real vectors, those of v and iv."""
    if not np.iscomplexobj(vectors):
        return vectors
    a, b = vectors.real, vectors.imag
    return np.hstack([a, b, -b, a]).reshape(2 * len(vectors), -1)


def _as_complex(stacked: Array) -> Array:
    real, imaginary = np.split(stacked, 2, axis=-1)
    return real + 1j * imaginary
