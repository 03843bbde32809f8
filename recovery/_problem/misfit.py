"""How the residual r = y − Ax enters: as a constraint, as a penalty, or as the objective itself.

Each picks a point on the Pareto curve of norm against residual, where "norm" is the value of the
`Objective`. A dual vector proves a line under that curve, norm ≥ product − price·residual, and each
misfit turns the line into a bound of its own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm, norm_gradient
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number
from recovery._problem.projection import NormStep, PowerStep, Projection, ResidualStep

_ROOM = 1 + 2.0**-50
"""Covers the rounding in a norm."""
_LEAST_PEAKED = 1.25
"""The exponent in which a Gaussian residual best matches a λ that lies on a quarter of the rows."""
_LONG = 1e40
"""A factor on λ that makes the objective count for nothing."""


class Level(NamedTuple):
    """A misfit's optimality condition, as ‖r‖_p = eps·⟨λ, r⟩^tilt. With a tilt, eps = 0 is any."""

    eps: float
    tilt: float = 0.0


@dataclass(frozen=True)
class Misfit(ABC):
    """The interface. λ is always scaled as for a ball, to meet the dual constraint at weight 1."""

    p: float
    budget = math.inf
    """The most that the norm may be."""

    @property
    def threshold(self) -> float:
        """The t with λ = r/t at the optimum, if it is known beforehand; otherwise 0."""
        return 0.0

    @property
    @abstractmethod
    def level(self) -> Level:
        """What the interior-point method must meet."""

    @property
    def ignores_objective(self) -> bool:
        """Whether the norm of x makes no difference."""
        return False

    @property
    @abstractmethod
    def slack(self) -> float:
        """A number that grows as the solution moves towards x = 0."""

    def admits(self, norm: float) -> bool:
        """Say whether x may have this norm."""
        return norm <= self.budget * _ROOM

    @abstractmethod
    def value(self, norm: float, residual: float) -> float:
        """Return the expression that is minimised."""

    @abstractmethod
    def bound(self, product: float, price: float) -> tuple[float, float]:
        """Return the bound that a line proves, and the factor that gives the user's own λ."""

    @abstractmethod
    def in_units(self, of_residual: float, of_norm: float) -> "Misfit":
        """Return the misfit for a residual and a norm that are measured in these units."""

    @abstractmethod
    def step(self, rows: Partition, weight: Number) -> ResidualStep:
        """Return the proximal step, for distances Σ weight_i·‖v_i − r_i‖₂²."""

    @abstractmethod
    def steering(self, norm: float, r: Array, threshold: float) -> tuple[float, float]:
        """Return two numbers, of which the first is larger if x should fit more closely.

        x minimises threshold·norm + ‖r‖₂²/2, and `r` holds the moduli of its residual.
        """

    def gradient(self, r: Array) -> Array:
        """Return the λ that an optimal residual implies, or a long one in its direction."""
        return _LONG * norm_gradient(r, self.p)


@dataclass(frozen=True)
class Ball(Misfit):
    """Minimise the norm, subject to ‖r‖_p ≤ eps."""

    eps: float

    @property
    def slack(self) -> float:
        return self.eps

    @property
    def level(self) -> Level:
        return Level(self.eps)

    def value(self, norm: float, residual: float) -> float:
        return norm

    def bound(self, product: float, price: float) -> tuple[float, float]:
        return product - self.eps * price, 1.0

    def in_units(self, of_residual: float, of_norm: float) -> "Ball":
        return Ball(self.p, self.eps / of_residual)

    def step(self, rows: Partition, weight: Number) -> Projection:
        return Projection(rows, self.p, self.eps, weight)

    def steering(self, norm: float, r: Array, threshold: float) -> tuple[float, float]:
        return lp_norm(r, self.p), self.eps


@dataclass(frozen=True)
class Penalty(Misfit):
    """Minimise penalty·norm + knee·(‖r‖_p/knee)^p/p; at p = ∞, penalty·norm + ‖r‖_∞."""

    penalty: float
    knee: float = 1.0
    """The residual at which the slope is 1. It lets units change without a p-th power of them."""

    @property
    def ignores_objective(self) -> bool:
        return not self.penalty

    @property
    def slack(self) -> float:
        return self.penalty

    @property
    def threshold(self) -> float:
        return self.penalty * self.knee if self.p == 2 else 0.0

    @property
    def level(self) -> Level:
        tilt = 1 / self.p or 1.0
        return Level(self.knee ** (1 - tilt) * self.penalty**tilt, tilt)

    def value(self, norm: float, residual: float) -> float:
        if self.p != math.inf:
            residual = self.knee * float(np.power(residual / self.knee, self.p)) / self.p
        return self.penalty * norm + residual

    def bound(self, product: float, price: float) -> tuple[float, float]:
        if not product > 0 or not price:
            return self.penalty * max(product, 0.0), 0.0
        most, price = self.penalty or math.inf, price * _ROOM
        if self.p in (1, math.inf):
            factor = min(1 / price, most)
            return factor * product, factor
        factor = min(float(np.power(product / price / self.knee, self.p - 1)) / price, most)
        q = conjugate_exponent(self.p)
        return factor * product - self.knee * float(np.power(factor * price, q)) / q, factor

    def in_units(self, of_residual: float, of_norm: float) -> "Misfit":
        if not self.penalty:  # The same points minimise any power of the residual.
            return Fit(self.p)
        # Beyond this range, either term is lost in the other's rounding.
        penalty = min(max(self.penalty * (of_norm / of_residual), 1e-200), 1e200)
        return Penalty(self.p, penalty, self.knee / of_residual)

    def step(self, rows: Partition, weight: Number) -> ResidualStep:
        if self.p in (1, math.inf):
            return NormStep(rows, self.p, 1 / self.penalty, weight)
        return PowerStep(rows, self.p, self.penalty, self.knee, weight)

    def steering(self, norm: float, r: Array, threshold: float) -> tuple[float, float]:
        # At a large p, this residual's gradient is far more peaked than the optimal λ.
        q = min(max(conjugate_exponent(self.p), _LEAST_PEAKED), 2)
        return threshold, lp_norm(r, q) / max(lp_norm(self.gradient(r), q), 1e-300)

    def gradient(self, r: Array) -> Array:
        if not self.penalty:
            return super().gradient(r)
        power = 0 if self.p == math.inf else self.p - 1
        return norm_gradient(r, self.p) * (np.abs(r).max() / self.knee) ** power / self.penalty


@dataclass(frozen=True)
class Fit(Misfit):
    """Minimise ‖r‖_p, subject to norm ≤ budget."""

    budget: float = math.inf

    @property
    def ignores_objective(self) -> bool:
        return self.budget == math.inf

    @property
    def slack(self) -> float:
        return -self.budget

    @property
    def level(self) -> Level:
        return Level(0.0, 1.0)

    def value(self, norm: float, residual: float) -> float:
        return residual

    def bound(self, product: float, price: float) -> tuple[float, float]:
        spent = 0.0 if self.ignores_objective else self.budget * _ROOM
        if not (product > spent and price):
            return 0.0, 0.0
        return (product - spent) / (price * _ROOM), 1 / (price * _ROOM)

    def in_units(self, of_residual: float, of_norm: float) -> "Fit":
        return Fit(self.p, self.budget / of_norm)

    def step(self, rows: Partition, weight: Number) -> NormStep:
        return NormStep(rows, self.p, 1.0, weight)

    def steering(self, norm: float, r: Array, threshold: float) -> tuple[float, float]:
        return self.budget, norm
