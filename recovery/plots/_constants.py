"""Error constants as two brackets: for a random signal, and for all signals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from recovery.plots._style import axes_or_new, exponent_label, log_x, log_y, one_value, series
from recovery.plots._summaries import FAILED, constants_summary

_APART = 0.03
"""The two brackets at one k stand this share of the axis to either side of it."""
_CEILING = 1e4
"""A measured constant this many times the typical one is drawn at the top edge."""


def plot_constants(
    table: pd.DataFrame, ax: Axes | None = None, *, constant: str = "c1", p: float | None = None
) -> Axes:
    """Draw "c1" or "c2" against k, at one p of a `constants` table.

    Each bar runs from a measured value up to its proof. The blue one is for a random signal: from
    the median, with a band from the 10th to the 90th percentile, to the median proof for a trial's
    own support. The orange one is for all signals: from the worst found to the best proof. A bar
    with no proof is dotted, and runs off the top. The paper's theorem is a curve of its own.

    c2 is multiplied by the mean ℓp norm of a column, if the table has it, so that it does not
    depend on the scale of A. Lines are labelled for a legend.
    """
    if constant not in ("c1", "c2"):
        raise ValueError(f"constant must be 'c1' or 'c2', got {constant!r}")
    ax, (rows, p) = axes_or_new(ax), one_value(table, "p", p)
    rows, label = _without_units(rows) if constant == "c2" else (rows, "$c_1$")
    summary = constants_summary(rows).set_index("k")
    typical, worst, own, proven, theorem = (
        summary.get(f"{constant} {name}")
        for name in ("typical", "worst found", "own support", "proven", "theorem")
    )
    note = "proven: 0" if (summary[f"{constant} proven"] == 0).all() else ""
    if theorem is None:  # In format 1, the paper's theorem is the only proof.
        theorem, proven = proven, None
    if table.attrs.get("parameters", {}).get("decoder", "l1") != "l1":
        own = proven = None
        note = r"the proofs are only for $\ell_1$"
    k = summary.index.to_numpy(float)
    shift = max(k[-1] / k[0], 2) ** _APART
    random = rows[rows.case == ("tail" if constant == "c1" else "noise")]
    spread = random[~random.status.isin(FAILED)].groupby("k")[constant]
    low, high = (spread.quantile(q) for q in (0.1, 0.9))
    ax.fill_between(low.index / shift, low, high, color=series(0)["color"], alpha=0.25, linewidth=0)

    huge = worst > _CEILING * max(typical.median(), 1)
    names = "typical (median, 10% to 90%)", "proven for its own support (median)"
    open_ends = _bracket(ax, k / shift, typical, own, 0, names)
    names = "worst found", "proven for all signals"
    open_ends += _bracket(ax, k * shift, worst.mask(huge), proven, 1, names)
    if (shown := _drawable(theorem)).notna().any():
        look: dict[str, Any] = {"color": "k", "marker": "x", "linestyle": "--", "linewidth": 0.8}
        ax.plot(k * shift, shown, **look, label="the paper's theorem")

    log_x(ax, summary.index)
    ax.margins(x=0.06, y=0.12)
    if (typical > 0).any():
        log_y(ax)
    _mark_the_unbounded(ax, open_ends, k[huge] * shift)
    ax.text(0.5, 0.99, note, transform=ax.transAxes, ha="center", va="top", fontsize="small")
    ax.set(xlabel="$k$", ylabel=label, title=exponent_label(p))
    if len(k) == 1:
        ax.set_xlim(k[0] / 1.5, k[0] * 1.5)
    if "m" in summary:
        ticks = ax.get_xticks()
        ax.set_xticks(ticks, [f"{tick:g}\n{summary.m[round(tick)]:g}" for tick in ticks])
        ax.set_xlabel("$k$, and below it $m$")
    return ax


def _without_units(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if "column_norm" not in rows or rows.column_norm[rows.proven_c2.notna()].isna().any():
        return rows, "$c_2$"
    names = ("c2", "proven_c2", "rip_c2", "support_c2")
    scaled = {name: rows[name] * rows.column_norm for name in names}
    return rows.assign(**scaled), r"$c_2 \cdot \|a\|_p$"


def _bracket(
    ax: Axes, k: Any, found: pd.Series, proven: pd.Series | None, index: int, names: tuple[str, str]
) -> list[tuple[float, float, str]]:
    """Draw the bars, and return the place and colour of each that has no upper end."""
    look: dict[str, Any] = series(index) | {"linewidth": 0.6}
    ax.plot(k, found.where(np.isfinite(found)), **look, label=names[0], zorder=3)
    if proven is None:
        return []
    colour, top = look["color"], _drawable(proven)
    ax.vlines(k, found, top, color=colour, linewidth=3.5, alpha=0.4)
    hollow: dict[str, Any] = look | {"markerfacecolor": "white", "markeredgewidth": 0.9}
    if top.notna().any():
        ax.plot(k, top, **hollow, label=names[1], zorder=3)
    missing = np.isinf(proven) & np.isfinite(found)
    return [(place, value, colour) for place, value in zip(k[missing], found[missing], strict=True)]


def _mark_the_unbounded(ax: Axes, open_ends: list[tuple[float, float, str]], huge: Any) -> None:
    for place, value, colour in open_ends:
        # As a bare artist it does not move the limits, so it runs off the top whatever they become.
        ax.add_artist(
            Line2D([place] * 2, [value, 1e30], linestyle=":", color=colour, linewidth=0.9)
        )
    if open_ends:
        ax.plot([], [], ":", color="0.3", label="no proof at this $k$")
    if len(huge):
        arrow: dict[str, Any] = series(1) | {"marker": r"$\uparrow$", "markersize": 7}
        arrow |= {
            "transform": ax.get_xaxis_transform(),
            "linestyle": "none",
            "markeredgewidth": 0.4,
        }
        ax.plot(huge, [0.93] * len(huge), **arrow, label="worst found, off the scale")


def _drawable(proven: pd.Series) -> pd.Series:
    return proven.where(np.isfinite(proven) & (proven > 0))
