"""Solve the problems of one call: one by one, along a path, or several at a time."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recovery._arrays import tally
from recovery._problem.advice import Findings
from recovery._problem.evidence import Claim
from recovery._problem.statement import Problem, Start
from recovery._result import Result, Status
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._control.threads import single_threaded
from recovery.solvers._native.choice import NATIVE_CHOICES, batch_size
from recovery.solvers._run.pipeline import Pipeline, is_trivial


class Outcome(NamedTuple):
    """A result, and what explains a failure."""

    result: Result
    findings: Findings
    cut_short: bool


class _Ready(NamedTuple):
    """The native solver's claims for one problem, and its share of the work."""

    claims: list[Claim]
    products: int


class Schedule:
    """Charges each result with the time and the products since the one before."""

    def __init__(self, pipeline: Pipeline, tol: float, monitor: Monitor) -> None:
        self._pipeline, self._tol, self._monitor = pipeline, tol, monitor
        self._clock, self._products = monitor.started, monitor.first_product

    def one_by_one(self, problems: Sequence[Problem]) -> list[Outcome]:
        """Solve on this thread, in order."""
        return [self._solve(index, problem) for index, problem in enumerate(problems)]

    def along_path(self, problems: Sequence[Problem]) -> list[Outcome]:
        """Solve from the least x to the closest fit, each from the last solution."""
        outcomes, start = {}, None
        for index in sorted(range(len(problems)), key=lambda j: -problems[j].misfit.slack):
            outcomes[index] = self._solve(index, replace(problems[index], start=start))
            result = outcomes[index].result
            if result.status != Status.INFEASIBLE and result.x.any():
                start = Start.of(
                    result.x, result.dual, getattr(problems[index].misfit, "penalty", 0)
                )
            if self._monitor.passed():
                start = None
        return [outcomes[index] for index in range(len(problems))]

    def together(self, problems: Sequence[Problem], workers: int) -> list[Outcome]:
        """Let threads run the native solver, on stacks of problems where that is possible."""
        pipeline, monitor = self._pipeline, self._monitor
        waiting = [j for j, problem in enumerate(problems) if not is_trivial(problem)]
        if pipeline.choice not in NATIVE_CHOICES or monitor.callback or len(waiting) < 2:
            return self.one_by_one(problems)
        native = pipeline.native
        if not (size := batch_size(native.dictionary, native.means, len(waiting), workers)):
            return self.one_by_one(problems)
        # A stack shares one form of the ball's equation, which differs at eps = 0.
        kinds = ([j for j in waiting if bool(problems[j].eps) == noisy] for noisy in (True, False))
        batches = [kind[i : i + size] for kind in kinds for i in range(0, len(kind), size)]
        outcomes = {}
        with single_threaded():
            for batch, ready in self._in_threads(problems, batches, workers):
                solved = [self._solve(j, problems[j], r) for j, r in zip(batch, ready, strict=True)]
                seconds = sum(outcome.result.seconds for outcome in solved) / len(batch)
                for j, outcome in zip(batch, solved, strict=True):
                    outcomes[j] = outcome._replace(result=replace(outcome.result, seconds=seconds))
        return [outcomes.get(j) or self._solve(j, problem) for j, problem in enumerate(problems)]

    def _in_threads(
        self, problems: Sequence[Problem], batches: list[list[int]], workers: int
    ) -> Iterator[tuple[list[int], list[_Ready]]]:
        """Yield each batch's claims. The caller judges them, as cvxpy must stay on one thread."""
        with ThreadPoolExecutor(workers) as pool:
            jobs: deque[Future[list[_Ready]]] = deque(
                pool.submit(self._prepare, [problems[j] for j in batch]) for batch in batches
            )
            try:
                for batch in batches:
                    yield batch, jobs.popleft().result()
            except BaseException:
                self._monitor.stopped = True
                pool.shutdown(cancel_futures=True)
                raise

    def _prepare(self, problems: list[Problem]) -> list[_Ready]:
        native, tol, monitor = self._pipeline.native, self._tol, self._monitor
        if monitor.passed():
            return [_Ready([Claim("native")], 0)] * len(problems)
        before = tally.total()
        with np.errstate(all="ignore"):
            if len(problems) > 1:
                claims = native.claims_for_stack(problems, tol, monitor)
            else:
                claims = [next(iter(native.claims(problems[0], tol, monitor)))]
        share, rest = divmod(tally.total() - before, len(claims))
        return [_Ready([claim], share + (j < rest)) for j, claim in enumerate(claims)]

    def _solve(self, index: int, problem: Problem, ready: _Ready | None = None) -> Outcome:
        monitor = self._monitor
        monitor.begin(index)
        claims, products = ready or ([], 0)
        result, findings = self._pipeline.solve(problem, self._tol, monitor, claims)
        monitor.finish()
        clock, total = time.perf_counter(), tally.total()
        products += total - self._products
        result = replace(result, seconds=clock - self._clock, products=products)
        self._clock, self._products = clock, total
        return Outcome(result, findings, monitor.passed())
