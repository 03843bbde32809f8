"""The quick lane: compiled methods and the batch judge, for all the problems of a call at once."""

import math
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import NamedTuple

import numpy as np

from recovery._arrays import tally
from recovery._arrays.types import Array
from recovery._problem.evidence import Bound, Claim, Point
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem
from recovery.solvers._control.loading import load
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.choice import compiled_method
from recovery.solvers._native.pivoting.batch import Answers, Batch, Method
from recovery.solvers._run.pipeline import is_trivial

_JUDGE = "recovery._problem.batch_judge"
_ROWS, _ENTRIES = 64, 2**21
"""The most right-hand sides of a batch, and the most entries of a table of its answers. They do not
depend on the number of threads, so neither do the answers."""


class Solved(NamedTuple):
    """A batch, with the judge's proofs or None, and the products that it took."""

    indices: list[int]
    answers: Answers
    proofs: list
    products: int


class Lane:
    """Solves what it can of problems that share a setup and a kind of misfit."""

    def __init__(self, problems: Sequence[Problem], tol: float, monitor: Monitor) -> None:
        self._problems, self._tol, self._monitor = problems, tol, monitor

    def batches(self, is_path: bool, workers: int) -> Generator[Solved, None, None]:
        """Yield each batch as it is done."""
        for kind, indices in self._by_method().items():
            module = load(kind[0], self._monitor)
            if not (module and (judge := load(_JUDGE, self._monitor))):
                continue
            method = getattr(module, kind[1])(self._problems[0].setup)
            if is_path:
                indices.sort(key=lambda j: -self._problems[j].misfit.slack)
            parts = self._split(indices, is_path)
            if is_path or len(parts) == 1 or workers == 1 or self._monitor.callback:
                for part in parts:
                    yield self._solve(method, judge, part, is_path)
            else:
                yield from self._in_threads(method, judge, parts, workers)

    def _by_method(self) -> dict[tuple[str, str], list[int]]:
        groups: dict[tuple[str, str], list[int]] = {}
        for j, problem in enumerate(self._problems):
            if (kind := compiled_method(problem)) and not is_trivial(problem):
                groups.setdefault(kind, []).append(j)
        return groups

    def _split(self, indices: list[int], is_path: bool) -> list[list[int]]:
        if len(indices) == 1:
            return [indices]
        size = max(_ENTRIES // max(self._problems[0].setup.A.shape), 1)
        size = 1 if self._monitor.callback else size if is_path else min(size, _ROWS)
        count = math.ceil(len(indices) / size)
        if not is_path:  # Threads need several, and a costly problem is worth one of its own.
            count = max(count, min(len(indices), 8 * (self._problems[0].setup.A.size > 2**18)))
        return [part.tolist() for part in np.array_split(indices, count)]

    def _in_threads(
        self, method: Method, judge: ModuleType, parts: list[list[int]], workers: int
    ) -> Iterator[Solved]:
        with ThreadPoolExecutor(workers) as pool:
            try:
                yield from pool.map(lambda part: self._solve(method, judge, part, False), parts)
            except BaseException:
                self._monitor.stopped = True
                pool.shutdown(cancel_futures=True)
                raise

    def _solve(
        self, method: Method, judge: ModuleType, indices: list[int], is_path: bool
    ) -> Solved:
        problems, before = [self._problems[j] for j in indices], tally.total()
        first, tol = problems[0], self._tol
        if self._monitor.passed():
            return Solved([], Answers.blank(0, 0, 0), [], 0)
        Y = first.y[None] if is_path or len(problems) == 1 else np.array([q.y for q in problems])
        levels = np.array([problem.misfit.slack for problem in problems])
        batch = Batch(Y, levels, not isinstance(first.misfit, Ball), tol, first.start)
        self._monitor.begin(indices[0])
        with np.errstate(all="ignore"):
            answers = method.solve(batch, _Watch(first, self._monitor))
            proofs = [None] * len(problems)
            if 1 in answers.ended.tolist():
                figures = judge.measured(first.setup, Y, answers.X, answers.duals)
                proofs = [judge.proof_of(q, f, tol) for q, f in zip(problems, figures, strict=True)]
        return Solved(indices, answers, proofs, tally.total() - before)


class _Watch:
    """Measures a method's point for the monitor, and keeps the best bound that it has seen."""

    iterations, _bound = 0, 0.0

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor, self.passed = problem, monitor, monitor.passed

    @property
    def follows(self) -> bool:
        return self._monitor.is_followed()

    def show(self, x: Array, dual: Array, steps: int) -> None:
        problem = self._problem
        self._point, bound = Point(problem, Claim("native", x.copy())), Bound.of(problem, dual)
        self._bound = max(self._bound, problem.misfit.bound(bound.product, bound.price)[0])
        self.iterations = steps
        self._monitor.report(self)

    def figures(self) -> tuple[float, float, float]:
        return self._point.objective, self._point.residual, self._bound

    def signal(self) -> Array:
        return self._point.x
