"""What a back end hands in, and its two halves once the judge has measured them."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm
from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array
from recovery._problem.analysis import Analysis
from recovery._problem.balance import balanced
from recovery._problem.free_columns import cleared
from recovery._problem.infeasibility import ORTHOGONAL
from recovery._problem.rounding import (
    ROUNDINGS,
    SINGLE_U,
    U,
    correlation_rounding,
    residual_rounding,
)
from recovery._problem.statement import Problem

_FAR = 1e6
"""A norm of so many roundings needs no closer look."""


@dataclass(frozen=True, eq=False)
class Claim:
    """What a back end hands in. Nothing in it is trusted."""

    solver: str
    x: Array | None = None
    dual: Array | None = None
    iterations: int = 0
    hit_limit: bool = False
    remark: str = ""
    """The back end's own account of a failure, for the error message."""
    trim: bool = True
    """Whether to try x without its negligible entries first."""
    early: bool = False
    """Whether a better claim will soon follow, so that this one is not worth making dense."""
    closest: bool = False
    """Whether x is meant as the closest fit, and `dual` as the evidence that none is closer."""
    transform_dual: Array | None = None
    """With a transform, the u for which Aᴴλ = Dᴴu."""


class Point:
    """A claim's x, measured."""

    def __init__(self, problem: Problem, claim: Claim, x: Array | None = None) -> None:
        setup = problem.setup
        self._problem, self.claim = problem, claim
        x = _finite_or(claim.x if x is None else x, setup.zero_signal())
        self.x = setup.admit(x)
        self.norm = setup.norm(self.x)
        self.r = problem.y - setup.apply(self.x) if self.x.any() else problem.y
        self.residual = lp_norm(self.r, setup.p)
        self.objective = problem.misfit.value(self.norm, self.residual)

    @cached_property
    def rounding(self) -> float:
        """The allowance for rounding in the residual."""
        return residual_rounding(self._problem, self.x)

    @cached_property
    def norm_rounding(self) -> float:
        """About one rounding in the norm of Dx. Without a transform, nothing cancels in it."""
        transform = self._problem.setup.transform
        return _roundoff(transform) * transform.reach(self.x) if transform else 0.0

    @cached_property
    def sizes(self) -> Array:
        """|x|, but no less than a step that could close the residual, as a better x may take it."""
        length = lp_norm(self._problem.setup.column_norms, 2)
        return np.maximum(np.abs(self.x), lp_norm(self.r, 2) / length if length else 0.0)

    @cached_property
    def keeps_pins(self) -> bool:
        """Whether Dx is 0, up to rounding, wherever its weight is infinite."""
        transform = self._problem.setup.transform
        if not transform:
            return True
        return transform.slip(self.x, transform.pinned) <= ROUNDINGS * _roundoff(transform)

    @cached_property
    def is_flat(self) -> bool:
        """Whether the norm is 0. With a transform, each row that counts is so up to rounding."""
        transform = self._problem.setup.transform
        if not (transform and self.norm):
            return not self.norm
        weights = transform.objective.weights
        if weights.min() == weights.max() and self.norm > _FAR * self.norm_rounding:
            return False
        return transform.slip(self.x, np.flatnonzero(weights)) <= ROUNDINGS * U

    @property
    def outside(self) -> bool:
        """Whether the residual, as computed, exceeds eps."""
        return self.residual > self._problem.eps

    def within(self, radius: float) -> bool:
        """Say whether the residual is at most `radius`, up to rounding."""
        return self.residual <= radius or self.residual <= radius + self.rounding < math.inf


class Bound(NamedTuple):
    """A λ that meets the dual constraint, measured."""

    dual: Array
    product: float
    """Re⟨y, λ⟩, less the domain's toll."""
    price: float
    """‖λ‖_q: what a unit of residual is worth in the objective."""
    orthogonal: bool
    """Whether Aᴴλ ≈ 0, on a cone."""
    in_doubt: bool = False
    """Whether λ was dropped because the rank of the free columns is in doubt."""
    transform_dual: Array | None = None
    leak: Array | None = None
    """With a transform, what rounding may cost the bound for each unit of each |x_j|."""

    @classmethod
    def of(cls, problem: Problem, dual: Array | None) -> "Bound":
        """Project and shrink λ until it meets the constraint, with room for rounding."""
        if problem.misfit.ignores_objective and problem.setup.objective.weights.any():
            problem = problem.costless()
        setup, objective, domain = problem.setup, problem.setup.objective, problem.setup.domain
        state, in_doubt = None, False
        if dual is not None and dual.any() and np.isfinite(dual).all():
            with suppress(OutOfTime, FloatingPointError):
                in_doubt = not (state := cleared(problem, dual))
        if not state:
            least = 0.0 if domain.is_cone else objective.value(setup.least_signal()) * (1 - 4 * U)
            return cls(np.zeros_like(problem.y), least, 0.0, False, in_doubt)
        dual, correlation, held, distance, loss = state
        pressure, room = domain.pressure(correlation), correlation_rounding(setup, dual)
        if distance:
            room = room + distance * setup.column_norms
        is_small = pressure <= ORTHOGONAL * lp_norm(dual, 2) * setup.column_norms
        excess = max(objective.dual_norm(pressure + room) * (1 + 16 * U), 1.0)
        product, price = _measure(problem, dual := dual / excess)
        if not domain.is_cone:
            correlation, room = correlation / excess, room / excess + 8 * U * objective.weights
            correlation[held] = room[held] = 0
            product -= domain.toll(objective, correlation, room)
        if distance:
            product -= loss / excess
            price += distance / excess * len(dual) ** max(0.5 - 1 / setup.p, 0)
        return cls(dual, product, price, domain.is_cone and bool(is_small.all() and dual.any()))

    @classmethod
    def of_pair(cls, problem: Problem, dual: Array | None, u: Array | None) -> "Bound":
        """Do the same with a transform. A pair that misses its equation proves only 0."""
        setup = problem.setup.costless if problem.misfit.ignores_objective else problem.setup
        pair = None if dual is None or u is None else balanced(setup, dual, u)
        if not pair:
            return cls(np.zeros_like(problem.y), 0.0, 0.0, False)
        product, price = _measure(problem, pair.dual)
        u, leak = pair.transform_dual, pair.leak
        return cls(pair.dual, product - pair.toll, price, False, False, u, leak)

    def at(self, radius: float) -> float:
        """Return the bound on the norm of any x with at most this residual."""
        return self.product - radius * self.price


def dual_value(problem: Problem, dual: Array) -> float:
    """Return Re⟨y, λ⟩ − eps·‖λ‖_q."""
    product, price = _measure(problem, dual)
    return product - problem.eps * price


def _measure(problem: Problem, dual: Array) -> tuple[float, float]:
    q = conjugate_exponent(problem.setup.p)
    return float(np.vdot(problem.y, dual).real), lp_norm(dual, q)


def _roundoff(transform: Analysis) -> float:
    return SINGLE_U if transform.single_precision else U


def _finite_or(vector: Array | None, default: Array) -> Array:
    return vector if vector is not None and np.isfinite(vector).all() else default
