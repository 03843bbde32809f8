"""Turn the arguments of a call into problems, or say what is wrong with them."""

import operator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays import aligning, inputs
from recovery._arrays.foreign import axes_of, flattened, is_operator, shape_of
from recovery._arrays.operators import Operator, as_linear, require_small
from recovery._arrays.probing import Probed, probe
from recovery._arrays.real_linear import as_solved
from recovery._arrays.snapshots import Snapshots, masked
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery._problem.domain import Domain
from recovery._problem.misfit import Ball, Fit, Misfit, Penalty
from recovery._problem.objective import Objective
from recovery._problem.signal_arguments import make_domain, make_objective
from recovery._problem.statement import Problem, Setup, Start
from recovery._problem.transform_arguments import make_analysis
from recovery._result import Result


class Signal(NamedTuple):
    """The keywords that say what x is like, as the user gave them."""

    weights: Any = None
    groups: Any = None
    nonneg: Any = False
    real: Any = False
    bounds: Any = None
    joint: Any = False
    transform: Any = None

    @property
    def is_real(self) -> bool:
        """Whether they ask for a real x."""
        return inputs.as_flag(self.nonneg, "nonneg") or inputs.as_flag(self.real, "real")


_BARE, _REAL = Signal(), Domain()


def make_problem(
    A: MatrixLike, y: Any, p: Any, eps: Any = 0.0, signal: Signal | None = None
) -> Problem:
    """Validate the arguments for one right-hand side. Only a held operator stays matrix-free.

    Without `signal`, x has an entry for each column of A, and is complex if the data are. That
    rules out an operator that is linear only over the reals.
    """
    radius = inputs.as_radius(eps)
    is_bare = signal is not None and all(map(operator.is_, signal, _BARE))
    if is_bare and inputs.is_clean(A, 2) and inputs.is_clean(y, 1) and len(A) == len(y):
        # The general course would take longer than a small problem does to solve.
        setup = Setup(A, inputs.as_exponent(p), _plain_objective(A.shape[1]), _REAL, False)
        return Problem(setup, y.copy(), Ball(setup.p, radius))
    if signal and inputs.as_flag(signal.joint, "joint"):
        data = _as_table(A, _flat_image(A, y, signal, True), "y")
    else:
        y = _flat_image(A, y, signal, False)
        hint = "; for several right-hand sides, see recover_many or joint=True"
        if len(image := (getattr(A, "_full", None) or axes_of(A))[0]) > 1:
            hint = f"; it may also have the shape {image}{hint}"
        data = inputs.as_vector(aligning.like_rows(A, y), "y", hint)
    setup = _make_setup(A, data, "y", p, signal)
    vector = np.array(data, complex if setup.is_complex else float, order="C").ravel()
    return Problem(setup, vector, Ball(setup.p, radius))


def make_problems(A: MatrixLike, Y: Any, p: Any, eps: Any, signal: Signal) -> list[Problem]:
    """Validate the arguments for a right-hand side in each column of Y."""
    Y = _flat_image(A, Y, signal, True)
    table, eps = _as_table(A, Y, "Y"), aligning.like_columns(Y, eps, "eps", "Y")
    count = table.shape[1]
    radii = [inputs.as_radius(eps)] * count if np.ndim(eps) == 0 else inputs.as_radii(eps)
    if len(radii) != count:
        raise ValueError(
            f"eps must be one number or one for each of the {count} columns of Y, "
            f"but has {len(radii)} entries"
        )
    setup = _make_setup(A, table, "Y", p, signal)
    rows = np.array(table.T, complex if setup.is_complex else float, order="C")
    return [Problem(setup, y, Ball(setup.p, r)) for y, r in zip(rows, radii, strict=True)]


def with_penalty(problem: Problem, penalty: Any) -> Problem:
    """Return the lasso on a problem's data."""
    if np.size(penalty) > 1:
        raise TypeError("penalty must be one number; for several, see lasso_path")
    return problem.with_misfit(Penalty(problem.setup.p, inputs.as_radius(penalty, "penalty")))


def with_budget(problem: Problem, budget: Any) -> Problem:
    """Return the best fit on a problem's data."""
    setup, most = problem.setup, np.inf if budget is None else inputs.as_real(budget, "budget")
    if most < 0:
        raise ValueError(f"budget must be at least 0, got {most:g}")
    fit = Fit(setup.p, most)
    if not setup.transform:  # With one, it takes a solve to find the least norm.
        require_budget(fit, setup.objective.value(setup.least_signal()))
    return problem.with_misfit(fit)


def require_budget(fit: Misfit, least: float) -> None:
    """Raise unless the budget admits the least norm within the bounds."""
    if not fit.admits(least):
        raise ValueError(
            f"budget and bounds contradict each other: every x within the bounds has a norm of at "
            f"least {least:.9g}, but the budget is {fit.budget:.9g}"
        )


