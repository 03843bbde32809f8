import numpy as np
import pytest
import pywt
from scipy import fft, linalg
from support.operators import explicit

import matrices


def test_partial_dct_is_rows_of_the_cosine_formula():
    operator = matrices.partial_dct(9, 12, rng=1)
    rows = operator.rows[:, None]
    expected = np.cos(np.pi * rows * (np.arange(12) + 0.5) / 12) * np.sqrt((2 - (rows == 0)) / 9)
    np.testing.assert_allclose(explicit(operator), expected, atol=1e-14)
    assert len(set(operator.rows)) == 9


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5"])
@pytest.mark.parametrize(("shape", "level"), [(64, 3), (24, 3), (16, 4), ((8, 12), 2)])
def test_wavelets_are_orthonormal_and_in_pywavelets_order(wavelet, shape, level):
    W = explicit(matrices.wavelet_basis(shape, wavelet, level))
    np.testing.assert_allclose(W.T @ W, np.eye(len(W)), atol=1e-10)
    signal = np.random.default_rng(0).standard_normal(shape)
    coefficients = pywt.wavedecn(signal, wavelet, "periodization", level)
    np.testing.assert_allclose(W.T @ signal.ravel(), pywt.ravel_coeffs(coefficients)[0])


def test_the_default_level_fits_the_length():
    W = explicit(matrices.wavelet_basis(100))
    np.testing.assert_allclose(W, explicit(matrices.wavelet_basis(100, level=2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.partial_dct(5, 4), "m must be at most 4"),
        (lambda: matrices.partial_hadamard(5, 24), "16 and 32"),
        (lambda: matrices.sampled_fourier([3, 7]), "True and False"),
        (lambda: matrices.sampled_dct([[0, 0]]), "at least one"),
        (lambda: matrices.wavelet_basis(15), "multiples of 2"),
        (lambda: matrices.wavelet_basis(24, level=4), "multiples of 16"),
        (lambda: matrices.wavelet_basis(16, "bior2.2"), "orthogonal"),
        (lambda: matrices.wavelet_basis(16, "dmey"), "orthogonal"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("build", "full"),
    [(matrices.partial_fourier, linalg.dft), (matrices.partial_hadamard, linalg.hadamard)],
)
def test_rows_of_a_classical_matrix(build, full):
    operator = build(9, 32, rng=0)
    np.testing.assert_allclose(explicit(operator), full(32)[operator.rows] / 3, atol=1e-13)


@pytest.mark.parametrize("n", [15, 16])
def test_partial_circulant(n):
    operator = matrices.partial_circulant(9, n, rng=0)
    A = explicit(operator)
    np.testing.assert_allclose(np.abs(A), 1 / 3)
    unrolled = [np.roll(row, -shift) for row, shift in zip(A, operator.rows, strict=True)]
    np.testing.assert_allclose(unrolled, [unrolled[0]] * 9)


@pytest.mark.parametrize("shape", [(5, 8), (3, 2, 4), (7,)])
def test_sampling_masks(shape):
    rng = np.random.default_rng(0)
    mask, image = rng.random(shape) < 0.5, rng.standard_normal(shape)
    centered = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(image), norm="ortho"))
    for operator, spectrum in [
        (matrices.sampled_fourier(mask), np.fft.fftn(image, norm="ortho")),
        (matrices.sampled_fourier(mask.astype(int), centered=True), centered),
        (matrices.sampled_dct(mask), fft.dctn(image, norm="ortho")),
    ]:
        np.testing.assert_allclose(explicit(operator) @ image.ravel(), spectrum[mask], atol=1e-13)


@pytest.mark.parametrize("n", [2**17, 350 * 405, 2**17 + 1])
@pytest.mark.parametrize(
    ("build", "forward", "inverse"),
    [(matrices.partial_dct, fft.dct, fft.idct), (matrices.partial_fourier, fft.fft, fft.ifft)],
)
def test_long_transforms_match_scipy_on_every_row(n, build, forward, inverse):
    operator = build(n, n, rng=0)
    X = np.random.default_rng(0).standard_normal((n, 4)).view(complex)
    np.testing.assert_allclose(operator @ X, forward(X, axis=0, norm="ortho"), atol=1e-12)
    np.testing.assert_allclose(operator.H @ X, inverse(X, axis=0, norm="ortho"), atol=1e-12)
    some = build(n // 9, n, rng=0)
    expected = np.sqrt(n / (n // 9)) * forward(X[:, 0].real, norm="ortho")[some.rows]
    np.testing.assert_allclose(some @ X[:, 0].real, expected, atol=1e-12)


def test_a_shape_that_allows_too_few_levels_names_better_ones(recwarn):
    for shape, level in [((230, 180), 1), ((240, 192), None), (100, None), (1000, None), (6, None)]:
        matrices.wavelet_basis(shape, level=level)
    assert not recwarn
    remedy = r"pad the signal to \(240, 192\) or crop it to \(224, 176\)"
    with pytest.warns(UserWarning, match=f"only level=1.*for 4 levels, {remedy}"):
        W = matrices.wavelet_basis((230, 180))
    image = np.random.default_rng(0).standard_normal((230, 180))
    bands = pywt.wavedecn(image, "db4", "periodization", 1)
    np.testing.assert_allclose(W.H @ image.ravel(), pywt.ravel_coeffs(bands)[0])
    with pytest.raises(ValueError, match=remedy):
        matrices.wavelet_basis((230, 180), level=4)
