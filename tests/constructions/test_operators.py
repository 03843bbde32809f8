import numpy as np
import pytest
import pywt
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
        (lambda: matrices.wavelet_basis(15), "multiples of 2"),
        (lambda: matrices.wavelet_basis(24, level=4), "multiples of 16"),
        (lambda: matrices.wavelet_basis(16, "bior2.2"), "orthogonal"),
        (lambda: matrices.wavelet_basis(16, "dmey"), "orthogonal"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
