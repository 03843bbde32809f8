"""Operators that are linear only over the reals, against cvxpy on their real matrices."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from support.bank import norm
from support.checks import conjugate

import recovery
from recovery import best_fit, lasso, recover, recover_many, recover_path
from recovery.models import Sparse

pylops = pytest.importorskip("pylops")
FFT, FFT2D = pylops.signalprocessing.FFT, pylops.signalprocessing.FFT2D

RNG = np.random.default_rng(0)
G = RNG.standard_normal((10, 24))
C = G + 1j * RNG.standard_normal(G.shape)
ROWS = np.array([1, 2, 4, 7, 8, 9, 11])


def by_hand(forward, adjoint, dtype, m=10):
    return LinearOperator((m, 24), forward, adjoint, dtype=dtype)


def rfft_adjoint(v):
    return 24 * np.fft.ifft(np.r_[0, v, np.zeros(15)]).real


SAMPLES = np.sort(RNG.choice(36, 17, replace=False))
KINDS = {
    "rfft": pylops.Restriction(13, ROWS, dtype=complex) @ FFT(24, real=True),
    "irfft2": pylops.Restriction(36, SAMPLES) @ FFT2D((6, 6), real=True).H,
    "real part": pylops.Real(10) @ pylops.MatrixMult(C, dtype=complex),
    "real to real": pylops.MatrixMult(G) @ pylops.Real(24),
    "conjugation": pylops.MatrixMult(C, dtype=complex) @ pylops.Conj(24),
    "refuses complex": by_hand(lambda x: np.fft.rfft(x)[1:9], rfft_adjoint, complex, 8),
    "real adjoint": by_hand(C.dot, lambda v: (v @ C.conj()).real, float),
    "declared real": by_hand(lambda x: (C @ x).real, lambda v: v @ C.conj(), float),
    "hidden conjugation": by_hand(lambda x: G @ x.conj(), lambda v: v.conj() @ G, float),
}
REAL_X = {"rfft", "real to real", "refuses complex", "real adjoint"}
REAL_Y = {"irfft2", "real part", "real to real", "declared real"}
MAIN = ["rfft", "irfft2", "conjugation"]


def planted(kind, p=2, seed=1):
    A, complex_x, complex_y = KINDS[kind], kind not in REAL_X, kind not in REAL_Y
    rng = np.random.default_rng(seed)
    x = np.zeros(24, complex if complex_x else float)
    x[[5, 14]] = [2 + 1j, 1 - 2j] if complex_x else [2, 1]
    noise = 0.02 * rng.standard_normal(A.shape[0]) * (1 + 1j if complex_y else 1)
    return A, A.matvec(x) + noise, 1.2 * norm(noise, p)


def in_cvxpy(kind, real=False, columns=()):
    """Return a variable and its image, from the products with the unit vectors and i times them."""
    A, complex_x = KINDS[kind], kind not in REAL_X
    x = cp.Variable((24, *columns), complex=complex_x and not real)
    ones, turned = (np.eye(24, dtype=complex if complex_x else float), 1j * np.eye(24))
    image = np.transpose([A.matvec(e) for e in ones]) @ (cp.real(x) if x.is_complex() else x)
    if x.is_complex():
        image += np.transpose([A.matvec(e) for e in turned]) @ cp.imag(x)
    return x, image


def least(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve("CLARABEL")


def size(r, p=2):
    return cp.norm(cp.vec(cp.abs(r), order="F"), p)


@pytest.mark.parametrize("solver", ["native", "matrix_free", "clarabel"])
@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep(6)
def test_the_optimum_and_its_proof(kind, p, solver):
    A, y, eps = planted(kind, p)
    result = recover(A, y, p=p, eps=eps, solver=solver)
    x, image = in_cvxpy(kind)
    best = least(size(x, 1), size(image - y, p) <= eps)
    assert (result.x.shape, np.iscomplexobj(result.x)) == ((24,), kind not in REAL_X)
    assert np.abs(result.x).sum() == pytest.approx(best, rel=1e-5)
    assert norm(A.matvec(result.x) - y, p) <= eps * (1 + 1e-9)
    assert np.abs(A.rmatvec(result.dual)).max() <= 1 + 1e-12
    bound = np.vdot(y, result.dual).real - eps * norm(result.dual, conjugate(p))
    assert bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("solver", ["native", "matrix_free"])
@pytest.mark.parametrize("kind", MAIN)
def test_weights_and_groups_refer_to_the_users_entries(kind, solver):
    A, y, eps = planted(kind)
    weights, groups = np.linspace(1, 2, 24), np.arange(24) // 3
    result = recover(
        A, y, eps=eps, weights=np.r_[np.inf, weights[1:]], groups=groups, solver=solver
    )
    x, image = in_cvxpy(kind)
    cost = sum(size(cp.multiply(weights, x)[j : j + 3]) for j in range(0, 24, 3))
    assert result.x[0] == 0
    assert result.norm == pytest.approx(least(cost, size(image - y) <= eps, x[0] == 0), rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "matrix_free"])
@pytest.mark.parametrize("kind", MAIN)
def test_the_other_forms(kind, solver):
    A, y, eps = planted(kind)
    x, image = in_cvxpy(kind)
    fit = cp.sum_squares(cp.abs(image - y)) / 2
    result = lasso(A, y, penalty=0.1, solver=solver)
    assert result.objective == pytest.approx(least(0.1 * size(x, 1) + fit), rel=1e-5)
    result = best_fit(A, y, budget=1.5, solver=solver)
    assert result.objective == pytest.approx(least(size(image - y), size(x, 1) <= 1.5), rel=1e-5)
    result = recover(A, y, eps=eps, weights=np.arange(24) > 0, solver=solver)
    assert result.norm == pytest.approx(least(size(x[1:], 1), size(image - y) <= eps), rel=1e-5)


@pytest.mark.parametrize("kind", MAIN)
def test_a_real_signal_and_its_bounds(kind):
    A = KINDS[kind]
    y = A.matvec(np.eye(24)[5] * 2 + np.eye(24)[14])
    x, image = in_cvxpy(kind, real=True)
    eps = 0.6 * norm(y, 2)
    result = recover(A, y, eps=eps, real=True, bounds=(-0.5, 0.7))
    assert np.isrealobj(result.x)
    best = least(size(x, 1), size(image - y) <= eps, x >= -0.5, x <= 0.7)
    assert result.objective == pytest.approx(best, rel=1e-5)
    if kind not in REAL_X:
        with pytest.raises(ValueError, match="bounds need a real x"):
            recover(A, y, bounds=(0, 1))
    else:
        assert recover(A, y, eps=eps, bounds=(-0.5, 0.7)).norm == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("solver", ["auto", "matrix_free"])
@pytest.mark.parametrize("kind", MAIN)
def test_several_right_hand_sides(kind, solver):
    (A, y, eps), other = planted(kind), -2 * planted(kind, seed=2)[1]
    Y = np.column_stack([y, other])
    X, image = in_cvxpy(kind, columns=(2,))
    best = least(cp.sum(cp.norm(cp.abs(X), 2, axis=1)), size(image - Y) <= 3 * eps)
    joint = recover(A, Y, eps=3 * eps, joint=True, solver=solver)
    assert np.linalg.norm(joint.x, axis=1).sum() == pytest.approx(best, rel=1e-5)
    assert np.linalg.norm(np.transpose([A.matvec(x) for x in joint.x.T]) - Y) <= 3.000001 * eps
    again = recover(A, Y, eps=3 * eps, joint=True, solver=solver, x0=joint)
    assert again.objective == pytest.approx(best, rel=1e-5)
    many = recover_many(A, Y, eps=eps, solver=solver)
    path = recover_path(A, other, eps=[2 * eps, eps], solver=solver)
    np.testing.assert_allclose(many[1].x, path[1].x, atol=1e-2)
    assert norm(A.matvec(many[1].x) - other, 2) == pytest.approx(eps, rel=1e-3)


def test_starts_and_callbacks_hold_the_complex_signal():
    A, y, eps = planted("irfft2")
    seen, options = [], {"eps": eps, "solver": "matrix_free"}
    cold = recover(A, y, callback=lambda state: seen.append(state.x), **options)
    np.testing.assert_allclose(seen[-1], cold.x, atol=0.1)
    assert recover(A, y, x0=cold, **options).iterations < cold.iterations
    with pytest.raises(ValueError, match="each of the 24 columns"):
        recover(A, y, x0=np.ones(48))


@pytest.mark.parametrize("solver", ["auto", "matrix_free"])
def test_an_imaginary_part_that_no_signal_gives_is_infeasible(solver):
    A, y, _ = planted("real part")
    result = recover(A, y + 1j, eps=1.0, solver=solver, check=False)
    assert (result.status, result.residual) == ("infeasible", pytest.approx(math.sqrt(10)))


@pytest.mark.parametrize("kind", MAIN)
def test_formulations_hand_out_the_users_variable(kind):
    A, y, eps = planted(kind)
    problem, x = recovery.formulations.l1_problem(A, y, eps=eps)
    assert problem.solve("CLARABEL") == pytest.approx(recover(A, y, eps=eps).norm, rel=1e-5)
    assert norm(A.matvec(x.value) - y, 2) == pytest.approx(eps, rel=1e-4)
    problem, z = recovery.formulations.fit_problem(A, y, [5, 14], p=2)
    problem.solve("CLARABEL")
    np.testing.assert_allclose(
        z.value, [2 + 1j, 1 - 2j] if kind not in REAL_X else [2, 1], atol=0.1
    )


@pytest.mark.parametrize("adjoint", [False, True])
def test_a_large_one_is_never_written_out(adjoint):
    rng, F = np.random.default_rng(0), FFT2D((96, 96), real=True)
    F = F.H if adjoint else F
    rows = np.sort(rng.choice(F.shape[0], F.shape[0] // 4, replace=False))
    A = pylops.Restriction(F.shape[0], rows, dtype=float if adjoint else complex) @ F
    x = np.zeros(A.dims, complex if adjoint else float)
    x[rng.integers(96, size=40), rng.integers(1, 48, size=40)] = 1 - 2j if adjoint else 1
    result = recover(A, A @ x.ravel())
    np.testing.assert_allclose(result.x, x.ravel(), atol=1e-5)
    assert result.products < 1000


@pytest.mark.full
def test_half_plane_samples_of_a_real_signal():
    found = 0
    for rng in map(np.random.default_rng, range(20)):
        rows, x = np.sort(rng.choice(np.arange(1, 256), 50, replace=False)), np.zeros(512)
        x[rng.choice(512, 20, replace=False)] = rng.standard_normal(20)
        A = pylops.Restriction(257, rows, dtype=complex) @ FFT(512, real=True)
        F = np.exp(-2j * np.pi * np.outer(rows, np.arange(512)) / 512)
        stacked, result = np.vstack([F.real, F.imag]), recover(A, A @ x)
        assert result.norm == pytest.approx(recover(stacked, stacked @ x).norm, rel=1e-5)
        found += np.allclose(result.x, x, atol=1e-4)
    assert found >= 17


@pytest.mark.parametrize("kind", [*MAIN, "hidden conjugation"])
def test_what_needs_a_matrix_says_so(kind):
    A, y, _ = planted(kind)
    calls = [
        lambda: recovery.decoders.omp(A, y, 2),
        lambda: recovery.recover_model(A, y, Sparse(24, 2)),
        lambda: recovery.studies.compare(problems={"one": (A, y)}),
        lambda: recovery.decoders.count_sketch(A, y, 2),
    ]
    for call in calls + [lambda: recovery.rip.coherence(A)] * (kind in MAIN):
        with pytest.raises(ValueError, match=r"linear only over the reals.*recover"):
            call()


def test_a_real_matrix_in_disguise_is_decoded():
    A = KINDS["real to real"]
    assert np.flatnonzero(recovery.decoders.omp(A, G[:, 3], 1).x).tolist() == [3]


def test_a_real_operator_that_drops_imaginary_parts_stands_for_its_matrix(recwarn):
    A = by_hand(lambda x: G @ x.astype(float), lambda v: v.astype(float) @ G, float)
    np.testing.assert_allclose(recover(A, (1 + 2j) * G[:, 3]).x[3], 1 + 2j)
    assert not recwarn


@pytest.mark.parametrize(
    "A",
    [
        by_hand(C.dot, lambda v: (v @ C).real, complex),
        by_hand(lambda x: (C @ x).real, lambda v: v @ C, complex),
        by_hand(lambda x: C @ x.conj(), lambda v: v @ C.conj(), complex),
        by_hand(lambda x: np.fft.rfft(x), np.fft.irfft, complex, 13),
    ],
)
def test_a_wrong_real_adjoint(A):
    with pytest.raises(ValueError, match=r"adjoint.*does not match"):
        recover(A, np.ones(A.shape[0]))


def test_a_refusal_of_complex_input_is_named():
    A = by_hand(lambda x: np.fft.rfft(x)[:10], lambda v: 24 * np.fft.ifft(v, 24), complex)
    with pytest.raises(TypeError, match=r"refuses a complex x.*real part"):
        recover(A, np.ones(10))


@pytest.mark.parametrize(
    "A",
    [
        pylops.Restriction(24, ROWS) @ FFT(24),
        pylops.Restriction(13, ROWS) @ FFT(24, real=True),
        FFT(24) @ pylops.Restriction(24, ROWS).H,
    ],
)
def test_default_dtypes_name_the_casting_error(A):
    with pytest.raises(TypeError, match=r"casting error.*dtype=complex"):
        recover(A, np.ones(A.shape[0]))
