"""Kernels that copy a core out of the whole problem, and its point back."""

import math

from recovery._arrays.kernels import GivenVector, Indices, Table, Vector, dot, kernel, part
from recovery.solvers._native.first_order.cores.products import GivenPlaces, Places
from recovery.solvers._native.first_order.cores.steps import GIVEN, LATEST, SCALE, WEIGHT

_STRANDS = 8
"""Entries are dealt out so that a product seldom adds to the same place twice running."""
_LEAST_SUM = 0.35
"""A row or column with a smaller absolute sum gets no longer steps for it."""
_FOLDED_SHARE = 0.1
"""The share of the squared norm that is left for the folded row."""


@part
def _equilibrate(sums: Vector, share: float) -> None:
    """Turn absolute sums into scales. In rows and columns, they give a norm of at most 1."""
    for i in range(len(sums)):
        sums[i] = math.sqrt(share / max(sums[i], _LEAST_SUM))


@kernel
def gather(
    starts: GivenPlaces,
    rows: GivenPlaces,
    values: GivenVector,
    scales: GivenVector,
    columns: Indices,
    kept: Indices,
    places: Indices,
    signs: Vector,
    clips: bool,
    primal: Table,
    dual: Table,
    to_rows: Places,
    to_columns: Places,
    to_values: Vector,
) -> int:
    """Copy and scale the entries of these columns in the rows `kept`, and return their number.

    The other rows are added up, times their signs. The tables come in as zeros. The second
    halves of the three lists are room to work in, as is `places`.
    """
    folded, column_scales, row_scales = primal[GIVEN], primal[SCALE], dual[SCALE]
    last, half = len(kept), len(to_values) // 2
    for i in range(len(places)):
        places[i] = last
    for i in range(last):
        places[kept[i]], signs[kept[i]] = i, 0.0

    end = half
    for k in range(len(columns)):
        j, total, fold = columns[k], 0.0, 0.0
        for entry in range(starts[j], starts[j + 1]):
            i, value = rows[entry], values[entry] * scales[j]
            to_rows[end], to_columns[end], to_values[end] = places[i], k, value
            is_kept = places[i] != last  # Otherwise the next entry overwrites it, with no branch.
            end += is_kept
            total += is_kept * abs(value)
            fold += signs[i] * value
        column_scales[k], folded[k] = total, fold
    for entry in range(half, end):
        row_scales[to_rows[entry]] += abs(to_values[entry])

    _equilibrate(column_scales, 1.0)
    _equilibrate(row_scales, 1 - clips * _FOLDED_SHARE)
    for k in range(len(columns)):
        folded[k] *= column_scales[k]
    row_scales[last] = math.sqrt(_FOLDED_SHARE / max(dot(folded, folded, len(folded)), 1.0))
    for k in range(len(columns)):
        folded[k] *= row_scales[last]

    count = 0
    for strand in range(_STRANDS):
        for entry in range(half + strand, end, _STRANDS):
            i, j = to_rows[entry], to_columns[entry]
            to_rows[count], to_columns[count] = i, j
            to_values[count] = to_values[entry] * row_scales[i] * column_scales[j]
            count += 1
    return count


@kernel
def load(
    columns: Indices,
    kept: Indices,
    signs: Vector,
    primal: Table,
    dual: Table,
    costs: Vector,
    y: Vector,
    x: Vector,
    lam: Vector,
    price: float,
    factor: float,
    clips: bool,
) -> None:
    """Fill the tables of a gathered core. Its latest point is x and factor·λ."""
    for k in range(len(columns)):
        j, scale = columns[k], primal[SCALE, k]
        primal[WEIGHT, k], primal[LATEST, k] = costs[j] * scale, x[j] / scale
    last = len(kept)
    for k in range(last):
        dual[GIVEN, k], dual[LATEST, k] = y[kept[k]], lam[kept[k]]
    dual[GIVEN, last], dual[LATEST, last] = dot(signs, y, len(y)), clips * price
    for k in range(last + 1):
        scale = dual[SCALE, k]
        dual[GIVEN, k] *= scale
        dual[LATEST, k] *= factor / scale
        dual[WEIGHT, k] = 1 / scale if clips else scale


@kernel
def unload(
    columns: Indices,
    kept: Indices,
    signs: Vector,
    primal: Table,
    dual: Table,
    x: Vector,
    lam: Vector,
) -> None:
    """Write the latest point at full length. x comes in as zeros."""
    for k in range(len(columns)):
        x[columns[k]] = primal[LATEST, k] * primal[SCALE, k]
    price = dual[LATEST, len(kept)] * dual[SCALE, len(kept)]
    for i in range(len(lam)):
        lam[i] = signs[i] * price
    for k in range(len(kept)):
        lam[kept[k]] = dual[LATEST, k] * dual[SCALE, k]
