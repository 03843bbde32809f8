"""Proposition 15 of Krahmer and Ward: on a two-level vector, the mean gain approaches √2."""

from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, studies, theory

D = 4


def trial(rng: np.random.Generator, s: int, n: int) -> dict[str, Any]:
    mask = matrices.random_binary(D * s, n + 1, D, p=np.inf, rng=rng)
    x = np.append(1, np.full(n, (n * s) ** -0.5))
    return {"ratio": np.sqrt(mask @ x**2).sum() / (D * theory.block_norm(x, s))}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    grid = {"s": [4, 16, 64, 1024], "n": [4096, 8192] if tiny else [4**i for i in range(6, 12)]}
    return studies.run(trial, grid, ["ratio"], trials=1 if tiny else 3, jobs=jobs)


def draw(table: pd.DataFrame) -> Figure:
    sheet, ((ax,),) = plots.figure(height=2.8)
    for index, (s, rows) in enumerate(table.groupby("s")):
        band(ax, rows.groupby("n").ratio, index, f"$s = {s}$")
    ax.axhline(np.sqrt(2), color="k", linestyle="--", label=r"$\sqrt{2}$")
    ax.set(xscale="log", xlabel="$n$", ylabel=r"$\mathrm{E}_G \|\Psi x\|_1 / \|x\|_{1,2,s}$")
    plots.legend(sheet, 3)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
