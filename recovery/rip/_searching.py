"""The setting in which every long search runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from recovery._arrays.inputs import as_flag
from recovery.solvers._control.bar import on_terminal, progress_bar
from recovery.solvers._control.threads import single_threaded

_DELAY = 2


@contextmanager
def searching(progress: bool | None) -> Iterator[Any]:
    """Yield a line of progress. One thread makes the answer the same on any number of cores."""
    shown = on_terminal() if progress is None else as_flag(progress, "progress")
    look = {"bar_format": "{desc} [{n_fmt} steps, {elapsed}]", "leave": False, "delay": _DELAY}
    with single_threaded(), progress_bar(shown, desc="searching", **look) as bar:
        yield bar
