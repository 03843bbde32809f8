"""Run back ends in turn, until the judge accepts a claim or none could do better."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.advice import Findings
from recovery._problem.certificate import certify, is_near
from recovery._problem.evidence import Claim, Point
from recovery._problem.misfit import Ball
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem, Setup
from recovery._result import Result, Status
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._cvxpy.fill import can_factorise
from recovery.solvers._native.choice.means import NATIVE_CHOICES, falls_back, writes_out_later
from recovery.solvers._native.solver import NativeSolver
from recovery.solvers._run import edges, spikes
from recovery.solvers._run.attempts import Attempts
from recovery.solvers._run.pairing import Pairing

_SPIKE_ROUNDS = 4
_FALLBACK_SECONDS = 5.0
_FALLBACK_FACTOR = 10
"""The general solvers get those seconds, or this many times what the native one took."""


class Backend(Protocol):
    """A solver bound to one setup."""

    def claims(self, problem: Problem, tol: float, deadline: Monitor, /) -> Iterable[Claim]:
        """Yield attempts, until the caller has seen enough."""


class Solving(Protocol):
    """A pipeline, with or without a transform."""

    choice: str

    def solve(
        self, problem: Problem, tol: float, deadline: Monitor, ready: Sequence[Claim] = ()
    ) -> tuple[Result, Findings]:
        """Return the best result, and what explains a failure."""


def as_choice(solver: object) -> str:
    """Return a solver's name in lower case."""
    if not isinstance(solver, str):
        raise TypeError(f"solver must be a name, got {solver!r:.60}")
    return solver.lower()


def is_trivial(problem: Problem) -> bool:
    """Say whether the least x is feasible, up to the rounding in ‖y‖_p, or fits exactly."""
    if not isinstance(problem.misfit, Ball):
        return not problem.size
    return problem.size <= problem.eps + ROUNDINGS * U * problem.size / 2


def fallback_budget(started: float, deadline: Monitor) -> Monitor:
    """Return the time that the general solvers get, if the native one began at that moment."""
    seconds = max(_FALLBACK_SECONDS, _FALLBACK_FACTOR * (time.perf_counter() - started))
    return Monitor(min(seconds, deadline.remaining()))


def general_solvers(setup: Setup) -> list[Backend]:
    """List those that "auto" turns to."""
    if not can_factorise(setup):
        return []
    from recovery.solvers._cvxpy.backend import CvxpySolver, fallback_names

    return [CvxpySolver(setup, name) for name in fallback_names(setup)]


