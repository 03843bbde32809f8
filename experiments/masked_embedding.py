"""Figure 1 of Krahmer and Ward: the masked Gaussian embedding at n = 1000 and s = 10."""

from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, studies, theory

N, S = 1000, 10
SIGNALS = ("$s$-sparse", "1-sparse", "two-level", "Gaussian")
NORMS = {
    "block": r"block norm $\|x\|_{1,2,s}$",
    "interpolation": r"interpolation norm $K(x, \sqrt{s})$",
}
# The norms coincide on sparse signals, where one curve must show through the other.
HOLLOW = {"linestyle": ":", "markerfacecolor": "none", "markersize": 5.5}


def trial(rng: np.random.Generator, m: int, signal: str) -> dict[str, Any]:
    A, x, first = (
        matrices.masked_gaussian(m, N, S, rng=rng),
        rng.standard_normal(N),
        np.eye(1, N)[0],
    )
    choices = x * (rng.permutation(N) < S), first, first + x / np.sqrt(N * S), x
    x = choices[SIGNALS.index(signal)]
    size = np.abs(A @ x).sum()
    return {
        "block": size / theory.block_norm(x, S) - 1,
        "interpolation": size / theory.interpolation_norm(x, S) - 1,
    }


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    grid = {"m": [20, 50] if tiny else [20, 50, 100, 200, 500, 1000], "signal": SIGNALS}
    return studies.run(trial, grid, list(NORMS), trials=2 if tiny else 64, jobs=jobs)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 4, width=2, height=2.4, sharey=True)
    for ax, letter, signal in zip(axes[0], "abcd", SIGNALS, strict=True):
        for index, (norm, label) in enumerate(NORMS.items()):
            look = HOLLOW if norm == "interpolation" else {}
            band(ax, table[table.signal == signal].groupby("m")[norm], index, label, **look)
        ax.axhline(0, color="0.4", linewidth=0.5, zorder=1)
        for limit in (0.63, 1.63):
            ax.axhline(limit - 1, color="k", linestyle="--", label="Theorem 2, for large $m$")
        plots.log_x(ax, [20, 100, 1000])
        ax.set(xlabel="$m$", title=f"({letter}) {signal}")
    axes[0, 0].set_ylabel(r"$\|\Psi x\|_1 / \|x\| - 1$")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
