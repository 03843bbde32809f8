"""The numbers that the kernel keeps between its calls."""

from typing import Annotated, Any, TypeAlias

import numba
import numpy as np

from recovery._arrays.types import Array

STATE = np.dtype(
    [
        ("k", np.int64),  # the size of the support
        ("rows", np.int64),  # m, which no independent support exceeds
        ("side", np.float64),  # −1, or 0 if x ≥ 0
        ("size", np.float64),  # ‖y‖₂
        ("distance", np.float64),  # the squared residual of least squares on the support
        ("radius", np.float64),  # the square of the residual to aim at
        ("floor", np.float64),
        ("lowest", np.float64),  # the floor's least value
        ("top", np.float64),  # the largest |Aᵀy|/w
        ("threshold", np.float64),  # the t at which x is the support's minimiser, or 0
        ("pending", np.int64),  # the columns of a start that wait to join
        ("known", np.int64),  # the columns whose product with y is known
        ("problem", np.int64),  # the one in hand
        ("rounds", np.int64),  # its rounds so far
        ("mends", np.int64),  # how often its residual has corrected the distance
        ("effort", np.int64),  # the operations since the last pause
    ]
)

States = Annotated[Array, numba.types.Array(numba.from_dtype(STATE), 1, "C")]
"""An array that holds one."""
State: TypeAlias = Any
