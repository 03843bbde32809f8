"""The other solvers, each given the settings that suit it best."""

import logging
import math
import multiprocessing
import statistics
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

from benchmarks.checks import Instance
from recovery.studies._peers.answer import Answer, timed

CVXPY_SOLVERS = ("ECOS", "CLARABEL", "HIGHS", "SCS")
_SPGL1_STEPS = 9_999  # It overruns its own log at 10,000.
_OPTIONS: dict[str, dict[str, Any]] = {
    "ECOS": {"max_iters": 500},
    "SCS": {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 10**6},
}


@dataclass(frozen=True)
class Statement:
    """One way to give the problem to one solver."""

    solver: str
    split: bool
    """Whether the residual is a variable of its own."""
    power_cones: bool
    options: dict[str, Any] = field(default_factory=dict)


def statements(solver: str, instance: Instance) -> list[Statement]:
    """List the ways in which a solver can take a problem, the usual winner first."""
    if instance.eps == 0:
        return [Statement(solver, False, False)]
    if solver == "HIGHS" and instance.p not in (1, math.inf):
        return []
    general = solver != "ECOS" and instance.p not in (1, 2, math.inf)
    cones = (False, True) if general else (False,)
    return [Statement(solver, split, power) for power in cones for split in (True, False)]


def run_cvxpy(instance: Instance, statement: Statement, cap: float) -> Answer:
    """Time a solve. A process of its own lets us stop any solver at the cap."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context: Any = multiprocessing.get_context(method)
    context.set_forkserver_preload(["cvxpy", "recovery.studies"])
    ours, theirs = context.Pipe()
    worker = context.Process(target=_work, args=(theirs, instance, statement))
    worker.start()
    theirs.close()
    try:
        ours.recv()  # It has warmed up.
        return ours.recv() if ours.poll(cap) else Answer(None, cap, cap, stopped=True)
    finally:
        worker.kill()
        worker.join()


def median_seconds(work: Callable[[], Any], repeats: int) -> float:
    """Time a call several times."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def time_spgl1(instance: Instance, bound: float, accuracy: float, repeats: int) -> float:
    """Time spgl1, stopped with hindsight at its first accurate iterate; inf if it has none.

    Its course depends on its tolerance and on the scale of y, so the best of four settings is
    timed, on one thread and on all.
    """
    settings = [(scale, tol) for scale in (1.0, 100.0) for tol in (accuracy, 1e-10)]
    found = []
    for scale, tol in settings:

        def accurate(_: int, x: np.ndarray, scale: float = scale) -> bool:
            close = abs(np.abs(x).sum() / scale - bound) <= accuracy * bound
            return bool(close) and instance.error(x / scale, bound) <= accuracy

        if products := _run_spgl1(instance, scale, tol, accurate):
            found.append((products, scale, tol))
    if not found:
        return math.inf
    products, scale, tol = min(found)
    solve = partial(_run_spgl1, instance, scale, tol, lambda count, _: count == products)
    with threadpool_limits(1):
        alone = median_seconds(solve, repeats)
    with fft.set_workers(-1):
        return min(alone, median_seconds(solve, repeats))


def ecos_loop(instances: list[Instance], split: bool) -> tuple[float, list[Any]]:
    """Time ECOS on problems that share A, compiled once, with each y scaled to length 1."""
    import cvxpy as cp

    start, (A, p) = time.perf_counter(), (instances[0].A, instances[0].p)
    x, y, eps = cp.Variable(A.shape[1]), cp.Parameter(len(A)), cp.Parameter(nonneg=True)
    residual = cp.Variable(len(A)) if split else A @ x - y
    constraints = [cp.norm(residual, p) <= eps] + ([residual == A @ x - y] if split else [])
    problem, answers = cp.Problem(cp.Minimize(cp.norm1(x)), constraints), []
    for instance in instances:
        unit = np.linalg.norm(instance.y)
        y.value, eps.value = instance.y / unit, instance.eps / unit
        with suppress(cp.SolverError):
            problem.solve(solver="ECOS")
        answers.append(None if x.value is None else x.value * unit)
    return time.perf_counter() - start, answers


class _Stop(Exception):
    pass


def _run_spgl1(
    instance: Instance, scale: float, tol: float, stop: Callable[[int, np.ndarray], bool]
) -> int:
    """Show `stop` each x that spgl1 multiplies by A. Return their count at the stop, or 0."""
    from spgl1 import spgl1

    logging.getLogger("spgl1").setLevel(logging.ERROR)
    A, adjoint, count = instance.A, instance.A.T, 0

    class Watched(LinearOperator):
        imag = np.zeros(())  # For its np.isreal(operator).all(), on the newest NumPy and SciPy.

        def matvec(self, x: np.ndarray) -> np.ndarray:
            nonlocal count
            count += 1
            if stop(count, x):
                raise _Stop
            return A @ x

        def rmatvec(self, v: np.ndarray) -> np.ndarray:
            return adjoint @ v

        _matvec, _rmatvec = matvec, rmatvec

    options = {"opt_tol": tol, "bp_tol": tol, "ls_tol": 1e-3 * tol, "iter_lim": _SPGL1_STEPS}
    try:
        spgl1(Watched(float, A.shape), scale * instance.y, sigma=scale * instance.eps, **options)
    except _Stop:
        return count
    return 0


def _work(pipe: Any, instance: Instance, statement: Statement) -> None:
    warnings.simplefilter("ignore")
    _solve(Instance(np.eye(2), np.ones(2), instance.p, min(instance.eps, 0.5)), statement)
    pipe.send(None)
    pipe.send(timed(lambda: _solve(instance, statement)))


def _solve(instance: Instance, statement: Statement) -> Any:
    """Write the problem as a user of cvxpy would, and solve it."""
    import cvxpy as cp

    x = cp.Variable(instance.A.shape[1])
    residual, constraints = instance.A @ x - instance.y, []
    if statement.split:
        variable = cp.Variable(len(instance.y))
        constraints.append(residual == variable)
        residual = variable
    if instance.eps == 0:
        constraints.append(residual == 0)
    elif statement.power_cones:
        constraints.append(cp.pnorm(residual, instance.p, approx=False) <= instance.eps)
    else:
        constraints.append(cp.norm(residual, instance.p) <= instance.eps)
    try:
        problem = cp.Problem(cp.Minimize(cp.norm1(x)), constraints)
        problem.solve(
            solver=statement.solver, **_OPTIONS.get(statement.solver, {}) | statement.options
        )
    except cp.SolverError:
        return None
    return x.value
