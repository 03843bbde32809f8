"""A D from elsewhere, labelled data, and rows of very different weight."""

import numpy as np
import pandas as pd
import pylops
import pytest
from scipy import sparse

import matrices
from recovery import best_fit, lasso, recover
from recovery._problem.arguments import Signal, make_problem
from recovery.solvers._native.transformed.spectra import Gram
from recovery.transforms import total_variation, wavelets

SHAPE = 20, 17
N = 20 * 17
ZIGZAG = np.tile([0, 1.0], 50)


def entries(D):
    return sparse.csr_array(D @ np.eye(D.shape[1]))


@pytest.mark.parametrize(
    ("D", "basis", "nullity"),
    [
        (pylops.Gradient(SHAPE, kind="forward"), "cosine", 1),
        (pylops.Gradient(SHAPE, kind="forward", dtype="float32"), "cosine", 1),
        (1e-30 * entries(total_variation((18, 18), periodic=True)), "fourier", 1),
        (entries(total_variation(N)), "cosine", 1),
        (3 * entries(wavelets(SHAPE, "haar", undecimated=True)), None, 0),
    ],
)
def test_the_spectrum_of_a_usual_d_is_found(D, basis, nullity):
    n = D.shape[1]
    setup = make_problem(sparse.eye_array(n), np.ones(n), 2, signal=Signal(transform=D)).setup
    gram, x = Gram.of(setup), np.random.default_rng(0).standard_normal(n)
    assert (gram.is_exact, gram.basis.name, gram.null_basis.shape[1]) == (True, basis, nullity)
    assert gram.inverse(D.T @ (D @ x)) == pytest.approx(x - nullity * x.mean(), abs=1e-3)


def test_an_uneven_d_has_none():
    D = sparse.diags_array(1 + np.arange(2 * N) / 1e6) @ entries(total_variation(SHAPE))
    setup = make_problem(np.eye(N), np.ones(N), 2, signal=Signal(transform=D)).setup
    assert not Gram.of(setup).terms


def test_a_foreign_gradient_on_a_large_image_matches_our_own():
    rng, shape = np.random.default_rng(0), (150, 141)
    image = np.kron(rng.random((6, 3)), np.ones((25, 47)))
    A = matrices.sampled_fourier(rng.random(shape) < 0.3)
    ours, theirs = (
        lasso(A, A @ image.ravel(), penalty=0.01, transform=D, real=True, tol=1e-3)
        for D in (total_variation(shape, False), pylops.Gradient(shape, kind="forward"))
    )
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-3)
    assert theirs.iterations < 1000


def test_a_d_that_takes_the_real_part_is_refused_for_a_complex_x():
    with pytest.raises(ValueError, match="transform is linear only over the reals"):
        recover(np.eye(2), [0, 1j], transform=pylops.Real(2))


@pytest.mark.parametrize("explicit", [False, True])
def test_a_heavy_row_excuses_no_other(explicit):
    """The last row is zero. Each inner sample moves by 0.2 or so, which leaves 59.2989."""
    weights, D = np.r_[np.ones(99), 1e15], total_variation(100)
    options = {"weights": weights, "transform": entries(D) if explicit else D, "check": False}
    least = 99 - 2 * np.sqrt(98 * 4 + 2)
    result = recover(np.eye(100), ZIGZAG, eps=2, solver="matrix_free", tol=1e-2, **options)
    assert result.status != "optimal" or result.objective == pytest.approx(least, rel=1e-2)
    assert recover(np.eye(100), ZIGZAG, eps=2, **options).objective == pytest.approx(least)
    assert best_fit(np.eye(100), ZIGZAG, budget=10, **options).norm <= 10 + 1e-12


def test_an_offset_does_not_make_a_signal_flat_in_single_precision():
    D = pylops.FirstDerivative(100, kind="forward", dtype="float32")
    result = recover(np.eye(100), 1e6 + ZIGZAG, eps=2, transform=D, tol=1e-3, check=False)
    assert result.status != "optimal" or result.gap <= 0.1


def test_weights_follow_the_labels_of_the_rows():
    D = pd.DataFrame(np.diff(np.eye(3), axis=0), ["early", "late"], list("abc"))
    A, weights = pd.DataFrame(np.eye(3), columns=list("abc")), pd.Series({"late": 10, "early": 1})
    result = recover(A, [0, 1, 3], transform=D[["c", "a", "b"]], weights=weights)
    assert result.objective == pytest.approx(21)


def test_an_image_of_weights_must_have_its_shape():
    A, y, D = sparse.eye_array(N), np.arange(N) % 2, total_variation(SHAPE)
    listed = recover(A, y, transform=D, weights=np.full(SHAPE, 2).tolist())
    assert listed.objective == pytest.approx(2 * D.norm(y))
    with pytest.raises(ValueError, match=r"images of shape \(20, 17\)"):
        recover(A, y, transform=D, weights=np.ones(SHAPE[::-1]))
    with pytest.raises(TypeError, match=r"total_variation\(shape\) \+"):
        recover(A, y, transform=[D, D])


def test_a_box_in_the_wrong_units_is_infeasible():
    image = 255.0 * (np.indices((150, 141)).sum(axis=0) > 100)
    A, D = matrices.sampled_pixels(np.indices(image.shape)[0] % 2), total_variation(image.shape)
    result = recover(A, image, transform=D, bounds=(0, 1), tol=1e-3, check=False)
    assert result.status == "infeasible"


def test_a_tiny_operator():
    A, D = matrices.sampled_fourier(np.indices(SHAPE).sum(axis=0) % 3 == 0), total_variation(SHAPE)
    y = A @ (np.arange(N) > 100)
    one, tiny = (recover(t * A, t * y, transform=D, real=True, tol=1e-3) for t in (1, 1e-20))
    assert tiny.objective == pytest.approx(one.objective, rel=1e-3)


def test_pylops_sees_our_operators_as_flat():
    A = matrices.sampled_dct(np.eye(8))
    assert (pylops.LinearOperator(A) @ np.ones((64, 2))).shape == (8, 2)
    assert (pylops.aslinearoperator(A).H @ np.ones(8)).shape == (64,)
    assert (2 * A).args == (A, 2)
