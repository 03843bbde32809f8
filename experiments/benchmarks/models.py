"""Recovery within a model: branch and bound beside a plain cvxpy loop, and at scale."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import matrices
from benchmarks.peers import median_seconds
from recovery import recover_model
from recovery.decoders import expander_iht
from recovery.models import Block, Model, Tree


def planted(A: Any, model: Model, seed: int, tail: float = 0.03) -> tuple[np.ndarray, np.ndarray]:
    """Return y and x: Gaussian entries on a random support, and a tail of that share in ℓ1."""
    rng = np.random.default_rng([1, seed])
    x, support = rng.standard_normal(model.n), model.sample(rng)
    inside = np.isin(np.arange(model.n), support)
    x[~inside] *= tail * np.abs(x[inside]).sum() / np.abs(x[~inside]).sum()
    return A @ x, x


def run(seeds: int, shrink: int) -> None:
    """Print the table."""
    print("\n| task | median | worst |\n|---|---|---|")
    ratios = [_against_cvxpy(seed, shrink) for seed in range(seeds)]
    label = "dense 60×128, 3 blocks of 4: a cvxpy loop's time over ours"
    print(f"| {label} | {statistics.median(ratios):.0f}× | {min(ratios):.0f}× |", flush=True)
    tasks: list[tuple[str, Callable[[int], float]]] = [
        ("binary 400×1024, 5 blocks of 4", partial(_prove, 400, Block(1024 // shrink, 20, 4))),
        ("binary 150×255, a tree of 14", partial(_prove, 150, Tree(255 // shrink, 14))),
        ("tree projection, n = 65,535, k = 500", partial(_project, 65_535 // shrink)),
        ("`expander_iht`, n = 100,000, 50 blocks of 10", partial(_decode, 100_000 // shrink)),
    ]
    for label, task in tasks:
        times = [task(seed) for seed in range(4 * seeds)]
        print(f"| {label} | {statistics.median(times):.2g} s | {max(times):.2g} s |", flush=True)


def _against_cvxpy(seed: int, shrink: int) -> float:
    import cvxpy as cp

    model = Block(4 * max(32 // shrink, 4), 12, 4)
    A = matrices.gaussian(60, model.n, rng=seed)
    y, _ = planted(A, model, seed)

    def fit(support: np.ndarray, solver: str) -> float:
        residual = A[:, support] @ cp.Variable(model.k) - y
        return float(cp.Problem(cp.Minimize(cp.norm1(residual))).solve(solver))

    installed = [name for name in ("ECOS", "CLARABEL", "HIGHS") if name in cp.installed_solvers()]
    solver = min(installed, key=lambda s: median_seconds(partial(fit, model.sample(0), s), 21))
    start = time.perf_counter()
    best = min(fit(support, solver) for support in model.supports())
    theirs = time.perf_counter() - start
    if abs(np.abs(A @ recover_model(A, y, model).x - y).sum() - best) > 1e-6 * best:
        raise SystemExit(f"branch and bound and the cvxpy loop disagree on seed {seed}")
    return theirs / median_seconds(partial(recover_model, A, y, model), 7)


def _prove(m: int, model: Model, seed: int) -> float:
    A = matrices.random_binary(m, model.n, 6, rng=seed)
    return recover_model(A, planted(A, model, seed)[0], model, time_limit=600).seconds


def _project(n: int, seed: int) -> float:
    x = np.random.default_rng(seed).standard_normal(n)
    return median_seconds(partial(Tree(n, 500).project, x), 1)


def _decode(n: int, seed: int) -> float:
    model = Block(n - n % 10, 500, 10)
    A = matrices.random_binary(5000, model.n, 8, rng=seed)
    y, x = planted(A, model, seed, tail=0)
    estimate = expander_iht(A, y, model.k, model=model)
    if not np.allclose(estimate.x, x, atol=1e-8):
        raise SystemExit(f"the expander decoder missed the signal on seed {seed}")
    return estimate.seconds
