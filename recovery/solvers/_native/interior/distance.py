"""The ℓp distance from y to all that A can produce, which is the smallest eps that works.

For any radius ρ below that distance d, the problem

    minimise τ  subject to  ‖(1 − τ)·y − Bx‖_p ≤ ρ

has the value 1 − ρ/d. It is the main problem with y as one more column and no cost on x, so the
same iteration solves it, and its λ has Bᵀλ = 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import linalg, sparse

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.rounding import U, accurate_residual
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Dictionary, Form
from recovery.solvers._native.interior.start import cold_start

_CUTS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13, 1e-14, 8 * U)
"""The shares of the largest singular value at which a fit may be truncated."""
_REACHES = (3.0, 100.0, 1e4)
"""How many residuals' lengths an entry may fall. A shorter reach keeps more digits."""


class _Range:
    """The columns of B, dense, and their singular values once each has length 1."""

    def __init__(self, B: Dictionary) -> None:
        block = B.take(np.arange(B.columns.length))
        self.block = block.toarray() if sparse.issparse(block) else block
        self.lengths = np.where(B.lengths > 0, B.lengths, 1.0)

    @cached_property
    def factors(self) -> tuple[Array, Array, Array]:
        """Q, σ and V, such that BV·diag(1/σ) = Q."""
        try:
            left, values, right = np.linalg.svd(self.block / self.lengths, full_matrices=False)
        except np.linalg.LinAlgError:
            left, values, right = linalg.svd(
                self.block / self.lengths, False, lapack_driver="gesvd"
            )
        return left, values, (right / self.lengths).T


_ranges: WeakKeyDictionary[Dictionary, _Range] = WeakKeyDictionary()


def closest_point(form: Form, deadline: Deadline, accuracy: float = 1e-11) -> tuple[Array, Array]:
    """Return x with the least residual, or one well inside eps, and a λ with Bᵀλ ≈ 0 as evidence.

    The search ends at a relative `accuracy`, or at the level of rounding.
    """
    x, dual = (_nonnegative if form.B.nonneg else _signed)(form, deadline, accuracy)
    return x, dual / (form.dual_norm(dual) or 1.0)


def residual_of(form: Form, x: Array) -> Array:
    """Return y − Bx, with digits to spare."""
    return accurate_residual(_range(form.B).block, x, form.y)


def rounding_of(form: Form, x: Array) -> float:
    """Return u·‖(|B||x| + |y|)‖_p."""
    return U * form.norm(np.abs(_range(form.B).block) @ np.abs(x) + np.abs(form.y))


def _range(B: Dictionary) -> _Range:
    if B not in _ranges:
        _ranges[B] = _Range(B)
    return _ranges[B]


def _signed(form: Form, deadline: Deadline, accuracy: float) -> tuple[Array, Array]:
    left, values, right = _range(form.B).factors
    ranks = dict.fromkeys(int(np.count_nonzero(values > cut * values[0])) for cut in _CUTS)
    fits = []
    for rank in ranks:
        x, r = np.zeros(len(right)), form.y
        for _ in range(2 if values[rank - 1] > 1e-7 * values[0] else 4):
            x = x + right[:, :rank] @ (r @ left[:, :rank] / values[:rank])
            r = residual_of(form, x)
        fits.append((rank, x, r))
    # Small singular values bring large coefficients, so take no more of them than pay.
    squares = form.with_ball(2.0, form.eps)
    best = min(fits, key=lambda fit: squares.norm(fit[2]) + 2 * rounding_of(squares, fit[1]))
    halfway = min(form.norm(best[2]) + form.eps, 2 * form.eps) / 2
    inside = (fit for fit in fits if form.norm(fit[2]) + 2 * rounding_of(form, fit[1]) < halfway)
    rank, x, r = next(inside, best)
    basis = left[:, :rank]

    def orthogonal(v: Array) -> Array:
        # Once removes the part in the range, twice the rounding of that subtraction.
        for _ in range(2):
            v = v - basis @ (v @ basis)
        return v

    rounding, dual = rounding_of(form, x), orthogonal(r)
    upper, lower, z = form.norm(r), _value(form, r, dual), np.zeros(rank)
    if form.p == 2 or _is_enough(form, upper, lower, accuracy, rounding):
        return x, dual
    for trial, multiplier in _lifted_path(form, basis, r, lower / 2, deadline):
        if (distance := form.norm(r - basis @ trial)) < upper:
            z, upper = trial, distance
        if (value := _value(form, r, ray := orthogonal(multiplier))) > lower:
            dual, lower = ray, value
        if _is_enough(form, upper, lower, accuracy, rounding):
            break
    else:
        trial = z + _to_vertex(form, basis, r - basis @ z)
        z = trial if form.norm(r - basis @ trial) < upper else z
    return x + right[:, :rank] @ (z / values[:rank]), dual


