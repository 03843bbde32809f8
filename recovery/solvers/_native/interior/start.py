"""Starting points for the interior-point method, all close to the central path."""

import math
from collections.abc import Iterator

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Matrix, Number
from recovery.solvers._native.algebra.linear import Columns
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.form import Form
from recovery.solvers._native.interior.cones import Cone, cone_for
from recovery.solvers._native.interior.iteration import InteriorPoint

WARM_GAP = 0.5
"""The relative gap at a warm start: small enough to gain by it, large enough to change course."""
FIRST_SCORE = 0.8
"""λ is scaled until this is its largest score, so that it starts inside every dual constraint."""
_SMOOTHING = 0.3
"""This share of the typical residual is added to each, so that a tiny one gets no large λ."""
_MOST_ROOM = 2
"""z starts above |λ| by at most this multiple of λ's typical size."""
_LONG_BAND_CAUTION = 5
"""A long band starts so many times further inside, as its worst part needs that room."""


def warm_start(form: Form, sketch: Sketch, groups: Array, scale: float) -> InteriorPoint:
    """Start near a sketch, on the given groups. `scale` estimates the objective."""
    B, rows = form.B, form.B.rows
    coordinates = B.columns.coordinates(groups)
    block, x = B.block(coordinates), sketch.x[coordinates]
    r = form.y - block.B @ x
    kind = cone_for(rows)
    degree = cone_for(B.columns, B.nonneg).rank * len(groups) + kind.rank * rows.count
    caution = _LONG_BAND_CAUTION if B.is_long_band else 1.0
    mu = caution * WARM_GAP * scale / degree

    # At the optimum |λ_i| ∝ |r_i|^(p−1). For p > 2 that would amplify the sketch's error.
    dual, spread = r, _typical(rows, r)
    if sketch.dual is not None:
        dual = sketch.dual
    elif form.eps > 0 and form.p < 2:
        dual = r * rows.spread(dual_factors(rows.norms(r), spread, form.p))
    correlation = B.correlate(dual)
    shrink = FIRST_SCORE / B.columns.norms(correlation).max()
    dual, correlation = shrink * dual, shrink * correlation
    signal = entering(form, groups, correlation, mu, 0.0)
    signal.add_primal(x)

    row_radius = form.eps / rows.count ** (1 / form.p)
    z = rows.norms(dual) + dual_room(
        kind.rank * mu, row_radius, spread, caution * _typical(rows, dual)
    )
    noise = kind.centred(rows, np.full_like(z, z.max()) if form.p == 1 else z, -dual, mu)
    noise.add_primal(r)
    point = InteriorPoint(block, np.ones(len(groups)), signal, noise, form.y, form.p, form.eps)
    point.is_long = B.is_long_band
    return point


def cold_start(
    block: Matrix, parts: Partition, cost: Array, form: Form, scale: float
) -> InteriorPoint:
    """Start from x = 0 and λ = 0, with bounds t and s that leave room for an objective `scale`."""
    rows = form.B.rows
    kind = cone_for(rows)
    mu = scale / rows.count
    signal = cone_for(parts, form.B.nonneg).centred(
        parts, np.ones(parts.count), np.zeros(parts.length), mu
    )
    z = np.full(rows.count, kind.rank * mu / _typical(rows, form.y))
    noise = kind.centred(rows, z, np.zeros(rows.length), mu)
    point = InteriorPoint(Columns(block), cost, signal, noise, form.y, form.p, form.eps)
    point.careful = True
    return point


def starts_from_fit(form: Form, x: Array, r: Array) -> Iterator[InteriorPoint]:
    """Start on all columns from an x whose residual r is inside the ball, and from λ = 0.

    A nonnegative x has to leave its bounds. A start that stays in the ball keeps more digits, but
    one that leaves it can follow the null space further. So both are tried.
    """
    if form.B.nonneg:
        yield _near_fit(form, x, r, form.eps / len(x))
    yield _near_fit(form, x, r, form.size)


def _near_fit(form: Form, x: Array, r: Array, reach: float) -> InteriorPoint:
    """`reach` is how much each column may add to Bx before it meets its bound t."""
    B, rows, radius = form.B, form.B.rows, form.eps
    # The Pareto curve is convex, so eps·‖λ‖_q is at most this at the optimum.
    thinness = radius / max(radius - form.norm(r), 1e-8 * radius)
    mu = float(B.columns.norms(x).sum()) * thinness
    # Loose bounds t would swamp the digits of x on a long column, so it starts with a cost above 1.
    loose = B.columns.norms(x) + reach / np.maximum(B.columns.norms(B.lengths), 1e-100)
    z = np.maximum(mu / loose, 1.0)
    signal = cone_for(B.columns, B.nonneg).centred(B.columns, z, np.zeros(B.columns.length), mu)
    signal.add_primal(np.maximum(x - mu / z, 0) if B.nonneg else x)
    room = rows.norms(r) + radius / rows.count ** (1 / form.p)
    noise = cone_for(rows).centred(rows, mu / room, np.zeros(rows.length), mu)
    noise.add_primal(r)
    block = Columns(B.take(np.arange(B.columns.length)))
    point = InteriorPoint(block, np.ones(B.columns.count), signal, noise, r, form.p, radius)
    point.careful, point.origin = True, x
    return point


def entering(form: Form, groups: Array, correlation: Array, mu: float, slack: float) -> Cone:
    """Return centred points for groups that join the working set, given Bᵀλ.

    A group that violates its dual constraint, or has less than `slack` to spare, starts with a
    cost above 1. The Newton steps then lower that cost to 1.
    """
    B = form.B
    parts = Partition(B.columns.sizes[groups])
    own = correlation[B.columns.coordinates(groups)]
    scores = own if B.nonneg else parts.norms(own)
    return cone_for(B.columns, B.nonneg).centred(parts, entry_cost(scores, slack), -own, mu)


def entry_cost(scores: Array, slack: Number) -> Array:
    """Return a cost of at least 1 that exceeds each score by the slack, and by its violation."""
    return np.maximum(1.0, scores + np.maximum(slack, scores - 1))


def dual_factors(sizes: Array, spread: Number, p: float) -> Array:
    """Return λ_i/r_i for p < 2, given each |r_i| and their typical size."""
    return (sizes + _SMOOTHING * spread) ** (p - 2)


def dual_room(row_gap: Number, row_radius: Number, spread: Number, typical_dual: Number) -> Number:
    """Return how far z starts above |λ|, given a row's share of the gap and of eps.

    z confines λ. If it starts far above λ, the first step strays from the columns left out.
    """
    return np.minimum(row_gap / np.maximum(row_radius, spread), _MOST_ROOM * typical_dual)


def _typical(rows: Partition, v: Array) -> float:
    return math.sqrt(v @ v / rows.count)
