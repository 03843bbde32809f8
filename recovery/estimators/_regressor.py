"""The lasso at any p, as an estimator."""

from typing import Any, Self

from numpy.typing import ArrayLike

from recovery._arrays import inputs
from recovery._arrays.types import Bounds
from recovery._folds import Paths
from recovery.estimators._base import TOL, LinearRegressor


class SparseRegressor(LinearRegressor):
    """Linear regression with an ℓ1 penalty and an ℓp misfit, solved with a proof.

        minimise alpha·‖w‖₁ + mean_i |y_i − ⟨X_i, w⟩ − b|^p / p

    At p = ∞ the second term is the largest residual. At p = 2 this is scikit-learn's `Lasso`, and
    at p = 1 its `QuantileRegressor` for the median, with half this alpha.

    A y with several columns is fitted jointly, as by `MultiTaskLasso`: all targets use the same
    features. The penalty is then on the ℓ2 norm of each feature's coefficients, and the misfit is
    summed over the targets. For separate fits, wrap this in a `MultiOutputRegressor`.

    Parameters
    ----------
    alpha : float
        At least 0.
    p : float
        From 1 to `math.inf`: 1 suits outliers, 2 Gaussian noise, ∞ bounded noise.
    fit_intercept : bool
        Whether there is a b. It has no penalty and no bounds.
    weights, groups, nonneg, bounds
        As for `recovery.recover`, with an entry for each feature. If X is a DataFrame, a pandas
        Series is matched with its columns by label.
    solver, tol, time_limit
        As for `recovery.recover`. A fit that is not certified gives a `ConvergenceWarning`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    result_ : Result
        That of `recovery.lasso`, for X with a last column of ones if there is an intercept, and the
        penalty n_samples·alpha (at p = ∞, alpha). Sample weights s scale row i of that matrix and
        of y by (s_i / mean s)^(1/p).
    n_iter_ : int
        The solver's iterations.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> X, y = np.arange(6.0)[:, None], [1.0, 3.0, 5.0, 70.0, 9.0, 11.0]
    >>> model = SparseRegressor(alpha=0.01, p=1).fit(X, y)
    >>> print(model.coef_.round(4), round(model.intercept_, 4), model.result_.status)
    [2.] 1.0 optimal
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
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
        self.alpha, self.p, self.fit_intercept = alpha, p, fit_intercept
        self.weights, self.groups, self.nonneg, self.bounds = weights, groups, nonneg, bounds
        self.solver, self.tol, self.time_limit = solver, tol, time_limit

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit dense or sparse X. A sample of integer weight k counts as k copies of it."""
        paths = Paths(self.solver, self.tol, self.time_limit)
        alpha = inputs.as_radius(self.alpha, "alpha")
        self._finish(paths, self._design(paths, X, y, sample_weight), alpha)
        return self
