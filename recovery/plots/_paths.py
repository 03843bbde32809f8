"""The results of `recover_path` and `lasso_path`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from matrices._checks import count
from recovery._arrays import norms
from recovery._arrays.types import Array
from recovery._result import Result, Status
from recovery.plots._solution import as_names, as_signal, heights
from recovery.plots._style import axes_or_new, literal, series

_GREY_LINES = 500
"""The most unnamed coordinates to draw, the largest first. More would only fill the same band."""
_LEGEND_LETTERS, _HANDLE_LETTERS = 44, 5
"""The small letters that fit across a figure one column wide, and in the place of a handle."""
_LINEAR_RANGE = 10
"""An axis becomes logarithmic when its values span a larger factor."""


def plot_pareto(
    path: Iterable[Result], ax: Axes | None = None, *, chosen: Result | None = None
) -> Axes:
    """Draw the norm of x against its residual, along a path.

    Results that are not certified are crosses beside the curve, and infeasible ones are left out.

    Parameters
    ----------
    path : list of Result
        From `recover_path` or `lasso_path`, in any order.
    chosen : Result, optional
        A result to ring, such as that of `cross_validate`. It need not be on the path.

    Examples
    --------
    >>> from recovery import recover_path
    >>> path = recover_path(np.eye(2), [3.0, 1.0], p=np.inf, eps=[0.0, 1.0, 3.0])
    >>> plot_pareto(path, chosen=path[1]).lines[0].get_xydata().round(5).tolist()
    [[0.0, 4.0], [1.0, 2.0], [3.0, 0.0]]
    """
    results = sorted(_as_path(path), key=lambda result: result.residual)
    chosen, ax = _as_chosen(chosen), axes_or_new(ax)
    points = np.array([(result.residual, result.norm) for result in results], float)
    certified = np.array([result.status == Status.OPTIMAL for result in results])
    ax.plot(*points[certified].T, **series(0), markersize=2.5)
    if not certified.all():
        ax.plot(*points[~certified].T, "kx", label="not certified")
    if chosen is not None:
        ring: dict[str, Any] = {"markersize": 8, "markerfacecolor": "none", "label": "chosen"}
        ax.plot([chosen.residual], [chosen.norm or 0], "o", color=series(1)["color"], **ring)
    if chosen is not None or not certified.all():
        ax.legend(loc="upper right", frameon=True)
    p = results[0].p or 2
    index = r"\infty" if p == np.inf else f"{p:g}"
    of = "x" if results[0].transform_dual is None else "Dx"
    ax.set(xlabel=rf"residual $\|Ax - y\|_{{{index}}}$", ylabel=f"norm of ${of}$")
    return ax


def plot_path(
    path: Iterable[Result],
    ax: Axes | None = None,
    *,
    names: Iterable[Any] | None = None,
    largest: int = 5,
    chosen: Result | None = None,
) -> Axes:
    """Draw each coordinate of x along a path, against eps or the penalty.

    A complex x is drawn by its moduli, and a joint one by the ℓ2 norms of its rows. Crosses on the
    axis mark results that are not certified, and infeasible ones are left out. So is an intercept,
    or any other entry that a result with a `norm` of 0 shows to be unpenalised.

    Parameters
    ----------
    path : list of Result
        From `recover_path` or `lasso_path`, in any order.
    names : n labels, optional
        Such as a DataFrame's columns. By default, the indices.
    largest : int
        How many coordinates get a colour and a name: the largest in `chosen`, and then those that
        are largest on average along the path. The rest are grey.
    chosen : Result, optional
        A result whose eps or penalty is marked by a line.

    Examples
    --------
    >>> from recovery import recover_path
    >>> path = recover_path(np.eye(3), [1.0, -3.0, 2.0])
    >>> plot_path(path, names=["a", "b", "c"], largest=2).get_legend_handles_labels()[1]
    ['b', 'c']
    """
    results, chosen = _as_path(path), _as_chosen(chosen)
    field = "eps" if results[0].penalty is None else "penalty"
    if any(getattr(result, field) is None for result in results):
        raise ValueError("the results in path must all have an eps, or all have a penalty")
    if chosen is not None and getattr(chosen, field) is None:
        raise ValueError(f"the path runs along {field}, but chosen has none")
    results.sort(key=lambda result: getattr(result, field))
    places = np.array([getattr(result, field) for result in results])
    values, quantity = heights([as_signal(result.x, "path") for result in results])
    labels, sizes = as_names(names, values.shape[1]), np.abs(values).mean(axis=0)
    if chosen is not None and chosen.x.shape == results[0].x.shape:
        own = np.abs(heights([as_signal(chosen.x, "chosen")])[0][0])
        sizes = np.where(own > 0, own + sizes.max(), sizes)
    if results[-1].norm == 0:
        sizes[results[-1].support] = 0
    named, ax = count(largest, "largest", least=0), axes_or_new(ax)
    large = norms.largest(sizes, named + _GREY_LINES)
    drawn = sorted(large[sizes[large] > 0], key=lambda j: -sizes[j])
    _scale_x(ax, places)
    rest = [np.column_stack([places, values[:, j]]) for j in drawn[named:]]
    ax.add_collection(LineCollection(rest, colors="0.75", linewidths=0.5, zorder=1))
    for index, j in enumerate(drawn[:named]):
        label = f"$j = {j}$" if labels is None else literal(labels[j])
        every = max(len(places) // 5, 1)
        ax.plot(places, values[:, j], **series(index), markersize=3.5, markevery=every, label=label)
    if doubtful := [j for j, result in enumerate(results) if result.status != Status.OPTIMAL]:
        ax.plot(places[doubtful], np.zeros(len(doubtful)), "kx", label="not certified")
    if chosen is not None:
        ax.axvline(getattr(chosen, field), color="k", linestyle=":", linewidth=0.8, label="chosen")
    ax.autoscale_view()
    if entries := ax.get_legend_handles_labels()[1]:
        columns = max(_LEGEND_LETTERS // (max(map(len, entries)) + _HANDLE_LETTERS), 1)
        look: dict[str, Any] = {"frameon": False, "borderpad": 0, "fontsize": "small"}
        look |= {"handlelength": 1.4, "columnspacing": 1, "ncols": columns}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), **look)
    is_root = ax.get_xscale() == "function"
    ax.set(xlabel=field + " (square-root scale)" * is_root, ylabel=quantity)
    return ax


def _as_path(path: Iterable[Result]) -> list[Result]:
    """Return the results that are not infeasible."""
    given = list(path) if isinstance(path, Iterable) else [None]
    results = [result for result in given if isinstance(result, Result)]
    if len(results) < len(given):
        raise TypeError("path must be a list of results, as from recover_path or lasso_path")
    if len({(result.x.shape, result.p) for result in results}) > 1:
        raise ValueError("the results in path must all have the same p and the same shape of x")
    if not (results := [result for result in results if result.status != Status.INFEASIBLE]):
        raise ValueError("path holds no result that is feasible")
    return results


def _as_chosen(chosen: Any) -> Result | None:
    if chosen is not None and not isinstance(chosen, Result):
        hint = "; pass its .result" * hasattr(chosen, "result")
        raise TypeError(f"chosen must be a Result, got {type(chosen).__name__}{hint}")
    return chosen


def _scale_x(ax: Axes, places: Array) -> None:
    """Spread sorted values out. If they start at 0, the axis is linear up to the next."""
    positive = places[places > 0]
    if len(positive) and positive[-1] > _LINEAR_RANGE * positive[0]:
        if places[0]:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.5)
    elif np.median(places - places[0]) < np.ptp(places) / _LINEAR_RANGE:
        # The values crowd above the least residual, where x moves as the root of the distance.
        def forward(value: Array) -> Array:
            return np.sign(value - places[0]) * np.sqrt(np.abs(value - places[0]))

        ax.set_xscale("function", functions=(forward, lambda root: places[0] + root * abs(root)))
        span = np.ptp(places)
        digits = 1 - int(np.floor(np.log10(span)))
        ax.set_xticks((places[0] + span * np.linspace(0.15, 0.95, 4) ** 2).round(digits))
