"""Decide how two lists of labels correspond, for pandas objects and for tables in files alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import product
from typing import NamedTuple

_DAYS = "%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"


class Axis(NamedTuple):
    """The labels along one side of an array."""

    place: str
    """What a message calls them, such as "the rows of A"."""
    labels: Sequence[Hashable]
    name: Hashable = None
    """The name of the index, if someone gave it one."""

    def is_count(self) -> bool:
        """Say whether the labels are 0, 1, 2, …, as numbers or as text."""
        return all(str(label) == str(i) for i, label in enumerate(self.labels))


def match(wanted: Axis, given: Axis, remedy: str) -> list[int] | None:
    """Return where each wanted label stands among the given, or None to match by position.

    A count from 0 is what an array gets when nobody labels it, so it says nothing, unless both
    sides hold that count under one name, such as "id".
    """
    if wanted.is_count() or given.is_count():
        named = wanted.name is not None and wanted.name == given.name
        if not named or set(map(_plain, wanted.labels)) != set(map(_plain, given.labels)):
            return None
    return match_labels(wanted, given, remedy)


def match_labels(wanted: Axis, given: Axis, remedy: str) -> list[int] | None:
    """Do as `match` does, taking a count for labels like any others."""
    ours, theirs = comparable(wanted.labels, given.labels)
    our_counts, their_counts = Counter(ours), Counter(theirs)
    if our_counts.keys().isdisjoint(their_counts):
        return None
    if ours == theirs:
        return list(range(len(ours)))
    both = f"{wanted.place} and {given.place}"
    if our_counts.keys() != their_counts.keys():
        sides = (wanted, ours, their_counts), (given, theirs, our_counts)
        alone = [
            f"only {axis.place} have {_some(labels)}"
            for axis, keys, others in sides
            if (
                labels := [a for a, key in zip(axis.labels, keys, strict=True) if key not in others]
            )
        ]
        raise ValueError(f"{both} share only some labels: {', and '.join(alone)}; {remedy}")
    if len(our_counts) < max(len(ours), len(theirs)):
        pairs = zip(wanted.labels, ours, strict=True)
        repeated = [a for a, key in pairs if our_counts[key] + their_counts[key] > 2]
        raise ValueError(
            f"{both} cannot be matched by label: their orders differ, and they repeat "
            f"{_some(repeated)}; {remedy}"
        )
    places = {key: place for place, key in enumerate(theirs)}
    return [places[key] for key in ours]


def comparable(
    ours: Sequence[Hashable], theirs: Sequence[Hashable]
) -> tuple[list[Hashable], list[Hashable]]:
    """Return both lists in a form in which labels that mean the same are equal."""
    if set(ours) == set(theirs):
        return list(ours), list(theirs)
    first, second = list(map(_plain, ours)), list(map(_plain, theirs))
    if set(first).isdisjoint(second):
        # 01/02/2020 can be read in two ways, so only a reading that gives the same days counts.
        pairs = product(_as_dates(first), _as_dates(second))
        if len(fitting := [(a, b) for a, b in pairs if set(a) == set(b)]) == 1:
            return list(fitting[0][0]), list(fitting[0][1])
    return first, second


def _as_dates(labels: list[Hashable]) -> set[tuple[Hashable, ...]]:
    """Return each way to read all the labels as dates."""
    if all(isinstance(label, datetime) for label in labels):
        return {tuple(labels)}
    readings: set[tuple[Hashable, ...]] = set()
    for day, time in product(_DAYS, ("", " %H:%M", " %H:%M:%S")):
        with suppress(ValueError):
            texts = (re.sub(r"[-/., ]+", " ", str(label)) for label in labels)
            readings.add(tuple(datetime.strptime(text, day + time) for text in texts))
    return readings


def _plain(label: Hashable) -> Hashable:
    """Return what is left of a label without its type, letter case, spacing and rounding.

    A trip through a file turns 1100 into "1100" and a date into text, and 0.1·3 is not 0.3.
    """
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    text = " ".join(unicodedata.normalize("NFKC", str(label)).split())
    if text.lstrip("+-.")[:1].isdecimal() and "_" not in text:
        with suppress(ValueError):
            return int(text)
        with suppress(ValueError):
            number = float(text)
            return number if number.is_integer() else float(f"{number:.14g}")
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return text.casefold()


def _some(labels: Sequence[Hashable]) -> str:
    distinct = list(dict.fromkeys(labels))
    shown = ", ".join(f"{a!r:.40}" if isinstance(a, str) else f"{a!s:.40}" for a in distinct[:3])
    return shown + (f" and {len(distinct) - 3:,} more" if len(distinct) > 3 else "")
