"""One solve: restarted primal-dual steps on a core that shrinks, and two ways to finish.

The iteration is that of `first_order/primal_dual.py`. It needs a thousand steps or so, but on the
rows and columns that are still in doubt, a step takes about a microsecond. A simplex method takes
as many pivots, and each costs far more, since the inverse of even a very sparse basis is dense.
"""

import math
from collections.abc import Iterator

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.first_order.cores.core import Core
from recovery.solvers._native.first_order.cores.face import Face
from recovery.solvers._native.first_order.cores.scaled import Task
from recovery.solvers._native.first_order.cores.selection import Selection
from recovery.solvers._native.first_order.cores.survey import Survey

_FIRST_BALANCE = {True: 0.1, False: 1.0}
"""The first ratio of the steps over ‖r‖₂/‖λ‖₂, at p = 1 and at p = ∞."""
_MOST_IMBALANCE = 1e2
"""The largest change that the distances may ask of the balance. It gets the root of that."""
_LATE_BIAS = 1.5
"""At p = 1, λ is the last to meet its constraints, and longer steps in x hasten that."""
_LEAST_BALANCE = 0.5
"""At p = 1, ties let λ drift freely, and by the distances alone x would then stand still. So the
balance keeps this share of a typical residual over a typical entry of λ."""
_SETBACK = 4.0
"""A round that multiplies a rough error by this lacked a column, and so misled the balance."""
_LEAST_RUN, _LONGEST_RUN = 12, 0.2
"""A run ends after so many steps plus this share of all, so that a poor balance is corrected."""
_SURVEYS_OF_A_ROUND, _LONGEST_ROUND = 2.0, 0.7
"""A round ends once it has cost so many surveys, or has added this share to the steps."""
_INSET = 0.5
"""The share of the tolerance that is spent on aiming inside the ball."""

_POLISH_GAIN, _POLISH_HOPE = 120.0, 1.5
"""The factor by which polishing may cut the gap; once tried, this multiple of what it did."""
_POLISH_STEPS, _POLISH_STRIDE = 24, 100.0
"""Its steps, and their length over the balance. Long ones let small entries of x go."""
_FACE_ERROR = 7e-5
"""Below this error, the face is often the right one."""
_LEAST_FACE_STEPS = 50
"""A system on a face may take as many steps as the search has, and so many more."""
_FACE_PAUSE = 0.5
"""After a wrong face, the search takes this share of the steps spent on it before the next."""
_SMALL_FACE = 100
"""On so few columns, the exact solution costs about one more round."""


