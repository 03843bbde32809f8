"""The sheets of an .xlsx workbook. Each is read as a text table with tabs between its cells."""

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import IO, Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell

from recovery._types import Array
from recovery.files._reading import SHEET_SHAPE, Reading, Variable
from recovery.files._table import read_table
from recovery.files._text import spell


def list_sheets(file: IO[bytes], reading: Reading) -> dict[str, Variable]:
    """Describe the sheets that are not empty. A formula gives the value that was last saved."""
    sheets = load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs declare too few rows.
    return {
        sheet.title: Variable(None, partial(_read, sheet, reading))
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


def _read(sheet: Any, reading: Reading) -> Array:
    lines: list[str] = []
    width = 0
    for row in sheet.values:
        width = max(width, len(row))
        reading.allow((len(lines) + 1, width))
        if len(lines) == SHEET_SHAPE[0]:
            raise ValueError("it is damaged: it has more rows than a sheet can")
        lines.append("\t".join(map(_as_text, row)))
    return read_table("\n".join(lines), reading, separator="\t")


def _as_text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).replace('"', "").split())
