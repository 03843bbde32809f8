"""The columns on which a first-order method works: all of them, or a working set."""

from typing import NamedTuple

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery.solvers._native.form import Dictionary

NOISE = 1e-28
"""A squared move this small is rounding, as ‖y‖₂ = 1. It says nothing about the curvature."""


class State(NamedTuple):
    """A primal-dual pair on a span, with its products."""

    x: Array
    image: Array
    """Bx."""
    dual: Array
    correlation: Array
    """Bᵀλ."""


class Span:
    """Some groups of a dictionary, in increasing order; None stands for all."""

    def __init__(self, B: Dictionary, groups: Array | None = None) -> None:
        self.B, self.groups = B, groups
        self.parts, self.metric, self._domain = B.columns, B.metric, B.domain
        self.coordinates: Array | slice = slice(None)
        if groups is not None:
            self.parts = Partition(B.columns.sizes[groups])
            self.metric = B.metric[groups] if isinstance(B.metric, np.ndarray) else B.metric
            self.coordinates = B.columns.coordinates(groups)
            self._block = B.take(self.coordinates)
            self._transpose = self._block.T
        self.wide_metric = self.metric
        if isinstance(self.metric, np.ndarray):
            self.wide_metric = self.parts.spread(self.metric)

    def apply(self, x: Array) -> Array:
        """Return Bx."""
        return self.B.apply(x) if self.groups is None else self._block @ x

    def correlate(self, dual: Array) -> Array:
        """Return the span's part of Bᵀλ."""
        return self.B.correlate(dual) if self.groups is None else self._transpose @ dual

    def survey(self, state: State) -> Array:
        """Return the whole of Bᵀλ."""
        return state.correlation if self.groups is None else self.B.correlate(state.dual)

    def widen(self, x: Array) -> Array:
        """Return x with zeros outside the span."""
        if self.groups is None:
            return x
        full = np.zeros(self.B.columns.length)
        full[self.coordinates] = x
        return full

    def carry(self, state: State, span: "Span") -> State:
        """Return a state on another span, which holds its support."""
        x = self.widen(state.x)[span.coordinates]
        return state._replace(x=x, correlation=span.correlate(state.dual))

    def scores(self, correlation: Array) -> Array:
        """Return for each group the number that the dual constraint keeps below 1."""
        return self.B.scores(correlation, self.parts)

    def advance(self, x: Array, correlation: Array, step: float) -> Array:
        """Take a proximal step on the objective minus ⟨Bᵀλ, x⟩."""
        v = correlation * (step / self.wide_metric)
        v += x
        return self.shrink(v, step / self.metric)

    def shrink(self, v: Array, amount: Array | float) -> Array:
        """Move each group towards 0 by its amount. This may overwrite v."""
        return self._domain.shrink(self.parts, v, amount)

    def energy(self, move: Array) -> float:
        """Return the squared length of a move, in the metric that makes the columns equal."""
        if isinstance(self.wide_metric, np.ndarray):
            return float(move @ (self.wide_metric * move))
        return float(move @ move) * self.wide_metric
