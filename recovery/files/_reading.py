"""What all readers share: the user's choices, the limit on size, and the notes of what they did."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from recovery._arrays.types import Matrix
from recovery.files._choice import Choice
from recovery.files._memory import room

MAX_ENTRIES = 2**28
SHEET_SHAPE = 1_048_576, 16_384
UNNAMED = ""
"""The name of the array in a format that holds just one."""
_LITTLE = 2**24
"""So many bytes are taken without asking the system."""


class Variable(NamedTuple):
    """An array in a file, which is read only if it is chosen."""

    shape: tuple[int, ...] | None
    """None where only reading would tell."""
    read: Callable[[], Matrix]


class Group(NamedTuple):
    """A struct, a cell or an HDF5 group, which is opened only if it is needed."""

    size: int
    """The number of its members, numeric or not."""
    members: Callable[[], "Contents"]
    """By what each adds to the group's name, such as ".A", "{2}" or "/A"."""


Contents: TypeAlias = dict[str, Variable | Group]


class Level(NamedTuple):
    """One column of a table's index, or one line of its header."""

    labels: list[str]
    name: str | None = None
    from_r: bool = False
    """Whether it is the count "1", "2", … that R writes for rows without names."""


@dataclass
class Reading:
    """The state of reading one file. The first three fields are arguments of `load`."""

    labels: bool | None = None
    decimal: str | None = None
    max_entries: int = MAX_ENTRIES
    flags: bool = False
    """Whether messages name the command's flags, rather than the arguments of `load`."""
    rows: int | None = None
    """The number of rows that the caller expects, if it knows."""
    notes: list[str] = field(default_factory=list)
    resources: ExitStack = field(default_factory=ExitStack)
    """What a reader has opened, to be closed with the file."""
    margin: Callable[[int], list[Level]] | None = None
    """Gives the labels along an axis of the last table that was read."""
    skip_rows: int | None = None
    skip_columns: int | None = None
    triplets: bool | None = None
    spare_vector: bool = False
    """Whether a table of one column is kept in spite of `skip_columns`."""
    templates: dict[str, str] = field(default_factory=dict)
    """Where this file's value stands in a flag that has one for each file, such as "auto,{}"."""
    side: bool = False
    """Whether the file is beside A and y, so that the flags for their layout pass it by."""
    table_flags: bool = False
    """Whether --drop can leave out a column of this table."""
    choice: Choice | None = None
    """The columns to read from a table. It then gives A's columns, and after them y's."""
    targets: int = 0
    """How many columns of the last table are y's."""
    names: list[str] | None = None
    """Of the columns of the last table."""
    asides: set[str] = field(default_factory=set)
    """The sheets of prose, which are read only when named."""

    def option(self, name: str, value: object) -> str:
        """Spell a setting as the user would type it."""
        if not self.flags:
            return f"{name}={value!r}"
        if isinstance(value, bool):
            return f"--{name}" if value else f"--no-{name}"
        if isinstance(value, int):
            return f"--{name.replace('_', '-')} {self.templates.get(name, '{}').format(value)}"
        return f"--{name} {'comma' if value == ',' else 'point'}"

    def allow(self, shape: Sequence[int], nonzeros: int | None = None) -> None:
        """Check a declared size, before anything is allocated. A sparse one has `nonzeros`."""
        sides = [int(side) for side in shape]
        size = " x ".join(f"{side:,}" for side in sides)
        if min([*sides, nonzeros or 0]) < 0:
            raise ValueError(f"it declares a negative size, {size}")
        entries = math.prod(sides) if nonzeros is None else int(nonzeros)
        if max([entries, *sides]) > self.max_entries:
            stored = "entries" if nonzeros is None else f"with {entries:,} nonzeros"
            raise ValueError(f"it declares {size} {stored}, {self._over()}")
        self.allow_memory(8 * entries if nonzeros is None else 12 * entries + 4 * sum(sides[-1:]))

    def allow_count(self, entries: int) -> None:
        """Check the entries counted so far, where no size is declared."""
        if entries > self.max_entries:
            raise ValueError(f"it holds at least {entries:,} numbers, {self._over()}")

    def allow_memory(self, size: int) -> None:
        """Check the least number of bytes that reading will take."""
        if size > _LITTLE and size > self._room:
            raise ValueError(
                f"there is not enough memory: it needs at least {math.ceil(size / 1e7) / 100:,.2f} "
                f"GB, and this process can have {self._room // 10**7 / 100:,.2f} GB"
            )

    @cached_property
    def _room(self) -> int:
        return room()

    @property
    def max_bytes(self) -> int:
        """Room for the most entries as complex text, and for headers."""
        return 64 * self.max_entries + 2**20

    def allow_bytes(self, size: int, copies: int = 1) -> None:
        """Check the size of some content, of which so many copies are held in memory."""
        if size > self.max_bytes:
            raise ValueError(f"it holds over {self.max_bytes:,} bytes, {self._over()}")
        self.allow_memory(copies * size)

    def _over(self) -> str:
        name = "--max-entries" if self.flags else "max_entries"
        return f"above the limit of {self.max_entries:,} entries; raise {name} if that is right"
