"""The ℓp distance from y to all that A can produce, which is the smallest eps that works.

For any radius ρ below that distance d, the problem

    minimise τ  subject to  ‖(1 − τ)·y − Bx‖_p ≤ ρ

has the value 1 − ρ/d. It is the main problem with y as one more column and no cost on x, so the
same iteration solves it, and its λ has Bᵀλ = 0.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from recovery._norms import scale_columns
from recovery._types import Array
from recovery.solvers._deadline import Deadline
from recovery.solvers._native.form import Form
from recovery.solvers._native.partition import Partition
from recovery.solvers._native.start import cold_start


def closest_point(form: Form, deadline: Deadline) -> tuple[Array, Array]:
    """Return x with the least residual, or one within eps, and a λ with Bᵀλ ≈ 0 as evidence."""
    B = form.B
    lengths = np.where(B.lengths > 0, B.lengths, 1.0)
    block = scale_columns(B.take(np.arange(B.columns.length)), 1 / lengths)
    columns = block.toarray() if sparse.issparse(block) else block
    x = _fit(columns, form.y, B.nonneg)
    dual = form.y - columns @ x
    if form.p != 2 and form.norm(dual) > max(form.eps, 1e-13 * form.size):
        x, dual = _refine(form, columns, x, dual, deadline)
    # Once removes the part of λ in the range, twice the rounding of that subtraction.
    for _ in range(2):
        dual = dual - columns @ _fit(columns, dual, B.nonneg)
    return x / lengths, dual / (form.dual_norm(dual) or 1.0)


def _fit(columns: Array, y: Array, nonneg: bool) -> Array:
    """Least squares. Its residual is the nearest vector with Bᵀλ = 0, or ≤ 0 if `nonneg`."""
    if nonneg:
        from scipy.optimize import nnls

        try:
            return nnls(columns, y, maxiter=30 * max(columns.shape))[0]
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
    return linalg.lstsq(columns, y, cond=1e-14, check_finite=False)[0]


def _refine(
    form: Form, columns: Array, x: Array, r: Array, deadline: Deadline
) -> tuple[Array, Array]:
    """Go from the least-squares fit x, with residual r, to the ℓp fit."""
    # A signed x can absorb the fit, which leaves a target as large as its distance.
    offset, target = (np.zeros_like(x), form.y) if form.B.nonneg else (x, r)
    unit = float(np.linalg.norm(target))
    radius = 0.5 * float(r @ r) / form.dual_norm(r) / unit
    lifted = replace(form, y=target / unit, eps=radius)
    cost = np.append(np.zeros(len(x)), 1.0)
    block = np.column_stack([columns, lifted.y])
    point = cold_start(block, Partition.uniform(len(cost), 1), cost, lifted, 1.0)
    upper, dual = form.norm(r), r
    for _ in point.path(deadline):
        *values, tau = point.x
        trial = offset + np.array(values) * unit / (1 - tau)
        distance = form.norm(form.y - columns @ trial)
        if tau < 1 and distance < upper:
            x, upper = trial, distance
        if np.isfinite(point.dual).all():
            dual = point.dual
        if upper <= form.eps or point.gap < 1e-11 * (1 - tau):
            break
    return x, dual
