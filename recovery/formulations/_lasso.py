"""The problems with a penalty or a budget in the place of eps."""

import cvxpy as cp
from numpy.typing import ArrayLike

from recovery._arrays.types import Bounds, MatrixLike
from recovery._problem.arguments import Signal, make_problem, with_budget, with_penalty
from recovery.formulations._template import state


def lasso_problem(
    A: MatrixLike,
    y: ArrayLike,
    *,
    penalty: float,
    p: float = 2,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    joint: bool = False,
    transform: MatrixLike | None = None,
    exact: bool = True,
) -> tuple[cp.Problem, cp.Variable]:
    """State the problem that `recovery.lasso` solves, in cvxpy.

        minimise penalty·‖x‖₁ + ‖Ax − y‖_p^p / p;  at p = ∞, penalty·‖x‖₁ + ‖Ax − y‖_∞

    As in `l1_problem`, nothing rescales the data or checks the answer.

    Parameters
    ----------
    A, y, penalty, p, weights, groups, nonneg, real, bounds, joint, transform
        As for `recovery.lasso`.
    exact : bool
        As for `l1_problem`.

    Returns
    -------
    problem : cvxpy.Problem
    x : cvxpy.Variable of shape (n,), or (n, K) if joint

    Examples
    --------
    >>> problem, x = lasso_problem([[1.0, 0.0], [0.0, 1.0]], [3.0, -2.0], penalty=1.0)
    >>> print(round(problem.solve(solver="CLARABEL"), 5), x.value.round(5))
    4.0 [ 2. -1.]
    """
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    return state(with_penalty(make_problem(A, y, p, signal=signal), penalty), exact)


def best_fit_problem(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    budget: float | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    joint: bool = False,
    transform: MatrixLike | None = None,
    exact: bool = True,
) -> tuple[cp.Problem, cp.Variable]:
    """State the problem that `recovery.best_fit` solves, in cvxpy.

        minimise ‖Ax − y‖_p  subject to  ‖x‖₁ ≤ budget

    As in `l1_problem`, nothing rescales the data or checks the answer.

    Parameters
    ----------
    A, y, p, budget, weights, groups, nonneg, real, bounds, joint, transform
        As for `recovery.best_fit`.
    exact : bool
        As for `l1_problem`.

    Returns
    -------
    problem : cvxpy.Problem
    x : cvxpy.Variable of shape (n,), or (n, K) if joint

    Examples
    --------
    >>> problem, x = best_fit_problem([[1.0], [1.0], [1.0]], [1.0, 2.0, 9.0], p=1, budget=1.5)
    >>> print(round(problem.solve(solver="CLARABEL"), 5), x.value.round(5))
    8.5 [1.5]
    """
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    return state(with_budget(make_problem(A, y, p, signal=signal), budget), exact)
