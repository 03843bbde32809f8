"""Solvers on the same problems, scored outside them."""

import importlib.util
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from matrices._checks import count
from recovery._arrays import inputs
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._problem.arguments import make_problem
from recovery._recover import recover
from recovery.solvers._control.deadline import Deadline
from recovery.studies import _parts
from recovery.studies._engine import Running, run_task, values_of
from recovery.studies._trial import Task

_OUTPUTS = ("rows", "columns", "objective", "gap", "infeasibility", "solved")

_quietly = partial(recover, check=False, progress=False)


def compare(
    solvers: Any = ("native", "clarabel", "scs"),
    *,
    matrix: Any = None,
    options: Mapping[str, Any] | None = None,
    n: Any = None,
    problems: Mapping[str, tuple[Any, Any]] | None = None,
    p: Any = (1, 2),
    noise: float = 0.02,
    eps: float | None = None,
    tol: float = 1e-6,
    time_limit: float | None = 10.0,
    trials: int = 3,
    seed: int = 0,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Time solvers of min ‖x‖₁ subject to ‖Ax − y‖_p ≤ eps on the same problems.

    Each answer is scored from its x alone, against a lower bound from a separate, untimed solve.
    `seconds` covers only the solver's call. Keep `jobs` at 1 for times that you mean to report.
    On a problem so large that one step may overrun `time_limit`, a cvxpy solver runs in a process
    of its own, and `seconds` includes the second or so that this takes to start.

    Parameters
    ----------
    solvers : list or dict
        Names that `recover` takes; "spgl1", if it is installed; or functions `(A, y, p, eps)` that
        return x. A dict gives them labels.
    matrix, options, n
        Generate problems with these numbers of columns, by default 64 to 512, with m = n/4 and
        k = m/10. The matrix is a kind or a function, as for `constants`; Gaussian by default.
    problems : mapping, optional
        Your own (A, y) by name, in place of generated ones.
    p : number or list
    noise : float
        eps as a share of ‖Ax‖_p, or of ‖y‖_p for your own problems.
    eps : float, optional
        For your own problems, eps itself.
    tol : float
        A problem is `solved` if `gap` and `infeasibility` are both at most this.
    time_limit : float, optional
        Seconds, passed to `recover`. To stop ECOS, spgl1 or your own solver, use `timeout`.
    trials, seed, out, jobs, scheduler, timeout
        As for `run`.

    Returns
    -------
    DataFrame
        With `p`, `problem`, `solver`, `trial`, `status`, `rows`, `columns`, `objective`, `gap`,
        `infeasibility`, `solved` and `seconds`. A solver that cannot take p is "unsupported".

    Examples
    --------
    >>> compare(["native", "highs"], n=40, trials=1, jobs=0).status.tolist()
    ['optimal', 'optimal', 'optimal', 'unsupported']
    """
    labelled = _parts.named(solvers, "solver")
    for solver in labelled.values():
        _check_solver(solver)
    Deadline(time_limit)
    parameters: dict[str, Any] = {"noise": inputs.as_radius(noise, "noise")}
    parameters |= {"tol": inputs.as_tolerance(tol), "time_limit": time_limit}
    parameters["eps"] = None if eps is None else inputs.as_radius(eps)
    source, data = _parts.Source.of("gaussian" if matrix is None else matrix, options), {}
    if problems is None:
        if eps is not None or not source.takes("m"):
            raise ValueError(
                "generated problems need a kind that takes m and n, and noise, not eps"
            )
        sizes = values_of((64, 128, 256, 512) if n is None else n, "n")
        names = [f"n={count(size, 'n', least=4)}" for size in sizes]
        source.draw(np.random.default_rng(0), m=min(sizes) // 4, n=min(sizes))  # Fail early.
    elif any(value is not None for value in (matrix, options, n)):
        raise ValueError("give problems, or a matrix and sizes to generate them from, not both")
    else:
        for name, (A, y) in problems.items():
            checked = make_problem(A, y, 2)
            data[str(name)] = checked.setup.A, checked.y
        names = list(data)
    trial = _Trial(labelled, source, data, **parameters)
    parameters |= {"matrix": source.matrix, "options": source.options, "problems": data}
    parameters["solvers"] = {label: item for label, item in labelled.items() if item != label}
    exponents = [inputs.as_exponent(value) for value in values_of(p, "p")]
    grid = {"p": exponents, "problem": names, "solver": list(labelled)}
    task = Task(trial, count(seed, "seed", least=0), ("solver",), _OUTPUTS)
    return run_task("compare", task, parameters, grid, trials, running)


def _check_solver(solver: Any) -> None:
    if solver == "spgl1":
        if importlib.util.find_spec("spgl1") is None:
            raise ValueError("spgl1 is not installed; add it with: pip install spgl1")
    elif isinstance(solver, str):
        recover([[1.0]], [0.0], solver=solver)


@dataclass(frozen=True, eq=False)
class _Trial:
    solvers: Mapping[str, Any]
    source: _parts.Source
    data: Mapping[str, tuple[Matrix, Array]]
    noise: float
    tol: float
    time_limit: float | None
    eps: float | None

    def __call__(
        self, rng: np.random.Generator, p: float, problem: str, solver: str
    ) -> dict[str, Any]:
        A, y, eps = self._problem(problem, p, rng)
        choice, row = self.solvers[solver], {"rows": A.shape[0], "columns": A.shape[1]}
        if isinstance(choice, str) and not self._supports(choice, p, eps, y.dtype):
            return row | {"status": "unsupported", "solved": False, "seconds": None}
        start = time.perf_counter()
        x, status = self._solve(choice, A, y, p, eps)
        seconds = time.perf_counter() - start

        reference = _quietly(A, y, p=p, eps=eps, tol=self.tol / 100, solver="native")
        objective, bound = lp_norm(x, 1), reference.lower_bound
        gap = abs(objective - bound) / (max(objective, bound) or 1.0)
        infeasibility = max(lp_norm(A @ x - y, p) - eps, 0) / (lp_norm(y, p) or 1.0)
        scores = {"objective": objective, "gap": gap, "infeasibility": infeasibility}
        solved = max(gap, infeasibility) <= self.tol
        doubt = (
            "" if reference.gap <= self.tol / 2 else f"the reference solve is {reference.status}"
        )
        return (
            row
            | scores
            | {"status": status, "solved": solved, "seconds": seconds, "message": doubt}
        )

    def _problem(
        self, name: str, p: float, rng: np.random.Generator
    ) -> tuple[Matrix, Array, float]:
        if self.data:
            A, y = self.data[name]
            return A, y, self.noise * lp_norm(y, p) if self.eps is None else self.eps
        n = int(name.removeprefix("n="))
        A = self.source.draw(rng, m=n // 4, n=n)
        clean = A @ _parts.draw_signal(None, A, max(n // 40, 1), rng)
        noise = _parts.draw_noise(clean, self.noise, p, rng)
        return A, clean + noise, lp_norm(noise, p)

    def _supports(self, name: str, p: float, eps: float, dtype: Any) -> bool:
        """Try a tiny problem of the same class. That also keeps imports out of the timing."""
        if name == "spgl1" and p != 2 and eps > 0:
            return False
        try:
            self._solve(name, np.eye(2), np.array([1, 2], dtype), p, min(eps, 0.5))
        except ValueError:
            return False
        return True

    def _solve(self, solver: Any, A: Matrix, y: Array, p: float, eps: float) -> tuple[Array, str]:
        if solver == "spgl1":
            from scipy.sparse.linalg import aslinearoperator
            from spgl1 import spgl1

            # Its tolerances are absolute below 1, and it overruns its own log at 10,000 steps.
            scale, tol = 100 / (lp_norm(y, 2) or 1.0), self.tol / 10
            settings = {"opt_tol": tol, "bp_tol": tol, "ls_tol": tol / 1e3, "iter_lim": 9999}
            # It calls np.isreal(operator).all(), which the newest NumPy and SciPy need help with.
            M = aslinearoperator(A)
            M.imag = np.zeros(())
            x = spgl1(M, scale * y, sigma=scale * eps, iscomplex=np.iscomplexobj(y), **settings)[0]
            return x / scale, "ok"
        if callable(solver):
            answer = solver(A, y, p, eps)
            return _parts.vector_of(
                getattr(answer, "x", answer), A.shape[1], "the solver's x"
            ), "ok"
        # To keep a time limit, ECOS needs a trial run, which would count against it.
        limit = None if solver.lower() == "ecos" else self.time_limit
        result = _quietly(A, y, p=p, eps=eps, solver=solver, tol=self.tol, time_limit=limit)
        return result.x, result.status
