"""The entry points for ℓ1 recovery."""

import time
from contextlib import nullcontext
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np
from numpy.typing import ArrayLike

from recovery import _inputs
from recovery._certificate import least_residual_bound
from recovery._digits import rounded
from recovery._problem import Problem, make_problem, make_problems
from recovery._result import RecoveryError, Result, Status
from recovery._types import MatrixLike
from recovery.solvers._deadline import Deadline
from recovery.solvers._pipeline import Pipeline
from recovery.solvers._threads import single_threaded

_THREADED_SIDE = 2000
"""From this many rows and columns on, BLAS keeps its threads."""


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
) -> Result:
    """Find the x of least ℓ1 norm that fits the measurements, with a proof.

        minimise ‖x‖₁  subject to  ‖Ax − y‖_p ≤ eps

    This is program (A.1) of Allen-Zhu, Gelashvili and Razenshteyn, "Restricted Isometry Property
    for General p-Norms".

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
        Real or complex. An operator needs its adjoint, and at most 2²⁶ entries.
    y : array of shape (m,)
        Real or complex. A row or a column is read as a vector.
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
        "native"; the name of an installed cvxpy solver, in any letter case; or "auto", which runs
        the native solver and turns to cvxpy only if the certificate fails.
    tol : float
        Optimal means residual ≤ eps + tol·‖y‖_p and |objective − lower_bound| ≤ tol·objective.
    time_limit : float, optional
        Seconds. It is checked between iterations, so a solve can overrun it by one.
    check : bool
        If false, return the result whatever its status.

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
    start, deadline = time.perf_counter(), Deadline(time_limit)
    check = _inputs.as_flag(check, "check")
    problem = make_problem(A, y, p, eps, weights, groups, nonneg)
    ((result, advice),) = _solve([problem], solver, tol, start, deadline)
    if check and advice:
        raise RecoveryError(advice, result)
    return result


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
) -> list[Result]:
    """Run `recover` on each column of Y, checking, scaling and compiling A only once.

    Parameters
    ----------
    Y : array of shape (m, count)
    eps : float or array of shape (count,)
    time_limit : float, optional
        Seconds for the whole call. Columns not reached in time have the status "limit".
    A, p, weights, groups, nonneg, solver, tol, check
        As for `recover`.

    Returns
    -------
    list of Result
        One for each column. The first one's `seconds` includes the shared work.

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
    start, deadline = time.perf_counter(), Deadline(time_limit)
    check = _inputs.as_flag(check, "check")
    problems = make_problems(A, Y, p, eps, weights, groups, nonneg)
    outcomes = _solve(problems, solver, tol, start, deadline)
    results = [result for result, _ in outcomes]
    failed = [column for column, (_, advice) in enumerate(outcomes) if advice]
    if check and failed:
        result, advice = outcomes[failed[0]]
        summary = f"{len(failed)} of {len(results)} columns are not optimal; column {failed[0]}"
        raise RecoveryError(f"{summary}: {advice}", result, results)
    return results


def _solve(
    problems: list[Problem], solver: str, tol: float, start: float, deadline: Deadline
) -> list[tuple[Result, str]]:
    """Return each problem's result, with advice if it is not optimal."""
    tol = _inputs.as_tolerance(tol)
    if not problems:
        return []
    setup, outcomes = problems[0].setup, []
    pipeline = Pipeline(setup, solver)
    threads = single_threaded() if min(setup.A.shape) < _THREADED_SIDE else nullcontext()
    # A diverging attempt may overflow. The certificate rejects it, so a warning adds nothing.
    with threads, np.errstate(all="ignore"):
        for problem in problems:
            result, remarks = pipeline.solve(problem, tol, deadline)
            now = time.perf_counter()
            advice = _advise(problem, result, tol, remarks, deadline.passed())
            outcomes.append((replace(result, seconds=now - start), advice))
            start = now
    return outcomes


def _advise(problem: Problem, result: Result, tol: float, remarks: str, timed_out: bool) -> str:
    if result.status == Status.OPTIMAL:
        return ""
    if result.status == Status.INFEASIBLE:
        # Rounded up, so that the number works as printed.
        answer = rounded(result.residual, 7, ROUND_CEILING)
        bound = least_residual_bound(problem, result)
        if bound < result.residual * (1 - 1e-5):
            answer = f"between {rounded(bound, 7, ROUND_FLOOR)} and {answer}"
        return (
            f"infeasible: no x fits y within eps = {problem.eps:g}; "
            f"the smallest eps that works is {answer}"
        )
    state = f"the best point has gap {result.gap:.1e}"
    if result.residual > problem.eps + tol * problem.size:
        state += f" and residual {result.residual:.6g}, above eps = {problem.eps:.6g}"
    if result.status == Status.LIMIT and timed_out:
        return f"limit: time ran out; {state}; raise time_limit or tol"
    said = f" ({remarks})" if remarks else ""
    return (
        f"{result.status}: no certificate to tol = {tol:g}{said}; {state}; "
        "raise tol or eps, or try another solver"
    )
