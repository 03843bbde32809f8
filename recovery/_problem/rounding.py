"""How far rounding can move the numbers that a certificate rests on."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Problem, Setup

U = 2.0**-53
"""The unit roundoff of double precision."""
ROUNDINGS = 16
"""A residual may exceed eps by this many times u·‖(|A||x| + |y|)‖_p."""

SINGLE_U = 2.0**-24
"""The unit roundoff of single precision."""
_SPLITTER = 2.0**27 + 1


def residual_rounding(problem: Problem, x: Array) -> float:
    """Return the allowance for rounding in ‖Ax − y‖_p."""
    setup = problem.setup
    if setup.is_operator:
        # |A| is unknown. At p = 2 this is never more than ‖|A||x|‖₂.
        reach = lp_norm(x * setup.column_norms, 2) * len(problem.y) ** (1 / setup.p - 0.5)
        return ROUNDINGS * (SINGLE_U if setup.A.single_precision else U) * (reach + problem.size)
    sizes = np.abs(problem.y)
    for columns in _in_blocks(setup.A, np.flatnonzero(x)):
        sizes = sizes + abs(setup.A[:, columns]) @ np.abs(x[columns])
    return ROUNDINGS * U * lp_norm(sizes, setup.p)


def correlation_rounding(setup: Setup, dual: Array) -> Array:
    """Return the room that each entry of Aᴴλ needs, so that it holds in any order of summation."""
    # Its scale is |A|ᵀ|λ|; the Cauchy–Schwarz bound on that is usually small enough.
    reach = setup.column_norms * lp_norm(dual, 2)
    if setup.is_operator:
        # Its order of summation is unknown, and its errors may add up like a random walk.
        last_digit = 2 * SINGLE_U * setup.objective.weights if setup.A.single_precision else 0
        return 4 * U * math.sqrt(len(dual)) * reach + last_digit
    for columns in _in_blocks(setup.A, np.flatnonzero(U * reach > 1e-12 * setup.objective.weights)):
        reach[columns] = abs(setup.A[:, columns]).T @ np.abs(dual)
    return 4 * U * reach


def accurate_residual(M: Array, x: Array, y: Array) -> Array:
    """Return y − Mx for a dense M, as if in twice the precision.

    Each product is split into its rounded value and its error (Dekker). The leading bits of the
    values then add up exactly (Rump, Ogita and Oishi), and what is left is small.
    """
    if np.iscomplexobj(M) or np.iscomplexobj(x) or np.iscomplexobj(y):
        both = np.concatenate([x.real, x.imag])
        real = accurate_residual(np.hstack([M.real, -M.imag]), both, y.real)
        return real + 1j * accurate_residual(np.hstack([M.imag, M.real]), both, y.imag)
    if M.size > BLOCK_ENTRIES and len(M) > 1:
        half = len(M) // 2
        parts = [
            accurate_residual(M[rows], x, y[rows]) for rows in (slice(half), slice(half, None))
        ]
        return np.concatenate(parts)
    (a, b), (c, d) = _halves(M), _halves(x)
    products = M * x
    errors = ((a * c - products) + a * d + b * c) + b * d
    terms = np.column_stack([y, -products])
    anchor = np.ldexp(1.0, np.frexp(np.abs(terms).sum(axis=1, keepdims=True))[1] + 1)
    leading = (anchor + terms) - anchor
    residual = leading.sum(axis=1) + ((terms - leading).sum(axis=1) - errors.sum(axis=1))
    # Splitting overflows a little before the product does.
    return residual if np.isfinite(residual).all() else y - M @ x


def _halves(values: Array) -> tuple[Array, Array]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high


def _in_blocks(A: Matrix, columns: Array) -> list[Array]:
    """Split a list of columns so that a copy of each part is small."""
    height = A.nnz // A.shape[1] + 1 if sparse.issparse(A) else A.shape[0]
    step = max(BLOCK_ENTRIES // height, 1)
    return [columns[start : start + step] for start in range(0, len(columns), step)]
