"""Solver comparisons."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from recovery.plots._style import (
    axes_or_new,
    exponent_label,
    literal,
    log_x,
    log_y,
    one_value,
    series,
)


def plot_profile(table: pd.DataFrame, ax: Axes | None = None, *, p: float | None = None) -> Axes:
    """Draw the performance profile at one p of a `compare` table.

    Each solver's curve is the share of problems that it solved within a factor of the fastest
    time. A curve that ends below 1 shows its failures.
    """
    ax, (rows, p) = axes_or_new(ax), one_value(table, "p", p)
    rows = _attempts(rows)
    ratios = rows.seconds / rows.groupby(["problem", "trial"]).seconds.transform("min")
    end = 2 * max(ratios.fillna(1).max(), 5) if len(rows) else 10
    for index, solver in enumerate(table.solver.unique()):
        if len(own := ratios[rows.solver == solver]):
            steps = np.concatenate([[1], np.sort(own.dropna()), [end]])
            shares = [(own <= step).mean() for step in steps]
            look: dict[str, Any] = _look(index) | {
                "markevery": max(len(steps) // 5, 1),
                "clip_on": False,
            }
            ax.step(steps, shares, where="post", **look, label=literal(solver))
    ax.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), title=exponent_label(p))
    ax.set(xlabel="time over the fastest", ylabel="share solved")
    return ax


def plot_times(table: pd.DataFrame, ax: Axes | None = None, *, p: float | None = None) -> Axes:
    """Draw the median time against the number of columns, at one p of a `compare` table.

    A failure counts as an infinite time, so a point is missing if half of its trials failed.
    """
    ax, (rows, p) = axes_or_new(ax), one_value(table, "p", p)
    rows = _attempts(rows.assign(columns=rows.groupby("problem")["columns"].transform("max")))
    for index, solver in enumerate(table.solver.unique()):
        if len(own := rows[rows.solver == solver]):
            medians = own.seconds.fillna(np.inf).groupby(own["columns"]).median()
            ax.plot(medians.replace(np.inf, np.nan), **_look(index), label=literal(solver))
    if rows.seconds.notna().any():
        log_x(ax, rows["columns"].dropna())
        log_y(ax)
    ax.set(xlabel="$n$", ylabel="seconds", title=exponent_label(p))
    return ax


def _look(index: int) -> dict[str, Any]:
    """Dash the line of a solver whose colour an earlier one has."""
    repeated = series(index)["color"] in [series(earlier)["color"] for earlier in range(index)]
    return series(index) | {"linestyle": "--" if repeated else "-"}


def _attempts(table: pd.DataFrame) -> pd.DataFrame:
    """Drop what a solver cannot take, and blank the time of what it did not solve."""
    rows = table[table.status != "unsupported"]
    return rows.assign(seconds=rows.seconds.where(rows.solved.eq(True)))
