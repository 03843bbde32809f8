"""Norms that neither overflow nor underflow, at any exponent and scale."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix

_OTHER = np.dtype(object)


def lp_norm(v: Array, p: float) -> float:
    """Return ‖v‖_p for 0 < p ≤ ∞."""
    # One pass is enough, unless the squares come near the ends of the range.
    is_quick = p == 2 and getattr(v, "dtype", _OTHER).char in "dD"
    if is_quick and 1e-250 < (square := np.vdot(v, v).real) < 1e250:
        return math.sqrt(square)
    size = np.abs(v)
    if p == 1:
        return float(size.sum())
    top = float(size.max(initial=0.0))
    if p == math.inf or not 0 < top < math.inf:
        return top
    size = size / top
    total = size @ size if p == 2 else (size**p).sum()
    return top * float(total) ** (1 / p)


def lp_norms(V: Array, p: float, axis: int = -1) -> Array:
    """Return the ℓp norms along an axis, for 0 < p ≤ ∞."""
    size = np.abs(V)
    if p == 1:
        return size.sum(axis)
    top = size.max(axis, keepdims=True, initial=0.0)
    if p == math.inf:
        return top.squeeze(axis)
    return top.squeeze(axis) * ((size / np.where(top > 0, top, 1)) ** p).sum(axis) ** (1 / p)


def norm_gradient(v: Array, p: float) -> Array:
    """Return a subgradient of ‖v‖_p, scaled so that its largest entry has modulus 1."""
    sizes = np.abs(v)
    if p == math.inf:
        return np.sign(v) * (np.arange(len(v)) == sizes.argmax())
    return np.sign(v) * (sizes / (sizes.max() or 1.0)) ** (p - 1)


def largest(sizes: Array, k: int) -> Array:
    """Return the sorted indices of the k largest numbers, in linear time. Earlier ones win ties."""
    if not 0 < k < len(sizes):
        return np.arange(min(k, len(sizes)))
    threshold = np.partition(sizes, -k)[-k]
    chosen = sizes > threshold
    chosen[np.flatnonzero(sizes == threshold)[: k - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def conjugate_exponent(p: float) -> float:
    """Return q with 1/p + 1/q = 1."""
    if p == 1:
        return math.inf
    return 1.0 if p == math.inf else p / (p - 1)


def column_norms(A: Matrix) -> Array:
    """Return the ℓ2 norm of each column of a dense or CSC array; NaN and Inf carry through."""
    with np.errstate(all="ignore"):
        norms = np.sqrt(_column_squares(A))
        # Squares leave the floating-point range long before the entries do.
        unsafe = np.flatnonzero((norms < 1e-140) | (norms > 1e140))
        if unsafe.size:
            factor = np.where(norms[unsafe] < 1, 2.0**600, 2.0**-600)
            norms[unsafe] = np.sqrt(_column_squares(scale_columns(A[:, unsafe], factor))) / factor
    return norms


def scale_columns(A: Matrix, factor: Array) -> Matrix:
    """Return A·diag(factor) for a dense, CSC or CSR array."""
    if not sparse.issparse(A):
        return A * factor
    if A.format == "csr":
        return sparse.csr_array((A.data * factor[A.indices], A.indices, A.indptr), shape=A.shape)
    data = A.data * np.repeat(factor, np.diff(A.indptr))
    return sparse.csc_array((data, A.indices, A.indptr), shape=A.shape)


def _column_squares(A: Matrix) -> Array:
    if sparse.issparse(A):
        squares = np.zeros(A.shape[1])
        filled = np.flatnonzero(np.diff(A.indptr))
        squares[filled] = np.add.reduceat(np.abs(A.data) ** 2, A.indptr[filled])
        return squares
    if np.iscomplexobj(A):
        return _column_squares(A.real) + _column_squares(A.imag)
    return np.einsum("ij,ij->j", A, A)
