"""The sheets of an .xlsx workbook. Each is read as a text table with tabs between its cells."""

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import IO, Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell

from recovery._arrays.types import Array
from recovery.files._reading import SHEET_SHAPE, Reading, Variable
from recovery.files._table import read_table
from recovery.files._text import spell


def list_sheets(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the sheets that are not empty. A formula gives the value that was last saved."""
    sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs declare too few rows.
    return {
        sheet.title: Variable(None, partial(_read, file, sheet, reading))
        for sheet in sheets
        if any(islice(sheet.values, SHEET_SHAPE[0]))
    }


def write(file: IO[bytes], tables: Mapping[str, Array]) -> None:
    """Write a sheet for each table. A complex number is text, as in Excel's own functions."""
    if too_long := [name for name in tables if len(name) > 31]:
        raise ValueError(f"a sheet's name has at most 31 letters, unlike {too_long[0]}")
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


def _read(file: IO[bytes], sheet: Any, reading: Reading) -> Array:
    lines: list[str] = []
    width, gaps = 0, False
    for row in sheet.values:
        width = max(width, len(row))
        reading.allow((len(lines) + 1, width))
        if len(lines) == SHEET_SHAPE[0]:
            raise ValueError("it is damaged: it has more rows than a sheet can")
        lines.append("\t".join(map(_as_text, row)) or "\t")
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
    return "" if value is None else " ".join(str(value).replace('"', "").split())
