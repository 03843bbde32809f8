"""Octave's text format: for each variable, lines such as "# rows: 3", and then its numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery.files._market import parse_entries, positions
from recovery.files._reading import Reading, Variable
from recovery.files._text import Line, numbered_lines

BLOCK = re.compile(r"^[#%] name: .*\n[#%] type: ", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] (\w+): *(.*)")
_NUMERIC = re.compile(
    r"(global )?(sparse )?(float |u?int\d+ )?(complex |bool )?(diagonal |permutation )?"
    r"(matrix|scalar|bool)|(double_)?range"
)


@dataclass
class _Block:
    keywords: dict[str, str]
    lines: list[Line] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        keywords = self.keywords
        if "ndims" in keywords:
            return tuple(map(int, self.lines[0].text.split()))
        if "size" in keywords:
            return (int(keywords["size"]),) * 2
        return int(keywords.get("rows", 1)), int(keywords.get("columns", 1))


def list_variables(text: str, reading: Reading) -> dict[str, Variable]:
    """Describe the numeric variables."""
    blocks: list[_Block] = []
    for line in numbered_lines(text):
        keyword = _KEYWORD.match(line.text)
        if keyword and keyword[1] == "name":
            blocks.append(_Block({}))
        if blocks and keyword:
            blocks[-1].keywords[keyword[1]] = keyword[2].strip()
        elif blocks and not line.text.startswith(("#", "%")):
            blocks[-1].lines.append(line)
    variables, remaining = {}, iter(blocks)
    for block in remaining:
        _skip_members(block, remaining)
        if _NUMERIC.fullmatch(block.keywords.get("type", "")):
            shape = None if "range" in block.keywords["type"] else block.shape
            variables[block.keywords["name"]] = Variable(shape, partial(_read, block, reading))
    return variables


def _skip_members(block: _Block, remaining: Iterator[_Block]) -> None:
    """Pass over what a cell or a struct holds, which is written as if it were more variables."""
    kind = block.keywords.get("type", "")
    if kind.endswith(("cell", "struct", "class")):
        count = math.prod(block.shape) if kind.endswith("cell") else int(block.keywords["length"])
        for _ in range(count):
            _skip_members(next(remaining), remaining)


def _read(block: _Block, reading: Reading) -> Matrix:
    kind, shape = block.keywords["type"], block.shape
    lines = block.lines["ndims" in block.keywords :]
    if "sparse" in kind:
        reading.allow(shape, nonzeros := int(block.keywords["nnz"]))
        table = _numbers(lines, nonzeros, 3, kind)
        places = positions(table.real, lines, (shape[0], shape[1]))
        return sparse.coo_array((table[:, 2], places), shape=shape)
    if "range" in kind:
        first, last, step = _numbers(lines, 1, 3, kind)[0]
        count = max(math.floor((last - first) / step * (1 + 1e-15)) + 1, 0) if step else 0
        reading.allow((1, count))
        return first + step * np.arange(count)[None]
    if "diagonal" in kind or "permutation" in kind:
        reading.allow(shape, size := min(shape))
        values, places = _numbers(lines, size, 1, kind)[:, 0], (np.arange(size),) * 2
        if "permutation" in kind:
            by_columns = block.keywords["orient"] == "c"
            pairs = np.c_[values, np.arange(1, size + 1)][:, :: 1 if by_columns else -1]
            values, places = np.ones(size), positions(pairs, lines, (size, size))
        return sparse.coo_array((values, places), shape=shape)
    reading.allow(shape)
    if "ndims" in block.keywords or not math.prod(shape):
        return _numbers(lines, math.prod(shape), 1, kind).reshape(shape, order="F")
    return _numbers(lines, shape[0], shape[1], kind)


def _numbers(lines: list[Line], count: int, width: int, kind: str) -> Array:
    """Read a table. Octave writes a complex number as (re,im)."""
    if "complex" not in kind:
        return parse_entries(lines, count, width)

    def as_pair(cell: str) -> str:
        return cell.strip("()").replace(",", " ") if "," in cell else f"{cell} 0"

    pairs = [Line(line.number, " ".join(map(as_pair, line.text.split()))) for line in lines]
    return np.ascontiguousarray(parse_entries(pairs, count, 2 * width)).view(complex)
