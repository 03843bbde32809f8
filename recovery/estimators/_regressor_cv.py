"""The same estimator, with alpha chosen by cross-validation."""

import math
import numbers
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv

from matrices._checks import count
from recovery import _grids
from recovery._arrays import inputs
from recovery._arrays.types import Array, Bounds
from recovery._folds import Fold, Paths, average, least
from recovery.estimators._base import TOL, LinearRegressor, warn
from recovery.estimators._design import Design


class SparseRegressorCV(LinearRegressor):
    """A `SparseRegressor` whose alpha predicts held-out samples best, in the ℓp norm.

    At p = 2 it chooses as scikit-learn's `LassoCV` does. The choice is an estimate: `result_`
    proves only that the fit is optimal for `alpha_`.

    Parameters
    ----------
    alphas : int or array of shape (count,)
        The values to try, or how many: they then fall geometrically, from one that sets all
        penalised coefficients to 0 down to a thousandth of that.
    cv : int, splitter or iterable of (train, test), optional
        As everywhere in scikit-learn; by default 5 folds, not shuffled. For a splitter that needs
        the samples' groups, pass `list(splitter.split(X, y, groups))`.
    time_limit : float, optional
        Seconds for all folds together, and as many again for the last fit. A fold that is not
        finished in time counts for no alpha.
    p, fit_intercept, weights, groups, nonneg, bounds, solver, tol
        As for `SparseRegressor`. A fit to a fold that is not certified is scored as it is, and
        gives a `ConvergenceWarning`.

    Attributes
    ----------
    alpha_ : float
    alphas_ : ndarray of shape (count,)
        From the largest down.
    error_path_ : ndarray of shape (count, n_folds)
        (mean |r|^p)^(1/p) over the held-out residuals, with their sample weights; at p = ∞, the
        largest. At p = 2 its square is `LassoCV`'s `mse_path_`. A fold with no score has NaN.
    coef_, intercept_, result_, n_iter_, n_features_in_, feature_names_in_
        As for `SparseRegressor`, from all samples at `alpha_`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((40, 8))
    >>> y = 5 + 3 * X[:, 2] + 0.1 * rng.standard_normal(40)
    >>> model = SparseRegressorCV().fit(X, y)
    >>> print(round(model.coef_[2], 1), round(model.intercept_, 1), model.error_path_.shape)
    3.0 5.0 (30, 5)
    """

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = _grids.POINTS,
        cv: Any = None,
        p: float = 2,
        fit_intercept: bool = True,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        nonneg: bool = False,
        bounds: Bounds | None = None,
        solver: str = "auto",
        tol: float = TOL,
        time_limit: float | None = None,
    ) -> None:
        self.alphas, self.cv, self.p, self.fit_intercept = alphas, cv, p, fit_intercept
        self.weights, self.groups, self.nonneg, self.bounds = weights, groups, nonneg, bounds
        self.solver, self.tol, self.time_limit = solver, tol, time_limit

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Choose alpha, then fit all samples. The weights count in the fits and in the scores."""
        paths = Paths(self.solver, self.tol, self.time_limit)
        design = self._design(paths, X, y, sample_weight)
        folds = _as_folds(check_cv(self.cv).split(X, y), design.shares)
        self.alphas_ = self._grid(paths, design)
        scores = [_score(paths, design, fold, self.alphas_) for fold in folds]
        self.error_path_ = np.column_stack([errors for errors, _ in scores])
        if doubtful := sum(missing for _, missing in scores):
            summary = f"{doubtful} of {self.error_path_.size} fits to the folds are not certified"
            warn(summary, paths.advice or "time ran out; raise time_limit")
        self.alpha_ = float(
            self.alphas_[least(average(self.error_path_, design.problem.setup.p)[0])]
        )
        self._finish(Paths(self.solver, self.tol, self.time_limit), design, self.alpha_)
        return self

    def _grid(self, paths: Paths, design: Design) -> Array:
        if isinstance(self.alphas, numbers.Number):
            points = count(self.alphas, "alphas")
            penalties = _grids.penalties(paths.call(), design.problem, points)
            return np.array(penalties) / design.misfit(1.0).penalty
        if not (given := inputs.as_radii(self.alphas, "alphas")):
            raise ValueError("alphas must hold at least one value")
        return np.sort(given)[::-1]


def _as_folds(splits: Any, shares: Array) -> list[Fold]:
    """A split may give masks or indices."""
    rows = np.arange(len(shares))
    folds = [Fold(rows[train], rows[test]) for train, test in splits]
    if not all(shares[fold.kept].any() for fold in folds):
        raise ValueError("cv has a fold with no sample of nonzero weight to train on")
    if not any(shares[fold.held].any() for fold in folds):
        raise ValueError("cv has no fold with a sample of nonzero weight to test on")
    return folds


def _score(paths: Paths, design: Design, fold: Fold, alphas: Array) -> tuple[Array, int]:
    """Return the held-out errors of a typical entry of y, and how many fits are not certified."""
    setup = design.problem.setup
    if not (entries := design.shares[fold.held].sum() * (setup.snapshots or 1)):
        return np.full(len(alphas), math.nan), 0
    misfits = [design.misfit(alpha, fold.kept) for alpha in alphas.tolist()]
    errors, certified = paths.hold_out(design.problem, fold, misfits)
    return errors / entries ** (1 / setup.p), int((~certified).sum())
