"""Gains of small matrices, by methods that the package does not use."""

import itertools

import numpy as np

import matrices
from support.checks import dense

KINDS = ("gaussian", "binary", "uneven", "signs", "complex", "sketch", "devore")


def small_matrix(kind, rng, m=None, n=None):
    m, n = m or int(rng.integers(6, 40)), n or int(rng.integers(4, 10))
    match kind:
        case "gaussian":
            return matrices.gaussian(m, n, rng=rng)
        case "binary":
            return matrices.random_binary(m, n, max(m // 6, 2), rng=rng)
        case "uneven":
            mask = matrices.random_binary(m, n, max(m // 5, 2), rng=rng).toarray()
            return mask * rng.standard_normal((m, n)) * rng.uniform(0.3, 3, n)
        case "signs":
            return np.sign(matrices.gaussian(8 * m, n, rng=rng))
        case "complex":
            return matrices.gaussian(m, n, dtype=complex, rng=rng)
        case "sketch":
            return matrices.count_sketch(4 * m, n, 4, rng=rng)
        case "devore":
            return matrices.devore(7, 2)[:, rng.choice(343, n, replace=False)]


def gain(A, z, p, q):
    return np.linalg.norm(A @ z, q, axis=0) / np.linalg.norm(z, p, axis=0)


def sampled_gains(A, supports, p, q, rng, each=3000):
    """Return the least and largest gain on a fine sample of every support."""
    A, found = dense(A), []
    for S in supports:
        Z = rng.standard_normal((len(S), each))
        Z = Z + 1j * rng.standard_normal(Z.shape) if np.iscomplexobj(A) else Z
        corners = np.array(list(itertools.product([-1, 0, 1], repeat=len(S)))).T
        found.append(gain(A[:, list(S)], np.hstack([Z, corners[:, corners.any(axis=0)]]), p, q))
    return np.min(found), np.max(found)


def least_l1_gain(A, k):
    """The largest ‖z‖₁ on the polytope ‖Az‖₁ ≤ 1 is at a vertex, where k − 1 rows vanish."""
    A, best = dense(A), np.inf
    rows = np.array(list(itertools.combinations(range(len(A)), k - 1)))
    for S in itertools.combinations(range(A.shape[1]), k):
        vertices = np.linalg.svd(A[:, S][rows])[2][:, -1].T
        best = min(best, gain(A[:, S], vertices, 1, 1).min())
    return best
