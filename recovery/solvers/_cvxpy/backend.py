"""The cvxpy back end: rescale the data, compile once, and try each way to state the problem."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from recovery._arrays.norms import lp_norm, scale_columns
from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem, Setup
from recovery.formulations._l1 import Template, is_linear
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._cvxpy.solvers import Solver, find_solver, installed_solvers

_INSET = 0.4
"""The share of the tolerance that a second solve spends on aiming inside the ball."""
_SOLVERS_INFINITY = 1e30
"""Solvers read a larger number as infinite, or fail on it noisily."""


class _Units(NamedTuple):
    """The factors on the columns of A, the divisor of the weights, and that of y."""

    columns: Array
    dual: float
    y: float


def fallback_names(setup: Setup) -> list[str]:
    """List the solvers that "auto" turns to, in order."""
    names = ["CLARABEL", "HIGHS", "ECOS", "SCS"]
    if not is_linear(setup, exact_fit=False):
        names.remove("HIGHS")
    return [name for name in names if name in installed_solvers()]


class CvxpySolver:
    """Solves problems that share a setup with one of cvxpy's solvers."""

    def __init__(self, setup: Setup, name: str) -> None:
        self._setup = setup
        self._solver: Solver = find_solver(name)
        self._templates: dict[tuple[int, bool, bool], Template] = {}

    def claims(self, problem: Problem, tol: float, deadline: Deadline) -> Iterator[Claim]:
        """Yield an attempt for each scaling and each form of the norm."""
        solver, exact_fit = self._solver, problem.eps == 0
        if not solver.second_order_cones and not is_linear(self._setup, exact_fit):
            raise ValueError(
                f"{solver.name} solves only linear programs: real data, no groups, and p = 1, "
                "p = inf or eps = 0; use solver='auto' or 'CLARABEL'"
            )
        forms = [False]
        if solver.power_cones and not exact_fit and self._setup.p not in (1, 2, math.inf):
            forms = [True, False]
        for number, units in enumerate(self._scalings_for(problem)):
            for exact in forms:
                key = number, exact, exact_fit
                if key not in self._templates:
                    scaled = self._rescaled(units.columns, units.dual)
                    self._templates[key] = Template(scaled, exact, exact_fit)
                solve = partial(self._solve, self._templates[key], units, tol, deadline)
                yield (claim := solve(problem))
                if not deadline.passed() and (nearer := _aimed_inside(problem, claim, tol)):
                    yield solve(nearer)
                if deadline.passed():
                    return

    def _solve(
        self, template: Template, units: _Units, tol: float, deadline: Deadline, problem: Problem
    ) -> Claim:
        template.assign(problem.y / units.y, problem.eps / units.y)
        outcome = self._solver.run(template.problem, tol, deadline)
        x, dual = template.read(outcome.solution)
        return Claim(
            self._solver.name,
            None if x is None else x * units.columns * units.y,
            None if dual is None else dual * units.dual,
            outcome.iterations,
            outcome.hit_limit,
            outcome.remark,
        )

    def _scalings_for(self, problem: Problem) -> Iterator[_Units]:
        """Add the unit of y to each scaling. The data as given come second, so none is missed."""
        # As eps nears ‖y‖_p the objective nears 0, so y and the objective share that scale.
        unit = lp_norm(problem.y, 2) * math.sqrt((1 - problem.eps / problem.size) / len(problem.y))
        first, *others = (_Units(*scaling, unit) for scaling in self._scalings)
        yield first
        if max(problem.size, self._setup.column_norms.max()) < _SOLVERS_INFINITY:
            yield _Units(np.ones_like(first.columns), 1.0, 1.0)
        yield from others

    @cached_property
    def _scalings(self) -> list[tuple[Array, float]]:
        """Each holds the factors on the columns of A, and the divisor of the weights."""
        weights, norms = self._setup.objective.weights, self._setup.column_norms
        lengths = (norms / weights)[norms > 0]
        if not len(lengths):
            return [(1 / weights, 1.0)]
        longest, shortest = float(lengths.max()), float(lengths.min())
        on_longest = 1 / (weights * longest), 1 / longest
        if longest <= 10 * shortest:
            return [on_longest]
        # Unit weights suit a solution on the long columns, unit columns one that needs the rest.
        even = 1 / np.where(norms > 0, norms, weights * longest)
        middle = math.sqrt(longest) * math.sqrt(shortest)
        on_middle = 1 / (weights * middle), 1 / middle
        return [on_middle, (even, 1 / middle), on_longest, (even, 1 / longest)]

    def _rescaled(self, scale: Array, dual_unit: float) -> Setup:
        setup, objective = self._setup, self._setup.objective
        scaled = Objective(objective.weights * scale / dual_unit, objective.groups)
        return replace(setup, A=scale_columns(setup.A, scale), objective=scaled)


def _aimed_inside(problem: Problem, claim: Claim, tol: float) -> Problem | None:
    """After a near miss, return the problem with an eps so much smaller as the gap can afford."""
    if claim.dual is None or not (point := Point(problem, claim)).outside or not problem.eps:
        return None
    bound = Bound.of(problem, claim.dual)
    if not abs(point.objective - bound.at(problem.eps)) < tol * point.objective:
        return None
    inset = _INSET * tol * point.objective / bound.price
    return problem.with_eps(problem.eps - min(inset, 0.01 * problem.eps))
