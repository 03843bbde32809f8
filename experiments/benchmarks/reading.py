"""`recovery.files.load` beside `numpy.loadtxt` and `scipy.io.mmread`, on clean files."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import io, sparse

import matrices
from benchmarks import peers
from recovery import files


def run(shrink: int) -> None:
    """Print the ratios of the times."""
    _csv("a matrix", matrices.gaussian(1000 // shrink, 5000 // shrink, rng=0))
    _csv("one column", np.random.default_rng(0).standard_normal(1_000_000 // shrink))
    _matrix_market("sparse", sparse.random_array((20_000 // shrink,) * 2, density=0.005, rng=0))
    _matrix_market("dense", matrices.gaussian(1000 // shrink, 2000 // shrink, rng=0))


def _csv(what: str, array: np.ndarray) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "A.csv")
        np.savetxt(path, array, delimiter=",")
        if not np.array_equal(files.load(path), array):
            raise SystemExit("the file was misread")
        ours = peers.median_seconds(lambda: files.load(path), 5)
        theirs = peers.median_seconds(lambda: np.loadtxt(path, delimiter=","), 5)
    print(f"{what}: load takes {ours:.2f} s, {ours / theirs:.2f} times as long as loadtxt")


def _matrix_market(what: str, A: Any) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "A.mtx")
        io.mmwrite(path, A)
        if (files.load(path) != A).sum():
            raise SystemExit("the file was misread")
        ours = peers.median_seconds(lambda: files.load(path), 5)
        theirs = peers.median_seconds(lambda: io.mmread(path), 5)
    print(f"{what}: load takes {ours:.2f} s, {ours / theirs:.2f} times as long as mmread")
