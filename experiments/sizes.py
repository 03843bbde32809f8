"""The rows and column sparsity with which a random sparse matrix has distortion^p at most 2.

With n far above km, a row of the matrix has k nonzeros, so only those k columns are drawn. The
measured m is the least, over d, at which three vectors on them show no larger distortion. It is a
need of these random matrices, and not proven to suffice; the sizes of `theory.binary_size` are.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, studies, theory

N = 10**12
TARGET = 2.0
ENTRIES = ["binary", "signed"]
SPARSITIES = {
    1: [64, 256, 1024, 4096],
    1.5: [64, 256, 1024, 4096],
    2: [32, 64, 128, 256, 512],
    3: [8, 16, 32, 64],
}
ROW_STEP = 2 ** (1 / 16)
COLUMN_STEP = 2 ** (1 / 4)
ROOMY = 16
"""No more than this many rows are tried for each nonzero of the k columns."""
PATIENCE = 4
"""The search ends when this many larger d in a row save no rows."""


def witnessed(rng: np.random.Generator, signed: bool, p: float, k: int, m: int, d: int) -> float:
    """Draw k columns that share a row, and return a lower bound on their distortion^p."""
    # Flipping a column changes no distortion, so the shared row may be all ones.
    others = matrices.random_binary(m - 1, k, d - 1, math.inf, rng=rng)
    if signed:
        others.data[rng.integers(2, size=others.nnz, dtype=bool)] = -1
    gains = [1.0]  # That of a spike.
    for x in np.ones(k), (-1.0) ** np.arange(k):
        image = others @ x
        gains.append((abs(x.sum()) ** p + (np.abs(image[image != 0]) ** p).sum()) / (k * d))
    return max(gains) / min(gains) if min(gains) else math.inf


def trial(rng: np.random.Generator, entries: str, p: float, k: int) -> dict[str, Any]:
    """Raise d step by step, and at each d lower m for as long as no witness is found."""

    def passes(m: float, d: int) -> bool:
        return m >= d and witnessed(rng, entries == "signed", p, k, int(m), d) <= TARGET

    fewest, best, d, idle = math.inf, 0, 2, 0  # At d = 1 the k columns are parallel.
    while idle < PATIENCE:
        idle += best > 0
        if passes(m := min(fewest / ROW_STEP, ROOMY * k * d), d):
            for step in ROW_STEP**16, ROW_STEP**4, ROW_STEP:
                while passes(m / step, d):
                    m /= step
            fewest, best, idle = m, d, 0
        d = max(round(d * COLUMN_STEP), d + 1)
    return {"m": int(fewest), "d": best}


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    table = pd.concat(
        studies.run(
            trial,
            {"entries": ENTRIES, "p": p, "k": [2, 4] if tiny else sparsities},
            ["m", "d"],
            trials=1 if tiny else 5,
            jobs=jobs,
        )
        for p, sparsities in SPARSITIES.items()
    )
    cells = table[["p", "k"]].drop_duplicates()
    proven = [theory.binary_size(N, k, p, TARGET ** (1 / p)) for p, k in cells.itertuples(False)]
    cells[["proven_m", "proven_d"]] = proven
    return table.merge(cells).assign(n=N)


def slope(values: pd.Series) -> str:
    return f"${np.polyfit(np.log(values.index), np.log(values), 1)[0]:z.2f}$"


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, table.p.nunique(), width=2, height=5.1, sharex="col")
    for column, (p, rows) in zip(axes.T, table.groupby("p"), strict=True):
        for ax, size, exponent in zip(column, "md", (p, p - 1), strict=True):
            _panel(
                ax, rows, size, "2, but 1 if signed" if (p, size) == (2, "m") else f"{exponent:g}"
            )
        column[0].set_title(f"$p = {p:g}$", fontsize=10)
        column[1].set_xlabel("sparsity $k$")
    axes[0, 0].set_ylabel("rows $m$")
    axes[1, 0].set_ylabel("nonzeros in a column $d$, at that $m$")
    sheet.suptitle(
        r"Sizes for distortion$^p \leq 2$ with $10^{12}$ columns, and their slopes", fontsize=10
    )
    plots.legend(sheet)
    return sheet


def _panel(ax: Any, rows: pd.DataFrame, size: str, predicted: str) -> None:
    proven = rows.groupby("k")[f"proven_{size}"].first()
    ax.plot(proven, color="0.3", label="proven to suffice")
    slopes = [("proven", proven, "0.3")]
    for index, entries in enumerate(ENTRIES):
        groups = rows[rows.entries == entries].groupby("k")[size]
        look = {"markerfacecolor": "none", "markersize": 5, "linestyle": "--"} if index else {}
        band(ax, groups, index, f"measured need, {entries}", **look)
        slopes.append((entries, groups.median(), plots.series(index)["color"]))
    needed = slopes[1][1]
    ax.fill_between(
        proven.index, needed, proven, color="0.92", linewidth=0, zorder=0, label="gap to the proof"
    )
    ax.set_yscale("log")
    low, high = rows[size].min() / 1.5, proven.max()
    ax.set_ylim(low, high * (high / low) ** 0.45)  # Room for the slopes.
    plots.log_x(ax, rows.k)
    ax.minorticks_off()
    lines = [(f"theory {predicted}", "black")]
    lines += [(f"{name} {slope(values)}", colour) for name, values, colour in slopes]
    for line, (text, colour) in enumerate(lines):
        place = 0.05, 0.99 - 0.075 * line
        ax.text(*place, text, color=colour, fontsize=8, va="top", transform=ax.transAxes)


if __name__ == "__main__":
    main(measure, draw)
