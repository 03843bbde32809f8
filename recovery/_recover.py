"""The entry points for ℓ1 recovery."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from recovery import _grids
from recovery._arrays import inputs
from recovery._arrays.types import Bounds, MatrixLike
from recovery._call import Call, count_columns
from recovery._problem.arguments import Signal, make_problems
from recovery._result import Progress, Result


def recover(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.0,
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
    """Find the x of least ℓ1 norm that fits the measurements, with a proof.

        minimise ‖x‖₁  subject to  ‖Ax − y‖_p ≤ eps

    This is program (A.1) of Allen-Zhu, Gelashvili and Razenshteyn, "Restricted Isometry Property
    for General p-Norms".

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
        Real or complex. An operator needs its adjoint, and may have any size. It may be linear only
        over the reals, or a sigpy `Linop`. Arrays may have an operator's own shapes; `x` is flat.
    y : array of shape (m,)
        Real or complex. A row or a column is read as a vector. If A is a DataFrame, a pandas `y`,
        `weights`, `groups`, bound or `x0` is matched with it by label, unless either has only the
        default 0, 1, 2, …. The result holds arrays, in the order of A's rows and columns.
    p : float
        Any real number from 1 to `math.inf`: 1 suits spikes, 2 Gaussian noise, ∞ bounded noise.
    eps : float
        The ℓp norm of the noise, never its square.
    weights : array of shape (n,), optional
        Minimise Σ w_j·|x_j|. A weight of 0 leaves x_j unpenalised, as for an intercept, and inf
        forces x_j = 0. With `groups`, there may instead be one for each group, in the order of the
        sorted labels.
    groups : array of shape (n,), optional
        A label for each coordinate: minimise the sum over groups of ‖(w∘x)_group‖₂.
    nonneg : bool
        Require x to be real and at least 0.
    real : bool
        Require x to be real, though A or y is complex.
    bounds : pair (lower, upper), optional
        Require a real x to lie between them. Each is a number or an array of shape (n,); None or an
        infinity leaves a side open.
    joint : bool
        Take an m×K matrix y, and find an n×K matrix x with few nonzero rows: minimise the sum of
        the rows' ℓ2 norms, with the ℓp norm over all entries of Ax − y. `weights` and `groups`
        refer to the rows, and `bounds` may also have the shape of x.
    transform : array, sparse array or linear operator, with n columns, optional
        Minimise ‖Dx‖₁, as for the total variation or the wavelets of `recovery.transforms`.
        `weights` and `groups` then refer to the rows of D, and `groups` replace any that D has. A
        weight of inf forces (Dx)_j = 0. For a large image, choose a `tol` of 1e-3 or 1e-4.
    solver : str
        "native" chooses among the native methods; "matrix_free" allows only the one that needs
        nothing but products; "auto" is "native", and then cvxpy if the certificate fails and A is
        not large. Or the name of an installed cvxpy solver, in any letter case.
    tol : float
        Optimal means that x is feasible, and that objective − lower_bound is at most tol·objective
        or at the level of rounding. `Result.feasibility` says in which sense x is feasible. For an
        operator that computes in single precision, a tol of 1e-6 or more is raised to at least
        1e-6·√m and 1e-5.
    time_limit : float, optional
        Seconds. A step that would end long after it is not begun, or is cut short.
    check : bool
        If false, return the result whatever its status.
    x0 : array of shape (n,) or Result, optional
        Where the native solver starts. A result for a nearby problem also gives its dual vector.
        A poor start is ignored, and no start changes what "optimal" means.
    callback : function, optional
        The native solver calls it with a `Progress` every few iterations. If it returns True or
        raises StopIteration, the solve ends with its best point, as at a time limit.
    progress : bool, optional
        Whether to show a line on standard error after two seconds; by default, on a terminal.
    workers : int, optional
        The most threads to use; by default, as many as BLAS has.

    Returns
    -------
    Result

    Raises
    ------
    RecoveryError
        If `check` is true and the status is not optimal. Its `result` holds the best point.
    ValueError, TypeError
        For bad input.

    Examples
    --------
    >>> import numpy as np
    >>> A = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    >>> result = recover(A, [3.0, 3.0], p=np.inf, eps=1.0)
    >>> print(result.status, result.x.round(6), round(result.lower_bound, 6))
    optimal [0. 0. 2.] 2.0
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    return call.solve([call.state(A, y, p, signal, eps, x0)])[0]


