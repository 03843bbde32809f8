"""The figure of `recovery solve --plot`: a solution, a path or an image."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from recovery import plots
from recovery._arrays.types import Array
from recovery._result import Status
from recovery.cli._solving.answers import Answer
from recovery.cli._solving.questions import is_path
from recovery.cli._solving.statement import Statement
from recovery.files._output import replacing
from recovery.plots._style import literal

_PANELS, _ACROSS = 6, 3
"""The most problems that get a panel each, and how many stand side by side."""
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def draw(path: Path, statement: Statement, answers: list[Answer]) -> None:
    """Write the figure that suits the answers."""
    with plots.style():
        if is_path(statement, [each.question for each in answers]) and _can_trace(
            statement, answers
        ):
            sheet = _path(statement, answers)
        else:
            sheet = _solutions(statement, answers)
        kind = path.suffix[1:].lower()
        with replacing(path) as file:
            sheet.savefig(file, format=kind, dpi=200, metadata=_UNDATED[kind])


def _can_trace(statement: Statement, answers: list[Answer]) -> bool:
    """An image or a curve has too many entries in play for a line each."""
    statuses = {getattr(each.result, "status", Status.INFEASIBLE) for each in answers}
    return statuses != {Status.INFEASIBLE} and not _is_signal(statement)


def _is_signal(statement: Statement) -> bool:
    return bool(statement.shape) or statement.basis is not None or "transform" in statement.signal


def _path(statement: Statement, answers: list[Answer]) -> Any:
    sheet, axes = plots.figure(1, 2, width=2, height=2.9)
    results = [replace(each.result, x=statement.without_intercept(each.vector)) for each in answers]
    names = statement.names or [f"x({j + 1})" for j in range(statement.n)]
    plots.plot_path(results, axes[0, 0], names=names)
    plots.plot_pareto(results, axes[0, 1])
    return sheet


def _solutions(statement: Statement, answers: list[Answer]) -> Any:
    panels = [panel for each in answers for panel in _panels(statement, each)]
    choice = answers[0].choice if len(panels) == 1 else None
    count = min(len(panels), _PANELS) + bool(choice)
    across = 2 if count == 4 else min(count, _ACROSS)
    sheet, axes = plots.figure(-(-count // across), across, width=min(count, 2))
    for ax, (title, x) in zip(axes.flat, panels[:_PANELS], strict=False):
        _one(ax, statement, x)
        ax.set_title(literal(title))
    if choice:
        _held_out(axes.flat[1], choice)
    for ax in axes.flat[count:]:
        ax.remove()
    if len(panels) > _PANELS:
        sheet.suptitle(f"the first {_PANELS} of {len(panels)}")
    return sheet


def _panels(statement: Statement, each: Answer) -> list[tuple[str, Array]]:
    status = getattr(each.result, "status", Status.OPTIMAL)
    title = ": ".join(filter(None, [each.question.label, "" if status == "optimal" else status]))
    x = statement.without_intercept(statement.synthesise(each.vector))
    if x.ndim == 1 or not _is_signal(statement):
        return [(title, x)]
    own = statement.targets or [f"column {j + 1}" for j in range(x.shape[1])]
    return [(f"{name} {title}".strip(), column) for name, column in zip(own, x.T, strict=True)]


def _one(ax: Any, statement: Statement, x: Array) -> None:
    if not _is_signal(statement):
        plots.plot_solution(x, ax, names=statement.names)
        _count_from_one(ax, len(x))
        return
    values, quantity = (np.abs(x), "$|x|$") if np.iscomplexobj(x) else (x, "$x$")
    if len(statement.shape or ()) == 2:
        image = ax.imshow(values.reshape(statement.shape), cmap="gray", interpolation="nearest")
        ax.figure.colorbar(image, ax=ax, shrink=0.8, label=quantity)
        ax.set_axis_off()
    else:
        ax.plot(np.arange(1, len(x) + 1), values, color=plots.series(0)["color"])
        ax.set(xlabel="position", ylabel=quantity)


def _count_from_one(ax: Any, n: int) -> None:
    """Number the entries as the summary does, unless each has its name."""
    if ax.get_xlabel():
        places = np.unique([max(int(tick), 1) for tick in ax.get_xticks() if 0 <= tick <= n])
        ax.set_xticks(places - 1, map(str, places))
        ax.set_xlabel("position")


def _held_out(ax: Any, choice: Any) -> None:
    table = choice.table.dropna(subset="error")
    look = plots.series(0) | {"markersize": 2.5, "elinewidth": 0.5}
    ax.errorbar(table["eps"], table["error"], table["standard_error"], **look)
    ax.axvline(choice.eps, color="k", linestyle=":", linewidth=0.8, label="chosen")
    if len(table) and table["eps"].max() > 10 * table["eps"].min() > 0:
        ax.set_xscale("log")
    ax.set(xlabel="eps", ylabel="held-out error")
    ax.legend()
