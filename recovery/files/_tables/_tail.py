"""Most of a long, narrow table of plain numbers is parsed without making lines of it."""

import re
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery.files._reading import Reading
from recovery.files._tables._cells import is_integer

_HEAD = 100
"""Twice so many lines go the slow way, which is enough to judge the layout."""
_BLOCK = 2**14
"""The characters that NumPy parses at once; more would outgrow the processor's cache."""
_PLAIN = re.compile(r" *+[-+]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)? *+", re.ASCII)


class Tail(NamedTuple):
    """The end of a table."""

    text: str = ""
    values: Array = np.empty((0, 0))

    def has_integer(self) -> bool:
        """Say whether any of the numbers is written as a bare integer."""
        return bool(re.search(r"(?<![^\s,;])-?\d++(?![^\s,;])", self.text))


def cut_tail(text: str, reading: Reading) -> tuple[str, Tail]:
    """Cut off the end of a table, if it can have no say in the layout. Other text stays whole."""
    skip = reading.skip_rows or 0
    top = text[: 4 * _BLOCK].split("\n", skip + 2 * _HEAD)[:-1] if skip < _BLOCK else []
    if reading.decimal == "," or reading.triplets or len(top) < skip + 2 * _HEAD:
        return text, Tail()
    separator = next((mark for mark in ";,\t" if mark in top[-1]), None)
    rows = [line.split(separator) for line in top[skip:]]
    width = len(rows[-1])
    plain = [len(row) == width > 0 and all(map(_PLAIN.fullmatch, row)) for row in rows]
    titles = plain.index(True) if any(plain[:_HEAD]) else 0
    if not all(plain[titles:]) or any(re.match(r"\W*\d", t) for t in top[skip : skip + titles]):
        return text, Tail()
    if width > 1 and (reading.skip_columns or _may_be_labelled(rows[titles + 1 :], reading)):
        return text, Tail()
    cut = sum(map(len, top)) + len(top)
    rest = text[cut:]
    if not rest.isascii() or not rest or rest.isspace():
        return text, Tail()
    # Among integers, any line may yet show that the commas are decimal.
    unsure = separator == "," and not any("." in c for row in rows[titles + 1 :] for c in row[1:])
    if unsure and (width == 2 or "-0," in rest or re.search(r",0\d", rest)):
        return text, Tail()
    try:
        values = _parse_column(rest) if width == 1 else _parse(rest.split("\n"), separator)
    except ValueError:
        return text, Tail()
    if values.shape[1] != width or not np.isfinite(values).all():
        return text, Tail()
    return text[:cut], Tail(rest, values)


def _may_be_labelled(rows: list[list[str]], reading: Reading) -> bool:
    """Say whether these rows may be the start of an index or of triplets."""
    first = {row[0].strip() for row in rows}
    if len(first) == len(rows) and all(map(is_integer, first)) and reading.labels is not False:
        return True
    places = {(row[0].strip(), row[1].strip()) for row in rows}
    return (
        len(rows[0]) == 3 and len(places) == len(rows) and all((i + j).isdigit() for i, j in places)
    )


def _parse(lines: list[str], separator: str | None) -> Array:
    return np.loadtxt(lines, delimiter=separator, ndmin=2, comments=None)


def _parse_column(text: str) -> Array:
    """NumPy is quicker along a line than from line to line."""
    if ";" in text:
        raise ValueError("it is not one column")
    blocks, start, stop = [], 0, len(text) - text.endswith("\n")
    while start < stop:
        end = text.find("\n", start + _BLOCK, stop)
        block = text[start : stop if end < 0 else end]
        start += len(block) + 1
        blocks.append(_parse([block.replace("\n", ";")], ";").T)
    return np.concatenate(blocks)
