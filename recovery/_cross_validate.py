"""Choose eps by how well it predicts rows that the solver has not seen."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed
from recovery import _grids
from recovery._arrays import inputs
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Bounds, MatrixLike
from recovery._folds import Fold, Paths, average, least, make_folds, residuals
from recovery._problem.arguments import Signal
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem
from recovery._result import RecoveryError, Result, Status
from recovery.solvers._control.bar import on_terminal, progress_bar

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossValidation:
    """A choice of eps, which is an estimate, and the solution for it, which is certified.

    Attributes
    ----------
    eps : float
        The value with the least held-out error. It need not be the norm of the noise.
    result : Result
        As from `recover` at that eps, on all rows.
    table : pandas.DataFrame
        A row for each eps, from the largest down. `error` is the ℓp norm of the held-out residuals,
        scaled to all m rows so that it compares with eps; at p = ∞, the mean of the folds' largest.
        `standard_error` comes from its spread over the folds, and `solved` counts the folds with a
        certified fit. `status`, `norm` and `nonzeros` describe the solution on all rows.
    """

    eps: float
    result: Result
    table: "pd.DataFrame" = field(repr=False)


def cross_validate(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: ArrayLike | None = None,
    folds: int | ArrayLike = 5,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    joint: bool = False,
    transform: MatrixLike | None = None,
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    check: bool = True,
    progress: bool | None = None,
    workers: int | None = None,
    rng: Seed = 0,
) -> CrossValidation:
    """Choose eps for `recover`, by holding out each fold of the rows in turn and predicting it.

    The choice is a statistical estimate, which assumes independent noise and rows to spare. Only
    `.result` is certified: it is optimal for the eps that was chosen.

    A fit to fewer rows needs a smaller eps. It gets the part of the residual, of the solution on
    all rows, that lies in its own. That is about eps·(its share of the rows)^(1/p), but it is never
    under its least residual, and it follows a spike to whichever side of the split it falls on.

    Parameters
    ----------
    eps : array of shape (count,), optional
        The values to try. One that is infeasible stays in the table, with no error. By default,
        those of `recover_path`; then smaller ones, if the least wins; then some beside the best.
    folds : int or array of shape (m,)
        How many random folds, from 2 to m. Or a label for each row, to hold out together the rows
        that share one; the label −1 keeps a row in every fit. More folds cost more, and leave each
        fit more rows.
    time_limit : float, optional
        Seconds for the whole call. A fold that is not finished in time counts for no eps.
    check : bool
        If false, a fit that is not certified is scored as it is, and shows only in the table. If
        time ran out before any fold was finished, the result has the status "limit".
    rng : int, Generator or None
        Draws the folds.
    A, y, p, weights, groups, nonneg, real, bounds, joint, transform, solver, tol, progress, workers
        As for `recover`.

    Returns
    -------
    CrossValidation

    Raises
    ------
    RecoveryError
        If `check` is true and any fit is not certified, or every eps is infeasible. Its `result`
        is the `CrossValidation`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A, noise = rng.standard_normal((40, 60)), 0.05 * rng.standard_normal(40)
    >>> chosen = cross_validate(A, 2 * A[:, 7] - A[:, 30] + noise)
    >>> print(chosen.result.status, np.flatnonzero(abs(chosen.result.x) > 0.1))
    optimal [ 7 30]
    """
    paths, check = Paths(solver, tol, time_limit, workers), inputs.as_flag(check, "check")
    shown = on_terminal() if progress is None else inputs.as_flag(progress, "progress")
    given = None if eps is None else inputs.as_radii(eps)
    if given == []:
        raise ValueError("eps must hold at least one value")
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    # Each eps is solved on all rows, and on at least two folds.
    problem = paths.call().state(A, y, p, signal, solves=3 * len(given or range(_grids.POINTS)))
    split = make_folds(A, len(problem.y) // (problem.setup.snapshots or 1), folds, rng)
    with closing(progress_bar(shown, total=0, unit=" fits", leave=False, delay=2)) as bar:
        search = _Search(paths, problem, split, bar)
        if given is None:
            search.explore()
        else:
            search.add(given)
    outcome = search.conclude()
    if check and (complaint := search.complaint()):
        raise RecoveryError(complaint, outcome, paths.failures or [outcome.result])
    return outcome


class _Trial(NamedTuple):
    """One eps: its solution on all rows, and for each fold the error and the certificate."""

    eps: float
    result: Result
    errors: Array
    certified: Array


class _Search:
    """The values of eps that have been tried, from the largest down."""

    def __init__(self, paths: Paths, problem: Problem, folds: list[Fold], bar: Any) -> None:
        self._paths, self._problem, self._folds, self._bar = paths, problem, folds, bar
        self._p = problem.setup.p
        self._trials: list[_Trial] = []

    def explore(self) -> None:
        """Try the default grid, go on below it if its end wins, and look closer at the best."""
        bottom, top = _grids.ends(self._paths.call(), self._problem)
        self.add(_grids.between(bottom, top))
        if 0 < self._best() == len(self._trials) - 1:
            self.add(_grids.below(bottom, top))
        self.add(_grids.beside([trial.eps for trial in self._trials], self._best()))

    def add(self, radii: list[float]) -> None:
        """Solve on all rows, and then without each fold."""
        radii, problem = sorted(set(radii), reverse=True), self._problem
        self._bar.total += len(radii) * (len(self._folds) + 1)
        results = self._paths.solve(problem, [Ball(self._p, radius) for radius in radii])
        self._bar.update(len(radii))
        feasible = [j for j, result in enumerate(results) if result.status != Status.INFEASIBLE]
        misses = {j: residuals(problem, results[j]) for j in feasible}
        errors = np.full((len(radii), len(self._folds)), np.nan)
        certified = np.zeros(errors.shape, bool)
        for k, fold in enumerate(self._folds):
            balls = [self._ball(radii[j], misses[j], fold) for j in feasible]
            errors[feasible, k], certified[feasible, k] = self._paths.hold_out(problem, fold, balls)
            errors[:, k] *= (1 + len(fold.kept) / len(fold.held)) ** (1 / self._p)
            self._bar.update(len(radii))
        self._trials += map(_Trial, radii, results, errors, certified)
        self._trials.sort(key=lambda trial: -trial.eps)

    def conclude(self) -> CrossValidation:
        """Return the best eps, and the table."""
        import pandas as pd

        trials, (errors, spreads) = self._trials, self._average()
        columns = {
            "eps": [trial.eps for trial in trials],
            "error": errors,
            "standard_error": spreads,
            "solved": [int(trial.certified.sum()) for trial in trials],
            "status": [str(trial.result.status) for trial in trials],
            "norm": [trial.result.norm for trial in trials],
            "nonzeros": [len(trial.result.support) for trial in trials],
        }
        eps, result, _, _ = trials[least(errors)]
        if np.isnan(errors).all() and result.status == Status.OPTIMAL:
            result = replace(result, status=Status.LIMIT)  # Nothing speaks for this eps.
        return CrossValidation(eps=eps, result=result, table=pd.DataFrame(columns))

    def complaint(self) -> str:
        """Say what is not certified, if anything."""
        trials = [trial for trial in self._trials if trial.result.status != Status.INFEASIBLE]
        if not trials:
            return f"every eps is {self._paths.advice}"
        certified = np.array([[t.result.status == Status.OPTIMAL, *t.certified] for t in trials])
        if certified.all():
            return ""
        first = trials[certified.all(axis=1).argmin()].eps
        advice = self._paths.advice if self._paths.failures else "time ran out; raise time_limit"
        return (
            f"{(~certified).sum()} of {certified.size} fits are not certified, at eps = {first:g} "
            f"and perhaps below, so the choice is in doubt; {advice}"
        )

    def _ball(self, eps: float, r: Array, fold: Fold) -> Ball:
        """The x that left the residual r lies in this ball, so the fold's problem is feasible."""
        own, whole = lp_norm(r[fold.kept].ravel(), self._p), lp_norm(r.ravel(), self._p)
        return Ball(self._p, own if whole <= eps else own / whole * eps)

    def _average(self) -> tuple[Array, Array]:
        return average(np.array([trial.errors for trial in self._trials]), self._p)

    def _best(self) -> int:
        return least(self._average()[0])
