"""Sparse regression for scikit-learn, at any p, with a certificate for the fit."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        "recovery.estimators needs the extra sklearn: pip install scikit-learn", name="sklearn"
    )

from recovery.estimators._regressor import SparseRegressor
from recovery.estimators._regressor_cv import SparseRegressorCV

__all__ = ["SparseRegressor", "SparseRegressorCV"]
