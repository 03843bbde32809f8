"""`recovery.files.load` beside `numpy.loadtxt` and `scipy.io.mmread`, on clean files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import io, sparse

import matrices
from benchmarks import peers
from recovery import files


def run(shrink: int) -> None:
    """Print the ratio of the times."""
    A = matrices.gaussian(1000 // shrink, 5000 // shrink, rng=0)
    with TemporaryDirectory() as folder:
        path = Path(folder, "A.csv")
        np.savetxt(path, A, delimiter=",")
        if not np.array_equal(files.load(path), A):
            raise SystemExit("the file was misread")
        ours = peers.median_seconds(lambda: files.load(path), 5)
        theirs = peers.median_seconds(lambda: np.loadtxt(path, delimiter=","), 5)
    print(f"load takes {ours:.2f} s, {ours / theirs:.2f} times as long as loadtxt")
    _matrix_market(shrink)


def _matrix_market(shrink: int) -> None:
    A = sparse.random_array((20_000 // shrink,) * 2, density=0.005, rng=0)
    with TemporaryDirectory() as folder:
        path = Path(folder, "A.mtx")
        io.mmwrite(path, A)
        if (files.load(path) != A).sum():
            raise SystemExit("the file was misread")
        ours = peers.median_seconds(lambda: files.load(path), 5)
        theirs = peers.median_seconds(lambda: io.mmread(path), 5)
    print(f"load takes {ours:.2f} s, {ours / theirs:.2f} times as long as mmread")
