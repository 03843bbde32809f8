"""What each of cvxpy's solvers can do, and how it is made accurate, timed and interruptible."""

import math
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
from cvxpy.lin_ops.lin_utils import ID_COUNTER
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

from recovery.solvers._control.deadline import Deadline
from recovery.solvers._control.interrupts import on_thread, result_by
from recovery.solvers._control.threads import solver_threads
from recovery.solvers._cvxpy.cost import blind_seconds

_PEERS = ("SPGL1", "SPAMS", "CELER", "HIGHSPY")
_PACKAGES = {"CLARABEL": "clarabel", "ECOS": "ecos", "HIGHS": "highspy", "SCS": "scs"}
_ECOS_ITERATIONS = 200
_OWN_HANDLER = ("ECOS", "ECOS_BB", "OSQP", "SCS")
_LIFTS = (1e-7, 1e-5)
"""Clarabel adds 1e-8 to its diagonal. Dependent equations with free variables may need more."""
_GRACE_SECONDS, _GRACE_SHARE = 1.0, 0.25
"""Past the deadline, a solver has the larger of these to finish its step and hand in its point."""
_LONG_SECONDS = 10.0
"""Beside a step that may take so long, the second that it takes to start a process is little."""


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
        """Solve at the current parameter values.

        Compiling and factorising cannot be interrupted. If they may take long, they run in a
        process that can be ended. Otherwise they run here, and cvxpy compiles only once.
        """
        if deadline.passed():
            return Outcome(hit_limit=True)
        threads, blind = solver_threads(), blind_seconds(problem)
        options = _accuracy(self.name, min(max(1e-3 * tol, 1e-12), 1e-8))
        options = options | _threading(self.name, threads) | settings
        grace = max(_GRACE_SECONDS, _GRACE_SHARE * deadline.remaining())
        end = time.monotonic() + deadline.remaining() + grace
        try:
            if blind <= min(grace, _LONG_SECONDS):
                return self._run_here(problem, options, deadline, blind, end)
            from recovery.solvers._control.process import Process

            # A problem holds its last solver, which does not pickle; its parts do.
            parts = problem.objective, problem.constraints, ID_COUNTER.count
            stop_at, process = time.time() + deadline.remaining(), Process(threads)
            try:
                return result_by(process.submit(self._run_apart, parts, options, stop_at), end)
            finally:
                process.stop()
        except TimeoutError:
            return Outcome(hit_limit=True, remark="it was stopped in the middle of a step")
        except BrokenExecutor:
            return Outcome(remark="its process died, perhaps for lack of memory")

    def run_dependent(self, problem: Any, tol: float, deadline: Deadline) -> Outcome:
        """Solve a problem whose equations may be dependent, again if the factors break down."""
        outcome = self.run(problem, tol, deadline)
        for lift in _LIFTS if self.name == "CLARABEL" else ():
            if outcome.solution is not None and outcome.solution.status == cp.SOLVER_ERROR:
                outcome = self.run(problem, tol, deadline, static_regularization_constant=lift)
        return outcome

    def _run_apart(self, parts: Any, options: dict[str, Any], stop_at: float) -> Outcome:
        """Solve in a fresh process, and return only what can be pickled."""
        # The variables that compiling adds must not take the numbers of those that came along.
        objective, constraints, ID_COUNTER.count = parts
        problem = cp.Problem(objective, constraints)
        deadline = Deadline(max(stop_at - time.time(), 0))
        outcome = self._run_here(problem, options, deadline, blind_seconds(problem), math.inf)
        if outcome.solution is not None:
            info = outcome.solution.attr.pop(cp.settings.EXTRA_STATS, None)
            numbers = {name: getattr(info, name) for name in dir(info) if name.startswith("mip_")}
            outcome.solution.attr[cp.settings.EXTRA_STATS] = SimpleNamespace(**numbers)
        return outcome

    def _run_here(
        self, problem: Any, options: dict[str, Any], deadline: Deadline, blind: float, end: float
    ) -> Outcome:
        data, chain, inverse = problem.get_problem_data(self.name, solver_opts=dict(options))
        caught = partial(_caught_interrupt, self.name) if self.name in _OWN_HANDLER else None

        def solve(extra: dict[str, Any]) -> Any:
            raw = on_thread(
                lambda: chain.solve_via_data(problem, data, solver_opts=_merged(options, extra)),
                end,
                caught,
            )
            if self.name == "ECOS" and raw["info"]["exitFlag"] in (-2, -3):
                raw["info"]["exitFlag"] = 10  # It stalled. Its best point may still be certified.
            return raw

        if deadline.passed():
            return Outcome(hit_limit=True)
        try:
            if self.name == "ECOS":
                raw = _without_a_clock(solve, deadline.remaining, blind)
            else:
                raw = solve(_timing(self.name, deadline.remaining(), blind))
            solution = chain.invert(raw, inverse)
        except (cp.SolverError, ValueError) as error:  # SCS refuses data of extreme size so.
            return Outcome(remark=" ".join(str(error).split()))
        iterations = max(int(solution.attr.get(cp.settings.NUM_ITERS) or 0), 0)
        hit_limit = solution.status == cp.USER_LIMIT or deadline.passed()
        if self.name == "SCS":  # It reports a limit as an inaccurate solution.
            hit_limit = hit_limit or "reached" in raw["info"]["status"]
        return Outcome(solution, iterations, hit_limit, f"it reported {solution.status}")


