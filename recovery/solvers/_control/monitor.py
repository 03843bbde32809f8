"""A deadline that also tells the user how a solve is going, and lets them stop it."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from recovery._arrays import tally
from recovery._arrays.inputs import as_flag
from recovery._arrays.types import Array
from recovery._result import Progress
from recovery.solvers._control.bar import on_terminal, progress_bar, write_line
from recovery.solvers._control.deadline import Deadline

_QUIET_SECONDS = 2.0


class Snapshot(Protocol):
    """A solver's best point and bound."""

    @property
    def iterations(self) -> int:
        """Its steps so far."""

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""

    def signal(self) -> Array:
        """Return x in the user's units."""


class Monitor(Deadline):
    """Watches the problems of one call, one after another."""

    def __init__(
        self, seconds: float | None, callback: Any = None, progress: bool | None = False
    ) -> None:
        super().__init__(seconds)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, got {callback!r:.60}")
        self.callback: Callable[[Progress], Any] | None = callback
        self._wanted = None if progress is None else as_flag(progress, "progress")
        self.started = time.perf_counter()
        self.stopped = False
        self._index, self._done, self._count = 0, 0, 1
        self.first_product = tally.total()
        self._line: Any = None
        self._said = ""
        self._present: Callable[[Array], Array] = np.asarray

    def expect(self, count: int, present: Callable[[Array], Array]) -> None:
        """Set the number of problems, and how to give an x the user's shape."""
        self._count, self._present = count, present

    def passed(self) -> bool:
        return self.stopped or super().passed()

    def remaining(self) -> float:
        return 0.0 if self.stopped else super().remaining()

    def begin(self, index: int) -> None:
        """Note which problem comes next."""
        self._index = index

    def finish(self, count: int = 1) -> None:
        """Note that some of the problems are done."""
        self._done += count
        if self._count > 1 and self._visible():
            self._line.update(self._done - self._line.n)

    def is_followed(self) -> bool:
        """Say whether anyone would see a report."""
        return self.callback is not None or (self._count == 1 and self._visible())

    def say_once(self, line: str) -> None:
        """Explain a wait, where progress is shown."""
        if self._is_shown() and line != self._said:
            self._said = line
            write_line(line)

    def report(self, best: Snapshot) -> None:
        """Show a solver's state, and pass it to the callback."""
        shown = self._count == 1 and self._visible()
        if not shown and self.callback is None:
            return
        objective, residual, bound = best.figures()
        gap = abs(objective - bound) / objective if objective else float("inf")
        if shown:
            self._line.set_postfix_str(f"gap {gap:.1e}, residual {residual:.6g}", refresh=False)
            self._line.update(best.iterations - self._line.n)
        if self.callback is None or self.stopped:
            return
        progress = Progress(
            x=self._present(best.signal()),
            index=self._index,
            objective=objective,
            residual=residual,
            lower_bound=bound,
            gap=gap,
            iterations=best.iterations,
            products=tally.total() - self.first_product,
            seconds=time.perf_counter() - self.started,
        )
        try:
            answer = self.callback(progress)
        except StopIteration:
            answer = True
        # Not any true value: a callback that ends in a write would return a count.
        self.stopped |= answer is True or answer is np.True_

    def close(self) -> None:
        """Clear the line of progress."""
        if self._line is not None:
            self._line.close()

    def _is_shown(self) -> bool:
        if self._wanted is None:
            self._wanted = on_terminal()
        return self._wanted

    def _visible(self) -> bool:
        is_late = time.perf_counter() - self.started >= _QUIET_SECONDS
        if self._line is None and is_late and self._is_shown():
            total, unit = (self._count, " problems") if self._count > 1 else (None, " steps")
            self._line = progress_bar(True, total=total, initial=self._done, unit=unit, leave=False)
        return self._line is not None
