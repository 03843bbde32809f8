"""The ways in which the norm of x and the residual r make a problem.

Each returns what is minimised, and its constraints. `level` is eps, the penalty or the budget.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp

from recovery._problem.misfit import Ball, Misfit, Penalty
from recovery.formulations._norms import at_most, power_sum, spelt_out, stacked_moduli, stacked_norm


class Residual(NamedTuple):
    """A real variable, and how to measure the vector that it stands for."""

    r: cp.Variable
    is_complex: bool
    p: float
    exact: bool

    def norm(self) -> Any:
        """Return ‖r‖_p."""
        return stacked_norm(*self)


Terms = tuple[Any, list[Any]]
Piece = Callable[[Any, Residual, Any], Terms]


def piece_for(misfit: Misfit) -> Piece:
    """Return the function that states a misfit."""
    if isinstance(misfit, Ball):
        return in_ball if misfit.eps else exact_fit
    if isinstance(misfit, Penalty):
        return penalised
    return free_fit if misfit.ignores_objective else within_budget


def level_of(misfit: Misfit) -> float:
    """Return eps, the penalty or the budget; 0 if there is none."""
    return 0.0 if misfit.ignores_objective else abs(misfit.slack)


def exact_fit(norm: Any, residual: Residual, level: Any) -> Terms:
    """Minimise the norm. The equation has no r."""
    return norm, []


def in_ball(norm: Any, residual: Residual, level: Any) -> Terms:
    """Minimise the norm, subject to ‖r‖_p ≤ eps."""
    return norm, at_most(residual.norm(), level)


def penalised(norm: Any, residual: Residual, level: Any) -> Terms:
    """Minimise penalty·norm + ‖r‖_p^p/p; at p = ∞, penalty·norm + ‖r‖_∞."""
    r, is_complex, p, exact = residual
    if p in (1, math.inf):
        return level * norm + residual.norm(), []
    total, cones = power_sum(stacked_moduli(r, is_complex, p), p, exact)
    return level * norm + total / p, cones


def free_fit(norm: Any, residual: Residual, level: Any) -> Terms:
    """Minimise ‖r‖_p."""
    return spelt_out(residual.norm())


def within_budget(norm: Any, residual: Residual, level: Any) -> Terms:
    """Minimise ‖r‖_p, subject to norm ≤ budget. That constraint comes first."""
    size, cones = spelt_out(residual.norm())
    return size, [norm <= level, *cones]
