"""Octave's text format: for each variable, lines such as "# rows: 3", and then its numbers."""

import math
import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._readers._market import parse_entries, positions
from recovery.files._reading import Contents, Group, Reading, Variable
from recovery.files._text import Line, numbered_lines

BLOCK = re.compile(r"^[#%] name: .*\n[#%] type: ", re.MULTILINE)
# With the plain word first, the search passes quickly over the numbers. A line of a string may
# look like a name, but has no type below it.
_NAME = re.compile(
    r"name:(?<=^[#%] name:)(?=.*+\s*+(?:[#%](?! name:| type:).*+\s*+)*+(?:[#%] type:|\Z))",
    re.MULTILINE,
)
_KEYWORD = re.compile(r"^[#%] (\w++):(.*)", re.MULTILINE)
_COMMENTS = re.compile(r"(?:[#%].*+\s*+)*+")
_SIDES = re.compile(r"^[#%] ndims:.*+\s*+(.*)", re.MULTILINE)
_NUMERIC = re.compile(
    r"(sparse )?(float |u?int\d+ )?(complex |bool )?(diagonal |permutation )?"
    r"(matrix|scalar|bool)|(double_)?range"
)
_RANGE_TOLERANCE = 3 * 2.0**-52
"""Octave's: a range reaches its limit if it comes so close, relative to the limit."""


@dataclass
class _Block:
    """A variable or a member. Its lines are split only if it is read."""

    text: str
    start: int
    end: int
    keywords: dict[str, str] = field(init=False)
    members: list["_Block"] = field(default_factory=list)

    def __post_init__(self) -> None:
        comments = _COMMENTS.match(self.text, self.start, self.end)
        self.keywords = self._keywords(comments.end() if comments else self.end)
        if not _NUMERIC.fullmatch(self.kind):  # Some have further keywords below a line of data.
            self.keywords = self._keywords(self.end) | self.keywords

    def _keywords(self, end: int) -> dict[str, str]:
        return {key: value.strip() for key, value in _KEYWORD.findall(self.text, self.start, end)}

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        keywords = self.keywords
        if "ndims" in keywords and (sides := _SIDES.search(self.text, self.start, self.end)):
            return tuple(map(int, sides[1].split()[:64]))
        if "size" in keywords:
            return (int(keywords["size"]),) * 2
        return int(keywords.get("rows", 1)), int(keywords.get("columns", 1))

    @property
    def size(self) -> int:
        """The number of its members, which are written as if they were more variables."""
        if self.kind == "cell":
            return math.prod(self.shape)
        if self.kind == "lazy_index":  # What `find` returns. Its numbers follow as a member.
            return 1
        holds = self.kind.endswith(("struct", "class", "function handle"))
        return int(self.keywords.get("length", 0)) if holds else 0

    @property
    def lines(self) -> list[Line]:
        above = self.text.count("\n", 0, self.start)
        lines = numbered_lines(self.text[self.start : self.end])
        return [Line(above + number, text) for number, text in lines if text[0] not in "#%"]


def list_variables(text: str, reading: Reading) -> Contents:
    """Describe the numeric variables, the structs and the cells."""
    starts = [name.start() - 2 for name in _NAME.finditer(text)]
    top: list[_Block] = []
    unfilled: list[tuple[list[_Block], int]] = []
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        block = _Block(text, start, end)
        (unfilled[-1][0] if unfilled else top).append(block)
        unfilled.append((block.members, block.size))
        while unfilled and len(unfilled[-1][0]) >= unfilled[-1][1]:
            unfilled.pop()
    if unfilled:
        raise ValueError("it is cut short: a struct or a cell lacks some of its members")
    return _describe({block.keywords["name"]: block for block in top}, reading)


