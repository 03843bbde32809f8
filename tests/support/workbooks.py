"""Workbooks with any cells in them."""

from openpyxl import Workbook


def workbook(path, sheets):
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
