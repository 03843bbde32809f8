"""A primal-dual active-set method for real problems with p = 2 or eps = 0.

On a support S with signs σ, let G = B_SᵀB_S. The optimality conditions have the closed form

    x_S = G⁻¹(B_Sᵀy − t·σ),   λ = (y − B_S·x_S)/t,

where t ≥ 0 makes the residual equal eps. Entries of the wrong sign leave S, and columns with
|Bᵀλ| > 1 join it. This is Newton's method: from a good sketch it ends in a few steps, exact to
rounding. It has no global guarantee, so it gives up early and leaves the rest to the caller.
"""

import math

import numpy as np

from recovery.solvers._deadline import Deadline
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.linear import Cholesky, outer_product
from recovery.solvers._native.screening import Sketch

_MAX_STEPS = 20


def applies(form: Form) -> bool:
    """Say whether the closed form holds."""
    return form.B.columns.scalar and form.B.rows.scalar and (form.p == 2 or form.eps == 0)


def pivot(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    """Exchange columns, starting from the sketch's support, and offer the outcome to `best`."""
    B, y = form.B, form.y
    support = np.flatnonzero(sketch.x)
    signs, t = np.sign(sketch.x[support]), sketch.threshold
    negligible = 0.01 * best.target
    for _ in range(_MAX_STEPS):
        if not 0 < len(support) <= 0.75 * len(y) or deadline.passed():
            return
        best.iterations += 1
        block = B.take(support)
        transpose = block.T
        gram = Cholesky.of(outer_product(transpose))
        fit, slope = gram.solve(transpose @ y), gram.solve(signs)
        misfit, dual = y - block @ fit, block @ slope
        distance = math.sqrt(misfit @ misfit)

        settled = True
        if max(distance, form.eps) <= negligible:
            # The limit t → 0. Entries of size O(t) vanish, but their signs still shape λ.
            x = np.where(np.abs(fit) * B.lengths[support] > max(distance, 1e-13), fit, 0.0)
            trend = np.where(x == 0, -slope, x)
        else:
            settled = distance < form.eps
            t = math.sqrt((form.eps**2 - distance**2) / (dual @ dual)) if settled else t / 2
            trend = x = fit - t * slope
            dual += misfit / t

        correlation = B.correlate(dual)
        scores = B.scores(correlation)
        best.offer_dual(dual, scores)
        keep = trend * signs > 0
        violated = scores > 1 + negligible
        violated[support] = False
        new = np.flatnonzero(violated)
        if settled and keep.all() and not len(new):
            best.offer_point(support, x, y - block @ x)
            return
        most = max(len(support) // 2, 10)
        if len(new) > most:
            new = new[np.argpartition(-scores[new], most)[:most]]
        support = np.concatenate([support[keep], new])
        signs = np.concatenate([signs[keep], np.sign(correlation[new])])
