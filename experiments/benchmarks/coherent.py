"""The Pareto curve of a piecewise constant signal in a dictionary of steps."""

import math
import time
from pathlib import Path

import numpy as np
import pywt.data
from scipy import io
from scipy.sparse.linalg import LinearOperator

from benchmarks import peers
from benchmarks.checks import Instance
from recovery import recover_path


def run(data: Path, shrink: int) -> None:
    """Print how many points each solver gets right. spgl1 is tried on every sixth."""
    signal = pywt.data.demo_signal("Blocks", 1024 // shrink)
    curves = [(signal, np.linalg.norm(signal) * np.linspace(0.82, 0.01, 48))]
    if (path := data / "sparco" / "heaviside_blocks.mat").exists():
        sparco = io.loadmat(path, squeeze_me=True)
        curves.insert(0, (sparco["y"], sparco["pareto_eps"][2:]))
    print(
        "| n | A | certified to 1e-6 | seconds in all | spgl1 reaches 1e-4 | seconds each | 1e-6 |"
    )
    print("|---" * 7 + "|")
    for y, radii in curves:
        n = len(y)
        operator = LinearOperator((n, n), np.cumsum, _sum_backwards, dtype=float)
        for kind, A in (("matrix", np.tri(n)), ("operator", operator)):
            recover_path(A, y, eps=radii)  # The first call may load a kernel.
            start = time.perf_counter()
            results = recover_path(A, y, eps=radii)
            seconds = time.perf_counter() - start
            instances = [Instance(A, y, 2, eps) for eps in radii]
            bounds = [i.confirm(r, 1e-6) for i, r in zip(instances, results, strict=True)]
            tried = list(zip(instances, bounds, strict=True))[5::6]
            rough, fine = (
                [t for pair in tried if (t := peers.time_spgl1(*pair, accuracy, 1)) < math.inf]
                for accuracy in (1e-4, 1e-6)
            )
            each = f"{np.mean(rough):.2g}" if rough else ""
            ours = f"{len(bounds)} of {len(radii)} | {seconds:.2g}"
            theirs = f"{len(rough)} of {len(tried)} | {each} | {len(fine)} of {len(tried)}"
            print(f"| {n} | {kind} | {ours} | {theirs} |", flush=True)


def _sum_backwards(v: np.ndarray) -> np.ndarray:
    return np.cumsum(v[::-1])[::-1]
