"""Arrays in the shapes of PyLops and sigpy operators, against the same call on flat ones."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from support.linop import Linop

import recovery
from recovery import decoders, recover, recover_many
from recovery.models import Sparse
from recovery.studies._identity import describe

RNG = np.random.default_rng(0)
G, OUT, IN = RNG.standard_normal((12, 20)), (3, 4), (4, 5)
X = np.eye(20)[3] * 2 - np.eye(20)[11]
Y = G @ X


@pytest.fixture(params=["pylops", "sigpy"])
def A(request):
    if request.param == "sigpy":
        return Linop(G, OUT, IN)
    operator = pytest.importorskip("pylops").MatrixMult(G)
    operator.dims, operator.dimsd = IN, OUT
    return operator


@pytest.mark.parametrize("solver", ["auto", "matrix_free", "clarabel"])
def test_every_argument_of_recover(A, solver):
    weights, groups, upper = np.linspace(1, 2, 20), np.arange(20) // 2, np.linspace(0.9, 3, 20)
    flat = recover(G, Y, eps=2, weights=weights, groups=groups, bounds=(-1, upper))
    shaped = {"weights": weights.reshape(IN), "groups": groups.reshape(IN).tolist()}
    shaped |= {"bounds": (-1, upper.reshape(IN)), "x0": X.reshape(IN)}
    result = recover(A, Y.reshape(OUT), eps=2, solver=solver, **shaped)
    assert (result.x.dtype, result.dual.shape) == (float, (12,))
    np.testing.assert_allclose(result.x, flat.x, atol=1e-2)
    assert result.objective == pytest.approx(flat.objective, rel=1e-5)


def test_right_hand_sides_lie_along_a_last_axis(A):
    both, signals = np.outer(Y, [1, -2]).reshape(*OUT, 2), np.outer(X, [1, -2])
    np.testing.assert_allclose([r.x for r in recover_many(A, both)], signals.T, atol=1e-6)
    np.testing.assert_allclose([r.x for r in recover_many(A, Y.reshape(OUT))], [X], atol=1e-6)
    start = signals.reshape(*IN, 2)
    joint = recover(A, both, joint=True, x0=start, bounds=(start - 1, np.full(IN, 9)))
    np.testing.assert_allclose(joint.x, signals, atol=1e-5)


@pytest.mark.parametrize(
    "solve",
    [
        lambda A, y: recovery.lasso(A, y, penalty=0.1),
        lambda A, y: recovery.lasso_path(A, y, penalty=[0.1])[0],
        lambda A, y: recovery.best_fit(A, y, budget=2),
        lambda A, y: recovery.recover_path(A, y, eps=[0.1])[0],
        lambda A, y: recovery.recover_model(A, y, Sparse(20, 2)),
        lambda A, y: decoders.omp(A, y, 2),
        lambda A, y: decoders.count_sketch(A, y, 2),
        lambda A, y: decoders.Reduction(
            lambda *_: X.reshape(IN if y.ndim > 1 else 20), 2.0, p=2, q=2, r=1, s=1
        )(A, y, 1),
    ],
)
def test_every_function_that_returns_a_signal(A, solve):
    np.testing.assert_allclose(solve(A, Y.reshape(OUT)).x, solve(G, Y).x, atol=1e-6)


def test_formulations_proofs_and_studies(A):
    y = Y.reshape(OUT)
    problem, _ = recovery.formulations.l1_problem(A, y, weights=np.full(IN, 2))
    assert problem.solve("CLARABEL") == pytest.approx(6)
    problem, x = recovery.formulations.model_problem(A, y, Sparse(20, 2), np.full(IN, 5))
    problem.solve("HIGHS")
    np.testing.assert_allclose(x.value, X, atol=1e-6)
    shaped, flat = recovery.rip.guarantee_for(A, X.reshape(IN)), recovery.rip.guarantee_for(G, X)
    assert str(shaped) == str(flat)
    table = recovery.studies.compare(
        ["native"], problems={"a": (A, y)}, p=2, eps=0, trials=1, jobs=0
    )
    assert table.objective.tolist() == [pytest.approx(3)]
    assert describe(A) == describe(LinearOperator(G.shape, G.dot))


def test_another_shape_is_refused(A):
    with pytest.raises(ValueError, match=r"y must be a vector, but has shape \(4, 3\)"):
        recover(A, Y.reshape(OUT).T)
    with pytest.raises(ValueError, match="masked"):
        recover(A, np.ma.masked_less(Y.reshape(OUT), 0))


@pytest.mark.parametrize(("matrix", "factor"), [(G, 1), (G, 1 + 2j), (G + 1j * G[::-1], 1)])
def test_a_linop_is_as_complex_as_its_data_and_keeps_double_precision(matrix, factor):
    y = matrix @ X * factor
    result = recover(Linop(matrix, OUT, IN), y, solver="matrix_free", tol=1e-9)
    assert result.x.dtype == y.dtype
    np.testing.assert_allclose(result.x, X * factor, atol=1e-8)


def test_sigpy_itself():
    sigpy = pytest.importorskip("sigpy")
    mri = pytest.importorskip("sigpy.mri")
    rng = np.random.default_rng(0)
    mask, image = 1.0 * (rng.random((32, 32)) < 0.3), np.zeros((32, 32), complex)
    image.flat[rng.choice(1024, 20, replace=False)] = 1 - 1j
    sense = mri.linop.Sense(mri.birdcage_maps((2, 32, 32)), weights=mask)
    nufft = sigpy.linop.NUFFT((32, 32), rng.uniform(-16, 16, (300, 2)))
    for A in (sense, nufft):
        result = recover(A, A * image, weights=np.ones(A.ishape))
        np.testing.assert_allclose(result.x, image.ravel(), atol=1e-4)
    real = sigpy.linop.MatMul((20, 1), G)
    x = recover(real, real * X[:, None]).x
    assert np.isrealobj(x)
    np.testing.assert_allclose(x, X, atol=1e-8)
