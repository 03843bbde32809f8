import pickle

import numpy as np


def explicit(operator):
    """Return an operator's matrix, after checking its adjoint and its product with vectors."""
    rng = np.random.default_rng(0)
    m, n = operator.shape
    A = pickle.loads(pickle.dumps(operator)) @ np.eye(n)
    u, v = ([1, 1j] @ rng.standard_normal((2, size)) for size in (n, m))
    scale = 1e-11 * np.abs(A).max() * max(m, n)
    np.testing.assert_allclose(operator @ u, A @ u, atol=scale)
    np.testing.assert_allclose(operator.rmatvec(v), A.conj().T @ v, atol=scale)
    np.testing.assert_allclose(operator.H @ np.eye(m, dtype=np.int8), A.conj().T, atol=scale)
    np.testing.assert_allclose(operator.T @ v, A.T @ v, atol=scale)
    assert operator.dtype == A.dtype
    return A
