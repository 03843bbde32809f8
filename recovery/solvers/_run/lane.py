"""The quick lane: compiled methods and the batch judge, for all the problems of a call at once."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays import tally
from recovery._arrays.norms import lp_norm, lp_norms
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem, Start
from recovery.solvers._control.loading import load
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.batch import Answers, Batch, Method
from recovery.solvers._native.choice.compiled import Kind, compiled_method
from recovery.solvers._native.watching import Watcher

_JUDGE = "recovery._problem.batch_judge"
_ROWS, _ENTRIES = 64, 2**21
"""The most right-hand sides of a batch, and the most entries in a table of its answers. Neither
depends on the number of threads, and so no answer does."""
_COSTLY_ENTRIES, _FEWEST_BATCHES = 2**18, 8
"""On a matrix with more entries, even a few problems are worth sharing out."""
_NEAR_SIZE = 1 - 1e-9
"""The full judge has its own rules for an eps that is so near ‖y‖_p."""


class Solved(NamedTuple):
    """A batch's problems and answers, the judge's proof or None for each, and the products."""

    indices: list[int]
    answers: Answers
    proofs: list[Any]
    products: int


class Lane:
    """Solves what it can of problems that share a setup and a kind of misfit."""

    def __init__(
        self, problems: Sequence[Problem], is_path: bool, tol: float, monitor: Monitor
    ) -> None:
        self._problems, self._tol, self._monitor = problems, tol, monitor
        self._is_path = is_path or len(problems) == 1

    def run(self, workers: int, collect: Callable[[Solved], None]) -> None:
        """Hand each batch to `collect` as it is done, on this thread."""
        monitor = self._monitor
        for (name, kind), indices in self._by_method().items():
            if not ((module := load(name, monitor)) and (judge := load(_JUDGE, monitor))):
                continue
            method = getattr(module, kind)(self._problems[0].setup)
            parts = self._split(indices) if len(indices) > 1 else [indices]
            if not (self._is_path or monitor.callback) and min(workers, len(parts)) > 1:
                self._in_threads(method, judge, parts, workers, collect)
                continue
            start = self._problems[0].start
            for part in parts:
                if solved := self._solve(method, judge, part, start):
                    collect(solved)
                    if self._is_path and len(parts) > 1 and solved.proofs[-1]:
                        start = Start(solved.answers.X[-1], solved.answers.duals[-1])

    def _by_method(self) -> dict[Kind, list[int]]:
        groups: dict[Kind, list[int]] = {}
        problems, first = self._problems, self._problems[0]
        if self._is_path:
            sizes = [lp_norm(first.y, first.setup.p)] * len(problems)
        else:
            sizes = lp_norms(np.array([problem.y for problem in problems]), first.setup.p).tolist()
        is_ball = isinstance(first.misfit, Ball)
        for j, problem in enumerate(problems):
            if is_ball * problem.misfit.slack < _NEAR_SIZE * sizes[j] and (
                kind := compiled_method(first.setup, problem.misfit)
            ):
                groups.setdefault(kind, []).append(j)
        return groups

    def _split(self, indices: list[int]) -> list[list[int]]:
        A = self._problems[0].setup.A
        size, fewest = 1 if self._monitor.callback else max(_ENTRIES // max(A.shape), 1), 1
        if self._is_path:
            indices.sort(key=lambda j: -self._problems[j].misfit.slack)
        else:
            size, fewest = min(size, _ROWS), _FEWEST_BATCHES if A.size > _COSTLY_ENTRIES else 1
        count = max(math.ceil(len(indices) / size), min(len(indices), fewest))
        return [part.tolist() for part in np.array_split(indices, count)]

    def _in_threads(
        self,
        method: Method,
        judge: ModuleType,
        parts: list[list[int]],
        workers: int,
        collect: Callable[[Solved], None],
    ) -> None:
        with ThreadPoolExecutor(workers) as pool:
            try:
                for solved in pool.map(lambda part: self._solve(method, judge, part, None), parts):
                    if solved:
                        collect(solved)
            except BaseException:
                self._monitor.stopped = True
                pool.shutdown(cancel_futures=True)
                raise

    @np.errstate(all="ignore")
    def _solve(
        self, method: Method, judge: ModuleType, indices: list[int], start: Start | None
    ) -> Solved | None:
        monitor, tol = self._monitor, self._tol
        if monitor.passed():
            return None
        problems, before = [self._problems[j] for j in indices], tally.total()
        first = problems[0]
        Y = first.y[None] if self._is_path else np.array([problem.y for problem in problems])
        levels = np.array([problem.misfit.slack for problem in problems])
        monitor.begin(indices[0])
        batch = Batch(Y, levels, not isinstance(first.misfit, Ball), tol, start)
        answers = Watcher(first, monitor).answers_of(method, batch)
        proofs, ended = [None] * len(problems), answers.ended.tolist()
        if 1 in ended:
            proofs = judge.proofs_of(problems, Y, answers.X, answers.duals, tol)
        if self._is_path and len(problems) > 1:
            # Along a path, a method may look at all columns only now and then.
            for row in (row for row, proof in enumerate(proofs) if ended[row] == 1 and not proof):
                start = Start(answers.X[row], answers.duals[row])
                if again := self._solve(method, judge, [indices[row]], start):
                    proofs[row], answers.ended[row] = again.proofs[0], again.answers.ended[0]
                    answers.X[row], answers.duals[row] = again.answers.X[0], again.answers.duals[0]
                    answers.steps[row] += again.answers.steps[0]
        return Solved(indices, answers, proofs, tally.total() - before)
