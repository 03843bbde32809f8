"""The standard figure and summary of each study."""

import pandas as pd
from matplotlib.figure import Figure

from recovery.plots._compare import plot_profile, plot_times
from recovery.plots._constants import plot_constants
from recovery.plots._phase import plot_phase
from recovery.plots._style import figure, legend, style
from recovery.plots._summaries import compare_summary, constants_summary, transitions

_MARKS = {"constants": "proven_c1", "phase": "recovered", "compare": "infeasibility"}
_LEGEND_COLUMNS = {"constants": (1, 3), "phase": (1, 4), "compare": (3, 4)}


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Return a short table of what a `constants`, `phase` or `compare` study found."""
    summaries = {"constants": constants_summary, "phase": transitions, "compare": compare_summary}
    return summaries[_kind(table)](table)


def draw_study(table: pd.DataFrame, *, width: int = 2) -> Figure:
    """Return the figure of a `constants`, `phase` or `compare` study, one or two columns wide."""
    with style():
        sheet = _phase(table, width) if _kind(table) == "phase" else _pairs(table, width)
        legend(sheet, _LEGEND_COLUMNS[_kind(table)][width - 1])
    return sheet


def _pairs(table: pd.DataFrame, width: int) -> Figure:
    """Two panels for each p: side by side in one column, and one above the other in two."""
    exponents = sorted(table.p.unique())
    across = width == 2 and len(exponents) <= 5
    shape = (2, len(exponents)) if across else (len(exponents), 2)
    sheet, axes = figure(*shape, width=width)
    for (first, second), p in zip(axes.T if across else axes, exponents, strict=True):
        if _kind(table) == "constants":
            plot_constants(table, first, constant="c1", p=p)
            plot_constants(table, second, constant="c2", p=p)
        else:
            plot_profile(table, first, p=p)
            plot_times(table, second, p=p)
    if across:
        for ax in axes[1]:
            ax.set_title("")
        for ax in axes[:, 1:].flat:
            ax.set_ylabel("")
    return sheet


def _phase(table: pd.DataFrame, width: int) -> Figure:
    names = table.decoder.unique()
    columns = min(len(names), 3) if width == 2 else 1
    rows = -(-len(names) // columns)
    sheet, axes = figure(
        rows, columns, width=width, height=0.8 + rows * (3.4 if columns < width else 2.3)
    )
    for ax, name in zip(axes.flat, names, strict=False):
        plot_phase(table, ax, decoder=name)
    for ax in axes.flat[len(names) :]:
        ax.set_axis_off()
    sheet.colorbar(axes[0, 0].collections[0], ax=axes, label="share recovered", aspect=30 * rows)
    return sheet


def _kind(table: pd.DataFrame) -> str:
    if not len(table):
        raise ValueError("the study has no finished trials yet")
    for kind, column in _MARKS.items():
        if column in table and table.attrs.get("study", kind) == kind:
            return kind
    raise ValueError("only constants, phase and compare studies have a standard figure")
