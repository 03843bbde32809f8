"""PyWavelets' 512×512 photograph, from some of its Fourier samples, by total variation."""

from typing import Any

import numpy as np
import pandas as pd
from benchmarks.images import Sampled, photograph
from common import main, show
from matplotlib.figure import Figure

from recovery import plots
from recovery.transforms import wavelets

PICTURES: dict[str, np.ndarray] = {}
"""Grey levels from 0 to 255, by the name in the table."""
_TOL = 1e-4


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    side = 16 if tiny else 512
    rows: list[dict[str, Any]] = []

    def record(name: str, title: str, problem: Sampled, x: np.ndarray, **fields: Any) -> None:
        """Score x as it is shown, within the range of grey. One with no name is not drawn."""
        picture = x.reshape(side, side).clip(0, 255)
        if name:
            PICTURES[name] = picture
        psnr = problem.psnr(picture)
        rows.append({"picture": name, "title": title, "psnr": psnr, "status": "ok", **fields})

    for noise, exponents in (("noisy", [2]), ("corrupted", [2, 1])):
        problem = photograph(noise, side=side)
        record(f"{noise}_zero_filled", f"{noise}, zero-filled", problem, problem.zero_filled)
        for p in exponents:
            problem = photograph(noise, p, side)
            result = problem.solve(_TOL)
            record(f"{noise}_p{p}", f"{noise}, $p = {p}$", problem, result.x, gap=result.gap)
    problem = photograph(side=side)
    result = problem.solve(_TOL, transform=wavelets((side, side), "db4"))
    record("", "noisy, db4 wavelets", problem, result.x, gap=result.gap)
    PICTURES["original"] = problem.image
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, 3, width=2, height=4.9)
    show(axes.flat[0], PICTURES["original"], "original")
    for ax, row in zip(axes.flat[1:], table.dropna(subset="picture").itertuples(), strict=True):
        show(ax, PICTURES[row.picture], f"{row.title}: {row.psnr:.1f} dB")
    return sheet


if __name__ == "__main__":
    main(measure, draw, PICTURES)
