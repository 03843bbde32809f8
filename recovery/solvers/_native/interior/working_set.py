"""Run the interior-point method on a working set of columns, revised after every step.

Each step costs one product with the whole of Bᵀ. That product gives a valid lower bound, shows
which columns should join the set, and shows which are too slack to matter.
"""

import math

import numpy as np

from recovery._arrays.types import Array, Number
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.local_columns import LocalColumns
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.widening import working_set_size
from recovery.solvers._native.form import Form
from recovery.solvers._native.incumbent import Incumbent
from recovery.solvers._native.interior.iteration import InteriorPoint, Prediction
from recovery.solvers._native.interior.start import entering, warm_start
from recovery.solvers._native.pivoting.active_set import polish

NEAR_END = 1e3
"""Within this multiple of the target gap, the predicted solution is worth its extra product."""
TIGHT_SCORE = 0.99
"""However little they add to the gap, entries with a lower score than this are not support."""
_LEAST_MARGIN, _MOST_MARGIN = 0.03, 0.1
"""A group joins when its score is within a margin of 1, which lies between these."""
_URGENT, _REVISION_PERIOD = 0.5, 3
"""The set is revised at once for a score within this share of the margin, or else this often."""
_JOINING_SHARE, _JOINING_FLOOR = 0.5, 20
"""At most this share of the set joins at once, or this many, as a poor λ makes many seem tight."""
_SLACK_DOUBTS, _AMPLE_SLACK, _SLACK_MARGINS = 3, 0.3, 2
"""To leave, a group needs a slack of so many doubts or else this much, and of so many margins."""
_MOST_DOUBT = 0.15
"""While λ is less certain than this, no group leaves."""
_LEAST_LEAVING = 0.1
"""If none joins, this share of the set must leave to pay for copying the columns."""


def on_working_set(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    """Start near a sketch, on its support and the groups next in line."""
    _start_on(first_working_set(form, sketch), form, sketch, best, deadline)


def on_all_columns(form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline) -> None:
    """The same with none left out at first, so that every row can be fitted."""
    _start_on(np.arange(form.B.columns.count), form, sketch, best, deadline)


def _start_on(
    groups: Array, form: Form, sketch: Sketch, best: Incumbent, deadline: Deadline
) -> None:
    scale = max(float(form.B.columns.norms(sketch.x).sum()), best.bound) or 1.0
    follow_path(form, warm_start(form, sketch, groups, scale), groups, best, deadline)


def first_working_set(form: Form, sketch: Sketch) -> Array:
    """Return the sketch's support and the groups next in line."""
    parts = form.B.columns
    support = parts.norms(sketch.x) > 0
    size = working_set_size(support)
    if size >= parts.count:
        return np.arange(parts.count)
    rank = np.where(support, np.inf, form.B.scores(sketch.correlation))
    return np.sort(np.argpartition(-rank, size)[:size])


def follow_path(
    form: Form, point: InteriorPoint, groups: Array, best: Incumbent, deadline: Deadline
) -> None:
    """Step from `point`, which lives on `groups`, until `best` is done or progress ends."""
    B = form.B
    # Above p = 2, λ is so loose where the rows are slack that some part of a long band would soon
    # need a column back, and hold up the others. A band's whole set is what a smaller one lacked.
    is_whole_band = isinstance(point.block, LocalColumns) and len(groups) == B.columns.count
    keeps_all = is_whole_band or (point.is_long and form.p > 2)
    has_left = np.full(B.columns.count, keeps_all)
    for step, guess in enumerate(point.path(deadline)):
        best.iterations += 1
        dual = point.dual
        correlation = B.correlate(dual)
        scores = B.scores(correlation)
        best.offer_dual(dual, scores)
        best.report()
        point.eps = best.aim()
        if point.relative_gap < NEAR_END * best.target:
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
    values = np.where(point.signal.parts.spread(scores[groups] > TIGHT_SCORE), values, 0.0)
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
    margin = joining_margin(doubt)
    if outside.max() <= 1 - _URGENT * margin and (step + 1) % _REVISION_PERIOD:
        return groups

    new = _joining(outside, margin, len(groups))
    leaving = _leaving(scores[groups], has_left[groups], doubt, margin)
    if not len(new) and leaving.sum() < _LEAST_LEAVING * len(groups):
        return groups

    has_left[groups[leaving]] = True
    keep = np.flatnonzero(~leaving)
    signal = point.signal.exchange(keep, entering(form, new, correlation, point.mu, margin))
    groups = np.concatenate([groups[keep], new])
    point.use_columns(B.block(B.columns.coordinates(groups)), np.ones(len(groups)), signal)
    return groups


def joining_margin(doubt: Number) -> Number:
    """Return how near to 1 a score must come for its group to join, given λ's uncertainty."""
    return np.minimum(_LEAST_MARGIN + doubt / 2, _MOST_MARGIN)


def _joining(outside: Array, margin: float, size: int) -> Array:
    """Return the groups that join a set of this size, given the scores outside it."""
    new = np.flatnonzero(outside > 1 - margin)
    most = max(int(_JOINING_SHARE * size), _JOINING_FLOOR)
    return new[np.argpartition(-outside[new], most)[:most]] if len(new) > most else new


def _leaving(scores: Array, has_left: Array, doubt: float, margin: float) -> Array:
    """Say which groups of the set leave. Each does so at most once, so the set cannot cycle."""
    slack = max(min(_SLACK_DOUBTS * doubt, _AMPLE_SLACK), _SLACK_MARGINS * margin)
    leaving = (scores < 1 - slack) & ~has_left & (doubt < _MOST_DOUBT)
    return np.zeros_like(leaving) if leaving.all() else leaving
