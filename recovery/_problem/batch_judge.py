"""Accept the clear cases of a batch, by the rule of `certificate.py`, in a few array operations.

It knows real data, positive weights and a cone. It only ever says "optimal", and excuses no gap.
Whatever it does not accept goes to the full judge, which would accept all that it does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recovery._arrays import tally
from recovery._arrays.norms import conjugate_exponent
from recovery._arrays.sparse_signals import images_of, times
from recovery._arrays.types import Array
from recovery._problem.batch_measures import measure
from recovery._problem.certificate import closes, doubt_of
from recovery._problem.misfit import Ball
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Problem

_LEAST_OBJECTIVE, _MOST_OBJECTIVE = 1e-200, 1e200


class Proof(NamedTuple):
    """What an accepted answer proves."""

    norm: float
    residual: float
    objective: float
    lower_bound: float
    factor: float
    """The user's λ is this multiple of the one that was handed in."""


def proofs_of(
    problems: Sequence[Problem], Y: Array, X: Array, duals: Array, tol: float
) -> list[Proof | None]:
    """Judge a row of X and of `duals` for each problem. One row of Y may serve for all."""
    setup = problems[0].setup
    if len(setup.pinned):
        X[:, setup.pinned] = 0
    tally.add(2 * len(X))
    A, p, weights = setup.A, setup.p, setup.objective.weights
    entries = A.ravel("K") if isinstance(A, np.ndarray) else A.data
    products = images_of(A, X), duals, times(duals, A)
    square, figures = entries.dot(entries), np.empty((len(X), 6))
    q, nonneg = conjugate_exponent(p), setup.domain.nonneg
    measure(Y, X, *products, weights, float(square), nonneg, p, q, figures)
    return [
        _proof(problem, row, tol) for problem, row in zip(problems, figures.tolist(), strict=True)
    ]


def _proof(problem: Problem, figures: list[float], tol: float) -> Proof | None:
    """Return what the figures prove, if that is plainly optimal. NaN fails every test."""
    norm, residual, product, price, spread, excess = figures
    misfit, objective = problem.misfit, problem.misfit.value(norm, residual)
    if not _LEAST_OBJECTIVE < objective < _MOST_OBJECTIVE:
        return None
    product, price, spread = product / excess, price / excess, spread / excess
    if isinstance(misfit, Ball):
        if not residual <= misfit.eps:
            # ‖|A||x| + |y|‖_p is at least this, and the full judge sharpens a fit where it matters.
            rounding = ROUNDINGS * U * (2 * problem.size - residual)
            if not (residual <= misfit.eps + rounding and price * rounding <= 1e-4 * tol * norm):
                return None
        value, doubt = product - misfit.eps * price, doubt_of(spread, price, misfit.eps)
        proven = value - doubt
        bound = min(proven, objective - doubt)
        factor = bound / (value or 1.0)
    else:
        proven, factor = misfit.bound(product - doubt_of(spread, price, residual), price)
        bound = min(proven, objective)
    if not closes(objective, proven, tol):
        return None
    return Proof(norm, residual, objective, bound, factor / excess)
