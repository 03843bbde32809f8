"""Sizes, colours and files fit for a paper."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from matrices._checks import count
from recovery.files._output import replacing

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_WIDTHS = {1: 3.4, 2: 7.0}
_STYLE: Any = {
    "pdf.fonttype": 42,
    "text.usetex": False,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
}


def style() -> AbstractContextManager[None]:
    """Return a context with fonts and line widths for print. Build the figure inside it."""
    return matplotlib.rc_context(_STYLE)


def figure(
    rows: int = 1, columns: int = 1, *, width: int = 1, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure one or two text columns wide (3.4 or 7 inches), and its rows×columns axes.

    `height` is in inches. Other options, such as `sharey`, go to `Figure.subplots`.

    Examples
    --------
    >>> sheet, axes = figure(1, 3, width=2)
    >>> print(sheet.get_figwidth(), axes.shape)
    7.0 (1, 3)
    """
    inches = _WIDTHS[count(width, "width", most=2)]
    height = height or 0.7 + rows * min(max(0.8 * inches / columns, 1.5), 2.2)
    sheet = Figure(figsize=(inches, height), layout="constrained")
    return sheet, sheet.subplots(rows, columns, squeeze=False, **options)


def series(index: int) -> dict[str, Any]:
    """Return a colour and a marker for `Axes.plot`. The marker tells it apart in greyscale."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def legend(sheet: Figure, columns: int = 4) -> None:
    """Put one legend for all panels below them, where it covers no data."""
    entries: dict[str, Any] = {}
    for ax in sheet.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    sheet.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def save(sheet: Figure, stem: str | os.PathLike[str]) -> list[Path]:
    """Write stem.pdf, with embedded TrueType fonts and no date, and stem.png at 200 dpi."""
    paths = [Path(f"{os.fspath(stem)}.{suffix}") for suffix in ("pdf", "png")]
    with style():
        for path, metadata in zip(paths, ({"CreationDate": None}, {}), strict=True):
            with replacing(path) as file:
                sheet.savefig(file, format=path.suffix[1:], dpi=200, metadata=metadata)
    return paths


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the axes given, or those of a new figure."""
    return figure()[1][0, 0] if ax is None else ax


def log_y(ax: Axes) -> None:
    """Make the y axis logarithmic. Over a few decades of data, it gets plain labels."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high < 1e5 * low and low > 1e-4 and high < 1e5:
        steps = (1, 2, 5) if high < 80 * low else (1,)
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def log_x(ax: Axes, ticks: Iterable[float]) -> None:
    """Make the x axis logarithmic, with plain labels at the values measured."""
    values = np.unique(list(ticks))
    values = values[:: -(-len(values) // 8) or 1]
    ax.set_xscale("log")
    ax.set_xticks(values, [f"{value:g}" for value in values])
    ax.set_xticks([], minor=True)


def literal(text: Any) -> str:
    """Keep a user's label from being read as mathematics, or hidden from the legend."""
    label = str(text).replace("$", r"\$")
    return r"$\ell_1$" if label == "l1" else f" {label}" if label.startswith("_") else label


def exponent_label(p: float) -> str:
    """Return "p = …" as mathematics."""
    return r"$p = \infty$" if p == np.inf else f"$p = {p:g}$"


def one_value(table: Any, column: str, value: Any) -> tuple[Any, Any]:
    """Return the rows with one value in a column, which may go unnamed if it is the only one."""
    values = table[column].unique().tolist()
    if value is None and len(values) == 1:
        value = values[0]
    if value not in values:
        raise ValueError(f"{column} must be one of {values}, got {value!r}")
    return table[table[column] == value], value
