"""Run back ends in turn, have each claim judged, and keep the best result."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from recovery._certificate import Claim, certify, dual_value, least_residual_bound, shortfall
from recovery._operators import OutOfTime
from recovery._problem import Problem, Setup
from recovery._result import Result, Status
from recovery.solvers._fill import can_factorise
from recovery.solvers._monitor import Monitor
from recovery.solvers._native import NativeSolver
from recovery.solvers._native.distance import closest_point
from recovery.solvers._native.form import Form

NATIVE_CHOICES = ("auto", "native", "matrix_free")


class Backend(Protocol):
    """A solver bound to one setup."""

    def claims(self, problem: Problem, tol: float, deadline: Monitor, /) -> Iterable[Claim]:
        """Yield attempts, until the caller has seen enough."""


def as_choice(solver: object) -> str:
    """Return a solver's name in lower case."""
    if not isinstance(solver, str):
        raise TypeError(f"solver must be a name, got {solver!r:.60}")
    return solver.lower()


def is_trivial(problem: Problem, tol: float) -> bool:
    """Say whether x = 0 is the answer."""
    # The margin covers an eps that is ‖y‖_p summed in another order, or printed and read back.
    return problem.eps >= problem.size * (1 - min(tol, 1e-6) / 2)


class Pipeline:
    """Solves the problems of one setup, reusing the work on A."""

    def __init__(self, setup: Setup, choice: str) -> None:
        self._setup, self.choice = setup, choice
        self.native = NativeSolver(setup, factorise=choice != "matrix_free")
        # A wrong name fails now, even if the problem is trivial.
        self._first = self.native if choice in NATIVE_CHOICES else self._through_cvxpy(choice)

    def solve(
        self, problem: Problem, tol: float, deadline: Monitor, ready: Sequence[Claim] | None = None
    ) -> tuple[Result, str]:
        """Return the best result, and what the back ends said of their failures.

        `ready` holds the first back end's claims, if they were made beforehand.
        """
        if is_trivial(problem, tol):
            return certify(problem, Claim("native"), tol), ""
        if ready is None and problem.start is None and deadline.passed():
            ready = [Claim("native" if self._first is self.native else self.choice.upper())]
        attempts = _Attempts(problem, tol)
        attempts.judge(self._first.claims(problem, tol, deadline) if ready is None else ready)
        if self.choice != "matrix_free" and attempts.best.status != Status.OPTIMAL:
            self._fall_back(attempts, problem, tol, deadline)
        result = attempts.best
        if result.status == Status.INACCURATE and deadline.passed():
            result = replace(result, status=Status.LIMIT)
        return result, "; ".join(dict.fromkeys(attempts.remarks))

    def _fall_back(
        self, attempts: "_Attempts", problem: Problem, tol: float, deadline: Monitor
    ) -> None:
        if deadline.passed():
            return
        if self._setup.is_operator:
            if not self._setup.is_large:
                with suppress(OutOfTime):
                    explicit = replace(problem, setup=self._explicit._setup)
                    attempts.add(*self._explicit.solve(explicit, tol, deadline))
            return
        with suppress(np.linalg.LinAlgError):
            attempts.judge(self._diagnose(attempts.best, self._first, problem, tol, deadline))
        if self.choice != "auto" or attempts.over or deadline.passed():
            return
        for backend in self._general_solvers:
            attempts.judge(backend.claims(problem, tol, deadline))
            if attempts.over or deadline.passed():
                return

    @cached_property
    def _explicit(self) -> "Pipeline":
        return Pipeline(self._setup.explicit(), self.choice)

    @cached_property
    def _general_solvers(self) -> list[Backend]:
        if not can_factorise(self._setup):
            return []
        from recovery.solvers._cvxpy import fallback_names

        return [self._through_cvxpy(name) for name in fallback_names(self._setup)]

    def _through_cvxpy(self, name: str) -> Backend:
        from recovery.solvers._cvxpy import CvxpySolver

        return CvxpySolver(self._setup, name)

    def _diagnose(
        self, failed: Result, backend: Backend, problem: Problem, tol: float, deadline: Monitor
    ) -> Iterator[Claim]:
        """Find out whether a back end failed because eps is at or below the least residual."""
        if self._setup.is_large or failed.residual < problem.eps:
            return
        form = Form.of(problem, self.native.dictionary)
        x, ray = closest_point(form, deadline)
        distance = form.norm(form.y - form.B.apply(x)) * form.unit
        allowed = problem.eps + tol * problem.size
        if distance > allowed:
            dual = form.restore_dual(ray)
            yield Claim(failed.solver, form.restore_signal(x), dual, failed.iterations)
        elif distance > max(problem.eps * (1 - tol), 1e-14 * problem.size):
            # The feasible set has no interior, or exists only within the tolerance, so λ may be
            # unbounded. Solve with a little room, and shrink λ to prove what that x attains.
            floor = max(distance, problem.eps)
            relaxed = replace(problem, eps=floor + 0.02 * (allowed - floor))
            for claim in backend.claims(relaxed, tol, deadline):
                if claim.dual is not None and (value := dual_value(relaxed, claim.dual)) > 0:
                    yield replace(claim, dual=claim.dual * value / dual_value(problem, claim.dual))


class _Attempts:
    """The results so far for one problem."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self._results: list[Result] = []
        self.remarks: list[str] = []

    @property
    def best(self) -> Result:
        """A result with a proof if there is one, and otherwise the nearest to being optimal."""
        return min(self._results, key=self._rank)

    @property
    def over(self) -> bool:
        """Whether the problem is settled."""
        return self.best.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def add(self, result: Result, remark: str) -> None:
        """Take in a result that is already certified."""
        self._results.append(result)
        self.remarks += [remark] if remark else []

    def judge(self, claims: Iterable[Claim]) -> None:
        """Certify claims until one holds."""
        for claim in claims:
            if claim.remark:
                self.remarks.append(f"{claim.solver}: {claim.remark}")
            for version in _versions(self._problem, claim, self._tol):
                self._results.append(certify(self._problem, version, self._tol))
                if self._results[-1].status == Status.OPTIMAL:
                    return
            if self._results[-1].status == Status.INFEASIBLE:
                return

    def _rank(self, result: Result) -> tuple[int, float]:
        if result.status == Status.INFEASIBLE:
            return 1, result.residual - least_residual_bound(self._problem, result)
        return 0 if result.status == Status.OPTIMAL else 2, shortfall(self._problem, result)


def _versions(problem: Problem, claim: Claim, tol: float) -> Iterator[Claim]:
    """Yield the claim with its negligible entries set to zero, if it has any, and then as is."""
    if claim.x is not None and claim.trim:
        setup = problem.setup
        support = np.flatnonzero(claim.x)
        size = np.abs(claim.x[support])
        cost = size * setup.penalty.weights[support]
        effect = np.maximum(cost / cost.sum(), size * setup.column_norms[support] / problem.size)
        order = np.argsort(effect)
        negligible = support[order[np.cumsum(effect[order]) < 0.1 * tol]]
        if len(negligible):
            x = claim.x.copy()
            x[negligible] = 0
            yield replace(claim, x=x)
    yield claim
