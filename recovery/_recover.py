"""The entry points for ℓ1 recovery."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import count
from recovery._arrays import aligning, inputs
from recovery._arrays.operators import Operator, OutOfTime, is_operator
from recovery._arrays.types import MatrixLike
from recovery._problem.advice import advise
from recovery._problem.arguments import make_problem, make_problems, make_start
from recovery._problem.statement import Problem
from recovery._result import Progress, RecoveryError, Result
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._control.threads import threads_for, usable_cores
from recovery.solvers._native.choice import NATIVE_CHOICES, writes_out_first
from recovery.solvers._run.pipeline import Pipeline, as_choice
from recovery.solvers._run.schedule import Schedule


def recover(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.0,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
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
        Real or complex. An operator needs its adjoint, and may have any size.
    y : array of shape (m,)
        Real or complex. A row or a column is read as a vector. If A is a DataFrame, a pandas `y`,
        `weights`, `groups` or `x0` is matched with it by label, unless either has only the default
        0, 1, 2, …. The result holds arrays, in the order of A's rows and columns.
    p : float
        Any real number from 1 to `math.inf`: 1 suits spikes, 2 Gaussian noise, ∞ bounded noise.
    eps : float
        The ℓp norm of the noise, never its square.
    weights : array of shape (n,), optional
        Positive numbers w: minimise Σ w_j·|x_j|. With `groups`, there may instead be one for each
        group, in the order of the sorted labels.
    groups : array of shape (n,), optional
        A label for each coordinate: minimise the sum over groups of ‖(w∘x)_group‖₂.
    nonneg : bool
        Require x to be real and at least 0.
    solver : str
        "native" chooses among the native methods; "matrix_free" allows only the one that needs
        nothing but products; "auto" is "native", and then cvxpy if the certificate fails and A is
        not large. Or the name of an installed cvxpy solver, in any letter case.
    tol : float
        Optimal means that x is feasible, and that objective − lower_bound is at most tol·objective
        or at the level of rounding. `Result.feasibility` says in which sense x is feasible.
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
    >>> A = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    >>> result = recover(A, [3.0, 3.0], p=np.inf, eps=1.0)
    >>> print(result.status, result.x.round(6), round(result.lower_bound, 6))
    optimal [0. 0. 2.] 2.0
    """
    call = _Call(solver, tol, time_limit, check, callback, progress, workers)
    problem = make_problem(call.hold(A, 1), _flat(y, A), p, eps, weights, groups, nonneg)
    x0 = aligning.like_columns(A, x0, "x0")
    return call.solve([replace(problem, start=make_start(x0, problem.setup))])[0]


def recover_many(
    A: MatrixLike,
    Y: ArrayLike,
    *,
    p: float = 2,
    eps: ArrayLike = 0.0,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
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
        The most columns, or stacks of columns, to solve at once. An operator is called from
        several threads only if this is given. With a callback, columns are solved one by one.
    A, p, weights, groups, nonneg, solver, tol, check, callback, progress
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
    >>> results = recover_many(np.eye(2), [[3.0, 0.0], [0.0, 5.0]], eps=[1.0, 2.0])
    >>> [round(result.objective, 6) for result in results]
    [2.0, 3.0]
    """
    call = _Call(solver, tol, time_limit, check, callback, progress, workers)
    table = inputs.as_numbers(Y, "Y")
    A = call.hold(A, table.shape[1] if table.ndim == 2 else 1)
    problems = make_problems(A, Y, p, eps, weights, groups, nonneg)
    return call.solve(problems, "columns", "column {}")


def recover_path(
    A: MatrixLike,
    y: ArrayLike,
    *,
    eps: ArrayLike,
    p: float = 2,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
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
    eps : array of shape (count,)
        In any order.
    time_limit : float, optional
        Seconds for the whole call.
    A, y, p, weights, groups, nonneg, solver, tol, check, callback, progress, workers
        As for `recover`.

    Returns
    -------
    list of Result
        In the order of `eps`.

    Raises
    ------
    RecoveryError
        After all have been tried, if `check` is true and any is not optimal. Its `results` holds
        them all.

    Examples
    --------
    >>> path = recover_path(np.eye(2), [3.0, 1.0], p=np.inf, eps=[0.0, 1.0, 2.0, 3.0])
    >>> [round(result.objective, 6) for result in path]
    [4.0, 2.0, 1.0, 0.0]
    """
    call = _Call(solver, tol, time_limit, check, callback, progress, workers)
    radii = inputs.as_radii(eps)
    problem = make_problem(call.hold(A, len(radii)), _flat(y, A), p, 0.0, weights, groups, nonneg)
    problems = [problem.with_eps(radius) for radius in radii]
    return call.solve(problems, "values of eps", "eps[{}]", path=True)


def _flat(y: Any, A: MatrixLike) -> Any:
    """Flatten the array with several axes that a PyLops operator puts out."""
    return y.ravel() if isinstance(y, np.ndarray) and y.shape == getattr(A, "dimsd", None) else y


class _Call:
    """The arguments that say how to solve, as opposed to what."""

    def __init__(
        self,
        solver: Any,
        tol: Any,
        time_limit: Any,
        check: Any,
        callback: Any,
        progress: Any,
        workers: Any,
    ) -> None:
        self._monitor = Monitor(time_limit, callback, progress)
        self._check, self._tol = inputs.as_flag(check, "check"), inputs.as_tolerance(tol)
        self._choice = as_choice(solver)
        self._workers = None if workers is None else count(workers, "workers")

    def hold(self, A: MatrixLike, problems: int) -> MatrixLike:
        """Keep an operator matrix-free, unless its entries cost fewer products than the solves."""
        if not is_operator(A) or self._choice not in NATIVE_CHOICES:
            return A
        operator = Operator(A, self._monitor.passed)
        if writes_out_first(operator.shape, problems, self._choice):
            with suppress(OutOfTime):
                return operator.explicit()
        return operator

    def solve(
        self, problems: list[Problem], plural: str = "", label: str = "", path: bool = False
    ) -> list[Result]:
        """Return the results, or raise an error that names the first failure by its label."""
        if not problems:
            return []
        setup, monitor = problems[0].setup, self._monitor
        workers = self._workers or usable_cores()
        schedule = Schedule(Pipeline(setup, self._choice), self._tol, monitor)
        monitor.expect(len(problems))
        # A diverging attempt may overflow. The certificate rejects it, so a warning adds nothing.
        with closing(monitor), threads_for(setup, workers), np.errstate(all="ignore"):
            if path:
                outcomes = schedule.along_path(problems)
            else:
                # An operator may keep state between its products.
                shared = self._workers or not setup.is_operator
                outcomes = schedule.together(problems, workers if shared else 1)
        results = [outcome.result for outcome in outcomes]
        failed = [j for j, result in enumerate(results) if result.status != "optimal"]
        if not (self._check and failed):
            return results
        result, findings, cut_short = outcomes[j := failed[0]]
        ended_by = "" if not cut_short else "callback" if monitor.stopped else "time"
        advice = advise(problems[j], result, self._tol, findings, ended_by)
        if plural:
            summary = f"{len(failed)} of {len(results)} {plural} are not optimal"
            advice = f"{summary}; {label.format(j)}: {advice}"
        raise RecoveryError(advice, result, results)
