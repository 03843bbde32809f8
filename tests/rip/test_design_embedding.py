"""Foucart's Theorem 6: from an approximate spherical design to a near-isometry."""

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery.rip import design_embedding


def errors(B, order, rng):
    X = rng.standard_normal((B.shape[1], 4000))
    X = X + 1j * rng.standard_normal(X.shape) if np.iscomplexobj(B) else X
    return np.abs((np.abs(B @ (X / np.linalg.norm(X, axis=0))) ** (2 * order)).sum(axis=0) - 1)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("dtype", [float, complex])
def test_an_approximate_design_gives_a_near_isometry(dtype, order):
    rng = np.random.default_rng(order)
    A = matrices.gaussian(3, 300, dtype=dtype, rng=rng)
    B, delta = design_embedding(A, order, rng.uniform(1, 3, 300))
    assert delta / 4 < errors(B, order, rng).max() <= delta < 1


def test_a_weighted_complex_design_gives_an_isometry():
    isometry = matrices.golomb_isometry(3)
    B, delta = design_embedding(5 * isometry.conj().T, 2, np.linalg.norm(isometry, axis=1) ** 4)
    np.testing.assert_allclose(B, isometry, atol=1e-14)
    assert errors(B, 2, np.random.default_rng(0)).max() <= delta < 1e-5


def test_the_bound_is_attained():
    B, delta = design_embedding(np.eye(3), 1, [2, 1, 1])
    assert np.linalg.norm(B[:, 0]) ** 2 == pytest.approx(1.5)
    assert delta == pytest.approx(0.5)


def test_a_flaw_that_rounding_hides_from_the_potential_is_covered():
    flaw = 2.0**-30
    B, delta = design_embedding(np.eye(2), 1, [1 + flaw, 1 - flaw])
    assert flaw / 2 < np.linalg.norm(B[:, 0]) ** 2 - 1 <= delta


def test_the_storage_follows_that_of_the_design():
    A = np.eye(30) * 1j
    thin, full = design_embedding(sparse.csr_array(A))[0], design_embedding(A)[0]
    assert (type(thin), type(full)) == (sparse.csc_array, np.ndarray)
    np.testing.assert_allclose([thin.toarray(), full], [-A, -A])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(2, 3),), "column 2 of A is zero"),
        ((np.eye(2), 0), "order must be at least 1"),
        ((np.eye(2), 1, [1, -1]), "weights must"),
        ((np.eye(500), 500), "too large"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        design_embedding(*arguments)