def _describe(blocks: dict[str, _Block], reading: Reading) -> Contents:
    found: Contents = {}
    for name, named in blocks.items():
        block = named.members[0] if named.kind == "lazy_index" else named
        if _NUMERIC.fullmatch(block.kind):
            shape = None if "range" in block.kind else block.shape
            found[name] = Variable(shape, partial(_read, block, reading))
        elif block.kind in ("cell", "struct", "scalar struct"):
            found[name] = Group(block.size, partial(_members, block, reading))
    return found


def _members(block: _Block, reading: Reading) -> Contents:
    if block.kind == "cell":
        return _describe({f"{{{i}}}": item for i, item in enumerate(block.members, 1)}, reading)
    fields = {f".{item.keywords['name']}": item for item in block.members}
    if block.kind == "scalar struct" or any(item.kind != "cell" for item in block.members):
        return _describe(fields, reading)
    # A struct array stores a cell for each field.
    rows = zip(*(cell.members for cell in fields.values()), strict=True)
    elements = [dict(zip(fields, row, strict=True)) for row in rows]
    if len(elements) == 1:
        return _describe(elements[0], reading)
    return {
        f"({i})": Group(len(fields), partial(_describe, element, reading))
        for i, element in enumerate(elements, 1)
    }


def _read(block: _Block, reading: Reading) -> Matrix:
    kind, shape = block.kind, block.shape
    if "sparse" in kind:
        reading.allow(shape, int(block.keywords["nnz"]))
    else:
        reading.allow(shape, min(shape) if "diagonal" in kind or "permutation" in kind else None)
    lines = block.lines["ndims" in block.keywords :]
    if "sparse" in kind:
        table = _numbers(lines, int(block.keywords["nnz"]), 3, kind)
        places = positions(table.real, lines, (shape[0], shape[1]))
        return sparse.coo_array((table[:, 2], places), shape=shape)
    if "range" in kind:
        first, last, step = _numbers(lines, 1, 3, kind)[0]
        return _range(first, last, step, reading)[None]
    if "diagonal" in kind or "permutation" in kind:
        size = min(shape)
        values, places = _numbers(lines, size, 1, kind)[:, 0], (np.arange(size),) * 2
        if "permutation" in kind:
            by_columns = block.keywords["orient"] == "c"
            pairs = np.c_[values, np.arange(1, size + 1)][:, :: 1 if by_columns else -1]
            values, places = np.ones(size), positions(pairs, lines, (size, size))
        return sparse.coo_array((values, places), shape=shape)
    if "ndims" in block.keywords or not math.prod(shape):
        return _numbers(lines, math.prod(shape), 1, kind).reshape(shape, order="F")
    return _numbers(lines, shape[0], shape[1], kind)


def _range(first: float, last: float, step: float, reading: Reading) -> Array:
    if not step:  # Older versions store ones(1, n) so, with n in place of the limit.
        reading.allow((1, int(last)))
        return np.full(int(last), first)
    count = math.floor(np.clip((last - first) / step * (1 + _RANGE_TOLERANCE), -1, 2.0**63)) + 1
    reaches = partial(math.isclose, last, rel_tol=_RANGE_TOLERANCE)
    # In 1000:0.1:1000.3, the subtraction above loses more digits than the tolerance covers.
    if count and not reaches(first + (count - 1) * step) and reaches(first + count * step):
        count += 1
    reading.allow((1, count))
    values = np.arange(count, dtype=float)
    values *= step
    values += first
    values[-1:] = np.clip(values[-1:], min(first, last), max(first, last))
    return values


def _numbers(lines: list[Line], count: int, width: int, kind: str) -> Array:
    """Read a table. Octave writes a complex number as (re,im)."""
    if "complex" not in kind:
        return parse_entries(lines, count, width)

    def as_pair(cell: str) -> str:
        return cell.strip("()").replace(",", " ") if "," in cell else f"{cell} 0"

    pairs = [Line(line.number, " ".join(map(as_pair, line.text.split()))) for line in lines]
    return np.ascontiguousarray(parse_entries(pairs, count, 2 * width)).view(complex)