def make_start(A: MatrixLike, x0: Any, setup: Setup) -> Start | None:
    """Validate a vector or an earlier result as a start."""
    if x0 is None:
        return None
    given, count = x0.x if isinstance(x0, Result) else x0, setup.snapshots
    given = flattened(given, setup.transform.dims if setup.transform else (), bool(count))
    m, n = setup.A.shape[0], setup.A.shape[1] // (1 + setup.paired)
    if count:
        x = inputs.as_numbers(aligning.rows_like_columns(A, given, "x0"), "x0")
        if x.shape != (n // count, count) and (count, x.shape) != (1, (n,)):
            raise ValueError(f"x0 must have the shape {n // count, count} of X, but has {x.shape}")
        inputs.require_finite(x, "x0")
    elif len(x := inputs.as_vector(aligning.like_columns(A, given, "x0"), "x0")) != n:
        raise ValueError(
            f"x0 must have one entry for each of the {n} columns of A, but has {len(x)}"
        )
    x = setup.adopt_signal(x)
    x = x if setup.is_complex or setup.domain.is_complex else x.real
    # A result for other rows of A still has a useful x.
    if not isinstance(x0, Result) or x0.dual.size != m:
        return Start(x)
    return Start.of(setup, x, x0)


@lru_cache(16)
def _plain_objective(n: int) -> Objective:
    return Objective(np.ones(n))


def _flat_image(A: MatrixLike, y: Any, signal: Signal | None, table: bool) -> Any:
    """A square matrix names no shapes, but its y may have the one that the transform names."""
    if not signal or signal.transform is None or axes_of(A)[0]:
        return y
    shape: Any = getattr(A, "shape", ())
    is_square = len(shape) == 2 and shape[0] == shape[1]
    return flattened(y, axes_of(signal.transform)[1], table) if is_square else y


def _as_table(A: MatrixLike, Y: Any, name: str) -> Array:
    table = inputs.as_numbers(aligning.rows_like_rows(A, Y, name), name)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {table.shape}")
    inputs.require_finite(table, name)
    return table


def _make_setup(A: MatrixLike, y: Array, name: str, p: Any, signal: Signal | None) -> Setup:
    exponent = inputs.as_exponent(p)
    matrix, real_only, paired = _make_matrix(A, y, name, signal)
    signal, width = signal or Signal(), 1 + paired
    n, count = matrix.shape[1] // width, y.shape[1] if signal.joint else 0
    if signal.joint and not count:
        raise ValueError(f"joint=True needs a column of {name}, but it has shape {y.shape}")
    is_complex = matrix.dtype.kind == "c" or np.iscomplexobj(y)
    complex_x = paired if real_only else is_complex
    entries, bounds, transform = width * (count or 1), signal.bounds, None
    if signal.transform is None:
        weights, groups = aligning.penalty_like_columns(A, signal.weights, signal.groups)
        objective, pinned = make_objective(weights, groups, n, entries)
    else:
        given = signal.transform, signal.weights, signal.groups
        transform = make_analysis(A, given, n, entries, paired, complex_x and not signal.is_real)
        objective, pinned = Objective(np.broadcast_to(0.0, n * entries)), np.zeros(n, bool)
        if isinstance(bounds, tuple):
            bounds = tuple(flattened(side, transform.dims, bool(count)) for side in bounds)
    domain = make_domain(A, signal.nonneg, signal.real, bounds, complex_x, pinned, count)
    if paired:
        domain, pinned = Domain(), pinned.repeat(2)
    if pinned.any():  # No solver then needs to know: a zero column stays out of any solution.
        matrix = masked(matrix, ~pinned)
    if count:
        matrix = Snapshots(matrix, count)
    held = np.flatnonzero(pinned.repeat(count or 1))
    return Setup(matrix, exponent, objective, domain, is_complex, held, count, paired, transform)


def _make_matrix(
    A: MatrixLike, y: Array, name: str, signal: Signal | None
) -> tuple[Matrix, bool, bool]:
    """Return it, whether it takes only a real x, and whether that holds a complex one in pairs."""
    if isinstance(A, Operator) or not is_operator(A):
        matrix = A if isinstance(A, Operator) else inputs.as_matrix(A)
        inputs.require_fit(matrix.shape, y, name)
        return matrix, False, False
    if not isinstance(A, Probed):
        require_small(*shape_of(A))
    probed = probe(A).for_data(y) if signal else as_linear(A, y)
    inputs.require_fit(probed.shape, y, name)
    paired = probed.real_only and probed.complex_x and not (signal and signal.is_real)
    matrix = as_solved(probed, paired)
    return (
        matrix if isinstance(matrix, Operator) else inputs.as_matrix(matrix),
        probed.real_only,
        paired,
    )
