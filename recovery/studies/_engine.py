"""Run a function over a grid of parameters."""

import math
import numbers
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from itertools import product
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from matrices._checks import count
from recovery._arrays.inputs import as_real
from recovery.solvers._control.bar import on_terminal, progress_bar
from recovery.studies._dask import run_on_dask
from recovery.studies._folder import opened, to_frame
from recovery.studies._identity import describe, text
from recovery.studies._local import run_locally
from recovery.studies._trial import Cell, Outcome, Task


class Running(TypedDict, total=False):
    """The options that every study takes; see `run`."""

    out: str | os.PathLike[str] | None
    jobs: int
    scheduler: str | None
    timeout: float | None


def run(
    function: Callable[..., Mapping[str, Any]],
    grid: Mapping[str, Any],
    outputs: Sequence[str],
    *,
    trials: int = 1,
    seed: int = 0,
    paired: Sequence[str] = (),
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Run a study of your own: call `function(rng, **parameters)` at each point of a grid.

    A trial's `rng` depends only on the seed and its own parameters. So the results are the same
    for any number of workers, any order, any interruption, and a larger grid.

    Parameters
    ----------
    function : callable
        Returns a dict of numbers and strings. It may also set "status" and "message".
    grid : mapping
        For each parameter, a list of numbers or strings.
    outputs : list of str
        The keys of that dict.
    trials : int
        Repeats at each point.
    seed : int
    paired : list of str
        Parameters that leave `rng` alone, such as a method, so that all meet the same data.
    out : path, optional
        A folder for `results.csv` and `run.json`. The same call resumes there, and so does one
        with more trials or values. Any other study is refused.
    jobs : int
        Worker processes, 1 by default. With 0, trials run in this process, for debugging.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local workers.
    timeout : float, optional
        Seconds for each trial.

    Returns
    -------
    DataFrame
        A row for each trial, in the grid's order: its parameters, `trial`, `status`, the outputs,
        `seconds` and `message`. A failed trial has the status "error", "timeout" or "crashed".

    Examples
    --------
    >>> table = run(lambda rng, a: {"b": 2 * a}, {"a": [1, 5]}, ["b"], jobs=0)
    >>> table[["a", "b", "status"]].values.tolist()
    [[1, 2, 'ok'], [5, 10, 'ok']]
    """
    if not callable(function):
        raise TypeError(f"function must be callable, got {function!r:.60}")
    task = Task(function, count(seed, "seed", least=0), tuple(paired), tuple(outputs))
    return run_task("custom", task, {"function": function}, grid, trials, running)


def run_task(
    study: str,
    task: Task,
    parameters: Mapping[str, Any],
    grid: Mapping[str, Any],
    trials: int,
    running: Running,
    wanted: Callable[[Cell], bool] = lambda _: True,
    version: int = 1,
) -> pd.DataFrame:
    """Run the wanted cells that the folder lacks. `parameters` is what else results depend on."""
    axes = {name: values_of(values, name) for name, values in grid.items()}
    columns = [*axes, "trial", "status", *task.outputs, "seconds", "message"]
    if len(set(columns)) < len(columns) or not set(task.paired) <= set(axes):
        raise ValueError(f"the columns {columns} must be distinct, and paired must name parameters")
    axes["trial"] = list(range(count(trials, "trials")))
    every = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    cells = {tuple(map(text, cell.values())): cell for cell in every if wanted(cell)}
    execute = _executor(task, running)
    record = {
        "study": study,
        "seed": task.seed,
        "timeout": text(running.get("timeout")),
        "paired": list(task.paired),
        "parameters": describe(parameters),
        "grid": {name: [text(value) for value in values] for name, values in axes.items()},
        "columns": columns,
        "text_columns": [name for name, values in axes.items() if isinstance(values[0], str)],
        "format_version": version,
    }
    with opened(running.get("out"), record) as folder:
        done = {tuple(row[: len(axes)]) for row in folder.rows}
        if strays := done - cells.keys():
            raise ValueError(
                f"results.csv holds a trial outside the grid: {', '.join(min(strays))}"
            )
        pending = [cell for key, cell in cells.items() if key not in done]
        bar = progress_bar(
            on_terminal(), total=len(cells), initial=len(done), unit=" trials", smoothing=0.02
        )
        with bar, closing(execute(pending)) as ended:
            for cell, outcome in ended:
                own = [outcome.get(name, "") for name in columns[len(axes) :]]
                folder.append([*map(text, cell.values()), *own])
                bar.update()
        rows = {tuple(row[: len(axes)]): row for row in folder.rows}
        folder.rewrite(columns, [rows[key] for key in cells])
    return to_frame(record, folder.rows)


def values_of(values: Any, name: str) -> list[Any]:
    """Return the distinct values of an axis, from one value or several."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    items = [v.item() if isinstance(v, np.generic) else v for v in (values if many else [values])]
    if not items or not all(isinstance(v, (str, numbers.Real)) and text(v) for v in items):
        raise ValueError(f"{name} must be one or more numbers or strings, got {values!r:.60}")
    return list({text(item): item for item in items}.values())


def _executor(
    task: Task, running: Running
) -> Callable[[list[Cell]], Generator[tuple[Cell, Outcome], None, None]]:
    if unknown := running.keys() - Running.__annotations__.keys():
        raise TypeError(f"unexpected argument {min(unknown)!r}")
    jobs, address = count(running.get("jobs", 1), "jobs", least=0), running.get("scheduler")
    given = running.get("timeout")
    timeout = math.inf if given is None else as_real(given, "timeout")
    if timeout <= 0:
        raise ValueError(f"timeout must be positive, got {timeout:g}")
    if address is not None and jobs != 1:
        raise ValueError("give jobs or a scheduler, not both")
    if jobs == 0 and given is not None:
        raise ValueError("a timeout needs a worker process, so jobs must be at least 1")

    def execute(cells: list[Cell]) -> Generator[tuple[Cell, Outcome], None, None]:
        if jobs == 0 or not cells:
            yield from ((cell, task(cell)) for cell in cells)
        elif address is None:
            yield from run_locally(task, cells, jobs, timeout)
        else:
            yield from run_on_dask(task, cells, address, timeout)

    return execute
