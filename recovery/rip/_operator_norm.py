"""Upper bounds on the norm of a matrix from ℓp to ℓp."""

import math

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.rip._profile import ROUNDING
from recovery.rip._row_space import affordable_columns


def operator_norm(M: Matrix, p: float) -> float:
    """Return a bound that allows for rounding. For a small M it is exact at p = 1, 2 and ∞."""
    sizes = abs(M)
    with np.errstate(over="ignore"):
        columns, rows = float(sizes.sum(axis=0).max()), float(sizes.sum(axis=1).max())
    bound = columns ** (1 / p) * rows ** (1 - 1 / p)
    small = not sparse.issparse(M) and M.shape[1] <= affordable_columns(len(M))
    if small and 1 < p < math.inf and 0 < bound < math.inf:
        unit = (M / bound)[None]
        bound *= min(interpolate(unit, np.linalg.svd(unit, compute_uv=False)[:, 0], p)[0], 1)
    return float(bound) * (1 + ROUNDING + sum(M.shape) * math.ulp(1.0))


def interpolate(M: Array, spectral: Array, p: float) -> Array:
    """Bound the norm of each in a stack by Riesz–Thorin, between 2 and the nearer of 1 and ∞."""
    end = np.abs(M).sum(axis=1 if p < 2 else 2).max(axis=1)
    share = abs(2 / p - 1)
    return end**share * spectral ** (1 - share)
