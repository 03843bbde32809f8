"""Which p suits which noise, on the real ECG in PyWavelets."""

from typing import Any

import numpy as np
import pandas as pd
import pywt.data
from common import band, main
from matplotlib.figure import Figure

import matrices
from recovery import plots, recover, studies

KINDS = ("spikes", "Gaussian", "quantisation")
LEVEL = 0.3
CEILING = 60
"""In dB. An exact recovery is drawn here, since its ratio measures only rounding."""
"""The root mean square of each noise, over that of the measurements."""


def trial(rng: np.random.Generator, noise: str, p: float, m: int) -> dict[str, Any]:
    signal = pywt.data.ecg().astype(float)
    sensing, basis = matrices.gaussian(m, len(signal), rng=rng), matrices.wavelet_basis(len(signal))
    clean = sensing @ signal
    size = LEVEL * np.sqrt(np.mean(clean**2))
    if noise == "quantisation":
        step = np.sqrt(12) * size
        error = step * np.round(clean / step) - clean
    else:
        error = rng.standard_normal(m) * (
            rng.permutation(m) < (0.03 if noise == "spikes" else 1) * m
        )
        error *= size / np.sqrt(np.mean(error**2))
    result = recover(sensing @ basis, clean + error, p=p, eps=float(np.linalg.norm(error, p)))
    return {
        "snr": 20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(signal - basis @ result.x))
    }


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    exponents = [1, np.inf] if tiny else [1, 1.25, 1.5, 2, 3, 5, 10, np.inf]
    grid = {"noise": KINDS, "p": exponents, "m": 40 if tiny else [400, 2000]}
    return studies.run(trial, grid, ["snr"], trials=1 if tiny else 4, paired=["p"], jobs=jobs)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(1, 3, width=2, height=2.6)
    for ax, noise in zip(axes[0], KINDS, strict=True):
        for index, (m, rows) in enumerate(table[table.noise == noise].groupby("m")):
            band(
                ax,
                rows.snr.clip(upper=CEILING).groupby(1 - 1 / rows.p),
                index,
                f"$m = {m}$ measurements of 1024 samples",
            )
        if (table.snr[table.noise == noise] > CEILING).any():
            ax.annotate("exact", (0, CEILING), (6, 0), textcoords="offset points", va="center")
        ticks = np.array([1, 1.5, 2, 3, 5, np.inf])
        ax.set_xticks(1 - 1 / ticks, ["1", "1.5", "2", "3", "5", r"$\infty$"])
        ax.set(xlabel="$p$", title=noise)
    axes[0, 0].set_ylabel("signal-to-noise ratio (dB)")
    plots.legend(sheet)
    return sheet


if __name__ == "__main__":
    main(measure, draw)
