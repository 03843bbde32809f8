"""The batch judge accepts nothing that the full judge would not, and gives the same figures."""

import math

import numpy as np
import pytest
from scipy import sparse
from support.checks import planted

from recovery import lasso, recover
from recovery._problem.arguments import Signal, make_problem, with_penalty
from recovery._problem.batch_judge import proofs_of
from recovery._problem.certificate import certify
from recovery._problem.evidence import Claim

TOL = 1e-6


def solved(p, form, nonneg, storage):
    A, y, eps = planted(p=p, level=0 if form == "exact" else 0.05)
    weights = np.r_[np.linspace(1, 2, 29), np.inf]
    problem = make_problem(storage(A), y, p, eps, Signal(weights=weights, nonneg=nonneg))
    options = {"p": p, "weights": weights, "nonneg": nonneg, "tol": 1e-8}
    if form != "lasso":
        result = recover(A, y, eps=eps, **options)
        return problem, result.x, result.dual
    result = lasso(A, y, penalty=0.1, **options)
    return with_penalty(problem, 0.1), result.x, result.dual / 0.1


def judged(problem, x, dual):
    with np.errstate(all="ignore"):
        return proofs_of([problem], problem.y[None], x[None].copy(), dual[None].copy(), TOL)[0]


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("form", ["ball", "exact", "lasso"])
@pytest.mark.parametrize(("nonneg", "storage"), [(False, np.asarray), (True, sparse.csc_array)])
def test_both_judges_on_spoilt_answers(p, form, nonneg, storage):
    problem, x, dual = solved(p, form, nonneg, storage)
    rng, accepted = np.random.default_rng(0), []
    for size in [0, *np.geomspace(1e-16, 1e-2, 29)]:
        for on_x, on_dual in ((size, 0), (0, size)):
            other = x * (1 + on_x * rng.standard_normal(30))
            tilted = dual * (1 + on_dual * rng.standard_normal(12))
            accepted.append(bool(proof := judged(problem, other, tilted)))
            if proof:
                full = certify(problem, Claim("native", other, tilted), TOL)
                assert full.status == "optimal"
                assert proof.objective == pytest.approx(full.objective, rel=1e-13)
                assert proof.lower_bound == pytest.approx(full.lower_bound, rel=1e-11)
                np.testing.assert_allclose(tilted * proof.factor, full.dual, rtol=1e-9)
    assert accepted[0]
    assert not any(accepted[-2:])


@pytest.mark.parametrize("form", ["ball", "lasso"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_it_accepts_no_number_out_of_range(form, value):
    problem, x, dual = solved(2, form, False, np.asarray)
    assert not judged(problem, np.r_[value, x[1:]], dual)
    assert not judged(problem, x, np.r_[value, dual[1:]])


def test_it_accepts_no_negative_entry_of_a_nonnegative_signal():
    problem, x, dual = solved(2, "ball", True, np.asarray)
    x[np.flatnonzero(x == 0)[0]] = -1e-300
    assert not judged(problem, x, dual)
