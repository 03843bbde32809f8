"""Turn the arguments of a call into problems, or say what is wrong with them."""

from typing import Any

import numpy as np

from recovery._arrays import aligning, inputs
from recovery._arrays.operators import Operator
from recovery._arrays.types import Array, MatrixLike
from recovery._problem.domain import Domain
from recovery._problem.misfit import Ball
from recovery._problem.objective import Objective
from recovery._problem.statement import Problem, Setup, Start
from recovery._result import Result


def make_problem(
    A: MatrixLike, y: Any, p: Any, eps: Any, weights: Any, groups: Any, nonneg: Any
) -> Problem:
    """Validate the arguments for one right-hand side. Only an `Operator` stays matrix-free."""
    radius, y = inputs.as_radius(eps), aligning.like_rows(A, y)
    vector = inputs.as_vector(y, "y", "; for several right-hand sides, see recover_many")
    setup = _make_setup(A, vector, "y", p, weights, groups, nonneg)
    return Problem(
        setup, vector.astype(complex if setup.is_complex else float), Ball(setup.p, radius)
    )


def make_problems(
    A: MatrixLike, Y: Any, p: Any, eps: Any, weights: Any, groups: Any, nonneg: Any
) -> list[Problem]:
    """Validate the arguments for a right-hand side in each column of Y."""
    table = inputs.as_numbers(aligning.rows_like_rows(A, Y), "Y")
    eps = aligning.like_columns(Y, eps, "eps", "Y")
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2:
        raise ValueError(f"Y must be a matrix, but has shape {table.shape}")
    inputs.require_finite(table, "Y")
    count = table.shape[1]
    radii = [inputs.as_radius(eps)] * count if np.ndim(eps) == 0 else inputs.as_radii(eps)
    if len(radii) != count:
        raise ValueError(
            f"eps must be one number or one for each of the {count} columns of Y, "
            f"but has {len(radii)} entries"
        )
    setup = _make_setup(A, table, "Y", p, weights, groups, nonneg)
    rows = np.array(table.T, complex if setup.is_complex else float, order="C")
    return [Problem(setup, y, Ball(setup.p, radius)) for y, radius in zip(rows, radii, strict=True)]


def make_start(x0: Any, setup: Setup) -> Start | None:
    """Validate a vector or an earlier result as a start."""
    if x0 is None:
        return None
    m, n = setup.A.shape
    x = inputs.as_vector(x0.x if isinstance(x0, Result) else x0, "x0")
    if len(x) != n:
        raise ValueError(
            f"x0 must have one entry for each of the {n} columns of A, but has {len(x)}"
        )
    # A result for other rows of A still has a useful x.
    if not isinstance(x0, Result) or x0.dual.shape != (m,):
        return Start(x)
    return Start(x, x0.dual.astype(complex) if setup.is_complex else x0.dual.real.copy())


def _make_setup(
    A: MatrixLike, y: Array, name: str, p: Any, weights: Any, groups: Any, nonneg: Any
) -> Setup:
    exponent = inputs.as_exponent(p)
    matrix = A if isinstance(A, Operator) else inputs.as_matrix(A)
    inputs.require_fit(matrix.shape, y, name)
    n = matrix.shape[1]
    weights, groups = aligning.penalty_like_columns(A, weights, groups)
    numbers = _group_numbers(groups, n)
    objective, nonneg = (
        Objective(_weights(weights, numbers, n), numbers),
        inputs.as_flag(nonneg, "nonneg"),
    )
    is_complex = matrix.dtype.kind == "c" or np.iscomplexobj(y)
    return Setup(matrix, exponent, objective, Domain(is_complex and not nonneg, nonneg), is_complex)


def _group_numbers(groups: Any, n: int) -> Array | None:
    if groups is None:
        return None
    need = f"groups must hold one label for each of the {n} columns of A"
    try:
        labels = np.asarray(groups)
    except ValueError as error:
        raise ValueError(f"{need}, not lists of indices") from error
    if labels.shape not in ((n,), (n, 1), (1, n)):
        raise ValueError(f"{need}, but has shape {labels.shape}")
    labels = labels.reshape(-1)
    if labels.dtype.kind in "fc":
        inputs.require_finite(labels, "groups")
    try:
        distinct, numbers = np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise TypeError("groups must hold labels of one kind, such as integers") from error
    return None if len(distinct) == n else numbers


def _weights(weights: Any, groups: Array | None, n: int) -> Array:
    if weights is None:
        return np.ones(n)
    values = inputs.as_vector(weights, "weights")
    if np.iscomplexobj(values):
        raise TypeError("weights must be real")
    if (values <= 0).any():
        j = np.argmax(values <= 0)
        raise ValueError(f"weights must be positive, but weights[{j}] is {values[j]:g}")
    if len(values) == n:
        return values
    if groups is not None and len(values) == groups.max() + 1:
        return values[groups]
    choice = "" if groups is None else f" or each of the {groups.max() + 1} groups"
    raise ValueError(
        f"weights must have one entry for each of the {n} columns of A{choice}, "
        f"but has {len(values)}"
    )
