"""Kernels that read all of A, for a survey.

They see B, which is A with column j multiplied by `scales[j]`.
"""

import math
from typing import Annotated

from numba import types

from recovery._arrays.kernels import GivenVector, Indices, Vector, kernel, part
from recovery._arrays.types import Array

# Without a sign, an index needs no test for counting from the end.
Places = Annotated[Array, types.Array(types.uint32, 1, "C")]
GivenPlaces = Annotated[Array, types.Array(types.uint32, 1, "C", readonly=True)]


@part
def distance(a: Vector, b: Vector) -> float:
    """Return the square of the distance."""
    total = 0.0
    for i in range(len(a)):
        total += (a[i] - b[i]) ** 2
    return total


@part
def _norm(v: Vector, is_sum: bool) -> float:
    total, top = 0.0, 0.0
    for i in range(len(v)):
        total += abs(v[i])
        top = max(top, abs(v[i]))
    return total if is_sum or math.isnan(total) else top


@kernel
def correlate(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    costs: GivenVector,
    clips: bool,
    nonneg: bool,
    dual: Vector,
    correlation: Vector,
    slack: Vector,
) -> tuple[float, float, float]:
    """Renew Bᵀλ and the slacks. Return ‖λ‖_q, the top score, and the root mean square change."""
    top, change = 0.0, 0.0
    for j in range(len(scales)):
        total, entry = 0.0, starts[j]
        while entry < starts[j + 1]:
            total += values[entry] * dual[rows[entry]]
            entry += types.uint32(1)
        total *= scales[j]
        change += (total - correlation[j]) ** 2
        size = total if nonneg else abs(total)
        correlation[j], slack[j] = total, costs[j] - size
        if size > top * costs[j]:
            top = size / costs[j]
    return _norm(dual, not clips), top, math.sqrt(change / len(scales))


@kernel
def measure(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    costs: GivenVector,
    clips: bool,
    y: Vector,
    x: Vector,
    support: Indices,
    old: Vector,
    residual: Vector,
) -> tuple[float, float, float]:
    """Write y − Bx. Return Σ cost·|x|, ‖r‖_p, and the root mean square change from `old`."""
    for i in range(len(y)):
        residual[i] = y[i]
    value = 0.0
    for j in support:
        value += costs[j] * abs(x[j])
        factor = x[j] * scales[j]
        for entry in range(starts[j], starts[j + 1]):
            residual[rows[entry]] -= factor * values[entry]
    return value, _norm(residual, clips), math.sqrt(distance(residual, old) / len(y))
