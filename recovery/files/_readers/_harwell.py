"""Harwell-Boeing and Rutherford-Boeing: compressed columns, in Fortran's fields of fixed width.

`scipy.io.hb_read` takes no symmetric, complex or pattern matrix, no right-hand side, no exponent
with D and no fields that touch, which leaves out most of the collection.
"""

import re
from functools import partial

import numpy as np

from recovery._arrays.types import Array, Matrix
from recovery.files._readers import _market
from recovery.files._reading import UNNAMED, Contents, Reading, Variable

HEADER = re.compile(
    r".*+\n(?P<cards>(?: *+\d++){4,5}) *+\n"
    r"(?P<kind>[RCPIQ][SUHZR][AE])(?P<sizes>(?: ++\d++){3,4}) *+\n(?P<formats> *+\(.*+)\n",
    re.IGNORECASE,
)
_FORMAT = re.compile(
    r"\((?:-?\d++P,?)?(?:\d*+\((?:(?P<gap>\d++)X,)?(?:-?\d++P,?)?)?\d*+"
    r"(?P<letter>ES|[IEDFG])(?P<width>[1-9]\d*+)(?:\.(?P<decimals>\d++))?(?:E\d++)?\)\)?"
)
"""Such as (16I5), (1P,4D20.12) and (4(1X,ES19.12))."""
_SYMMETRIES = {"S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def list_variables(text: str, header: re.Match[str], reading: Reading) -> Contents:
    """Describe the matrix, and its right-hand sides if they are stored in full."""
    kind = header["kind"].upper()
    if kind[2] == "E" or kind[0] == "Q":
        what = "unassembled finite elements" if kind[2] == "E" else "its values in another file"
        raise ValueError(f"it is Harwell-Boeing of type {kind}, with {what}, which is not read")
    m, n, nonzeros = map(int, header["sizes"].split()[:3])
    reading.allow((m, n), nonzeros)
    cards = [*map(int, header["cards"].split()[1:]), 0][:4]
    formats = re.findall(r"\((?:[^()]|\([^()]*+\))*+\)", header["formats"].upper().replace(" ", ""))
    if not formats:
        raise ValueError("it is damaged: its fourth line lacks Harwell-Boeing's formats")
    lines = text[header.end() :].rstrip().split("\n")
    starts = np.cumsum([bool(cards[3]), *cards]).tolist()
    if len(lines) < starts[-1]:
        raise ValueError(f"it is cut short: it declares {starts[-1]:,} lines, not {len(lines):,}")
    if kind[0] != "P" and text[-1] != "\n" and _ends_early(lines[starts[2] :]):
        raise ValueError("it is cut short: its last number lacks some digits")

    def numbers(part: int, count: int) -> Array:
        form = formats[min(part, len(formats) - 1)]
        block = lines[starts[part] : starts[part + 1]]
        if part < 2 or kind[0] != "C":
            return _numbers(block, form, count, part == 3)
        return _numbers(block, form, 2 * count, part == 3).view(complex)

    def matrix() -> Matrix:
        pointers, rows = numbers(0, n + 1).astype(int) - 1, numbers(1, nonzeros).astype(int) - 1
        lengths = np.diff(pointers)
        if pointers[0] or pointers[-1] != nonzeros or (lengths < 0).any():
            raise ValueError("it is damaged: its column pointers do not fit its entries")
        if ((rows < 0) | (rows >= m)).any():
            raise ValueError(f"it is damaged: an entry lies outside its {m:,} rows")
        values = np.ones(nonzeros) if kind[0] == "P" else numbers(2, nonzeros)
        columns = np.repeat(np.arange(n), lengths)
        return _market.assemble(values, rows, columns, (m, n), _SYMMETRIES.get(kind[1], "general"))

    def sides(count: int) -> Array:
        reading.allow((m, count))
        return numbers(3, m * count).reshape((m, count), order="F")

    A = Variable((m, n), matrix)
    if cards[3] and (full := re.match(r"[Ff]\D*+(\d++)", lines[0])):
        return {"A": A, "b": Variable((m, int(full[1])), partial(sides, int(full[1])))}
    reading.notes += ["skipped its sparse right-hand sides"] * bool(cards[3])
    return {UNNAMED: A}


def _ends_early(lines: list[str]) -> bool:
    """Say whether the last number has less of an exponent than the two before it."""
    numbers = re.findall(r"\.\d*+([ED][-+ ]?\d{0,2}|[-+]\d{3})?", " ".join(lines[-3:]).upper())
    lengths = [len(exponent) for exponent in numbers[-3:]]
    return len(lengths) == 3 and lengths[0] == lengths[1] == 4 > lengths[2]


def _numbers(lines: list[str], form: str, count: int, more_follow: bool) -> Array:
    if not (parts := _FORMAT.fullmatch(form)):
        raise ValueError(f"it is Harwell-Boeing with the format {form:.40}, which is not read")
    letter, width = parts["letter"], int(parts["width"]) + int(parts["gap"] or 0)
    scale = int([0, *re.findall(r"(-?\d++)P", form)][-1])
    lines = [line.upper().replace("D", "E").rstrip() for line in lines]
    # Some programs, SciPy among them, keep to spaces between the fields and not to their width.
    cells = " ".join(lines).replace("E ", "E+").split()
    if len(cells) < count or any(len(cell) > width for cell in cells):
        cells = [line[i : i + width].strip() for line in lines for i in range(0, len(line), width)]
        cells = [cell.replace("E ", "E+") for cell in cells]
    if len(cells) < count or (len(cells) > count and not more_follow):
        raise ValueError(f"it is damaged: it declares {count:,} numbers, not {len(cells):,}")
    cells = cells[:count]
    # Without a point, Fortran would imply one, which a writer in another language does not mean.
    whole = "0" if int(parts["decimals"] or 0) else r"\d++"
    real = rf"(?:\d++\.\d*+|\.\d++|{whole})(?:E[-+]?\d++)?"
    valid = r"[-+]?" + (r"\d++" if letter == "I" else real)
    if letter != "I":  # Fortran drops the letter from an exponent of three digits.
        cells = re.sub(r"(?<=[\d.])(?=[-+]\d{3}$)", "E", "\n".join(cells), flags=re.M).split("\n")
    check = re.compile(valid).fullmatch
    if (wrong := next((cell for cell in cells[:count] if not check(cell)), None)) is not None:
        raise ValueError(f"{wrong!r:.40} is not a number in its format {form}")
    values = np.array(cells[:count], float)
    if scale and letter != "I":  # A scale factor acts only where there is no exponent.
        values[["E" not in cell for cell in cells[:count]]] /= 10.0**scale
    return values
