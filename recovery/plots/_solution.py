"""One solution, coordinate by coordinate."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from recovery._arrays import inputs
from recovery._arrays.norms import largest, lp_norms
from recovery._arrays.types import Array
from recovery._result import ModelResult, Result
from recovery.plots._style import axes_or_new, literal, series

_TICKS, _LETTERS, _LINES = 20, 32, 14
"""The slanted names and the letters that fit across a figure one column wide, and its lines."""
_NAMED = 6
"""With more coordinates than that, so many of the largest are named in the plot."""
_MARKED = 60
"""The most markers that stay apart. Smaller entries get only a stem."""
_APART = 200
"""More stems than this would merge at their usual width."""
_STRIPS = 2000
"""More strips than a printed figure resolves. Each needs only its highest and lowest stem."""
_VISIBLE = 0.01
"""Under this share of the largest entry, a marker would only thicken the axis."""


def plot_solution(
    x: Result | ModelResult | ArrayLike,
    ax: Axes | None = None,
    *,
    truth: ArrayLike | None = None,
    names: Iterable[Any] | None = None,
) -> Axes:
    """Draw a solution as stems, and the true signal, if it is known, as rings.

    A complex x is drawn by its moduli, and a joint one by the ℓ2 norms of its rows.

    Parameters
    ----------
    x : Result, or array of shape (n,) or (n, K)
    truth : array of the same shape, optional
    names : n labels, optional
        Such as a DataFrame's columns. Of more than 20, only the largest entries are named.

    Examples
    --------
    >>> ax = plot_solution([0.0, 1.9, -0.8], truth=[0.0, 2.0, -1.0], names=["a", "b", "c"])
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['a', 'b', 'c']
    """
    signals = [as_signal(x.x if isinstance(x, (Result, ModelResult)) else x, "x")]
    if truth is not None:
        signals.append(as_signal(truth, "truth"))
        if (found := signals[1].shape) != signals[0].shape:
            raise ValueError(f"truth must have the shape {signals[0].shape} of x, but has {found}")
    (values, *true), quantity = heights(signals)
    labels, ax, n = as_names(names, len(values)), axes_or_new(ax), len(values)
    floor = _VISIBLE * np.abs([values, *true]).max()
    ax.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    for own in true:
        _stems(ax, own, color=series(1)["color"], linewidth=0.5)
        ring: dict[str, Any] = {"markersize": 6, "markerfacecolor": "none", "markeredgewidth": 0.7}
        _markers(ax, own, floor, **series(1) | ring | {"marker": "o"}, label="true")
    _stems(ax, values, color=series(0)["color"], linewidth=0.7)
    _markers(ax, values, floor, **series(0), markersize=3, label="recovered")
    room = max(0.02 * n, 0.5)
    ax.set(xlim=(-room, n - 1 + room), xlabel="$j$", ylabel=quantity)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    if labels is not None:
        _name(ax, values, floor, labels)
    if true:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    return ax


def as_signal(value: Any, name: str) -> Array:
    """Return a vector, or a matrix with several rows and columns."""
    signal = inputs.as_numbers(value, name)
    if signal.ndim not in (1, 2) or not signal.size:
        raise ValueError(f"{name} must be a vector or a matrix, but has shape {signal.shape}")
    inputs.require_finite(signal, name)
    return signal[:, 0] if signal.shape[1:] == (1,) else signal


def heights(signals: list[Array]) -> tuple[Array, str]:
    """Return a real number for each coordinate of each signal, and what those numbers are."""
    stack = np.array(signals)
    if stack.ndim == 3:
        return lp_norms(stack, 2), r"$\ell_2$ norm of row $j$"
    return (np.abs(stack), "$|x_j|$") if stack.imag.any() else (stack.real, "$x_j$")


def as_names(names: Iterable[Any] | None, n: int) -> list[Any] | None:
    """Require a name for each coordinate."""
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"names must hold a label for each coordinate, got {names!r:.60}")
    if len(labels := list(names)) != n:
        raise ValueError(f"names must hold a label for each of {n} coordinates, not {len(labels)}")
    return labels


def _stems(ax: Axes, values: Array, color: str, linewidth: float) -> None:
    places = np.flatnonzero(values)
    if len(places) > 2 * _STRIPS:
        strips = np.array_split(places, _STRIPS)
        places = np.unique([s[[values[s].argmin(), values[s].argmax()]] for s in strips])
    thinning = 1 if len(places) <= _APART else 0.4
    ax.vlines(places, 0, values[places], color=color, linewidth=thinning * linewidth, zorder=1)


def _markers(ax: Axes, values: Array, floor: float, **look: Any) -> None:
    places = largest(np.abs(values), _MARKED)
    if len(values) > _MARKED:
        places = places[np.abs(values[places]) > floor]
    ax.plot(places, values[places], linestyle="none", **look)


def _name(ax: Axes, values: Array, floor: float, labels: list[Any]) -> None:
    n = len(values)
    if n <= _TICKS:
        texts = [literal(label) for label in labels]
        slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
        is_crowded = n * (max(map(len, texts)) + 1) > _LETTERS
        ax.set_xticks(range(n), texts, **slant if is_crowded else {})
        ax.set_xlabel("")
        return
    taken: list[tuple[float, float, float]] = []
    line = np.ptp([0, values.min(), values.max()]) / _LINES
    for j in sorted(largest(np.abs(values), _NAMED), key=lambda j: -abs(values[j])):
        text = literal(labels[j])
        width = n * (len(text) + 1) / _LETTERS
        side = 1 if j + width < n or j < n / 2 else -1
        left, right = sorted([j, j + side * width])
        is_free = all(right < a or b < left or abs(values[j] - h) > line for a, b, h in taken)
        if is_free and abs(values[j]) > floor:
            taken.append((left, right, values[j]))
            look: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
            look |= {"textcoords": "offset points", "fontsize": "small"}
            ax.annotate(text, (j, values[j]), (4 * side, 0), **look)
