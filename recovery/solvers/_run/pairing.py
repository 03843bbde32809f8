"""The claims for a problem with no ball to land in: the best point meets the best bound."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.advice import Findings
from recovery._problem.certificate import verdict
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem
from recovery._result import Result, Status
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._run import repair

_NEARLY_EXACT = 1e-5
"""A residual below this share of ‖y‖_p may be the solver's error alone."""
_TOO_LONG = 1e6
"""No long column explains a λ that breaks its constraint by this factor."""
_HOPEFUL = 0.9
"""A λ is worth mending if it could prove this share of the objective."""
_UNUSED = 0.9999
"""A norm below this share of the budget leaves the budget without effect."""


class Pairing:
    """Does for a penalty or a best fit what `Attempts` does for a ball."""

    def __init__(self, problem: Problem, tol: float, factorise: bool, deadline: Deadline) -> None:
        self._problem, self._tol, self._means = problem, tol, (factorise, deadline)
        self._point: Point | None = None
        self._bound = Bound.of(problem, None)
        self._proof: Result | None = None
        self._remarks: list[str] = []
        self._failure, self._in_doubt = Status.INACCURATE, False

    @property
    def proven(self) -> bool:
        """Whether there is a proof."""
        return self._proof is not None

    settled = proven

    @property
    def hopeless(self) -> bool:
        """Whether no other solver's λ could be accepted either."""
        return self._in_doubt

    def judge(self, claims: Iterable[Claim]) -> None:
        """Take claims until one is proven."""
        for claim in claims:
            self._failure = Status.LIMIT if claim.hit_limit else Status.INACCURATE
            if claim.remark:
                self._remarks.append(f"{claim.solver}: {claim.remark}")
            point = _within_budget(self._problem, Point(self._problem, claim))
            with suppress(OutOfTime, np.linalg.LinAlgError):  # A repair failed; the claim stands.
                self._take(point)
            self._weigh(point)
            if self.proven:
                return

    def conclude(self) -> tuple[Result, Findings]:
        """Return a proof if there is one, and otherwise the best point with the best bound."""
        problem, point = self._problem, self._point
        assert point is not None
        if self._proof:
            return self._proof, Findings()
        result = replace(verdict(problem, point, self._bound, self._tol), status=self._failure)
        return result, Findings(
            "; ".join(dict.fromkeys(self._remarks)),
            blur=point.rounding / (point.residual or np.inf),
            cancellation=point.rounding / (ROUNDINGS * U * problem.size),
            free_in_doubt=self._in_doubt,
        )

    def _take(self, point: Point) -> None:
        self._offer(self._problem, point.claim.dual)
        for version in self._versions(point):
            self._weigh(version)
            if self.proven:
                return
        for problem, dual in self._mended_duals(point):
            self._offer(problem, dual)
            self._weigh(point)
            if self.proven:
                return

    def _versions(self, point: Point) -> Iterator[Point]:
        """Yield the point in its sparsest forms first, and then fitted exactly."""
        problem = self._problem
        for x in repair.trimmed(problem, point.x, self._tol) if point.claim.trim else ():
            yield Point(problem, point.claim, x)
        yield point
        is_least_squares = problem.setup.p == 2 and problem.misfit.ignores_objective
        if is_least_squares or point.residual <= _NEARLY_EXACT * problem.size:
            for everywhere in (False, True)[: 1 + (not point.x.all())]:
                fit = repair.refitted(problem, point, everywhere, *self._means)
                yield _within_budget(problem, fit)
            if 0 < len(problem.setup.objective.free) < len(point.x):
                # If the free columns fit exactly, any trace of the others is too much.
                is_free = problem.setup.objective.weights == 0
                least = Point(problem, point.claim, point.x * is_free)
                yield repair.refitted(problem, least, False, *self._means)

    def _mended_duals(self, point: Point) -> Iterator[tuple[Problem, Array]]:
        """Mend the claim's λ, and then the one that its residual implies.

        Each comes with the problem to measure it on. A bound with no objective holds with any, and
        it is the sharper one if the budget is not used up.
        """
        problem, misfit = self._problem, self._problem.misfit
        is_unused = point.norm < _UNUSED * misfit.budget < np.inf
        yield problem, (implied := misfit.gradient(point.r))
        if point.claim.early and (problem.setup.is_operator or problem.setup.is_large):
            return  # Mending by products would cost more than the steps to the next claim.
        # At p = 1 and ∞ the norm has no gradient where it matters.
        for dual in (point.claim.dual, implied)[: 1 + (1 < misfit.p < np.inf)]:
            if self._means[1].passed() or dual is None or not 0 < lp_norm(dual, 2) < np.inf:
                continue
            if (near := _matched(problem, point, dual)) is not None:
                yield problem, repair.pulled_inside(problem, point, near, *self._means)
            if is_unused:
                costless = problem.costless()
                ray = repair.pulled_inside(costless, point, dual, *self._means)
                yield costless, ray * (lp_norm(implied, 2) / (lp_norm(ray, 2) or 1.0))

    def _offer(self, problem: Problem, dual: Array | None) -> None:
        bound, misfit = Bound.of(problem, dual), problem.misfit
        self._in_doubt |= bound.in_doubt and problem is self._problem
        self._bound = max(self._bound, bound, key=lambda b: misfit.bound(b.product, b.price)[0])

    def _weigh(self, point: Point) -> None:
        """Judge a point, and the best so far, with the best bound."""
        for each in dict.fromkeys(filter(None, [point, self._point])):
            if not self._proof:
                result = verdict(self._problem, each, self._bound, self._tol)
                self._proof = result if result.status == Status.OPTIMAL else None
        if not self._point or (not self._proof and self._rank(point) < self._rank(self._point)):
            self._point = point

    def _rank(self, point: Point) -> tuple[float, float]:
        """Huge coefficients must not win by their own rounding."""
        residual = point.residual + point.rounding / ROUNDINGS
        return self._problem.misfit.value(point.norm, residual), residual


def _matched(problem: Problem, point: Point, dual: Array) -> Array | None:
    """Scale a λ that is far too long. Return None if it is then too far off for any repair."""
    setup, misfit = problem.setup, problem.misfit
    pressure = setup.domain.around(point.x).pressure(setup.correlate(dual))
    if (excess := setup.objective.dual_norm(pressure)) > _TOO_LONG:
        dual = dual / excess
    # This is the bound if x minimises the Lagrangian, which is all that a repair can achieve.
    price = lp_norm(dual, conjugate_exponent(setup.p))
    hope = misfit.bound(point.norm + float(np.vdot(dual, point.r).real), price)[0]
    return dual if hope >= _HOPEFUL * point.objective else None


def _within_budget(problem: Problem, point: Point) -> Point:
    """Move the entries that have a cost towards the least x, as far as the budget requires."""
    setup, misfit = problem.setup, problem.misfit
    if misfit.admits(point.norm):
        return point
    least = np.where(setup.objective.weights > 0, setup.least_signal(), point.x)
    floor = setup.objective.value(least)
    share = max(misfit.budget * (1 - 8 * U) - floor, 0.0) / (point.norm - floor)
    return Point(problem, point.claim, least + share * (point.x - least))
