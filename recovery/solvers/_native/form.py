"""The problem as the native solvers see it: real, with costs of 1 or 0 and entries near 1.

With a ball as its misfit, it is

    minimise Σ_g cost_g·‖x_g‖₂  subject to  ‖(‖r_i‖₂)_i‖_p ≤ eps,  r = y − Bx,  x in its domain.

A complex number becomes a group of two real coordinates, in x and in r alike.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norm, scale_columns
from recovery._arrays.operators import OutOfTime
from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Matrix
from recovery._problem.domain import Box, Domain, Nonnegative
from recovery._problem.misfit import Ball, Misfit
from recovery._problem.rounding import SINGLE_U, U
from recovery._problem.statement import Problem, Setup
from recovery.solvers._native.algebra.linear import Columns
from recovery.solvers._native.algebra.local_columns import Lines, columns_for
from recovery.solvers._native.algebra.snapshot_columns import SnapshotColumns
from recovery.solvers._native.algebra.storage import Entries, Products
from recovery.solvers._native.centring import Centring

_LONG_BAND = 5000
"""With fewer rows and columns, the care that a long band needs costs more than it gains."""
_POWER_STEPS = 3
"""A band has many singular values near its largest, so a few steps come close."""


class Dictionary:
    """The matrix B and its groups. It is built once for all right-hand sides."""

    def __init__(self, setup: Setup) -> None:
        self.centring = Centring(setup) if len(setup.objective.free) else None
        self.setup = setup = self.centring.setup if self.centring else setup
        objective = setup.objective
        m, n = setup.A.shape
        self.nonneg, self.is_operator = setup.domain.nonneg, setup.is_operator
        self.single_precision = setup.is_operator and setup.A.single_precision
        self.roundoff = SINGLE_U if setup.is_operator and setup.A.rough else U
        self.domain = Nonnegative() if self.nonneg else Domain()
        self._width = 2 if setup.domain.is_complex else 1
        self.rows = Partition.uniform(m, 2 if setup.is_complex else 1)

        lengths, weights = setup.column_norms / objective.divisors, objective.weights
        self.unit = float(lengths.max()) or 1.0
        if len(objective.free):  # Such a column is scaled to length 1.
            norms = setup.column_norms
            weights = np.where(weights > 0, weights, np.where(norms > 0, norms, 1.0) / self.unit)
            lengths = norms / weights
        scale, lengths = 1 / (weights * self.unit), lengths / self.unit
        self._order: Array | slice = slice(None)
        if objective.groups is None:
            self.columns = Partition.uniform(n, self._width)
        else:
            self.columns = Partition(np.bincount(objective.groups) * self._width)
            self._order = np.argsort(objective.groups, kind="stable")
        # B = storage·diag(scale). Leaving the scale outside saves a copy of a real A.
        kind = Products if setup.is_operator else Entries
        self._has_free = bool(len(objective.free))
        self.layout = layout = setup.layout
        A = layout.matrix if layout else setup.A
        self.storage = kind(A, self._order, setup.is_complex, self._width)
        self.scale = np.repeat(scale[self._order], self._width)
        self.lengths = np.repeat(lengths[self._order], self._width)
        """The ℓ2 norm of each column of B; for an operator, an estimate."""

    @cached_property
    def cost(self) -> Array:
        """For each group, 1 or 0."""
        has_cost = np.repeat(self.setup.objective.weights[self._order] > 0, self._width)
        return 1.0 * has_cost[self.columns.starts]

    def box(self, unit: float) -> Domain:
        """Return the domain of x, when y is divided by `unit`."""
        if isinstance(domain := self.setup.domain, Box):
            return domain.part(self._order, 1 / (self.scale * unit))
        return self.domain

    @cached_property
    def metric(self) -> Array | float:
        """The mean squared length of each group's columns, or one number if they are alike."""
        squares = np.maximum(self.columns.sum(self.lengths**2) / self.columns.sizes, 1e-200)
        return float(squares.mean()) if squares.max() < 2 * squares.min() else squares

    @cached_property
    def row_weight(self) -> Array | float:
        """Weights that make the squared lengths of the rows equal, or 1 if they are alike."""
        even = self.scale / np.maximum(self.lengths, 1e-100)
        norms = self.storage.row_norms(np.where(self.lengths > 0, even, 0.0))
        squares = self.rows.sum((norms / (norms.max() or 1.0)) ** 2)
        filled = squares[squares > 1e-24]
        if not len(filled) or filled.max() < 10 * filled.min():
            return 1.0
        return filled.mean() / np.where(squares > 1e-24, squares, filled.mean())

    @property
    def is_long_band(self) -> bool:
        """Whether the columns are local, and so many that they form almost separate problems."""
        return bool(self.layout) and max(self.rows.length, self.columns.length) >= _LONG_BAND

    @cached_property
    def curvature(self) -> float:
        """Estimate ‖B‖₂² from below, with each group scaled to unit length."""
        metric = self.metric if isinstance(self.metric, float) else self.columns.spread(self.metric)
        v, root = np.random.default_rng(0).standard_normal(self.columns.length), np.sqrt(metric)
        for _ in range(_POWER_STEPS):
            v = self.correlate(self.apply(v / (root * (lp_norm(v, 2) or 1.0)))) / root
        return lp_norm(v, 2)

    def apply(self, x: Array) -> Array:
        """Return Bx."""
        return self.storage.apply(self.scale * x)

    def correlate(self, dual: Array) -> Array:
        """Return Bᵀλ."""
        return self.storage.correlate(dual) * self.scale

    def scores(self, correlation: Array, parts: Partition | None = None) -> Array:
        """Return for each group the number that the dual constraint keeps below 1."""
        parts = parts or self.columns
        if self.nonneg:
            return correlation if parts.scalar else parts.norms(np.maximum(correlation, 0))
        return parts.norms(correlation)

    def take(self, coordinates: Array) -> Matrix:
        """Return some columns of B."""
        return scale_columns(self.storage.take(coordinates), self.scale[coordinates])

    def block(self, coordinates: Array) -> Columns | SnapshotColumns:
        """Return the columns of whole groups, for the interior-point method."""
        setup, count = self.setup, self.setup.snapshots
        if self.layout:
            return self.local_block(coordinates)
        if setup.base is None:
            return Columns(self.take(coordinates))
        places = coordinates[:: count * self._width] // self._width
        rows = np.arange(setup.A.shape[1])[self._order][places] // count
        part, scale = setup.base[:, rows], self.scale[coordinates]
        return SnapshotColumns.of(part, scale, setup.is_complex, self._width)

    def local_block(self, coordinates: Array, rows: Array | None = None) -> Columns:
        """Return some columns, on all rows or some, with the factors that their pattern suits."""
        if not isinstance(self.storage, Entries) or not self.layout:
            columns = self.take(coordinates)
            return Columns(columns if rows is None else columns[rows])
        columns = scale_columns(self.storage.matrix[:, coordinates], self.scale[coordinates])
        lines = self._lines.part(slice(None) if rows is None else rows, coordinates)
        return columns_for(columns if rows is None else columns[rows], lines, self._has_free)

    @cached_property
    def _lines(self) -> Lines:
        assert self.layout
        places, long_rows = map(self.rows.spread, (self.layout.places, self.layout.long_rows))
        return Lines(places, long_rows, self.layout.long_columns[self._order].repeat(self._width))

    def adopt(self, signal: Array) -> Array:
        """Return the x nearest to having Bx = Az, for the user's vector z."""
        signal = signal if self._width == 2 else signal.real
        values = (self.centring.adopt(signal) if self.centring else signal)[self._order]
        values = values.astype(complex).view(float) if self._width == 2 else values.real
        return (np.maximum(values, 0) if self.nonneg else values) / self.scale

    def restore(self, x: Array) -> Array:
        """Return the user's vector z with Az = Bx."""
        values = x * self.scale
        signal = self.setup.zero_signal()
        signal[self._order] = values.view(complex) if self._width == 2 else values
        return self.centring.restore(signal) if self.centring else signal


