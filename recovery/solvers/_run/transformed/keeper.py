"""The claims for a problem with a transform: the best point meets the best bound."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.advice import Findings
from recovery._problem.certificate import is_near, leak_at, verdict
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.infeasibility import Floor
from recovery._problem.misfit import Ball
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem
from recovery._result import Result, Status
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._run.repair import landed
from recovery.solvers._run.transformed.mending import Mender

_WITHIN_REACH = 1e3
"""A point is worth mending if it misses eps by at most this many times tol·‖y‖_p."""
_WELL_INSIDE = 0.9
"""Unless a residual is below this share of eps, factorising looks for the least one."""
_NEARLY_FLAT = 1e-3
"""A bound on the norm below this share of the norm suggests that the optimum has Dx = 0."""


class Keeper:
    """Mends and judges claims, for any misfit."""

    def __init__(self, problem: Problem, tol: float, factorise: bool, deadline: Deadline) -> None:
        assert problem.setup.transform
        self._problem, self._tol, self._deadline = problem, tol, deadline
        self._factorise, self._pinned = factorise, problem.setup.transform.pinned
        self._is_ball = isinstance(problem.misfit, Ball)
        self._mender = Mender(problem, factorise, deadline.passed)
        self._bound = self._no_bound = Bound.of_pair(problem, None, None)
        self._best: Point | None = None
        self._outside: Point | None = None
        """The last point that missed the ball, which may yet be landed."""
        self.closest: Point | None = None
        self.floor: Floor | None = None
        self._proof: Result | None = None
        self._remarks: list[str] = []
        self._failure, self._unbalanced = Status.INACCURATE, False

    @property
    def proven(self) -> bool:
        """Whether there is a proof."""
        return self._proof is not None

    @property
    def is_inside(self) -> bool:
        """Whether some point is well inside the ball, or there is no ball."""
        closest, share = self.closest, _WELL_INSIDE if self._factorise else 1.0
        return not self._is_ball or bool(closest and closest.residual < share * self._problem.eps)

    def try_flat(self) -> None:
        """Judge the least x, and the least-squares fit with Dx = 0 where that comes cheaply."""
        self._weigh(point := Point(self._problem, Claim("native")))
        if self._mender.knows_null_space and not self.proven:
            with suppress(OutOfTime, np.linalg.LinAlgError):
                x, r = self._mender.flat_fit()
                radius = self._problem.eps if self._is_ball else 0.0
                if lp_norm(r, self._problem.setup.p) <= radius + self._tol * self._problem.size:
                    self._weigh(Point(self._problem, point.claim, x))

    def judge(self, claims: Iterable[Claim]) -> None:
        """Take claims until one is proven."""
        for claim in claims:
            self._failure = Status.LIMIT if claim.hit_limit else Status.INACCURATE
            if claim.remark:
                self._remarks.append(f"{claim.solver}: {claim.remark}")
            point = Point(self._problem, claim)
            with suppress(OutOfTime, np.linalg.LinAlgError):  # A repair failed; the claim stands.
                self._take(point)
            self._weigh(point)
            if self.proven:
                return

    def take_closest(self, point: Point, floor: Floor | None) -> None:
        """Learn of the closest fit, and of what is proven about its residual."""
        self.floor = floor
        self._weigh(point)
        for each in filter(None, [self._outside, self._best]):
            with suppress(OutOfTime, np.linalg.LinAlgError):
                self._weigh_versions(each)

    def conclude(self) -> tuple[Result, Findings]:
        """Return a proof if there is one, and otherwise the best point with the best bound."""
        problem, point = self._problem, self._best
        assert point is not None
        if self._proof:
            return self._proof, Findings()
        result = verdict(problem, point, self._bound, self._tol, self.floor)
        return replace(result, status=self._failure), Findings(
            "; ".join(dict.fromkeys(self._remarks)),
            blur=point.norm_rounding / point.norm if point.norm else 0.0,
            cancellation=point.rounding / (ROUNDINGS * U * problem.size or 1.0),
            unbalanced=self._unbalanced and self._bound.transform_dual is None,
            misses_pins=not point.keeps_pins,
        )

    def _take(self, point: Point) -> None:
        dual, u = point.claim.dual, point.claim.transform_dual
        if dual is not None and u is not None and np.isfinite(dual).all() and np.isfinite(u).all():
            # Products leave a pair that seldom balances as it is, and are dear.
            if self._factorise and self._offer(dual, u):
                self._weigh(point)
            if not self.proven:
                self._mender.allow(point.claim.iterations)
                pairs = self._mender.balanced(point.x, dual, u)
                self._unbalanced = not any(self._offer(*pair) for pair in pairs)
        self._weigh_versions(point)
        if self._best and not self.proven:
            self._weigh(self._best)

    def _offer(self, dual: Array, u: Array) -> bool:
        """Keep the better bound, and say whether this pair gave one."""
        bound = Bound.of_pair(self._problem, dual, u)
        self._bound = max(bound, self._bound, key=self._worth)
        return bound.transform_dual is not None

    def _worth(self, bound: Bound) -> float:
        charge = leak_at(self._best, bound) if self._best else 0.0
        if self.floor and self.closest:
            return bound.at(max(self._problem.eps, self.closest.residual)) - charge
        return self._problem.misfit.bound(bound.product - charge, bound.price)[0]

    def _weigh_versions(self, point: Point) -> None:
        if not self.proven:
            for version in self._versions(point):
                self._weigh(version)
                if self.proven:
                    return

    def _versions(self, point: Point) -> Iterator[Point]:
        problem, mender = self._problem, self._mender
        yield point
        if not point.keeps_pins:
            yield (point := mender.fitted(point, None, self._pinned))
        if self._is_ball and not point.within(problem.eps):
            yield from self._landings(point)
        is_nearly_exact = point.residual <= _WITHIN_REACH * self._tol * problem.size
        if is_nearly_exact and not self._is_ball and not self._worth(self._bound):
            # A least value of 0 has no bound to meet: the residual must vanish to rounding.
            yield mender.fitted(point, 0 * point.r, self._pinned)
        is_over = not problem.misfit.admits(point.norm)
        least = self._bound.at(point.residual)
        is_flat = mender.knows_null_space or least <= _NEARLY_FLAT * point.norm
        if is_over or (is_flat and not point.claim.early):
            yield (flat := mender.flattened(point, False))
            if is_over:
                yield from (_within_budget(problem, point, end) for end in (flat, None))
            if is_nearly_exact:
                yield mender.flattened(flat, True)

    def _landings(self, point: Point) -> Iterator[Point]:
        problem, eps = self._problem, self._problem.eps
        if not is_near(problem, point, _WITHIN_REACH * self._tol):
            return
        self._outside = point
        if self.closest and self.closest.residual < eps:
            yield landed(problem, point, self.closest)
        inside = point.r * (max(eps - 10 * (point.residual - eps), 0.0) / point.residual)
        fit = self._mender.fitted(point, inside, self._pinned)
        yield landed(problem, point, fit)
        has_no_room = self.floor or eps <= point.rounding
        if has_no_room and not (self._factorise or point.claim.early or fit.within(eps)):
            for each in (fit, point):
                self._weigh(each, stalled=True)

    def _weigh(self, point: Point, stalled: bool = False) -> None:
        if self._proof:
            return
        result = verdict(self._problem, point, self._bound, self._tol, self.floor, stalled)
        overshoots = self._is_ball and result.lower_bound > result.objective
        if overshoots and result.status != Status.OPTIMAL:
            # Where the optimum is 0, rounding in the data may lift a bound above it.
            result = verdict(self._problem, point, self._no_bound, self._tol, self.floor, stalled)
        if result.status == Status.OPTIMAL:
            self._proof = result
        if point.keeps_pins and (not self.closest or point.residual < self.closest.residual):
            self.closest = point
        if not self._best or self._rank(point) < self._rank(self._best):
            self._best = point

    def _rank(self, point: Point) -> tuple[bool, float]:
        """Points that are as good as feasible come first, by their objective."""
        problem, misfit = self._problem, self._problem.misfit
        if not point.keeps_pins:
            return True, math.inf
        if self._is_ball and not point.within(problem.eps):
            return True, point.residual
        if not misfit.admits(point.norm):
            return True, point.norm
        return False, point.objective


def _within_budget(problem: Problem, point: Point, end: Point | None) -> Point:
    """Move towards a point of small norm, or the least x, as far as the budget requires."""
    end = end or Point(problem, point.claim, problem.setup.least_signal())
    room = problem.misfit.budget * (1 - 8 * U) - 2 * point.norm_rounding - end.norm
    share = max(room, 0.0) / max(point.norm - end.norm, room, 1e-300)
    return Point(problem, point.claim, end.x + share * (point.x - end.x))
