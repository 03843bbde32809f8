"""`recovery.files.load` beside `numpy.loadtxt`, on clean CSV files."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import matrices
from benchmarks import peers
from recovery import files


def run(shrink: int) -> None:
    """Print the ratios of the times."""
    _csv("a matrix", matrices.gaussian(1000 // shrink, 5000 // shrink, rng=0))
    _csv("one column", np.random.default_rng(0).standard_normal(1_000_000 // shrink))


def _csv(what: str, array: np.ndarray) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "A.csv")
        np.savetxt(path, array, delimiter=",")
        if not np.array_equal(files.load(path), array):
            raise SystemExit("the file was misread")
        ours = peers.median_seconds(lambda: files.load(path), 5)
        theirs = peers.median_seconds(lambda: np.loadtxt(path, delimiter=","), 5)
    print(f"{what}: load takes {ours:.2f} s, {ours / theirs:.2f} times as long as loadtxt")