@dataclass(frozen=True, eq=False)
class Form:
    """A dictionary with one right-hand side."""

    B: Dictionary
    y: Array
    misfit: Misfit
    unit: float
    """The user's y is this multiple of ours."""
    set_aside: float = 0.0
    """As in `Problem`, and in its units."""
    origin: Array | float = 0.0
    """The user's x at our 0. It lies on the free columns."""

    @classmethod
    def of(cls, problem: Problem, B: Dictionary, expired: Callable[[], bool] = bool) -> "Form":
        """Scale a problem to ‖y‖₂ = 1, or less if a box keeps x further from fitting."""
        y, origin = problem.y, np.zeros(())
        if B.centring:
            with suppress(OutOfTime):
                origin, y = B.centring.split(y, expired)
        unit = lp_norm(y, 2)
        if not B.setup.domain.is_cone and (least := B.setup.least_signal()).any():
            unit = max(unit, lp_norm(B.setup.apply(least), 2))
        unit = unit or problem.size
        misfit = problem.misfit.in_units(unit, unit / B.unit)
        return cls(B, (y / unit).view(float), misfit, unit, problem.set_aside, origin)

    @cached_property
    def domain(self) -> Domain:
        """Where x may lie."""
        return self.B.box(self.unit)

    @property
    def is_plain(self) -> bool:
        """Whether the misfit is a ball, the domain a cone, and no column free."""
        return isinstance(self.misfit, Ball) and self.B.setup.is_plain

    @property
    def p(self) -> float:
        """The exponent of the norm."""
        return self.misfit.p

    @property
    def eps(self) -> float:
        """The radius, if the misfit is a ball."""
        assert isinstance(self.misfit, Ball)
        return self.misfit.eps

    def with_ball(self, p: float, eps: float) -> "Form":
        """Return the form with this ball as its misfit."""
        return replace(self, misfit=Ball(p, eps))

    @cached_property
    def size(self) -> float:
        """‖y‖_p, or in a box the residual of the least x, if that is larger."""
        if self.domain.is_cone:
            return self.norm(self.y)
        least = self.domain.clip(np.zeros(self.B.columns.length))
        return max(self.norm(self.y), self.norm(self.y - self.B.apply(least)))

    def norm(self, r: Array) -> float:
        """Return ‖r‖_p."""
        return self._norm(r, self.misfit.p)

    def rounding(self, x: Array) -> float:
        """Estimate u·‖(|B||x| + |y|)‖_p from the columns' lengths."""
        spread = self.B.rows.count ** (1 / self.p - 0.5)
        return self.B.roundoff * (self.size + spread * float(np.linalg.norm(x * self.B.lengths)))

    def scores(self, x: Array, correlation: Array) -> Array:
        """Return for each group with a cost how hard Bᵀλ pushes it where no wall is in the way."""
        if isinstance(box := self.domain, Box):
            wall = np.where(correlation > 0, box.upper, box.lower)
            correlation = np.where(x == wall, 0.0, correlation)
        return self.B.scores(correlation) * self.B.cost

    def dual_norm(self, dual: Array) -> float:
        """Return ‖λ‖_q."""
        return self._norm(dual, conjugate_exponent(self.misfit.p))

    def adopt_signal(self, signal: Array) -> Array:
        """Return the user's x in our units."""
        return self.B.adopt((signal - self.origin) / self.unit)

    def adopt_dual(self, dual: Array) -> Array:
        """Return the user's λ in our units."""
        return (dual * self.B.unit).view(float)

    def restore_signal(self, x: Array) -> Array:
        """Return x in the user's units."""
        signal = self.B.restore(x) * self.unit
        # Changing units must not lift x off a wall.
        if isinstance(box := self.B.setup.domain, Box):
            for wall in (box.lower, box.upper):
                signal = np.where(np.abs(signal - wall) < 8 * U * np.abs(wall), wall, signal)
        return signal + self.origin if self.B.centring else signal

    def restore_dual(self, dual: Array) -> Array:
        """Return λ in the user's units."""
        scaled = dual / self.B.unit
        return scaled if self.B.rows.scalar else scaled.view(complex)

    def _norm(self, v: Array, p: float) -> float:
        return lp_norm(v if p == 2 or self.B.rows.scalar else self.B.rows.norms(v), p)
