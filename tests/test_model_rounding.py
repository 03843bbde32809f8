"""`recover_model` where rounding matters, against an oracle in rational arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from recovery import RecoveryError, recover_model
from recovery.models import Block, Sparse
from recovery.solvers._model import ledger, spans

METHODS = ["branch_and_bound", "exhaustive", "milp"]
rational = np.vectorize(Fraction, otypes=[object])


def orthogonalised(vectors):
    """Gram–Schmidt. Returns what is left of each vector, which may be zero."""
    left = []
    for v in vectors:
        for u in left:
            v = v - u * (u @ v / (u @ u)) if u.any() else v
        left.append(v)
    return left


def distance(columns, y, p):
    """At p = 1 and ∞, the best λ is a vertex, which needs only one row more than the rank."""
    if np.iscomplexobj(columns):
        a, b = columns.real, columns.imag
        columns, y = np.block([[a, -b], [b, a]]), np.r_[y.real, y.imag]
    vectors, y = rational(columns.T), rational(y)
    *basis, r = orthogonalised([*vectors, y])
    if p == 2 or not r.any():
        return math.sqrt(r @ r)
    best, rank = math.inf if p == 1 else 0, sum(v.any() for v in basis)
    for rows in map(list, itertools.combinations(range(len(y)), rank + (p > 1))):
        if p > 1:
            dual = orthogonalised([*vectors[:, rows], y[rows]])[-1]
            best = max(best, dual @ y[rows] / abs(dual).sum()) if dual.any() else best
            continue
        left = [*vectors, y]  # Eliminate these rows, so that the fit is exact on them.
        for i in rows:
            pivot = next((v for v in left[:-1] if v[i]), None)
            left = left if pivot is None else [v - pivot * (v[i] / pivot[i]) for v in left]
        best = min(best, abs(left[-1]).sum())
    return float(best)


def check(A, y, model, p, method="auto"):
    """Return the result, after checking all that it claims."""
    result = recover_model(A, y, model, p, method, check=False)
    truth = min(distance(A[:, list(S)], y, p) for S in model.supports())
    assert result.lower_bound <= truth * (1 + 1e-15)
    if result.status == "optimal" and not np.iscomplexobj(A):
        attained = np.linalg.norm((rational(A) @ rational(result.x) - rational(y)).astype(float), p)
        size = np.linalg.norm(np.abs(A) @ np.abs(result.x) + np.abs(y), p)
        assert attained <= truth * (1 + 1.1e-6) + min(1e-12 * size, 1e-9 * np.linalg.norm(y, p))
    return result


def close_columns(gap, m=7):
    a, d, b, c, noise = np.random.default_rng(0).standard_normal((5, m))
    return np.c_[a, a + gap * d, b, c], d + 0.02 * noise


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gap", [1e-14, 1e-15])
def test_columns_1e_14_apart(method, gap):
    A, y = close_columns(gap)
    assert check(A, y, Sparse(4, 2), 1, method).status == "inaccurate"
    with pytest.raises(RecoveryError, match=r"columns 0, 1 of A .* in doubt.* drop one") as caught:
        recover_model(A, y, Sparse(4, 2), 1, method)
    assert "tol" not in str(caught.value)
    assert check(A[:, 1:], y, Sparse(3, 2), 1, method).status == "optimal"


def test_a_rank_too_costly_to_prove_stays_in_doubt(monkeypatch):
    monkeypatch.setattr(spans, "exact_basis", lambda *_: None)
    with pytest.raises(RecoveryError, match="columns 0, 1 of A") as caught:
        recover_model(*close_columns(1e-15), Sparse(4, 2))
    assert caught.value.result.lower_bound == 0


def test_a_relaxation_does_not_prune_the_close_columns():
    rng = np.random.default_rng(1)
    A, y = close_columns(3e-16, m=12)
    A = np.c_[A, rng.standard_normal((12, 4))]
    hidden = (A[:, 1] - A[:, 0]) / 3e-16
    assert check(A, hidden + 0.01 * y, Sparse(8, 3), 2).status == "inaccurate"


def test_close_columns_that_do_not_help_leave_no_doubt():
    A, _ = close_columns(0)
    A[:, 1] *= 2.54
    y = A[:, 2] - A[:, 3] + 0.01 * np.cos(np.arange(7))
    assert check(A, y, Sparse(4, 2), 1).status == "optimal"


def dependent(kind, rng):
    A = rng.standard_normal((6, 6))
    if kind == "zero":
        A[:, [0, 1, 2, 4]] = 0
    elif kind == "duplicate":
        A[:, 1], A[:, 5] = A[:, 0], -4 * A[:, 3]
    elif kind == "integer":
        A = np.round(5 * A)
        A[:, 2] = 3 * A[:, 0] - 7 * A[:, 1]
    elif kind == "categories":
        A = np.c_[np.ones(6), np.eye(2)[[0, 0, 0, 1, 1, 1]], np.eye(3)[[0, 1, 2] * 2]] / 3
    else:
        A[2:, :3] = 0
    return A


@pytest.mark.parametrize("kind", ["zero", "duplicate", "integer", "categories", "few rows"])
@pytest.mark.parametrize(("method", "p"), [("auto", 2), ("exhaustive", math.inf), ("milp", 1)])
def test_exactly_dependent_columns_stay_optimal(kind, method, p):
    rng = np.random.default_rng(0)
    A, y = dependent(kind, rng), rng.standard_normal(6)
    result = check(A, y, Block(6, 3, 3), p, method)
    assert result.status == "optimal"
    stored = recover_model(sparse.csc_array(A), y, Block(6, 3, 3), p, method)
    assert stored.residual == pytest.approx(result.residual)


def test_complex_columns():
    A, y = close_columns(1e-15)
    A, y = A + 1j * A[::-1], y + 1j * y[::-1]
    assert check(A, y, Sparse(4, 2), 2).status == "inaccurate"
    A[:, 1] = 2j * A[:, 0]
    assert check(A, y, Block(4, 2, 2), 2).status == "optimal"


def raw_units(seed, m=6):
    """Columns over eight orders, and an offset of up to 1e11 times the signal."""
    rng = np.random.default_rng([2, seed])
    A = np.c_[np.ones(m), rng.standard_normal((m, 4))]
    A[:, 2] = A[:, 1] + 0.3 * A[:, 2]
    y = 10.0 ** (6 + seed % 6) + A[:, rng.integers(1, 5)] + 0.01 * rng.standard_normal(m)
    return A * 10 ** rng.uniform(-4, 4, 5), y


@pytest.mark.sweep(2)
@pytest.mark.parametrize("seed", range(18))
def test_raw_units(seed):
    method, p = [("auto", 2), ("auto", 1), ("exhaustive", math.inf), ("milp", 1)][seed % 4]
    assert check(*raw_units(seed), Sparse(5, 2), p, method).status == "optimal"


def test_a_polynomial_in_years():
    t = np.arange(1990.0, 2021)
    y = ((t - 2005) / 10) ** 3 + 0.1 * np.cos(t)
    assert check(np.vander(t, 5), y, Sparse(5, 4), 2).status == "optimal"


def test_nothing_that_the_solver_returns_is_trusted(monkeypatch):
    def nonsense(form, _):
        return np.full(form.B.columns.length, np.nan), np.ones(len(form.y))

    monkeypatch.setattr(ledger, "closest_point", nonsense)
    assert check(*close_columns(1), Sparse(4, 2), 1).status == "inaccurate"
