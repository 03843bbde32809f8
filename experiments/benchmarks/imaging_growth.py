"""The memory of a solve with a transform, and how it and the time of a step grow with the image."""

import math
import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks import scan
from benchmarks.hindsight import ACCURACY
from benchmarks.images import NOISES, Sampled, photograph
from benchmarks.race import Terms
from benchmarks.table import exponent, print_head, print_row
from recovery import Progress

SIDES = (512, 1620)
_TURNS = 3
_STEPS = 40
"""The solves that are compared across sizes stop at the first report after this many steps."""


def run(terms: Terms) -> None:
    """Print the peak of a whole solve in images of doubles, and the growth over its first steps."""
    heads = ["problem", "images of memory", "ms a step"]
    print_head([*heads, "at 10 times the pixels: × memory", "× time of a step"])
    with threadpool_limits(1):
        for p, noise in NOISES.items():
            small, big = (photograph(noise, p, side // terms.shrink) for side in SIDES)
            small.solve(ACCURACY)  # Numba's own memory, as it loads a kernel, is not the solve's.
            images = peak_bytes(partial(small.solve, ACCURACY)) / (8 * small.mask.size)
            memory, big_memory = (peak_bytes(partial(_step, each, terms)) for each in (small, big))
            turns = [[_step(each, terms) for each in (small, big)] for _ in range(_TURNS)]
            step, big_step = map(statistics.median, zip(*turns, strict=True))
            figures = images, 1000 * step, big_memory / memory, big_step / step
            print_row([f"photograph, p = {exponent(p)}", *(f"{value:.1f}" for value in figures)])
        if not (folder := terms.data / "mri").is_dir():
            print(f"\nskipped mri: there is no folder {folder}")
            return
        for norm in scan.NORMS:
            problem = replace(scan.read(folder, terms.shrink), norm=norm)
            images = peak_bytes(partial(problem.solve, ACCURACY)) / (16 * problem.mask.size)
            print_row([f"scan, {norm}", f"{images:.1f} complex", "", "", ""])


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most that a call holds at once, beside what existed before it."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _step(problem: Sampled, terms: Terms) -> float:
    """Take the first steps, and return the seconds of one between the reports."""
    clock = time.process_time if terms.cpu else time.perf_counter
    reports: list[tuple[int, float]] = []

    def note(progress: Progress) -> bool:
        reports.append((progress.iterations, clock()))
        return progress.iterations >= _STEPS and progress.iterations > reports[0][0]

    problem.solve(ACCURACY / 10, callback=note, check=False)
    (first, start), (last, end) = reports[0], reports[-1]
    return (end - start) / (last - first) if last > first else math.nan
