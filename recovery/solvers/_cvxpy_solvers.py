"""What each of cvxpy's solvers can do, and how it is made accurate, timed and interruptible."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from recovery.solvers._deadline import Deadline

_PACKAGES = {"CLARABEL": "clarabel", "ECOS": "ecos", "HIGHS": "highspy", "SCS": "scs"}
_ECOS_ITERATIONS = 200


@dataclass(frozen=True)
class Outcome:
    """One run of a solver."""

    solution: Any = None
    """cvxpy's record of the variables and multipliers, or None."""
    iterations: int = 0
    hit_limit: bool = False
    remark: str = ""


@dataclass(frozen=True)
class Solver:
    """An installed solver."""

    name: str
    second_order_cones: bool
    power_cones: bool

    def run(self, problem: Any, tol: float, deadline: Deadline, **settings: Any) -> Outcome:
        """Solve at the current parameter values. cvxpy compiles only on the first call."""
        options = _accuracy(self.name, min(max(1e-3 * tol, 1e-12), 1e-8)) | settings
        with warnings.catch_warnings():
            # The certificate judges against the true p, so the rounding of it needs no warning.
            warnings.filterwarnings("ignore", "pnorm with p=.* is being approximated")
            data, chain, inverse = problem.get_problem_data(self.name, solver_opts=dict(options))

        def solve(extra: dict[str, Any]) -> Any:
            raw = _interruptibly(
                lambda: chain.solve_via_data(problem, data, solver_opts=options | extra)
            )
            if _caught_interrupt(self.name, raw):
                raise KeyboardInterrupt
            if self.name == "ECOS" and raw["info"]["exitFlag"] in (-2, -3):
                raw["info"]["exitFlag"] = 10  # It stalled. Its best point may still be certified.
            return raw

        if deadline.passed():
            return Outcome(hit_limit=True)
        try:
            raw = solve(self._timing(solve, deadline))
            solution = chain.invert(raw, inverse)
        except cp.SolverError as error:
            return Outcome(remark=" ".join(str(error).split()))
        iterations = max(int(solution.attr.get(cp.settings.NUM_ITERS) or 0), 0)
        hit_limit = solution.status == cp.USER_LIMIT or deadline.passed()
        if self.name == "SCS":  # It reports a limit as an inaccurate solution.
            hit_limit = hit_limit or "reached" in raw["info"]["status"]
        return Outcome(solution, iterations, hit_limit, f"it reported {solution.status}")

    def _timing(self, solve: Callable[[dict[str, Any]], Any], deadline: Deadline) -> dict[str, Any]:
        """Return the options that make the solver stop at the deadline."""
        if deadline.remaining() == math.inf:
            return {}
        if self.name == "ECOS":
            # It has no clock, so time one step. That run factorises twice.
            start = time.perf_counter()
            solve({"max_iters": 1})
            steps = 2 * deadline.remaining() / (time.perf_counter() - start)
            return {"max_iters": int(min(max(steps, 1), _ECOS_ITERATIONS))}
        seconds = max(deadline.remaining(), 1e-3)
        options: dict[str, dict[str, Any]] = {
            "CLARABEL": {"time_limit": seconds},
            "GUROBI": {"TimeLimit": seconds},
            "HIGHS": {"time_limit": seconds},
            "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}},
            "OSQP": {"time_limit": seconds},
            "SCIPY": {"scipy_options": {"method": "highs", "time_limit": seconds}},
            "SCS": {"time_limit_secs": seconds},
        }
        return options.get(self.name, {})


def find_solver(name: str) -> Solver:
    """Look up an installed solver by its name in any letter case."""
    key, installed = name.upper(), cp.installed_solvers()
    if key not in installed:
        message = f"the solver {name!r} is not installed; choose from auto, native, "
        message += ", ".join(sorted(installed))
        if key in _PACKAGES:
            message += f"; or add it with: pip install {_PACKAGES[key]}"
            if key == "ECOS":
                message += " (this needs a C compiler from Python 3.13 on)"
        else:
            message += "; to add another, install its Python package as cvxpy's guide describes"
        raise ValueError(message)
    cones = SOLVER_MAP_CONIC[key].SUPPORTED_CONSTRAINTS if key in SOLVER_MAP_CONIC else []
    return Solver(key, cp.SOC in cones, cp.PowCone3D in cones)


def _accuracy(name: str, accuracy: float) -> dict[str, Any]:
    """Return the options that ask a solver for the digits that the certificate needs."""
    simplex = max(accuracy, 1e-10)
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {"tol_gap_abs": accuracy, "tol_gap_rel": accuracy, "tol_feas": accuracy},
        # With looser "_inacc" tolerances, ECOS reports a late Ctrl-C as an inaccurate solution.
        "ECOS": {"max_iters": _ECOS_ITERATIONS}
        | {
            f"{kind}tol{end}": accuracy for kind in ("abs", "rel", "feas") for end in ("", "_inacc")
        },
        "HIGHS": {"primal_feasibility_tolerance": simplex, "dual_feasibility_tolerance": simplex},
        "OSQP": {"eps_abs": accuracy, "eps_rel": accuracy, "max_iter": 100_000},
        "SCS": {"eps_abs": accuracy, "eps_rel": accuracy, "max_iters": 100_000},
    }
    return options.get(name, {})


def _caught_interrupt(name: str, raw: Any) -> bool:
    """Say whether a solver with its own Ctrl-C handler stopped for that reason."""
    if name == "ECOS":
        # Interrupted before its first step, it calls its starting point an inaccurate solution.
        flag = raw["info"]["exitFlag"]
        return flag == -4 or (flag >= 10 and raw["info"]["iter"] == 0)
    return name == "SCS" and raw["info"]["status_val"] == -5


def _interruptibly(work: Callable[[], Any]) -> Any:
    """Run compiled code on a thread of its own, so that Ctrl-C reaches the caller at once."""
    future: Future[Any] = Future()

    def target() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=target, daemon=True).start()
    while not future.done():
        wait([future], timeout=0.1)  # On Windows a wait with no timeout ignores Ctrl-C.
    return future.result()
