"""Changes of origin and of units that give a general solver numbers near 1, with their inverses."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import lp_norm, scale_columns
from recovery._arrays.types import Array, Matrix
from recovery._problem.analysis import Analysis
from recovery._problem.domain import Box, Domain
from recovery._problem.least_squares import UnitColumns
from recovery._problem.misfit import Ball, Misfit, Penalty
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem, Setup
from recovery.formulations._misfit import level_of

SMALLEST_SHARE = 1e-8
"""Below this share of its unit, a number is the solver's error, and no guide to a new unit."""
_SOLVERS_INFINITY = 1e30
"""Solvers read a larger number as infinite, or fail on it noisily."""
_FAR = 1e6
"""A wall so many units away costs an interior-point method its digits, and is seldom met."""
_UNEVEN = 10
"""Columns whose lengths differ by more than this factor get several scalings."""


class Units(NamedTuple):
    """The solver finds (x − origin)/(columns·y), with the weights divided by `dual`."""

    origin: Array
    columns: Array
    dual: float
    y: float
    reach: float = _FAR
    """Walls beyond this, in the solver's units, are left out."""
    rows: Array | float = 1.0
    """The factors on the rows of a transform."""

    def setup(self, setup: Setup) -> Setup:
        """Return the setup that the solver sees."""
        weights = setup.objective.weights * self.columns / self.dual
        return replace(
            setup,
            A=scale_columns(setup.A, self.columns),
            objective=Objective(weights, setup.objective.groups),
            domain=self._domain(setup.domain),
            transform=self._transform(setup.transform) if setup.transform else None,
        )

    def shift(self, setup: Setup) -> Array | None:
        """Return what the origin adds to the Dx that the solver sees."""
        if not (setup.transform and self.origin.any()):
            return None
        return self.rows * setup.transform.apply(self.origin) / self.y

    def target(self, problem: Problem) -> Array:
        """Return the y that the solver sees."""
        return left_by(problem, self.origin) / self.y

    def levels(self, misfit: Misfit, value: float) -> tuple[float, float]:
        """Return a template's level and its unit for r, so that an objective of `value` is 1."""
        scaled, value = misfit.in_units(self.y, self.y * self.dual), value / self.y
        if not isinstance(scaled, Penalty):
            return level_of(scaled), 1.0 if isinstance(scaled, Ball) else value
        if scaled.p == math.inf:
            return scaled.penalty / value, value
        return scaled.penalty / value, scaled.knee ** (1 - 1 / scaled.p) * value ** (1 / scaled.p)

    def restore(self, x: Array) -> Array:
        """Return the solver's x in the user's units."""
        return self.origin + x * self.columns * self.y

    def _transform(self, transform: Analysis) -> Analysis:
        D = scale_rows(scale_columns(transform.entries, self.columns), np.asarray(self.rows))
        weights = transform.objective.weights / self.rows / self.dual
        return replace(transform, D=D, objective=Objective(weights, transform.objective.groups))

    def _domain(self, domain: Domain) -> Domain:
        if isinstance(domain, Box):
            walls = np.array([domain.lower, domain.upper])
        elif domain.nonneg and self.origin.any():
            walls = np.array([[0.0], [np.inf]])
        else:
            return domain
        lower, upper = (walls - self.origin) / (self.columns * self.y)
        return Box(
            lower=np.where(lower < -self.reach, -np.inf, lower),
            upper=np.where(upper > self.reach, np.inf, upper),
        )


def units_for(problem: Problem, origin: Array) -> Iterator[Units]:
    """Yield the units to try. The data as given come second, so that none is missed."""
    setup = problem.setup
    y = left_by(problem, origin)
    least = np.where(setup.objective.weights > 0, setup.least_signal(), origin)
    r = left_by(problem, least)
    unit = max(lp_norm(y, 2), lp_norm(r, 2)) or lp_norm(problem.y, 2) or 1.0
    size = max(lp_norm(y, setup.p), lp_norm(r, setup.p))
    # As eps nears ‖y‖_p the objective nears 0, so y and the objective share that scale.
    is_ball = isinstance(problem.misfit, Ball) and problem.eps < size
    unit *= math.sqrt((1 - problem.eps / size if is_ball else 1) / len(y))
    choices = scalings(setup.objective.weights, setup.column_norms)
    first, *others = (Units(origin, *scaling, unit) for scaling in choices)
    yield first
    if max(problem.size, setup.column_norms.max()) < _SOLVERS_INFINITY:
        yield Units(0 * origin, np.ones_like(first.columns), 1.0, 1.0, _SOLVERS_INFINITY)
    yield from others


def origin_for(problem: Problem) -> Array:
    """Fit the free columns, so that an offset does not take the solver's digits."""
    setup, zero = problem.setup, problem.setup.zero_signal()
    columns = UnitColumns(setup, setup.objective.free, True)
    if not (columns.is_small and len(columns.columns)):
        return zero
    fit = setup.admit(columns.refit(zero, problem.y, problem.y))
    fit = np.where(setup.objective.weights > 0, 0, fit)
    return fit if lp_norm(left_by(problem, fit), setup.p) < problem.size else zero


def left_by(problem: Problem, x: Array) -> Array:
    """Return the residual."""
    return problem.y - problem.setup.apply(x) if x.any() else problem.y


def scale_rows(D: Matrix, factor: Array) -> Matrix:
    """Return diag(factor)·D for a dense or CSC array."""
    return scale_columns(D.T, factor).T


def scalings(
    weights: Array, norms: Array, longest_first: bool = False
) -> list[tuple[Array, float]]:
    """Each holds the factors on the columns of A, and the divisor of the weights."""
    is_costly = weights > 0

    def at_unit_weights(length: float) -> tuple[Array, float]:
        """A free column has no weight to go by, and gets the length 1."""
        return 1 / np.where(is_costly, weights * length, np.where(norms > 0, norms, 1)), 1 / length

    lengths = norms[is_costly & (norms > 0)] / weights[is_costly & (norms > 0)]
    if not len(lengths):
        return [at_unit_weights(1.0)]
    longest, shortest = float(lengths.max()), float(lengths.min())
    on_longest = at_unit_weights(longest)
    if longest <= _UNEVEN * shortest:
        return [on_longest]
    # Unit weights suit a solution on the long columns, unit columns one that needs the rest.
    even = np.divide(1, norms, out=on_longest[0].copy(), where=norms > 0)
    middle = math.sqrt(longest) * math.sqrt(shortest)
    pairs = [at_unit_weights(middle), (even, 1 / middle)], [on_longest, (even, 1 / longest)]
    return pairs[1] + pairs[0] if longest_first else pairs[0] + pairs[1]
