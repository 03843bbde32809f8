"""A real brain scan through eight coils, from an eighth of its Fourier samples.

The scan is from the MRI tutorial of sigpy, by the mikgroup (BSD-3), and is not part of this
project. So the figure goes to build/, which git ignores.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.problems import data_folder
from benchmarks.scan import FILES, NORMS, Scan, read
from common import show
from matplotlib.figure import Figure
from scipy.sparse.linalg import lsqr

from recovery import plots

CREDIT = "Scan: the sigpy MRI tutorial, mikgroup (BSD-3)"
_TOL = 1e-3
_HELD_OUT = 0.1
_CALIBRATION = 24
"""The side of the central square of frequencies from which `EspiritCalib` finds the coils' maps."""
_RIDGES = (0.005, 0.01, 0.015, 0.02, 0.03)
"""Weights of ‖x‖₂²/2 in the linear baseline, which may choose by the held-out samples."""


def hold_out(scan: Scan, rng: np.random.Generator) -> np.ndarray:
    """Mark some measured frequencies, but none that the maps have seen."""
    down, across = (abs(np.arange(n) - n // 2) > _CALIBRATION // 2 for n in scan.mask.shape)
    return scan.mask & (down[:, None] | across) & (rng.random(scan.mask.shape) < _HELD_OUT)


def ridge(scan: Scan, weight: float) -> np.ndarray:
    """Minimise weight·‖x‖₂²/2 + ‖Ax − y‖₂²/2. This uses the coils, but no sparsity."""
    return lsqr(*scan.system(), damp=weight**0.5, atol=1e-4, btol=1e-4)[0]


def measure(scan: Scan) -> tuple[pd.DataFrame, list[np.ndarray]]:
    """Return the errors on samples that each method did not see, and its image from all samples."""
    held = hold_out(scan, np.random.default_rng(0))
    rest, unseen = replace(scan, spectra=scan.spectra * ~held), scan.spectra[:, held]

    def error(x: np.ndarray) -> float:
        return float(np.linalg.norm(scan.predict(x)[:, held] - unseen) / np.linalg.norm(unseen))

    least, weight = min((error(ridge(rest, weight)), weight) for weight in _RIDGES)
    rows = [("zero-filled", error(rest.zero_filled), np.nan), ("least squares", least, np.nan)]
    images = [scan.zero_filled, ridge(scan, weight)]
    for norm in NORMS:
        result = replace(scan, norm=norm).solve(_TOL)
        rows.append((norm, error(replace(rest, norm=norm).solve(_TOL).x), result.gap))
        images.append(result.x)
    table = pd.DataFrame(rows, columns=["method", "held_out_error", "gap"])
    return table, [abs(image).reshape(scan.mask.shape) for image in images]


def draw(table: pd.DataFrame, images: list[np.ndarray]) -> Figure:
    sheet, axes = plots.figure(1, len(images), width=2, height=2.8)
    white = np.quantile(images[-1], 0.998)
    for ax, row, image in zip(axes.flat, table.itertuples(), images, strict=True):
        title = f"{row.method}\nheld-out error {row.held_out_error:.1%}"
        show(ax, 255 * image[::-1] / white, title)
    sheet.supxlabel(CREDIT, fontsize="small")
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=data_folder() / "mri",
        help=f"it holds {' and '.join(FILES)} (default: mri/ in the folder LP_RECOVERY_DATA names)",
    )
    parser.add_argument("--out", type=Path, default=Path(__file__).parent.parent / "build")
    arguments = parser.parse_args()
    if not all((arguments.folder / name).is_file() for name in FILES):
        parser.error(
            f"give the folder that holds {FILES[0]}, from sigpy's MRI tutorial, and {FILES[1]}, "
            "which is sigpy.mri.app.EspiritCalib(that array).run(); "
            "or set LP_RECOVERY_DATA to a folder that has them in mri/"
        )
    table, images = measure(read(arguments.folder))
    arguments.out.mkdir(parents=True, exist_ok=True)
    table.to_csv(arguments.out / "brain.csv", index=False, float_format="%.8g")
    with plots.style():
        print(*plots.save(draw(table, images), arguments.out / "brain"))


if __name__ == "__main__":
    main()