def _nonnegative(form: Form, deadline: Deadline, accuracy: float) -> tuple[Array, Array]:
    lengths = _range(form.B).lengths
    columns = _range(form.B).block / lengths
    x = _fit(columns, form.y)
    distance = float(np.linalg.norm(form.y - columns @ x))
    # Large entries stay positive in any close fit. The rest is of the residual's size.
    for reach in _REACHES:
        offset = np.maximum(x - reach * distance, 0)
        extra, dual = _above(form, columns, offset, deadline, accuracy)
        x = offset + extra
        if (extra[offset > 0] > 0.01 * reach * distance).all():
            break
    return x / lengths, _inside_polar(columns, offset > 0, dual)


def _above(
    form: Form, columns: Array, offset: Array, deadline: Deadline, accuracy: float
) -> tuple[Array, Array]:
    """Return what the closest fit with no entry below `offset` adds to it, and its λ."""
    lengths = _range(form.B).lengths
    target = residual_of(form, offset / lengths)
    x = _fit(columns, target)
    dual, rounding = target - columns @ x, rounding_of(form, (offset + x) / lengths)
    upper, lower = form.norm(dual), _value(form, dual, dual)
    if form.p != 2 and not _is_enough(form, upper, lower, accuracy, rounding):
        for trial, multiplier in _lifted_path(form, columns, target, lower / 2, deadline):
            if (distance := form.norm(target - columns @ trial)) < upper:
                x, upper = trial, distance
            dual = multiplier
            feasible = (dual @ columns).max() <= 1e-13 * np.linalg.norm(dual)
            lower = max(_value(form, target, dual) * feasible, lower)
            if _is_enough(form, upper, lower, accuracy, rounding):
                break
    return x, dual


def _inside_polar(columns: Array, tight: Array, dual: Array) -> Array:
    """Make λ orthogonal to the tight columns, and to any that it would then lean towards."""
    while True:
        basis, ray = linalg.orth(columns[:, tight]) if tight.any() else columns[:, :0], dual
        for _ in range(2):
            ray = ray - basis @ (ray @ basis)
        leaning = (ray @ columns > 4 * U * np.linalg.norm(ray)) & ~tight
        if not leaning.any():
            return ray
        tight = tight | leaning


def _to_vertex(form: Form, basis: Array, r: Array) -> Array:
    """Return the step that makes exact what a fit only nearly has: zeros, or equal peaks."""
    rows = form.B.rows
    sizes = rows.spread(rows.norms(r))
    if form.p < 2:
        zero = sizes < 1e-10 * sizes.max()
        return np.linalg.lstsq(basis[zero], r[zero])[0]
    peak = sizes > (1 - 1e-9) * sizes.max()
    signs = r[peak] / sizes[peak]
    system = np.column_stack([basis[peak], signs])
    return np.linalg.lstsq(system, r[peak] - sizes.max() * signs)[0][:-1]


def _fit(columns: Array, y: Array) -> Array:
    """Nonnegative least squares. Its residual is the nearest vector with Bᵀλ ≤ 0."""
    from scipy.optimize import nnls

    unit = float(np.linalg.norm(y)) or 1.0
    try:
        return nnls(columns, y / unit, maxiter=30 * max(columns.shape))[0] * unit
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error


def _value(form: Form, r: Array, dual: Array) -> float:
    return float(r @ dual) / (form.dual_norm(dual) or 1.0)


def _is_enough(form: Form, upper: float, lower: float, accuracy: float, rounding: float) -> bool:
    """Say whether the least residual is known, or the fit has half the room that any has."""
    known = upper - lower <= max(accuracy * upper, 2 * rounding) or not lower > 0
    return known or upper <= max((form.eps + lower) / 2, 4 * rounding)


def _lifted_path(
    form: Form, columns: Array, target: Array, radius: float, deadline: Deadline
) -> Iterator[tuple[Array, Array]]:
    """Yield ever better coefficients of an ℓp fit, each with its λ."""
    unit = float(np.linalg.norm(target))
    lifted = replace(form, y=target / unit).with_ball(form.p, radius / unit)
    cost = np.append(np.zeros(columns.shape[1]), 1.0)
    block = np.column_stack([columns, lifted.y])
    point = cold_start(block, Partition.uniform(len(cost), 1), cost, lifted, 1.0)
    for _ in point.path(deadline):
        values, tau = point.x[:-1], point.x[-1]
        if tau < 1 and np.isfinite(point.dual).all():
            yield values * (unit / (1 - tau)), point.dual
