"""Many right-hand sides of a dense real matrix, as the rows of one array.

Products with B become matrix products, and the interpreter's work is shared among the rows. Each
row keeps its own working set, step lengths and certificate.
"""

import math
from collections.abc import Sequence

import numpy as np

from recovery._arrays import tally
from recovery._arrays.norms import lp_norms
from recovery._arrays.types import Array
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.storage import Entries
from recovery.solvers._native.first_order import screening
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.span import NOISE, Span
from recovery.solvers._native.form import Dictionary, Form

_MOST_ROWS = 64


def size(B: Dictionary, problems: int, workers: int) -> int:
    """Return the number of problems to put in each stack; 1 means none."""
    dense = isinstance(B.storage, Entries) and not B.storage.is_sparse
    if not (dense and B.columns.scalar and B.rows.scalar and problems >= 4):
        return 1
    fits = 2**21 // (B.columns.length + B.rows.length)
    # Equal stacks, and equally many for each worker.
    rounds = math.ceil(problems / (workers * max(min(_MOST_ROWS, fits), 1)))
    return max(math.ceil(problems / (workers * rounds)), min(4, fits))


class Stack:
    """Forms that share a dictionary. A number for each row is held as a column."""

    def __init__(self, forms: Sequence[Form]) -> None:
        self.forms, self.B, self.p = forms, forms[0].B, forms[0].p
        assert isinstance(self.B.storage, Entries)
        self.matrix = self.B.storage.matrix
        self.y = np.array([form.y for form in forms])
        self.eps = np.array([[form.eps] for form in forms])

    def apply(self, X: Array) -> Array:
        """Return Bx for each row."""
        tally.add(len(X))
        return (X * self.B.scale) @ self.matrix.T

    def correlate(self, duals: Array) -> Array:
        """Return Bᵀλ for each row."""
        tally.add(len(duals))
        return duals @ self.matrix * self.B.scale

    def norms(self, V: Array, p: float) -> Array:
        """Return the ℓp norm of each row."""
        return lp_norms(V, p)[:, None]

    def screen(self, deadline: Deadline) -> list[Sketch]:
        """Do for each row what `screening.screen` does. Only rows that overshoot step again."""
        span, count = Span(self.B), len(self.y)
        x, residual = np.zeros((count, self.B.columns.length)), self.y
        correlation = self.correlate(residual)
        threshold = self.B.scores(correlation).max(1, keepdims=True, initial=0.0)
        last, curvature = (x, residual, correlation), np.ones((count, 1))
        for age in range(screening.STEPS):
            if deadline.passed():
                break
            top = self.B.scores(correlation).max(1, keepdims=True)
            distance = self.norms(residual, self.p)
            threshold = screening.next_threshold(threshold, self.eps, distance, top)
            now = x, residual, correlation
            base, base_residual, slope = screening.extrapolate(now, last, age)
            last, rows = now, np.arange(count)
            x, residual = np.empty_like(x), np.empty_like(residual)
            for _ in range(screening.MOST_RETRIES):
                step = 1 / (curvature[rows] * span.metric)
                x[rows] = span.shrink(base[rows] + step * slope[rows], step * threshold[rows])
                residual[rows] = self.y[rows] - self.apply(x[rows])
                move, image = x[rows] - base[rows], residual[rows] - base_residual[rows]
                seen = np.vecdot(image, image) / (np.vecdot(move, move * span.metric) + NOISE)
                assumed = curvature[rows, 0]
                over = screening.overshoots(assumed, seen)
                revised = screening.stiffened(assumed, seen), screening.eased(assumed, seen)
                curvature[rows, 0], rows = np.where(over, *revised), rows[over]
                if not len(rows):
                    break
            correlation = self.correlate(residual)
        return list(map(Sketch, x, residual, correlation, threshold[:, 0], curvature[:, 0]))
