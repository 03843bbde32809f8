"""The public transforms against NumPy and PyWavelets, and their sums."""

import pickle

import numpy as np
import pytest
import pywt
from scipy import sparse
from support.checks import SHARED, needs_shared

import matrices
from recovery.transforms import Transform, differences, total_variation, wavelets


def draw(shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(7,), (4, 5), (2, 1, 3)])
def test_total_variation(shape, periodic):
    x = draw(shape)
    ends = [x.take([0 if periodic else -1], axis) for axis in range(x.ndim)]
    gradient = np.array([np.diff(x, axis=axis, append=end) for axis, end in enumerate(ends)])
    D, plain = (total_variation(shape, isotropic, periodic) for isotropic in (True, False))
    assert np.array_equal(D @ x, gradient.ravel())
    assert D.norm(x) == pytest.approx(np.linalg.norm(gradient, axis=0).sum())
    assert plain.norm(x.ravel()) == pytest.approx(np.abs(gradient).sum())
    assert plain.groups is None
    for unit in 1e-200, 1e200:
        assert D.norm(unit * x) / unit == pytest.approx(D.norm(x))


@needs_shared
def test_the_total_variation_of_the_phantom():
    image = np.load(SHARED / "phantom" / "phantom_22lines.npz")["image"]
    assert total_variation(image.shape).norm(image) == pytest.approx(1460.622535, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("shape", [(9,), (5, 3, 6)])
def test_differences(shape, order):
    x = draw(shape)
    expected = np.concatenate([np.diff(x, order, axis).ravel() for axis in range(x.ndim)])
    assert np.array_equal(differences(shape, order) @ x, expected)
    assert np.array_equal(differences(shape, 0) @ x, x.ravel())


def test_a_long_null_basis_keeps_its_digits():
    N = differences(20_000, 8)._terms[0][1].null_basis()
    np.testing.assert_allclose(N.T @ N, np.eye(8), atol=1e-13)
    assert np.abs(np.diff(N, 8, axis=0)).max() < 2**8 * 1e-14 * np.abs(N).max()


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5", "coif3"])
@pytest.mark.parametrize("shape", [(72,), (40, 24), (8, 16, 8)])
def test_wavelets_are_those_of_pywavelets(shape, wavelet):
    x = draw(shape)
    expected = pywt.ravel_coeffs(pywt.wavedecn(x, wavelet, "periodization", 3))[0]
    np.testing.assert_allclose(wavelets(shape, wavelet, 3) @ x, expected, atol=1e-9)
    basis = matrices.wavelet_basis(shape, wavelet, 3)
    np.testing.assert_allclose(basis.H @ x.ravel(), expected, atol=1e-13)
    coarse, *levels = pywt.swtn(x, wavelet, 3, trim_approx=True, norm=True)
    bands = [coarse, *(level[key] for level in levels for key in sorted(level))]
    found = wavelets(shape, wavelet, 3, undecimated=True) @ x
    np.testing.assert_allclose(found, np.ravel(bands), atol=1e-9)


def test_an_odd_line_carries_its_last_sample():
    x = draw((37,))
    low, high = pywt.dwt(x[:-1], "db2", "periodization")
    np.testing.assert_allclose(wavelets(37, "db2", 1) @ x, [*low, x[-1], *high], atol=1e-14)


@pytest.mark.parametrize("undecimated", [False, True])
@pytest.mark.parametrize("shape", [(230, 180), (101,), (37, 51, 3)])
def test_wavelets_keep_the_energy_at_any_size(shape, undecimated):
    D, x = wavelets(shape, "sym4", undecimated=undecimated), draw(shape).ravel()
    np.testing.assert_allclose(D.H @ (D @ x), x, rtol=0, atol=2e-14)
    assert (D.shape[0] > len(x)) == undecimated
    assert D._terms[0][1].level > 1


def test_every_filter_is_orthogonal_to_rounding():
    x = draw((210,))
    for name in (name for family in ("db", "sym", "coif") for name in pywt.wavelist(family)):
        D = wavelets(210, name, 1)
        assert np.abs(D.H @ (D @ x) - x).max() < 1e-14, name
        assert np.abs(D @ x - np.ravel(pywt.dwt(x, name, "periodization"))).max() < 1e-8, name


@pytest.mark.parametrize("undecimated", [False, True])
@pytest.mark.parametrize(("shape", "level"), [((149,), 5), ((19, 35), 3)])
def test_entries_of_lines_that_span_several_blocks(shape, level, undecimated):
    D, x = wavelets(shape, "db2", level, undecimated), draw(shape).ravel()
    M = D._entries()
    np.testing.assert_allclose(M @ x, D @ x, atol=1e-13)
    assert M.nnz <= D._terms[0][1].nonzeros < 3 * M.nnz


def test_a_sum_stacks_rows_and_adds_norms():
    shape = (4, 5)
    parts = wavelets(shape, "haar"), total_variation(shape), differences(shape)
    D = pickle.loads(pickle.dumps(sum([np.float32(0.5) * parts[0], parts[1] * 3, parts[2] / 4])))
    pairs = list(zip((0.5, 3, 0.25), parts, strict=True))
    M = np.vstack([t * (part @ np.eye(20)) for t, part in pairs])
    x, U = draw(shape), draw((len(M), 2))
    assert (type(D), D.dims, D.dtype) == (Transform, shape, float)
    assert isinstance(D._entries(), sparse.csc_array)
    np.testing.assert_allclose(D._entries().toarray(), M, atol=1e-15)
    np.testing.assert_allclose(D @ x.tolist(), M @ x.ravel())
    for found in D.H @ U, D.T @ U, (U.T @ D).T, np.transpose([D.rmatvec(u) for u in U.T]):
        np.testing.assert_allclose(found, M.T @ U)
    by_groups = np.sqrt(np.bincount(D.groups, np.abs(D @ x) ** 2))
    assert len(by_groups) == len(M) - 20
    assert by_groups.sum() == pytest.approx(D.norm(x))
    assert D.norm(x) == pytest.approx(sum(t * part.norm(x) for t, part in pairs))
    assert repr(D) == (
        "0.5 * wavelets((4, 5), 'haar', level=2) + 3.0 * total_variation((4, 5)) "
        "+ 0.25 * differences((4, 5), order=2)"
    )


def test_unsigned_pixels_do_not_wrap_round():
    assert (total_variation(2) @ np.array([200, 10], np.uint8)).tolist() == [-190, 0]


TV = total_variation((3, 4))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: -TV, TypeError, "negated"),
        (lambda: TV - TV, TypeError, "subtracted"),
        (lambda: TV + np.eye(12), TypeError, "only a Transform"),
        (lambda: np.eye(12) + TV, TypeError, "only a Transform"),
        (lambda: 1 + TV, TypeError, "only a Transform"),
        (lambda: TV + total_variation((4, 3)), ValueError, "different shapes"),
        (lambda: -1 * TV, ValueError, "at least 0"),
        (lambda: TV * np.nan, ValueError, "finite"),
        (lambda: 1e200 * (1e200 * TV), ValueError, "finite"),
        (lambda: 1j * TV, TypeError, "real number"),
        (lambda: TV / 0, ZeroDivisionError, "by 0"),
        (lambda: TV.norm(np.ones((4, 3))), ValueError, r"shape \(3, 4\)"),
        (lambda: total_variation(()), ValueError, "at least one side"),
        (lambda: total_variation((3, 0)), ValueError, "at least 1"),
        (lambda: total_variation(np.ones((3, 3), int)), TypeError, "not an image"),
        (lambda: total_variation((3, 2.5)), TypeError, "integer"),
        (lambda: total_variation(3, 4), TypeError, "True or False"),
        (lambda: differences(2), ValueError, "at least 3 samples"),
        (lambda: differences(5, -1), ValueError, "order"),
        (lambda: wavelets(16, "bior2.2"), ValueError, "orthogonal"),
        (lambda: wavelets(16, 16), TypeError, "a name"),
        (lambda: wavelets(16, level=5), ValueError, "at most 4"),
        (lambda: Transform(np.eye(3)), TypeError, "as it is"),
        (lambda: total_variation((10**7, 10**7)), ValueError, "GB of memory"),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call()
