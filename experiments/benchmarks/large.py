"""Large problems: `recover` beside spgl1, and how its time and memory grow."""

import math
import time
import tracemalloc
from statistics import geometric_mean, median

import numpy as np
from scipy import fft

from benchmarks import peers
from benchmarks.checks import Instance
from benchmarks.problems import draw_large
from recovery import Result, recover

SIZES = {"dct": 2**20, "binary": 10**5}
GROWTH_FROM = {"dct": 200_000, "binary": 10**5}
EXPONENTS = (2, 1, 1.5, 3, math.inf)


def run(seeds: int, shrink: int) -> None:
    """Print a row for each problem and tolerance, as geometric means over the seeds."""
    print("| problem | p | tol | seconds | × p = 2 at 1e-4 | products | floors | spgl1 | × spgl1 |")
    print("|---" * 9 + "|")
    for family, n in SIZES.items():
        rows = [_measure(family, seed, n // shrink) for seed in range(seeds)]
        for p, tol in rows[0]:
            seconds, ratio, products, floors, peer = map(
                geometric_mean, zip(*(row[p, tol] for row in rows), strict=True)
            )
            worst = max(row[p, tol][1] for row in rows)
            cells = [family, _name(p), f"1e{math.log10(tol):.0f}", f"{seconds:.3g}"]
            cells += [f"{ratio:.1f} ({worst:.1f})", f"{products:.0f}", f"{floors:.0f}", "", ""]
            if p == 2:
                least = min(row[p, tol][4] / row[p, tol][0] for row in rows)
                cells[-2:] = f"{peer:.3g}", f"{peer / seconds:.1f} ({least:.1f})"
                if peer == math.inf:
                    cells[-2:] = "inaccurate", f"({least:.1f})"
            print(f"| {' | '.join(cells)} |", flush=True)


def run_growth(seeds: int, shrink: int) -> None:
    """Print the time and the peak memory at one size and at ten times that size."""
    print("| problem | p | n | vectors of memory | at 10·n: × time | × memory | × one floor |")
    print("|---" * 7 + "|")
    for family, size in GROWTH_FROM.items():
        n = size // shrink
        for p in (2, 1, math.inf):
            small, big = (_cost(family, p, columns, seeds) for columns in (n, 10 * n))
            ratios = " | ".join(f"{ratio:.1f}" for ratio in np.divide(big, small))
            print(
                f"| {family} | {_name(p)} | {n:,} | {small[1] / (8 * n):.1f} | {ratios} |",
                flush=True,
            )


def _measure(family: str, seed: int, n: int) -> dict[tuple[float, float], tuple[float, ...]]:
    rows: dict[tuple[float, float], tuple[float, ...]] = {}
    for p in EXPONENTS:
        instance = draw_large(family, p, seed, n)
        tolerances = (1e-4, 1e-6) if p == 2 else (1e-4,)
        timed = {tol: _time(instance, tol) for tol in tolerances}
        bound, floor = instance.lower_bound(timed[tolerances[-1]][1].dual), _floor(instance)
        if p == 2:
            base = timed[1e-4][0]
        for tol, (seconds, result) in timed.items():
            peer = peers.time_spgl1(instance, bound, tol, 1 if seconds > 1 else 5) if p == 2 else 1
            rows[p, tol] = seconds, seconds / base, result.products, seconds / floor, peer
    return rows


def _time(instance: Instance, tol: float) -> tuple[float, Result]:
    """Take the median of up to five solves, or of as many as five seconds allow."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 5:
        start = time.perf_counter()
        result = _solve(instance, tol)
        times.append(time.perf_counter() - start)
    instance.confirm(result, tol)
    return median(times), result


def _cost(family: str, p: float, n: int, seeds: int) -> tuple[float, float, float]:
    """Return the seconds, the peak of the bytes allocated during a solve, and the floor."""
    instances = (draw_large(family, p, seed, n) for seed in range(seeds))
    seconds = geometric_mean(_time(instance, 1e-4)[0] for instance in instances)
    instance = draw_large(family, p, 0, n)
    tracemalloc.start()
    try:
        _solve(instance, 1e-4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    return seconds, peak, _floor(instance)


def _solve(instance: Instance, tol: float) -> Result:
    return recover(instance.A, instance.y, p=instance.p, eps=instance.eps, tol=tol)


def _floor(instance: Instance) -> float:
    """Time one product with A and one with its adjoint, on the better number of FFT workers."""
    adjoint, times = instance.A.T, []
    for workers in (1, -1):
        with fft.set_workers(workers):
            times.append(peers.median_seconds(lambda: instance.A @ (adjoint @ instance.y), 9))
    return min(times)


def _name(p: float) -> str:
    return f"{p:g}".replace("inf", "∞")
