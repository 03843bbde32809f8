import math

import numpy as np
import pytest

import matrices
from recovery import recover_model, top_k
from recovery.formulations import (
    fit_problem,
    nuclear_norm_problem,
    selection_problem,
    top_k_problem,
)
from recovery.models import Block, Sparse, Tree, WaveletTree


def test_top_k():
    x = matrices.gaussian(1, 50, dtype=complex, rng=0)[0]
    problem, z = top_k_problem(x, 7)
    problem.solve("HIGHS")
    np.testing.assert_allclose(z.value * x, top_k(x, 7))


@pytest.mark.parametrize("p", [0.5, 1, 2, math.inf])
@pytest.mark.parametrize(
    "model", [Sparse(30, 4), Block(60, 12, 3), Tree(100, 17), WaveletTree(64, 9)], ids=str
)
def test_selection_equals_projection(model, p):
    x = np.random.default_rng(0).standard_normal(model.n) ** 3
    problem, z = selection_problem(x, model, p=p)
    problem.solve("HIGHS", mip_rel_gap=0)
    assert model.contains(np.flatnonzero(z.value > 0.5))
    error = np.linalg.norm(x[z.value < 0.5], p)
    assert np.linalg.norm(x - model.project(x, p), p) == pytest.approx(error)


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("dtype", [float, complex])
def test_the_fit_equals_the_native_one(dtype, p):
    A, y, support = matrices.gaussian(20, 9, dtype=dtype, rng=0), np.arange(20.0), [1, 4, 8]
    problem, _ = fit_problem(A, y, support, p=p)
    native = recover_model(A[:, support], y, Sparse(3, 3), p)
    assert problem.solve("CLARABEL") == pytest.approx(native.residual, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("dtype", "p", "spike"), [(float, 1, 5), (float, 3, 0), (complex, 1, 5)])
def test_a_rank_one_matrix_from_fewer_measurements_than_entries(dtype, p, spike):
    rng = np.random.default_rng(0)
    left, right, u, v = (
        matrices.gaussian(*shape, dtype=dtype, rng=rng) * 8
        for shape in [(65, 8), (65, 10), (8, 1), (1, 10)]
    )
    truth = u @ v / np.linalg.norm(u @ v)
    y = np.einsum("ij,jk,ik->i", left.conj(), truth, right) + spike * (np.arange(65) == 3)
    problem, X = nuclear_norm_problem(left, right, y, p=p, eps=spike + 1e-5)
    problem.solve("CLARABEL")
    np.testing.assert_allclose(X.value, truth, atol=1e-3)
