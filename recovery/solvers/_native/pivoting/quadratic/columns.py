"""Loops over the working set's columns, which may be dense or sparse.

Column j has the values `data[starts[j]:ends[j]]`, in the same part of `rows`. Dense columns
have no `rows`.
"""

from typing import TypeAlias

import numpy as np

from recovery._arrays.kernels import (
    GivenIndices,
    GivenTable,
    GivenVector,
    Indices,
    Table,
    Vector,
    add_multiple,
    dot,
    kernel,
    part,
)

Columns: TypeAlias = tuple[GivenVector, GivenIndices, Indices, Indices]
"""`data`, `rows`, `starts` and `ends`."""


@part
def correlate(columns: Columns, j: int, v: Vector) -> float:
    """Return the inner product of column j and v."""
    data, rows, starts, ends = columns
    if not len(rows):
        return dot(data[starts[j] :], v, len(v))
    total = 0.0
    for entry in range(starts[j], ends[j]):
        total += data[entry] * v[rows[entry]]
    return total


@part
def residual(
    columns: Columns, support: Indices, x: Vector, k: int, y: GivenVector, share: float, r: Vector
) -> float:
    """Put share·y − A_S·x in r, and return its squared length."""
    data, rows, starts, ends = columns
    for i in range(len(r)):
        r[i] = share * y[i]
    for i in range(k):
        j = support[i]
        if len(rows):
            for entry in range(starts[j], ends[j]):
                r[rows[entry]] -= x[i] * data[entry]
        else:
            add_multiple(r, -x[i], data[starts[j] :], len(r))
    return dot(r, r, len(r))


@kernel
def gather(A: GivenTable, new: Indices, columns: Table) -> None:
    """Copy some columns of A into rows, a line of the cache at a time."""
    m = len(A)
    for first in range(0, m - 7, 8):
        for i in range(len(new)):
            j, line = np.uint64(new[i]), columns[i, first:]
            for offset in range(8):
                line[offset] = A[first + offset, j]
    for row in range(m - m % 8, m):
        for i in range(len(new)):
            columns[i, row] = A[row, new[i]]


@kernel
def small_gram(A: GivenTable, columns: Table, gram: Table) -> None:
    """Write Aᵀ and AᵀA, where calling BLAS would take longer than the arithmetic."""
    m, n = A.shape
    for j in range(n):
        row = gram[j]
        for i in range(m):
            columns[j, i] = A[i, j]
        for i in range(0, m, 4):  # Past the end, the last row has no weight.
            a0, a1, a2, a3 = A[i], A[min(i + 1, m - 1)], A[min(i + 2, m - 1)], A[min(i + 3, m - 1)]
            x0, x1, x2, x3 = a0[j], a1[j] * (i + 1 < m), a2[j] * (i + 2 < m), a3[j] * (i + 3 < m)
            for other in range(n):
                row[other] += x0 * a0[other] + x1 * a1[other] + x2 * a2[other] + x3 * a3[other]


@kernel
def extend_sparse_gram(
    data: GivenVector,
    rows: GivenIndices,
    starts: Indices,
    ends: Indices,
    first: int,
    width: int,
    gram: Table,
    latest: Indices,
    earlier: Indices,
    owners: Indices,
) -> None:
    """Add the columns from `first` on to a Gram matrix that is zero there.

    The entries of each row form a chain, from `latest` through `earlier`, which ends at −1.
    """
    for j in range(first, width):
        for entry in range(starts[j], ends[j]):
            other = earlier[entry] = latest[rows[entry]]
            latest[rows[entry]], owners[entry] = entry, j
            gram[j, j] += data[entry] * data[entry]
            while other >= 0:
                gram[j, owners[other]] += data[entry] * data[other]
                gram[owners[other], j] = gram[j, owners[other]]
                other = earlier[other]
