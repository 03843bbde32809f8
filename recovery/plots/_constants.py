"""Error constants: typical, worst found and proven."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from recovery.plots._style import axes_or_new, exponent_label, log_x, log_y, one_value, series
from recovery.plots._summaries import FAILED, constants_summary

_CEILING = 200
"""A witness above this stands for a constant with no bound, and is drawn at the top edge."""


def plot_constants(
    table: pd.DataFrame, ax: Axes | None = None, *, constant: str = "c1", p: float | None = None
) -> Axes:
    """Draw "c1" or "c2" against k, at one p of a `constants` table.

    Typical is the median over random signals, with a band from the 10th to the 90th percentile.
    Worst found is the largest over all trials, the witnesses' included. Where nothing is proven,
    a note says so. Lines are labelled for a legend.
    """
    if constant not in ("c1", "c2"):
        raise ValueError(f"constant must be 'c1' or 'c2', got {constant!r}")
    ax, (rows, p) = axes_or_new(ax), one_value(table, "p", p)
    summary = constants_summary(rows).set_index("k")
    random = rows[
        (rows.case == ("tail" if constant == "c1" else "noise")) & ~rows.status.isin(FAILED)
    ]
    low, high = (random.groupby("k")[constant].quantile(q) for q in (0.1, 0.9))
    typical, worst, proven = (
        summary[f"{constant} {n}"] for n in ("typical", "worst found", "proven")
    )
    ax.fill_between(low.index, low, high, color=series(0)["color"], alpha=0.25, linewidth=0)
    ax.plot(typical, **series(0), label="typical (median, 10% to 90%)")

    huge = worst > _CEILING * max(typical.median(), 1)
    ax.plot(worst.mask(huge), **series(1), linestyle="--", label="worst found")
    if huge.any():
        edge: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "clip_on": False,
            "linestyle": "none",
        }
        arrow: dict[str, Any] = series(1) | {
            "marker": r"$\uparrow$",
            "markersize": 7,
            "markeredgewidth": 0.4,
        }
        ax.plot(
            worst.index[huge],
            [0.8] * huge.sum(),
            **edge,
            **arrow,
            label="worst found, off the scale",
        )
    ax.plot(proven.where(np.isfinite(proven) & (proven > 0)), "k-.", marker="v", label="proven")

    unproven = proven.index[~np.isfinite(proven)]
    note = "proven: 0" if (proven == 0).all() else ""
    if len(unproven):
        everywhere = len(unproven) == len(proven)
        note = "no proof at this size" if everywhere else f"no proof at $k \\geq {unproven.min()}$"
    ax.text(0.5, 0.99, note, transform=ax.transAxes, ha="center", va="top", fontsize="small")
    ax.margins(x=0.08, y=0.9 if huge.any() else 0.3)
    log_x(ax, summary.index)
    if (typical > 0).any():
        log_y(ax)
    ax.set(xlabel="$k$", ylabel=f"$c_{constant[1]}$", title=exponent_label(p))
    return ax
