"""Check a linear operator against its adjoint, and write out its entries."""

from collections.abc import Callable
from typing import Any

import numpy as np

from recovery._norms import lp_norm
from recovery._types import Array, MatrixLike

MAX_EXPLICIT_ENTRIES = 2**26
"""The most entries of a dense array made from an operator: 512 MiB if real."""


def is_operator(A: MatrixLike) -> bool:
    """Say whether `A` is known only through its products."""
    return hasattr(A, "matvec") and hasattr(A, "shape")


def as_operator(A: MatrixLike) -> Any:
    """Return a SciPy operator whose adjoint has been checked."""
    from scipy.sparse.linalg import aslinearoperator

    operator = aslinearoperator(A)
    _check_adjoint(operator)
    return operator


def make_explicit(A: MatrixLike) -> Array:
    """Return the entries of an operator, from min(m, n) products."""
    m, n = map(int, A.shape)
    if m * n > MAX_EXPLICIT_ENTRIES:
        raise ValueError(
            f"A is a {m}x{n} operator, and operators are made explicit only up to "
            f"{MAX_EXPLICIT_ENTRIES:,} entries"
        )
    operator = as_operator(A)
    if m < n:
        return _apply_to_identity(operator.rmatvec, m, n, operator.dtype).conj()
    return _apply_to_identity(operator.matvec, n, m, operator.dtype).T


def _check_adjoint(operator: Any) -> None:
    """Require ⟨Au, v⟩ = ⟨u, Aᴴv⟩ for a random pair."""
    m, n = operator.shape
    rng = np.random.default_rng(0)
    u, v = rng.standard_normal(n), rng.standard_normal(m)
    forward = operator.matvec(u)
    if np.iscomplexobj(forward) or np.dtype(operator.dtype).kind == "c":
        u, v = u + 1j * rng.standard_normal(n), v + 1j * rng.standard_normal(m)
        forward = operator.matvec(u)
    try:
        backward = operator.rmatvec(v)
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise TypeError("the operator A has no adjoint; give it an rmatvec method") from error
    except ValueError as error:
        raise ValueError(f"the adjoint (rmatvec) of the operator A failed: {error}") from error
    if not (np.isfinite(forward).all() and np.isfinite(backward).all()):
        raise ValueError("the operator A or its adjoint returns NaN or Inf on a finite vector")
    left, right = np.vdot(v, forward), np.vdot(backward, u)
    dtypes = (operator.dtype, forward.dtype, backward.dtype)
    single = any(dtype in (np.float32, np.complex64) for dtype in dtypes)
    if abs(left - right) > (1e-4 if single else 1e-8) * (
        lp_norm(forward, 2) + lp_norm(backward, 2)
    ):
        raise ValueError(
            "the adjoint (rmatvec) of the operator A does not match its matvec: for random "
            f"u and v, <A u, v> = {left:.9g} but <u, A^H v> = {right:.9g}"
        )


def _apply_to_identity(
    product: Callable[[Array], Array], count: int, length: int, dtype: Any
) -> Array:
    """Return the images of the unit vectors as rows.

    One vector at a time: many hand-written operators mishandle the columns that matmat passes.
    """
    rows = np.empty((count, length), np.result_type(dtype, np.float64))
    for i in range(count):
        unit = np.zeros(count, rows.dtype)
        unit[i] = 1
        image = product(unit)
        if np.iscomplexobj(image) and not np.iscomplexobj(rows):
            rows = rows.astype(np.complex128)
        rows[i] = image
    return rows