class Pipeline:
    """Solves the problems of one setup, reusing the work on A."""

    def __init__(self, setup: Setup, choice: str) -> None:
        self._setup, self.choice = setup, choice
        self._factorise = choice != "matrix_free"
        self.native = NativeSolver(setup, choice)
        # A wrong name fails now, even if the problem is trivial.
        self._first = self.native if choice in NATIVE_CHOICES else self._through_cvxpy(choice)
        self._name = "native" if choice in NATIVE_CHOICES else choice.upper()

    def solve(
        self, problem: Problem, tol: float, deadline: Monitor, ready: Sequence[Claim] = ()
    ) -> tuple[Result, Findings]:
        """Return the best result, and what explains a failure.

        `ready` holds claims that were made beforehand.
        """
        if is_trivial(problem):
            return certify(problem, Claim("native"), tol), Findings()
        if problem.misfit.ignores_objective and self._setup.objective.weights.any():
            return self._costless.solve(problem.costless(), tol, deadline)
        if not problem.setup.is_plain or problem.misfit.budget < math.inf:
            problem = replace(problem, remaining=deadline.remaining)
        started = time.perf_counter()
        keeper = Attempts if isinstance(problem.misfit, Ball) else Pairing
        attempts = keeper(problem, tol, self._factorise, deadline)
        attempts.judge(ready)
        if not attempts.settled:
            self._solve_alone(attempts, problem, tol, deadline)
        if not (attempts.proven or deadline.passed()):
            if writes_out_later(self._setup, self.choice):
                with suppress(OutOfTime):
                    outcome = self._solve_explicit(problem, tol, deadline)
                    if outcome[0].status != Status.LIMIT or outcome[0].feasibility:
                        return outcome
            elif falls_back(self._setup, self.choice) and not attempts.hopeless:
                self._fall_back(attempts, problem, tol, fallback_budget(started, deadline))
        result, findings = attempts.conclude()
        if result.status == Status.INACCURATE and deadline.passed():
            result = replace(result, status=Status.LIMIT)
        return result, findings

    def _solve_alone(
        self, attempts: Attempts | Pairing, problem: Problem, tol: float, deadline: Monitor
    ) -> None:
        """Get all that the first back end can give. A ball has ends and spikes that need care."""
        if isinstance(attempts, Pairing):
            attempts.judge(self._claims(self._first, problem, tol, deadline, attempts))
            return
        attempts.judge(self._direct_claims(problem, tol, deadline, attempts))
        if attempts.settled or deadline.passed() or not self.native.means.can_diagnose:
            return
        with suppress(np.linalg.LinAlgError, OutOfTime):
            attempts.judge(self._diagnose(attempts, problem, tol, deadline))

    def _direct_claims(
        self, problem: Problem, tol: float, deadline: Monitor, attempts: Attempts
    ) -> Iterator[Claim]:
        if problem.start is None and deadline.passed():
            yield Claim(self._name)
            return
        yield from edges.near_zero(problem)
        level = spikes.plain_level(problem)
        yield from self._around_spikes(problem, tol, deadline, attempts, problem.y, level)
        if not (attempts.proven or (attempts.nearest and deadline.passed())):
            yield from self._claims(self._first, problem, tol, deadline, attempts)
        if self.native.means.can_diagnose and attempts.nearest and not attempts.hopeless:
            misfit = attempts.nearest.r
            level = spikes.deep_level(misfit)
            yield from self._around_spikes(problem, tol, deadline, attempts, misfit, level)

    def _around_spikes(
        self,
        problem: Problem,
        tol: float,
        deadline: Monitor,
        attempts: Attempts,
        misfit: Array,
        level: float,
    ) -> Iterator[Claim]:
        for _ in range(_SPIKE_ROUNDS):
            cut = spikes.cut_down(problem, misfit, level)
            if cut is None or attempts.proven or deadline.passed():
                return
            setup = cut.problem.setup
            backend = self._first if setup is self._setup else Pipeline(setup, self.choice)._first
            yield from map(cut.restore, self._claims(backend, cut.problem, tol, deadline, attempts))
            if not attempts.nearest or attempts.nearest.r is misfit:
                return
            misfit = attempts.nearest.r

    @staticmethod
    def _claims(
        backend: Backend,
        problem: Problem,
        tol: float,
        deadline: Monitor,
        attempts: Attempts | Pairing,
    ) -> Iterator[Claim]:
        """A general solver's next attempt is a whole solve, which must have something to gain."""
        for claim in backend.claims(problem, tol, deadline):
            yield claim
            if not isinstance(backend, NativeSolver) and (attempts.proven or attempts.hopeless):
                return

    def _diagnose(
        self, attempts: Attempts, problem: Problem, tol: float, deadline: Monitor
    ) -> Iterator[Claim]:
        """Find out whether a back end failed because eps is near the least residual, or below."""
        if attempts.closest and attempts.closest.residual < 0.9 * problem.eps:
            return
        claim = replace(self.native.closest(problem, deadline), solver=self._name)
        fit = Point(problem, claim)
        if self._first is not self.native:
            yield claim
            if problem.eps <= fit.rounding and fit.within(problem.eps):
                # With independent columns, this is the only solution.
                yield replace(claim, dual=None, closest=False, trim=True)
        has_room = fit.residual < problem.eps - 4 * fit.rounding
        if not has_room and is_near(problem, fit, tol) and fit.residual > fit.rounding / 4:

            def solve(other: Problem) -> Result:
                inner = Attempts(other, tol / 4, self._factorise, deadline)
                inner.judge(self._direct_claims(other, tol / 4, deadline, inner))
                return inner.conclude()[0]

            if claim.dual is not None:
                yield from edges.at_least_residual(problem, fit, claim.dual, solve)
            widest = problem.with_eps(fit.residual + fit.rounding / 2)
            yield from self._claims(self._first, widest, edges.FINEST_TOL, deadline, attempts)

    def _solve_explicit(
        self, problem: Problem, tol: float, deadline: Monitor
    ) -> tuple[Result, Findings]:
        explicit = self._explicit
        return explicit.solve(replace(problem, setup=explicit._setup), tol, deadline)

    def _fall_back(
        self, attempts: Attempts | Pairing, problem: Problem, tol: float, budget: Monitor
    ) -> None:
        for backend in self._general_solvers:
            claims = self._claims(backend, problem, tol, budget, attempts)
            # The budget is ours, so its end is not the user's limit.
            attempts.judge(replace(claim, hit_limit=False) for claim in claims)
            if attempts.proven or attempts.hopeless or budget.passed():
                return

    @cached_property
    def _costless(self) -> "Pipeline":
        return Pipeline(self._setup.costless, self.choice)

    @cached_property
    def _explicit(self) -> "Pipeline":
        return Pipeline(self._setup.explicit(), self.choice)

    @cached_property
    def _general_solvers(self) -> list[Backend]:
        return general_solvers(self._setup)

    def _through_cvxpy(self, name: str) -> Backend:
        from recovery.solvers._cvxpy.backend import CvxpySolver

        return CvxpySolver(self._setup, name)
