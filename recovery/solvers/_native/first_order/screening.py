"""A few accelerated shrinkage steps, which give a rough solution and rank the columns."""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.statement import Start
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.first_order.span import NOISE, Span
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

STEPS = 16
FALL = 0.65
"""The threshold keeps at least this share of itself at each step."""
LAG = 0.5
"""And this share of the largest correlation: on coherent columns, x would otherwise fill up."""


class Sketch(NamedTuple):
    """A rough minimiser of threshold·‖x‖₁ + ‖y − Bx‖₂²/2, whose residual is near eps."""

    x: Array
    residual: Array
    correlation: Array
    threshold: float
    curvature: float
    """‖B·move‖₂²/‖move‖₂² for the last moves, with each group scaled to unit length."""
    dual: Array | None = None
    """A better λ than residual/threshold. If there is one, `correlation` is threshold·Bᵀλ."""

    def with_pair(self, x: Array, residual: Array, dual: Array, correlation: Array) -> "Sketch":
        """Return a sketch from another method's x and λ, given y − Bx and Bᵀλ."""
        threshold = math.sqrt((residual @ residual) / (dual @ dual or 1.0)) or self.threshold
        return Sketch(x, residual, threshold * correlation, threshold, self.curvature, dual)


def first_sketch(
    form: Form, start: Start | Sketch | None, best: Incumbent, deadline: Deadline
) -> Sketch:
    """Screen, from the user's start if it helps, and offer all that is found to `best`."""
    sketch = _from_start(form, start, best, deadline) if isinstance(start, Start) else start
    if sketch is None:
        sketch = screen(form, STEPS, deadline)
    if sketch.dual is None:
        best.offer_dual(sketch.residual, form.B.scores(sketch.correlation))
    best.offer_point(slice(None), sketch.x, sketch.residual)
    best.report()
    return sketch


def _from_start(form: Form, start: Start, best: Incumbent, deadline: Deadline) -> Sketch | None:
    """Return None for a start that fits y no better than 0, or is too dense to be a solution."""
    B, x = form.B, form.adopt_signal(start.x)
    residual, dual = form.y - B.apply(x), None
    if start.dual is not None and start.dual.any():
        dual = form.adopt_dual(start.dual)
        best.offer_dual(dual, B.scores(B.correlate(dual)))
    best.offer_point(slice(None), x, residual)
    distance = form.norm(residual)
    if not distance < form.size or np.count_nonzero(B.columns.norms(x)) > len(form.y):
        return None
    # Near a solution, further steps would only blur its support.
    spectral = form.p == 2 and form.eps > 0
    near = dual is not None and spectral and 0.7 * distance < form.eps < 1.4 * distance
    if best.acceptable or near:
        return screen(form, 0, deadline, x)
    # An exact fit has no residual to set the threshold by.
    wanted = max(form.eps, 1e-3 * form.size)
    if distance < 0.1 * wanted:
        x, distance = x * (1 - wanted / form.size), wanted
        residual = form.y - B.apply(x)
    falls = math.log(distance / wanted) / -math.log(FALL)
    sketch = screen(form, min(4 + 2 * math.ceil(max(falls, 0)), STEPS), deadline, x)
    if dual is None or not best.bound > 0 or spectral:
        return sketch
    return sketch.with_pair(x, residual, best.dual, B.correlate(best.dual))


def screen(form: Form, steps: int, deadline: Deadline, start: Array | None = None) -> Sketch:
    """Run FISTA while the threshold adapts, from x = 0 or from a start."""
    B, y, span = form.B, form.y, Span(form.B)
    x = np.zeros(B.columns.length) if start is None else start
    residual = y if start is None else y - B.apply(x)
    correlation = B.correlate(residual)
    threshold = max(float(B.scores(correlation).max()), 0.0)
    last = x, residual, correlation
    curvature = 1.0
    for age in range(steps):
        if deadline.passed():
            break
        threshold *= min(max(form.eps / max(form.norm(residual), 1e-300), FALL), 1.1)
        threshold = max(threshold, LAG * float(B.scores(correlation).max()))
        base, base_residual, slope = (
            extrapolate(now, before, age / (age + 3))
            for now, before in zip((x, residual, correlation), last, strict=True)
        )
        last = x, residual, correlation
        for _ in range(40):
            v = slope / (curvature * span.wide_metric)
            v += base
            x = span.shrink(v, threshold / curvature / span.metric)
            residual = y - B.apply(x)
            image = residual - base_residual
            seen = float(image @ image) / (span.energy(x - base) + NOISE)
            if not math.isfinite(seen) or seen <= 1.2 * curvature:
                break
            curvature = max(seen, 1.5 * curvature)
        curvature = max(0.9 * curvature, seen, 1e-3)
        correlation = B.correlate(residual)
    return Sketch(x, residual, correlation, threshold, curvature)


def extrapolate(now: Array, before: Array, momentum: float) -> Array:
    """Return now + momentum·(now − before), with one allocation."""
    result = now - before
    result *= momentum
    result += now
    return result
