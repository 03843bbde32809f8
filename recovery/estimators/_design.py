"""A regression, stated as a lasso: the intercept is a column, and sample weights scale the rows."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from recovery._arrays import aligning, inputs
from recovery._arrays.types import Array, Matrix
from recovery._problem.arguments import Signal
from recovery._problem.domain import Box
from recovery._problem.misfit import Penalty
from recovery._problem.signal_arguments import make_domain, make_objective
from recovery._problem.statement import Problem


class Design(NamedTuple):
    """The lasso's data, and how much each of its rows counts. Those shares have the mean 1."""

    problem: Problem
    shares: Array

    def misfit(self, alpha: float, rows: Array | slice = slice(None)) -> Penalty:
        """Return the penalty that alpha means on these rows, whose misfit is a sum, not a mean."""
        p = self.problem.setup.p
        return Penalty(p, alpha if p == math.inf else alpha * float(self.shares[rows].sum()))


def as_shares(sample_weight: Any, m: int) -> Array:
    """Validate the sample weights, and scale them to the mean 1."""
    values = inputs.as_numbers(1.0 if sample_weight is None else sample_weight, "sample_weight")
    if values.shape not in ((), (m,)):
        raise ValueError(
            f"sample_weight must have one entry for each of the {m} samples, "
            f"but has shape {values.shape}"
        )
    values = np.broadcast_to(values, m)
    inputs.require_finite(values, "sample_weight")
    if np.iscomplexobj(values) or values.min() < 0:
        raise ValueError("sample_weight must be real and at least 0")
    if not values.any():
        raise ValueError("sample_weight must not be zero for all samples")
    values = values / values.max()
    return values / values.mean()


def weighted_rows(
    X: Matrix, y: Array, shares: Array, p: float, intercept: bool
) -> tuple[Matrix, Array]:
    """Return A and y with ‖Ax − y‖_p^p = Σ share_i·|r_i|^p; at p = ∞, only a share of 0 counts."""
    if intercept:
        ones = np.ones((len(y), 1))
        X = sparse.hstack([X, ones], format="csc") if sparse.issparse(X) else np.hstack([X, ones])
    factor = np.where(shares > 0, shares ** (1 / p), 0.0)
    if (factor == 1).all():
        return X, y
    return sparse.diags_array(factor) @ X, (factor * y.T).T


def describe_signal(given: Signal, X: Any, n: int, targets: int, intercept: bool) -> Signal:
    """Validate the keywords on the n features of the user's X, and add a free entry if asked.

    `targets` is 0 if y is a vector.
    """
    weights, groups = aligning.penalty_like_columns(X, given.weights, given.groups)
    objective, pinned = make_objective(weights, groups, n, 1)
    domain = make_domain(X, given.nonneg, False, given.bounds, False, pinned, targets)
    weights, groups = np.where(pinned, np.inf, objective.weights), objective.groups
    lower, upper = np.full((2, n + intercept, targets or 1), [[[-np.inf]], [[np.inf]]])
    if isinstance(domain, Box):
        lower[:n], upper[:n] = domain.lower.reshape(n, -1), domain.upper.reshape(n, -1)
    elif domain.nonneg:
        lower[:n] = 0
    if intercept:
        weights = np.append(weights, 0.0)
        groups = None if groups is None else np.append(groups, n)
    return Signal(weights, groups, bounds=(lower, upper), joint=targets > 0)
