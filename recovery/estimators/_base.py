"""What the two regressors share: their data, their last fit, and their predictions."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from recovery._arrays import inputs
from recovery._arrays.types import Array
from recovery._folds import Paths
from recovery._problem.arguments import Signal
from recovery.estimators._design import Design, as_shares, describe_signal, weighted_rows

TOL = 1e-8
"""Finer than that of `recover`, since the coefficients may be off by the gap's square root."""
_FORMATS = ("csc", "csr")


class LinearRegressor(RegressorMixin, BaseEstimator):
    """A subclass stores the parameters, and chooses alpha."""

    def predict(self, X: Any) -> Array:
        """Return X·coef_ᵀ + intercept_."""
        check_is_fitted(self, "coef_")
        X = validate_data(self, X, accept_sparse=_FORMATS, reset=False)
        return X @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.multi_output = True
        return tags

    def _design(self, paths: Paths, X: Any, y: Any, sample_weight: Any) -> Design:
        """Validate everything. As in scikit-learn, samples are matched by position."""
        p, intercept = inputs.as_exponent(self.p), self._has_intercept()
        features, y = validate_data(
            self, X, y, accept_sparse=_FORMATS, dtype=np.float64, multi_output=True, y_numeric=True
        )
        y, (m, n) = inputs.as_numbers(y, "y"), features.shape
        given = Signal(self.weights, self.groups, self.nonneg, bounds=self.bounds)
        signal = describe_signal(given, X, n, y.shape[1] if y.ndim == 2 else 0, intercept)
        shares = as_shares(sample_weight, m)
        A, y = weighted_rows(features, y, shares, p, intercept)
        return Design(paths.call().state(A, y, p, signal), shares)

    def _finish(self, paths: Paths, design: Design, alpha: float) -> None:
        """Fit all samples, and keep the result."""
        (self.result_,) = paths.solve(design.problem, [design.misfit(alpha)])
        x, n = self.result_.x, self.n_features_in_
        self.coef_, self.n_iter_ = x[:n].T.copy(), self.result_.iterations
        self.intercept_ = x[n:].sum(axis=0)  # Zero, if there is no such row.
        if paths.failures:
            warn("the fit is not certified", paths.advice, stacklevel=4)

    def _has_intercept(self) -> bool:
        return inputs.as_flag(self.fit_intercept, "fit_intercept")


def warn(summary: str, advice: str, stacklevel: int = 3) -> None:
    """Pass on the solver's advice. An estimator always keeps the best point, and has no `check`."""
    advice = advice.replace("take this point with check=False", "keep this point")
    warnings.warn(f"{summary}; {advice}", ConvergenceWarning, stacklevel=stacklevel)
