"""Solvers on the same problems, scored outside them."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import sparse

from matrices._checks import count
from recovery._arrays import inputs
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._problem.arguments import make_problem
from recovery._recover import recover
from recovery.solvers._control.deadline import Deadline
from recovery.studies import _parts
from recovery.studies._engine import Running, run_task
from recovery.studies._grid import values_of
from recovery.studies._peers.answer import timed
from recovery.studies._peers.named import PEERS, Peer, Question
from recovery.studies._signatures import require_call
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
    `seconds` covers only the solver's call, after an untimed one on a small problem; your own
    functions get that only on generated problems. Keep `jobs` at 1 for times to report.
    On a problem so large that one step may overrun `time_limit`, a cvxpy solver runs in a process
    of its own, and `seconds` includes the second or so that this takes to start.

    Parameters
    ----------
    solvers : list or dict
        Names that `recover` takes; "spgl1", "spams", "celer", "highspy" or "pdlp", which are called
        directly; or functions `(A, y, p, eps)` that return x. A dict gives them labels. "highs" and
        "PDLP" go through cvxpy.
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
        Seconds, for each solve. To stop ECOS, spgl1, SPAMS, one penalty of celer or your own
        solver, use `timeout`.
    trials, seed, out, jobs, scheduler, timeout
        As for `run`.

    Returns
    -------
    DataFrame
        With `p`, `problem`, `solver`, `trial`, `status`, `rows`, `columns`, `objective`, `gap`,
        `infeasibility`, `solved` and `seconds`. What a solver cannot state is "unsupported".

    Examples
    --------
    >>> compare(["native", "highs"], n=40, trials=1, jobs=0).status.tolist()
    ['optimal', 'optimal', 'optimal', 'unsupported']
    """
    labelled = _parts.named(solvers, "solver")
    for label, solver in labelled.items():
        _check_solver(label, solver)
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


def _peer(solver: Any) -> Peer | None:
    """Look a name up in any letter case, but leave cvxpy its own name for PDLP."""
    return PEERS.get(solver.lower()) if isinstance(solver, str) and solver != "PDLP" else None


def _check_solver(label: str, solver: Any) -> None:
    if peer := _peer(solver):
        if absence := peer.absence():
            raise ValueError(absence)
    elif isinstance(solver, str):
        recover([[1.0]], [0.0], solver=solver)
    else:
        require_call(solver, f"the solver {label}", ["A", "y", "p", "eps"])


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
        limit = math.inf if self.time_limit is None else self.time_limit
        question = Question(A, y, p, eps, self.tol, limit)
        if not self._takes(choice, question):
            return row | {"status": "unsupported", "solved": False, "seconds": None}
        # It comes first, so that whatever the native solver needs at this size is loaded.
        reference = _quietly(A, y, p=p, eps=eps, tol=self.tol / 100, solver="native")
        self._warm_up(choice, question)
        x, status, seconds = self._solve(choice, question)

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

    def _takes(self, solver: Any, question: Question) -> bool:
        if peer := _peer(solver):
            return peer.takes(question)
        try:
            if isinstance(solver, str):
                self._solve(solver, _sample(question))
        except ValueError:
            return False
        return True

    def _warm_up(self, solver: Any, question: Question) -> None:
        """Solve a small problem of the same kind, to keep first loads out of the timing."""
        peer = _peer(solver)
        # A function may be written for the user's own problems alone.
        if (peer and peer.warms_itself) or (callable(solver) and self.data):
            return
        with suppress(Exception):  # Only a failure on the real problem counts.
            self._solve(solver, _sample(question))

    def _solve(self, solver: Any, question: Question) -> tuple[Array, str, float]:
        """Return x, the status and the seconds."""
        if peer := _peer(solver):
            answer = peer.solve(question)
            return answer.x.ravel(), "limit" if answer.stopped else "ok", answer.seconds
        A, y, p, eps = question.A, question.y, question.p, question.eps
        if callable(solver):
            answer = timed(lambda: solver(A, y, p, eps))
            x = _parts.vector_of(getattr(answer.x, "x", answer.x), A.shape[1], "the solver's x")
            return x, "ok", answer.seconds
        # To keep a time limit, ECOS needs a trial run, which would count against it.
        limit = None if solver.lower() == "ecos" else self.time_limit
        options = {"p": p, "eps": eps, "solver": solver, "tol": self.tol, "time_limit": limit}
        answer = timed(lambda: _quietly(A, y, **options))
        return answer.x.x, answer.x.status, answer.seconds


def _sample(question: Question) -> Question:
    """Return a small problem with the same p, kind of number and sparseness, and eps = 0 or not."""
    A = np.random.default_rng(0).standard_normal((4, 8))
    y = (A[:, 0] - A[:, 1]).astype(question.y.dtype)
    eps = 0.1 * lp_norm(y, question.p) if question.eps else 0.0
    return replace(
        question, A=sparse.csc_array(A) if sparse.issparse(question.A) else A, y=y, eps=eps
    )
