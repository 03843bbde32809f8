"""The ℓ2→ℓ1 distortion of Foucart's constructions, beside their bounds and a Gaussian matrix."""

import math
from typing import Any

import numpy as np
import pandas as pd
from common import main
from matplotlib.figure import Figure

import matrices
from recovery import plots, rip, studies, theory

TITLES = {
    "golomb": "Golomb, $n = k = q$",
    "las_vegas": "Las Vegas, $n = 32$, $k = 3$",
    "golomb_weil": "Golomb–Weil, $n = q^2$, $k = 2$",
}
OUTPUTS = ["m", "lower", "upper", "theorem", "gaussian"]


def trial(rng: np.random.Generator, kind: str, size: int) -> dict[str, Any]:
    A: Any
    if kind == "golomb":
        A, k, bound = matrices.golomb(size), size, math.sqrt(2)
    elif kind == "las_vegas":
        A, k, delta = (
            matrices.las_vegas(size, 32, rng=rng),
            3,
            9 * math.sqrt(8 * math.log(32) / size),
        )
        bound = theory.las_vegas_distortion(delta) if delta < 1 else math.inf
    else:
        A, k, delta = matrices.golomb_weil(size**2, q=size), 2, size**-0.5
        bound = math.sqrt(2 * (1 + delta) / (1 - delta))
    found = rip.distortion(A, k, 2, 1, rng=rng)
    if found.lower > bound:
        raise AssertionError(f"{kind} has distortion {found.lower}, above the theorem's {bound}")
    gaussian = rip.distortion(matrices.gaussian(*A.shape, dtype=A.dtype, rng=rng), k, 2, 1, rng=rng)
    return dict(
        zip(OUTPUTS, (A.shape[0], found.lower, found.upper, bound, gaussian.lower), strict=True)
    )


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    sizes = (
        [[3], [64], [3]]
        if tiny
        else [[3, 5, 7, 11, 17, 23], [2**i for i in range(8, 16)], [3, 5, 7, 11, 13]]
    )
    return pd.concat(
        studies.run(trial, {"kind": kind, "size": size}, OUTPUTS, jobs=jobs)
        for kind, size in zip(TITLES, sizes, strict=True)
    )


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 3, width=2, height=2.7)
    for ax, (kind, title) in zip(axes[0], TITLES.items(), strict=True):
        rows = table[table.kind == kind].set_index("m").replace(math.inf, math.nan)
        ax.plot(rows.theorem, "k--", label="the paper's bound")
        ax.plot(rows.upper, **plots.series(1), label="proven for this matrix")
        ax.plot(rows.lower, **plots.series(0), label="found by search")
        ax.fill_between(rows.index, rows.lower, rows.upper, color="0.88", linewidth=0)
        ax.plot(rows.gaussian, ":", **plots.series(2), label="Gaussian, found by search")
        ax.set(xscale="log", xlabel="rows $m$", title=title, ylim=(1, None))
        if ax.get_ylim()[1] > 10:
            ax.set_ylim(1, 1.2 * ax.get_ylim()[1])
            plots.log_y(ax)
    axes[0, 0].set_ylabel(r"$\ell_2 \to \ell_1$ distortion")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
