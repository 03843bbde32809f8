"""Phase diagrams."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle

from recovery.plots._style import axes_or_new, literal, one_value, series
from recovery.plots._summaries import success_rates, transitions
from recovery.theory import donoho_tanner

_SHADES = LinearSegmentedColormap.from_list("success", ["#F3D5A0", "#4F9BCB"])
"""In greyscale it darkens steadily, from well below white to well above the black of the lines."""


def plot_phase(table: pd.DataFrame, ax: Axes | None = None, *, decoder: str | None = None) -> Axes:
    """Shade one decoder's success rate, from a `phase` table, under its 50% line.

    What was not measured is hatched on white. The shading is `ax.collections[0]`, for a colour bar.
    """
    ax, (rows, decoder) = axes_or_new(ax), one_value(table, "decoder", decoder)
    grid = success_rates(rows).pivot(index="sparsity", columns="undersampling", values="rate")
    ax.pcolormesh(_edges(grid.columns), _edges(grid.index), grid, cmap=_SHADES, vmin=0, vmax=1)
    blank = Rectangle((0, 0), 1, 1, facecolor="white", edgecolor="0.75", hatch="////", linewidth=0)
    blank.set(transform=ax.transAxes, zorder=0, label="not measured")
    ax.add_patch(blank)
    _lines(ax, rows, {decoder: series(6) | {"label": "50% success, with its 95% interval"}})
    ax.set_title(literal(decoder))
    return ax


def plot_transitions(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each decoder's 50% line, with its 95% interval, beside the Donoho–Tanner curve."""
    ax, names = axes_or_new(ax), table.decoder.unique()
    _lines(ax, table, {n: series(i) | {"label": literal(n)} for i, n in enumerate(names)})
    return ax


def _lines(ax: Axes, table: pd.DataFrame, styles: dict[str, dict[str, Any]]) -> None:
    ratios = np.linspace(0, 1, 201)
    kind = "complex" if table["complex"].eq(True).any() else "signed"
    ax.plot(ratios, donoho_tanner(ratios, kind), "k--", label=r"Donoho–Tanner ($\ell_1$, Gaussian)")
    for decoder, line in transitions(table).groupby("decoder", sort=False):
        line = line.sort_values("undersampling")
        spread = [line.sparsity - line.low, line.high - line.sparsity]
        ax.errorbar(line.undersampling, line.sparsity, spread, elinewidth=0.8, **styles[decoder])
    ax.set(xlabel="$m/n$", ylabel="$k/m$", xlim=(0, 1), ylim=(0, 1))


def _edges(centres: pd.Index) -> np.ndarray:
    values = centres.to_numpy(float)
    half = np.diff(values) / 2 if len(values) > 1 else np.array([0.025])
    return np.concatenate(
        [[values[0] - half[0]], values[:-1] + half[: len(values) - 1], [values[-1] + half[-1]]]
    )
