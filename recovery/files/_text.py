"""From bytes to lines, from lines to cells, and from cells to numbers."""

import codecs
import csv
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays.types import Array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PADDING = " \t\u00a0\u202f\u2009\u200b\u200e\u200f\ufeff"
_UNSIGNED = r"(?:\d++(?:\.\d*+)?+|\.\d++)(?:[eEdD][-+]?\d++)?"
"""Its repeats give nothing back, or a long run of digits would take quadratic time to refuse."""
_REAL = re.compile(rf"[-+]?{_UNSIGNED}", re.ASCII)
# Fortran drops the letter from an exponent of three digits.
_LONG_EXPONENT = re.compile(r"([-+]?\d?\.\d{4,})([-+][1-3]\d\d)", re.ASCII)
_COMPLEX = re.compile(
    rf"(?:([-+]?{_UNSIGNED}) *+(?=[-+]))?((?:[-+] *+){{0,2}})({_UNSIGNED})? ?\*?(?:[ijIJ]|im)",
    re.ASCII,
)
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) ++([-+]) ++(?=-?{_UNSIGNED}(?:[ijIJ]|im)\b)")
_WORDS = {"true": 1.0, "false": 0.0}
_TO_E = str.maketrans("dD", "ee")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}'’ \u00a0\u202f]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_OPENS = re.compile(r'(?![#%!])(?:[^"]++|"[^"]*+")*+(?<![^,;\t|])"(?![,;\t|]|$)')
_CLOSES = re.compile(r'(?:[^"]++|"")*+(?<![,;\t|])"(?:[,;\t|]|$)')
"""The first and last lines of a wrapped cell. A lone quote for "ditto" is neither."""


class Line(NamedTuple):
    """A line that is not blank, with its number in the file."""

    number: int
    text: str


class Notation(NamedTuple):
    """How a table writes its numbers."""

    decimal: str = "."
    grouped: bool = False
    """Whether marks may stand between thousands."""


def decode(content: bytes) -> str:
    """Return the text, with plain line ends and minus signs."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:4096]
    if not encoding and 4 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError("it is cut short, or in no format that can be read") from None
        # All Windows code pages agree on what numbers are made of.
        text = content.decode("cp1252", "replace")
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:4096]):
        raise ValueError("it is damaged, or in no format that can be read")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = plain_signs(text).lstrip("\ufeff")
    return text.removesuffix("\x1a")


def plain_signs(text: str) -> str:
    """Replace the typographer's minus signs."""
    return text.replace("\u2212", "-").replace("\u2013", "-")


def numbered_lines(text: str, keep: str = "\n") -> list[Line]:
    """Return the lines that are not blank, or that hold the character `keep`."""
    lines = enumerate(text.split("\n"), 1)
    return [
        Line(number, line)
        for number, line in lines
        if line and (not line.isspace() or keep in line)
    ]


def join_wrapped(lines: list[Line]) -> list[Line]:
    """Join the lines of a quoted cell that holds line breaks, as a spreadsheet writes it."""
    joined: list[Line] = []
    opened = None
    for line in lines:
        joined.append(line)
        if not line.text.count('"') % 2:
            continue
        if opened is not None and _CLOSES.match(line.text):
            whole = " ".join(text for _, text in joined[opened:])
            joined[opened:], opened = [Line(joined[opened].number, whole)], None
        else:
            opened = len(joined) - 1 if _OPENS.match(line.text) else None
    return joined


def join_complex(text: str) -> str:
    """Close the spaces in "1 + 2i", so that it stays one cell."""
    return _SPACED_COMPLEX.sub(r"\1", text) if " + " in text or " - " in text else text


def split(line: Line, separator: str | None) -> list[str]:
    """Return the cells of a line, without quotes or padding. None stands for runs of spaces."""
    text = line.text
    if separator is None:
        cells = re.findall(r'"[^"]*"(?![^ \t])|[^ \t]+', join_complex(text))
    elif '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise ValueError(
                f"line {line.number} has a cell of over {csv.field_size_limit():,} characters, "
                "or a quote that is not closed"
            ) from None
    else:
        cells = text.split(separator)
    return [_unquote(cell.strip(_PADDING)) for cell in cells]


def first_cells(line: Line, separator: str | None, count: int) -> list[str]:
    """Return the first cells, without the work of splitting all of a long line."""
    text = line.text
    if '"' not in text and separator:
        text = separator.join(text.split(separator, count)[:count])
    elif len(text) > (enough := 200 * count):
        # The cut may fall in "1 + 2i", which then counts as three cells.
        cells = split(Line(line.number, text[:enough]), separator)
        if len(cells) > count + 2:
            return cells[:count]
    return split(Line(line.number, text), separator)[:count]


def parse_number(cell: str, notation: Notation) -> float | complex | None:
    """Return None for anything but a number. Python's own rules would also take 1_2 or "j"."""
    if notation.grouped and _GROUPED[notation.decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{notation.decimal}]", "", cell)
    if notation.decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if _REAL.fullmatch(cell):
        return float(cell.translate(_TO_E))
    if parts := _LONG_EXPONENT.fullmatch(cell):
        return float("e".join(parts.groups()))
    # Only a complex number may have parentheses: an accountant's (5) is negative.
    parts = _COMPLEX.fullmatch(cell[1:-1].strip() if cell[:1] + cell[-1:] == "()" else cell)
    if not parts or not (parts[1] or parts[3]):
        return _WORDS.get(cell.lower())
    real, size = (float(text.translate(_TO_E)) for text in (parts[1] or "0", parts[3] or "1"))
    return complex(real, -size if parts[2].count("-") % 2 else size)


def parse_rows(
    lines: list[Line],
    separator: str | None = None,
    notation: Notation = Notation(),  # noqa: B008  (it is immutable)
    columns: Sequence[int] | None = None,
    width: int | None = None,
    ragged: bool = False,
    advise: Callable[[Line, list[str], int], str] = lambda line, cells, column: "",
) -> Array:
    """Return the numbers in those columns of each line, or say where they fail.

    A line has `width` cells, unless it may be `ragged` and leave out empty ones at its end.
    `advise` ends a message; its column is -1 for a line of the wrong length.
    """
    width = used_width(split(lines[0], separator)) if width is None else width
    columns = range(width) if columns is None else columns
    table = _parse_quickly(lines, separator, notation, columns, width)
    if table is not None:
        return table
    rows: list[Array] = []
    for line in lines:
        cells = split(line, separator)
        if (len(cells) < width and not ragged) or used_width(cells) > width:
            advice = advise(lines[0], cells, -1) if len(rows) == 1 else ""
            raise ValueError(
                f"line {line.number}, column {min(len(cells), width) + 1}: the line has "
                f"{used_width(cells)} columns, but line {lines[0].number} has {width}{advice}"
            )
        chosen = [cells[column] if column < len(cells) else "" for column in columns]
        values = [parse_number(cell, notation) for cell in chosen]
        row = np.array([np.nan if value is None else value for value in values])
        if not np.isfinite(row).all():
            place = int(np.argmin(np.isfinite(row)))
            fault = _fault(chosen[place], notation) + advise(line, cells, columns[place])
            raise ValueError(f"line {line.number}, column {columns[place] + 1}: {fault}")
        rows.append(row)
    return np.array(rows)


def used_width(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def spell(row: Array) -> list[str]:
    """Write numbers in the fewest digits that give them back, and never as bare integers."""
    if row.dtype.kind == "c":
        return [f"{z.real!r}{z.imag:+}j" for z in row.tolist()]
    return list(map(repr, row.tolist()))


def _parse_quickly(
    lines: list[Line], separator: str | None, notation: Notation, columns: Sequence[int], width: int
) -> Array | None:
    """Try NumPy's parser, which takes plain real numbers."""
    texts = [line.text for line in lines]
    if separator and texts[0].endswith(separator) and texts[0].count(separator) >= width:
        texts = [text.removesuffix(separator) for text in texts]
    if notation.grouped or not all(map(str.isascii, texts)):
        return None
    if notation.decimal == ",":
        if separator == "," or any("." in text for text in texts):
            return None
        texts = [text.replace(",", ".") for text in texts]
    unused: Any = dict.fromkeys(set(range(width)).difference(columns), lambda _: 0.0)
    try:
        table = np.loadtxt(
            texts, delimiter=separator, ndmin=2, comments=None, converters=unused, quotechar='"'
        )
    except ValueError:
        return None
    if table.shape != (len(lines), width) or not np.isfinite(table).all():
        return None
    return table if list(columns) == list(range(width)) else table.take(columns, axis=1)


def _unquote(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'"
    return cell[1:-1].strip(_PADDING) if quoted else cell


def _fault(cell: str, notation: Notation) -> str:
    if not cell:
        return "the cell is empty"
    shown = repr(cell[:38]) + "..." * (len(cell) > 38)
    if notation.decimal == "," and "." in cell:
        return f"{shown} is not a number where the decimal mark is a comma"
    if re.search(r"(?<![a-z])(nan|inf)", cell, re.IGNORECASE) or _REAL.fullmatch(cell):
        return f"{shown} is not a finite number, and NaN or Inf is not allowed"
    return f"{shown} is not a number"
