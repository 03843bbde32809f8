"""Shepp and Logan's 256×256 phantom, from its Fourier samples on 22 lines."""

from typing import Any

import numpy as np
import pandas as pd
from benchmarks.images import phantom
from common import main, show
from matplotlib.figure import Figure

from recovery import plots
from recovery.transforms import wavelets

PICTURES: dict[str, np.ndarray] = {}
"""Grey levels from 0 to 255, by the name in the table."""


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    problem = phantom(16, 4) if tiny else phantom()
    PICTURES["mask"] = 255.0 * np.fft.fftshift(problem.mask)
    rows: list[dict[str, Any]] = []

    def record(name: str, title: str, x: np.ndarray, **fields: Any) -> None:
        PICTURES[name] = 255 * x.reshape(problem.mask.shape).clip(0, 1)
        error = problem.error(x)
        rows.append({"picture": name, "title": title, "error": error, "status": "ok", **fields})

    record("zero_filled", "zero-filled", problem.zero_filled)
    haar = problem.solve(1e-4, transform=wavelets(problem.mask.shape, "haar"))
    record("haar", "Haar basis", haar.x, gap=haar.gap)
    variation = problem.solve(1e-6)
    record("total_variation", "total variation", variation.x, gap=variation.gap)
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 4, width=2, height=2.15)
    share = np.mean(PICTURES["mask"] > 0)
    show(axes[0, 0], PICTURES["mask"], f"the samples\n{share:.1%} of the spectrum")
    for ax, row in zip(axes[0, 1:], table.itertuples(), strict=True):
        error = f"{row.error:.0%}" if row.error >= 0.01 else f"{row.error:.0e}"
        gap = "" if np.isnan(row.gap) else f", gap {row.gap:.0e}"
        show(ax, PICTURES[row.picture], f"{row.title}\nerror {error}{gap}".replace("e-0", "e−"))
    return sheet


if __name__ == "__main__":
    main(measure, draw, PICTURES)
