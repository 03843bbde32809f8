"""Cheap last steps for a first-order method, whose x and λ each just break a few constraints."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from recovery._problem.projection import Projection
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.form import Form

_PRESS_STEPS = 12
PRESS_COST = 0.45
"""Pressing raises the objective by about this share of what the worst row's excess is worth."""


class Tuning(NamedTuple):
    """How to share the tolerance between x and λ. Measured on the benchmark's kinds of problem."""

    inset: float
    """The share that is spent on aiming inside the ball."""
    bias: float
    """Above 1, the steps favour λ."""
    polish_gain: float
    """The factor by which polishing may cut the gap, until it has been tried. It grows with n."""
    press_gain: float = 1.0
    """The same for pressing, and the excess over the radius."""
    depth: float = 0.01
    """The most that the radius shrinks, as a share of eps."""

    @classmethod
    def of(cls, form: Form) -> "Tuning":
        """At p = 1 the gap is the last to close, and at a large p the worst row."""
        if form.eps == 0:
            return ON_THE_BOUNDARY
        if form.p == math.inf:
            return cls(0.05, 1.3, 35.0, 30.0)
        if form.p > 4:
            return cls(0.5, 1.3, 80.0)
        return cls(0.25 if form.p < 1.3 else 0.5, 2.2, 80.0)


ON_THE_BOUNDARY = Tuning(1.0, 1.3, 80.0, depth=0.0)


def pressing(form: Form, span: Span, state: State, radius: float) -> Iterator[State]:
    """At p = ∞, move x on its support so as to bring in the few rows that stick out.

    Waiting for the worst row takes far longer, and this costs the objective only their mean.
    """
    ball, parts = Projection(form.B.rows, form.p, radius, 1.0), span.parts
    x, image, free = state.x, state.image, parts.spread(parts.norms(state.x) > 0)
    for _ in range(_PRESS_STEPS):
        excess = ball.excess(form.y - image)
        move = span.correlate(excess) * free / span.wide_metric
        change = span.apply(move)
        length = float(excess @ change) / (float(np.square(change) @ (excess != 0)) or 1.0)
        x, image = x + length * move, image + length * change
        if form.B.nonneg and x.min() < 0:
            x = np.maximum(x, 0)
            image = span.apply(x)
        yield state._replace(x=x, image=image)
