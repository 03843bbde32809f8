"""The simplex method on a batch: each right-hand side alone, and a path from point to point."""

import numpy as np

from recovery._problem.statement import Setup
from recovery.solvers._native.batch import Answers, Batch, Watch
from recovery.solvers._native.pivoting.simplex.search import Search
from recovery.solvers._native.pivoting.simplex.units import Columns


class Simplex:
    """The `Method` for p = 1 and p = ∞, with eps > 0 or a penalty."""

    def __init__(self, setup: Setup) -> None:
        self._columns = Columns(setup)

    def solve(self, batch: Batch, watch: Watch) -> Answers:
        """Answer a batch. Along a path, each point starts from the last one's tableau."""
        columns = self._columns
        answers = Answers.blank(len(batch.levels), *columns.A.shape)
        with np.errstate(all="ignore"):
            for index, level in enumerate(batch.levels.tolist()):
                if index < len(batch.Y):
                    start = None if index else batch.start
                    search = Search(columns, batch.Y[index], batch, start, watch)
                answers.ended[index] = search.reach(level)
                answers.X[index], answers.duals[index] = search.answer()
                answers.steps[index] = search.steps
                # What stops two points of a path would stop the rest: it only gets harder.
                is_stuck = index >= len(batch.Y) and not answers.ended[index - 1 : index + 1].any()
                if is_stuck or watch.passed():
                    break
        return answers
