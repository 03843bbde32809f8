"""The validated data of: minimise ‖x‖₁ subject to ‖Ax − y‖_p ≤ eps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays import aligning, inputs, tally
from recovery._arrays.norms import column_norms, lp_norm
from recovery._arrays.operators import MAX_DENSE_ENTRIES, MAX_EXPLICIT_ENTRIES, Operator
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery._result import Result


@dataclass(frozen=True, eq=False)
class Penalty:
    """The objective Σ_g ‖(w∘x)_g‖₂, where each coordinate is its own group by default."""

    weights: Array
    groups: Array | None
    """For each coordinate, the number of its group, counted from 0 without gaps."""
    nonneg: bool

    def value(self, x: Array) -> float:
        """Return the objective at x."""
        return float(self._group_norms(np.abs(x) * self.weights).sum())

    def pressure(self, correlation: Array) -> Array:
        """Return the part of each entry of Aᴴλ that the dual constraint limits."""
        return np.maximum(correlation.real, 0) if self.nonneg else np.abs(correlation)

    def pressing(self, correlation: Array) -> Array:
        """Return the same with its signs."""
        return self.pressure(correlation) if self.nonneg else correlation

    def sizes(self, moduli: Array) -> Array:
        """Return for each coordinate the ℓ2 norm of its group."""
        return moduli if self.groups is None else self._group_norms(moduli)[self.groups]

    def dual_norm(self, pressure: Array) -> float:
        """Return the number that must not exceed 1 for λ to prove a bound."""
        return float(self._group_norms(pressure / self.weights).max())

    def _group_norms(self, sizes: Array) -> Array:
        if self.groups is None or not 0 < (top := sizes.max()) < np.inf:
            return sizes
        return top * np.sqrt(np.bincount(self.groups, (sizes / top) ** 2))


@dataclass(frozen=True, eq=False)
class Setup:
    """What all right-hand sides share."""

    A: Matrix
    """Or an `Operator`, for the native solver alone."""
    p: float
    penalty: Penalty
    is_complex: bool
    """Whether A or y is complex."""

    @cached_property
    def column_norms(self) -> Array:
        """The ℓ2 norm of each column of A; for an operator, an estimate."""
        return self.A.column_norms if self.is_operator else column_norms(self.A)

    @property
    def is_operator(self) -> bool:
        """Whether A is known only through its products."""
        return isinstance(self.A, Operator)

    @property
    def is_large(self) -> bool:
        """Whether A has too many entries for a dense copy."""
        most = MAX_EXPLICIT_ENTRIES if isinstance(self.A, np.ndarray) else MAX_DENSE_ENTRIES
        return self.A.shape[0] * self.A.shape[1] > most

    def explicit(self) -> "Setup":
        """Return the setup with the entries of an operator written out."""
        return replace(self, A=inputs.as_matrix(self.A))

    def apply(self, x: Array) -> Array:
        """Return Ax."""
        if not self.is_operator:
            tally.add()
        return self.A @ x

    def correlate(self, dual: Array) -> Array:
        """Return Aᴴλ."""
        if self.is_operator:
            return self.A.rmatvec(dual)
        tally.add()
        return (self.A.T @ dual.conj()).conj()

    def zero_signal(self) -> Array:
        """Return x = 0, complex if the solution can be."""
        complex_x = self.is_complex and not self.penalty.nonneg
        return np.zeros(self.A.shape[1], complex if complex_x else float)


class Start(NamedTuple):
    """A guess at the solution, and perhaps at the dual vector."""

    x: Array
    dual: Array | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """One right-hand side and its noise level."""

    setup: Setup
    y: Array
    eps: float
    start: Start | None = None
    set_aside: float = 0.0
    """How much the residual of the user's own problem exceeds that of this one."""

    @cached_property
    def size(self) -> float:
        """‖y‖_p."""
        return lp_norm(self.y, self.setup.p)


def make_problem(
    A: MatrixLike, y: Any, p: Any, eps: Any, weights: Any, groups: Any, nonneg: Any
) -> Problem:
    """Validate the arguments for one right-hand side. Only an `Operator` stays matrix-free."""
    radius, y = inputs.as_radius(eps), aligning.like_rows(A, y)
    vector = inputs.as_vector(y, "y", "; for several right-hand sides, see recover_many")
    setup = _make_setup(A, vector, "y", p, weights, groups, nonneg)
    return Problem(setup, vector.astype(complex if setup.is_complex else float), radius)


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
    return [Problem(setup, y, radius) for y, radius in zip(rows, radii, strict=True)]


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
    penalty = Penalty(_weights(weights, numbers, n), numbers, inputs.as_flag(nonneg, "nonneg"))
    return Setup(matrix, exponent, penalty, matrix.dtype.kind == "c" or np.iscomplexobj(y))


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
