"""Which compiled method tries first. This module does not load Numba."""

import math

import numpy as np

from recovery._problem.misfit import Ball, Misfit, Penalty
from recovery._problem.statement import Setup
from recovery.solvers._native.first_order.cores import scope
from recovery.solvers._native.pivoting.simplex import effort

Kind = tuple[str, str]
"""The module and the class of a method."""

_ACTIVE_SET = "recovery.solvers._native.pivoting.quadratic.method", "ActiveSet"
_NEWTON = "recovery.solvers._native.pivoting.quadratic.newton", "Newton"
_SIMPLEX = "recovery.solvers._native.pivoting.simplex.method", "Simplex"
_CORES = "recovery.solvers._native.first_order.cores.method", "CoreSearch"

_MOST_SPARSE_ROWS = 2500
"""With more, the support tends to be large, and first-order steps beat its dense factor."""
_MOST_SMOOTH_RANK, _MOST_SPARSE_SMOOTH_RANK = 1000, 500
"""Beyond these, the support tends to be so large that LAPACK factorises it more quickly."""
_SMOOTH_P = 1.2, 10
"""Nearer to 1 or ∞, Newton's method takes more steps than the interior-point method does."""


def has_kernels(setup: Setup, choice: str) -> bool:
    """Say whether the compiled methods know this kind of matrix and objective."""
    is_real = not (setup.is_operator or setup.is_complex or setup.snapshots)
    is_simple = is_real and setup.objective.groups is None and setup.is_plain
    return is_simple and choice in ("auto", "native")


def compiled_method(setup: Setup, misfit: Misfit) -> Kind | None:
    """Return the method for a setup that `has_kernels`, if one is likely to win."""
    if not (isinstance(misfit, Ball) or (isinstance(misfit, Penalty) and misfit.penalty)):
        return None
    A, p = setup.A, misfit.p if misfit.slack else 2  # At eps = 0, all norms agree.
    if p in (1, math.inf):
        if "linear_method" not in setup.memo:
            kind = _CORES if scope.suits(setup) else _SIMPLEX if effort.suits(setup) else None
            setup.memo["linear_method"] = kind
        return setup.memo["linear_method"]
    if not isinstance(A, np.ndarray) and (A.shape[0] > _MOST_SPARSE_ROWS or not A.nnz):
        return None
    if p == 2:
        return _ACTIVE_SET
    is_smooth = _SMOOTH_P[0] <= p <= _SMOOTH_P[1]
    most = _MOST_SMOOTH_RANK if isinstance(A, np.ndarray) else _MOST_SPARSE_SMOOTH_RANK
    return _NEWTON if is_smooth and min(A.shape) <= most else None
