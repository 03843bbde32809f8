"""A few accelerated shrinkage steps, which give a rough solution and rank the columns."""

import math
from typing import NamedTuple

import numpy as np

from recovery._types import Array
from recovery.solvers._deadline import Deadline
from recovery.solvers._native.form import Form


class Sketch(NamedTuple):
    """A rough minimiser of threshold·‖x‖₁ + ‖y − Bx‖₂²/2, whose residual is near eps."""

    x: Array
    residual: Array
    correlation: Array
    threshold: float
    steps: int


def screen(form: Form, steps: int, deadline: Deadline) -> Sketch:
    """Run FISTA while the threshold falls, with each group scaled to unit length."""
    B, y = form.B, form.y
    parts = B.columns
    metric = np.maximum(parts.sum(B.lengths**2) / parts.sizes, 1e-200)
    wide_metric = parts.spread(metric)
    x, residual, correlation = np.zeros(parts.length), y, B.correlate(y)
    threshold = max(float(B.scores(correlation).max()), 0.0)
    last = x, residual, correlation
    curvature, age, taken = 1.0, 0, 0
    while taken < steps and not deadline.passed():
        threshold *= min(max(form.eps / max(form.norm(residual), 1e-300), 0.65), 1.1)
        momentum = age / (age + 3)
        base, base_residual, slope = (
            now + momentum * (now - before)
            for now, before in zip((x, residual, correlation), last, strict=True)
        )
        last = x, residual, correlation
        for _ in range(40):
            x = _shrink(
                form, base + slope / (curvature * wide_metric), threshold / curvature / metric
            )
            residual = y - B.apply(x)
            move, image = x - base, residual - base_residual
            seen = float(image @ image) / max(float(move @ (wide_metric * move)), 1e-300)
            if not math.isfinite(seen) or seen <= 1.2 * curvature:
                break
            curvature = max(seen, 1.5 * curvature)
        curvature = max(0.9 * curvature, seen, 1e-3)
        correlation = B.correlate(residual)
        age, taken = age + 1, taken + 1
    return Sketch(x, residual, correlation, threshold, taken)


def _shrink(form: Form, v: Array, amount: Array) -> Array:
    parts = form.B.columns
    if form.B.nonneg:
        return np.maximum(v - amount, 0)
    if parts.scalar:
        return v - np.minimum(np.maximum(v, -amount), amount)
    norms = parts.norms(v)
    return v * parts.spread(np.maximum(norms - amount, 0) / np.maximum(norms, 1e-300))
