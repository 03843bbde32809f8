"""A few accelerated shrinkage steps, which give a rough solution and rank the columns."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.statement import Start
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.first_order.span import NOISE, Span
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent

STEPS = 16
"""Enough for the threshold to fall a thousandfold."""
FALL, _RISE = 0.65, 1.1
"""The threshold keeps at least this share of itself at each step, and grows by at most this."""
_LAG = 0.5
"""It stays above this share of the largest score, or x would fill up on coherent columns."""
_SLOW_START = 3
"""The momentum of step k is k/(k + this), as in FISTA."""
_OVERSHOOT, MOST_RETRIES = 1.2, 40
"""A step that meets this multiple of the assumed curvature is taken again, at most so often."""
_STIFFENING, _EASING, _LEAST_CURVATURE = 1.5, 0.9, 1e-3
"""The curvature then grows by this factor at least. Otherwise it eases by this one, to a floor."""

_NEAR_BELOW, _NEAR_ABOVE = 0.7, 1.4
"""A start is near the solution if eps lies between these multiples of its residual."""
_LEAST_RESIDUAL = 1e-3
"""The share of ‖y‖_p that a start is screened towards, if eps is smaller."""
_TOO_CLOSE = 0.1
"""A start with less than this share of the wanted residual is shrunk, so that it has some."""
_WARM_STEPS, _STEPS_PER_FALL = 4, 2
"""A start gets these steps, and so many for each fall by `FALL` that its residual still needs."""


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


def first_sketch(form: Form, start: Start | None, best: Incumbent, deadline: Deadline) -> Sketch:
    """Screen, from the user's start if it helps, and offer all that is found to `best`."""
    sketch = _from_start(form, start, best, deadline) if start else None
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
    near = _NEAR_BELOW * distance < form.eps < _NEAR_ABOVE * distance
    if best.acceptable or (near and spectral and dual is not None):
        return screen(form, 0, deadline, x)
    # An exact fit has no residual to set the threshold by.
    wanted = max(form.eps, _LEAST_RESIDUAL * form.size)
    if distance < _TOO_CLOSE * wanted:
        x, distance = x * (1 - wanted / form.size), wanted
        residual = form.y - B.apply(x)
    falls = math.log(distance / wanted) / -math.log(FALL)
    steps = min(_WARM_STEPS + _STEPS_PER_FALL * math.ceil(max(falls, 0)), STEPS)
    sketch = screen(form, steps, deadline, x)
    if dual is None or not best.bound > 0 or spectral:
        return sketch
    return sketch.with_pair(x, residual, best.dual, B.correlate(best.dual))


def screen(
    form: Form,
    steps: int,
    deadline: Deadline,
    start: Array | None = None,
    guide: tuple[Span, Callable[[float, Array, Array, Array], float]] | None = None,
) -> Sketch:
    """Run FISTA while the threshold adapts, from x = 0 or from a start.

    A form that is not plain brings a guide: its proximal step, and its rule for the threshold.
    """

    def towards_eps(threshold: float, x: Array, r: Array, correlation: Array) -> float:
        return next_threshold(threshold, form.eps, form.norm(r), float(B.scores(correlation).max()))

    B, y, (span, steer) = form.B, form.y, guide or (Span(form.B), towards_eps)
    x = np.zeros(B.columns.length) if start is None else start
    residual = y if start is None else y - B.apply(x)
    correlation = B.correlate(residual)
    threshold = 0.0 if guide else max(float(B.scores(correlation).max()), 0.0)
    last = x, residual, correlation
    # On a long band, a few columns could diverge unseen in the mean curvature of a step.
    least = B.curvature if steps and B.is_long_band else 0.0
    curvature = max(least, 1.0)
    for age in range(steps):
        if deadline.passed():
            break
        threshold = steer(threshold, x, residual, correlation)
        now = x, residual, correlation
        (base, base_residual, slope), last = extrapolate(now, last, age), now
        for _ in range(MOST_RETRIES):
            v = slope / (curvature * span.wide_metric)
            v += base
            x = span.shrink(v, threshold / curvature / span.metric)
            residual = y - B.apply(x)
            image = residual - base_residual
            seen = float(image @ image) / (span.energy(x - base) + NOISE)
            if not (math.isfinite(seen) and overshoots(curvature, seen)):
                break
            curvature = stiffened(curvature, seen)
        curvature = max(eased(curvature, seen), least)
        correlation = B.correlate(residual)
    return Sketch(x, residual, correlation, threshold, curvature)


def next_threshold(threshold: float, eps: float, distance: float, top: float) -> float:
    """Steer towards a residual of eps, given the residual's norm and the largest score."""
    factor = min(max(eps / max(distance, 1e-300), FALL), _RISE)
    return max(threshold * factor, _LAG * top)


def extrapolate(now: tuple[Array, ...], before: tuple[Array, ...], age: int) -> list[Array]:
    """Return now + momentum·(now − before) for each array, with one allocation."""
    results = []
    for new, old in zip(now, before, strict=True):
        result = new - old
        result *= age / (age + _SLOW_START)
        result += new
        results.append(result)
    return results


def overshoots(curvature: float, seen: float) -> bool:
    """Say whether a step was too long for the curvature seen along it."""
    return seen > _OVERSHOOT * curvature


def stiffened(curvature: float, seen: float) -> float:
    """Return the curvature with which to take such a step again."""
    return max(seen, _STIFFENING * curvature)


def eased(curvature: float, seen: float) -> float:
    """Return the curvature for the step after one that held."""
    return max(max(_EASING * curvature, seen), _LEAST_CURVATURE)
