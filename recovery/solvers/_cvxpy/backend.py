"""The cvxpy back end: rescale the data, compile once, and try each way to state the problem."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from recovery._problem.evidence import Claim, Point
from recovery._problem.misfit import Ball, Fit, Penalty
from recovery._problem.statement import Problem, Setup
from recovery.formulations._misfit import Piece, exact_fit, piece_for
from recovery.formulations._template import Template, is_linear
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._cvxpy.aiming import FIRST_INSET, affordable, aimed_inside, tightened
from recovery.solvers._cvxpy.solvers import Solver, find_solver, installed_solvers
from recovery.solvers._cvxpy.transform_units import centred_on, transform_units_for
from recovery.solvers._cvxpy.units import SMALLEST_SHARE, Units, origin_for, units_for

_MISJUDGED = 30
"""An objective that differs from its unit by this factor is worth a second solve."""
_MOST_CENTRES = 3
"""Each solve from a new centre gains up to eight digits on an offset."""
_NO_PRICE = 1e-40
"""Stands for a multiplier of 0 on the norm, so that λ comes out very long."""


def fallback_names(setup: Setup) -> list[str]:
    """List the solvers that "auto" turns to, in order."""
    names = ["CLARABEL", "HIGHS", "ECOS", "SCS"]
    if not is_linear(setup, Ball(setup.p, 1.0)):
        names.remove("HIGHS")
    return [name for name in names if name in installed_solvers()]


class CvxpySolver:
    """Solves problems that share a setup with one of cvxpy's solvers."""

    def __init__(self, setup: Setup, name: str) -> None:
        self._setup = setup
        self._solver: Solver = find_solver(name)
        self._templates: dict[tuple[int, Piece, bool], Template] = {}

    def claims(self, problem: Problem, tol: float, deadline: Deadline) -> Iterator[Claim]:
        """Yield an attempt for each scaling and each form of the norm."""
        solver, misfit = self._solver, problem.misfit
        if not solver.second_order_cones and not is_linear(self._setup, misfit):
            raise ValueError(
                f"{solver.name} solves only linear programs: real data, no groups, and p = 1, "
                "p = inf or eps = 0; use solver='auto' or 'CLARABEL'"
            )
        piece, forms = piece_for(misfit.in_units(1.0, 1.0)), [False]
        if solver.power_cones and piece is not exact_fit and misfit.p not in (1, 2, math.inf):
            forms = [True, False]
        course = self._with_transform if self._setup.transform else self._without_transform
        yield from course(problem, piece, forms, tol, deadline)

    def _without_transform(
        self, problem: Problem, piece: Piece, forms: list[bool], tol: float, deadline: Deadline
    ) -> Iterator[Claim]:
        origin = origin_for(problem)
        start = Point(problem, Claim(self._solver.name, origin))
        if isinstance(problem.misfit, Ball) and start.within(problem.eps):
            yield start.claim  # Nothing has a smaller norm.
        for number, units in enumerate(units_for(problem, origin)):
            for exact in forms:
                template = self._template((number, piece, exact), units)
                solve = partial(self._solve, template, units, tol, deadline)
                value = _expected(problem, units, start)
                yield (claim := solve(problem, value))
                if not deadline.passed() and (better := _second_try(problem, claim, tol, value)):
                    yield solve(*better)
                if deadline.passed():
                    return

    def _with_transform(
        self, problem: Problem, piece: Piece, forms: list[bool], tol: float, deadline: Deadline
    ) -> Iterator[Claim]:
        """Each way to state the problem is followed by solves that measure from its answer."""
        for (number, units), exact in product(enumerate(transform_units_for(problem)), forms):
            start = Point(problem, Claim(self._solver.name, units.origin))
            template = self._template((number, piece, exact), units)
            aim, value = tightened(problem, FIRST_INSET * tol), _expected(problem, units, start)
            yield (claim := self._solve(template, units, tol, deadline, aim, value))
            for centres in range(_MOST_CENTRES):
                if claim.x is None or deadline.passed():
                    break
                point, before = Point(problem, claim), (units.y, value)
                units = centred_on(point, problem, units)
                value = max(_found(problem, point), SMALLEST_SHARE * value)
                if centres and not any(map(_is_misjudged, before, (units.y, value))):
                    break
                aim = tightened(problem, affordable(problem, point, tol))
                template = self._new_template(units, piece, exact)
                yield (claim := self._solve(template, units, tol, deadline, aim, value))
            if deadline.passed():
                return

    def _template(self, key: tuple[int, Piece, bool], units: Units) -> Template:
        """Walls move with the units of y, so only a problem without any keeps its template."""
        domain = self._setup.domain
        if not domain.is_cone or (domain.nonneg and units.origin.any()):
            return self._new_template(units, *key[1:])
        if key not in self._templates:
            self._templates[key] = self._new_template(units, *key[1:])
        return self._templates[key]

    def _new_template(self, units: Units, piece: Piece, exact: bool) -> Template:
        return Template(units.setup(self._setup), piece, exact, units.shift(self._setup))

    def _solve(
        self,
        template: Template,
        units: Units,
        tol: float,
        deadline: Deadline,
        problem: Problem,
        value: float,
    ) -> Claim:
        misfit, name = problem.misfit, self._solver.name
        target, (level, unit) = units.target(problem), units.levels(misfit, value)
        if not (np.isfinite(target).all() and math.isfinite(level + unit)):
            return Claim(name, remark="the data are beyond the range of its numbers")
        template.assign(target, level, unit)
        run = self._solver.run_dependent if self._setup.transform else self._solver.run
        outcome = run(template.problem, tol, deadline)
        (x, dual), u = template.read(outcome.solution), template.transform_dual(outcome.solution)
        if dual is not None and not (isinstance(misfit, Ball) or misfit.ignores_objective):
            # A claim's λ meets its constraint at weight 1, whatever the price of the norm.
            price = template.budget_price(outcome.solution) if isinstance(misfit, Fit) else level
            price = price if price > 0 else _NO_PRICE
            dual, u = dual / price, None if u is None else u / price
        return Claim(
            name,
            None if x is None else units.restore(x),
            None if dual is None else dual * units.dual,
            outcome.iterations,
            outcome.hit_limit,
            outcome.remark,
            transform_dual=None if u is None else u * units.rows * units.dual,
        )


def _expected(problem: Problem, units: Units, start: Point) -> float:
    """Guess the objective: that of the start, or that of a norm of one unit with no residual."""
    misfit = problem.misfit
    if not isinstance(misfit, Penalty) or misfit.ignores_objective:
        return units.y
    norm = max(start.norm, units.y * units.dual)
    return min(start.objective or math.inf, misfit.penalty * norm) or units.y


def _second_try(
    problem: Problem, claim: Claim, tol: float, value: float
) -> tuple[Problem, float] | None:
    """Return a problem and a unit for its objective that may mend a claim's fault."""
    if isinstance(problem.misfit, Ball):
        nearer = aimed_inside(problem, claim, tol)
        return (nearer, value) if nearer else None
    found = _found(problem, Point(problem, claim))
    return (problem, max(found, SMALLEST_SHARE * value)) if _is_misjudged(value, found) else None


def _found(problem: Problem, point: Point) -> float:
    """Return the value at a point of what the solver minimises."""
    return point.residual if problem.misfit.ignores_objective else point.objective


def _is_misjudged(unit: float, found: float) -> bool:
    return found < math.inf and not unit / _MISJUDGED < found < unit * _MISJUDGED
