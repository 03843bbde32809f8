"""Arguments in the shape of the image or of the mask, against the same call on flat ones."""

import numpy as np
import pytest

import matrices
from recovery import cross_validate, decoders, lasso, recover, recover_many

RNG = np.random.default_rng(0)
MASK, MAPS = RNG.random((4, 5)) < 0.7, RNG.normal(size=(2, 4, 5))
IMAGE = 2 * np.eye(20)[7].reshape(4, 5)
BLUR = matrices.convolution([[1, 3, 1]], (4, 5))


def with_holes(y, mask):
    full = np.full(mask.shape + y.shape[1:], np.nan, y.dtype)
    full[mask] = y
    return full


@pytest.mark.parametrize(
    ("A", "mask"),
    [
        (matrices.sampled_pixels(MASK), MASK),
        (matrices.sampled_pixels(MASK.ravel()), MASK.ravel()),
        (matrices.sampled_dct(MASK), MASK),
        (matrices.sampled_fourier(MASK, centered=True), MASK),
        (matrices.sampled_coils(MASK, MAPS, centered=True), np.array([MASK, MASK])),
        (2 * matrices.sampled_pixels(MASK) @ BLUR, MASK),
        (BLUR, np.ones((4, 5), bool)),
    ],
)
def test_samples_are_picked_from_a_full_array(A, mask):
    y = A @ (IMAGE.ravel() + 0.1)
    full, flat = with_holes(y, mask), lasso(A, y, penalty=0.05)
    assert flat.x.any()
    for given in full, full.tolist(), np.ma.masked_invalid(full), y.reshape(A._dimsd):
        assert np.array_equal(lasso(A, given, penalty=0.05).x, flat.x)
    assert np.array_equal(decoders.omp(A, full, 1).x, decoders.omp(A, y, 1).x)
    Y = np.outer(y, [1, -2])
    for table, given in (Y, with_holes(Y, mask)), (y, full):
        found, expected = (recover_many(A, B, eps=0.1) for B in (given, table))
        assert np.array_equal([r.x for r in found], [r.x for r in expected])


def test_starts_bounds_and_folds_may_have_the_shape_of_the_image():
    A = matrices.sampled_dct(MASK)
    y = A @ IMAGE.ravel()
    result = recover(A, y, x0=IMAGE, bounds=(0, IMAGE + 1), weights=np.full((4, 5), 3))
    assert result.objective == pytest.approx(6)
    folds = np.arange(20).reshape(4, 5) % 2
    shaped = cross_validate(A, with_holes(y, MASK), folds=folds)
    assert shaped.eps == cross_validate(A, y, folds=folds[MASK]).eps


def test_a_table_with_a_row_for_each_sample_stays_a_table():
    A = matrices.sampled_pixels(np.eye(3, 4))
    Y = np.arange(12.0).reshape(3, 4)
    np.testing.assert_allclose([A @ r.x for r in recover_many(A, Y)], Y.T, atol=1e-6)
    np.testing.assert_allclose(A @ recover(A, Y).x, [0, 5, 10], atol=1e-6)


def test_a_hole_at_a_sample_or_another_shape_is_refused():
    A = matrices.sampled_pixels(MASK)
    with pytest.raises(ValueError, match="must be finite"):
        recover(A, np.full((4, 5), np.nan))
    with pytest.raises(ValueError, match="must be a vector"):
        recover(A, np.ones((5, 4)))
