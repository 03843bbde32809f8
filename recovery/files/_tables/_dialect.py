"""Work out a table's separator and decimal mark, or say which option would settle them."""

import re
from collections import Counter

from recovery.files._reading import Reading
from recovery.files._tables._cells import ROW_NAMES
from recovery.files._text import Line, Notation, split

_WITH_COMMA = re.compile(r"[-+(]*+\d*+,\d++(?:[eEdD][-+]?\d++)?(?:[-+][\d,eE+-]++)?[ijIJ]?\)?")
_PAIR = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eEdD][-+]?\d+)?")
_NOT_INTEGERS = re.compile(r"^-0,\d\d|^-0,[2-9]|,0\d")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
DOTTED = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+")
_SPACED = re.compile(r"\d[\u00a0\u202f]\d{3}(?!\d)")
_BOTH_MARKS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[,.'’ \u00a0\u202f]\d{3}){1,9}([,.])\d*")


def find_separator(lines: list[Line], skipped: list[Line], reading: Reading) -> str | None:
    """Let the lines with numbers vote, so that a title has no say. None stands for spaces."""
    texts = [text[:2000] for _, text in reversed(_sample(lines))]
    numeric = [t for t in texts if len(re.findall(r"\d", t)) > len(re.findall(r"[^\W\d]", t)) / 2]
    voters = [text for text in numeric or texts if re.search(r"[,;|\t]|\S +\S", text)]
    votes = Counter(map(_separator_of, voters))
    separator = votes.most_common(1)[0][0] if votes else None
    if separator in (",", None) and any("," in text for text in voters):
        heading = [line for line in skipped if not re.match(r'[-+.("]*\d', line.text)]
        return ";" if _is_one_column(heading + lines, reading) else separator
    return separator


def find_notation(
    lines: list[Line], separator: str | None, columns: list[int], reading: Reading
) -> Notation:
    """Decide what the commas and the points in those columns of the lines of data mean."""
    wanted = set(columns)

    def cells(line: Line) -> list[tuple[int, str]]:
        return [(j + 1, cell) for j, cell in enumerate(split(line, separator)) if j in wanted]

    if separator == ",":
        lines = [line for line in lines if '"' in line.text]
    marked = [
        line for line in lines if "," in line.text or "'" in line.text or not line.text.isascii()
    ]
    if reading.decimal == "," and separator != "," and not marked:
        dotted = (cell for line in lines for _, cell in cells(line) if "." in cell)
        if any("." in text for _, text in lines) and all(map(DOTTED.fullmatch, dotted)):
            return Notation(",", grouped=True)
    doubt = None
    for line in _sample(marked) + marked:
        for column, cell in cells(line):
            if (both := _BOTH_MARKS.fullmatch(cell)) and cell.count(both[1]) == 1:
                return Notation(both[1], grouped=True)
            if _THOUSANDS.fullmatch(cell):
                if cell.count(",") > 1:
                    return Notation(".", grouped=True)
                doubt = doubt or f"line {line.number}, column {column}: {cell!r}"
            elif _WITH_COMMA.fullmatch(cell):
                marks = re.compile(r"[.'’ \u00a0\u202f]" if separator else r"\.")
                grouped = any(marks.search(t) and _BOTH_MARKS.search(t) for _, t in marked)
                grouped = grouped or any(_SPACED.search(t) for _, t in marked)
                return Notation(",", grouped or reading.decimal == ",")
    if doubt and not reading.decimal:
        raise ValueError(
            f"{doubt} may have a decimal comma or a mark for thousands; {_ask(reading)}"
        )
    return Notation(reading.decimal or ".", grouped=True) if doubt else Notation()


def refuse_split_numbers(lines: list[Line], reading: Reading) -> None:
    """Refuse a comma-separated table whose commas also cut numbers in two, as in 0,05,-0,5."""
    if reading.decimal == "." or any("." in text or '"' in text for _, text in lines):
        return
    for number, text in lines:
        if re.search(r"^\s*-?\d+,(?:-?\d+,\d+,)*(?:-?\d+,)??0\d|(?:^|,)-0,\d", text):
            raise ValueError(
                f"line {number} seems to use commas both between numbers and inside them; save the "
                f"table with semicolons, or for integers pass {reading.option('decimal', '.')}"
            )


def _sample(lines: list[Line]) -> list[Line]:
    return lines[:: max(len(lines) // 16, 1)] + lines[-4:]


def _separator_of(text: str) -> str | None:
    # R prints [1,] before a row.
    bare = re.sub(r'"[^"]*"|^ *\[\d+,\]', "q", text).strip(" ")
    for mark in ";|":
        if mark in bare.rstrip("; \t"):
            return mark
    if re.search(r",\s|\s,", bare):
        return ","
    if "\t" in bare:
        # Tabs that align columns come in runs, or among spaces.
        return None if re.search(r"[\d.] +[-+]?\d+[.,]?\d*(?!\S)(?<! \d{3})", bare) else "\t"
    words = bare.split(" ")
    spaced = len(words) > 1 and any(map(_WITH_COMMA.fullmatch, words))
    if "," in bare and not (spaced and all(word.count(",") <= 2 for word in words[:-1])):
        return ","
    return ";" if bare.endswith(";") and len(words) == 1 else None


def _is_one_column(lines: list[Line], reading: Reading) -> bool:
    """Say whether lines such as "1,25" are single numbers, rather than two columns of integers."""
    if lines[-1].text.count(",") > 4:
        return False
    texts = [text.strip().rstrip(";") for _, text in lines]
    start = next((i for i, text in enumerate(texts) if re.match(r'[-+.("]*\d', text)), 0)
    # An empty heading over the first column marks it as pandas' or R's index.
    if start and texts[start - 1].startswith((",", '"",', *(f"{name}," for name in ROW_NAMES))):
        return False
    if any(re.match(r'(?:"")?,[^,]', text) for text in texts[:start]):  # Words among the labels.
        return False
    headed = start > 0 and "," in texts[start - 1]
    if reading.choice and (headed or reading.choice.others) and reading.decimal != ",":
        return False
    if reading.skip_columns and (headed or not reading.spare_vector):
        return False
    body = texts[start:]
    grouped = [match for text in body if (match := _BOTH_MARKS.fullmatch(text))]
    plain = [text for text in body if _PAIR.fullmatch(text)]
    paired = [text for text in plain if "," in text]
    place = f"line {lines[start].number}: {body[0]!r:.40}"
    if grouped and len(grouped) + len(plain) == len(body):
        mark = grouped[0][1]
        if not all(map(str.isascii, body)) or reading.decimal == mark == ",":
            return True
        if reading.decimal or len(body) < 3 or (paired and mark == "."):
            return False
        remedy = _ask(reading) if mark == "," else f"if two, pass {reading.option('decimal', '.')}"
        raise ValueError(f"{place} may be one number with a mark for thousands, or two; {remedy}")
    if not paired or 4 * len(plain) < 3 * len(body):
        return False
    if reading.decimal:
        return reading.decimal == ","
    # No integer is written -0 or 05, and a column of them has no exponents.
    if any(map(_NOT_INTEGERS.search, paired)) or all(re.search("[eEdD]", t) for t in paired):
        return True
    doubt = f"{paired[0]!r:.40} may be one number with a decimal comma, or two"
    if single := [number for number, text in lines[start:] if "," not in text]:
        remedy = f"if one, pass {reading.option('decimal', ',')}"
        raise ValueError(f"line {single[0]} has one cell, but {doubt}; {remedy}")
    toy = len(paired) <= 3 and all(re.fullmatch(r"-?(?:\d,\d|\d\d,\d\d)", t) for t in paired)
    if reading.rows is not None or not toy:
        raise ValueError(f"line {lines[start].number}: {doubt}; {_ask(reading)}")
    reading.notes.append(f"{doubt}; took two, unless you pass {reading.option('decimal', ',')}")
    return False


def _ask(reading: Reading) -> str:
    return f"pass {reading.option('decimal', ',')} or {reading.option('decimal', '.')}"
