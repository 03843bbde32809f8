"""Run the interior-point method on a working set of columns, revised after every step.

Each step costs one product with the whole of Bᵀ. That product gives a valid lower bound, shows
which columns should join the set, and shows which are too slack to matter.
"""

import math

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.linear import Columns
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.interior.iteration import InteriorPoint, Prediction
from recovery.solvers._native.interior.start import entering, warm_start
from recovery.solvers._native.pivoting.active_set import polish


def on_working_set(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    """Start near a sketch, on its support and the groups next in line."""
    groups = first_working_set(form, sketch)
    scale = max(float(form.B.columns.norms(sketch.x).sum()), best.bound) or 1.0
    follow_path(form, warm_start(form, sketch, groups, scale), groups, best, deadline)


def first_working_set(form: Form, sketch: Sketch) -> Array:
    """Return the sketch's support and the groups next in line."""
    parts = form.B.columns
    support = parts.norms(sketch.x) > 0
    size = int(1.5 * support.sum()) + 20
    if size >= parts.count:
        return np.arange(parts.count)
    rank = np.where(support, np.inf, form.B.scores(sketch.correlation))
    return np.sort(np.argpartition(-rank, size)[:size])


def follow_path(
    form: Form, point: InteriorPoint, groups: Array, best: Incumbent, deadline: Deadline
) -> None:
    """Step from `point`, which lives on `groups`, until `best` is done or progress ends."""
    B = form.B
    has_left = np.zeros(B.columns.count, bool)
    for step, guess in enumerate(point.path(deadline)):
        best.iterations += 1
        dual = point.dual
        correlation = B.correlate(dual)
        scores = B.scores(correlation)
        best.offer_dual(dual, scores)
        best.report()
        point.eps = best.aim()
        if point.relative_gap < 1e3 * best.target:
            _offer_prediction(form, guess, groups, point, best)
            if best.error <= best.target and (form.eps == 0 or not best.done):
                polish(form, best)
            if best.done or best.may_miss:
                return
        groups = _revise(form, point, groups, correlation, has_left, step)
    # Without a finished support, the iterate itself is the best point at hand.
    best.offer_point(B.columns.coordinates(groups), point.x, form.y - point.block.B @ point.x)


def _offer_prediction(
    form: Form, guess: Prediction, groups: Array, point: InteriorPoint, best: Incumbent
) -> None:
    B = form.B
    scores = B.scores(B.correlate(guess.dual))
    best.offer_dual(guess.dual, scores)
    values = np.maximum(guess.x, 0) if B.nonneg else guess.x
    # However little they add to the gap, entries with a slack dual constraint are not support.
    values = np.where(point.signal.parts.spread(scores[groups] > 0.99), values, 0.0)
    best.offer_point(B.columns.coordinates(groups), values, form.y - point.block.B @ values)


def _revise(
    form: Form, point: InteriorPoint, groups: Array, correlation: Array, has_left: Array, step: int
) -> Array:
    """Admit the groups that near their constraint, dismiss slack ones, and return the new set."""
    B = form.B
    scores = B.scores(correlation)
    outside = scores.copy()
    outside[groups] = -np.inf
    # λ is still uncertain by about the root of the gap.
    doubt = math.sqrt(point.relative_gap)
    margin = min(0.03 + doubt / 2, 0.1)
    if outside.max() <= 1 - margin / 2 and step % 3 != 2:
        return groups

    new = np.flatnonzero(outside > 1 - margin)
    most = max(len(groups) // 2, 20)
    if len(new) > most:
        new = new[np.argpartition(-outside[new], most)[:most]]
    # A group leaves at most once, so the set cannot cycle.
    slack = scores[groups] < 1 - max(min(3 * doubt, 0.3), 2 * margin)
    leaving = slack & ~has_left[groups] & (doubt < 0.15)
    if leaving.all():
        leaving[:] = False
    if not len(new) and leaving.sum() < 0.1 * len(groups):
        return groups

    has_left[groups[leaving]] = True
    keep = np.flatnonzero(~leaving)
    signal = point.signal.exchange(keep, entering(form, new, correlation, point.mu, margin))
    groups = np.concatenate([groups[keep], new])
    point.use_columns(Columns(B.take(B.columns.coordinates(groups))), np.ones(len(groups)), signal)
    return groups
