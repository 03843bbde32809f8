"""Match the rows of y with those of A, where both come from tables that label them."""

from recovery._arrays.matching import Axis, comparable, match
from recovery.files._reading import Level

_REMEDY = "give both the same labels, or remove them from one file to match by position"
_MOST_LEVELS = 16
"""Each level of A's labels is compared with each of y's, so their number needs a limit."""


def pair_rows(
    of_matrix: list[Level], of_measurements: list[Level], place: str
) -> tuple[list[int] | None, str]:
    """Return the row of y for each row of A, or None to keep the order; and a note, if due."""
    if not of_matrix or not of_measurements:
        return None, ""
    pairs = _in_common(_telling(of_matrix), _telling(of_measurements))
    order = None
    if pairs:
        ours, theirs = zip(*pairs, strict=True)
        order = match(_axis("the rows of A", ours), _axis(place, theirs), _REMEDY)
    if order is not None and order != sorted(order):
        return order, "matched the rows of y with those of A by label; their orders differ"
    if order is None and of_matrix[-1].labels != of_measurements[-1].labels:
        return None, "matched the rows of y with those of A by position, though their labels differ"
    return None, ""


def _telling(levels: list[Level]) -> list[Level]:
    """Beside other labels, a count only numbers the lines."""
    others = [level for level in levels if not (level.from_r or _axis("", (level,)).is_count())]
    return others[:_MOST_LEVELS] or levels[:1]


def _in_common(ours: list[Level], theirs: list[Level]) -> list[tuple[Level, Level]]:
    """Pair each level of y's labels with the level of A's that is most like it, if any is."""
    pairs, free = [], list(ours)
    for level in theirs:
        scores = [(_overlap(other, level), other.name == level.name) for other in free]
        if scores and (overlap := max(scores)[0]):
            other = free.pop(scores.index(max(scores)))
            # R numbers a plain vector from 1, whichever rows of a table it was computed from.
            if overlap == 1 or not (level.from_r or other.from_r):
                pairs.append((other, level))
    return pairs


def _overlap(first: Level, second: Level) -> float:
    ours, theirs = map(set, comparable(first.labels, second.labels))
    return len(ours & theirs) / len(ours | theirs)


def _axis(place: str, levels: tuple[Level, ...]) -> Axis:
    if len(levels) == 1:
        return Axis(place, levels[0].labels, levels[0].name)
    return Axis(place, list(zip(*(level.labels for level in levels), strict=True)))
