"""The blocks of a real compressive camera: `recover_many` beside a cvxpy loop."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft, io

from benchmarks import peers
from benchmarks.l1 import ACCURACY, CVXPY_ACCURACY
from benchmarks.problems import Instance
from recovery import recover_many


def run(data: Path, shrink: int) -> None:
    """Print a row for each p. ECOS gets the statement that is quicker on a sample."""
    if not (folder := data / "camera").is_dir():
        print(f"skipped: there is no folder {folder}")
        return
    phi = io.loadmat(folder / "phi_0_10_1089.mat")["phi"]
    A = fft.dctn(phi.reshape(-1, 33, 33), axes=(1, 2), norm="ortho").reshape(phi.shape)
    Y = io.loadmat(folder / "cameraman_cs_meas_0_10.mat")["cs_meas_0_10"].T[:, ::shrink]
    print("| p | ours | on one thread | ECOS loop | its accurate answers | × ECOS |")
    print("|---" * 6 + "|")
    for p in (1, 2, math.inf):
        eps = 0.02 * np.linalg.norm(Y, p, axis=0)
        instances = [Instance(A, y, p, radius) for y, radius in zip(Y.T, eps, strict=True)]
        solve = partial(recover_many, A, Y, p=p, eps=eps)
        bounds = [i.confirm(r, ACCURACY) for i, r in zip(instances, solve(), strict=True)]
        ours = peers.median_seconds(solve, 5)
        alone = peers.median_seconds(partial(solve, workers=1), 3)
        split = min((True, False), key=lambda way: peers.ecos_loop(instances[::50], way)[0])
        theirs, answers = peers.ecos_loop(instances, split)
        errors = map(Instance.error, instances, answers, bounds)
        accurate = f"{sum(error <= CVXPY_ACCURACY for error in errors)} of {len(instances)}"
        cells = f"{ours:.2f} | {alone:.2f} | {theirs:.0f} | {accurate} | {theirs / ours:.0f}"
        print(f"| {p:g} | {cells} |".replace("inf", "∞"), flush=True)
