"""The columns that a user asks for, by name, position or range."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from recovery.files._text import plain_signs

_POSITION = re.compile(r"[0-9]{1,18}")
_LONGEST_COMPARED = 60
"""Letters of a name that count in the search for a like one, whose time is quadratic in them."""


class Picked(NamedTuple):
    """A choice, as positions from 0."""

    targets: list[int]
    columns: list[int] | None
    """None for all the other columns of data."""
    dropped: set[int]

    @property
    def named(self) -> set[int]:
        """The columns that are data on the user's word."""
        return {*self.targets, *(self.columns or ())}

    def kept(self, data: Sequence[int]) -> list[int]:
        """Return the columns of A, and then those of y."""
        if self.columns is not None:
            return self.columns + self.targets
        gone = self.dropped.union(self.targets)
        if not (others := [column for column in data if column not in gone]):
            raise ValueError("no column is left for A")
        return others + self.targets


class Choice(NamedTuple):
    """The values of --target, --columns and --drop."""

    targets: Sequence[str] = ()
    columns: Sequence[str] = ()
    drop: Sequence[str] = ()
    others: bool = True
    """Whether A is wanted too, and not only the targets."""

    def names_in(self, cells: Sequence[str], width: int) -> int:
        """Count the cells of a line that were asked for, and that cannot be meant as positions."""
        lists = [plain_signs(text) for text in (*self.targets, *self.columns, *self.drop)]
        words = {
            word.strip()
            for text in lists
            for word in (text, *text.split(","), *re.split("[,:]", text))
        }
        return sum(
            not (_POSITION.fullmatch(word) and int(word) <= width)
            for word in words.intersection(cells) - {""}
        )

    def resolve(self, names: Sequence[str] | None, width: int) -> Picked:
        """Find the columns in a table of that width."""
        targets = _Finder("--target", names, width).each_once(self.targets)
        dropped = set(_Finder("--drop", names, width).find(self.drop))
        if not self.columns:
            return Picked(targets, None if self.others else [], dropped)
        gone = dropped.union(targets)
        listed = _Finder("--columns", names, width).each_once(self.columns)
        if not (columns := [column for column in listed if column not in gone]):
            raise ValueError("no column is left for A")
        return Picked(targets, columns, dropped)


class _Finder:
    """Looks up the value of one flag."""

    def __init__(self, flag: str, names: Sequence[str] | None, width: int) -> None:
        self.flag, self.width = flag, width
        self.places: dict[str, list[int]] = {}
        for column, name in enumerate(names or ()):
            if name:
                self.places.setdefault(name, []).append(column)
        self.most_commas = max((name.count(",") for name in self.places), default=0)

    def each_once(self, lists: Sequence[str]) -> list[int]:
        found: dict[int, None] = {}
        for column in self.find(lists):
            if column in found:
                raise ValueError(f"{self.flag} takes column {column + 1} twice")
            found[column] = None
        return list(found)

    def find(self, lists: Sequence[str]) -> Iterator[int]:
        for text in lists:
            pieces, start = plain_signs(text).split(","), 0
            while start < len(pieces):
                # Names may hold commas, so the longest run of pieces that means something wins.
                for end in range(min(len(pieces), start + 2 * self.most_commas + 1), start, -1):
                    if found := self._item(",".join(pieces[start:end]).strip()):
                        break
                else:
                    raise ValueError(self._unknown(pieces[start].strip()))
                yield from found
                start = end

    def _item(self, word: str) -> range | None:
        if (column := self._one(word)) is not None:
            return range(column, column + 1)
        for colon in re.finditer(":", word):
            first, last = self._one(word[: colon.start()]), self._one(word[colon.end() :])
            if first is not None and last is not None:
                if first > last:
                    raise ValueError(
                        f"{self.flag} {word} runs backwards, from column {first + 1} to {last + 1}"
                    )
                return range(first, last + 1)
        return None

    def _one(self, word: str) -> int | None:
        places = self.places.get(word := word.strip(), [])
        if len(places) > 1:
            raise ValueError(
                f"columns {places[0] + 1} and {places[1] + 1} are both named {word!r}; "
                f"give {self.flag} a position"
            )
        if places:
            return places[0]
        return int(word) - 1 if _POSITION.fullmatch(word) and 0 < int(word) <= self.width else None

    def _unknown(self, word: str) -> str:
        if word.count(":") == 1:
            word = next(end for end in word.split(":") if self._one(end) is None)
        problem = f"{self.flag}: there is no column {word!r:.60}"
        positions = f"a position from 1 to {self.width}"
        if not self.places:
            return f"{problem}, and no header names the columns; give {positions}"
        folded = {name[:_LONGEST_COMPARED].casefold(): name for name in self.places}
        wanted = word[:_LONGEST_COMPARED].casefold()
        near = get_close_matches(wanted, folded) or [n for n in folded if wanted and wanted in n]
        listed = ", ".join(f"{folded[name]!r:.60}" for name in (near or list(folded))[:5])
        if near:
            return f"{problem}; the nearest names are {listed}"
        return f"{problem}; give {positions}, or a name: {listed}{', ...' * (len(folded) > 5)}"
