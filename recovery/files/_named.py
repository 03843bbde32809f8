"""Write a vector or a matrix with a name beside each row."""

import gzip
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io

from recovery._arrays.types import Array
from recovery.files._formulas import shield, unshield
from recovery.files._output import replacing
from recovery.files._save import SEPARATORS, check_output, save, suffix_of
from recovery.files._text import spell


def save_named(path: Path, x: Array, names: list[str], headings: list[str]) -> None:
    """Write a table under a header, or the variables `x` and `names`, or else x alone."""
    check_output(path)
    suffix = suffix_of(path).removesuffix(".gz")
    if suffix not in (*SEPARATORS, ".xlsx", ".mat", ".npz"):
        save(path, x, "x")
        return
    table = x.reshape(len(x), -1)
    with replacing(path) as file:
        if suffix == ".mat":
            io.savemat(file, {"x": x, "names": np.array(names, object)}, oned_as="column")
        elif suffix == ".npz":
            np.savez(file, x=x, names=np.array(names))
        elif suffix == ".xlsx":
            _write_sheet(file, table, names, headings)
        else:
            separator = "," if suffix == ".csv" else "\t"  # A name may hold spaces.
            text = _as_text(table, names, headings, separator).encode()
            file.write(gzip.compress(text, mtime=0) if path.suffix.lower() == ".gz" else text)


def _as_text(table: Array, names: list[str], headings: list[str], separator: str) -> str:
    def quoted(text: str) -> str:
        return '"{}"'.format(shield(" ".join(text.split())).replace('"', '""'))

    lines = [["name", *(text if text.isalpha() else quoted(text) for text in headings)]]
    lines += [[quoted(name), *spell(row)] for name, row in zip(names, table, strict=True)]
    return "".join(f"{separator.join(cells)}\n" for cells in lines)


def _write_sheet(file: IO[bytes], table: Array, names: list[str], headings: list[str]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def typed(text: str, kind: str = "s") -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
        cell.data_type = kind  # Or text would become a formula, and a number lose a digit.
        return cell

    book = Workbook(write_only=True)
    sheet, kind = book.create_sheet("x"), "s" if table.dtype.kind == "c" else "n"
    sheet.append([typed(text) for text in ("name", *headings)])
    for name, row in zip(names, table, strict=True):
        kept = name if unshield(name) == name else shield(name)  # Reading takes a mark off.
        sheet.append([typed(kept), *(typed(text, kind) for text in spell(row))])
    book.save(file)
