"""How far the proofs of the error constants reach, how tight they are, and what they cost."""

import math
import time
from typing import Any

import numpy as np
from scipy import sparse

import matrices
from recovery import rip


def run(shrink: int) -> None:
    """Print the table."""
    small, large = (128 // shrink, 256 // shrink), (500 // shrink, 2000 // shrink)
    gaussian, wide = matrices.gaussian(*small, rng=0), matrices.gaussian(*large, rng=0)
    devore = matrices.devore(29 if shrink == 1 else 5, 2, n=1300 if shrink == 1 else 60)
    cases: list[tuple[str, Any, list[tuple[int, float]]]] = [
        ("Gaussian", gaussian, [(1, 1), (1, 2), (5, 1), (5, 2), (5, 3)]),
        ("binary", matrices.random_binary(*small, 8, rng=0), [(5, 1), (5, 2), (5, 3)]),
        ("Gaussian", wide, [(7, 2)]),
        ("binary", matrices.random_binary(*large, 8, rng=0), [(6, 2)]),
        ("DeVore", devore, [(2, 2), (14, 2)]),
    ]
    print("| matrix | k | p | c1 found | c1 proven | c2 proven | seconds to prove |")
    print("|---|---|---|---|---|---|---|")
    for name, A, questions in cases:
        for k, p in questions[: None if shrink == 1 else 1]:
            _row(name, A, max(k // shrink, 1), p, None)
    rng, k = np.random.default_rng(0), 100 // shrink
    x = rng.standard_normal(large[1]) * (rng.permutation(large[1]) < k)
    for p in (1, 2):
        _row("one random support of Gaussian", wide, k, p, x)


def _row(name: str, A: Any, k: int, p: float, x: np.ndarray | None) -> None:
    start = time.perf_counter()
    proof = rip.guarantee(A, k, p) if x is None else rip.guarantee_for(A, x, k, p)
    seconds = time.perf_counter() - start
    found = rip.worst_instance(A, k, p, like=x).ratio
    if found > proof.c1:
        raise SystemExit(f"an instance exceeds the proof for {name} at k = {k} and p = {p}")
    if x is None and proof.H is not None and _recomputed(A, proof.H, k, p) > proof.c1:
        raise SystemExit(f"H does not give the c1 of {name} at k = {k} and p = {p}")
    figures = " | ".join(f"{value:.4g}" for value in (k, p, found, proof.c1, proof.c2))
    print(f"| {name} {A.shape[0]}×{A.shape[1]} | {figures} | {seconds:.2g} |", flush=True)


def _recomputed(A: Any, H: Any, k: int, p: float) -> float:
    product = H.T @ A
    V = np.abs(np.eye(A.shape[1]) - (product.toarray() if sparse.issparse(product) else product))
    alpha = np.sort(V, axis=0)[-k:].sum(axis=0).max()
    return 2 * (k * V.max()) ** (1 - 1 / p) / (1 - 2 * alpha) if alpha < 0.5 else math.inf