@cache
def installed_solvers() -> tuple[str, ...]:
    """Return the names of cvxpy's solvers. To find them, it tries to import every one."""
    return tuple(cp.installed_solvers())


def find_solver(name: str) -> Solver:
    """Look up an installed solver by its name in any letter case."""
    key, installed = name.upper(), installed_solvers()
    if key not in installed:
        choices = f"choose from auto, native, matrix_free, {', '.join(sorted(installed))}"
        if key in _PEERS:
            raise ValueError(f"{name!r} is only timed as a peer, in `compare`; to solve, {choices}")
        message = f"the solver {name!r} is not installed; {choices}"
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


def _threading(name: str, threads: int) -> dict[str, Any]:
    """Return the options that limit a solver's threads."""
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {"max_threads": threads},
        "GUROBI": {"Threads": threads},
        "HIGHS": {"threads": threads},
        "MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": threads}},
    }
    return options.get(name, {})


def _timing(name: str, remaining: float, blind: float) -> dict[str, Any]:
    """Return the options that make a solver stop at the deadline."""
    if remaining == math.inf:
        return {}
    seconds = max(remaining, 1e-3)
    options: dict[str, dict[str, Any]] = {
        "CLARABEL": {"time_limit": seconds},
        "GUROBI": {"TimeLimit": seconds},
        "HIGHS": {"time_limit": seconds},
        "MOSEK": {"mosek_params": {"MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}},
        "OSQP": {"time_limit": seconds},
        "SCIPY": {"scipy_options": {"method": "highs", "time_limit": seconds}},
        # Its clock starts only after it has factorised. The grace covers part of that.
        "SCS": {"time_limit_secs": seconds / 2 if blind > seconds + _GRACE_SECONDS else seconds},
    }
    return options.get(name, {})


def _without_a_clock(
    solve: Callable[[dict[str, Any]], Any], remaining: Callable[[], float], blind: float
) -> Any:
    """Run ECOS for as many steps as there is time for, by timing one if that is in doubt."""
    if _ECOS_ITERATIONS * blind <= remaining():
        return solve({})
    start = time.perf_counter()
    raw = solve({"max_iters": 1})
    # A run of k steps factorises k + 1 times.
    steps = int(min(2 * remaining() / (time.perf_counter() - start) - 1, _ECOS_ITERATIONS))
    return solve({"max_iters": steps}) if steps > 1 else raw


def _merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Combine options, and the tables within them."""
    nested = {key for key in first.keys() & second.keys() if isinstance(first[key], dict)}
    return first | second | {key: first[key] | second[key] for key in nested}


def _caught_interrupt(name: str, raw: Any) -> bool:
    """Say whether a solver with its own Ctrl-C handler stopped for that reason."""
    if name == "ECOS":
        # Interrupted before its first step, it calls its starting point an inaccurate solution.
        flag = raw["info"]["exitFlag"]
        return flag == -4 or (flag >= 10 and raw["info"]["iter"] == 0)
    if name == "OSQP":
        return raw.info.status == "interrupted"
    return name == "SCS" and raw["info"]["status_val"] == -5
