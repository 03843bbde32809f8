"""What ℓ1 minimisation can do with a small matrix, by methods that the package does not use."""

import itertools

import numpy as np
from scipy import linalg

import matrices
from support.checks import dense

KINDS = ("gaussian", "binary", "complex", "uneven", "raw rows", "repeated rows")


def wide_matrix(kind, rng, m=9, n=11):
    A = matrices.gaussian(m, n, dtype=complex if kind == "complex" else float, rng=rng)
    match kind:
        case "binary":
            return matrices.random_binary(m, n, 3, rng=rng)
        case "uneven":
            return A * rng.uniform(0.7, 1.4, n)
        case "raw rows":
            return A * 10 ** rng.uniform(-7, 7, (m, 1))
        case "repeated rows":
            return np.vstack([A, 2 * A[:2], np.zeros(n)])
    return A


def circuits(A):
    """The null vectors of least support. For a real A, every worst case is one of them."""
    A = dense(A)
    A = linalg.orth((A / np.maximum(np.abs(A).max(axis=1, keepdims=True), 1e-300)).T).T
    found = []
    for columns in itertools.combinations(range(A.shape[1]), len(A) + 1):
        if (null := linalg.null_space(A[:, columns], rcond=1e-10)).shape[1] == 1:
            found.append(np.zeros(A.shape[1], A.dtype))
            found[-1][list(columns)] = null[:, 0]
    return np.array(found) / np.abs(found).sum(axis=1, keepdims=True)


def shares(H, k):
    """The share of each row's ℓ1 norm in its k largest entries."""
    return np.sort(np.abs(H), axis=-1)[..., -k:].sum(axis=-1) / np.abs(H).sum(axis=-1)


def closeness(A, k, p, c1, c2, rng, head=None):
    """Push an error z as near to its bound as a random search can. Above 1, the bound is false.

    Any z is an error that the proofs must allow for. It needs eps = ‖Az‖_p/2, and a tail of
    (‖z off S‖₁ + Re⟨s, z on S⟩)/2. Without a `head`, S and s are the worst of all for that z.
    """
    A = dense(A)

    def ratios(Z):
        sizes = np.abs(Z).sum(axis=1)
        if head is None:
            slack = sizes * (1 - 2 * shares(Z, k))
        else:
            slack = (
                sizes - np.abs(Z[:, head[0]]).sum(axis=1) + (Z[:, head[0]] @ head[1].conj()).real
            )
        allowed = c1 * k ** (1 / p - 1) * np.maximum(slack, 0) + c2 * np.linalg.norm(Z @ A.T, p, 1)
        return 2 * np.linalg.norm(Z, p, 1) / allowed

    def normal(shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)

    is_complex, null = np.iscomplexobj(A), circuits(A)
    turns = np.exp(2j * np.pi * np.arange(8) / 8) if is_complex else (1, -1)
    sparse = normal((100, A.shape[1])) * (rng.random((100, A.shape[1])) < 0.3)
    Z = np.vstack([*(turn * null for turn in turns), sparse + 1e-3])
    projector, best = linalg.null_space(null.conj()), ratios(Z)
    for step in range(300):
        moves = normal(Z.shape) * (rng.random(Z.shape) < 0.3) * 0.3 * 0.98**step
        if step % 2:
            moves -= moves @ projector.conj() @ projector.T
        other = Z + moves * np.abs(Z).max(axis=1, keepdims=True)
        better = (found := ratios(other)) > best
        Z[better], best[better] = other[better], found[better]
    return best.max()
