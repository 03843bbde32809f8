"""The estimators against scikit-learn's own, against cvxpy, and inside scikit-learn's tools."""

import importlib
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import linear_model, model_selection
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from recovery.estimators import SparseRegressor, SparseRegressorCV

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
EXACT = {"tol": 1e-12, "max_iter": 100_000}


def data(m=30, n=8, targets=()):
    rng = np.random.default_rng(0)
    X, w = 1 + rng.standard_normal((m, n)), rng.standard_normal((n, *targets))
    w[3:] = 0
    return X, 4 + X @ w + 0.3 * rng.standard_normal((m, *targets)), rng.integers(0, 4, m)


def assert_same(ours, theirs, atol=1e-4):
    assert ours.coef_.shape == theirs.coef_.shape
    assert np.shape(ours.intercept_) == np.shape(theirs.intercept_)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=atol)
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=atol)
    assert ours.coef_.any()
    assert ours.result_.status == "optimal"


@parametrize_with_checks([SparseRegressor()])
def test_conventions(estimator, check):
    check(estimator)


@pytest.mark.full
@parametrize_with_checks([SparseRegressorCV()])
def test_conventions_with_cross_validation(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("nonneg", [True, False])
def test_p_2_is_the_lasso(kind, intercept, nonneg):
    X, y, s = data(20, 30)
    theirs = linear_model.Lasso(0.1, fit_intercept=intercept, positive=nonneg, **EXACT).fit(X, y, s)
    ours = SparseRegressor(0.1, fit_intercept=intercept, nonneg=nonneg).fit(kind(X), y, s)
    assert_same(ours, theirs)
    np.testing.assert_array_equal(ours.coef_ != 0, theirs.coef_ != 0)
    np.testing.assert_allclose(ours.predict(kind(X)), theirs.predict(X), atol=1e-3)


def test_p_1_is_median_regression():
    X, y, _ = data(31)
    theirs = linear_model.QuantileRegressor(alpha=0.05).fit(X, y)
    assert_same(SparseRegressor(0.1, p=1).fit(X, y), theirs)


def test_several_targets_are_the_multitask_lasso():
    X, Y, _ = data(targets=(3,))
    ours = SparseRegressor(0.2).fit(X, Y)
    assert_same(ours, linear_model.MultiTaskLasso(0.2, **EXACT).fit(X, Y), atol=1e-3)
    assert ours.predict(X).shape == Y.shape


def test_no_penalty_is_least_squares():
    X, y, s = data()
    assert_same(SparseRegressor(0).fit(X, y, s), linear_model.LinearRegression().fit(X, y, s))


@pytest.mark.parametrize("p", [1, 1.5, 2, 4, np.inf])
def test_integer_weights_are_repeated_rows(p):
    X, y, s = data()
    y[s == 0] += 50
    model = SparseRegressor(0.03, p=p, tol=1e-9)
    repeated = SparseRegressor(0.03, p=p, tol=1e-9).fit(X.repeat(s, axis=0), y.repeat(s))
    assert_same(model.fit(X, y, s), repeated)


@pytest.mark.parametrize("p", [1, 3, np.inf])
def test_weights_groups_and_bounds_leave_the_intercept_alone(p):
    X, y, _ = data()
    costs, groups = [0.0, 2.0, 1.0, np.inf], list("aabbccdd")
    model = SparseRegressor(0.1, p=p, weights=costs, groups=groups, bounds=(-0.2, 0.5)).fit(X, y)
    w, b = cp.Variable(8), cp.Variable()
    r = X @ w + b - y
    misfit = cp.norm_inf(r) if p == np.inf else cp.sum(cp.abs(r) ** p) / (30 * p)
    objective = misfit + 0.1 * (2 * cp.norm(w[2:4]) + cp.norm(w[4:6]))
    best = cp.Problem(cp.Minimize(objective), [w >= -0.2, w <= 0.5, w[6:] == 0]).solve("CLARABEL")
    w.value, b.value = model.coef_, model.intercept_
    assert objective.value == pytest.approx(best, rel=1e-5)
    assert -0.2 <= model.coef_.min() <= model.coef_.max() <= 0.5 < model.intercept_
    assert not model.coef_[6:].any()


def test_features_have_names():
    X, y, _ = data()
    frame, weights = pd.DataFrame(X, columns=list("abcdefgh")), np.r_[np.inf, 0.0, np.ones(6)]
    model = SparseRegressor(0.1, weights=pd.Series(weights, frame.columns)[::-1]).fit(frame, y)
    assert_same(model, SparseRegressor(0.1, weights=weights).fit(X, y))
    assert model.feature_names_in_.tolist() == list("abcdefgh")
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(frame.iloc[:, ::-1])


def test_cross_validation_is_that_of_the_lasso():
    X, y, s = data()
    ours = SparseRegressorCV(alphas=8, cv=3).fit(X, y, s)
    theirs = linear_model.LassoCV(alphas=ours.alphas_, cv=3, **EXACT).fit(X, y, s)
    np.testing.assert_allclose(ours.error_path_**2, theirs.mse_path_, rtol=1e-3)
    assert ours.alphas_[-1] < ours.alpha_ == theirs.alpha_ < ours.alphas_[0]
    assert_same(ours, theirs)
    first = [linear_model.Lasso(f * ours.alphas_[0], **EXACT).fit(X, y, s) for f in (0.999, 1)]
    assert [model.coef_.any() for model in first] == [True, False]


def test_cross_validation_with_several_targets():
    X, Y, _ = data(targets=(2,))
    options = {"alphas": [0.01, 1.0, 0.1], "cv": 2}
    theirs = linear_model.MultiTaskLassoCV(**options, **EXACT).fit(X, Y)
    ours = SparseRegressorCV(**options).fit(X, Y)
    np.testing.assert_allclose(ours.error_path_**2, theirs.mse_path_, rtol=1e-2)


@pytest.mark.parametrize(
    ("p", "scoring"), [(1, "neg_mean_absolute_error"), (np.inf, "neg_max_error")]
)
def test_cross_validation_is_a_grid_search(p, scoring):
    X, y, _ = data(33)
    splits = list(model_selection.GroupKFold(2).split(X, y, np.arange(33) % 2))
    splits = [(train[:15], test) for train, test in splits]  # An odd count has one median.
    alphas = [0.5, 0.1, 0.01]
    ours = SparseRegressorCV(alphas=alphas, cv=splits, p=p).fit(X, y)
    search = model_selection.GridSearchCV(
        SparseRegressor(p=p), {"alpha": alphas}, scoring=scoring, cv=splits
    ).fit(X, y)
    scores = search.cv_results_["mean_test_score"]
    np.testing.assert_allclose(ours.error_path_.mean(axis=1), -scores, rtol=1e-3)
    assert ours.alpha_ == search.best_params_["alpha"]


def test_in_a_pipeline():
    X, y, _ = data()
    ours, theirs = (
        model_selection.GridSearchCV(
            make_pipeline(StandardScaler(), model), {f"{name}__alpha": [1.0, 0.02]}, cv=2
        ).fit(X, y)
        for name, model in [("sparseregressor", SparseRegressor()), ("lasso", linear_model.Lasso())]
    )
    assert ours.best_score_ == pytest.approx(theirs.best_score_, rel=1e-3)


def test_a_fold_with_no_weight_to_test_on_has_no_score():
    X, y, _ = data()
    model = SparseRegressorCV(alphas=[5.0, 0.05], cv=3).fit(X, y, np.arange(30) >= 10)
    assert np.isnan(model.error_path_).tolist() == [[True, False, False]] * 2
    assert model.alpha_ == 0.05


def test_what_is_not_certified_gives_a_warning():
    X, y, _ = data()
    with pytest.warns(ConvergenceWarning, match="not certified.*raise time_limit") as caught:
        assert SparseRegressor(0.1, time_limit=0).fit(X, y).result_.status == "limit"
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning) as caught:
        SparseRegressorCV(alphas=[0.1, 0.2], time_limit=0).fit(X, y)
    assert str(caught[0].message).startswith("10 of 10 fits to the folds are not certified")


@pytest.mark.parametrize(
    ("model", "sample_weight", "message"),
    [
        (SparseRegressor(-1), None, "alpha must be"),
        (SparseRegressor(p=0.5), None, "p must be at least 1"),
        (SparseRegressor(fit_intercept="no"), None, "fit_intercept must be"),
        (SparseRegressor(weights=[1, 2]), None, "weights must have one entry for each of the 8"),
        (SparseRegressor(bounds=(1, 0)), None, "the box is empty"),
        (SparseRegressor(), -np.ones(30), "sample_weight must be real and at least 0"),
        (SparseRegressorCV(alphas=0), None, "alphas must be at least 1"),
        (SparseRegressorCV(alphas=[]), None, "alphas must hold"),
        (SparseRegressorCV(), np.arange(30) < 3, "cv has a fold with no sample"),
    ],
)
def test_bad_input(model, sample_weight, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(*data()[:2], sample_weight)


def test_without_scikit_learn_the_import_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "recovery.estimators")
    with pytest.raises(ImportError, match="the extra sklearn: pip install scikit-learn"):
        importlib.import_module("recovery.estimators")
