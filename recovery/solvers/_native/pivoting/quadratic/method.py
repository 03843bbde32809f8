"""Choose the working set, and widen it until no column outside it would join."""

import math
import threading
from functools import cached_property

import numpy as np

from recovery._arrays import tally
from recovery._arrays.sparse_signals import image_of
from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Setup, Start
from recovery.solvers._native.batch import Answers, Batch, Watch
from recovery.solvers._native.pivoting.quadratic.sweep import ENDED, FAILED, OPEN
from recovery.solvers._native.pivoting.quadratic.working_set import Search, WorkingSet

_GRAM_OF_A_SOLVE, _WIDEST = 8e6, 4096
"""Widening costs a problem about as much as so many operations on the whole Gram matrix do. That is
formed instead if it costs less, up to this order."""
_LARGEST_DENSE, _LARGEST_SPARSE = 1200, 500
"""On larger supports, a factor that grows by one column at a time loses to the other methods."""
_FEW_COLUMNS = 32
"""So few are always taken together."""
_OVERHEAD = 3e5
"""A round costs a product with A, and as much as so many entries more. The Gram matrix of the root
of half that many columns costs about the same."""
_LAG = 0.3
"""The floor stays above this share of the strongest correlation that was left outside."""
_NEAR, _NEAR_ON_PATH = 0.9, 0.97
"""Once there is an answer on the working set, columns above this share of t join the set."""
_SLACK = 1e-3
"""The share of the tolerance by which a column outside may exceed t."""
_SAMPLE = 8
"""Of a path, one point in so many is checked against all columns. The judge checks them all."""


class ActiveSet:
    """The `Method` for p = 2, and for eps = 0."""

    def __init__(self, setup: Setup, largest: int = _LARGEST_DENSE) -> None:
        self._setup, self._lock = setup, threading.Lock()
        self._everything: WorkingSet | None = None
        self._is_dense = isinstance(setup.A, np.ndarray)
        # One dependent column may join for an exchange, and one more place shows an overflow.
        self._most = min(
            setup.A.shape[0] + 2, largest, largest if self._is_dense else _LARGEST_SPARSE
        )

    def solve(self, batch: Batch, watch: Watch) -> Answers:
        """Answer a batch."""
        (m, n), count = self._setup.A.shape, len(batch.levels)
        answers = Answers.blank(count, m, n)
        work = n * n * (m if self._is_dense else 30)
        if n <= _WIDEST and (
            work <= _GRAM_OF_A_SOLVE * len(batch.Y) or n <= max(2 * count, _FEW_COLUMNS)
        ):
            with self._lock:
                self._everything = self._everything or WorkingSet(self._setup.A, everything=True)
            search = self.search(self._everything)
            if batch.start and len(used := self._support_of(batch.start)):
                search.begin_at(used, batch.start.x[used])
            search.run(batch, answers, watch)
        elif len(batch.Y) == 1:
            self._along_path(batch, answers, watch)
        else:
            for j in range(count):
                self._along_path(batch.row(j), answers.row(j), watch)
        return answers

    def search(self, columns: WorkingSet, chosen: Array | slice = slice(None)) -> Search:
        """Return a fresh search, on a working set that is drawn from the chosen columns."""
        setup = self._setup
        return Search(columns, setup.objective.weights[chosen], setup.domain.nonneg, self._most)

    def _along_path(self, batch: Batch, answers: Answers, watch: Watch) -> None:
        """The last point collects most of the columns, and a sample of the others the rest."""
        search, r, last = self.search(WorkingSet(self._setup.A)), batch.Y[0], len(batch.levels) - 1
        if batch.start and len(used := self._support_of(batch.start)):
            search.add(used)
            search.begin_at(np.arange(len(used)), batch.start.x[used])
            r = r - image_of(self._setup.A, batch.start.x)
        strengths = self._scores(search, r[None])
        if not (self._widen(search, batch.row(last), answers.row(last), strengths, watch) and last):
            return
        sample = batch._replace(levels=batch.levels[::-_SAMPLE].copy())
        found = Answers.blank(len(sample.levels), *self._setup.A.shape)
        for _ in range(_SAMPLE):
            if not search.run(sample, found, watch):
                return
            scores = self._scores(search, found.duals[found.ended == ENDED])
            search.add(_strongest(scores, self._intake(search), _NEAR_ON_PATH)[0])
            if not scores.max() > 1 + _SLACK * batch.tol:
                break
        search.run(batch, answers, watch)

    def _widen(
        self, search: Search, problem: Batch, answer: Answers, strengths: Array, watch: Watch
    ) -> bool:
        """Solve on all columns, given |Aᵀr|/w outside the set. Return False if told to stop."""
        penalty, is_held = problem.levels[0] * problem.is_lasso, True
        least = _NEAR * penalty
        while not watch.passed():
            new, left_out = _strongest(strengths, self._intake(search), least)
            if not (len(new) or is_held):
                return True
            # The kernel needs a column, even to find that x = 0.
            search.add(new if len(new) or search.columns.width else np.array([strengths.argmax()]))
            if not search.run(problem, answer, watch, _LAG * left_out):
                break
            if search.is_full or search.columns.width > _WIDEST:
                answer.ended[0] = FAILED
                return True
            scores, t = self._scores(search, answer.duals), search.threshold
            if scores.max() <= 1 + _SLACK * problem.tol and (answer.ended[0] or not left_out):
                return True
            strengths, is_held = scores * t, left_out > 0
            least = _NEAR * (t if search.spans_y or answer.ended[0] == ENDED else penalty)
        answer.ended[0] = OPEN
        return False

    def _intake(self, search: Search) -> int:
        """Return how many columns to add: more if products are costly, or most so far are used."""
        (m, n), k = self._setup.A.shape, search.count
        balanced = math.ceil(math.sqrt((n + _OVERHEAD / m) / 2))
        return max(balanced, k if k > 0.6 * search.columns.width else k // 2)

    def scores(self, duals: Array) -> Array:
        """Return for each column the largest |Aᵀλ|/w over the rows of `duals`."""
        setup = self._setup
        tally.add(len(duals))
        scores = duals.dot(setup.A) if self._is_dense else (self._transpose @ duals.T).T
        scores = scores if setup.domain.nonneg else np.abs(scores)
        return (
            scores[0] if len(duals) == 1 else scores.max(0, initial=0)
        ) / setup.objective.weights

    def _scores(self, search: Search, duals: Array) -> Array:
        """The same, with 0 for the columns of the working set."""
        scores = self.scores(duals)
        scores[search.columns.places] = 0
        return scores

    @cached_property
    def _transpose(self) -> Matrix:
        return self._setup.A.T

    def _support_of(self, start: Start) -> Array:
        """Return nothing for a start that is too dense to be near a solution."""
        used = np.flatnonzero(start.x > 0 if self._setup.domain.nonneg else start.x)
        return used if len(used) < self._most - 1 else used[:0]


def _strongest(strengths: Array, count: int, least: float) -> tuple[Array, float]:
    """Return up to `count` columns above `least`, and the strongest left out, if that is too."""
    above = np.flatnonzero(strengths > least)
    if len(above) <= count:
        return above, 0.0
    order = np.argpartition(-strengths[above], count)
    return np.sort(above[order[:count]]), float(strengths[above[order[count]]])
