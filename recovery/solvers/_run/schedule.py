"""Solve the problems of one call: in the quick lane, and then one by one or several at a time."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recovery._arrays import tally
from recovery._problem.advice import Findings
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem, Start
from recovery._result import Result, Status, assembled
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._control.threads import single_threaded
from recovery.solvers._native.choice.means import NATIVE_CHOICES, gains_by_threads
from recovery.solvers._run.lane import Lane, Solved
from recovery.solvers._run.pipeline import Pipeline, Solving, is_trivial


class Trouble(NamedTuple):
    """What explains a failure."""

    findings: Findings
    cut_short: bool


class _Ready(NamedTuple):
    """Claims that were made beforehand for one problem, and its share of the products."""

    claims: list[Claim]
    products: int


class Schedule:
    """Fills in `results`, and charges each with the time and the products since the one before."""

    def __init__(self, problems: Sequence[Problem], tol: float, monitor: Monitor) -> None:
        self._problems, self._tol, self._monitor = problems, tol, monitor
        self._clock, self._products = monitor.started, monitor.first_product
        self._unclaimed = 0
        self._ready: dict[int, _Ready] = {}
        self.results: dict[int, Result] = {}
        self.troubles: dict[int, Trouble] = {}

    def quickly(self, is_path: bool, workers: int) -> None:
        """Take what the compiled methods and the batch judge can settle."""
        self._unclaimed = tally.total() - self._products
        Lane(self._problems, is_path, self._tol, self._monitor).run(workers, self._collect)
        self._products = tally.total() - self._unclaimed

    def along_path(self, pipeline: Solving) -> None:
        """Solve the rest from the least x to the closest fit, each from the last solution."""
        problems, start = self._problems, None
        for index in sorted(range(len(problems)), key=lambda j: -problems[j].misfit.slack):
            if index not in self.results:
                self._solve(pipeline, index, replace(problems[index], start=start))
            result = self.results[index]
            if result.status != Status.INFEASIBLE and result.x.any():
                setup = problems[index].setup
                start = Start.of(setup, setup.adopt_signal(result.x), result)
            if self._monitor.passed():
                start = None

    def together(self, pipeline: Solving, workers: int) -> None:
        """Solve the rest, with the native solver on several threads where that gains."""
        problems = self._problems
        left = [j for j in range(len(problems)) if j not in self.results]
        waiting = [j for j in left if not is_trivial(problems[j])]
        may_share = pipeline.choice in NATIVE_CHOICES and not self._monitor.callback
        if (
            may_share
            and isinstance(pipeline, Pipeline)
            and min(workers, len(waiting)) > 1
            and gains_by_threads(pipeline.native.dictionary)
        ):
            self._in_threads(pipeline, waiting, workers)
        for j in left:
            if j not in self.results:
                self._solve(pipeline, j, problems[j])

    def _in_threads(self, pipeline: Pipeline, indices: list[int], workers: int) -> None:
        """The claims are judged here, as cvxpy must stay on one thread."""
        with single_threaded(), ThreadPoolExecutor(workers) as pool:
            try:
                readies = pool.map(lambda j: self._prepare(pipeline, j), indices)
                for j, ready in zip(indices, readies, strict=True):
                    self._ready[j] = ready
                    self._solve(pipeline, j, self._problems[j])
            except BaseException:
                self._monitor.stopped = True
                pool.shutdown(cancel_futures=True)
                raise

    def _prepare(self, pipeline: Pipeline, index: int) -> _Ready:
        claims, products = self._ready.get(index, _Ready([], 0))
        if self._monitor.passed():
            return _Ready(claims or [Claim("native")], products)
        before = tally.total()
        with np.errstate(all="ignore"):
            claim = next(pipeline.native.claims(self._problems[index], self._tol, self._monitor))
        return _Ready([*claims, claim], products + tally.total() - before)

    def _collect(self, solved: Solved) -> None:
        """Make results of a batch's proofs. Its other answers wait for the full judge."""
        indices, (X, duals, steps, ended), proofs, products = solved
        monitor, clock = self._monitor, time.perf_counter()
        seconds = (clock - self._clock) / len(indices)
        share, rest = divmod(products + self._unclaimed, len(indices))
        self._clock, self._unclaimed = clock, 0
        is_ball = isinstance(self._problems[0].misfit, Ball)
        for row, count in enumerate(steps.tolist()):
            j, products = indices[row], share + (row < rest)
            if not (proof := proofs[row]):
                claim = Claim("native", X[row], duals[row], count, ended[row] != 1, early=True)
                is_worth = ended[row] == 1 or (monitor.passed() and count)
                self._ready[j] = _Ready([claim] if is_worth else [], products)
                self._clock -= seconds
                continue
            misfit, (norm, residual, objective, lower_bound, factor) = (
                self._problems[j].misfit,
                proof,
            )
            self.results[j] = assembled(
                {
                    "x": X[row],
                    "status": Status.OPTIMAL,
                    "objective": objective,
                    "residual": residual,
                    "dual": duals[row] * factor,
                    "lower_bound": lower_bound,
                    "gap": (objective - lower_bound) / objective,
                    "solver": "native",
                    "iterations": count,
                    "products": products,
                    "seconds": seconds,
                    "feasibility": "within_eps" if is_ball else None,
                    "norm": norm,
                    "p": misfit.p,
                    "eps": misfit.slack if is_ball else None,
                    "penalty": None if is_ball else misfit.slack,
                }
            )
        monitor.finish(len(indices) - proofs.count(None))

    def _solve(self, pipeline: Solving, index: int, problem: Problem) -> None:
        monitor, setup, misfit = self._monitor, problem.setup, problem.misfit
        monitor.begin(index)
        claims, products = self._ready.pop(index, ([], 0))
        result, findings = pipeline.solve(problem, self._tol, monitor, claims)
        monitor.finish()
        clock, total = time.perf_counter(), tally.total()
        self.results[index] = replace(
            result,
            x=setup.present_signal(result.x),
            dual=setup.present_dual(result.dual),
            products=products + total - self._products,
            seconds=clock - self._clock,
            transform_dual=setup.present_transform_dual(result.transform_dual),
            norm=setup.norm(result.x),
            p=setup.p,
            eps=getattr(misfit, "eps", None),
            penalty=getattr(misfit, "penalty", None),
        )
        self._clock, self._products = clock, total
        if result.status != Status.OPTIMAL:
            self.troubles[index] = Trouble(findings, monitor.passed())
