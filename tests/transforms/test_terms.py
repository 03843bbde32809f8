"""What each term tells the solvers, against its dense matrix."""

import numpy as np
import pytest
from scipy import fft

from recovery.transforms import differences, total_variation, wavelets

SHAPES = [(9,), (6, 5), (1, 7), (4, 1), (3, 2, 5)]
KINDS = [
    total_variation,
    lambda shape: total_variation(shape, isotropic=False, periodic=True),
    lambda shape: differences(shape, 0),
    lambda shape: differences(shape, 1),
    lambda shape: differences(shape, 2),
    lambda shape: differences(shape, 3),
    lambda shape: wavelets(shape, "haar"),
    lambda shape: wavelets(shape, "sym4", 2),
    lambda shape: wavelets(shape, "db2", 2, undecimated=True),
]
TRANSFORMS = [kind(shape) for kind in KINDS for shape in SHAPES]
TRANSFORMS += [total_variation(1), wavelets(1), wavelets(1, undecimated=True)]
TERMS = [D._terms[0][1] for D in TRANSFORMS]
each_term = pytest.mark.parametrize("term", TERMS, ids=repr)


def dense(term):
    return np.array([term.forward(e) for e in np.eye(term.size)]).T


@each_term
def test_products_match_the_entries_and_keep_the_type(term):
    T, rng = term.entries().toarray(), np.random.default_rng(0)
    assert T.shape == (term.rows, term.size)
    for dtype in map(np.dtype, ("f4", "f8", "c8", "c16")):
        for product, matrix in ((term.forward, T), (term.adjoint, T.T)):
            v = rng.normal(size=(matrix.shape[1], 2)) @ [1, 1j if dtype.kind == "c" else 0]
            v = v.astype(dtype)
            v.flags.writeable = False
            result = product(v)
            assert result.dtype == dtype
            assert result.flags.c_contiguous
            assert not np.shares_memory(result, v)
            np.testing.assert_allclose(result, matrix @ v, atol=100 * np.finfo(dtype).eps)


@each_term
def test_estimates_and_null_space(term):
    T, N = dense(term), term.null_basis()
    assert term.entries().nnz <= term.nonzeros
    assert np.all(np.linalg.norm(T, axis=0) <= term.column_norms + 1e-14)
    assert N.shape == (term.size, term.size - np.linalg.matrix_rank(T))
    np.testing.assert_allclose(N.T @ N, np.eye(N.shape[1]), atol=1e-14)
    np.testing.assert_allclose(T @ N, 0, atol=1e-14)


@each_term
@pytest.mark.parametrize(("basis", "function"), [("fourier", fft.fftn), ("cosine", fft.dctn)])
def test_spectrum(term, basis, function):
    s, own = term.spectrum(basis), term.basis in (None, basis)
    if s is None:
        assert not own
        return
    units = np.eye(term.size).reshape(-1, *term.dims)
    B = np.array([function(e, norm="ortho").ravel() for e in units]).T
    T = dense(term)
    excess = B.conj().T @ (np.broadcast_to(s, term.dims).reshape(-1, 1) * B) - T.T @ T
    assert np.linalg.eigvalsh(excess).min() > -1e-12
    if own:
        assert term.is_exact == (np.abs(excess).max() < 2e-14)
