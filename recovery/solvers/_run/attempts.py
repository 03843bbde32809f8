"""The claims for one problem: each is mended and judged, and the best halves are paired."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.advice import Findings
from recovery._problem.certificate import MOST_BLUR, floor_in_box, infeasible, is_near, verdict
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.infeasibility import Floor, cosines, find_floor, ray_value
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem
from recovery._result import Result, Status
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._run import repair

_WITHIN_REACH = 1e3
"""A point is worth mending if it misses eps by at most this many times tol·‖y‖_p."""
_MOST_CANCELLATION = 1e9
"""With terms of Ax so much larger than y, no general solver has the digits to do better."""


class Attempts:
    """`factorise` says whether the repairs may factorise columns of A."""

    def __init__(self, problem: Problem, tol: float, factorise: bool, deadline: Deadline) -> None:
        self._problem, self._tol = problem, tol
        self._factorise, self._deadline = factorise, deadline
        self.floor: Floor | None = None
        self.closest: Point | None = None
        """The point with the least residual, rounding included."""
        self.nearest: Point | None = None
        """The point with the least error, in gap or in feasibility."""
        self._points: list[Point] = []
        self._bounds: list[Bound] = []
        self._proof: Result | None = None
        self._remarks: list[str] = []
        self._fits: dict[bytes, Point | None] = {}
        self._blur, self._failure, self._free_in_doubt = 0.0, Status.INACCURATE, False

    @property
    def settled(self) -> bool:
        """Whether there is a proof that nothing could improve on."""
        proof = self._proof
        return proof is not None and (proof.status == Status.INFEASIBLE or proof.gap <= self._tol)

    @property
    def proven(self) -> bool:
        """Whether there is a proof, if only to the level of rounding."""
        return self._proof is not None

    @property
    def hopeless(self) -> bool:
        """Whether rounding rules out a proof, or no x fits, so that no other solver need try."""
        apart = self.floor is not None and self.floor.proven > self._problem.eps
        blurred = self._blur > MOST_BLUR * self._tol or self._cancellation > _MOST_CANCELLATION
        return blurred or self._rank_in_doubt or self._free_in_doubt or apart

    def judge(self, claims: Iterable[Claim]) -> None:
        """Take claims until one settles the problem."""
        for claim in claims:
            if not claim.closest:
                self._failure = Status.LIMIT if claim.hit_limit else Status.INACCURATE
            if claim.remark:
                self._remarks.append(f"{claim.solver}: {claim.remark}")
            try:
                self._take(claim)
            except (OutOfTime, np.linalg.LinAlgError):  # A repair failed, but the claim stands.
                self._weigh(Point(self._problem, claim))
            if self.settled:
                return

    def conclude(self) -> tuple[Result, Findings]:
        """Return a proof if there is one, and otherwise the best point with the best bound."""
        problem, closest = self._problem, self.closest
        if not self._proof and closest and closest.residual < problem.eps:
            for point in [point for point in self._points if point.outside]:
                self._weigh(repair.landed(problem, point, closest))
        result = self._proof or self._refutation()
        if not result:
            point = min(self._points, key=self._rank)
            result = verdict(problem, point, self._best_bound(point), self._tol, self.floor)
            if result.status != Status.OPTIMAL:
                result = replace(result, status=self._failure)
        remarks = "; ".join(dict.fromkeys(self._remarks))
        proven = self.floor.proven if self.floor else 0.0
        return result, Findings(
            remarks,
            proven,
            self._rank_in_doubt,
            self._blur,
            self._cancellation,
            self._free_in_doubt,
        )

    def _take(self, claim: Claim) -> None:
        problem = self._problem
        bound, pulled = Bound.of(problem, claim.dual), False
        self._bounds.append(bound)
        self._free_in_doubt |= bound.in_doubt
        if bound.orthogonal or (claim.closest and not problem.setup.domain.is_cone):
            self._take_ray(Point(problem, claim), bound)
            if claim.closest:
                return
        earlier = list(self._points)
        for version in self._versions(claim, bound):
            point = self._sharpened(version, bound)
            result = self._weigh(point)
            if not (self.settled or pulled) and result.feasibility:
                pulled = True
                self._pull(point, bound)
            if self.settled:
                return
        for point in earlier:
            self._weigh(point)

    def _take_ray(self, point: Point, bound: Bound) -> None:
        problem = self._problem
        try:
            if not (point.within(problem.eps) or problem.setup.domain.is_cone):
                self.floor = floor_in_box(problem, point.claim.dual) or self.floor
            elif not point.within(problem.eps):
                means = self._factorise, self._deadline.remaining
                self.floor = find_floor(problem, point.x, bound.dual, *means) or self.floor
        finally:
            for each in [point, *self._points]:
                self._weigh(each)
        # Any other claim's ray is a rough one, and says little about the eps that would work.
        if point.claim.closest and not is_near(problem, point, self._tol) and not self._proof:
            self._proof = self._refutation()

    def _refutation(self) -> Result | None:
        if self.floor and self.closest and self.floor.proven > self._problem.eps:
            return infeasible(self._problem, self.closest, self.floor)
        return None

    def _versions(self, claim: Claim, bound: Bound) -> Iterator[Point]:
        """Yield the claim's point in its sparsest forms first, and then mended."""
        problem = self._problem
        lighter: Iterable[Array] = ()
        if claim.x is not None and claim.trim:
            lighter = repair.trimmed(problem, claim.x, self._tol)
        sparsest = None
        for x in lighter:
            yield (point := Point(problem, claim, x))
            sparsest = sparsest or (point if self._is_mendable(point) else None)
            # With more room than this, the point as it is will be inside the ball if any is.
            if problem.eps <= self._tol * problem.size and self._is_mendable(point):
                yield self._landed(point, everywhere=False)
        yield (point := Point(problem, claim))
        if not self._is_mendable(point):
            return
        if not point.x.all():
            yield self._landed(point, everywhere=False)
        if fit := self._closest_on_support(sparsest or point):
            yield repair.landed(problem, sparsest or point, fit)
        if claim.early:
            return
        if self.closest and self.closest.residual < problem.eps:
            yield repair.landed(problem, point, self.closest)
        yield (fitted := self._landed(point, everywhere=True))
        if self._has_stalled(fitted):
            for each in (fitted, point):
                if self.closest and each.residual <= 2 * self.closest.residual:
                    self._record(verdict(problem, each, bound, self._tol, stalled=True))

    def _sharpened(self, point: Point, bound: Bound) -> Point:
        """At eps = 0, do not let x stray within the allowance for rounding, if that matters."""
        problem = self._problem
        if problem.eps > ROUNDINGS * U * problem.size or not point.within(problem.eps):
            return point
        if bound.price * point.rounding <= 1e-3 * self._tol * point.objective:
            return point
        fit = repair.refitted(problem, point, False, self._factorise, self._deadline)
        return fit if fit.within(problem.eps) else point

    def _is_mendable(self, point: Point) -> bool:
        return (
            bool(point.x.any())
            and not point.within(self._problem.eps)
            and is_near(self._problem, point, _WITHIN_REACH * self._tol)
            and not self._deadline.passed()
        )

    def _landed(self, point: Point, everywhere: bool) -> Point:
        problem = self._problem
        fit = repair.refitted(problem, point, everywhere, self._factorise, self._deadline)
        return repair.landed(problem, point, fit)

    def _closest_on_support(self, point: Point) -> Point | None:
        problem = self._problem
        is_needed = problem.eps > point.rounding and problem.setup.p != 2
        if not (self._factorise and is_needed and problem.setup.domain.is_cone):
            return None
        if point.claim.early and problem.setup.layout:  # The next step costs far less.
            return None
        key = np.flatnonzero(point.x).tobytes()
        if key not in self._fits:
            self._fits[key] = repair.closest_on_support(problem, point, self._deadline)
        return self._fits[key]

    def _has_stalled(self, fitted: Point) -> bool:
        """Say whether least squares by products was the last resort, and no x is inside eps."""
        problem, setup = self._problem, self._problem.setup
        if (self._factorise and not setup.is_large) or fitted.within(problem.eps):
            return False
        if problem.eps <= fitted.rounding:
            return True
        least = setup.domain.pressure(cosines(setup, fitted.r)).max() <= 1e-6
        # Measured against y itself, what is left of Aᴴν would swamp a small residual.
        floor = ray_value(replace(problem, y=fitted.r), fitted.r)
        return bool(least) and floor >= problem.eps * (1 - self._tol)

    def _pull(self, point: Point, bound: Bound) -> None:
        """Mend the claim's λ, and then the one that x implies. Note what rounding costs."""
        problem, means = self._problem, (self._factorise, self._deadline)
        for implied in (False, True):
            if self.settled or self._deadline.passed() or not point.objective:
                return
            dual = repair.implied_dual(problem, point, *means) if implied else bound.dual
            if (dual := repair.matched(problem, point, dual)) is None:
                continue
            # A λ may be far longer than it need be, so the mildest estimate counts.
            self._blur = min(self._blur or 1.0, repair.rounding_share(problem, point, dual))
            self._bounds.append(
                Bound.of(problem, repair.pulled_inside(problem, point, dual, *means))
            )
            self._weigh(point)

    def _weigh(self, point: Point) -> Result:
        """Judge a point with the best bound for it, and keep it if it is among the best."""
        result = verdict(self._problem, point, self._best_bound(point), self._tol, self.floor)
        self._record(result)
        if self.settled:
            return result
        if not self.closest or self._reach(point) < self._reach(self.closest):
            self.closest = point
        known = dict.fromkeys([*self._points, point])
        self.nearest, best = min(known, key=self._shortfall), min(known, key=self._rank)
        # The point just outside may yet be landed, once there is one inside to head for.
        edge = min(known, key=lambda each: each.residual if each.outside else math.inf)
        self._points = list(dict.fromkeys([best, self.nearest, self.closest, edge]))
        return result

    def _record(self, result: Result) -> None:
        proof = self._proof
        if result.status == Status.OPTIMAL and (proof is None or result.gap < proof.gap):
            self._proof = result

    def _best_bound(self, point: Point) -> Bound:
        radius = self._problem.eps
        if len(self._bounds) > 1 and (self.floor or point.within(radius)):
            radius = max(radius, point.residual) + point.rounding / 4
        return max(self._bounds, key=lambda bound: bound.at(radius))

    def _rank(self, point: Point) -> tuple[bool, float]:
        """Feasible points come first, by objective, and then the others, by their errors."""
        eps = self._problem.eps
        # Huge coefficients must not pass as feasible on the strength of their own rounding.
        sure = point.rounding <= max(eps, self._tol * self._problem.size)
        if point.within(eps) and sure:
            return False, point.objective
        if self.floor or not sure:
            return True, self._reach(point) / self._problem.size
        return True, self._shortfall(point)

    def _shortfall(self, point: Point) -> float:
        problem = self._problem
        bound = max(self._best_bound(point).at(problem.eps), 0.0)
        gap = abs(point.objective - bound) / point.objective if point.objective else math.inf
        return max(min(gap, 1.0), (point.residual - problem.eps) / problem.size)

    @staticmethod
    def _reach(point: Point) -> float:
        return point.residual + point.rounding / 16

    @property
    def _cancellation(self) -> float:
        """How much larger than y the terms of Ax are, at the best point."""
        best = min(self._points, key=self._rank, default=None)
        return best.rounding / (ROUNDINGS * U * self._problem.size) if best else 1.0

    @property
    def _rank_in_doubt(self) -> bool:
        floor, closest = self.floor, self.closest
        return bool(floor and floor.in_doubt and closest and not closest.within(self._problem.eps))
