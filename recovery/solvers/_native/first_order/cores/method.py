"""Batches on a sparse A at p = 1 and ∞, one problem after another."""

import sys

from recovery._problem.statement import Setup, Start
from recovery.solvers._native.batch import Answers, Batch, Watch
from recovery.solvers._native.first_order.cores.scaled import Columns, Task
from recovery.solvers._native.first_order.cores.scope import Allowance
from recovery.solvers._native.first_order.cores.search import Search

_FOLLOWED_STEPS = 16
"""A callback is offered a point after so many steps."""
_TOL_SHARE = 0.98
"""The rest of the tolerance is for the judge's rounding."""
_MOST_FAILURES = 3
"""Once a batch has had so many more failures than successes, the rest would fail too."""


class CoreSearch:
    """The `Method` for a sparse A at p = 1 and ∞."""

    def __init__(self, setup: Setup) -> None:
        self._B, self._allowance = Columns(setup), Allowance(setup)

    def solve(self, batch: Batch, watch: Watch) -> Answers:
        """Answer a batch. Along a path, each solve starts from the last."""
        answers, start = Answers.blank(len(batch.levels), *self._B.shape), batch.start
        is_path, failures = len(batch.Y) == 1, 0
        for j, level in enumerate(batch.levels.tolist()):
            if failures >= _MOST_FAILURES or watch.passed():
                break
            task = Task.of(self._B, batch.Y[0 if is_path else j], level, batch.is_lasso)
            search = Search(task, _TOL_SHARE * batch.tol, *task.adopt(start))
            self._pursue(search, watch)
            answers.X[j], answers.duals[j] = task.restore(*search.survey.answer(search.is_solved))
            answers.steps[j], answers.ended[j] = search.steps, search.is_solved
            failures = max(failures - 1, 0) if search.is_solved else failures + 1
            start = Start(answers.X[j], answers.duals[j]) if is_path and search.is_solved else None
        return answers

    def _pursue(self, search: Search, watch: Watch) -> None:
        follows = watch.follows
        while not (search.is_solved or search.is_lost or self._is_spent(search)):
            for _ in search.round(_FOLLOWED_STEPS if follows else sys.maxsize):
                if follows:
                    watch.show(*search.task.restore(*search.core.point()), search.steps)
                if watch.passed():
                    return

    def _is_spent(self, search: Search) -> bool:
        work, steps = self._allowance.at(search.least_error, len(search.survey.support))
        return search.work > work or search.steps > steps
