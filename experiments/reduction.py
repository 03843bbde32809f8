"""The top-k reduction: measured ℓr/ℓs constants against Theorem 8 of Morgan and Nelson."""

from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import decoders, plots, recover, studies, theory, top_k

N, K = 512, 5
TITLES = {
    "fourier": r"$\ell_1$ on 96 Fourier samples ($\ell_2/\ell_1$)",
    "sketch": r"CountSketch with 420 rows ($\ell_2/\ell_2$)",
}


def trial(rng: np.random.Generator, scheme: str, r: float) -> dict[str, Any]:
    x = rng.choice([-1, 1], N) * (1.0 + rng.permutation(N)) ** -rng.uniform(0.7, 4)
    if scheme == "fourier":
        F = matrices.partial_fourier(96, N, rng=rng)
        w, q = recover(F, F @ x).x, 1
    else:
        A = matrices.count_sketch(420, N, 7, rng=rng)
        w, q = decoders.count_sketch(A, A @ x, 4 * K).x, 2
    # With this instance's own inner constant, the theorem is a proven bound for it.
    inner = np.linalg.norm(x - w) / (K ** (1 / 2 - 1 / q) * theory.tail_norm(x, 2 * K, q))
    s = min(r, 1)
    error = theory.tail_norm(x - top_k(w, 2 * K), 0, r)
    measured = error / (K ** (1 / r - 1 / s) * theory.tail_norm(x, K, s))
    bound = theory.reduction_constant(float(inner), 2, q, r, s)
    if measured > bound:
        raise AssertionError(f"the constant {measured} is above the theorem's {bound}")
    return {"inner": inner, "measured": measured, "bound": bound}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    grid = {
        "scheme": list(TITLES),
        "r": [0.5, 2] if tiny else [0.25, 0.35, 0.5, 0.7, 1, 1.05, 1.4, 2],
    }
    outputs = ["inner", "measured", "bound"]
    return studies.run(trial, grid, outputs, trials=1 if tiny else 25, paired=["r"], jobs=jobs)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 2, width=2, height=2.8, sharey=True)
    for ax, (scheme, title) in zip(axes[0], TITLES.items(), strict=True):
        groups = table[table.scheme == scheme].groupby("r")
        band(ax, groups.bound, 1, "Theorem 8, from each trial's inner constant", linestyle="--")
        band(ax, groups.measured, 0, "measured")
        plots.log_x(ax, [0.25, 0.5, 1, 2])
        ax.set(yscale="log", xlabel=r"$r$, with $s = \min(r, 1)$", title=title)
    axes[0, 0].set_ylabel(r"$\ell_r/\ell_s$ constant")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
