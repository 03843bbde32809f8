"""The k that is proven, the k that fails, and the k that a typical signal reaches, against m."""

from bisect import bisect_left
from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, recover, rip, studies, theory

TITLES = {"gaussian": "Gaussian", "binary": "random binary, $d = 8$"}
CURVES = {
    "typical": "a typical signal is recovered",
    "fails_at": "some signal fails, by a witness",
    "proven": "every signal is recovered, by a proof",
}


def trial(rng: np.random.Generator, kind: str, n: int, m: int) -> dict[str, Any]:
    A: Any = matrices.gaussian(m, n, rng=rng)
    if kind == "binary":
        A = matrices.random_binary(m, n, 8, rng=rng)
    limit = rip.sparsity_limit(A, rng=rng)
    reached = [reach(A, rng) for _ in range(7)]
    return {"proven": limit.proven, "fails_at": limit.fails_at, "typical": np.median(reached)}


def reach(A: Any, rng: np.random.Generator) -> int:
    """Add random entries until recovery fails. Every part of a recovered signal is recovered."""
    places, signs = rng.permutation(A.shape[1]), rng.choice([-1.0, 1.0], A.shape[1])

    def fails(k: int) -> bool:
        x = signs * (places < k)
        return bool(np.abs(recover(A, A @ x).x - x).max() > 1e-4)

    return bisect_left(range(A.shape[0] + 1), True, lo=1, key=fails) - 1


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    rows = [12] if tiny else [40, 52, 64, 80, 96, 128, 160, 192, 224]
    grid = {"kind": list(TITLES), "n": 16 if tiny else 256, "m": rows}
    return studies.run(trial, grid, list(CURVES), trials=1 if tiny else 3, jobs=jobs)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 2, width=2, height=3.3, sharey=True)
    n = table.n.iloc[0]
    for ax, (kind, title) in zip(axes[0], TITLES.items(), strict=True):
        groups = table[table.kind == kind].groupby("m")
        for index, (name, label) in enumerate(CURVES.items()):
            band(ax, groups[name], index, label)
        m = np.geomspace(table.m.min(), table.m.max(), 100)
        ax.plot(m, m * theory.donoho_tanner(m / n), "k--", label="Donoho–Tanner, typical signals")
        plots.log_x(ax, [40, 64, 96, 128, 224])
        ax.set(xlabel="rows $m$", title=f"{title}, $n = {n}$")
    axes[0, 0].set(ylabel="sparsity $k$", ylim=(0.8, n))
    plots.log_y(axes[0, 0])
    plots.legend(sheet, 2)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
