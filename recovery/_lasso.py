"""The entry points that take a penalty or a budget in the place of eps."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from recovery import _grids
from recovery._arrays import inputs
from recovery._arrays.types import Bounds, MatrixLike
from recovery._call import Call
from recovery._problem.arguments import Signal, with_budget, with_penalty
from recovery._result import Progress, Result


def lasso(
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
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    check: bool = True,
    x0: ArrayLike | Result | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    workers: int | None = None,
) -> Result:
    """Find the x that best trades its ℓ1 norm against its residual, with a proof.

        minimise penalty·‖x‖₁ + ‖Ax − y‖_p^p / p;  at p = ∞, penalty·‖x‖₁ + ‖Ax − y‖_∞

    The residual is not divided by m: at p = 2, scikit-learn's alpha is penalty/m. For an intercept,
    add a column of ones and give it the weight 0.

    Parameters
    ----------
    penalty : float
        At least 0.
    A, y, p, weights, groups, nonneg, real, bounds, joint, transform
        As for `recover`.
    solver, tol, time_limit, check, x0, callback, progress, workers
        As for `recover`.

    Returns
    -------
    Result
        Its `dual` λ has ‖Aᴴλ‖_∞ ≤ penalty, and proves the bound Re⟨y, λ⟩ − ‖λ‖_q^q/q. At p = 1 and
        ∞ it has ‖λ‖_q ≤ 1, and proves Re⟨y, λ⟩.

    Examples
    --------
    >>> import numpy as np
    >>> result = lasso(np.eye(3), [3.0, -2.0, 0.5], penalty=1.0)
    >>> print(result.status, result.x.round(6), result.support, round(result.objective, 6))
    optimal [ 2. -1.  0.] [0 1] 4.125
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    problem = call.state(
        A, y, p, Signal(weights, groups, nonneg, real, bounds, joint, transform), x0=x0
    )
    return call.solve([with_penalty(problem, penalty)])[0]


def lasso_path(
    A: MatrixLike,
    y: ArrayLike,
    *,
    penalty: ArrayLike | None = None,
    p: float = 2,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    joint: bool = False,
    transform: MatrixLike | None = None,
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    check: bool = True,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    workers: int | None = None,
) -> list[Result]:
    """Run `lasso` at several penalties, from the largest down, each from the solution before.

    Parameters
    ----------
    penalty : array of shape (count,), optional
        In any order. By default, 30 that fall geometrically, from one that sets all penalised
        entries to 0 down to a thousandth of that.
    time_limit : float, optional
        Seconds for the whole call.
    A, y, p, weights, groups, nonneg, real, bounds, joint, transform
        As for `recover`.
    solver, tol, check, callback, progress, workers
        As for `recover`.

    Returns
    -------
    list of Result
        In the order of `penalty`. Each has its own as `.penalty`.

    Raises
    ------
    RecoveryError
        As for `recover_path`.

    Examples
    --------
    >>> import numpy as np
    >>> path = lasso_path(np.eye(2), [3.0, 1.0], penalty=[4.0, 2.0, 0.5])
    >>> [result.support.tolist() for result in path]
    [[], [0], [0, 1]]
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    given = None if penalty is None else inputs.as_radii(penalty, "penalty")
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    problem = call.state(A, y, p, signal, solves=_grids.POINTS if given is None else len(given))
    penalties = _grids.penalties(call, problem) if given is None else given
    problems = [with_penalty(problem, value) for value in penalties]
    return call.solve(problems, "penalties", "penalty[{}]", path=True)


def best_fit(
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
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    check: bool = True,
    x0: ArrayLike | Result | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    workers: int | None = None,
) -> Result:
    """Find the x that fits the measurements best, within a budget for its ℓ1 norm, with a proof.

        minimise ‖Ax − y‖_p  subject to  ‖x‖₁ ≤ budget

    With no budget this is least squares at p = 2, least absolute deviations at p = 1, and the
    Chebyshev fit at p = ∞. Where several x fit equally well, any of them may come back.

    Parameters
    ----------
    budget : float, optional
        The most that the norm of x may be, with its `weights` and `groups`. Without a budget, only
        an infinite weight has an effect. To weight the measurements, scale the rows of A and y.
    A, y, p, weights, groups, nonneg, real, bounds, joint, transform
        As for `recover`.
    solver, tol, time_limit, check, x0, callback, progress, workers
        As for `recover`.

    Returns
    -------
    Result
        Its `dual` λ has ‖λ‖_q ≤ 1, and proves the bound Re⟨y, λ⟩ − budget·‖Aᴴλ‖_∞. With no budget,
        Aᴴλ = 0. A fit that is exact to rounding is optimal, whatever its relative `gap`.

    Examples
    --------
    >>> import numpy as np
    >>> for p in (1, 2, np.inf):  # The median, the mean and the midrange.
    ...     print(best_fit(np.ones((3, 1)), [1.0, 2.0, 9.0], p=p).x.round(5))
    [2.]
    [4.]
    [5.]
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    problem = call.state(
        A, y, p, Signal(weights, groups, nonneg, real, bounds, joint, transform), x0=x0
    )
    return call.solve([with_budget(problem, budget)])[0]
