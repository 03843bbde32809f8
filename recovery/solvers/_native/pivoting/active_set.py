"""A primal-dual active-set method for real problems with a smooth norm, or with eps = 0.

At p = 2, on a support S with signs σ and G = B_SᵀB_S, the optimality conditions have the solution

    x_S = G⁻¹(B_Sᵀy − t·σ),   λ = (y − B_S·x_S)/t,

where t ≥ 0 is the lasso's penalty, or makes the residual equal eps. At another p, the quadratic
model of Σ|r_i|^p gives the same problem with weighted rows. Entries of the wrong sign leave S, and
columns with |Bᵀλ| > 1 join it. This is Newton's method: from a good sketch it ends in a few steps.
It has no global guarantee, so it gives up early and leaves the rest to the caller.
"""

import math

import numpy as np

from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.local_columns import LocalColumns
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent, Recorder
from recovery.solvers._native.pivoting.ellipsoid import Ellipsoid, next_anchor, osculate

_MAX_STEPS = 20
_FEW_CHANGES = 10
"""More than so many should halve in two steps."""


def applies(form: Form) -> bool:
    """Say whether the norm is smooth enough for Newton's method to beat the interior-point one."""
    real = form.B.columns.scalar and form.B.rows.scalar
    if form.misfit.threshold:
        return real and form.B.setup.is_plain
    return real and form.is_plain and (form.eps == 0 or 1.3 <= form.p <= 4)


def pivot(form: Form, sketch: Sketch, best: Recorder, deadline: Deadline) -> None:
    """Exchange columns, starting from the sketch's support, and offer the outcome to `best`."""
    B, y, root = form.B, form.y, len(form.y) ** (1 / form.p)
    support = np.flatnonzero(sketch.x)
    signs, t = np.sign(sketch.x[support]), sketch.threshold
    negligible = 0.01 * best.target
    quadratic = form.p == 2 or form.eps == 0
    penalty = form.misfit.threshold
    # These steps are exact, so they need only room for rounding.
    radius = 0.0 if penalty else form.eps - min(1e-13 * form.size, 1e-4 * form.eps)
    ball = Ellipsoid(np.ones_like(y), np.zeros_like(y), radius)
    anchor, block, changes = sketch.residual, None, []
    for step in range(_MAX_STEPS):
        if not 0 < len(support) <= (0.75 if quadratic else 0.5) * len(y) or deadline.passed():
            return
        best.iterations += 1
        if not quadratic:
            ball = osculate(form.p, best.aim() / root, anchor, step)
        if block is None:
            block = B.local_block(support)
            block.require_time(deadline)
        gram = block.factorise_gram(ball.weight)
        target = y - ball.centre
        fit, slope = gram.solve(block.Bt @ (ball.weight * target)), gram.solve(signs)
        misfit, drift = target - block.B @ fit, block.B @ slope
        distance = math.sqrt(misfit @ (ball.weight * misfit))

        settled = True
        if penalty:
            trend = x = fit - penalty * slope
            dual = drift + misfit / penalty
        elif quadratic and max(distance, ball.radius) <= negligible:
            # The limit t → 0. Entries of size O(t) vanish, but their signs still shape λ.
            x = np.where(np.abs(fit) * B.lengths[support] > max(distance, 1e-13), fit, 0.0)
            trend, dual = np.where(x == 0, -slope, x), drift
        else:
            settled = distance < ball.radius
            t = np.sqrt((ball.radius**2 - distance**2) / (signs @ slope)) if settled else t / 2
            trend = x = fit - t * slope
            dual = ball.weight * (drift + misfit / t)

        correlation = B.correlate(dual)
        scores = B.scores(correlation)
        best.offer_dual(dual, scores)
        best.report()
        keep = trend * signs > 0
        violated = scores > 1 + negligible
        violated[support] = False
        new = np.flatnonzero(violated)
        residual = y - block.B @ x
        if not quadratic:
            anchor = next_anchor(form.p, form.eps / root, residual, t * dual)
        if keep.all() and not len(new):
            if settled:
                if not (penalty or form.eps):
                    x = x + (x != 0) * gram.solve(block.Bt @ residual)
                    residual = y - block.B @ x
                best.offer_point(support, x, residual)
                if quadratic or best.done:
                    return
            continue
        changes.append(len(new) + np.count_nonzero(~keep))
        # On a band, the interior-point method's steps cost no more than these.
        is_stalled = len(changes) > 2 and changes[-1] > max(changes[-3] / 2, _FEW_CHANGES)
        if is_stalled and isinstance(block, LocalColumns):
            return
        most = max(len(support) // 2, 10)
        if len(new) > most:
            new = new[np.argpartition(-scores[new], most)[:most]]
        support, block = np.concatenate([support[keep], new]), None
        signs = np.concatenate([signs[keep], np.sign(correlation[new])])


def polish(form: Form, best: Incumbent) -> None:
    """Solve Bx = y on the support found, in the rows that must fit exactly.

    Those are all rows at eps = 0. At p = 1 they are the rows where λ is slack: if these fix x, as
    when the noise is nothing but spikes, eps is at a corner of the Pareto curve, and aiming inside
    it would cost many steps.
    """
    support, rows = np.flatnonzero(best.x), form.B.rows
    # The columns of a joint problem would have to be written out for every snapshot.
    if not len(support) or (form.eps > 0 and form.p > 1) or form.B.setup.base is not None:
        return
    sizes = rows.spread(rows.norms(best.dual))
    exact = np.flatnonzero(sizes < (0.99 * sizes.max() if form.eps else np.inf))
    if form.eps > 0 and len(exact) <= len(support):
        return
    x, y = best.x[support], form.y[exact]
    block = form.B.local_block(support, exact if form.eps else None)
    gram = block.factorise_gram(np.ones(max(block.B.shape)))
    for _ in range(2):
        residual = y - block.B @ x
        x = x + (gram.solve(block.Bt @ residual) if block.tall else block.Bt @ gram.solve(residual))
    if not form.B.nonneg or x.min() >= 0:
        columns = form.B.take(support) if form.eps else block.B
        best.offer_point(support, x, form.y - columns @ x, prefer=True)
