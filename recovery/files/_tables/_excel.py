"""The sheets of an .xlsx workbook. Each is read as a text table with tabs between its cells."""

import io
import re
import zipfile
from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import IO, Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell

from recovery._arrays.types import Array, Matrix
from recovery.files._reading import SHEET_SHAPE, Reading, Variable
from recovery.files._tables._cells import is_number
from recovery.files._tables._table import read_table
from recovery.files._text import plain_signs, spell

_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
"""The namespaces of Strict Open XML, and the usual ones, which alone openpyxl knows."""
_PROSE = re.compile(
    r"(?i)read.?me|notes?\b|about\b|descri|legend|licen|meta.?data|"
    r"(?:info|information|meta|sources?|contents?)$"
)
"""Titles of notes, unlike "Source data" or "Metabolites"."""
_GLANCE = 200
"""The rows of a sheet that tell whether it is prose."""


def list_sheets(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the sheets that are not empty. A formula gives the value that was last saved."""
    file = _transitional(file)
    sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs declare too few rows.
    sheets = [sheet for sheet in sheets if any(islice(sheet.values, SHEET_SHAPE[0]))]
    if len(sheets) > 1:
        reading.asides = {sheet.title for sheet in sheets if _is_prose(sheet)}
    return {sheet.title: Variable(None, partial(_read, file, sheet, reading)) for sheet in sheets}


def write(file: IO[bytes], tables: Mapping[str, Array]) -> None:
    """Write a sheet for each table. A complex number is text, as in Excel's own functions."""
    if too_long := [name for name in tables if len(name) > 31]:
        raise ValueError(f"a sheet's name has at most 31 letters, unlike {too_long[0]}")
    seen: dict[str, str] = {}
    for name in tables:
        if (other := seen.setdefault(name.lower(), name)) != name:
            raise ValueError(
                f"sheets' names must differ in more than case, unlike {other} and {name}"
            )
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in table:
            cells = [WriteOnlyCell(sheet, text) for text in spell(row)]
            if table.dtype.kind != "c":
                for cell in cells:  # Given a float, openpyxl would keep only 16 digits.
                    cell.data_type = "n"
            sheet.append(cells)
    book.save(file)


def _transitional(file: IO[bytes]) -> IO[bytes]:
    """Return a workbook in Strict Open XML with the usual namespaces, and any other as it is."""
    archive = zipfile.ZipFile(file)
    with archive.open("xl/workbook.xml") as part:
        start = part.read(4096)
    if not any(namespace in start for namespace in _STRICT):
        return file
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as usual:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            for strict, namespace in _STRICT.items():
                content = content.replace(strict, namespace)
            usual.writestr(name, content)
    return copy


def _is_prose(sheet: Any) -> bool:
    """A sheet of notes has no numbers, or has a title such as "Read me" and mostly words."""
    titled, words, numbers = _PROSE.match(sheet.title), 0, 0
    for row in islice(sheet.values, _GLANCE):
        cells = [is_number(plain_signs(str(value).strip())) for value in row if value is not None]
        words, numbers = words + cells.count(False), numbers + cells.count(True)
        if numbers and not titled:
            return False
    return words >= numbers


def _read(file: IO[bytes], sheet: Any, reading: Reading) -> Matrix:
    lines: list[str] = []
    width, gaps = 0, False
    for row in sheet.values:
        width = max(width, len(row))
        reading.allow((len(lines) + 1, width))
        if len(lines) == SHEET_SHAPE[0]:
            raise ValueError("it is damaged: it has more rows than a sheet can")
        cells = list(map(_as_text, row))
        # Below the heading "name", as in a saved x, a label such as "% fat" starts no comment.
        if cells and lines and lines[0].startswith("name\t") and cells[0].startswith(tuple("#%!/")):
            cells[0] = f'"{cells[0]}"'
        lines.append("\t".join(cells) or "\t")
        gaps = gaps or None in row
    if gaps:
        _refuse_unsaved_formulas(file, sheet)
    return read_table("\n".join(lines), reading, separator="\t")


def _refuse_unsaved_formulas(file: IO[bytes], sheet: Any) -> None:
    """A program that writes formulas without computing them leaves cells that look empty."""
    formulas = load_workbook(file, read_only=True, keep_links=False)[sheet.title]
    formulas.reset_dimensions()
    for number, rows in enumerate(zip(sheet.values, formulas.values, strict=False), 1):
        for column, (value, formula) in enumerate(zip(*rows, strict=False), 1):
            if value is None and formula is not None:
                raise ValueError(
                    f"line {number}, column {column}: the formula has no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )


def _as_text(value: Any) -> str:
    """Text is quoted, as in CSV, where it could pass for a count or for a remark after the data."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = " ".join(plain_signs(value).split())
    if text.isdecimal() or '"' in text or " # " in text:
        return '"' + text.replace('"', '""') + '"'
    return text
