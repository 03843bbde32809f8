"""How near `cross_validate` comes to the best eps on its grid, which needs the true x to find."""

import time

import numpy as np

from recovery import cross_validate, recover, recover_path

SIZES = [(60, 200, 5), (60, 200, 10), (150, 75, 8), (1000, 30, 4)]
"""Rows, columns and nonzeros: wide, wide with few rows to spare, tall, and very tall."""
LEVELS = (0.01, 0.1, 0.4)
"""‖noise‖₂ / ‖Ax‖₂."""
TRIALS_PER_SEED = 3


def run(seeds: int, shrink: int) -> None:
    """Print a row for each size and level. Errors are ‖x − x_true‖₂, over that of the best eps."""
    print("| A | k | noise | median | worst | eps = ‖noise‖₂, median | seconds |")
    print("|---" * 7 + "|")
    for size in SIZES:
        m, n, k = (
            max(value // shrink, least) for value, least in zip(size, (10, 4, 1), strict=True)
        )
        for level in LEVELS:
            trials = [measure(m, n, k, level, seed) for seed in range(TRIALS_PER_SEED * seeds)]
            chosen, known, seconds = np.median(trials, axis=0)
            figures = (
                f"{chosen:.2f} | {np.max(trials, axis=0)[0]:.2f} | {known:.2f} | {seconds:.2f}"
            )
            print(f"| {m}×{n} | {k} | {level:.0%} | {figures} |", flush=True)


def measure(m: int, n: int, k: int, level: float, seed: int) -> tuple[float, float, float]:
    """Return the relative errors of the choice and of the noise's true norm, and the CPU time."""
    rng = np.random.default_rng([seed, m, n, k, round(1000 * level)])
    A, x, noise = rng.standard_normal((m, n)), np.zeros(n), rng.standard_normal(m)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    size = level * float(np.linalg.norm(A @ x))
    y = A @ x + size / np.linalg.norm(noise) * noise
    start = time.process_time()
    chosen = cross_validate(A, y)
    seconds = time.process_time() - start
    results = [chosen.result, recover(A, y, eps=size), *recover_path(A, y, eps=chosen.table.eps)]
    ours, known, *grid = (float(np.linalg.norm(result.x - x)) for result in results)
    return ours / min(grid), known / min(grid), seconds
