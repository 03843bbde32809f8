"""What every cross-validation does: fit paths to some rows, and score them on the others."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from matrices._checks import Seed, count
from recovery._arrays import aligning, inputs
from recovery._arrays.norms import lp_norm, lp_norms
from recovery._arrays.rows import flat_rows, take_rows
from recovery._arrays.types import Array, MatrixLike
from recovery._call import Call
from recovery._problem.misfit import Misfit
from recovery._problem.statement import Problem
from recovery._result import RecoveryError, Result, Status
from recovery.solvers._control.deadline import Deadline


class Fold(NamedTuple):
    """The rows to fit, and the rows to predict."""

    kept: Array
    held: Array


def make_folds(A: MatrixLike, m: int, folds: Any, rng: Seed) -> list[Fold]:
    """Split the m rows of the user's A into so many random folds, or by their labels."""
    if np.ndim(folds) == 0:
        if count(folds, "folds", least=2) > m:
            raise ValueError(f"folds must be at most the {m} rows of A, got {folds}")
        try:
            numbers = np.random.default_rng(rng).permutation(m) % folds
        except (TypeError, ValueError) as error:
            raise type(error)(f"rng must be a seed or a Generator, got {rng!r:.60}") from error
    else:
        numbers = _fold_numbers(np.asarray(aligning.like_rows(A, folds, "folds")), m)
    held = numbers == np.arange(numbers.max() + 1)[:, None]
    return [Fold(np.flatnonzero(~rows), np.flatnonzero(rows)) for rows in held]


def _fold_numbers(labels: Array, m: int) -> Array:
    if labels.shape != (m,):
        raise ValueError(
            f"folds must be a number, or hold a label for each of the {m} rows of A, "
            f"but has shape {labels.shape}"
        )
    if labels.dtype.kind in "fc":
        inputs.require_finite(labels, "folds")
    try:
        distinct, numbers = np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise TypeError("folds must hold labels of one kind, such as integers") from error
    if labels.dtype.kind in "if" and (always := labels == -1).any():
        distinct, numbers = distinct[distinct != -1], np.where(always, -1, numbers - (labels > -1))
    if len(distinct) < 2:
        raise ValueError("folds must hold at least two different labels, other than -1")
    return numbers


class Paths:
    """Solves several paths within one time limit, and keeps count of what is not certified."""

    def __init__(self, solver: Any, tol: Any, time_limit: Any, workers: Any = None) -> None:
        self._options, self._workers = (solver, tol), workers
        self.deadline = Deadline(time_limit)
        self.failures: list[Result] = []
        self.advice = ""
        """On the first failure."""

    def call(self) -> Call:
        """Return a call with the time that is left."""
        return Call(*self._options, self.deadline.remaining(), True, None, False, self._workers)

    def solve(self, problem: Problem, misfits: Sequence[Misfit]) -> list[Result]:
        """Return a result for each misfit. To be proven infeasible is no failure."""
        try:
            return self.call().solve(list(map(problem.with_misfit, misfits)), path=True)
        except RecoveryError as error:
            settled = (Status.OPTIMAL, Status.INFEASIBLE)
            if not self.failures:
                self.advice = str(error)
            self.failures += [result for result in error.results if result.status not in settled]
            return error.results

    def hold_out(
        self, problem: Problem, fold: Fold, misfits: Sequence[Misfit]
    ) -> tuple[Array, Array]:
        """Return the ℓp norm of each fit's error on the held rows, and whether it is certified.

        An uncertified fit is scored like any other: to leave it out would compare the misfits on
        different rows. For the same reason, a path that time cuts short has no score at all.
        """
        setup, blank = problem.setup, np.full(len(misfits), np.nan)
        if self.deadline.passed():
            return blank, np.zeros(len(misfits), bool)
        part = replace(setup, A=take_rows(setup.A, fold.kept, setup.snapshots))
        y = problem.y[flat_rows(fold.kept, setup.snapshots)]
        results = self.solve(replace(problem, setup=part, y=y), misfits)
        certified = np.array([result.status == Status.OPTIMAL for result in results])
        if self.deadline.passed() and not certified.all():
            return blank, np.zeros(len(misfits), bool)
        errors = [lp_norm(residuals(problem, r)[fold.held].ravel(), setup.p) for r in results]
        return np.array(errors), certified


def residuals(problem: Problem, result: Result) -> Array:
    """Return y − Ax on all the problem's rows, in the shape of the user's y."""
    setup = problem.setup
    return setup.present_dual(problem.y - setup.apply(setup.adopt_signal(result.x)))


def average(errors: Array, p: float) -> tuple[Array, Array]:
    """Return the mean of each row of errors, which has a column for each fold, and its spread.

    The mean is that of the p-th powers, which add up over rows; at p = ∞, that of the errors. The
    spread is its standard error. A fold with no scores is left out for all rows alike.
    """
    errors, power = errors[:, ~np.isnan(errors).all(axis=0)], 1 if p == math.inf else p
    folds, blank = errors.shape[1], np.full(len(errors), np.nan)
    if not folds:
        return blank, blank
    mean = lp_norms(errors, power) / folds ** (1 / power)
    if folds == 1:
        return mean, blank
    shares = (errors / np.where(mean > 0, mean, 1)[:, None]) ** power
    return mean, mean / power * shares.std(axis=1, ddof=1) / math.sqrt(folds)


def least(errors: Array) -> int:
    """Return the place of the least error. The first wins a tie, or if nothing has a score."""
    return int(np.where(np.isnan(errors), np.inf, errors).argmin())
