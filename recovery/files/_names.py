"""Find an array by its name, or by a usual name, also inside structs, cells and groups."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from itertools import islice
from pathlib import Path

from recovery.files._reading import UNNAMED, Contents, Group, Reading, Variable

_MOST_GROUPS, _MOST_MEMBERS = 64, 1000
"""A search without a name opens no more groups, and none larger. So it ends even on a cycle."""
_LISTED = 12
"""The most names in a message."""
_MEMBER_BYTES = 500
"""About what Python needs to describe one member."""


class Names:
    """What a file holds. A group is opened only when the search leads into it."""

    def __init__(
        self,
        path: Path,
        top: Contents,
        reading: Reading,
        explained: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        self.path, self.top, self.reading, self.explained = path, top, reading, explained
        self.known = dict(top)
        """All that has been seen, by full name."""
        self._opened: dict[str, Contents] = {}
        self._beside: dict[str, Contents] = {}
        self._last: str | None = None

    def choose(self, name: str | None, usual: Sequence[Sequence[str]]) -> tuple[str, Variable]:
        """Return an array and its full name. A second one is sought beside the first."""
        if name is not None:
            chosen = self._find(name)
            if isinstance(self.known[chosen], Group):
                chosen = self._search(self._open(chosen), usual, f"{self.path}:{chosen}")
        elif self._last is not None and len(self.known) > len(_arrays(self.top)):
            chosen = self._partner(self._last, usual)
        else:
            chosen = self._search(self.top, usual, str(self.path))
        self._last = chosen
        return chosen, _arrays(self.known)[chosen]

    def survey(self, name: str | None) -> Contents:
        """Return all that is known, after a look into the groups that may hold A and y."""
        with suppress(ValueError):  # Reading will give the cause.
            if name is not None:
                chosen = self._find(name)
                list(self._levels({chosen: self.known[chosen]}))
            elif len(_arrays(self.top)) < 2:
                list(self._levels(self.top))
        return self.known

    def _open(self, name: str) -> Contents:
        group = self.known[name]
        if name not in self._opened and isinstance(group, Group):
            with self.explained(f"{self.path}:{name}"):
                self.reading.allow((group.size,))
                self.reading.allow_memory(_MEMBER_BYTES * group.size)
                members = {name + key: item for key, item in group.members().items()}
            self._opened[name] = members
            self._beside |= dict.fromkeys(members, members)
            self.known |= members
        return self._opened[name]

    def _find(self, name: str) -> str:
        if list(self.top) == [UNNAMED] and name != UNNAMED:
            raise ValueError(f"{self.path} holds one array without a name, so not {name!r}")
        level, place, wanted = self.top, "it", _plain(name)
        while name not in level:
            plain = {_plain(key): key for key in level}
            if wanted in plain:
                return plain[wanted]
            leads = [
                key
                for start, key in plain.items()
                if wanted.startswith((f"{start}.", f"{start}/")) and isinstance(level[key], Group)
            ]
            if not leads:
                raise ValueError(
                    f"{self.path} has no array named {name!r}; {place} holds {self._listing(level)}"
                )
            place = max(leads, key=len)
            level = self._open(place)
        return name

    def _levels(self, level: Contents) -> Iterator[Contents]:
        """Yield the arrays at each depth, and last the groups that are left unopened."""
        left: Contents = {}
        allowed = _MOST_GROUPS
        while level:
            yield dict(_arrays(level))
            groups = {key: item for key, item in level.items() if isinstance(item, Group)}
            small = {key: None for key, group in groups.items() if group.size <= _MOST_MEMBERS}
            small = small if len(small) <= allowed else {}
            allowed -= len(small)
            left |= {key: group for key, group in groups.items() if key not in small}
            level = {key: item for name in small for key, item in self._open(name).items()}
        yield left

    def _search(self, scope: Contents, usual: Sequence[Sequence[str]], place: str) -> str:
        """Take the only array, or the outermost with a usual name."""
        if len(arrays := _arrays(scope)) == 1:
            (only,) = arrays
            groups = [key for key in scope if key != only]
            if not groups or scope is self.top:
                self.reading.notes += [f"took {only}, and not from {_few(groups)}"] * bool(groups)
                return only
        seen: Contents = {}
        for level in self._levels(scope):
            found = self._usual(level, usual)
            if len(found) == 1:
                if len(usual) > 1:  # The caller did not say whether it wants A or y.
                    self.reading.notes.append(f"took {found[0]}, of {_few([*seen, *level])}")
                elif found[0] not in scope and arrays:
                    self.reading.notes.append(f"took {found[0]}")
                return found[0]
            seen |= level
            if found:
                break
        if not seen:
            raise ValueError(f"cannot read {place}: it holds no array of numbers")
        tables = [key for key in seen if key not in self.reading.asides]
        if len(tables) == 1 and tables[0] in _arrays(seen):
            self.reading.notes += [f"took {tables[0]}, the only sheet of numbers"] * (len(seen) > 1)
            return tables[0]
        raise ValueError(f"{place} holds {self._listing(scope)}; choose one, as {self.path}:NAME")

    def _partner(self, first: str, usual: Sequence[Sequence[str]]) -> str:
        """Never look in a neighbour: s(1).b does not belong to s(2).A."""
        beside = self._beside.get(first, self.top)
        for level in (beside, self.top):
            found = self._usual({key: level[key] for key in level if key != first}, usual)
            if len(found) == 1:
                self.reading.notes += [f"took {found[0]}"] * (level is not beside)
                return found[0]
            if found:
                break
        raise ValueError(
            f"{self.path} has no single {' or '.join(usual[0])} beside {first}; it holds "
            f"{self._listing(beside)}; name a second file, or {self.path}:NAME"
        )

    def _usual(self, level: Contents, usual: Sequence[Sequence[str]]) -> list[str]:
        own = {key: key if key in self.top else re.split("[./]", key)[-1] for key in _arrays(level)}
        for names in usual:
            alike = [key for key in own if own[key].lower() in map(str.lower, names)]
            if alike:
                return [key for key in alike if own[key] in names] or alike
        return []

    def _listing(self, scope: Contents) -> str:
        items: Contents = {}
        try:
            for level in self._levels(scope):
                items |= level
                if len(items) > _LISTED:
                    break
        except ValueError:  # Choosing that group would give the cause.
            items = scope
        shown = [f"{key:.80} {_describe(item)}" for key, item in islice(items.items(), _LISTED)]
        return ", ".join(shown + ["and more"] * (len(items) > _LISTED)) or "no array of numbers"


def _arrays(level: Contents) -> dict[str, Variable]:
    return {key: item for key, item in level.items() if isinstance(item, Variable)}


def _plain(name: str) -> str:
    """Spell c{2} and s(2).A as c.2 and s.2.A, which a shell leaves alone."""
    return re.sub(r"[{(](\d++)[})]", r".\1", name).removeprefix("/")


def _few(names: list[str]) -> str:
    return ", ".join(names[:_LISTED] + ["and more"] * (len(names) > _LISTED))


def _describe(item: Variable | Group) -> str:
    if isinstance(item, Group):
        return f"({item.size:,} members)"
    try:
        return str(item.read().shape if item.shape is None else item.shape)
    except MemoryError:
        return "(too large for the memory)"
    except Exception:  # A sheet of notes, say. Choosing it would give the cause.
        return "(not a table of numbers)"
