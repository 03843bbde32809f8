"""Kernels that read all of A: the products of a survey, and the copy of a core.

They see B, which is A with column j multiplied by `scales[j]`.
"""

import math
from typing import Annotated

from numba import types

from recovery._arrays.kernels import GivenIndices, GivenVector, Indices, Vector, kernel
from recovery._arrays.types import Array

# Without a sign, an index needs no test for counting from the end.
Places = Annotated[Array, types.Array(types.uint32, 1, "C")]
GivenPlaces = Annotated[Array, types.Array(types.uint32, 1, "C", readonly=True)]


@kernel
def correlate(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    costs: GivenVector,
    nonneg: bool,
    dual: Vector,
    correlation: Vector,
    slack: Vector,
) -> tuple[float, float]:
    """Renew Bᵀλ and the slacks. Return the largest score, and the root mean square change."""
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
    return top, math.sqrt(change / len(scales))


@kernel
def subtract(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    columns: GivenIndices,
    x: Vector,
    residual: Vector,
) -> None:
    """Take Bx from `residual`, for an x that is zero outside these columns."""
    for j in columns:
        if x[j]:
            factor = x[j] * scales[j]
            for entry in range(starts[j], starts[j + 1]):
                residual[rows[entry]] -= factor * values[entry]


@kernel
def gather(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    columns: GivenIndices,
    places: Indices,
    signs: Vector,
    core_rows: Places,
    core_columns: Places,
    core_values: Vector,
    row_scales: Vector,
    column_scales: Vector,
    folded: Vector,
    least_sum: float,
) -> int:
    """Copy the entries of these columns in the rows with a place, and return how many they are.

    The other rows are added up in `folded`, times their signs. Each row and column is divided by
    the root of its absolute sum, so that the copy has a norm of at most 1.
    `row_scales` comes in as zeros. It and the copy have one spare slot, which saves a branch.
    """
    count, spare = 0, len(row_scales) - 1
    for k in range(len(columns)):
        j, total, fold = columns[k], 0.0, 0.0
        for entry in range(starts[j], starts[j + 1]):
            i, value = rows[entry], values[entry] * scales[j]
            core_rows[count], core_columns[count], core_values[count] = places[i], k, value
            is_kept = places[i] != spare
            count += is_kept
            total += is_kept * abs(value)
            fold += signs[i] * value
        column_scales[k] = 1 / math.sqrt(max(total, least_sum))
        folded[k] = fold * column_scales[k]
    for entry in range(count):
        row_scales[core_rows[entry]] += abs(core_values[entry])
    for i in range(len(row_scales)):
        row_scales[i] = 1 / math.sqrt(max(row_scales[i], least_sum))
    for entry in range(count):
        core_values[entry] *= row_scales[core_rows[entry]] * column_scales[core_columns[entry]]
    return count
