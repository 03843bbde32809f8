"""Run a function over a grid of parameters."""

import math
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, TypedDict, Unpack

import pandas as pd

from matrices._checks import count
from recovery._arrays.inputs import as_real
from recovery.solvers._control.bar import on_terminal, progress_bar
from recovery.studies._dask import run_on_dask
from recovery.studies._folder import opened, to_frame
from recovery.studies._grid import Grid, values_of
from recovery.studies._identity import describe, text
from recovery.studies._local import run_locally
from recovery.studies._signatures import require_call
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
        Takes `rng`, a NumPy `Generator`, as its first argument, even if it draws nothing, and then
        the grid's parameters by name. Returns a dict of numbers and strings, which may also set
        "status" and "message".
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

    Raises
    ------
    TypeError
        Before any trial, if the function cannot take those arguments.

    Examples
    --------
    >>> table = run(lambda rng, a: {"b": 2 * a}, {"a": [1, 5]}, ["b"], jobs=0)
    >>> table[["a", "b", "status"]].values.tolist()
    [[1, 2, 'ok'], [5, 10, 'ok']]
    """
    task = Task(function, count(seed, "seed", least=0), tuple(paired), tuple(outputs))
    return run_task("custom", task, {"function": function}, grid, trials, running)


def run_task(
    study: str,
    task: Task,
    parameters: Mapping[str, Any],
    grid: Mapping[str, Any],
    trials: int,
    running: Running,
    repeats: Callable[[Cell], int] | None = None,
    version: int = 1,
) -> pd.DataFrame:
    """Run the trials that the folder lacks. `parameters` is what else results depend on."""
    axes = {name: values_of(values, name) for name, values in grid.items()}
    columns = [*axes, "trial", "status", *task.outputs, "seconds", "message"]
    if len(set(columns)) < len(columns) or not set(task.paired) <= set(axes):
        raise ValueError(f"the columns {columns} must be distinct, and paired must name parameters")
    names = [*axes, "trial"] if task.numbered else list(axes)
    require_call(task.function, "the study's function", ["rng"], names)
    cells = Grid(axes, count(trials, "trials"), repeats)
    cells.require_room(len(columns))
    execute = _executor(task, running)
    record = {
        "study": study,
        "seed": task.seed,
        "timeout": text(running.get("timeout")),
        "paired": list(task.paired),
        "parameters": describe(parameters),
        "grid": cells.spelled(),
        "columns": columns,
        "text_columns": [name for name, values in axes.items() if isinstance(values[0], str)],
        "format_version": version,
    }
    with opened(running.get("out"), record) as folder:
        width = len(axes) + 1
        done = {tuple(row[:width]) for row in folder.rows}
        if strays := [key for key in done if key not in cells]:
            raise ValueError(
                f"results.csv holds a trial outside the grid: {', '.join(min(strays))}"
            )
        pending = (cells.cell(key) for key in cells if key not in done)
        bar = progress_bar(
            on_terminal(), total=cells.size, initial=len(done), unit=" trials", smoothing=0.02
        )
        with bar, closing(execute(pending, cells.size - len(done))) as ended:
            for cell, outcome in ended:
                own = [outcome.get(name, "") for name in columns[width:]]
                folder.append([*map(text, cell.values()), *own])
                bar.update()
        rows = {tuple(row[:width]): row for row in folder.rows}
        folder.rewrite([rows[key] for key in cells])
    return to_frame(record, folder.rows)


def _executor(
    task: Task, running: Running
) -> Callable[[Iterable[Cell], int], Generator[tuple[Cell, Outcome], None, None]]:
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

    def execute(cells: Iterable[Cell], number: int) -> Generator[tuple[Cell, Outcome], None, None]:
        if jobs == 0 or not number:
            yield from ((cell, task(cell)) for cell in cells)
        elif address is None:
            yield from run_locally(task, cells, min(jobs, number), timeout)
        else:
            yield from run_on_dask(task, cells, address, timeout)

    return execute
