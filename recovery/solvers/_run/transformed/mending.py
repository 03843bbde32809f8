"""Mend a claim with a transform, whichever back end made it, by the least change that will do."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._problem.balance import felt, left_over, room_for
from recovery._problem.evidence import Point
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem
from recovery.solvers._native.transformed.null_space import flat_fit, off_null
from recovery.solvers._native.transformed.spectra import Gram
from recovery.solvers._run.transformed.stack import Effort, Scales, Stack

_ROUNDS, _LEAST_STEPS = 6, 300
_WALLED_STEPS = 60
"""Between walls, conjugate gradients fit exactly within these steps, or seldom at all."""
_MARGIN = 1 / 32
"""Mending aims at this share of the room, as what it leaves is charged to the bound."""
_TALL = 100
"""An entry of v so far above the median is a wall's multiplier, even if x has left the wall."""
_FAINT = 1e-7
"""A wall's multiplier below this share of the terms of v may be the back end's error."""
_STIFFEST = 1e-4
"""λ may take at least this share of a correction, or the system would lose its digits."""


class Mender:
    """Mends the claims for one problem."""

    def __init__(self, problem: Problem, factorise: bool, expired: Callable[[], bool]) -> None:
        setup = problem.setup
        assert setup.transform
        self._problem, self._setup, self._transform = problem, setup, setup.transform
        self._effort = Effort(factorise, expired)

    @property
    def _gram(self) -> Gram:
        return Gram.of(self._setup)

    def allow(self, iterations: int) -> None:
        """Let the next repair by products cost about as much as the claim did."""
        self._effort.steps = _LEAST_STEPS + 2 * iterations

    def balanced(self, x: Array, dual: Array, u: Array) -> Iterator[tuple[Array, Array]]:
        """Yield pairs near this one that leave nothing over, except at walls near x."""
        setup, transform = self._setup, self._transform
        u = u.astype(np.result_type(u.dtype, transform.D.dtype, x.dtype), copy=False)
        if len(transform.dropped):
            u = u.copy()
            u[transform.dropped] = 0
        if self._gram.is_exact and setup.domain.is_cone and not setup.domain.nonneg:
            dual = flat_fit(setup, self._gram, dual)[1]
        e = (pull := felt(setup, setup.correlate(dual))) - felt(setup, transform.adjoint(u))
        held = self._held(x, e, dual, u)
        by_inverse = partial(self._balanced_by_inverse, pull)
        balance = by_inverse if self._gram.is_exact else self._balanced_by_stack
        yield balance(e, dual, u, held)
        # If x can leave its walls along a null vector of A and D, they can hold nothing there.
        is_faint = np.abs(held) < _FAINT / (ROUNDINGS * U) * room_for(setup, dual, u)
        if held[is_faint].any():
            yield balance(e, dual, u, np.where(is_faint, 0.0, held))
        if u.any():  # Where the optimal u is 0, no correction of this one is exact enough.
            yield dual, 0 * u

    def _balanced_by_stack(
        self, e: Array, dual: Array, u: Array, held: Array
    ) -> tuple[Array, Array]:
        setup = self._setup
        stack, left = Stack(setup, self._dual_scales(dual, u, held), self._effort), np.inf
        for _ in range(_ROUNDS):
            if not (left := _progress(e - held, room_for(setup, dual, u), left)) > _MARGIN:
                break
            a, d, v = stack.spread(e - held)
            dual, u = dual - (a if setup.is_complex else a.real), u + d
            held = np.where(held * (held + v.real) > 0, held + v.real, 0.0)
            e = left_over(setup, dual, u)
        return dual, u

    def shortest(self, dual: Array) -> Array:
        """Return the shortest u, in the units of its weights, for which Dᴴu is nearest to Aᴴλ."""
        setup, transform = self._setup, self._transform
        pull = felt(setup, setup.correlate(dual))
        if self._gram.is_exact:
            return transform.apply(self._gram.inverse(pull))
        self.allow(_LEAST_STEPS)
        of_D = self._dual_scales(dual, np.ones(1), np.zeros(1)).of_D
        return Stack(setup, Scales(0.0, of_D), self._effort).spread(pull)[1]

    def fitted(self, point: Point, r: Array | None, rows: Array) -> Point:
        """Return a point near x at which these rows of Dx are 0, and the residual is r if given."""
        setup, transform, problem = self._setup, self._transform, self._problem
        of_D = np.zeros(transform.D.shape[0])
        of_D[rows] = 1 / (transform.column_norms.max() or 1.0)
        of_A = 0.0 if r is None else 1 / (setup.column_norms.max() or 1.0)
        self.allow(point.claim.iterations)
        movable, stack, before = np.ones(len(point.x), bool), None, np.inf
        trace = U * np.abs(point.x).max()
        for _ in range(2 * _ROUNDS):
            miss = 0 * point.r if r is None else point.r - r
            slip = transform.apply(point.x) if len(rows) else of_D
            left = np.hypot(of_A * lp_norm(miss, 2), lp_norm(of_D * slip, 2))
            still = movable & setup.domain.movable(point.x)
            if not np.array_equal(still, movable):
                movable, stack, before = still, None, np.inf
                if not self._effort.factorise:
                    self._effort.steps = min(self._effort.steps, _WALLED_STEPS)
            if not (0 < left < before / 4 and movable.any() and self._effort.steps > 0):
                break
            scales = Scales(of_A, of_D, None, None if movable.all() else movable)
            stack, before = stack or Stack(setup, scales, self._effort), left
            x = point.x + stack.fit(miss, -slip)
            # If only 0 will do, further rounds would shrink the rounding until it underflows.
            point = Point(problem, point.claim, 0 * x if np.abs(x).max() <= trace else x)
        # If no x has that residual, least squares has let the rows share the miss.
        return point if r is None or point.keeps_pins else self.fitted(point, None, rows)

    def flattened(self, point: Point, fits: bool) -> Point:
        """Return a point near x at which the norm is 0, and if it `fits`, the residual too."""
        transform, Z = self._transform, self._gram.null_basis
        if Z is None or not self.knows_null_space:
            return self.fitted(point, 0 * point.r if fits else None, transform.flat().pinned)
        x = self.flat_fit()[0] if fits else Z @ (Z.T @ point.x)
        return Point(self._problem, point.claim, x)

    def flat_fit(self) -> tuple[Array, Array]:
        """Return the least-squares fit with Dx = 0, and about its residual."""
        return flat_fit(self._setup, self._gram, self._problem.y)

    @property
    def knows_null_space(self) -> bool:
        """Whether `flattened` needs no system to be solved."""
        return self._gram.is_whole

    def _balanced_by_inverse(
        self, pull: Array, e: Array, dual: Array, u: Array, held: Array
    ) -> tuple[Array, Array]:
        """Change λ only for the null space of D, and leave the rest to u."""
        setup, Z, left = self._setup, self._gram.null_basis, np.inf
        assert Z is not None
        room = room_for(setup, dual, u)
        for _ in range(_ROUNDS):
            if not (left := _progress(miss := e - held, room, left)) > _MARGIN:
                break
            if Z.size and np.abs(np.dot(Z, miss @ Z)).max() > _MARGIN / 2 * room.min():
                dual, held = off_null(setup, Z, dual, held)
                pull = felt(setup, setup.correlate(dual))
                e = pull - felt(setup, self._transform.adjoint(u))
            u = u + self._transform.apply(self._gram.inverse(e - held))
            e = pull - felt(setup, self._transform.adjoint(u))
        return dual, u

    def _held(self, x: Array, e: Array, dual: Array, u: Array) -> Array:
        """Return the part of v that the walls may keep: that which costs the bound little."""
        domain = self._setup.domain
        if domain.is_cone and not domain.nonneg:
            return np.zeros(len(e))
        lower, upper = getattr(domain, "lower", 0.0), getattr(domain, "upper", np.inf)
        distance = np.abs(np.where(e > 0, upper, lower) - x)
        # Moving a share of e to u costs the bound about that share of all of its value.
        price = np.abs(u).max() * self._transform.column_norms.max()
        price = max(price, lp_norm(dual, np.inf) * self._setup.column_norms.max())
        r = self._problem.y - self._setup.apply(x)
        reach = max(self._transform.value(x), abs(np.vdot(dual, r)))
        is_tall = np.abs(e) > _TALL * np.median(np.abs(e))
        sharers = np.where(is_tall, np.count_nonzero(is_tall), len(x))
        return np.where(distance * price * sharers <= reach, e, 0.0)

    def _dual_scales(self, dual: Array, u: Array, held: Array) -> Scales:
        transform = self._transform
        of_D = transform.objective.weights.copy()
        of_D[transform.pinned] = max(of_D.max(), np.abs(u).max())
        least = _STIFFEST * of_D.max() * transform.column_norms.max()
        of_A = max(lp_norm(dual, np.inf), least / (self._setup.column_norms.max() or 1.0))
        return Scales(of_A or 1.0, of_D, np.abs(held) if held.any() else None)


def _progress(e: Array, room: Array, before: float) -> float:
    """Return the error as a share of the room, or 0 if the last round did not halve it."""
    left = float((np.abs(e) / np.maximum(room, 1e-300)).max())
    return left if left < before / 2 else 0.0
