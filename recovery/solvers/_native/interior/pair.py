"""What the iteration needs of a primal-dual pair in the cones ‖v_g‖₂ ≤ t_g.

A pair holds a primal point (t, v) and a dual point (z, u), each as one array in its own layout.
Their linearised complementarity is

    (dt, dv) = h − [[a, bᵀ], [b, C]]·(dz, du),

where `aim` gives h, and `linearise` gives a, b and C for each group.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number

_VANISHING = 0.7
"""Tapia's indicator: Newton's step takes all of what tends to 0, and none of the rest."""


class Step(NamedTuple):
    """A direction for the primal and the dual point of a cone."""

    primal: Array
    dual: Array


class Scaling(NamedTuple):
    """The blocks of the linearised complementarity. C has the eigenvalue a along b."""

    a: Array
    b: Array
    C: Any
    """`Blocks`, or `Stretched` ones."""
    det: Array
    """a² − ‖b‖², computed without cancellation."""


class Pair(ABC):
    """A strictly interior primal and dual point for each group of `parts`."""

    def __init__(self, parts: Partition, primal: Array, dual: Array) -> None:
        self.parts, self.primal, self.dual = parts, primal, dual

    @property
    @abstractmethod
    def degree(self) -> int:
        """On the central path, the gap is this many times μ."""

    @abstractmethod
    def split_primal(self, primal: Array) -> tuple[Array, Array]:
        """Return (t, v) from an array in the primal layout."""

    @abstractmethod
    def dual_errors(self, z: Array, u: Array) -> tuple[Array, Array]:
        """Return the change that would make the dual point equal (z, u)."""

    @abstractmethod
    def linearise(self) -> Scaling:
        """Compute the scaling at the current point, for use by the methods below."""

    @abstractmethod
    def drift(self, h: Array, dz: Array) -> Array:
        """Return the dv of a step with du = 0."""

    @abstractmethod
    def aim(self, mu: Number, predictor: Step) -> Array:
        """Return h for a step to the centre at μ, with Mehrotra's second-order term."""

    @abstractmethod
    def complete(self, h: Array, dz: Array, du: Array) -> Step:
        """Return the step that has the given dual part."""

    @abstractmethod
    def reach(self, step: Step) -> tuple[Number, Number]:
        """Return the primal and the dual step length at which the boundary is met."""

    def predict(self, step: Step) -> Array:
        """Return the v that the pure Newton step points to, with exact zeros."""
        (t, v), (dt, dv) = self.split_primal(self.primal), self.split_primal(step.primal)
        return np.where(self.parts.spread(vanishes(t, dt)), 0.0, v + dv)

    def gap(self, step: Step | None = None, primal: Number = 0.0, dual: Number = 0.0) -> Number:
        """Return tᵀz + vᵀu, now or after a step of the given lengths."""
        if step is None:
            return float(np.vdot(self.primal, self.dual))
        return float(np.vdot(self.primal + primal * step.primal, self.dual + dual * step.dual))

    def move(self, step: Step, primal: Number, dual: Number) -> None:
        """Take a step of the given lengths."""
        self.primal = self.primal + primal * step.primal
        self.dual = self.dual + dual * step.dual


def vanishes(value: Array, change: Array) -> Array:
    """Say which entries tend to 0, given their change in the pure Newton step."""
    return ~(change > -_VANISHING * value)


def step_length(steepest: float) -> float:
    """Return where the first entry meets 0, given the least ratio of change to value."""
    return -1 / float(steepest) if steepest < 0 else math.inf
