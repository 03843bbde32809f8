"""Matrices in brackets, as typed in MATLAB, `A = [1 2; 3 4];`, or as nested lists."""

import re
from functools import partial

from recovery._arrays.types import Array
from recovery.files._reading import UNNAMED, Reading, Variable
from recovery.files._text import Line, join_complex, parse_rows

_COMMENT = re.compile(r"^[ \t]*+%\{[ \t]*+$(?s:.*?)(?:^[ \t]*+%\}|\Z)|[%#].*", re.MULTILINE)
"""As in MATLAB, a block that is not closed runs to the end."""
_PADDED = re.compile(r"(?<=[\d.]) ++(?=[-+][\d.]++(?:e[-+]\d+)?j)")
_START = re.compile(r"[\s;,]*(?:(?P<name>[A-Za-z]\w*)\s*=\s*(?:\.\.\.\s*)?)?\[")
_BODY = re.compile(r"(?P<body>(?:[^\[\]]++|\[[^\[\]]*+\])*+)\](?P<turn>\.?')?")
_NUMBER_FIRST = re.compile(r"[\s\[]*(?:\.\.\.\s*)?[-+.(\d]")
_SCALAR = re.compile(r"[\s;,]*[A-Za-z]\w*\s*=\s*[-+.\deE]+\s*(?:[;,\n]|\Z)")


def is_literal(start: str) -> bool:
    """Say whether a text opens with a bracket of numbers, unlike a header of units such as [V]."""
    text = _without_comments(start)
    opening = _START.match(text, _after_scalars(text, 0))
    return bool(opening and _NUMBER_FIRST.match(text, opening.end()))


def list_variables(text: str, reading: Reading) -> dict[str, Variable]:
    """Describe each bracket. Assignments of plain numbers between them are passed over."""
    text, variables, place = _without_comments(text).rstrip(" \t\n;"), {}, 0
    line, counted = 1, 0
    while (place := _after_scalars(text, place)) < len(text):
        opening = _START.match(text, place)
        reached = opening.end() if opening else place + 1
        line, counted = line + text.count("\n", counted, reached), reached
        if not opening or (name := opening["name"] or UNNAMED) in variables:
            raise ValueError(f"line {line}: expected a new NAME = [...], or the end of the file")
        if not (rest := _BODY.match(text, opening.end())):
            raise ValueError(f"line {line}: the bracket is not closed")
        variables[name] = Variable(None, partial(_read, rest["body"], rest["turn"], line, reading))
        place = rest.end()
    return variables


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def _after_scalars(text: str, place: int) -> int:
    while scalar := _SCALAR.match(text, place):
        place = scalar.end()
    return place


def _read(body: str, turn: str | None, first: int, reading: Reading) -> Array:
    # NumPy prints every entry of a complex array with both parts, and pads them: "1. +2.j".
    joined = _PADDED.sub("", body)
    if joined != body and all(word.endswith("j") for word in re.findall(r"[^\s\[\]]+", joined)):
        body = joined
    if "[" in body:
        followed = re.findall(r"\[([^\],]*+)\]\s*+,\s*+(?=\[)", body)
        if any(re.search(r"[\d.] ++[-\d.]", row) for row in followed):
            raise ValueError(f"line {first}: brackets side by side may be rows, or one long row")
        if re.sub(r"\[[^\]]*\]|[\s,;]", "", body):
            raise ValueError(f"line {first}: only rows in brackets may stand in the outer bracket")
        pattern = r"\[([^\]]*)\]"
    else:
        # Three dots at the end of a line continue the row. A form feed keeps the count of lines.
        body, pattern = re.sub(r"\.\.\.[ \t]*\n", "\f", body), r"([^;\n]+)"
    lines, number, place = [], first, 0
    for row in re.finditer(pattern, body):
        number += sum(body.count(mark, place, row.start()) for mark in "\n\f")
        place = row.start()
        cells = re.split(r"\s*,\s*|\s+", join_complex(row[1]).strip().strip(",").strip())
        if cells != [""]:
            lines.append(Line(number, ",".join(cells)))
    if not lines:
        raise ValueError(f"line {first}: the bracket holds no numbers")
    table = parse_rows(lines, ",")
    reading.allow(table.shape)
    return table if not turn else table.T if turn == ".'" else table.conj().T
