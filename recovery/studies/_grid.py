"""The trials of a study, which are counted and visited without being listed."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from matrices._checks import require_memory
from recovery.studies._identity import text
from recovery.studies._trial import Cell

Key = tuple[str, ...]
"""A trial's parameters and number, as its row spells them."""

_CELL_BYTES = 64
"""The least that a cell of the table takes, on average, as text and then as a value."""


class Grid:
    """Every combination of the axes' values, each `trials` times or as often as `repeats` says."""

    def __init__(
        self,
        axes: Mapping[str, Sequence[Any]],
        trials: int,
        repeats: Callable[[Cell], int] | None = None,
    ) -> None:
        self._axes = {name: {text(v): v for v in values} for name, values in axes.items()}
        self._trials, self._repeats = trials, repeats
        self.size = math.prod(map(len, axes.values())) * trials
        if repeats is not None:
            self.size = sum(repeats(self._point(key)) for key in product(*self._axes.values()))

    def require_room(self, columns: int) -> None:
        """Refuse a study whose table could never be returned."""
        require_memory(self.size * columns * _CELL_BYTES, f"a table of {self.size:,} trials")

    def spelled(self) -> dict[str, list[str]]:
        """Return the values of each axis as text, and last those of `trial`."""
        axes = {name: list(values) for name, values in self._axes.items()}
        return axes | {"trial": list(map(str, range(self._trials)))}

    def cell(self, key: Key) -> Cell:
        """Return a trial's own parameters."""
        return self._point(key[:-1]) | {"trial": int(key[-1])}

    def __iter__(self) -> Iterator[Key]:
        for point in product(*self._axes.values()):
            yield from ((*point, str(trial)) for trial in range(self._trials_at(point)))

    def __contains__(self, key: Key) -> bool:
        point, trial = key[:-1], key[-1]
        return (
            all(value in axis for value, axis in zip(point, self._axes.values(), strict=True))
            and trial.isdecimal()
            and trial == str(int(trial))
            and int(trial) < self._trials_at(point)
        )

    def _point(self, key: Key) -> Cell:
        return {name: axis[at] for (name, axis), at in zip(self._axes.items(), key, strict=True)}

    def _trials_at(self, point: Key) -> int:
        return self._trials if self._repeats is None else self._repeats(self._point(point))


def values_of(values: Any, name: str) -> list[Any]:
    """Return the distinct values of an axis, from one value or several."""
    if isinstance(values, range):
        require_memory(len(values) * 4 * _CELL_BYTES, f"a table with {len(values):,} of {name}")
    many = isinstance(values, Iterable) and not isinstance(values, str)
    items = [v.item() if isinstance(v, np.generic) else v for v in (values if many else [values])]
    if not items or not all(isinstance(v, (str, numbers.Real)) and text(v) for v in items):
        raise ValueError(f"{name} must be one or more numbers or strings, got {values!r:.60}")
    return list({text(item): item for item in items}.values())
