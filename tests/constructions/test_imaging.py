"""Masks, convolutions and coils against their formulas, and what they tell the solvers."""

import pickle

import numpy as np
import pytest
from scipy import fft, ndimage, signal

import matrices
from matrices import convolution, sampled_coils, sampled_dct, sampled_fourier, sampled_pixels

RNG = np.random.default_rng(0)
MODES = {"periodic": "wrap", "reflect": "reflect", "zero": "constant"}


def draw(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def dense(A):
    """Return the entries, once the adjoint is seen to match them."""
    M = A @ np.eye(A.shape[1])
    np.testing.assert_allclose(A.H @ np.eye(len(M)), M.conj().T, atol=1e-13)
    return M


@pytest.mark.parametrize("boundary", [*MODES, "valid"])
@pytest.mark.parametrize(
    ("shape", "widths"),
    [((11,), (4,)), ((7, 6), (3, 5)), ((6, 7), (6, 2)), ((3, 4, 5), (2, 1, 3)), ((1, 4), (1, 1))],
)
@pytest.mark.parametrize("part", [np.real, np.asarray])
def test_convolution_is_scipys(boundary, shape, widths, part):
    kernel = part(draw(*widths, seed=1))
    A = convolution(kernel, shape, boundary=boundary)
    assert A.dtype == dense(A).dtype == kernel.dtype
    for image in draw(*shape), draw(*shape).real:
        if boundary == "valid":
            expected = signal.convolve(image, kernel, "valid", "direct")
        else:
            expected = ndimage.convolve(image, kernel, mode=MODES[boundary])
        assert (A._dims, A._dimsd) == (shape, expected.shape)
        np.testing.assert_allclose(A @ image.ravel(), expected.ravel(), atol=1e-13)


@pytest.mark.parametrize(
    ("boundary", "mode"), [("periodic", "wrap"), ("reflect", "symmetric"), ("zero", "constant")]
)
def test_a_kernel_may_be_larger_than_the_image(boundary, mode):
    kernel, image = draw(16, 13, seed=1), draw(3, 2)
    expected = signal.convolve(np.pad(image, [(7, 8), (6, 6)], mode), kernel, "valid", "direct")
    A = dense(convolution(kernel, image.shape, boundary=boundary))
    np.testing.assert_allclose(A @ image.ravel(), expected.ravel(), atol=1e-12)


def lines(shape, *axes):
    mask = RNG.random(shape) < 0.7
    for axis in axes:
        mask.swapaxes(0, axis)[1::2] = False
    return mask


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize(
    "mask",
    [lines((7,)), lines((5, 6)), lines((6, 5), 0), lines((4, 7), 1), lines((4, 3, 5), 0, 1, 2)],
)
@pytest.mark.parametrize("cached", [1, 70])
def test_coils(mask, centered, cached, monkeypatch):
    monkeypatch.setattr(matrices._coils, "_CACHED", cached)
    maps, image = draw(3, *mask.shape, seed=1), draw(*mask.shape)
    there, back = (np.fft.ifftshift, np.fft.fftshift) if centered else (np.asarray, np.asarray)
    expected = [back(np.fft.fftn(there(s * image), norm="ortho"))[mask] for s in maps]
    A = sampled_coils(mask, maps, centered=centered)
    np.testing.assert_allclose(dense(A) @ image.ravel(), np.ravel(expected), atol=1e-13)
    assert (A.H._dimsd, A.H._dims) == (mask.shape, np.shape(expected))


def test_pixels():
    mask, image = lines((4, 5)), draw(4, 5)
    assert np.array_equal(dense(sampled_pixels(mask)) @ image.ravel(), image[mask])


def test_an_operator_keeps_its_own_copy_in_double_precision():
    maps, x = draw(2, 9).astype(np.complex64), draw(9)
    expected = np.fft.fft(maps * x, norm="ortho").ravel()
    A = sampled_coils(np.ones(9), maps)
    maps[:] = 0
    A._forward(np.ones((9, 1), np.complex64))
    np.testing.assert_allclose(A @ x, expected, atol=1e-14)


MASK, KERNEL = lines((5, 6)), draw(3, 2)
EVEN = np.outer([0, 1, 3, 1], [1, 2, 5, 2, 1]) / 50
STRUCTURED = {
    "pixels": sampled_pixels(MASK),
    "fourier": sampled_fourier(MASK),
    "centred": sampled_fourier(MASK, centered=True),
    "centred, 3 axes": sampled_fourier(lines((3, 4, 2)), centered=True),
    "dct": sampled_dct(MASK),
    "partial fourier": matrices.partial_fourier(4, 9, rng=0),
    "partial dct": matrices.partial_dct(4, 9, rng=0),
    "circulant": matrices.partial_circulant(4, 9, rng=0),
    "periodic": convolution(KERNEL, (5, 6)),
    "valid": convolution(KERNEL.real, (7, 6), boundary="valid"),
    "reflect": convolution(EVEN, (5, 6), boundary="reflect"),
    "reflect, wide": convolution((1 + 2j) * EVEN, (2, 1), boundary="reflect"),
    "masked blur": sampled_pixels(MASK) @ convolution(EVEN, (5, 6), boundary="reflect"),
    "masked valid": sampled_pixels(MASK) @ (2 * convolution(KERNEL, (7, 7), boundary="valid")),
    "masked spectrum": sampled_pixels(MASK) @ sampled_fourier(np.ones((5, 6)), centered=True),
    "blurred spectrum": sampled_fourier(MASK, centered=True) @ -convolution(KERNEL, (5, 6)),
    "two blurs": convolution(KERNEL, (5, 6), boundary="valid") @ convolution(EVEN, (5, 6)),
    "multiple": np.float64(3) * sampled_dct(MASK) * 2j / 5,
}
OTHERS = {
    "zero": convolution(KERNEL, (5, 6), boundary="zero"),
    "lopsided": convolution(np.eye(3), (5, 6), boundary="reflect"),
    "off centre": convolution([1, 1], 6, boundary="reflect"),
    "coils": sampled_coils(MASK, draw(2, 5, 6), centered=True),
    "hadamard": matrices.partial_hadamard(3, 8, rng=0),
    "two bases": sampled_dct(MASK) @ convolution(KERNEL, (5, 6)),
    "two shapes": sampled_fourier(MASK) @ convolution(KERNEL, (6, 5)),
    "wavelets": sampled_fourier(lines((4, 4))) @ matrices.wavelet_basis((4, 4), "haar"),
    "adjoint": sampled_dct(MASK).H,
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_structure_states_the_matrix(name):
    A = pickle.loads(pickle.dumps(STRUCTURED[name]))
    known = A._structure
    units = np.eye(A.shape[1]).reshape(-1, *known.dims)
    function = {"fourier": fft.fftn, "cosine": fft.dctn, "pixel": lambda e, norm: e}[known.basis]
    B = np.array([function(e, norm="ortho").ravel() for e in units]).T
    if known.filter is not None:
        assert known.filter.shape == A._dims
        B = B.conj().T @ (known.filter.reshape(-1, 1) * B)
    rows = range(len(B)) if known.rows is None else known.rows
    assert (known.dims, len(set(rows))) == (A._dims, A.shape[0])
    np.testing.assert_allclose(dense(A), np.reshape(known.gains, (-1, 1)) * B[rows], atol=1e-13)


@pytest.mark.parametrize("name", STRUCTURED | OTHERS)
def test_norm_bounds_and_precision(name):
    A = pickle.loads(pickle.dumps((STRUCTURED | OTHERS)[name]))
    M = dense(A)
    assert (A._structure is None) == (name in OTHERS)
    if name not in ("lopsided", "off centre"):
        assert 0.4 < np.linalg.norm(M, 2) / A._norm_bound < 1 + 1e-14
    for product, matrix in (A._forward, M), (A._backward, M.conj().T):
        Z = draw(matrix.shape[1], 2).astype(np.complex64)
        Z.flags.writeable = False
        for X in Z, Z.real, Z[:, :1]:
            assert product(X).real.dtype == np.float32
            np.testing.assert_allclose(product(X), matrix @ X, atol=2e-5)
    assert (A @ np.ones(A.shape[1], np.float32)).real.dtype == float


@pytest.mark.parametrize("build", [matrices.partial_dct, matrices.partial_fourier])
def test_long_transforms_keep_single_precision(build):
    A, x = build(50, 2**17, rng=0), draw(2**17, 1).astype(np.complex64)
    back = A._backward(y := A._forward(x))
    assert y.dtype == back.dtype == np.complex64
    np.testing.assert_allclose(back, A.H @ (A @ x), atol=1e-3)


def test_multiples_and_products_are_those_of_the_matrices():
    P, C = sampled_pixels(MASK), convolution(KERNEL, (5, 6))
    M = dense(P) @ dense(C)
    for A, factor in (P @ C, 1), (2j * P @ C, 2j), (-P * C / 4, -0.25), (0 * P @ C, 0):
        np.testing.assert_allclose(dense(A), factor * M, atol=1e-13)
    with pytest.raises(ValueError, match="shape mismatch"):
        C @ P


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sampled_pixels([0.5, 1]), ValueError, "True and False"),
        (lambda: sampled_coils(MASK, np.ones((5, 6))), ValueError, r"\(coils, 5, 6\)"),
        (lambda: sampled_coils(MASK, np.ones((0, 5, 6))), ValueError, "empty"),
        (lambda: sampled_coils([1], [[np.nan]]), ValueError, "NaN"),
        (lambda: sampled_coils([1], [[1]], centered="no"), TypeError, "True or False"),
        (lambda: convolution([1, 1], (4, 4)), ValueError, "as many axes"),
        (lambda: convolution("blur", 4), TypeError, "must hold numbers"),
        (lambda: convolution([1], 0), ValueError, "at least 1"),
        (lambda: convolution([1], 4, boundary="wrap"), ValueError, "one of"),
        (lambda: convolution([1] * 5, 4, boundary="valid"), ValueError, "fits"),
        (lambda: convolution([[1]], (10**7, 10**7)), ValueError, "GB of memory"),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call()