def recover_many(
    A: MatrixLike,
    Y: ArrayLike,
    *,
    p: float = 2,
    eps: ArrayLike = 0.0,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    transform: MatrixLike | None = None,
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    check: bool = True,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool | None = None,
    workers: int | None = None,
) -> list[Result]:
    """Run `recover` on each column of Y, sharing the work on A and using all cores.

    Parameters
    ----------
    Y : array of shape (m, count)
    eps : float or array of shape (count,)
    time_limit : float, optional
        Seconds for the whole call. Columns not reached in time have the status "limit".
    workers : int, optional
        The most columns, or batches of columns, to solve at once. An operator is called from
        several threads only if this is given. With a callback, columns are solved one by one.
    A, p, weights, groups, nonneg, real, bounds, transform, solver, tol, check, callback, progress
        As for `recover`.

    Returns
    -------
    list of Result
        One for each column. Their `seconds`, and their `products`, add up to those of the call.

    Raises
    ------
    RecoveryError
        After all columns have been tried, if `check` is true and any is not optimal. Its
        `results` holds them all.

    Examples
    --------
    >>> import numpy as np
    >>> results = recover_many(np.eye(2), [[3.0, 0.0], [0.0, 5.0]], eps=[1.0, 2.0])
    >>> [round(result.objective, 6) for result in results]
    [2.0, 3.0]
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    A = call.hold(A, count_columns(A, Y, "Y"), transform)
    problems = make_problems(
        A, Y, p, eps, Signal(weights, groups, nonneg, real, bounds, False, transform)
    )
    return call.solve(problems, "columns", "column {}")


def recover_path(
    A: MatrixLike,
    y: ArrayLike,
    *,
    eps: ArrayLike | None = None,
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
    """Run `recover` at several eps, from the largest down, each from the solution before.

    The points (eps, objective) lie on the Pareto curve, which is convex and decreasing. Each dual
    vector λ gives a tangent, of slope −‖λ‖_q, that lies below the whole curve.

    Parameters
    ----------
    eps : array of shape (count,), optional
        In any order. By default there are 30. The first sets all penalised entries to 0, and their
        distance from the least residual falls geometrically, to a thousandth.
    time_limit : float, optional
        Seconds for the whole call.
    A, y, p, weights, groups, nonneg, real, bounds, joint, transform
        As for `recover`.
    solver, tol, check, callback, progress, workers
        As for `recover`.

    Returns
    -------
    list of Result
        In the order of `eps`. Each has its own as `.eps`.

    Raises
    ------
    RecoveryError
        After all have been tried, if `check` is true and any is not optimal. Its `results` holds
        them all.

    Examples
    --------
    >>> import numpy as np
    >>> path = recover_path(np.eye(2), [3.0, 1.0], p=np.inf, eps=[0.0, 1.0, 2.0, 3.0])
    >>> [round(result.objective, 6) for result in path]
    [4.0, 2.0, 1.0, 0.0]
    """
    call = Call(solver, tol, time_limit, check, callback, progress, workers)
    given = None if eps is None else inputs.as_radii(eps)
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    problem = call.state(A, y, p, signal, solves=_grids.POINTS if given is None else len(given))
    radii = _grids.radii(call, problem) if given is None else given
    problems = [problem.with_eps(radius) for radius in radii]
    return call.solve(problems, "values of eps", "eps[{}]", path=True)
