"""The last native method, for data in raw units: all columns, and stable linear algebra.

It starts from a point that fits, and measures from there, so a large offset in y costs no digits.
Only the judge can tell when rounding has been overcome, so each late step makes a claim.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from recovery._certificate import Claim
from recovery._types import Array
from recovery.solvers._deadline import Deadline
from recovery.solvers._native.distance import residual_of, rounding_of
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent, inner_radius
from recovery.solvers._native.start import start_from_fit

_FINEST_GAP = 1e-14


def careful_claims(form: Form, fit: Array, best: Incumbent, deadline: Deadline) -> Iterator[Claim]:
    """Yield claims, given a close fit. There are none if that is further off than eps."""
    r, rounding = residual_of(form, fit), rounding_of(form, fit)
    distance, eps = form.norm(r), form.eps
    if not (distance <= eps + 8 * rounding and fit.any()):
        return
    exact = eps <= 16 * rounding and distance <= 8 * rounding
    if exact:  # A ball at the level of rounding stands in for the equation.
        form = replace(form, p=2.0)
        r, eps, distance = np.zeros_like(r), 2 * rounding_of(form, fit), 0.0
    point = start_from_fit(form, fit, r, eps)
    room, kept = max(eps - distance, 0.0), []

    def claim(x: Array, dual: Array, early: bool) -> Claim:
        pair = form.restore_signal(x), form.restore_dual(dual)
        return Claim("native", *pair, best.iterations, early=early)

    for guess in point.path(deadline):
        best.iterations += 1
        scores = form.B.scores(form.B.correlate(point.dual))
        best.offer_dual(point.dual, scores)
        best.report()
        gap, objective = point.relative_gap, float(form.B.columns.norms(point.x).sum())
        if exact and gap < 1:
            point.eps = 2 * rounding_of(form, point.x)
        elif not exact:
            inset = room - inner_radius(room, form.dual_norm(point.dual) / objective, best.target)
            point.eps = eps - max(inset, min(2 * rounding_of(form, point.x), room / 2))
        # Rounding may spoil the last iterates, so the first that is good enough is kept too.
        kept = kept[:1] if kept and kept[0][0] <= best.target else []
        kept.append((gap, point.x, point.dual))
        if gap <= best.target:
            yield claim(guess.x, point.dual, True)
        if gap <= _FINEST_GAP:
            break
    for _, x, dual in kept[::-1]:
        yield claim(x, dual, False)
