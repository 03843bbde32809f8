"""The last native method, for data in raw units: all columns, and stable linear algebra.

It starts from a point that fits, and measures from there, so a large offset in y costs no digits.
Only the judge can tell when rounding has been overcome, so each late step makes a claim.
"""

from collections.abc import Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.rounding import U
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent, inner_radius
from recovery.solvers._native.interior.distance import residual_of, rounding_of
from recovery.solvers._native.interior.iteration import InteriorPoint
from recovery.solvers._native.interior.start import starts_from_fit

_FINEST_GAP = 1e-14
_COST_FLOOR = 64 * U
_RADII = (2, 2, 1e4)
"""In units of rounding. The last lets x move along dependent columns, which stirs the residual."""


def careful_claims(form: Form, fit: Array, best: Incumbent, deadline: Deadline) -> Iterator[Claim]:
    """Yield claims, given a close fit. There are none if that is further off than eps."""
    r, rounding = residual_of(form, fit), rounding_of(form, fit)
    if not (form.norm(r) <= form.eps + 8 * rounding and fit.any()):
        return
    if form.eps > 16 * rounding or form.norm(r) > 8 * rounding:
        room = max(form.eps - form.norm(r), 0.0)
        for point in starts_from_fit(form, fit, r):
            yield from _follow(form, point, room, best, deadline)
        return
    # A ball at the level of rounding stands in for the equation. That level depends on x.
    form, x = form.with_ball(2.0, 0.0), fit
    for roundings in _RADII:
        if (radius := roundings * rounding_of(form, x)) > 4 * form.eps:
            form = form.with_ball(2.0, radius)
            for point in starts_from_fit(form, fit, np.zeros_like(r)):
                yield from _follow(form, point, 0.0, best, deadline)
                x = point.x


def _follow(
    form: Form, point: InteriorPoint, room: float, best: Incumbent, deadline: Deadline
) -> Iterator[Claim]:
    """Follow the central path. The radius may shrink by a part of `room`."""
    B, moduli = form.B, abs(point.block.Bt)
    kept: list[tuple[float, Array, Array]] = []

    def claim(x: Array, dual: Array, early: bool) -> Claim:
        pair = form.restore_signal(x), form.restore_dual(dual)
        return Claim("native", *pair, best.iterations, early=early)

    for guess in point.path(deadline):
        best.iterations += 1
        best.offer_dual(point.dual, B.scores(B.correlate(point.dual)))
        best.report()
        gap, worth = point.relative_gap, form.dual_norm(point.dual) / B.columns.norms(point.x).sum()
        inset = room - inner_radius(room, worth, best.target)
        point.eps = form.eps - max(inset, min(2 * rounding_of(form, point.x), room / 2))
        # A cost below the rounding in Bᵀλ could not be met. Raising it changes the objective only
        # at the level of rounding, so x is still found where no certificate can be.
        point.cost = np.maximum(_COST_FLOOR * B.columns.norms(moduli @ np.abs(point.dual)), 1.0)
        # Rounding may spoil the last iterates, so the best one until the target is met is kept too.
        first = min(kept, key=lambda item: max(item[0], best.target), default=None)
        kept = [*filter(None, [first]), (gap, point.x, point.dual)]
        if gap <= best.target:
            yield claim(guess.x, point.dual, True)
        if gap <= _FINEST_GAP:
            break
    for _, x, dual in kept[::-1]:
        yield claim(x, dual, False)
