"""Evidence of infeasibility from products alone: a λ with Bᵀλ ≈ 0 and a positive value."""

import numpy as np

from recovery._types import Array
from recovery.solvers._deadline import Deadline
from recovery.solvers._native.form import Form

_ORTHOGONAL = 2e-13
"""A little below the cosine that the certificate accepts."""


class _OutOfTime(Exception):
    pass


def separate(
    form: Form, x: Array, dual: Array, steps: int, deadline: Deadline
) -> tuple[Array, Array] | None:
    """Return a close fit and such a λ, from the iterates of a diverging method, or None.

    Least squares, with at most `steps` steps at a time, removes the part of λ in B's range.
    """
    from scipy.sparse.linalg import LinearOperator, lsqr

    B = form.B
    lengths = np.where(B.lengths > 1e-14, B.lengths, 1.0)

    def apply(z: Array) -> Array:
        if deadline.passed():
            raise _OutOfTime
        return B.apply(z / lengths)

    shape = len(form.y), len(x)
    unit_columns = LinearOperator(shape, apply, lambda r: B.correlate(r) / lengths, dtype=float)

    def fit(target: Array) -> Array:
        return lsqr(unit_columns, target, atol=1e-15, btol=1e-12, conlim=0, iter_lim=steps)[0]

    try:
        residual = form.y - B.apply(x)
        change = fit(residual)
        left = residual - apply(change)
        if form.norm(left) <= form.eps and form.p == 2:
            return None
        ray = left if form.p == 2 else dual
        for _ in range(2):
            ray = ray / (np.linalg.norm(ray) or 1.0)
            ray = ray - apply(fit(ray))
    except _OutOfTime:
        return None
    size = float(np.linalg.norm(ray))
    if not size > 1e-6 or np.abs(B.correlate(ray) / lengths).max() > _ORTHOGONAL * size:
        return None
    if not form.y @ ray > form.eps * form.dual_norm(ray):
        return None
    if not B.nonneg and form.norm(left) < form.norm(residual):
        x = x + change / lengths
    return x, ray / form.dual_norm(ray)
