"""The README's example in a new process: compiling, from the cache, and without Numba."""

import os
import subprocess
import sys
import time
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.table import print_head, print_row, rounded

_EXAMPLE = """
import numpy as np, matrices, recovery
A, x = matrices.gaussian(100, 400, rng=0), np.r_[3.0, -2.0, np.zeros(398)]
y = A @ x + 5 * (np.arange(100) == 7)
assert recovery.recover(A, y, p={p}, eps={eps}).status == "optimal"
"""


def run(repeats: int) -> None:
    """Print the seconds of the whole process, at the README's p = 1 and at p = 2."""
    print_head(["p", "the first time", "later", "without Numba"])
    for p, eps in ((1, 5), (2, 1)):
        code = _EXAMPLE.format(p=p, eps=eps)
        with TemporaryDirectory() as folder:
            first = _seconds(code, NUMBA_CACHE_DIR=folder)
            later = median(_seconds(code, NUMBA_CACHE_DIR=folder) for _ in range(repeats))
        bare = "import sys; sys.modules['numba'] = None" + code
        without = median(_seconds(bare) for _ in range(repeats))
        print_row([str(p), *map(rounded, (first, later, without))])


def _seconds(code: str, **environment: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True)
    return time.perf_counter() - started
