"""Checks that share no code with the package."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from support.bank import norm
from support.public_data import SHARED as SHARED
from support.public_data import needs_shared as needs_shared

ROOT = Path(__file__).resolve().parents[2]
needs_ecos = pytest.mark.skipif("ECOS" not in cp.installed_solvers(), reason="ECOS is absent")

CONIC = ["native", "clarabel", pytest.param("ecos", marks=needs_ecos), "scs"]
BACKENDS = [*CONIC, "highs"]


def dense(A):
    return A.toarray() if sparse.issparse(A) else np.asarray(A)


def conjugate(p):
    return np.inf if p == 1 else 1 / (1 - 1 / p)


def group_norms(v, groups):
    if groups is None:
        return np.abs(v)
    return np.array([np.linalg.norm(v[np.asarray(groups) == g]) for g in np.unique(groups)])


def assert_bound(result, A, y, p=2, eps=0.0, weights=1.0, groups=None, nonneg=False):
    """Recompute every number of a result from x and the dual vector."""
    A, y = dense(A), np.ravel(y)
    correlation = A.conj().T @ result.dual
    if nonneg:
        assert np.isrealobj(result.x)
        assert result.x.min() >= 0
        correlation = np.maximum(correlation.real, 0)
    assert group_norms(correlation / weights, groups).max() <= 1 + 1e-12
    bound = np.vdot(y, result.dual).real - eps * norm(result.dual, conjugate(p))
    assert result.lower_bound == pytest.approx(bound, rel=1e-7, abs=0)
    objective = group_norms(weights * result.x, groups).sum()
    assert result.objective == pytest.approx(objective, rel=1e-12, abs=0)
    assert result.residual == pytest.approx(norm(A @ result.x - y, p), abs=1e-9 * norm(y, p))


def rounding(A, x, y, p):
    """Return the rule's allowance for rounding in the residual."""
    return 16 * 2.0**-53 * norm(np.abs(dense(A)) @ np.abs(x) + np.abs(np.ravel(y)), p)


def assert_optimal(result, A, y, p=2, eps=0.0, tol=1e-6, **penalty):
    assert result.status == "optimal"
    assert_bound(result, A, y, p, eps, **penalty)
    assert result.feasibility == "within_eps"
    assert result.residual <= eps + rounding(A, result.x, y, p)
    assert 0 <= result.objective - result.lower_bound <= tol * result.objective
    assert result.objective > 0


def planted(m=12, n=30, k=3, p=2, level=0.05, seed=0):
    """Return A, y and eps for a sparse signal in noise."""
    rng = np.random.default_rng(seed)
    A, x, noise = rng.standard_normal((m, n)), np.zeros(n), rng.standard_normal(m)
    x[rng.choice(n, k, replace=False)] = 1 + rng.random(k)
    eps = level * norm(A @ x, p)
    return A, A @ x + 0.9 * eps / norm(noise, p) * noise, eps
