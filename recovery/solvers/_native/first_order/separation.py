"""Evidence of infeasibility from products alone: a λ with Bᵀλ ≈ 0 and a positive value."""

import numpy as np

from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Form

_ORTHOGONAL = 2e-13
"""A little below the cosine that the certificate accepts."""


def separate(
    form: Form, x: Array, dual: Array, steps: int, deadline: Deadline
) -> tuple[Array, Array] | None:
    """Return a close fit and such a λ, from the iterates of a diverging method, or None.

    Least squares, with at most `steps` steps at a time, removes the part of λ in B's range. If x
    is nonnegative, Bᵀλ ≤ 0 is enough, so only the columns that press on λ take part.
    """
    from scipy.sparse.linalg import LinearOperator, lsqr

    B = form.B
    scale = 1 / np.where(B.lengths > 0, B.lengths, 1.0)

    def fit(target: Array, active: Array) -> Array:
        def apply(z: Array) -> Array:
            if deadline.passed():
                raise OutOfTime
            return B.apply(active * z)

        shape = len(target), len(x)
        columns = LinearOperator(shape, apply, lambda r: active * B.correlate(r), dtype=float)
        return active * lsqr(columns, target, atol=1e-15, btol=1e-12, conlim=0, iter_lim=steps)[0]

    try:
        residual, ray, active = form.y - B.apply(x), dual, scale * (x > 0)
        if not B.nonneg:
            active, closer = scale, x + fit(residual, scale)
            left = form.y - B.apply(closer)
            x = closer if form.norm(left) < form.norm(residual) else x
            ray = left if form.p == 2 else dual
        for _ in range(5 if B.nonneg else 3):
            ray = ray / (np.linalg.norm(ray) or 1.0)
            if not form.y @ ray > form.eps * form.dual_norm(ray):
                return None
            cosines = scale * B.correlate(ray)
            pressing = (cosines if B.nonneg else np.abs(cosines)) > _ORTHOGONAL
            if not pressing.any():
                return x, ray / form.dual_norm(ray)
            active = np.where(pressing, scale, active)
            ray = ray - B.apply(fit(ray, active))
    except OutOfTime:
        pass
    return None
