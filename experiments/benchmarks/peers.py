"""The other solvers, each given the settings that suit it best."""

import logging
import math
import multiprocessing
import statistics
import time
import warnings
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.problems import Instance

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


def statements(solver: str, instance: Instance) -> list[Statement]:
    """List the ways in which a solver can take a problem, the usual winner first."""
    if instance.eps == 0:
        return [Statement(solver, False, False)]
    if solver == "HIGHS" and instance.p not in (1, math.inf):
        return []
    general = solver != "ECOS" and instance.p not in (1, 2, math.inf)
    cones = (False, True) if general else (False,)
    return [Statement(solver, split, power) for power in cones for split in (True, False)]


def run_cvxpy(instance: Instance, statement: Statement, cap: float) -> tuple[float, Any]:
    """Return the seconds and x. A process of its own lets us stop any solver at the cap."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context: Any = multiprocessing.get_context(method)
    context.set_forkserver_preload(["cvxpy"])
    ours, theirs = context.Pipe()
    worker = context.Process(target=_work, args=(theirs, instance, statement))
    worker.start()
    theirs.close()
    try:
        ours.recv()  # It has warmed up.
        return ours.recv() if ours.poll(cap) else (math.inf, None)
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
    """Time spgl1, stopped with hindsight as soon as it is accurate enough; inf if it never is.

    Its tolerances depend on the scale of y, so two scales are tried, and both thread settings.
    """
    from spgl1 import spgl1

    logging.getLogger("spgl1").setLevel(logging.ERROR)

    def solve(scale: float, tol: float, steps: int) -> np.ndarray:
        y, sigma = scale * instance.y, scale * instance.eps
        options = {"opt_tol": tol, "bp_tol": tol, "ls_tol": 1e-3 * tol, "iter_lim": steps}
        return spgl1(instance.A, y, sigma=sigma, **options)[0] / scale

    def passes(scale: float, tol: float, steps: int) -> bool:
        return instance.error(solve(scale, tol, steps), bound) <= accuracy

    best = math.inf
    for scale in (1.0, 100.0):
        tol = next((t for t in np.logspace(-3, -10, 8) if passes(scale, t, _SPGL1_STEPS)), None)
        if tol is None:
            continue
        steps = bisect_left(range(_SPGL1_STEPS), True, lo=1, key=partial(passes, scale, tol))
        for threads in (1, None):
            with threadpool_limits(threads):
                best = min(best, median_seconds(partial(solve, scale, tol, steps), repeats))
    return best


def _work(pipe: Any, instance: Instance, statement: Statement) -> None:
    warnings.simplefilter("ignore")
    _solve(Instance(np.eye(2), np.ones(2), instance.p, min(instance.eps, 0.5)), statement)
    pipe.send(None)
    start = time.perf_counter()
    x = _solve(instance, statement)
    pipe.send((time.perf_counter() - start, x))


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
        problem.solve(solver=statement.solver, **_OPTIONS.get(statement.solver, {}))
    except cp.SolverError:
        return None
    return x.value
