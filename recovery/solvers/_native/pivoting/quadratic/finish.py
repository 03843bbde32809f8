"""Measure the descent's answer with the columns themselves, and form its dual vector."""

import math

from recovery._arrays.kernels import GivenVector, Indices, Table, Vector, part
from recovery.solvers._native.pivoting.quadratic.columns import Columns, correlate, residual
from recovery.solvers._native.pivoting.quadratic.factor import (
    SIGN,
    SPARE,
    WORK,
    U,
    Z,
    solve_lower,
    solve_upper,
)
from recovery.solvers._native.pivoting.quadratic.state import State

EXACT = 1e-9
"""An eps below this share of ‖y‖₂ is met by fitting exactly."""
_NEGLIGIBLE = 1e-12
"""In an exact fit, a term of Ax below this share of ‖y‖₂ is only rounding."""


@part
def fit_exactly(
    columns: Columns,
    gram: Table,
    R: Table,
    face: Table,
    support: Indices,
    state: State,
    y: GivenVector,
    r: Vector,
) -> bool:
    """Put the limit t → 0 of x in the spare row, and that of λ in r. Say whether it fits."""
    fit, change, k, square = face[SPARE], face[WORK], state.k, 0.0
    for refinement in range(3):
        if refinement:
            square = residual(columns, support, fit, k, y, 1.0, r)
            for i in range(k):
                change[i] = correlate(columns, support[i], r)
            solve_lower(R, change, k)
        else:
            for i in range(k):
                fit[i], change[i] = 0.0, face[Z, i]
        solve_upper(R, change, k)
        for i in range(k):
            # Entries of size O(t) vanish, but their signs still shape λ.
            value, j = fit[i] + change[i], support[i]
            term = value * math.copysign(math.sqrt(gram[j, j]), face[SIGN, i])
            is_kept = not refinement or (fit[i] != 0 and term > _NEGLIGIBLE * state.size)
            fit[i], change[i] = value if is_kept else 0.0, -face[U, i]
    solve_upper(R, change, k)
    residual(columns, support, change, k, y, 0.0, r)
    return square <= (EXACT * state.size) ** 2
