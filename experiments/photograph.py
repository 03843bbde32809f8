"""PyWavelets' 512×512 photograph, from a quarter of its Fourier samples."""

from typing import Any

import numpy as np
import pandas as pd
import pywt.data
from common import main
from matplotlib.figure import Figure

import matrices
from recovery import plots, recover

PICTURES: dict[str, np.ndarray] = {}
"""Grey levels from 0 to 255, by the name in the table."""


def sample(side: int, rng: np.random.Generator) -> np.ndarray:
    """Choose a quarter of the frequencies, with a preference for the low ones."""
    frequencies = np.fft.fftfreq(side)
    density = (0.01 + np.hypot.outer(frequencies, frequencies)) ** -2.0
    order = np.argsort(rng.exponential(size=density.shape) / density, axis=None)
    mask = np.zeros(side * side, bool)
    mask[order[: side * side // 4]] = True
    return mask.reshape(side, side)


def measure(tiny: bool, jobs: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    image = pywt.data.camera().astype(float)[:: 32 if tiny else 1, :: 32 if tiny else 1]
    sensing = matrices.sampled_fourier(sample(len(image), rng))
    levels = len(image).bit_length() - 4
    basis = matrices.wavelet_basis(image.shape, level=levels)
    # Each finer level has four times the coefficients, and costs twice as much. With equal
    # weights, p = 1 would spend eps on the few lowest frequencies rather than on the spikes.
    ends = image.size // 4 ** np.arange(levels - 1, 0, -1)
    weights = 2.0 ** np.searchsorted(ends, np.arange(image.size), "right")
    clean = sensing @ image.ravel()
    gaussian = rng.standard_normal(2 * len(clean)).view(complex)
    size = np.linalg.norm(clean) / np.linalg.norm(gaussian)
    noises = {
        "noisy": 0.01 * size * gaussian,
        "corrupted": 3 * size * gaussian * (rng.permutation(len(clean)) < 0.01 * len(clean)),
    }
    PICTURES["original"] = image
    rows: list[dict[str, Any]] = []

    def record(name: str, title: str, estimate: np.ndarray, **fields: Any) -> None:
        PICTURES[name] = picture = estimate.real.reshape(image.shape).clip(0, 255)
        psnr = 20 * np.log10(255 / np.sqrt(np.mean((picture - image) ** 2)))
        rows.append({"picture": name, "title": title, "psnr": psnr, "status": "ok", **fields})

    for kind, exponents in (("noisy", [2]), ("corrupted", [2, 1])):
        y = clean + noises[kind]
        record(f"{kind}_zero_filled", f"{kind}, zero-filled", sensing.H @ y)
        for p in exponents:
            eps = float(np.linalg.norm(noises[kind], p))
            result = recover(sensing @ basis, y, p=p, eps=eps, weights=weights, tol=1e-4)
            evidence = {"gap": result.gap, "products": result.products}
            record(f"{kind}_p{p}", f"{kind}, $p = {p}$", basis @ result.x, **evidence)
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame) -> Figure:
    sheet, axes = plots.figure(2, 3, width=2, height=4.9)
    titles = [f"{row.title}: {row.psnr:.1f} dB" for row in table.itertuples()]
    panels = zip(axes.flat, ["original", *table.picture], ["original", *titles], strict=True)
    for ax, name, title in panels:
        ax.imshow(PICTURES[name], cmap="gray", vmin=0, vmax=255)
        ax.set_title(title)
        ax.set_axis_off()
    return sheet


if __name__ == "__main__":
    main(measure, draw, PICTURES)
