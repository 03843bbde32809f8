"""What a compiled method is given, and what it hands back. All is in the user's units."""

from typing import NamedTuple, Protocol

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.statement import Start


class Batch(NamedTuple):
    """Problems on one real, explicit matrix, with positive weights and no groups or box.

    None of them is solved by x = 0 fitting within eps.
    """

    Y: Array
    """A row for each problem; or one row for all, which makes a path with falling levels."""
    levels: Array
    """For each problem its eps, or its penalty."""
    is_lasso: bool
    tol: float
    start: Start | None = None
    """A guess for the first problem."""

    def row(self, j: int) -> "Batch":
        """Return one problem."""
        Y = self.Y if len(self.Y) == 1 else self.Y[j : j + 1]
        return self._replace(Y=Y, levels=self.levels[j : j + 1], start=None if j else self.start)


class Answers(NamedTuple):
    """A row for each problem. Nothing in it is trusted."""

    X: Array
    duals: Array
    """Scaled as for a ball, to |Aᵀλ| ≤ weights."""
    steps: Array
    ended: Array
    """1 where the method believes its answer. Otherwise the rows hold its last point, or zeros."""

    @classmethod
    def blank(cls, count: int, m: int, n: int) -> "Answers":
        """Return zeros."""
        steps, ended = np.zeros(count, np.int64), np.zeros(count, np.int64)
        return cls(np.zeros((count, n)), np.zeros((count, m)), steps, ended)

    def row(self, j: int) -> "Answers":
        """Return a view of one problem's."""
        return Answers(*(part[j : j + 1] for part in self))


class Watch(Protocol):
    """Whom a method asks whenever its kernel pauses."""

    @property
    def follows(self) -> bool:
        """Whether a callback wants a point every few steps. The batch then has one problem."""

    def show(self, x: Array, dual: Array, steps: int) -> None:
        """Take the current point, and a λ of any scale. Call it only if `follows`."""

    def passed(self) -> bool:
        """Say whether to stop now."""


class Method(Protocol):
    """Is made from a `Setup`, and keeps the work on A that its batches share."""

    def solve(self, batch: Batch, watch: Watch) -> Answers:
        """Answer a batch. Several threads may call this at once, each with its own."""
