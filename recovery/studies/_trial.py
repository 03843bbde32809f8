"""One trial, as any kind of worker runs it."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from recovery.solvers._control.bar import terminal_taken
from recovery.solvers._control.threads import single_threaded
from recovery.studies._identity import generator, text

Cell = dict[str, Any]
"""A trial's own parameters."""
Outcome = dict[str, str]
"""The cells of a row that are not parameters."""

ATTEMPTS = 3
"""A trial is run again if its worker dies, in case that was not its fault."""


@dataclass(frozen=True, eq=False)
class Task:
    """What all trials of a study share."""

    function: Callable[..., Mapping[str, Any]]
    seed: int
    paired: Sequence[str]
    outputs: Sequence[str]
    numbered: bool = False
    """Whether the function also takes the number of its trial."""

    def __call__(self, cell: Cell) -> Outcome:
        rng = generator(self.seed, {n: v for n, v in cell.items() if n not in self.paired})
        given = {n: v for n, v in cell.items() if n != "trial" or self.numbered}
        start = time.perf_counter()
        try:
            # One BLAS thread: the workers fill the cores, and sums come out the same everywhere.
            with single_threaded(), terminal_taken():
                values = self.function(rng, **given)
            if unknown := values.keys() - {*self.outputs, "status", "message", "seconds"}:
                raise ValueError(f"the trial returned {sorted(unknown)}, which are not in outputs")
            row = {"status": "ok", "seconds": time.perf_counter() - start, **values}
            return {name: text(value) for name, value in row.items()}
        except (Exception, SystemExit) as error:
            return failure("error", f"{type(error).__name__}: {error}", time.perf_counter() - start)


def failure(status: str, message: str, seconds: float | None = None) -> Outcome:
    """Return the row of a trial that gave no answer."""
    return {"status": status, "message": text(message)[:500], "seconds": text(seconds)}


def timed_out(seconds: float) -> Outcome:
    """Return the row of a trial that was stopped."""
    return failure("timeout", f"stopped after {seconds:g} s", seconds)


CRASHED = failure("crashed", "its worker died each time that it ran")
