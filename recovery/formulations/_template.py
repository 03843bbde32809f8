"""Put the pieces together: once in the user's units, or as a template for many data."""

import math
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from recovery._arrays.inputs import as_flag
from recovery._arrays.types import Array
from recovery._problem.misfit import Misfit
from recovery._problem.statement import Problem, Setup
from recovery.formulations import _signal
from recovery.formulations._misfit import (
    Piece,
    Residual,
    exact_fit,
    free_fit,
    in_ball,
    level_of,
    piece_for,
    within_budget,
)
from recovery.formulations._norms import stack, unstack
from recovery.formulations._reuse import affords_parameters
from recovery.formulations._transform import Transformed


def state(data: Problem, exact: Any) -> tuple[cp.Problem, cp.Variable]:
    """State a problem as it is."""
    target = stack(data.y) if data.setup.is_complex else data.y
    piece, level = piece_for(data.misfit), level_of(data.misfit)
    problem, x, _ = _build(data.setup, piece, as_flag(exact, "exact"), target, level, 1.0)
    if not data.setup.paired:
        return problem, x
    whole = cp.Variable((x.shape[0] // 2, *x.shape[1:]), name="x", complex=True)
    ties = [cp.real(whole) == x[::2], cp.imag(whole) == x[1::2]]
    return cp.Problem(problem.objective, [*problem.constraints, *ties]), whole


def is_linear(setup: Setup, misfit: Misfit) -> bool:
    """Say whether the problem is a linear program."""
    transform = setup.transform
    has_moduli = setup.domain.is_complex or (transform and transform.D.dtype.kind == "c")
    has_norm = setup.has_cost and not misfit.ignores_objective
    if has_norm and ((transform or setup).objective.groups is not None or has_moduli):
        return False
    return piece_for(misfit) is exact_fit or (setup.p in (1, math.inf) and not setup.is_complex)


class Template:
    """The problem for any y and level. Take `problem` after `assign`.

    They are parameters where that costs little memory, so that cvxpy compiles once. Otherwise each
    `assign` states the problem anew. A is always a constant, and so are a transform D and the
    `shift` that is added to Dx.
    """

    def __init__(self, setup: Setup, piece: Piece, exact: bool, shift: Array | None = None) -> None:
        self._is_complex, self._piece = setup.is_complex, piece
        self._y = cp.Parameter(setup.A.shape[0] * (2 if setup.is_complex else 1))
        self._level, self._unit = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        self._state = partial(_build, setup, piece, exact, shift=shift)
        self.problem, self._x, self._tied = self._state(self._y, self._level, self._unit)
        nonzeros = setup.A.size + (setup.transform.entries.size if setup.transform else 0)
        self._reused = affords_parameters(self.problem, nonzeros)

    def assign(self, y: Array, level: float, unit: float = 1.0) -> None:
        """Set y, the level, and the unit in which a penalty or a fit sees the residual."""
        target = stack(y) if self._is_complex else y
        if self._reused:
            self._y.value, self._level.value, self._unit.value = target, level, unit
        else:
            self.problem, self._x, self._tied = self._state(target, level, unit)

    def read(self, solution: Any) -> tuple[Array | None, Array | None]:
        """Return x and the equation's multiplier from cvxpy's record, where it has them."""
        if solution is None:
            return None, None
        x = (solution.primal_vars or {}).get(self._x.id)
        multiplier = self._multiplier(solution, 0)
        dual = None if multiplier is None else -np.ravel(multiplier)
        if dual is not None and self._is_complex:
            dual = unstack(dual)
        return None if x is None else np.ravel(x), dual

    def transform_dual(self, solution: Any) -> Array | None:
        """Return the multiplier of z = Dx, if there is one."""
        if solution is None or not self._tied:
            return None
        return self._tied.multiplier(solution.dual_vars or {})

    def budget_price(self, solution: Any) -> float:
        """Return the budget's multiplier, or 0 if there is none."""
        price = self._multiplier(solution, 1) if self._piece is within_budget else None
        return 0.0 if price is None else float(np.ravel(price)[0].real)

    def _multiplier(self, solution: Any, number: int) -> Any:
        return (solution.dual_vars or {}).get(self.problem.constraints[number].id)


def _build(
    setup: Setup,
    piece: Piece,
    exact: bool,
    y: Any,
    level: Any,
    unit: Any,
    shift: Array | None = None,
) -> tuple[cp.Problem, cp.Variable, Transformed | None]:
    """Build the problem, with Ax + unit·r = y as its first constraint, and the piece's next."""
    x = _signal.variable(setup)
    image = _signal.image(setup, x)
    # A variable for the residual keeps A from appearing once for each side of |r_i| ≤ s_i.
    r = cp.Variable(image.size, name="r")
    tied = None
    if transform := setup.transform:
        tied = Transformed(transform.costless() if piece is free_fit else transform, x, shift)
    norm = tied.norm if tied else _signal.norm(setup, x)
    goal, constraints = piece(norm, Residual(r, setup.is_complex, setup.p, exact), level)
    # A ball's radius is all the unit that it needs.
    misfit = r if piece is in_ball else unit * r
    equation = image == y if piece is exact_fit else image + misfit == y
    constraints = [equation, *constraints, *_signal.in_domain(setup, x)]
    return cp.Problem(cp.Minimize(goal), constraints + (tied.constraints if tied else [])), x, tied
