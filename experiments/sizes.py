"""The rows and column sparsity at which a search can no longer show a distortion above 2.

This uses the lower end of the interval: the next smaller size tried provably failed, but these
sizes are not proven to suffice.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import main
from matplotlib.figure import Figure

import matrices
from recovery import plots, rip, studies

TARGET = 2.0


def least(passes: Callable[[int], bool], start: int, steps: int) -> int:
    """Double until a size passes, and then bisect on a logarithmic scale."""
    low, high = start // 2, start
    while not passes(high):
        low, high = high, 2 * high
    for _ in range(steps):
        if low < (middle := round((max(low, 1) * high) ** 0.5)) < high:
            low, high = (low, middle) if passes(middle) else (middle, high)
    return high


def trial(rng: np.random.Generator, kind: str, p: float, k: int, n: int) -> dict[str, Any]:
    def good(A: Any) -> bool:
        return rip.distortion(A, k, p, rng=rng).lower <= TARGET

    if kind == "Gaussian":
        return {"m": least(lambda m: good(matrices.gaussian(m, n, rng=rng)), 32 * k, 3)}
    # First the least d with plenty of rows; then, with twice that d, the least m.
    d = least(lambda d: good(matrices.random_binary(16 * d * k, n, d, rng=rng)), 2, 3)
    return {
        "d": d,
        "m": least(lambda m: good(matrices.random_binary(m, n, 2 * d, rng=rng)), 4 * d * k, 3),
    }


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    sparsities, exponents = ([2, 3], [2]) if tiny else ([2, 4, 8, 16], [1, 1.5, 2, 3])
    function = partial(trial, n=6 if tiny else 1500)
    return pd.concat(
        studies.run(function, {"kind": kind, "p": p, "k": sparsities}, ["m", "d"], jobs=jobs)
        for kind, p in (("binary", exponents), ("Gaussian", 2))
    )


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 2, width=2, height=3.9)
    for ax, size, title in zip(
        axes[0], "md", ("rows $m$", "nonzeros in a column $d$"), strict=True
    ):
        for index, ((kind, p), rows) in enumerate(
            table.dropna(subset=size).groupby(["kind", "p"], sort=False)
        ):
            k, values = rows.k.to_numpy(), rows[size].to_numpy()
            slope = np.polyfit(np.log(k), np.log(values), 1)[0]
            theory = 1 if kind == "Gaussian" else p if size == "m" else p - 1
            label = f"{kind}, $p = {p:g}$: slope {slope:.2f}, theory {theory:g}"
            ax.plot(k, values, **plots.series(index), label=label)
            guide = values[-1] * (k[-2:] / k[-1]) ** theory
            ax.plot(k[-2:], guide, ":", color=plots.series(index)["color"])
        ax.plot([], [], "k:", label="$k^p$ ($k$ for Gaussian)" if size == "m" else "$k^{p-1}$")
        plots.log_x(ax, table.k)
        plots.log_y(ax)
        ax.set(xlabel="$k$", ylabel=title)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))
    sheet.suptitle("Sizes at which the lower end of the distortion interval falls to 2", fontsize=9)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
