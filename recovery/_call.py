"""One call of an entry point: its arguments that say how to solve, as opposed to what."""

from dataclasses import replace
from typing import Any

import numpy as np

from matrices._checks import count
from matrices._operator import FastOperator
from recovery._arrays import aligning, inputs
from recovery._arrays.foreign import is_operator
from recovery._arrays.probing import probe, trusted
from recovery._arrays.types import MatrixLike
from recovery._problem.advice import advise
from recovery._problem.arguments import Signal, make_problem, make_start
from recovery._problem.statement import Problem, Setup
from recovery._result import RecoveryError, Result
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._control.threads import threads_for, usable_cores
from recovery.solvers._native.choice.compiled import has_kernels
from recovery.solvers._native.choice.means import (
    NATIVE_CHOICES,
    writes_out_first,
    writes_out_joint,
)
from recovery.solvers._run.pipeline import Pipeline, Solving, as_choice
from recovery.solvers._run.schedule import Schedule

_UNTHREADED = 2**12
"""BLAS starts no threads for so few entries, and setting its limit would outlast the solve."""
_DEFAULT_TOL = 1e-6
_SINGLE_TOL, _FEWEST_ROWS = 1e-6, 100
"""With products in single precision, the default tol becomes this times √m, counting at least these
rows. The gap of an exact fit stalls at about a quarter of that. Any other tol is meant as given."""


class Call:
    """Validates those arguments, and solves problems as they say."""

    def __init__(
        self,
        solver: Any,
        tol: Any,
        time_limit: Any,
        check: Any,
        callback: Any,
        progress: Any,
        workers: Any,
    ) -> None:
        self._monitor = Monitor(time_limit, callback, progress)
        self._check, self._tol = inputs.as_flag(check, "check"), inputs.as_tolerance(tol)
        self._choice = as_choice(solver)
        self._workers = None if workers is None else count(workers, "workers")

    def hold(self, A: MatrixLike, problems: int, transform: Any = None) -> MatrixLike:
        """Keep an operator matrix-free, unless its entries cost fewer products than the solves."""
        if not is_operator(A) or self._choice not in NATIVE_CHOICES:
            return A
        # Without a transform, the probes also serve to estimate the lengths of the columns.
        probed = trusted(A) if transform is not None and isinstance(A, FastOperator) else probe(A)
        # Entries with the noise of single precision have full rank, and fit y by way of that noise.
        matrix_free = probed.rough or not writes_out_first(probed.shape, problems, self._choice)
        return replace(probed, expired=self._monitor.passed, matrix_free=matrix_free)

    def state(
        self,
        A: MatrixLike,
        y: Any,
        p: Any,
        signal: Signal,
        eps: Any = 0.0,
        x0: Any = None,
        solves: int = 1,
    ) -> Problem:
        """Validate the data for one right-hand side, which is to be solved so many times."""
        solves *= count_columns(A, y, "y") if signal.joint else 1
        problem = make_problem(self.hold(A, solves, signal.transform), y, p, eps, signal)
        setup = problem.setup
        if setup.snapshots and writes_out_joint(setup, self._choice):
            setup = setup.explicit()
        if x0 is None and setup is problem.setup:
            return problem
        return replace(problem, setup=setup, start=make_start(A, x0, setup))

    def probe(self, problem: Problem, tol: float) -> Result:
        """Solve a problem of our own, which the user neither sees nor is charged a failure for."""
        with threads_for(problem.setup, self._workers or usable_cores()), np.errstate(all="ignore"):
            pipeline = self._pipeline(problem.setup)
            return pipeline.solve(problem, tol, Monitor(self._monitor.remaining()))[0]

    def solve(
        self, problems: list[Problem], plural: str = "", label: str = "", path: bool = False
    ) -> list[Result]:
        """Return the results, or raise an error that names the first failure by its label."""
        if not problems:
            return []
        setup, monitor = problems[0].setup, self._monitor
        tol = self._tol
        if tol == _DEFAULT_TOL and setup.is_operator and setup.A.rough:
            tol = _SINGLE_TOL * max(setup.A.shape[0] // (setup.snapshots or 1), _FEWEST_ROWS) ** 0.5
        schedule = Schedule(problems, tol, monitor)
        monitor.expect(len(problems), setup.present_signal)
        try:
            if has_kernels(setup, self._choice):
                self._in_the_lane(schedule, setup, len(problems), path)
            if len(schedule.results) < len(problems):
                self._in_the_pipeline(schedule, setup, path)
        finally:
            monitor.close()
        results = [schedule.results[j] for j in range(len(problems))]
        if not (self._check and (failed := schedule.troubles)):
            return results
        findings, cut_short = failed[j := min(failed)]
        ended_by = "" if not cut_short else "callback" if monitor.stopped else "time"
        result = replace(
            results[j], x=setup.adopt_signal(results[j].x), dual=results[j].dual.ravel()
        )
        advice = advise(problems[j], result, tol, findings, ended_by)
        if plural:
            summary = f"{len(failed)} of {len(results)} {plural} are not optimal"
            advice = f"{summary}; {label.format(j)}: {advice}"
        raise RecoveryError(advice, results[j], results)

    def _pipeline(self, setup: Setup) -> Solving:
        if not setup.transform:
            return Pipeline(setup, self._choice)
        from recovery.solvers._run.transformed.pipeline import TransformPipeline

        return TransformPipeline(setup, self._choice)

    def _in_the_lane(self, schedule: Schedule, setup: Setup, count: int, path: bool) -> None:
        if setup.A.size * count <= _UNTHREADED:
            schedule.quickly(path, 1)
            return
        workers = self._workers or usable_cores()
        with threads_for(setup, workers if path or count == 1 else 1):
            schedule.quickly(path, workers)

    def _in_the_pipeline(self, schedule: Schedule, setup: Setup, path: bool) -> None:
        pipeline, workers = self._pipeline(setup), self._workers or usable_cores()
        # A diverging attempt may overflow. The certificate rejects it, so a warning adds nothing.
        with threads_for(setup, workers), np.errstate(all="ignore"):
            if path:
                schedule.along_path(pipeline)
            else:
                # An operator may keep state between its products.
                schedule.together(
                    pipeline, workers if self._workers or not setup.is_operator else 1
                )


def count_columns(A: MatrixLike, Y: Any, name: str) -> int:
    """Return how many right-hand sides a table holds."""
    shape = inputs.as_numbers(aligning.rows_like_rows(A, Y, name), name).shape
    return shape[1] if len(shape) == 2 else 1