class Search:
    """Works on a task in rounds. `survey` holds the best x and λ."""

    core: Core
    """The one that is being worked on."""

    def __init__(self, task: Task, tol: float, x: Array | None, dual: Array | None) -> None:
        self.task, self._tol = task, tol
        self.survey = survey = Survey.first(task, x, dual)
        self.steps = self.work = 0
        self.least_error = math.inf
        self._selection, self._gain, self._next_face = Selection(survey), _POLISH_GAIN, 0.0
        ratio = np.linalg.norm(survey.residual) / np.linalg.norm(survey.dual)
        self._balance = _FIRST_BALANCE[task.B.clips] * float(ratio)

    @property
    def is_solved(self) -> bool:
        """Whether the best x and λ close the gap."""
        return self.survey.gap <= self._tol

    @property
    def is_lost(self) -> bool:
        """Whether the numbers have overflowed or vanished."""
        return not (0 < self._balance < math.inf and self.survey.value < math.inf)

    def round(self, burst: int) -> Iterator[None]:
        """Take steps on a new core, and try to finish. Yield after at most `burst` steps."""
        yield from self._iterate(burst)
        if self._polish_is_due():
            yield from self._polish(burst)
        if self._face_is_due():
            yield from self._solve_face(burst)

    def _iterate(self, burst: int) -> Iterator[None]:
        self.core = core = self._selection.core()
        balance, error = self._balance, self.survey.error
        radius, before = self._radius(), self.steps
        affordable = _SURVEYS_OF_A_ROUND * self.task.B.survey_work / core.work
        while self.steps - before <= min(affordable, _LONGEST_ROUND * before) and not self.is_lost:
            length = int(_LEAST_RUN + _LONGEST_RUN * self.steps)
            yield from self._count(core.run(radius, self._balance, length, burst))
            self._rebalance(*core.covered)
        self._see_core()
        self._selection.learn()
        if self.survey.error > max(_SETBACK * error, 1.0):
            self._balance = balance

    def _radius(self) -> float:
        """Return one so far below eps that a point near it is inside the ball."""
        eps, survey = self.task.eps, self.survey
        return eps - min(_INSET * self._tol * survey.value / (survey.price or 1.0), eps / 2)

    def _rebalance(self, primal: float, dual: float) -> None:
        """Move the ratio of the steps towards that of the distances, whose squares are given."""
        if not (primal > 0 and dual > 0):
            return
        wanted = math.sqrt(primal / dual) / self._balance
        if self.task.B.clips:
            # At first x goes far for want of columns, which must not lengthen its steps.
            wanted = min(wanted, 1.0) if self.survey.is_rough else _LATE_BIAS * wanted
        self._balance *= math.sqrt(min(max(wanted, 1 / _MOST_IMBALANCE), _MOST_IMBALANCE))
        if self.task.B.clips and wanted < 1 and self.survey.price:
            self._balance = max(self._balance, _LEAST_BALANCE * self._typical_ratio())

    def _typical_ratio(self) -> float:
        """Return the median |r_i| over the root mean square of λ. Spikes do not move it."""
        sizes, dual = np.abs(self.survey.residual), self.survey.dual
        sizes.partition(middle := len(sizes) // 2)
        return float(sizes[middle] / np.sqrt(dual @ dual / len(dual)))

    def _polish_is_due(self) -> bool:
        survey = self.survey
        is_near = survey.upper - survey.bound < self._gain * self._tol * survey.value
        return is_near and not self.is_solved

    def _polish(self, burst: int) -> Iterator[None]:
        """Scaling λ by its worst violation costs the bound all of that.

        A correction in all rows costs it only a share near eps/‖y‖_p, and is quick to find.
        """
        survey = self.survey
        self.core = core = self._selection.core_of_all_rows()
        yield from self._count(core.polish(_POLISH_STRIDE * self._balance, _POLISH_STEPS, burst))
        survey.offer_dual(core.point()[1])
        self.work += core.overhead
        gain = (survey.upper - survey.bound) / max(survey.upper - survey.lower, 1e-300)
        self._gain = min(_POLISH_HOPE * gain, _POLISH_GAIN)

    def _face_is_due(self) -> bool:
        """Where it is cheap, one try is made even if the gap has closed, for the last digits."""
        survey = self.survey
        if not self.is_solved:
            return survey.error < _FACE_ERROR and self.steps >= self._next_face
        if self._next_face or self._tol > _FACE_ERROR:
            return False
        size = len(survey.support)
        return size <= _SMALL_FACE or 2 * size <= int(survey.binding().sum())

    def _solve_face(self, burst: int) -> Iterator[None]:
        """Even on a wrong face, this leaves a better point to go on from."""
        face, before = Face(self.survey), self.steps
        self.core = face.core
        yield from self._count(face.solve_primal(before + _LEAST_FACE_STEPS, burst))
        yield from self._count(face.solve_dual(before + _LEAST_FACE_STEPS, burst))
        self._see_core()
        self._next_face = self.steps + _FACE_PAUSE * (self.steps - before)

    def _see_core(self) -> None:
        x, dual = self.core.point()
        self.survey.see_primal(x, self.core.columns)
        self.survey.see_dual(dual)
        self.least_error = min(self.least_error, self.survey.error)
        self.work += self.core.overhead

    def _count(self, bursts: Iterator[int]) -> Iterator[None]:
        for taken in bursts:
            self.steps += taken
            self.work += taken * self.core.work
            yield
